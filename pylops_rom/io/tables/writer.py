"""Writing columns of numbers as text."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.reading import PathLike
from pylops_rom.survey import MapLine

#: The endings of the text files that are written. Commas separate the columns of the first, and spaces the others'.
TEXT_SUFFIXES = (".csv", ".txt", ".xyz")


def is_text(path: PathLike) -> bool:
    """Whether an output is a text table."""
    return Path(path).suffix.lower() in TEXT_SUFFIXES


def write_table(path: PathLike, columns: Mapping[str, Array], comments: Iterable[str] = ()) -> None:
    """Write named columns, atomically. Outside CSV the names are a comment, so that any program can skip them."""
    is_csv = Path(path).suffix.lower() == ".csv"
    mark = "," if is_csv else " "
    head = [*(f"# {line}" for line in comments), "# " * (not is_csv) + mark.join(columns)]
    with (
        atomic_output(path) as temporary,
        temporary.open("w", encoding="utf-8", errors="replace", newline="\n") as file,
    ):
        file.write("\n".join([*head, ""]))
        np.savetxt(file, np.column_stack(list(columns.values())) + 0.0, "%.12g", mark)


def along_the_line(line: MapLine, x: Array) -> dict[str, Array]:
    """The column for positions along a line: ``distance`` if the line is in map coordinates, and otherwise ``x``."""
    return {"distance": line.distance(x).round(3)} if line.origin else {"x": x}


def on_the_map(line: MapLine, x: Array, *numbered: str) -> dict[str, Array]:
    """Columns of map coordinates, if the line has them, and of the first numbering in ``numbered`` that it has."""
    columns = {}
    if line.origin or line != MapLine():
        columns["easting"], columns["northing"] = (values.round(3) for values in line.to_map(x))
    if (numbering := line.numbering(*numbered)) is not None:
        columns[numbering.name.lower()] = numbering.number(x).round(2)
    return columns


def to_digits(values: Array, digits: int = 7) -> Array:
    """The values, rounded so that the largest has ``digits`` significant digits."""
    largest = np.nanmax(np.abs(values), initial=0)
    return np.round(values, digits - 1 - int(np.floor(np.log10(largest)))) if largest else values
