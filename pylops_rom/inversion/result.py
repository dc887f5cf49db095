"""What a 2D inversion returns."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.findings import Finding, sentences
from pylops_rom.inversion.checks.verdict import Verdict
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.fit import BreakFit, DataFit
from pylops_rom.inversion.steering.tie import Tie
from pylops_rom.survey import Physics, Surface, VelocityModel, Wavelet
from pylops_rom.survey.stations import StationTable


@dataclass(frozen=True)
class Sweep:
    """One entry in the ``history`` of an :class:`Inversion`: the starting model, or the model after an iteration.

    Attributes
    ----------
    method
        What made the model. It is ``"start"``, the name of an update such as ``"coefficients"`` or ``"migration"``, or
        for a :class:`Step` either ``"waveforms"`` or ``"first breaks"``.
    misfit
        The relative misfit of the model, as :class:`Inversion` defines it. It is NaN if no waves were simulated in the
        model. The exception is the direct image, whose entry has the misfit of the constant medium.

    Examples
    --------
    The history of a model from first breaks holds only the start, in which no waves were simulated:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> rom.invert(picks=picks).history
    (Sweep(method='start', misfit=nan),)
    """

    method: str
    misfit: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Inversion(VelocityModel):
    r"""The result of :func:`invert`: a :class:`VelocityModel` with its error bar, its verdict and its fit to the data.

    Attributes
    ----------
    velocity, x, z, line, datum, ground
        As for :class:`VelocityModel`. The velocity is in m/s, ``(nx, nz)``, and the axes are in metres.
    uncertainty
        The standard deviation of the velocity in each cell, in m/s, ``(nx, nz)``.
    verdict
        Whether the model is fit to start waveform inversion, from which frequency, and along which parts of the line.
    trusted_depth
        For each ``x``, the ``z`` in metres down to which the data constrain the model, ``(nx,)``.
    history
        A :class:`Sweep` for the starting model, and then one for each iteration. On a long line, each misfit is the RMS
        over the tiles.
    misfit
        The relative misfit of this model's waveforms, as defined in the Notes. It is NaN if no waves were simulated in
        the model, as for the direct image or a model from first breaks.
    warnings
        The warnings, each of which was also issued as a :class:`RomWarning`. A doubtful model has one that gives the
        verdict and its causes.
    assessment, fit
        The measurements of the survey, and a sample of observed and predicted traces. On a long line they come from the
        middle tile. Both are None if there are only picks.
    subarrays
        The number of overlapping parts in which the line was inverted: sub-arrays, or the tiles of a marine or land
        line.
    start
        The name of the start that won.
    rests_on
        The data that last shaped the model: ``"waveforms"`` or ``"first breaks"``.
    tomogram
        The :class:`Tomogram`, with its picks, their fit and their rays, if the model came from one. Otherwise None.
    breaks
        The picked and predicted first breaks, if the model is based on them. Otherwise None.
    findings
        All warnings and notes, each as a :class:`Finding` that a script can read.
    ties
        A :class:`Tie` for each well that reaches into the model.

    Notes
    -----
    On an array, ``misfit`` is :math:`\|d - u\| / \|d\|`, where :math:`d` are the observed traces and :math:`u` the
    predicted ones. Both are limited to the band, and the traces at the sources are left out.

    On a marine line, and after an array's fallback with density, ``misfit`` is :math:`\sqrt{1 - c^2}`. Here :math:`c`
    is the mean correlation of the weighted observed and predicted traces, on a subset of the shots, in the highest
    default band. A negative :math:`c` counts as zero. For one trace, this is the relative norm of the residual once the
    prediction is scaled to fit best. It is smaller than the ``relative`` of a :class:`MarineMisfit`, which is
    :math:`\sqrt{2 (1 - c)}`.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> result = rom.invert(picks=picks)
    >>> result.rests_on, result.sample([50.0], [15.0]).round(-2).tolist()
    ('first breaks', [[800.0]])
    >>> result.uncertainty.shape == result.velocity.shape
    True
    """

    trusted_depth: Array = field(repr=False)
    history: tuple[Sweep, ...] = field(repr=False)
    misfit: float
    warnings: tuple[str, ...]
    assessment: Assessment | None = field(repr=False)
    fit: DataFit | None = field(repr=False)
    subarrays: int = 1
    start: str = "direct image"
    rests_on: Literal["waveforms", "first breaks"] = "waveforms"
    tomogram: Tomogram | None = field(default=None, repr=False)
    breaks: BreakFit | None = field(default=None, repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    uncertainty: Array = field(default_factory=lambda: np.zeros((0, 0)), repr=False)
    verdict: Verdict | None = None
    ties: tuple[Tie, ...] = field(default=(), repr=False)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes, one sentence each: what the survey lacks, what was done to the data, and how each stage went."""
        return sentences(self.findings, warnings=False)

    @property
    def source_wavelet(self) -> Wavelet | None:
        """The source wavelet, with the polarity and time zero of the data. It is None for a model from first breaks."""
        return self.assessment.source_wavelet if self.assessment and self.rests_on == "waveforms" else None

    @property
    def stations(self) -> StationTable | None:
        """The shots and receivers with their residual statics, for :func:`datum_statics`.

        It is None if the result has no ``breaks``, as when the model is based on whole waveforms.
        """
        if self.tomogram is not None and self.rests_on == "first breaks":
            return self.tomogram.stations
        return None if self.breaks is None else StationTable.of(self.breaks.picks)

    @property
    def iterations(self) -> int:
        """The number of iterations, which is the number of entries in ``history`` after the start."""
        return len(self.history) - 1

    @property
    def sweeps(self) -> int:
        """Another name for :attr:`iterations`."""
        return self.iterations

    @property
    def explained(self) -> float:
        """The fraction of the data's energy that the model explains, ``1 - misfit**2``. It is NaN if ``misfit`` is."""
        return 1 - self.misfit**2


@dataclass(frozen=True)
class FwiIteration:
    """One iteration in the ``history`` of an :class:`FwiResult`.

    Attributes
    ----------
    frequency
        The maximum frequency of the iteration's band, in Hz.
    misfit
        The relative misfit within that band, on the scale of the ``misfit`` of :class:`FwiResult`. It includes any
        penalty terms that the step minimises. Misfits of different bands cannot be compared.

    Examples
    --------
    The last misfit of each band:

    >>> import pylops_rom as rom
    >>> history = rom.FwiIteration(5.0, 0.4), rom.FwiIteration(5.0, 0.2), rom.FwiIteration(8.0, 0.3)
    >>> {entry.frequency: entry.misfit for entry in history}
    {5.0: 0.2, 8.0: 0.3}
    """

    frequency: float
    misfit: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FwiResult(Inversion):
    r"""The result of :func:`fwi`: an :class:`Inversion` with the history and the cost of the waveform inversion.

    Attributes
    ----------
    velocity, x, z, line, datum, ground, uncertainty, verdict, trusted_depth, assessment, subarrays, ties
        As for :class:`Inversion`.
    history
        One :class:`FwiIteration` for each iteration. On a long line, they are those of the middle tile.
    misfit, initial_misfit
        The relative misfit of this model and of the starting model, both in the highest band. The Notes define it.
    wave_solves
        The number of forward and adjoint simulations of single shots that the inversion took.
    wavelet, surface, surface_velocity
        The source wavelet, the boundary condition at depth zero, and the velocity at the sensors in m/s, as given or
        estimated.
    fit
        A sample of observed and predicted traces, from the middle of the line.
    warnings
        The reasons to doubt the model, each of which was also issued as a :class:`RomWarning`. If the model is
        doubtful, one sentence lists them all.
    breaks
        The picked and predicted first breaks, if only the early arrivals were fitted. Otherwise None.
    findings
        All warnings and notes, each as a :class:`Finding` that a script can read.
    physics
        The density, Q, kind of source and sea floor of a marine line, as given or estimated. It is None on other
        surveys.

    Notes
    -----
    The relative misfit depends on what was fitted. Let :math:`d` be the observed traces, :math:`u` the predicted ones,
    and :math:`c` their mean correlation after weighting.

    For whole traces it is :math:`\|d - u\| / \|d\|`, after a gain that increases with time, and with each shot scaled
    to fit best. For a marine line it is :math:`\sqrt{1 - c^2}`, as in :class:`Inversion`. For the early arrivals of a
    land line it is :math:`\sqrt{2 (1 - c)}`.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], 40.0 * np.arange(8)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> result = rom.fwi(gathers, 1550.0, wavelet="ricker:10@0.15", iterations=1, frequencies=[10.0])
    >>> len(result.history), result.misfit < result.initial_misfit
    (1, True)
    >>> result.surface, round(result.surface_velocity, -1)
    ('rigid', 1500.0)
    """

    history: tuple[FwiIteration, ...] = field(repr=False)  # type: ignore[assignment]
    fit: DataFit = field(repr=False)
    initial_misfit: float
    wave_solves: int
    wavelet: Wavelet
    surface: Surface
    surface_velocity: float
    physics: Physics | None = None
    trusted_depth: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    assessment: Assessment | None = field(default=None, repr=False)
    start: str = "initial model"

    @property
    def iterations(self) -> int:
        """The number of iterations that were run, summed over all bands."""
        return len(self.history)


def refined(result: Inversion, history: tuple[FwiIteration, ...], initial_misfit: float, wave_solves: int) -> FwiResult:
    """Turn an :class:`Inversion` into an :class:`FwiResult`, with the history and the cost of the FWI."""
    own: dict[str, Any] = {one.name: getattr(result, one.name) for one in fields(result)} | {"history": history}
    own |= {name: getattr(result.assessment, name) for name in ("wavelet", "surface", "surface_velocity", "physics")}
    return FwiResult(**own, initial_misfit=initial_misfit, wave_solves=wave_solves)
