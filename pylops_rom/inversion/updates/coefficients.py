"""The update from the string coefficients: the direct image, with the current medium as its reference."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.inversion.array.band_misfit import usable_cutoffs
from pylops_rom.inversion.array.prediction import Prediction, Predictor
from pylops_rom.inversion.array.space import ModelSpace
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.updates.stage import BACKGROUND_SETTLED, Current, Stage, SweptUpdate, Turn
from pylops_rom.survey import VelocityModel

#: The largest change of log velocity in one step. The first-order formula cannot be trusted beyond a doubling.
LARGEST_STEP = 0.7
_BACKGROUND_FOUND = 0.05  # RMS change of log velocity below which later updates can finish the background.
_SLACK = 1.3  # The coefficients' step is not a descent: a better background can fit a little worse.
# If the misfit rises by more than this factor, something such as a late shot has misled the coefficients.
_SETBACK = 1.1
_SHARE_OF_ITERATIONS = 0.6  # The rest are needed for the bands of the migration.
_QUICKLY = 4  # Good data give their background within this many models, the start included.


class StringCoefficients(SweptUpdate):
    """The update that finds the background velocity, by applying the paper's formula to a model's residual.

    It needs acoustic waveforms, with signal down to a frequency of about one cycle per record length. Call it with a
    :class:`ConditionedSurvey` and a model to take one step, which costs one simulation of every shot.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences. doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet, time = rom.gaussian_wavelet(0.04, centre=0.2), np.arange(0, 0.9, 0.016)
    >>> gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, time)
    >>> model = rom.StringCoefficients()(rom.condition(gathers, wavelet=wavelet), rom.read_model(1500.0))
    >>> bool(1550 < model.sample([280.0], [220.0])[0, 0] < 1900)
    True
    """

    name = "coefficients"

    def stages(self, waveforms: Waveforms) -> list[Stage]:
        """The single stage of this update."""
        return [_CoefficientStage(self.name, waveforms)]


def in_full(space: ModelSpace) -> Array:
    """The factor that amplifies a step in each layer, since the coefficients see only about half of a deep change."""
    return 1 + np.minimum(2 * space.grid.traveltime / space.design.duration, 1)


class _CoefficientStage(Stage):
    sets_background, largest_step = True, LARGEST_STEP

    @property
    def suits(self) -> bool:
        return self.waveforms.quality.shows_background

    @property
    def slack(self) -> float:
        return 1.0 if self.waveforms.quality.lowest_frequency else _SLACK

    def simulate(self, predictor: Predictor, model: VelocityModel) -> Prediction:
        return predictor.with_blocks(model)

    def misfit(self, residual: Array) -> float:
        """The misfit in the lowest usable band, which is the one that the coefficients should improve."""
        return self.waveforms.band_misfit(usable_cutoffs(self.waveforms.quality)[0])(residual)

    def change(self, current: Current) -> Array:
        space = self.waveforms.space
        assert current.prediction.blocks is not None
        # A first step that may be mostly noise is not amplified.
        if current.prediction.blocks is self.waveforms.data.constant_blocks:
            return self.waveforms.direct_change * (in_full(space) if self.suits else 1)
        step = self.waveforms.coefficient_change(current.residual, current.prediction.blocks)
        return step * (in_full(space) if current.iteration else 1)

    def goes_on(self, turn: Turn) -> bool:
        """Whether the steps still change the background, and there are iterations to spare for them."""
        change = np.sqrt(np.mean(turn.step**2))
        if turn.is_last:
            return bool(change > BACKGROUND_SETTLED)
        moving = change > _BACKGROUND_FOUND or turn.misfits.size == 1
        return bool(moving and self.suits and turn.misfits.size < _SHARE_OF_ITERATIONS * turn.budget)

    def went_smoothly(self, turn: Turn) -> bool:
        quality, misfits = self.waveforms.quality, turn.misfits
        steady = (misfits <= _SETBACK * np.minimum.accumulate(misfits)).all()
        return bool(quality.lowest_frequency == 0 and quality.has_uniform_top and misfits.size <= _QUICKLY and steady)
