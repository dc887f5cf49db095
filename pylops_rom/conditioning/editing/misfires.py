"""Stations that hold only noise, and shots fired at the wrong time. One of them is enough to spoil a model."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.calibration import Calibration, calibrate, direct_wave_products, without_clipped
from pylops_rom.conditioning.direct_wave import distances, dominant_period, early_band, far_shots, near_traces
from pylops_rom.conditioning.options import Options
from pylops_rom.findings import Finding, found
from pylops_rom.survey import Gathers

# The power at the time of the direct wave over that in the rest of a near trace. It is one for noise.
_SILENT, _CLEAR = 2.5, 8.0
# A shot is odd if a direct wave leaves this share of its first arrivals unexplained, and this many times the share that
# it leaves for the neighbouring shots.
_ODD_PART, _ODD_FACTOR = 0.1, 10.0
_NEIGHBOURS = 3  # To either side.


def sound_traces(gathers: Gathers, options: Options) -> tuple[Gathers, Calibration, list[Finding]]:
    """The gathers without clipped traces and misfired stations, their calibration, and findings on what was dropped."""
    gathers, clipped = without_clipped(gathers)
    known = options.surface, options.wavelet, options.surface_velocity
    gathers, left_out = without_misfires(gathers, calibration := calibrate(gathers, *known))
    findings = [found("clipped", count=clipped)] * bool(clipped) + left_out
    return gathers, calibrate(gathers, *known) if left_out else calibration, findings


def without_misfires(gathers: Gathers, calibration: Calibration) -> tuple[Gathers, list[Finding]]:
    """The gathers without the stations that lack the others' direct wave, and findings that name those stations."""
    near = near_traces(gathers, calibration.surface_velocity * dominant_period(calibration.wavelet))
    # Far from a shot, other arrivals may well be the strongest.
    near &= ~far_shots(gathers, near, 3)[:, None]

    contrast = _contrast(gathers, calibration, near)
    silent = (contrast < _SILENT) & (np.median(contrast[near]) >= _CLEAR)
    shots, receivers = (np.zeros(count, bool) for count in near.shape)
    # The plain cases first, so that good shots are not blamed for a dead stretch of cable.
    for share in (0.99, 0.5):
        judged = near & ~shots[:, None] & ~receivers
        shots, receivers = shots | _mostly(silent, judged, share), receivers | _mostly(silent.T, judged.T, share)
    shots |= _odd_shots(gathers, calibration, near & ~shots[:, None] & ~receivers)
    left_out = ("shots", gathers.source_x[shots]), ("receivers", gathers.receiver_x[receivers])
    notes = [found("misfired", stations=kind, positions=tuple(x.tolist())) for kind, x in left_out if x.size]
    return (gathers.with_live(gathers.live & ~shots[:, None] & ~receivers) if notes else gathers), notes


def _contrast(gathers: Gathers, calibration: Calibration, near: Array) -> Array:
    arrival = calibration.wavelet.centre + distances(gathers)[near] / calibration.surface_velocity
    during = np.abs(gathers.time - arrival[:, None]) < dominant_period(calibration.wavelet)
    power = gathers.data[near].astype(float) ** 2
    direct, rest = ((power * part).sum(axis=1) / np.maximum(part.sum(axis=1), 1) for part in (during, ~during))
    contrast = np.full(near.shape, np.inf)
    contrast[near] = direct / (rest + 1e-12 * direct + 1e-300)
    return contrast


def _mostly(bad: Array, judged: Array, share: float) -> Array:
    """The rows in which over ``share`` of the traces are bad. One trace cannot tell whose fault it is."""
    count = judged.sum(axis=1)
    return (count >= 2) & ((bad & judged).sum(axis=1) > share * count)


def _odd_shots(gathers: Gathers, calibration: Calibration, judged: Array) -> Array:
    """Which shots have a direct wave unlike their neighbours'. A change in the ground would affect several shots."""
    band = early_band(calibration.wavelet, gathers)
    odd, shots = np.zeros(len(judged), bool), np.flatnonzero(judged.sum(axis=1) >= 2)
    if band is None or shots.size <= 2 * _NEIGHBOURS:
        return odd
    near, (product, predicted, observed) = direct_wave_products(gathers, calibration, band)
    left = np.zeros(near.shape)
    left[near] = 1 - product**2 / (predicted * observed + 1e-300)
    typical = np.array([np.median(left[shot, judged[shot]]) for shot in shots])
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(typical, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    odd[shots] = typical > np.maximum(_ODD_PART, _ODD_FACTOR * np.median(windows, axis=1))
    return odd
