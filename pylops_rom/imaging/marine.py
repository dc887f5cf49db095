"""Reverse-time migration of a marine line, with the weights and the physics of its inversion."""

from dataclasses import replace

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.errors import InputError
from pylops_rom.marine.calibration import Calibration
from pylops_rom.marine.schedule import shots_for
from pylops_rom.marine.weights import Selection
from pylops_rom.modelling.parallel import Progress
from pylops_rom.survey import Image

_SMOOTHING = 0.5  # Of the wavelength in water, at the frequency that counts most.
_WIDEST = 1.5  # Offset over the depth of the model. Longer ones show velocity, not reflectors.
_SHOTS = 2.5  # Times those of an inversion, which has iterations to cancel what sparse shots leave.
_SMALL = 1e-4  # A change of log velocity that moves no reflector.


def marine_image(
    marine: Calibration, highest: float | None, smoothing: float | None, progress: Progress | None
) -> Image:
    """The change of log velocity that the data ask of the smoothed rock.

    The sea floor stays sharp, so that its echo and the water's multiples are predicted, and not imaged.
    """
    line, sea, grid = marine.line, marine.sea, marine.sea.grid
    top = min(highest or line.top, line.top)
    if top < 1.5 * line.low:
        raise InputError(f"the signal starts at {line.low:.3g} Hz, too near the highest frequency of {top:g} Hz")
    reach = float(line.traces.offset.min() + _WIDEST * grid.z[-1])
    stage = marine.stage(Selection(top, shots_for(line, top, 0, _SHOTS), reach))
    width = _SMOOTHING * sea.water / stage.frequency if smoothing is None else smoothing
    cells = width / step_of(grid.x), width / np.exp(sea.rock).mean() / grid.step
    smooth = replace(sea, rock=np.log(gaussian_filter(np.exp(sea.rock), cells, mode="nearest")))
    # The wavelet is best seen against the model that holds the reflectors.
    weights = stage.fit(sea).weights
    descent = -smooth.slopes(stage.gradient(smooth, weights, progress)[1]).rock
    # In one-way time a reflection has twice its frequency. What is longer comes from waves that graze the rock.
    frequency = np.arange(grid.layers) / (4 * grid.layers * grid.step)
    change = idct(dct(descent) * ramp(frequency / line.low)) * ramp(grid.time * top)
    change *= _SMALL / (np.abs(change).max() or 1)
    before, after = (one.down_to(line.options.depth) for one in (smooth, replace(smooth, rock=smooth.rock + change)))
    image = np.log(after.velocity / before.velocity) / _SMALL
    return Image(image, before.x, before.z, line.map_line, method="rtm")
