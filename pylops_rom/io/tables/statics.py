"""Static corrections as a table by station."""

import csv

import numpy as np

from pylops_rom.io.atomic import atomic_output, check_output
from pylops_rom.io.reading import PathLike
from pylops_rom.io.tables.writer import along_the_line, on_the_map
from pylops_rom.survey.statics import Statics

STATICS_SUFFIXES = (".csv",)


def write_statics(path: PathLike, statics: Statics) -> None:
    """Write static corrections as CSV, atomically.

    Parameters
    ----------
    path
        A ``.csv`` file. It gets a row for each shot and each receiver, with the station's number and map coordinates if
        the line has them. Lengths are in metres, and statics in milliseconds. An unknown residual static is left empty.
    statics
        The statics from :func:`datum_statics`.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[500.0, 500.0]], x=[0.0], z=[0.0, 50.0], datum=310.0, ground=[0.0])
    >>> statics = rom.datum_statics(model, replacement_velocity=2000.0, base_depth=10.0)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_statics(Path(folder, "statics.csv"), statics)
    ...     print(Path(folder, "statics.csv").read_text(), end="")
    kind,x,elevation,depth,base_elevation,datum,replacement_velocity,datum_static_ms,residual_static_ms,total_static_ms
    receiver,0,310,0,300,310,2000,-15,,-15
    """
    check_output(path, STATICS_SUFFIXES)
    x, line = statics.x, statics.line
    lengths = {"elevation": statics.elevation, "depth": statics.depth, "base_elevation": statics.base(x)}
    constants = {"datum": statics.datum, "replacement_velocity": statics.replacement_velocity}
    times = {"datum": statics.datum_static, "residual": statics.residual_static, "total": statics.total}
    columns = along_the_line(line, x) | on_the_map(line, x, "station", "SP", "CDP")
    columns |= {name: values.round(3) for name, values in lengths.items()}
    columns |= {name: np.full(x.size, value) for name, value in constants.items()}
    columns |= {f"{name}_static_ms": (1e3 * values).round(3) for name, values in times.items()}
    with atomic_output(path) as temporary, temporary.open("w", encoding="ascii", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["kind", *columns])
        for is_shot, *row in zip(statics.is_shot, *columns.values(), strict=True):
            table.writerow(["shot" if is_shot else "receiver", *("" if np.isnan(v) else f"{v:z.12g}" for v in row)])
