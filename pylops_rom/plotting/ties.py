"""Panels that compare wells with a model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import pylops_rom as rom
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.page import BLUE, RED, Unit, headed
from pylops_rom.plotting.panels import VELOCITY_LABEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ACROSS, _HEIGHT = 3, 3.0  # Panels in a row, and inches.


def tie_rows(judged: "rom.Inversion | rom.Check") -> list[tuple[int, float]]:
    """Return the rows of panels that the well ties of a result need, as :func:`rows_of` takes them."""
    return [(_ACROSS, _HEIGHT)] * -(-len(judged.ties) // _ACROSS)


def draw_ties(
    rows: "list[list[Axes]]",
    section: "Axes",
    grid: "rom.VelocityModel | rom.Image",
    ties: "Sequence[rom.Tie]",
    *,
    is_check: bool = False,
) -> None:
    """Draw each tie in the last ``rows``, and the wells' tracks on the panel ``section``, which shows ``grid``."""
    panels = [axes for row in rows[len(rows) + len(ties) // -_ACROSS :] for axes in row]
    along, down = Along.of(grid.line, grid.x), Unit.suiting(grid.z, "m")
    for axes in panels[len(ties) :]:
        axes.set_axis_off()
    for axes, tie in zip(panels, ties, strict=False):
        colour, x, z = "black" if tie.is_used else RED, np.repeat(tie.x, 3), _steps(tie)
        track = down(z if grid.ground is None else z + np.interp(x, grid.x, grid.ground))
        section.plot(along(x), track, color=colour, linewidth=1.2, scalex=False, scaley=False)
        log, model, error = (np.repeat(values, 3) for values in (tie.log, tie.model, tie.uncertainty))
        fit = f"model {100 * tie.mean:+.1f} %, {100 * tie.rms:.1f} % RMS"
        heading = f"{tie.name}{'' if tie.is_used else ': missed' if is_check else ': left out'}\n{fit}"
        headed(axes, heading, VELOCITY_LABEL, down.label("Depth" if grid.ground is None else "Below the ground"))
        axes.fill_betweenx(down(z), model - 2 * error, model + 2 * error, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(model, down(z), color=BLUE, label="model" if is_check else "model, ± 2σ")
        axes.plot(log, down(z), color=colour, linewidth=1, label="well, upscaled")
        axes.invert_yaxis()
        axes.legend(fontsize=8, loc="upper right")


def _steps(tie: "rom.Tie") -> np.ndarray:
    """Three depths for each interval: its top, its bottom, and that again or NaN before a gap."""
    is_joined = np.append(tie.top[1:] == tie.bottom[:-1], False)
    return np.column_stack([tie.top, tie.bottom, np.where(is_joined, tie.bottom, np.nan)]).ravel()
