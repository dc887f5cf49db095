"""Writing velocity against two-way time."""

from collections.abc import Iterable

import numpy as np

from pylops_rom.io.atomic import check_output
from pylops_rom.io.formats.archives import is_archive, write_archive
from pylops_rom.io.formats.headers import encode_text
from pylops_rom.io.formats.line_facts import line_facts
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES, POSITION_LEGEND, position_fields, time_fields, write_segy
from pylops_rom.io.models.segy import INTERVAL_IN_TIME, RMS_IN_TIME
from pylops_rom.io.models.text import write_nodes
from pylops_rom.io.reading import PathLike, reading, single_precision
from pylops_rom.io.tables.writer import TEXT_SUFFIXES, is_text
from pylops_rom.survey.two_way_time import TimeVelocity

#: The endings of the files that velocity in time can be written to.
TIME_SUFFIXES = (*OUTPUT_SUFFIXES, *TEXT_SUFFIXES)


def write_time_velocity(path: PathLike, velocity: TimeVelocity, *, description: Iterable[str] = ()) -> None:
    """Write interval or RMS velocity against two-way time, atomically.

    Parameters
    ----------
    path
        A ``.sgy`` or ``.segy`` file gets a trace for each position. A ``.csv``, ``.txt`` or ``.xyz`` table gets the
        columns x, ``twt`` in seconds, and ``vint`` or ``vrms``. An ``.npz`` file gets the arrays ``x``, ``time``, and
        ``vint`` or ``vrms``. :func:`read_model` converts SEG-Y files and tables back to depth.
    velocity
        The velocity from :func:`velocity_in_time`.
    description
        Paragraphs for the SEG-Y text header, or the ``description`` array of an npz file.

    Raises
    ------
    InputError
        If SEG-Y cannot hold the time axis.
    OutputError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import pylops_rom as rom
    >>> stacking = rom.velocity_in_time(rom.read_model("2000:2000@500"), "rms", interval=0.5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_time_velocity(Path(folder, "vrms.csv"), stacking)
    ...     print(Path(folder, "vrms.csv").read_text(), end="")
    x,twt,vrms
    0,0,2000
    0,0.5,2000
    """
    check_output(path, TIME_SUFFIXES)
    values, x, time, line = velocity.velocity, velocity.x, velocity.time, velocity.line
    name, content = ("vrms", RMS_IN_TIME) if velocity.kind == "rms" else ("vint", INTERVAL_IN_TIME)
    if is_text(path):
        write_nodes(path, line, np.repeat(x, time.size), {"twt": np.tile(time, x.size), name: values.ravel()})
    elif is_archive(path):
        text = np.array([description] if isinstance(description, str) else list(description), dtype=str)
        datum = {} if velocity.datum is None else {"datum": velocity.datum}
        write_archive(path, line, x=x, time=time, description=text, **{name: values}, **datum)
    else:
        zero = "the surface" if velocity.datum is None else f"the datum, at elevation {velocity.datum:.6g} m"
        legend = ["Velocity in m/s.", f"Two-way time counts from {zero}.", *POSITION_LEGEND]
        with reading(path) as doubts:
            header = encode_text(content, line_facts(line), legend, description)
            fields = {**time_fields(time), **position_fields(x, line)}
            write_segy(path, header, fields, (x.size, time.size), single_precision(values).__getitem__, doubts)
