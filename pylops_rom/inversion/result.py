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
    """One model in the ``history`` of an :class:`Inversion`: the start, or that of an iteration.

    Attributes
    ----------
    method
        What made it: ``"start"``, or the name of an update, such as ``"coefficients"`` or ``"migration"``.
    misfit
        The norm of observed less predicted traces over that of the observed, within the band and without
        the traces at the sources. A start that was not simulated has NaN, except for the direct image, which has the
        misfit of the constant medium.

    Examples
    --------
    A model of first breaks has its start alone, and no waves were simulated in it:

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
    """A :class:`VelocityModel` from :func:`invert`, with the evidence for it.

    Attributes
    ----------
    velocity, x, z, line, datum, ground
        As for :class:`VelocityModel`: m/s, ``(nx, nz)``, on axes in metres.
    uncertainty
        One standard deviation of each cell's velocity in m/s, ``(nx, nz)``.
    verdict
        Whether the model is fit to start waveform inversion, from which frequency, and where.
    trusted_depth
        For each ``x``, the ``z`` in metres down to which the data constrain the model, ``(nx,)``.
    history
        A :class:`Sweep` for the start, then one for each iteration. For a long line, the RMS over its sub-arrays.
    misfit
        That of this model, as in :class:`Sweep`; NaN if its waves were not simulated, as for the direct image.
    warnings
        If the model is doubtful, one sentence with the verdict and its causes, also issued as a :class:`RomWarning`.
    assessment, fit
        What was measured of the survey, and a sample of the fit; for a long line, in its middle. Both are None if
        there are only picks.
    subarrays
        How many overlapping parts the line was inverted in: sub-arrays, or the tiles of a marine or land line.
    start, rests_on
        The name of the start that won, and ``"waveforms"`` or ``"first breaks"``: what last shaped the model.
    tomogram
        The picks, their fit and their rays, if the model came from them.
    breaks
        The fit of the first breaks, if the model rests on them.
    findings
        All warnings and notes, as values.
    ties
        A :class:`Tie` for each well that reaches into the model.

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
        """What the survey lacks, what was done to the data and how the stages fared, one sentence each."""
        return sentences(self.findings, warnings=False)

    @property
    def source_wavelet(self) -> Wavelet | None:
        """The source term, with the data's polarity and time zero. A model of first breaks has none."""
        return self.assessment.source_wavelet if self.assessment and self.rests_on == "waveforms" else None

    @property
    def stations(self) -> StationTable | None:
        """The shots and receivers of a model of first breaks, with their delays, for :func:`datum_statics`."""
        if self.tomogram is not None and self.rests_on == "first breaks":
            return self.tomogram.stations
        return None if self.breaks is None else StationTable.of(self.breaks.picks)

    @property
    def iterations(self) -> int:
        """How many models were simulated after the start."""
        return len(self.history) - 1

    @property
    def sweeps(self) -> int:
        """Another name for :attr:`iterations`."""
        return self.iterations

    @property
    def explained(self) -> float:
        """The fraction of the data's energy that the model predicts; NaN if its waves were not simulated."""
        return 1 - self.misfit**2


@dataclass(frozen=True)
class FwiIteration:
    """One iteration in the ``history`` of an :class:`FwiResult`.

    Attributes
    ----------
    frequency
        The upper frequency of its band in Hz.
    misfit
        The relative misfit within that band. Those of different bands cannot be compared.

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
    """The :class:`Inversion` that :func:`fwi` returns.

    Attributes
    ----------
    velocity, x, z, line, datum, ground, uncertainty, verdict, trusted_depth, assessment, subarrays, ties
        As for :class:`Inversion`.
    history
        One :class:`FwiIteration` for each iteration.
    misfit, initial_misfit
        The norm of observed less predicted traces over that of the observed, in the highest band and with
        a gain in time, for this model and for the start.
    wave_solves
        The forward and adjoint simulations of single shots that the model took.
    wavelet, surface, surface_velocity
        The source, the top boundary and the velocity at the sensors in m/s, given or estimated.
    fit
        A sample of the fit, from the middle of the line.
    warnings
        Reasons to doubt the model; if it is doubtful, one sentence with them all. Each was also
        issued as a :class:`RomWarning`.
    breaks
        The fit of the first breaks, if only the early arrivals were used. The misfits are then theirs too.
    findings
        All warnings and notes, as values.
    physics
        The density, Q, kind of source and sea floor of a marine line, given or estimated; else None.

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
        """How many were run, over all bands."""
        return len(self.history)


def refined(result: Inversion, history: tuple[FwiIteration, ...], initial_misfit: float, wave_solves: int) -> FwiResult:
    """A result with what a waveform inversion adds to it."""
    own: dict[str, Any] = {one.name: getattr(result, one.name) for one in fields(result)} | {"history": history}
    own |= {name: getattr(result.assessment, name) for name in ("wavelet", "surface", "surface_velocity", "physics")}
    return FwiResult(**own, initial_misfit=initial_misfit, wave_solves=wave_solves)
