"""Reverse-time migration of a marine line, with the weights and the physics of its inversion."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.conditioning.tile_runs import merged_findings
from pylops_rom.conditioning.tiles import Seams, Span, axis_over
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks
from pylops_rom.inversion.sea.evidence import first_assessment
from pylops_rom.inversion.sea.schedule import shots_for
from pylops_rom.inversion.tiling import Line
from pylops_rom.io.checkpoint import NO_CHECKPOINT
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.survey import GatherSource, Image

_SMOOTHING = 0.5  # In wavelengths in water, at the frequency that counts most.
_WIDEST = 1.5  # The longest offset, in depths of the model. Longer offsets show velocity, not reflectors.
_SHOTS = 2.5  # Times as many shots as an inversion uses, whose iterations cancel the artefacts of sparse shots.
_SMALL = 1e-4  # A change of log velocity that moves no reflector.


class MarineImage(NamedTuple):
    """The image of a marine line, with the notes and warnings that arose in making it."""

    image: Image
    findings: Sequence[Finding]


def image_at_sea(
    source: GatherSource,
    options: Options,
    highest: float | None,
    smoothing: float | None,
    executor: Executor | None,
    progress: Progress | None,
) -> MarineImage | None:
    """The image of a line in the background ``options.initial``, or None if the line is not marine."""
    running = Running.of(NO_CHECKPOINT, executor, progress)
    if (tiles := Line(source, LineBreaks(source, None), options, running).at_sea(highest)) is None:
        return None
    pieces, findings = tiles.run(partial(_migrated, highest, smoothing), running)
    if len(tiles.spans) == 1:
        return pieces[0][0]
    findings += merged_findings([(part.findings, span) for part, span in pieces], ())
    return MarineImage(_stitched([part.image for part, _ in pieces], [span for _, span in pieces]), findings)


def _stitched(images: list[Image], spans: list[Span]) -> Image:
    """Join the images of the tiles. Each has its own scale, which is matched to its neighbour's where they overlap."""
    x = axis_over((spans[0][0], spans[-1][1]), min(step_of(one.x) for one in images))
    z = axis_over((0, max(one.z[-1] for one in images)), min(step_of(one.z) for one in images))
    scales = [1.0]
    for (before, after), ((_, last), (first, _)) in zip(pairwise(images), pairwise(spans), strict=True):
        sizes = [np.linalg.norm(one.image[(one.x >= first) & (one.x <= last)]) for one in (before, after)]
        scales.append(scales[-1] * (float(sizes[0] / sizes[1]) if all(sizes) else 1.0))
    # Below its own last row a tile shows nothing.
    grids = [
        (scale * np.pad(one.image, ((0, 0), (0, 1))), one.x, np.append(one.z, one.z[-1] + step_of(one.z)))
        for scale, one in zip(scales, images, strict=True)
    ]
    return Image(Seams(spans, x).on_grid(grids, z), x, z, images[0].line, method="rtm")


def _migrated(
    highest: float | None, smoothing: float | None, survey: ConditionedSurvey, running: Running
) -> MarineImage:
    """The image of one tile: the direction of steepest descent in log velocity, from the smoothed rock.

    The sea floor stays sharp, so that its echo and the water's multiples are predicted, and not imaged.
    """
    marine = survey.marine
    assert marine is not None
    line, sea, grid = marine.line, marine.sea, marine.sea.grid
    fmax = min(highest or line.fmax, line.fmax)
    if fmax < 1.5 * line.fmin:
        raise InputError(
            f"the signal starts at {line.fmin:.3g} Hz, which leaves too narrow a band below the highest frequency of "
            f"{fmax:g} Hz; imaging needs frequencies up to at least {1.5 * line.fmin:.3g} Hz"
        )
    reach = float(line.traces.offset.min() + _WIDEST * grid.z[-1])
    band = marine.band(Selection(fmax, shots_for(line, fmax, 0, _SHOTS), reach))
    width = _SMOOTHING * sea.water / band.frequency if smoothing is None else smoothing
    cells = width / step_of(grid.x), width / np.exp(sea.rock).mean() / grid.step
    smooth = replace(sea, rock=np.log(gaussian_filter(np.exp(sea.rock), cells, mode="nearest")))
    # The wavelet is estimated in the unsmoothed model, because that one holds the reflectors.
    weights = band.fit(sea).weights
    marine.work.progress = running.progress
    descent = -smooth.slopes(band.term(weights).gradient(smooth)[1]).rock
    marine.work.progress = None
    # In one-way time a reflection has twice its frequency. Longer wavelengths come from waves that graze the rock.
    frequency = np.arange(grid.layers) / (4 * grid.layers * grid.step)
    change = idct(dct(descent) * ramp(frequency / line.fmin)) * ramp(grid.time * fmax)
    change *= _SMALL / (np.abs(change).max() or 1)
    before, after = (one.down_to(line.options.depth) for one in (smooth, replace(smooth, rock=smooth.rock + change)))
    image = np.log(after.velocity / before.velocity) / _SMALL
    return MarineImage(Image(image, before.x, before.z, line.map_line, method="rtm"), first_assessment(marine).findings)
