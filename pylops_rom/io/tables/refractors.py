"""The depths of refractors as a table."""

from collections.abc import Sequence

import numpy as np

from pylops_rom.errors import InputError
from pylops_rom.io.atomic import atomic_output, check_output
from pylops_rom.io.reading import PathLike
from pylops_rom.io.tables.writer import along_the_line, on_the_map
from pylops_rom.survey import MapLine
from pylops_rom.survey.refractor import Refractor

REFRACTOR_SUFFIXES = (".csv",)
_HEADER = "refractor,x,depth,z,depth_uncertainty,velocity_above,velocity_below,seen"


def write_refractors(path: PathLike, refractors: Sequence[Refractor], *, line: MapLine | None = None) -> None:
    """Write the depths of refractors as CSV, atomically.

    Parameters
    ----------
    path
        A ``.csv`` file. It gets a row for each refractor and position, in metres and m/s.
    refractors
        The ``refractors`` of a :class:`Tomogram`.
    line
        The tomogram's line. If it is in map coordinates, each row also gets its distance along the line, its easting
        and northing, and its CDP or station number if the line has such numbers.

    Raises
    ------
    InputError
        If there are no refractors.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> base = rom.Refractor(*np.array([[0.0], [8.0], [9.0], [0.3], [500.0], [2500.0]]), np.array([True]))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_refractors(Path(folder, "base.csv"), [base])
    ...     print(Path(folder, "base.csv").read_text(), end="")
    refractor,x,depth,z,depth_uncertainty,velocity_above,velocity_below,seen
    1,0,8,9,0.3,500,2500,1
    """
    check_output(path, REFRACTOR_SUFFIXES)
    if not len(refractors):
        raise InputError(
            "there is no sharp refractor to write, since the first breaks do not need one; "
            "ask for a layered model with layers= (--layers)"
        )
    rows = [
        (number, *values)
        for number, one in enumerate(refractors, 1)
        for values in zip(
            one.x, one.depth, one.z, one.uncertainty, one.velocity_above, one.velocity_below, one.is_seen, strict=True
        )
    ]
    x = np.concatenate([one.x for one in refractors])
    places = along_the_line(line, x) | on_the_map(line, x) if line is not None and line.origin else {}
    table, forms = (
        np.column_stack([rows, *places.values()]),
        ["%d", "%.10g", *["%.5g"] * 5, "%d", *["%.12g"] * len(places)],
    )
    with atomic_output(path) as temporary:
        np.savetxt(temporary, table, forms, ",", header=",".join([_HEADER, *places]), comments="")
