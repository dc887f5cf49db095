"""Thinning a gather along the cable without aliasing."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from pylops_rom.conditioning.trace_list import TraceList
from pylops_rom.survey.physics import WATER_VELOCITIES

_REACH = 3  # Steps of the thinned gather to either side, from which each of its traces is mixed.
# The power of the noise, relative to the waves, that the filter allows for. It keeps their amplitudes within 2 %.
_NOISE = 0.01


def mixed(gather: TraceList, every: int, fmax: float) -> TraceList:
    """Every ``every``-th trace of one gather, as the least-squares estimate from the traces round it.

    Nothing that is wanted moves along the cable more slowly than sound in water, so below ``fmax`` Hz the waves have
    wavenumbers within ±k = ``fmax`` / velocity, and two traces d metres apart correlate as sinc(2 k d). What lies
    outside is noise that thinning would fold onto the waves. The weights suit any spacing, gaps and the cable's ends.
    """
    count, x, wavelength = len(gather.data), gather.receiver_x, WATER_VELOCITIES[0] / fmax
    if not count:
        return gather
    # From the trace nearest the source, since that shows the wavelet and the floor best.
    kept = np.arange(int(gather.offset.argmin()) % every, count, every)
    width = min(2 * _REACH * every + 1, count)
    around = np.clip(kept - width // 2, 0, count - width)[:, None] + np.arange(width)
    power = np.einsum("ij,ij->i", gather.data, gather.data).astype(float)
    loudness = np.maximum(power / median_filter(power, width, mode="nearest"), 1) ** 2
    # Beside the source the field has a kink, and so all wavenumbers.
    beside = gather.distance < wavelength / 2
    noise = np.where(beside, 1e6, _NOISE * loudness)[around]
    among = np.sinc(2 * (x[around][:, :, None] - x[around][:, None]) / wavelength) + noise[:, None] * np.eye(width)
    weights = np.linalg.solve(among, np.sinc(2 * (x[around] - x[kept, None]) / wavelength)[..., None])[..., 0]
    weights[beside[kept]] = (around == kept[:, None])[beside[kept]]
    data = np.einsum("ij,ijk->ik", weights.astype(np.float32), gather.data[around])
    return replace(gather.only(kept), data=data)
