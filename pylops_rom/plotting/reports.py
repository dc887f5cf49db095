"""One-page reports on an inversion."""

from typing import TYPE_CHECKING

import numpy as np

import pylops_rom as rom
from pylops_rom.plotting.page import BLUE, GREY, ORANGE, Unit, headed, new_figure
from pylops_rom.plotting.panels import VELOCITY_LABEL, clip_level, draw_gather, draw_model, draw_spectra, draw_wavelet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_inversion(result: "rom.Inversion", *, title: str | None = None) -> "Figure":
    """Draw the one-page report of :func:`invert`.

    It shows the model with its untrusted part shaded, one shot as observed and as predicted, the spectra of
    the data and of their noise, the wavelet, the misfit of each sweep, and the warnings.
    """
    figure, fit, found = new_figure(10, 11, title, result.warnings), result.fit, result.assessment
    (model,), gathers, (spectra, wavelet, misfit) = _rows(figure, (1, 4.2), (3, 3.8), (3, 2.4))
    direct = np.isnan(result.misfit)
    verdict = f"Model: explains {100 * max(result.explained, 0):.1f} % of the data's energy"
    mesh = draw_model(model, result, "Direct image" if direct else verdict)
    figure.colorbar(mesh, cax=model.inset_axes((1.015, 0, 0.02, 1)), label=VELOCITY_LABEL)
    _draw_fit(gathers, fit, "Constant medium" if direct else "Predicted")
    draw_spectra(spectra, fit.frequency, {"data": fit.signal, "noise": fit.noise}, found)
    draw_wavelet(wavelet, found.wavelet)
    _draw_sweeps(misfit, result)
    return figure


def _rows(figure: "Figure", *rows: tuple[int, float]) -> "list[list[Axes]]":
    """Rows of panels, each given by how many it has and how high it is."""
    grid = figure.add_gridspec(len(rows), 1, height_ratios=[height for _, height in rows])
    return [list(grid[k].subgridspec(1, count).subplots(squeeze=False)[0]) for k, (count, _) in enumerate(rows)]


def _draw_fit(panels: "list[Axes]", fit: "rom.DataFit", prediction: str) -> None:
    along, clip = Unit.suiting(fit.receiver_x, "m"), clip_level(fit.observed)
    shown = {
        f"Observed: shot at {along(fit.source_x):.6g} {along.name}": fit.observed,
        prediction: fit.predicted,
        "Difference, at the same scale": fit.observed - fit.predicted,
    }
    for axes, (heading, traces) in zip(panels, shown.items(), strict=True):
        draw_gather(axes, fit.receiver_x, fit.time, traces, heading, clip)
    for axes in panels[1:]:
        axes.set_ylabel("")


def _draw_sweeps(axes: "Axes", result: "rom.Inversion") -> None:
    misfits = np.array([sweep.misfit for sweep in result.history])
    methods = np.array([sweep.method for sweep in result.history])
    headed(axes, "Misfit", "Sweep")
    axes.plot(misfits, color="0.75")
    for method, colour in {"start": GREY, "coefficients": BLUE, "migration": ORANGE}.items():
        if (made := np.flatnonzero(methods == method)).size:
            axes.plot(made, misfits[made], "o", color=colour, markersize=4, label=method)
    axes.axhline(result.assessment.noise_level, color=GREY, linestyle=":", label="noise")
    axes.set(xlim=(-0.5, max(result.sweeps, 1) + 0.5), ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize=8)
