"""The scales of an inversion, all derived from the survey, the wavelet and the surface velocity."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.array import even_positions
from pylops_rom.conditioning.band import Band
from pylops_rom.conditioning.calibration import Calibration
from pylops_rom.conditioning.direct_wave import receiver_interval, recorded_frequency
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.modelling.stencil import check_spacing
from pylops_rom.survey import Gathers

# The paper's source falls to BAND_LEVEL at this many cycles per sigma.
CYCLES_PER_SIGMA = 0.568
_TAU_PER_SIGMA = 1.4
_CELLS_PER_WAVELENGTH = 2.4
_MOST_PERIODS = 48  # Shortest periods in the record. The cost grows as the fourth power of this.
_MARGIN_SENSORS = 3


@dataclass(frozen=True, eq=False)
class Design:
    """The pulse, the sampling, the collocated array and the grid that an inversion works with."""

    sigma: float
    tau: float
    order: int
    positions: Array
    band: Band
    duration: float
    x: Array
    z: Array

    @property
    def spacing(self) -> float:
        """The solver's cell size in metres."""
        return step_of(self.x)

    @property
    def sample_times(self) -> Array:
        """The times of the blocks."""
        return self.tau * np.arange(2 * self.order)


def natural_aperture(duration: float, peak_frequency: float, velocity: float) -> float:
    """The length of array in metres that ``duration`` seconds of record can make use of."""
    # A long record needs a lower maximum frequency, which must stay above the wavelet's peak.
    longest = _MOST_PERIODS / (1.2 * peak_frequency) if peak_frequency else duration
    return float(1.1 * velocity * min(duration, longest))


def make_design(gathers: Gathers, calibration: Calibration, options: Options, bounds: tuple[float, float]) -> Design:
    """The design of an inversion, with every scale that ``options`` leaves open derived from the data."""
    wavelet, velocity = calibration.wavelet, calibration.surface_velocity
    first, last = gathers.extent
    interval = receiver_interval(gathers)
    duration = float(gathers.time[-1] - wavelet.centre)
    if duration <= 0:
        raise InputError(
            f"the source fires at {wavelet.centre:.4g} s, after the record ends at {gathers.time[-1]:.4g} s; give the "
            "wavelet's times in seconds on the data's time axis"
        )
    if options.order is None:
        # Later samples come from depths that the array is too short to resolve.
        useful = max(2 * (last - first), 2.4 * (options.depth or 0)) / velocity
        duration = min(duration, useful, natural_aperture(duration, wavelet.peak_frequency, velocity) / velocity)

    highest = recorded_frequency(wavelet, gathers)
    if options.sigma is None and options.tau is None:
        periods = _MOST_PERIODS / max(duration, (last - first) / (1.5 * velocity))
        highest = min(highest, periods, max(1.25 * velocity / interval, 1.2 * wavelet.peak_frequency))
        sigma = max(CYCLES_PER_SIGMA / highest, interval / velocity / _TAU_PER_SIGMA / 1.25)
        if wavelet.sigma is not None and abs(sigma / wavelet.sigma - 1) < 0.02:
            sigma = wavelet.sigma
    else:
        sigma = options.sigma or (options.tau or 0) / _TAU_PER_SIGMA
        highest = min(CYCLES_PER_SIGMA / sigma, 0.4 / gathers.interval)
    tau = options.tau or _TAU_PER_SIGMA * sigma
    if not 0.7 <= tau / sigma <= 3.5:
        raise InputError(
            f"tau = {tau:.4g} s is {tau / sigma:.3g} sigma; keep tau between 0.7 and 3.5 sigma, and near 1.4 sigma for "
            "the best result"
        )

    available = int((duration - 2 * sigma) / tau + 1) // 2
    order = options.order or available
    if available < max(order, 3):
        raise InputError(
            f"the record is too short: its {duration:.4g} s of usable time after the source allow order "
            f"{max(available, 0)} at tau = {tau:.3g} s, but order {max(order, 3)} is needed; record for longer, or use "
            "a longer array"
        )
    if options.order is not None:
        duration = min(duration, 2 * order * tau + 3 * sigma)
    band = Band(gathers.time[gathers.time <= wavelet.centre + duration + 1e-6 * gathers.interval], highest)

    positions = _array(gathers, interval, velocity * tau)
    step = step_of(positions)
    slowest = min(velocity, options.initial.velocity.min()) if options.initial else velocity
    spacing = options.spacing or step / np.ceil(step * highest * _CELLS_PER_WAVELENGTH / slowest)
    check_spacing(spacing, slowest, highest)
    before = np.ceil((positions[0] - first + _MARGIN_SENSORS * step) / spacing - 1e-6)
    after = np.ceil((last - positions[0] + _MARGIN_SENSORS * step) / spacing - 1e-6)
    deepest = min(2 * velocity, bounds[1]) * duration / 2
    if options.initial is not None:
        deepest = max(deepest, np.median(options.initial.velocity) * duration / 2)
    x, z = (
        positions[0] + spacing * np.arange(-before, after + 1),
        spacing * np.arange(np.ceil(deepest / spacing)),
    )
    return Design(sigma, tau, order, positions, band, duration, x, z)


def _array(gathers: Gathers, interval: float, ideal: float) -> Array:
    """Evenly spaced positions about ``ideal`` metres apart, on the real stations if those are evenly spaced too."""
    first, last = gathers.extent
    step = interval * max(1, np.floor(1.2 * ideal / interval))
    inside = gathers.source_x[(gathers.source_x >= gathers.receiver_x[0])]
    station = (inside - gathers.receiver_x[0]) / interval
    anchor = inside[0] if inside.size and np.allclose(station, np.round(station), atol=1e-3) else gathers.receiver_x[0]
    positions = even_positions(gathers.extent, anchor, step)
    if positions.size < 4:
        raise InputError(
            f"the line is {last - first:.4g} m long, too short for sensors {step:.3g} m apart: a 2D inversion needs at "
            "least four sensors, and a few dozen to do well; check the units of the positions"
        )
    return positions
