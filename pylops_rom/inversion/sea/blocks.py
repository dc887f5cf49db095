"""A marine band's traces as the reduced model needs them: converted to a line source, and scaled to the simulation."""

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.sea.weights import SelectedTraces
from pylops_rom.conditioning.trace_list import cosine_frequencies, filtered
from pylops_rom.conditioning.virtual_array import ESTIMATED_WAVELET, Recording, gains_by_size
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.objectives.waveforms import UnknownSource
from pylops_rom.survey import Wavelet


def unweighted(band: UnknownSource, data: SelectedTraces, earth: Subsurface) -> tuple[Recording, Array, Array]:
    """The band's recording, its traces, and the shaping of its simulation, for the wavelet that suits ``earth``."""
    fit, line, source = band.fit_afresh(earth), data.line, band.source
    observed, above_swell = data.data / band.weighted.spreading, ramp(2 * cosine_frequencies(data.time) / line.fmin - 1)
    clear = filtered(band.predicted(fit), above_swell), filtered(observed, above_swell)
    observed = observed * gains_by_size(*clear, data.traces.geometry)
    lags, reach = source.lags * step_of(data.time), source.pulse.time[-1]
    time = np.arange(lags[0] - reach, lags[-1] + reach, step_of(source.pulse.time))
    top = Wavelet(source.pulse(time[:, None] - lags) @ fit.weights, time), earth.water, line.surface
    recording = Recording(data.traces.geometry, data.time, *top, ESTIMATED_WAVELET, line.fmin)
    return recording, observed, source.convolution(fit.weights)
