"""The figures of a check."""

from typing import TYPE_CHECKING

import numpy as np

import pylops_rom as rom
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.evidence import (
    MOST_GATHERS,
    draw_excess,
    draw_gathers,
    draw_moveout,
    draw_overlay,
    draw_trace_fit,
)
from pylops_rom.plotting.page import new_figure, rows_of
from pylops_rom.plotting.panels import VELOCITY_LABEL, clip_level, colour_bar, draw_gather, draw_model
from pylops_rom.plotting.shot_pairs import shot_pairs
from pylops_rom.plotting.ties import draw_ties, tie_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_check(check: "rom.Check", *, title: str | None = None) -> "Figure":
    """Draw the one-page report of :func:`check`.

    The page shows the model, over its migrated image if there is one, and where the model is too fast or too slow.
    Below come any image gathers with their residual moveout, the misfit and the time lag of each trace, the tie at
    each well, and the verdict.

    Parameters
    ----------
    check
        From :func:`check`.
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
    >>> check = rom.check(model=820.0, picks=rom.Picks(source, receiver, np.abs(receiver - source) / 800))
    >>> rom.plot_check(check).axes[2].get_title("left")
    'Time lag: red is too fast'
    """
    gathers, has_misfit = check.gathers if check.gathers and check.gathers.x.size else None, not np.isnan(check.misfit)
    rows = [(1, 3.0), (1, 2.3), *[(1, 3.0), (1, 2.0)] * bool(gathers), *[(1, 2.0)] * (1 + has_misfit), *tie_rows(check)]
    verdict = None if check.verdict.doubtful else f"Verdict: {check.verdict}"
    figure = new_figure(10, sum(height for _, height in rows) + 0.5, title, check.warnings, verdict)
    panels = rows_of(figure, *rows)
    section, error, *others = (row[0] for row in panels)
    shown = draw_section(section, check)
    draw_excess(error, check)
    if gathers:
        count = min(gathers.x.size, MOST_GATHERS)
        draw_gathers(others.pop(0), gathers, ((np.arange(count) + 0.5) * gathers.x.size / count).astype(int))
        draw_moveout(others.pop(0), gathers)
    if has_misfit:
        draw_trace_fit(others.pop(0), check, "misfit")
    draw_trace_fit(others.pop(0), check, "lag")
    draw_ties(panels, section, shown, check.ties, is_check=True)
    return figure


def draw_section(axes: "Axes", check: "rom.Check") -> "rom.VelocityModel | rom.Image":
    """Draw the model, over its image if there is one. Return the model or the image whose grid the axes show."""
    if check.image is not None:
        draw_overlay(axes, check)
        return check.image
    model = check.model
    model = model.resampled(check.x, model.z if model.z[-1] >= check.z[-1] / 2 else check.z)
    colour_bar(axes, draw_model(axes, model, "The model that was checked"), VELOCITY_LABEL, 0.02)
    return model


def plot_shot(check: "rom.Check", position: float, *, title: str | None = None) -> "Figure":
    """Draw one shot as observed and as predicted, and their difference.

    Parameters
    ----------
    check
        The result of :func:`check`, which must have been asked to keep some ``shots``.
    position
        A position along the line in metres. The nearest of the shots that were kept is drawn.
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
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet, time = rom.gaussian_wavelet(0.04, centre=0.2), np.arange(0, 0.9, 0.016)
    >>> gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, time)
    >>> rom.plot_shot(rom.check(gathers, truth, shots=[250.0]), 250.0).axes[0].get_title("left")
    'Observed: shot at 240 m'
    """
    if not (pairs := list(shot_pairs(check))):
        raise rom.InputError("the check holds no predicted shot; ask check to keep some (shots=)")
    pair, line = min(pairs, key=lambda one: abs(one.position - position)), check.verdict.line
    figure, clip = new_figure(10, 4.6, title), clip_level(pair.observed)
    shown = {
        f"Observed: shot at {Along.of(line, pair.x).name(pair.position)}": pair.observed,
        "Predicted": pair.predicted,
        "Difference, at the same scale": pair.observed - pair.predicted,
    }
    for axes, (heading, traces) in zip(rows_of(figure, (3, 1))[0], shown.items(), strict=True):
        draw_gather(axes, pair.x, pair.time, traces, heading, clip, line)
    return figure
