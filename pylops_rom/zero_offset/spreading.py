"""A test for uncorrected geometrical spreading, which the 1D inversion would mistake for weak contrasts."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey import Wavelet

_SAMPLE = 200  # The most traces that are examined.
_FAINT = 0.05  # Of the direct wave. A plane wave's echoes are that weak only if no contrast exceeds 5 %.
_CLEAR = 8.0  # An echo is clear if it is this many times the median amplitude after the direct wave.
_WINDOWS = 8
# The range of powers of time by which spreading weakens echoes: -1/2 for a line source, -1 for a point source, and
# lower with attenuation.
_POWERS = (-2.5, -0.45)
_STEADY = 0.25  # The scatter of log amplitude about a power law. Layers alone do not fade so evenly.
_CURE = (
    "remove the geometrical spreading first, or the contrasts will be too weak and the velocity's trend with depth "
    "will be wrong"
)


def spreading_warnings(traces: Array, time: Array, wavelet: Wavelet, *, has_direct_wave: bool) -> list[str]:
    """A warning if the echoes in the live ``traces`` are faint beside the direct wave, or fade steadily with time."""
    live = np.flatnonzero(traces.any(axis=1))
    # The differences hold the echoes, and little of a line source's slow wake.
    size = np.abs(np.diff(traces[live[:: -(-live.size // _SAMPLE)]].astype(float), 2))
    first, last = wavelet.span(0.1)
    late = time[1:-1] > last + (last - first) / 2
    if late.sum() < 4 * _WINDOWS or late.all():
        return []
    echoes, size = size[:, late], size / (size.max(axis=1, keepdims=True) + 1e-300)
    strongest = float(np.median(size[:, late].max(axis=1)))
    is_clear = np.median(echoes.max(axis=1) - _CLEAR * np.median(echoes, axis=1)) > 0
    if has_direct_wave and is_clear and 1e-5 < strongest < _FAINT:
        return [
            f"the strongest reflection is only {100 * strongest:.2g} % of the direct wave; unless the medium really is "
            f"that uniform, {_CURE}"
        ]
    power = np.array([part.mean() for part in np.array_split(size[:, late] ** 2, _WINDOWS, axis=1)])
    lag = np.log([part.mean() - wavelet.centre for part in np.array_split(time[1:-1][late], _WINDOWS)])
    level = np.log(power + 1e-300) / 2
    slope, intercept = np.polyfit(lag, level, 1)
    if _POWERS[0] < slope < _POWERS[1] and np.std(level - slope * lag - intercept) < _STEADY:
        return [f"the reflections decay steadily, as time to the power {slope:.1f}; {_CURE}"]
    return []
