"""Clipped traces, and gains that differ from shot to shot and from receiver to receiver."""

import numpy as np

from pylops_rom.arrays import Array


def clipped_traces(data: Array) -> Array:
    """``(ns, nr)``: True where a trace is flat at its extreme value, as only a saturated recorder makes it."""
    clipped = np.zeros(data.shape[:2], bool)
    for shot, gather in enumerate(data):
        size = np.abs(gather).max(axis=-1)
        for signed in (gather, -gather):
            peak = signed.max(axis=-1, keepdims=True)
            at_peak = signed >= peak * (1 - 1e-7)
            flat = at_peak[:, 1:] & at_peak[:, :-1]
            repeated = np.count_nonzero(flat, axis=-1) >= 2
            if not repeated.any():
                continue
            # Two equal samples also straddle a symmetric peak, and coarse integers flatten a slow one;
            # a clipped crest is entered steeply.
            entry = (~at_peak[:, :-2] & flat[:, 1:]) * (peak - signed[:, :-2])
            steep = entry.max(axis=-1, initial=0) > 0.02 * peak[:, 0]
            clipped[shot] |= repeated & steep & (peak[:, 0] >= 0.8 * size)
        # Once the recorder's limit is known, a single sample at it is enough.
        clipped[shot] |= np.isin(size, size[clipped[shot]])
    return clipped


def surface_gains(correlation: Array, energy: Array) -> tuple[Array, Array]:
    """A gain for each shot and each receiver, from sums over the direct wave of each trace.

    Parameters
    ----------
    correlation, energy
        ``(ns, nr)``: the sums of observed times predicted samples, and of squared predicted ones.
        Both are zero for a trace that is not to be used.

    Returns
    -------
    tuple
        Shot gains, NaN for a shot with no usable trace, and receiver gains. A receiver keeps a gain of
        one unless it stands clearly apart from the others.
    """
    used = energy > 0
    ratio = np.divide(correlation, energy, out=np.full(energy.shape, np.nan), where=used)
    heard = used.any(axis=1)
    shots, receivers = np.full(len(energy), np.nan), np.ones(energy.shape[1])
    # Medians first, so that one reversed or badly planted receiver does not spoil its neighbours' shots.
    shots[heard] = np.nanmedian(ratio[heard], axis=1)
    shots[shots == 0] = np.nan
    judges = np.isfinite(shots) & (used.sum(axis=1) >= 3)
    checked = used[judges].any(axis=0)
    if checked.any():
        receivers[checked] = np.nanmedian(ratio[judges][:, checked] / shots[judges, None], axis=0)
    receivers[(np.abs(receivers - 1) < 0.15) | (receivers == 0)] = 1
    receivers = np.sign(receivers) * np.clip(np.abs(receivers), 0.1, 10)
    shots[heard] = (correlation @ receivers)[heard] / (energy @ receivers**2)[heard]
    return shots, receivers
