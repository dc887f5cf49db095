"""The figure of a survey as it was read."""

from typing import TYPE_CHECKING

import numpy as np

import pylops_rom as rom
from pylops_rom.conditioning.band import ramp
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.page import BLUE, GREY, RED, headed, new_figure, size_text
from pylops_rom.plotting.panels import clip_level, draw_cells, draw_gather, draw_spectra, draw_wavelet
from pylops_rom.survey.geometry import shown_receivers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FAINTEST = -50.0  # Decibels.


def plot_survey(
    gathers: "rom.Gathers", *, assessment: "rom.Assessment | None" = None, title: str | None = None
) -> "Figure":
    """Draw a survey: its stations, the RMS amplitude of every trace, three shots and their spectrum.

    Parameters
    ----------
    gathers
        The survey, or a window of a long one.
    assessment
        From :func:`assess`. With it, the figure also shows the wavelet, the usable band and the warnings.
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
    >>> [axes.get_title("left") for axes in rom.plot_survey(gathers).axes[:2]]
    ['Stations', 'Shot at 0 m, traces balanced']
    """
    figure = new_figure(11, 9, title, assessment.warnings if assessment else ())
    layout = [
        ["stations"] * 3,
        ["first", "middle", "last"],
        ["strength", "spectrum", "wavelet" if assessment else "spectrum"],
    ]
    panels = figure.subplot_mosaic(layout, height_ratios=[1, 4.2, 2.8])  # type: ignore[arg-type]
    _draw_stations(panels["stations"], gathers)
    _draw_strength(panels["strength"], gathers)

    alive = np.flatnonzero(gathers.live.any(axis=1))
    shots = alive[[0, alive.size // 2, -1]] if alive.size else np.zeros(3, int)
    along = Along.of(gathers.line, gathers.extent)
    gap = " " if along.line.shown_numbering is None else "\n"
    for name, shot in zip(layout[1], shots, strict=True):
        spread = shown_receivers(gathers.live[shot]) if alive.size else np.arange(gathers.receiver_x.size)
        traces = _balanced(gathers.data[shot, spread])
        heading = f"Shot at {along.name(gathers.source_x[shot])},{gap}traces balanced"
        draw_gather(
            panels[name], gathers.receiver_x[spread], gathers.time, traces, heading, clip_level(traces), gathers.line
        )

    frequency = np.fft.rfftfreq(gathers.time.size, gathers.interval)
    # The record's cut end would otherwise pass for noise at all frequencies.
    fade = ramp(10 * (gathers.time[-1] - gathers.time) / np.ptp(gathers.time))
    spectrum = np.linalg.norm(np.fft.rfft(gathers.data[shots] * fade), axis=(0, 1))
    shown = frequency <= max(2 * assessment.highest_frequency if assessment else np.inf, frequency[1])
    draw_spectra(panels["spectrum"], frequency[shown], {"these shots": spectrum[shown]}, assessment)
    if assessment is not None:
        draw_wavelet(panels["wavelet"], assessment.source_wavelet or assessment.wavelet)
    return figure


def _balanced(traces: np.ndarray) -> np.ndarray:
    peak = np.abs(traces).max(axis=-1, keepdims=True)
    # Where the wave has not arrived there is only rounding, which is not worth showing.
    return traces / np.maximum(peak, 1e-4 * peak.max() or 1)


def _draw_stations(axes: "Axes", gathers: "rom.Gathers") -> None:
    along = Along.of(gathers.line, gathers.extent)
    headed(axes, "Stations", along.label())
    along.number(axes)
    kinds = (1, "*", gathers.source_x, gathers.live.any(axis=1)), (0, "v", gathers.receiver_x, gathers.live.any(axis=0))
    for level, marker, x, alive in kinds:
        axes.plot(along(x[alive]), np.full(alive.sum(), level), marker, color=BLUE, markersize=5)
        if not alive.all():
            axes.plot(along(x[~alive]), np.full((~alive).sum(), level), "x", color=RED)
            axes.set_title("× dead", loc="right", color=RED, size=10)
    if gathers.topography is not None:
        ground, heights = gathers.topography.within(gathers.extent), axes.twinx()
        heights.plot(along(ground.x), ground.elevation, color=GREY, linewidth=1)
        heights.set_ylabel("Elevation (m)")
        size_text(heights)
    axes.set(ylim=(-0.7, 1.7), yticks=[0, 1], yticklabels=["receivers", "shots"])
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")


def _draw_strength(axes: "Axes", gathers: "rom.Gathers") -> None:
    along = Along.of(gathers.line, gathers.extent)
    energy = np.ma.masked_equal(np.einsum("srt,srt->sr", gathers.data, gathers.data, dtype=float), 0)
    level = 10 * np.ma.log10(energy / (energy.max() if energy.count() else 1))
    headed(axes, "Trace RMS in dB; white if not live", along.label("Receiver"), along.label("Shot"))
    # Traces that the wave has not reached would stretch the scale until all others look alike.
    style = {"cmap": "cividis", "vmin": max(level.min(), _FAINTEST) if level.count() else None}
    mesh = draw_cells(axes, along(gathers.receiver_x), along(gathers.source_x), level.T, **style)
    size_text(axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.04, 1))).ax)
