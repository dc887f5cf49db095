"""Single panels, drawn on axes that are given."""

from typing import TYPE_CHECKING, Any

import numpy as np

import pylops_rom as rom
from pylops_rom.arrays import Array
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.page import BLUE, Unit, headed, size_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VELOCITY_COLOURS, VELOCITY_LABEL = "viridis", "Velocity (m/s)"
_MOST_CELLS = 1500  # Along one axis; a page shows no more.


def draw_cells(axes: "Axes", across: Array, down: Array, values: Array, **style: Any) -> Any:
    """Colour ``values[i, j]`` at ``across[i]`` and ``down[j]``, with the second axis pointing down."""
    rows, columns = (slice(None, None, -(-axis.size // _MOST_CELLS)) for axis in (across, down))
    edges = _edges(across[rows]), _edges(down[columns])
    mesh = axes.pcolormesh(*edges, values[rows, columns].swapaxes(0, 1), rasterized=True, **style)
    axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[-1, 0]])
    axes.ticklabel_format(useOffset=False, style="plain")
    # A part far along the line has labels too long for a narrow panel.
    if np.abs(edges[0]).max() > 20 * np.ptp(edges[0]) and axes.get_position().width < 0.5:
        axes.locator_params(axis="x", nbins=3)
    return mesh


def _edges(centres: Array) -> Array:
    if centres.size == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def draw_grid(axes: "Axes", grid: "rom.VelocityModel | rom.Image", values: Array, title: str, **style: Any) -> Any:
    """Draw ``values`` against position and depth, on the axes of a ``grid``."""
    along, down = Along.of(grid.line, grid.x), Unit.suiting(grid.z, "m")
    datum = "" if grid.datum is None else f"\nbelow elevation {grid.datum:.6g} m"
    headed(axes, title, along.label(), down.label("Depth") + datum)
    along.number(axes)
    mesh = draw_cells(axes, along(grid.x), down(grid.z), values, **style)
    if grid.ground is not None:
        x, ground = _to_the_edges(axes, along(grid.x), down(grid.ground))
        axes.fill_between(x, axes.get_ylim()[1], ground, color="white", linewidth=0, zorder=1.5)
        axes.plot(x, ground, color="black", linewidth=0.8, scalex=False, scaley=False)
    return mesh


def _to_the_edges(axes: "Axes", x: Array, values: Array) -> tuple[Array, Array]:
    return np.concatenate([axes.get_xlim()[:1], x, axes.get_xlim()[1:]]), np.pad(values, 1, mode="edge")


def draw_model(axes: "Axes", model: "rom.VelocityModel", title: str, limits: tuple[float, float] | None = None) -> Any:
    """Draw a velocity model. If it has a ``trusted_depth``, what lies below that is shaded."""
    low, high = limits or velocity_limits(model)
    mesh = draw_grid(axes, model, model.velocity, title, cmap=VELOCITY_COLOURS, vmin=low, vmax=high)
    trusted = getattr(model, "trusted_depth", None)
    if trusted is not None:
        x, top = _to_the_edges(axes, Along.of(model.line, model.x)(model.x), Unit.suiting(model.z, "m")(trusted))
        shade = {"facecolor": (1, 1, 1, 0.45), "edgecolor": (1, 1, 1, 0.8), "hatch": "//", "linewidth": 1}
        axes.fill_between(x, top, axes.get_ylim()[0], label="not trusted", **shade)  # type: ignore[arg-type]
        _draw_refractors(axes, model)
        axes.legend(loc="lower right", fontsize=8, facecolor="0.75", framealpha=1)
    return mesh


def _draw_refractors(axes: "Axes", model: "rom.VelocityModel") -> None:
    """Draw the refractors where rays run along them, with dotted lines at two standard deviations."""
    along, down = Along.of(model.line, model.x), Unit.suiting(model.z, "m")
    for number, one in enumerate(getattr(getattr(model, "tomogram", model), "refractors", ())):
        x, z = along(one.x), np.where(one.is_seen, one.z, np.nan)
        axes.plot(x, down(z), color="k", linewidth=1.2, label=None if number else "refractor, ± 2σ")
        for side in -2, 2:
            axes.plot(x, down(z + side * one.uncertainty), color="k", linewidth=0.6, linestyle=":")


def velocity_limits(*models: "rom.VelocityModel") -> tuple[float, float]:
    """Return a colour range for models that ignores a few extreme cells, and is not empty for a constant model."""
    ranges = np.array([np.percentile(model.velocity, [0.2, 99.8]) for model in models])
    low, high = float(ranges.min()), float(ranges.max())
    return (low, high) if high > 1.01 * low else (0.99 * low, 1.01 * high)


def clip_level(values: Array, percentile: float = 98) -> float:
    """Return the amplitude at which to clip a picture: a percentile of the non-zero absolute values."""
    sizes = np.abs(values[values != 0])
    return float(np.percentile(sizes, percentile)) if sizes.size else 1.0


def draw_gather(
    axes: "Axes", x: Array, time: Array, traces: Array, title: str, clip: float, line: "rom.MapLine | None" = None
) -> None:
    """Draw a shot gather, ``(nr, nt)``, at positions ``x`` on a ``line``, from ``-clip`` in blue to ``clip`` in red."""
    along, clock = Along.of(line or rom.MapLine(), x), Unit.suiting(time, "s")
    headed(axes, title, along.label("Receiver"), clock.label("Time"))
    along.number(axes)
    draw_cells(axes, along(x), clock(time), traces, cmap="RdBu_r", vmin=-clip, vmax=clip)


def draw_wavelet(axes: "Axes", wavelet: "rom.Wavelet") -> None:
    """Draw a wavelet, scaled to a peak of one."""
    time = np.linspace(*wavelet.span(0.003), 400)
    clock, values = Unit.suiting(time, "s"), wavelet(time)
    headed(axes, "Wavelet", clock.label("Time"))
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.plot(clock(time), values / np.abs(values).max(), color=BLUE)


def draw_spectra(axes: "Axes", frequency: Array, spectra: dict[str, Array], found: "rom.Assessment | None") -> None:
    """Draw amplitude spectra in decibels below the peak of the first, and shade the usable band if it is known."""
    hertz, peak = Unit.suiting(frequency, "Hz"), next(iter(spectra.values())).max() or 1.0
    headed(axes, "Spectra", hertz.label("Frequency"), "dB")
    if found is not None:
        band = hertz([found.lowest_frequency, found.highest_frequency])
        axes.axvspan(band[0], band[1], color="0.92", label="usable band")
    for label, spectrum in spectra.items():
        axes.plot(hertz(frequency), 20 * np.log10(np.maximum(spectrum / peak, 1e-12)), label=label)
    axes.set(xlim=(0, hertz(frequency).max()), ylim=(np.clip(axes.get_ylim()[0], -80, -20), 4))
    axes.legend(fontsize=8)


def colour_bar(axes: "Axes", mesh: Any, label: str, width: float) -> None:
    """Draw a colour bar beside ``axes``. Its ``width`` is a fraction of theirs."""
    size_text(axes.figure.colorbar(mesh, cax=axes.inset_axes((1 + 0.75 * width, 0, width, 1)), label=label).ax)
