"""What waveform inversion returns."""

from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.findings import Finding, sentences
from pylops_rom.inversion.fit import BreakFit, DataFit
from pylops_rom.survey import Physics, Surface, VelocityModel, Wavelet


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
class FwiResult(VelocityModel):
    """A :class:`VelocityModel` from :func:`fwi`, with the evidence for it.

    Attributes
    ----------
    velocity, x, z, line, datum, ground
        As for :class:`VelocityModel`: m/s, ``(nx, nz)``, on axes in metres.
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
        Reasons to doubt the model. Each was also issued as a :class:`RomWarning`.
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

    history: tuple[FwiIteration, ...] = field(repr=False)
    misfit: float
    initial_misfit: float
    wave_solves: int
    wavelet: Wavelet
    surface: Surface
    surface_velocity: float
    fit: DataFit = field(repr=False)
    warnings: tuple[str, ...]
    breaks: BreakFit | None = field(default=None, repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    physics: Physics | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data, one sentence each."""
        return sentences(self.findings, warnings=False)


def covering_axis(old: Array, first: float, last: float, spacing: float) -> Array:
    """``old`` if it reaches from ``first`` to ``last`` in cells of ``spacing``, else one that does."""
    if old.size > 1 and old[0] <= first + spacing and old[-1] >= last - spacing and np.diff(old).max() < 1.5 * spacing:
        return old
    if old.size > 1:
        first, last, spacing = min(first, old[0]), max(last, old[-1]), min(spacing, np.median(np.diff(old)))
    return first + spacing * np.arange(max(2, np.ceil((last - first) / spacing - 1e-6) + 1))
