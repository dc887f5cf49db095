"""The update that sharpens the medium, from low frequencies to high."""

from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix
from pylops_rom.inversion.array.band_misfit import CUTOFFS, usable_cutoffs
from pylops_rom.inversion.array.born_step import BornStep
from pylops_rom.inversion.array.prediction import Prediction, Predictor
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.updates.stage import BACKGROUND_SETTLED, Current, Stage, SweptUpdate, Turn
from pylops_rom.memory import require_memory
from pylops_rom.survey import VelocityModel

# A step that leaves more than this fraction of the misfit is mostly fitting what the model cannot explain.
_LITTLE_GAIN = 0.7
_AT_NOISE = 1.2  # Times the noise level, which is measured no more accurately than this.
_BACKGROUND_SHARE = 1 / 12  # A fraction of the model's size. Changes that are smoother than this move the arrivals.


class Migration(SweptUpdate):
    """The update that adds structure, by least-squares migration of the residual in one band after another.

    Each step is a Gauss-Newton step on the waveforms. It needs acoustic waveforms, and a background that skips no cycle
    in the lowest band. Call it with a :class:`ConditionedSurvey` and a model to take one step in that band, which costs
    one simulation of every shot.

    References
    ----------
    Virieux, J. and Operto, S. (2009). An overview of full-waveform inversion in exploration geophysics. Geophysics,
    74, WCC1–WCC26.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet, time = rom.gaussian_wavelet(0.04, centre=0.2), np.arange(0, 0.9, 0.016)
    >>> gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, time)
    >>> model = rom.Migration()(rom.condition(gathers, wavelet=wavelet), rom.read_model(1500.0))
    >>> bool(1550 < model.sample([280.0], [220.0])[0, 0] < 1900)
    True
    """

    name = "migration"

    def stages(self, waveforms: Waveforms) -> list[Stage]:
        """One stage for each frequency band that has signal."""
        return [_MigrationStage(self.name, waveforms, cutoff) for cutoff in usable_cutoffs(waveforms.quality)]


class _MigrationStage(Stage):
    def __init__(self, name: str, waveforms: Waveforms, cutoff: float) -> None:
        super().__init__(name, waveforms)
        self._cutoff = cutoff

    @cached_property
    def _solver(self) -> BornStep:
        return BornStep(self.waveforms, self._cutoff)

    def simulate(self, predictor: Predictor, model: VelocityModel) -> Prediction:
        design = self.waveforms.data.design
        frequencies = 1.25 * design.band.highest_frequency * np.ptp(design.band.time)
        require_memory(
            10 * frequencies * design.positions.size * design.x.size * design.z.size,
            f"storing the wavefields of {design.positions.size} sensors on {design.x.size} by {design.z.size} cells",
            "use a larger sigma or a shorter aperture (--sigma, --aperture)",
        )
        return predictor.with_fields(model, self._solver.laplace)

    def misfit(self, residual: Array) -> float:
        return self.waveforms.band_misfit(self._cutoff)(residual)

    def change(self, current: Current) -> Array:
        assert current.prediction.fields is not None
        return self._solver(current.residual, current.medium, current.prediction.model, current.prediction.fields)

    def goes_on(self, turn: Turn) -> bool:
        """Whether to stay in this band.

        A lower band goes on while the background changes. The highest goes on until it gains little, or fits the data
        to the noise level.
        """
        if self._cutoff < CUTOFFS[-1]:
            return not turn.stalled and _background_change(turn.step) >= BACKGROUND_SETTLED
        little_gained = turn.repeated and turn.misfits[-1] > _LITTLE_GAIN * turn.misfits[-2]
        return not little_gained and turn.misfits[-1] >= _AT_NOISE * self.waveforms.data.noise_level


def _background_change(step: Array) -> float:
    along, down = (blur_matrix(size, _BACKGROUND_SHARE * size) for size in step.shape)
    return float(np.sqrt(np.mean((along @ (step @ down.T)) ** 2)))
