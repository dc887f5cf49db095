"""Figures of first breaks."""

from typing import TYPE_CHECKING

import numpy as np

import pylops_rom as rom
from pylops_rom.arrays import Array, whole_number
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.page import BLUE, GREY, RED, Unit, headed, new_figure
from pylops_rom.plotting.panels import colour_bar, draw_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The panels of :func:`draw_breaks`: how many in each row, and its height in inches.
BREAK_ROWS = [(1, 2.2), (2, 2.6), (3, 3.4)]
_MOST_CURVES = 8  # Shots whose times are drawn against position; more would hide each other.


def plot_picks(
    gathers: "rom.GatherSource", picks: "rom.Picks", *, shots: int = 6, title: str | None = None
) -> "Figure":
    """Draw first breaks on shot gathers.

    Parameters
    ----------
    gathers
        The line that was picked, as :class:`Gathers` or :class:`GatherFiles`. Each trace is scaled by its first
        arrival, and later arrivals are clipped.
    picks
        The first breaks. They are drawn at their times on the record, with error bars of one standard deviation.
    shots
        How many shots to draw, evenly chosen along the line.
    title
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to pass to :func:`save_figure`. It is not registered with pyplot, so you need not close it.

    Raises
    ------
    InputError
        If the picks are not at the gathers' stations.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], 20.0 * np.arange(1, 13)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> picks = rom.Picks(np.zeros(12), gathers.receiver_x, gathers.receiver_x / 1500, delay=0.07)
    >>> [axes.get_title("left") for axes in rom.plot_picks(gathers, picks).axes]
    ['Shot at 0 m']
    """
    from pylops_rom.conditioning.first_breaks.shots import shots_for

    sample = shots_for(gathers, picks, whole_number("shots", shots, minimum=1))
    rows, columns = -(-sample.source_x.size // 2), min(sample.source_x.size, 2)
    figure = new_figure(13, 0.5 + 3.6 * rows, title)
    for shot in range(sample.source_x.size):
        draw_picked_shot(figure.add_subplot(rows, columns, shot + 1), sample, shot, picks)
    return figure


def draw_breaks(panels: "list[list[Axes]]", model: "rom.VelocityModel", fit: "rom.BreakFit") -> None:
    """Draw a model's ray coverage, the picked and predicted times, and the picks on any shots that were kept."""
    from matplotlib.colors import LogNorm

    (rays,), (curves, errors) = panels[:2]
    most = float(np.percentile(fit.coverage[fit.coverage > 0], 99.5))
    lit = np.ma.masked_less(fit.coverage, most / 1000)
    mesh = draw_grid(rays, model, lit, "Ray coverage", cmap="magma_r", norm=LogNorm(most / 1000, most))
    colour_bar(rays, mesh, "Ray length (m/m²)", 0.02)
    _draw_curves(curves, fit)
    _draw_errors(errors, fit)
    for shot, axes in enumerate(panels[2] if fit.shots is not None else ()):
        if fit.shots is not None and shot < fit.shots.source_x.size:
            draw_picked_shot(axes, fit.shots, shot, fit.picks, fit.predicted)
        else:
            axes.set_visible(False)


def draw_picked_shot(
    axes: "Axes", shots: "rom.Gathers", shot: int, picks: "rom.Picks", predicted: Array | None = None
) -> None:
    """Draw one shot as wiggles, with its picks and any predicted times."""
    from pylops_rom.conditioning.first_breaks.onsets import PERIOD

    live, step = shots.live[shot], picks.spacing
    own = np.flatnonzero(np.abs(picks.source_x - shots.source_x[shot]) < 0.3 * step)
    own = own[np.argsort(picks.receiver_x[own])]
    x, breaks = shots.receiver_x[live], (picks.time + picks.delay)[own]
    along, clock = Along.of(shots.line, shots.receiver_x), Unit.suiting(shots.time, "s")
    headed(axes, f"Shot at {along.name(shots.source_x[shot])}", along.label("Receiver"), clock.label("Time"))
    along.number(axes)
    period, expected = PERIOD * shots.interval, np.interp(x, picks.receiver_x[own], breaks)
    for position, trace, arrival in zip(x, shots.data[shot, live], expected, strict=True):
        early = shots.time <= max(arrival, shots.time[0]) + 0.75 * period
        trace = trace - np.median(trace[early])
        wiggle = along(position + 0.7 * step * np.clip(trace / (np.abs(trace[early]).max() or 1), -1, 1))
        axes.plot(wiggle, clock(shots.time), color="0.25", linewidth=0.4)
        axes.fill_betweenx(clock(shots.time), along(position), np.maximum(wiggle, along(position)), color="0.7", lw=0)
    style = {"fmt": "_", "color": RED, "markersize": 5, "elinewidth": 0.8, "label": "picked"}
    axes.errorbar(along(picks.receiver_x[own]), clock(breaks), clock(picks.uncertainty[own]), **style)  # type: ignore[arg-type]
    if predicted is not None:
        times = clock((predicted + picks.delay)[own])
        axes.plot(along(picks.receiver_x[own]), times, ".", color=BLUE, markersize=2, label="predicted")
    last = min(breaks.max() + 2 * period, shots.time[-1])
    axes.set(xlim=along([x[0] - step, x[-1] + step]), ylim=clock([last, max(breaks.min() - period, shots.time[0])]))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=4)
    axes.legend(fontsize=8, loc="lower center")


def _draw_curves(axes: "Axes", fit: "rom.BreakFit") -> None:
    picks, shot = fit.picks, fit.picks.shot
    along, clock = Along.of(picks.line, picks.receiver_x), Unit.suiting(picks.time, "s")
    headed(axes, "Picked (dots) and predicted (lines)", along.label("Receiver"), clock.label("Traveltime"))
    along.number(axes)
    for colour, number in enumerate(np.unique(np.linspace(0, shot.max(), _MOST_CURVES).round())):
        own = np.flatnonzero(shot == number)
        own = own[np.argsort(picks.receiver_x[own])]
        axes.plot(along(picks.receiver_x[own]), clock(picks.time[own]), ".", color=f"C{colour}", markersize=3)
        axes.plot(along(picks.receiver_x[own]), clock(fit.predicted[own]), color=f"C{colour}", linewidth=0.7)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(axis="x", nbins=5)


def _draw_errors(axes: "Axes", fit: "rom.BreakFit") -> None:
    error, along = fit.picks.time - fit.predicted, Unit.suiting(fit.picks.offset, "m")
    clock = Unit.suiting(np.append(error, fit.picks.uncertainty), "s") if fit.misfit < 1e-5 else Unit("ms", 1e-3)
    heading = f"Picked minus predicted: {clock(fit.misfit):.2g} {clock.name} RMS"
    headed(axes, heading, along.label("Offset"), clock.label("Time"))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(along(fit.picks.offset), clock(error), ".", color=BLUE, markersize=2, rasterized=True)
