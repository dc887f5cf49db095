"""The panels of a check: where a model is wrong, its image and gathers, and the fit of each trace."""

from typing import TYPE_CHECKING, Literal

import numpy as np

import pylops_rom as rom
from pylops_rom.arrays import Array
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.page import Unit, headed
from pylops_rom.plotting.panels import VELOCITY_LABEL, clip_level, colour_bar, draw_cells, draw_grid, velocity_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PERCENT = 10.0  # Where the colours of an error saturate. It is fixed, so that two checks can be compared.
_NOT_MEASURED = "0.85"
_MOST_SHOTS, _MOST_OFFSETS = 700, 120
_GAP = 2  # Traces between two image gathers.
#: The most image gathers that one panel can show.
MOST_GATHERS = 24


def draw_excess(axes: "Axes", check: "rom.Check") -> None:
    """Draw the error of the background, with a box round each departure."""
    from matplotlib.patches import Rectangle

    grid = rom.Image(np.zeros(check.excess.shape), check.x, check.z, check.verdict.line)
    _draw_error(axes, grid, check.excess, "Error of the background: red is too fast, and grey is not checked")
    along, down = Along.of(grid.line, grid.x), Unit.suiting(grid.z, "m")
    if check.model.ground is not None:
        axes.set_ylabel(down.label("Below the ground"))
    for part in check.departures:
        (left, right), (top, bottom) = along([part.first, part.last]), down([part.top, part.bottom])
        axes.add_patch(Rectangle((left, top), right - left, bottom - top, fill=False, linestyle="--", linewidth=0.9))
        label = {"ha": "center", "va": "center", "bbox": {"facecolor": "white", "alpha": 0.8, "linewidth": 0}}
        axes.text((left + right) / 2, (top + bottom) / 2, f"{100 * part.excess:+.0f} %", size=9, **label)  # type: ignore[arg-type]


def _draw_error(axes: "Axes", grid: "rom.Image", fraction: Array, title: str) -> None:
    axes.set_facecolor(_NOT_MEASURED)
    mesh = draw_grid(axes, grid, 100 * fraction, title, cmap="RdBu_r", vmin=-_PERCENT, vmax=_PERCENT)
    colour_bar(axes, mesh, "Too fast by (%)", 0.02)


def draw_overlay(axes: "Axes", check: "rom.Check") -> None:
    """Draw the velocity in colour over the migrated image in grey."""
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    image, model = check.image, check.model
    assert image is not None
    if model.ground is None and image.datum is not None and image.ground is not None:
        model = model.draped(rom.Topography(image.x, image.datum - image.ground))
    model = model.resampled(image.x, image.z)
    colours = ScalarMappable(Normalize(*velocity_limits(model)), colormaps["turbo"])
    shade = 0.72 - 0.45 * np.clip(image.image / clip_level(image.image, 98), -1, 1)
    tint = 0.35 + 0.65 * colours.to_rgba(model.velocity.ravel())[:, :3].reshape(*shade.shape, 3)
    draw_grid(axes, image, np.clip(tint * shade[..., None], 0, 1), "Velocity over the migrated image")
    colour_bar(axes, colours, VELOCITY_LABEL, 0.02)


def draw_gathers(axes: "Axes", gathers: "rom.ImageGathers", chosen: Array) -> None:
    """Draw the ``chosen`` image gathers side by side, each from its nearest offset on the left to its farthest."""
    data, along, down = gathers.data[chosen], Along.of(gathers.line, gathers.x), Unit.suiting(gathers.z, "m")
    width, far = gathers.offset.size + _GAP, Unit.suiting(gathers.offset, "m")
    traces = np.pad(data, ((0, 0), (0, _GAP), (0, 0)), constant_values=np.nan).reshape(-1, gathers.z.size)
    nearest, farthest = (float(f"{far(one):.2g}") for one in gathers.offset[[0, -1]])
    offsets = f"offsets {nearest:g} to {farthest:g} {far.name}"
    headed(axes, f"Common-image gathers, {offsets}: an event bends down if the model is too fast")
    clip = clip_level(data, 98)
    draw_cells(axes, np.arange(len(traces)), down(gathers.z), traces, cmap="gray_r", vmin=-clip, vmax=clip)
    every = -(-len(data) // 12)
    middles = width * np.arange(len(data)) + (gathers.offset.size - 1) / 2
    decimals = max(0, 1 - int(np.floor(np.log10(np.ptp(along(gathers.x[chosen])) / len(data) * every or 1))))
    axes.set_xticks(middles[::every], [f"{x:.{decimals}f}" for x in along(gathers.x[chosen])[::every]])
    axes.set(xlabel=along.label(), ylabel=down.label("Depth"))


def draw_moveout(axes: "Axes", gathers: "rom.ImageGathers") -> None:
    """Draw the residual moveout, as the error of the velocity above each event that would explain it."""
    grid, usual = rom.Image(gathers.semblance, gathers.x, gathers.z, gathers.line), gathers.usual_moveout
    found = "no event is clear enough" if np.isnan(usual) else f"the median is {100 * usual:+z.0f} %"
    _draw_error(axes, grid, gathers.moveout, f"Residual moveout, as a velocity error above each event: {found}")


def draw_trace_fit(axes: "Axes", check: "rom.Check", what: Literal["misfit", "lag"]) -> None:
    """Draw each trace's misfit or lag by shot and offset. A bad shot is a column, and a bad receiver a diagonal."""
    fit, values = check.traces, getattr(check.traces, what)
    along, far = Along.of(check.verdict.line, fit.source_x), Unit.suiting(fit.offset, "m")
    (shots, shot), (offsets, offset) = _binned(fit.source_x, _MOST_SHOTS), _binned_offsets(fit)
    known, shape = np.isfinite(values), (shots.size, offsets.size)
    cells = np.ravel_multi_index((shot[known], offset[known]), shape)
    counts = np.bincount(cells, minlength=np.prod(shape))
    mean = (np.bincount(cells, values[known], counts.size) / np.where(counts, counts, np.nan)).reshape(shape)
    if what == "misfit":
        title, label, style = "Misfit of each trace", "1 − correlation", {"cmap": "magma_r", "vmin": 0.0, "vmax": 1.0}
    else:
        most = 0.5 / check.frequency  # Beyond half a cycle, the lag of a waveform may have either sign.
        clock = Unit.suiting([most], "s")
        title, label, mean = "Time lag: red is too fast", clock.label("Lag"), clock(mean)
        style = {"cmap": "RdBu_r", "vmin": -most / clock.size, "vmax": most / clock.size}
    headed(axes, title, along.label("Shot"), far.label("Offset"))
    along.number(axes)
    axes.set_facecolor(_NOT_MEASURED)
    colour_bar(axes, draw_cells(axes, along(shots), far(offsets), mean, **style), label, 0.02)


def _binned(values: Array, most: int, step: float | None = None) -> tuple[Array, Array]:
    """Even bins about as wide as the usual step between the values, so that one that is missing leaves a gap."""
    distinct = np.unique(values)
    if distinct.size == 1:
        return distinct, np.zeros(values.size, int)
    usual = step or float(np.median(np.diff(distinct)))
    count = int(np.clip(round(np.ptp(distinct) / usual) + 1, 2, most))
    centres = np.linspace(distinct[0], distinct[-1], count)
    return centres, np.rint((values - centres[0]) / (centres[1] - centres[0])).astype(int)


def _binned_offsets(fit: "rom.TraceFit") -> tuple[Array, Array]:
    steps = np.diff(fit.receiver_x)[np.diff(fit.source_x) == 0]
    return _binned(fit.offset, _MOST_OFFSETS, float(np.median(steps)) if steps.size else None)
