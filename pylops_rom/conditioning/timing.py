"""How much the timing of the direct wave jumps from one station to the next."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import Band
from pylops_rom.conditioning.calibration import Calibration
from pylops_rom.conditioning.direct_wave import distances, dominant_period, first_arrival_window, near_traces
from pylops_rom.survey import Geometry


def timing_jitter(geometry: Geometry, calibration: Calibration, band: Band, observed: Array, direct: Array) -> float:
    """The scatter of the direct wave's phase in radians, among the shots or among the receivers.

    ``observed`` and ``direct`` are the band's coefficients of the data and of a constant medium.
    """
    wavelet, velocity = calibration.wavelet, calibration.surface_velocity
    period, distance = dominant_period(wavelet), distances(geometry)
    near = near_traces(geometry, velocity * period)
    window = first_arrival_window(wavelet.centre + distance[near] / velocity, period, band.time)
    seen, expected = (traces[near] @ band.basis * window for traces in (observed, direct))
    slope = np.gradient(expected, axis=1)
    phase = np.zeros(near.shape)
    phase[near] = (seen * slope).sum(axis=1) / (np.linalg.norm(seen, axis=1) * np.linalg.norm(slope, axis=1) + 1e-300)
    # The ground delays the wave by an amount that grows with distance, and stations differ in their distances.
    trend = distance[near][:, None] / distance[near].max()
    phase[near] -= (basis := trend ** np.arange(4)) @ np.linalg.lstsq(basis, phase[near])[0]
    return max(_roughness(phase, near), _roughness(phase.T, near.T))


def _roughness(values: Array, used: Array) -> float:
    """The standard deviation of the rows' means, estimated from their second differences as if independent."""
    counts = used.sum(axis=1)
    means = values.sum(axis=1)[counts > 0] / counts[counts > 0]
    return float(np.sqrt(np.mean(np.diff(means, 2) ** 2) / 6)) if means.size > 2 else 0.0
