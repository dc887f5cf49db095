"""What a 2D inversion returns."""

from dataclasses import dataclass, field

from pylops_rom.arrays import Array
from pylops_rom.survey import Surface, VelocityModel, Wavelet
from pylops_rom.waveform.fit import DataFit


@dataclass(frozen=True)
class Sweep:
    """One model in an inversion's history.

    Attributes
    ----------
    method
        What made it: ``"start"``, ``"coefficients"`` or ``"migration"``.
    misfit
        The norm of observed less predicted traces over that of the observed, within the band and without
        the traces at the sources.
    """

    method: str
    misfit: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """What was measured of a survey before any wave is simulated.

    Attributes
    ----------
    wavelet, surface_velocity, surface
        The source, the velocity at the sensors in m/s and the top boundary, given or estimated.
    amplitude
        The typical factor, with its sign, from the wavelet's response to the data.
    noise_level
        The misfit that noise alone would leave.
    lowest_frequency, highest_frequency
        The usable band in Hz.
    sigma, tau, order, sensors
        Pulse width and sampling in seconds, and the order n and size m of the reduced model.
    notes
        What was done to the data, one sentence each.
    warnings
        Reasons to doubt the model, one sentence each. None means that the survey suits the method.
    """

    wavelet: Wavelet
    surface_velocity: float
    surface: Surface
    amplitude: float
    noise_level: float
    lowest_frequency: float
    highest_frequency: float
    sigma: float
    tau: float
    order: int
    sensors: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Inversion(VelocityModel):
    """A :class:`VelocityModel` with the evidence for it.

    Attributes
    ----------
    trusted_depth
        For each ``x``, the depth in metres down to which the data constrain the model.
    history
        The start, then the model of each sweep. For a long line, the RMS over its sub-arrays.
    misfit
        That of this model; NaN for the direct image, which is not simulated.
    warnings
        Reasons to doubt the model. Each was also issued as a :class:`RomWarning`.
    assessment, fit
        What was measured of the survey, and a sample of the fit; for a long line, in its middle.
    subarrays
        How many overlapping parts the line was inverted in.
    """

    trusted_depth: Array = field(repr=False)
    history: tuple[Sweep, ...] = field(repr=False)
    misfit: float
    warnings: tuple[str, ...]
    assessment: Assessment = field(repr=False)
    fit: DataFit = field(repr=False)
    subarrays: int = 1

    @property
    def sweeps(self) -> int:
        """How many models were simulated after the start."""
        return len(self.history) - 1

    @property
    def explained(self) -> float:
        """The fraction of the data's energy that the model predicts."""
        return 1 - self.misfit**2
