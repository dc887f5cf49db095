"""What all figures share: the page, units that suit the scale, text, and saving."""

import os
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.io import atomic_output, check_output

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The endings of the files that figures can be saved in.
FIGURE_SUFFIXES = (".png", ".pdf", ".svg")

BLUE, ORANGE, GREY, RED = "#1f6fb2", "#e07b00", "#707070", "#b3261e"
_UNITS = {
    "m": {"km": 1e3, "m": 1.0, "mm": 1e-3, "µm": 1e-6},
    "s": {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9},
    "Hz": {"MHz": 1e6, "kHz": 1e3, "Hz": 1.0},
}
_LINE_INCHES, _LETTERS_AN_INCH = 0.18, 14
# In points. All text is given a size, because importing PyLops with Devito raises Matplotlib's default to 16.
_LABEL_SIZE, _TICK_SIZE, _TITLE_SIZE = 10, 9, 12


@dataclass(frozen=True)
class Unit:
    """A multiple of an SI unit. Calling the object converts SI values to this unit."""

    name: str
    size: float

    @classmethod
    def suiting(cls, values: ArrayLike, base: str) -> "Unit":
        """The largest multiple of ``base`` in which the range of ``values`` is at least 1.2."""
        span = float(np.ptp(values)) or float(np.abs(values).max()) or 1.2
        units = [cls(*unit) for unit in _UNITS[base].items()]
        return next((unit for unit in units if span >= 1.2 * unit.size), units[-1])

    def __call__(self, values: ArrayLike) -> np.ndarray:
        return np.asarray(values) / self.size

    def label(self, quantity: str) -> str:
        """An axis label."""
        return f"{quantity} ({self.name})"


def new_figure(
    width: float, height: float, title: str | None, warnings: Iterable[str] = (), remark: str | None = None
) -> "Figure":
    """Return an empty figure of this size in inches, with a title above, and the warnings or else a remark below."""
    from matplotlib.figure import Figure

    letters = int(_LETTERS_AN_INCH * (width - 0.6))
    texts = [f"Warning: {text}" for text in warnings]
    colour, texts = (RED, texts) if texts or remark is None else ("black", [remark])
    lines = [line for text in texts for line in textwrap.wrap(text, letters, subsequent_indent="    ")]
    below = _LINE_INCHES * (len(lines) + 1) if lines else 0
    figure = Figure(figsize=(width, height + below))
    share = below / (height + below)
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    if title:
        figure.suptitle(plain(title), size=_TITLE_SIZE, fontweight="bold", parse_math=False)
    if lines:
        figure.text(
            0.3 / width, share / 2, "\n".join(map(plain, lines)), va="center", size=9, color=colour, parse_math=False
        )
    return figure


def plain(text: str) -> str:
    """Text that a font can draw. The bytes of a file's name that are not UTF-8 are taken as Latin-1."""
    letters = (chr(ord(one) - 0xDC00) if "\udc80" <= one <= "\udcff" else one for one in text)
    return "".join(one if one.isprintable() or one == "\n" else "?" for one in letters)


def headed(axes: "Axes", title: str, across: str | None = None, up: str | None = None) -> None:
    """Give a panel its title and its axis labels."""
    axes.set_title(plain(title), loc="left", size=_LABEL_SIZE, parse_math=False)
    axes.set(xlabel=across or "", ylabel=up or "")
    size_text(axes)


def size_text(axes: "Axes") -> None:
    """Set the size of the labels and ticks of a panel or a colour bar, whatever Matplotlib's default is."""
    for axis in axes.xaxis, axes.yaxis:
        axis.label.set_fontsize(_LABEL_SIZE)
        axis.get_offset_text().set_fontsize(_TICK_SIZE)
    axes.tick_params(labelsize=_TICK_SIZE)


def save_figure(path: str | os.PathLike[str], figure: "Figure", *, dpi: float = 130) -> None:
    """Save a figure as PNG, PDF or SVG.

    The write is atomic, so it never leaves a partial file.

    Parameters
    ----------
    path
        A ``.png``, ``.pdf`` or ``.svg`` file.
    figure
        Any Matplotlib figure.
    dpi
        The resolution in dots per inch. It applies to the whole of a PNG, and to the raster parts of a PDF or an SVG.

    Raises
    ------
    OutputError
        If the file cannot be written. Any earlier file at that path is unchanged.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> from matplotlib.figure import Figure
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.save_figure(Path(folder, "page.png"), Figure(), dpi=50)
    ...     print(Path(folder, "page.png").read_bytes()[1:4])
    b'PNG'
    """
    check_output(path, FIGURE_SUFFIXES)
    with atomic_output(path) as temporary, temporary.open("wb") as stream:
        figure.savefig(stream, format=Path(path).suffix[1:].lower(), dpi=dpi)


def rows_of(figure: "Figure", *rows: tuple[int, float]) -> "list[list[Axes]]":
    """Add rows of panels to a figure. Each row is given as its number of panels and its relative height."""
    grid = figure.add_gridspec(len(rows), 1, height_ratios=[height for _, height in rows])
    return [list(grid[k].subgridspec(1, count).subplots(squeeze=False)[0]) for k, (count, _) in enumerate(rows)]
