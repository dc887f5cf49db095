"""Figures of models and images."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

import pylops_rom as rom
from pylops_rom.plotting.page import Unit, headed, new_figure, size_text
from pylops_rom.plotting.panels import VELOCITY_LABEL, clip_level, draw_grid, draw_model, velocity_limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_model(model: "rom.VelocityModel", *, title: str | None = None) -> "Figure":
    """Draw a velocity model, with any warnings.

    Parameters
    ----------
    model
        The model to draw. For an :class:`Inversion`, the part below the trusted depth is shaded.
    title
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to pass to :func:`save_figure`. It is not registered with pyplot, so you need not close it.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 2500.0], [1600.0, 2600.0]], x=[0.0, 500.0], z=[0.0, 200.0])
    >>> [axes.get_ylabel() for axes in rom.plot_model(model, title="Line 7").axes]
    ['Depth (m)', 'Velocity (m/s)']
    """
    figure = new_figure(9, 4.4, title, getattr(model, "warnings", ()))
    axes = figure.subplots()
    size_text(figure.colorbar(draw_model(axes, model, ""), ax=axes, label=VELOCITY_LABEL, pad=0.02).ax)
    return figure


def plot_image(image: "rom.Image", *, title: str | None = None) -> "Figure":
    """Draw an image in grey, clipped at the 99.5th percentile of its absolute values.

    Parameters
    ----------
    image
        The image to draw, at any scale. Positive values are dark.
    title
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to pass to :func:`save_figure`. It is not registered with pyplot, so you need not close it.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> image = rom.Image([[0.0, 1.0], [0.0, -1.0]], x=[0.0, 500.0], z=[0.0, 2000.0])
    >>> [axes.get_ylabel() for axes in rom.plot_image(image).axes]
    ['Depth (km)', 'Relative amplitude']
    """
    figure, clip = new_figure(9, 4.4, title), clip_level(image.image, 99.5)
    axes = figure.subplots()
    mesh = draw_grid(axes, image, image.image / clip, "", cmap="gray_r", vmin=-1, vmax=1)
    size_text(figure.colorbar(mesh, ax=axes, label="Relative amplitude", pad=0.02).ax)
    return figure


def plot_comparison(
    truth: "rom.VelocityModel", models: "Mapping[str, rom.VelocityModel]", *, title: str | None = None
) -> "Figure":
    """Draw a true model beside estimates of it, with a map of the error below each estimate.

    Parameters
    ----------
    truth
        The true model. The estimates are drawn on its grid.
    models
        The estimates by name. Each error map is headed by the relative L2 error over that grid.
    title
        A heading for the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to pass to :func:`save_figure`. It is not registered with pyplot, so you need not close it.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[2000.0, 2000.0], [2000.0, 2000.0]], x=[0.0, 500.0], z=[0.0, 200.0])
    >>> figure = rom.plot_comparison(truth, {"Start": rom.read_model(1900.0)})
    >>> [axes.get_title("left") for axes in figure.axes[:4]]
    ['True model', 'Start', 'Profile at the middle', 'Error 5.0 %']
    """
    if not models:
        raise rom.InputError("there is no model to compare with the truth; give at least one")
    figure, limits = new_figure(4 * (len(models) + 1) + 0.8, 5.4, title), velocity_limits(truth)
    top, bottom = figure.subplots(2, len(models) + 1, squeeze=False)
    colours = draw_model(top[0], truth, "True model", limits)
    sampled = {name: model.sample(truth.x, truth.z) for name, model in models.items()}
    errors = {name: 100 * (velocity / truth.velocity - 1) for name, velocity in sampled.items()}
    clip = max(clip_level(error) for error in errors.values())
    for above, below, name in zip(top[1:], bottom[1:], models, strict=True):
        draw_model(
            above,
            rom.VelocityModel(sampled[name], truth.x, truth.z, truth.line, datum=truth.datum, ground=truth.ground),
            name,
            limits,
        )
        size = np.linalg.norm(sampled[name] - truth.velocity) / np.linalg.norm(truth.velocity)
        signed = draw_grid(
            below, truth, errors[name], f"Error {100 * size:.1f} %", cmap="RdBu_r", vmin=-clip, vmax=clip
        )
        above.set_ylabel("")
        below.set_ylabel("")
    size_text(figure.colorbar(colours, ax=top, label=VELOCITY_LABEL, pad=0.01).ax)
    size_text(figure.colorbar(signed, ax=bottom, label="Error (%)", pad=0.01).ax)

    middle, down = truth.x.size // 2, Unit.suiting(truth.z, "m")
    headed(bottom[0], "Profile at the middle", VELOCITY_LABEL, down.label("Depth"))
    bottom[0].plot(truth.velocity[middle], down(truth.z), color="black", label="True model")
    for name, velocity in sampled.items():
        bottom[0].plot(velocity[middle], down(truth.z), label=name)
    bottom[0].set_ylim(top[0].get_ylim())
    bottom[0].legend(fontsize=8)
    return figure
