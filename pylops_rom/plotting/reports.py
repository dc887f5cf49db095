"""One-page reports on an inversion."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import pylops_rom as rom
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.first_breaks import BREAK_ROWS, draw_breaks
from pylops_rom.plotting.grids import plot_model
from pylops_rom.plotting.page import BLUE, GREY, ORANGE, RED, Unit, headed, new_figure, rows_of
from pylops_rom.plotting.panels import (
    VELOCITY_LABEL,
    clip_level,
    colour_bar,
    draw_gather,
    draw_grid,
    draw_model,
    draw_spectra,
    draw_wavelet,
    velocity_limits,
)
from pylops_rom.plotting.ties import draw_ties, tie_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_inversion(result: "rom.Inversion", *, title: str | None = None) -> "Figure":
    """Draw the one-page report of :func:`invert`.

    The page shows the model, shaded below the trusted depth, and its uncertainty. Below come one shot as observed and
    as predicted, the spectra of the data and of their noise, the wavelet, the misfit of each iteration, the tie at each
    well, and the verdict.

    If the model was found from first breaks, the panels of the waveforms are replaced by the ray coverage, the picked
    and predicted times, and the picks on three shots if there are gathers.

    Parameters
    ----------
    result
        From :func:`invert`.
    title
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to pass to :func:`save_figure`. It is not registered with pyplot, so you need not close it.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> [axes.get_title("left") for axes in rom.plot_inversion(rom.invert(picks=picks)).axes[:3]]
    ['Model: rests on first breaks alone', 'Uncertainty: one standard deviation', 'Ray coverage']
    """
    fit, found = result.fit, result.assessment
    if result.rests_on == "first breaks" or fit is None or found is None:
        return _plot_first_breaks(result, title)
    rows = [(1, 3.6), (1, 2.8), (3, 3.6), (3, 2.3), *tie_rows(result)]
    figure = _page(result, sum(height for _, height in rows) + 0.7, title)
    (model,), (bar,), gathers, (spectra, wavelet, misfit), *ties = rows_of(figure, *rows)
    direct = np.isnan(result.misfit)
    verdict = _explains(result.misfit)
    mesh = draw_model(model, result, "Direct image" if direct else verdict)
    colour_bar(model, mesh, VELOCITY_LABEL, 0.02)
    _draw_uncertainty(bar, result)
    _draw_fit(gathers, fit, result.line, "Constant medium" if direct else _predicted(result))
    draw_spectra(spectra, fit.frequency, {"data": fit.signal, "noise": fit.noise}, found)
    draw_wavelet(wavelet, found.source_wavelet or found.wavelet)
    _draw_sweeps(misfit, result, found.noise_level)
    draw_ties(ties, model, result, result.ties)
    return figure


def _plot_first_breaks(result: "rom.Inversion", title: str | None) -> "Figure":
    if (breaks := result.breaks) is None:
        return plot_model(result, title=title)
    rows = [(1, 3.2), (1, 2.4), *BREAK_ROWS[: 2 + (breaks.shots is not None)], *tie_rows(result)]
    figure = _page(result, sum(height for _, height in rows) + 0.4, title)
    (model,), (bar,), *panels = rows_of(figure, *rows)
    more = "and early arrivals" if any(one.kind == "mended" for one in result.findings) else "alone"
    colour_bar(model, draw_model(model, result, f"Model: rests on first breaks {more}"), VELOCITY_LABEL, 0.02)
    _draw_uncertainty(bar, result)
    draw_breaks(panels[: 2 + (breaks.shots is not None)], result, breaks)
    draw_ties(panels, model, result, result.ties)
    return figure


def _page(result: "rom.Inversion", height: float, title: str | None) -> "Figure":
    verdict = None if result.warnings or result.verdict is None else f"Verdict: {result.verdict}"
    return new_figure(10, height, title, result.warnings, verdict)


def _predicted(result: "rom.Inversion") -> str:
    share = np.nan if result.verdict is None else result.verdict.within_half_cycle
    return "Predicted" + ("" if np.isnan(share) else f": {int(100 * share)} % within half a cycle")


def _draw_uncertainty(axes: "Axes", result: "rom.Inversion") -> None:
    if result.uncertainty.shape != result.velocity.shape:
        axes.set_axis_off()
        return
    style = {"cmap": "magma_r", "vmin": 0, "vmax": clip_level(result.uncertainty, 90)}
    mesh = draw_grid(axes, result, result.uncertainty, "Uncertainty: one standard deviation", **style)
    colour_bar(axes, mesh, "m/s", 0.02)


def plot_fwi(
    result: "rom.FwiResult", *, initial: "rom.VelocityModel | None" = None, title: str | None = None
) -> "Figure":
    """Draw the one-page report of :func:`fwi`.

    The page shows the model, one shot as observed and as predicted, the spectra, the wavelet, the misfit of each
    iteration within its band, the tie at each well, and the warnings. If only the early arrivals were fitted, it also
    shows the ray coverage, the picks, and the picked and predicted times.

    Parameters
    ----------
    result
        From :func:`fwi`.
    initial
        The starting model, on any grid. If you give it, the report also shows that model and the change from it.
    title
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to pass to :func:`save_figure`. It is not registered with pyplot, so you need not close it.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], 40.0 * np.arange(8)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> result = rom.fwi(gathers, 1550.0, wavelet="ricker:10@0.15", iterations=1, frequencies=[10.0])
    >>> [axes.get_title("left") for axes in rom.plot_fwi(result).axes[1:4]]
    ['Observed: shot at 0 m', 'Predicted', 'Difference, at the same scale']
    """
    start, breaks = [] if initial is None else [(2, 2.0)], [] if result.breaks is None else BREAK_ROWS
    rows = [(1, 3.8), *start, (3, 3.6), (3, 2.2), *breaks, *tie_rows(result)]
    figure, fit = new_figure(10, sum(height for _, height in rows) + 1.2, title, result.warnings), result.fit
    panels = rows_of(figure, *rows)
    (model,), *before, gathers, (spectra, wavelet, misfit) = panels[: 3 + len(start)]
    if result.breaks is not None:
        draw_breaks(panels[3 + len(start) :][: len(breaks)], result, result.breaks)
    limits = velocity_limits(result)
    verdict = _explains(result.misfit, "data's" if result.breaks is None else "early arrivals'")
    colour_bar(model, draw_model(model, result, verdict, limits), VELOCITY_LABEL, 0.02)
    if initial is not None:
        hung = initial if initial.ground is not None else initial.draped(result.topography)
        (left, right), velocity = before[0], hung.sample(result.x, result.z)
        draw_model(left, replace(result, velocity=velocity), "Start, in the same colours", limits)
        change = result.velocity - velocity
        clip = clip_level(change, 99.5)
        colour_bar(right, draw_grid(right, result, change, "Change", cmap="RdBu_r", vmin=-clip, vmax=clip), "m/s", 0.04)
    _draw_fit(gathers, fit, result.line, "Predicted")
    draw_spectra(
        spectra, fit.frequency, {"data": fit.signal, "noise" if result.breaks is None else "residual": fit.noise}, None
    )
    draw_wavelet(wavelet, result.source_wavelet or result.wavelet)
    _draw_iterations(misfit, result)
    draw_ties(panels, model, result, result.ties)
    return figure


def _explains(misfit: float, whose: str = "data's") -> str:
    """Return a title with the energy explained, rounded down so that a good fit does not read as a perfect one."""
    return f"Model: explains {np.floor(1000 * max(1 - misfit**2, 0)) / 10:.1f} % of the {whose} energy"


def _draw_iterations(axes: "Axes", result: "rom.FwiResult") -> None:
    bands = np.array([entry.frequency for entry in result.history])
    misfits = np.array([entry.misfit for entry in result.history])
    headed(axes, "Misfit within each band", "Iteration")
    for band in np.unique(bands):
        inside, hertz = np.flatnonzero(bands == band), Unit.suiting(band, "Hz")
        axes.plot(inside + 1, misfits[inside], "o-", markersize=3, label=f"to {hertz(band):.3g} {hertz.name}")
    axes.set(xlim=(0, bands.size + 1), ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.locator_params(axis="x", integer=True)
    if bands.size:
        axes.legend(fontsize=8)


def _draw_fit(panels: "list[Axes]", fit: "rom.DataFit", line: "rom.MapLine", prediction: str) -> None:
    along, clip = Along.of(line, fit.receiver_x), clip_level(fit.observed)
    shown = {
        f"Observed: shot at {along.name(fit.source_x)}": fit.observed,
        prediction: fit.predicted,
        "Difference, at the same scale": fit.observed - fit.predicted,
    }
    for axes, (heading, traces) in zip(panels, shown.items(), strict=True):
        draw_gather(axes, fit.receiver_x, fit.time, traces, heading, clip, line)
    for axes in panels[1:]:
        axes.set_ylabel("")


def _draw_sweeps(axes: "Axes", result: "rom.Inversion", noise: float) -> None:
    misfits = np.array([entry.misfit for entry in result.history])
    methods = np.array([entry.method for entry in result.history])
    headed(axes, "Misfit", "Iteration")
    axes.plot(misfits, color="0.75")
    colours = {"start": GREY, "coefficients": BLUE, "migration": ORANGE}
    for method in dict.fromkeys(methods.tolist()):
        made = np.flatnonzero(methods == method)
        axes.plot(made, misfits[made], "o", color=colours.get(method, RED), markersize=4, label=method)
    axes.axhline(noise, color=GREY, linestyle=":", label="noise")
    axes.set(xlim=(-0.5, max(result.iterations, 1) + 0.5), ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize=8)
