"""Measuring the noise from the data."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import Band
from pylops_rom.survey.geometry import Geometry

_ENOUGH = 12  # Traces or pairs of traces for a usable estimate.


def noise_power(coefficients: Array, geometry: Geometry, band: Band, silent_until: Array) -> Array:
    """The noise variance of each of the band's coefficients.

    Swapping source and receiver leaves a trace as it was, so the difference of such a pair is noise, at
    every frequency. A survey with few such pairs has it measured before the first arrival instead.

    Parameters
    ----------
    coefficients
        ``(ns, nr, modes)`` from :meth:`Band.compress`, with the gains taken out.
    silent_until
        ``(ns, nr)``: the time before which no wave can have arrived.
    """
    differences = _reciprocal_differences(coefficients, geometry)
    if len(differences) >= _ENOUGH:
        power = _typical_power(differences) / 2
    else:
        power = _without_reciprocity(coefficients, geometry, band, silent_until)
    return np.convolve(np.pad(power, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")


def nearest(axis: Array, positions: Array) -> Array:
    """The index in ``axis`` that is closest to each position."""
    return np.searchsorted((axis[1:] + axis[:-1]) / 2, positions)


def _typical_power(rows: Array) -> Array:
    """Mean square of each column, less the loudest rows: those hold wrong gains, not noise."""
    loudness = (rows**2).sum(axis=1)
    return (rows[loudness <= 4 * np.median(loudness)] ** 2).mean(axis=0)


def _reciprocal_differences(coefficients: Array, geometry: Geometry) -> Array:
    receiver = nearest(geometry.receiver_x, geometry.source_x)
    tolerance = 1e-4 * np.ptp(geometry.extent)
    shot = np.flatnonzero(
        (np.abs(geometry.receiver_x[receiver] - geometry.source_x) <= tolerance)
        & (np.abs(geometry.receiver_z[receiver] - geometry.source_z) <= tolerance)
    )
    one, other = (shot[side] for side in np.triu_indices(shot.size, 1))
    both = geometry.live[one, receiver[other]] & geometry.live[other, receiver[one]]
    one, other = one[both], other[both]
    return coefficients[one, receiver[other]] - coefficients[other, receiver[one]]


def _without_reciprocity(coefficients: Array, geometry: Geometry, band: Band, silent_until: Array) -> Array:
    # Equal offsets of neighbouring shots hold nearly the same signal, at low frequencies above all.
    shot, receiver = np.nonzero(geometry.live[:-1])
    twin = nearest(geometry.receiver_x, geometry.receiver_x[receiver] + np.diff(geometry.source_x)[shot])
    both = geometry.live[shot + 1, twin]
    bound = _typical_power(coefficients[geometry.live])
    if both.sum() >= _ENOUGH:
        change = coefficients[shot, receiver][both] - coefficients[shot + 1, twin][both]
        bound = np.minimum(bound, _typical_power(change) / 2)

    every = max(1, band.time.size // (2 * band.frequency.size))
    silent = band.time[::every] < silent_until[geometry.live][:, None]
    useful = silent.sum(axis=1) >= 8
    if useful.sum() < _ENOUGH:
        return np.minimum(bound, bound[band.gain > 0.9].min() * 4)
    early = (coefficients[geometry.live][useful] @ band.basis[:, ::every]) ** 2 * silent[useful]
    level = np.median(early.sum(axis=1) / silent[useful].sum(axis=1)) * band.time.size / (band.gain**2).sum()
    # Short windows cannot see swell and drift; the lowest frequencies take the bound if it is higher.
    lowest = band.frequency < 0.04 * band.highest_frequency
    return np.where(lowest, np.maximum(bound, level), level * band.gain**2)
