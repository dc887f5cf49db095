"""The axis of a figure that runs along the line."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.plotting.page import Unit
from pylops_rom.survey import MapLine

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS_AN_INCH = 0.9


@dataclass(frozen=True)
class Along:
    """Distance along a line, in a unit that suits it. Calling the object converts positions to such distances."""

    line: MapLine
    unit: Unit

    @classmethod
    def of(cls, line: MapLine, positions: ArrayLike) -> "Along":
        """The axis for a panel that shows some positions in metres."""
        line = line.over(positions)
        return cls(line, Unit.suiting(line.distance(positions), "m"))

    def __call__(self, positions: ArrayLike) -> Array:
        return self.unit(self.line.distance(positions))

    def label(self, of: str | None = None) -> str:
        """Return the axis label. ``of`` may be ``"Shot"`` or ``"Receiver"``, to say whose position the axis shows."""
        if not self.line.origin:
            return self.unit.label(of or "Position")
        return self.unit.label(f"{of}'s distance" if of else "Distance along the line")

    def name(self, position: float) -> str:
        """One position for a title, in the axis's unit: ``1.25 km (CDP 1100)``."""
        return f"{self.unit(self.line.printed(position)):.7g} {self.unit.name}{self.line.name_numbers(position)}"

    def number(self, axes: "Axes") -> None:
        """Put the line's CDP or station numbers along the top of a panel, if it has any to show."""
        from matplotlib.ticker import MaxNLocator

        if (numbering := self.line.shown_numbering) is None:
            return
        origin, size = self.line.origin or 0.0, self.unit.size
        top = axes.secondary_xaxis(
            "top",
            functions=(
                lambda shown: numbering.number(origin + size * np.asarray(shown)),
                lambda number: self(numbering.position(number)),
            ),
        )
        inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
        top.xaxis.set_major_locator(MaxNLocator(max(round(_NUMBERS_AN_INCH * inches), 3), integer=True))
        top.xaxis.set_major_formatter("{x:.0f}")
        top.tick_params(labelsize=8, pad=1)
        top.set_xlabel(numbering.name[0].upper() + numbering.name[1:], size=8, labelpad=2)
