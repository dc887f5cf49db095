"""Reading and writing zero-offset sections."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pylops_rom.arrays import positive
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.atomic import check_output
from pylops_rom.io.formats.archives import is_archive, read_archive, require_arrays, stored_notes, write_archive
from pylops_rom.io.formats.components import seismic_traces
from pylops_rom.io.formats.headers import DEAD, encode_text
from pylops_rom.io.formats.line_facts import line_facts
from pylops_rom.io.formats.profiles import check_not_gathers, trace_positions
from pylops_rom.io.formats.traces import align, retimed, scan
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES, POSITION_LEGEND, position_fields, time_fields, write_segy
from pylops_rom.io.reading import Notes, PathLike, counted, option, reading, single_precision
from pylops_rom.limits import STATION_STEP
from pylops_rom.memory import require_memory
from pylops_rom.survey import MapLine, Section

_CONTENT = "zero-offset section"


def read_section(
    path: PathLike,
    *,
    spacing: float | None = None,
    interval: float | None = None,
    start_time: float | None = None,
    sample_format: str | None = None,
) -> Section:
    """Read a stacked or zero-offset 2D section in time, keeping the order of its traces.

    Parameters
    ----------
    path
        A SEG-Y or Seismic Unix file, or an npz file that holds ``data``, ``time`` and ``x``.
    spacing
        The distance between traces in metres. It overrides the CDP, source or receiver coordinates, and puts the first
        trace at 0.
    interval, start_time
        The sample interval and the time of the first sample, in seconds. They override the file.
    sample_format
        As for :func:`read_gathers`.

    Returns
    -------
    Section
        The section, with data of shape ``(nx, nt)``. Dead traces are set to zero, and so are SEG-Y or Seismic Unix
        traces that hold a NaN.

    References
    ----------
    Barry, K. M., Cavers, D. A. and Kneale, C. W. (1975). Recommended standards for digital tape formats. Geophysics,
    40, 344-352.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/stack.npz", data=np.ones((3, 2)), time=[0.0, 0.004], x=[101, 102, 103])
    ...     section = rom.read_section(f"{folder}/stack.npz", spacing=12.5)
    >>> section.x.tolist()
    [0.0, 12.5, 25.0]
    """
    with reading(path) as notes:
        step = None if spacing is None else positive(option("spacing"), spacing)
        STATION_STEP.check(option("spacing"), step or ())
        if not is_archive(path):
            return _read_segy(path, step, (interval, start_time), sample_format, notes)
        arrays, line, present = read_archive(path, ("data", "time", "x", "notes"))
        require_arrays(arrays, ("data", "time", "x"), present, "a section")
        section = Section(arrays["data"], arrays["time"], arrays["x"].ravel(), line, stored_notes(arrays))
        if step is not None:
            section = replace(section, x=step * np.arange(section.x.size), line=MapLine())
        return replace(section, time=retimed(section.time, interval, start_time))


def write_section(path: PathLike, section: Section, *, description: Iterable[str] = ()) -> None:
    """Write a zero-offset section to a SEG-Y or npz file, atomically.

    Parameters
    ----------
    path
        A ``.sgy`` or ``.segy`` file, which gets the traces in float32, or a ``.npz`` file, which keeps everything
        exactly.
    section
        The section to write, with its map coordinates.
    description
        Paragraphs for the SEG-Y text header.

    Raises
    ------
    InputError
        If SEG-Y cannot hold the time axis or the positions. An npz file always can.
    OutputError
        If the file cannot be written.

    References
    ----------
    Barry, K. M., Cavers, D. A. and Kneale, C. W. (1975). Recommended standards for digital tape formats. Geophysics,
    40, 344-352.

    Examples
    --------
    >>> import tempfile
    >>> import pylops_rom as rom
    >>> section = rom.Section([[0.0, 1.0], [0.5, 0.0]], time=[0.0, 0.004], x=[0.0, 12.5])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_section(f"{folder}/stack.sgy", section)
    ...     copy = rom.read_section(f"{folder}/stack.sgy")
    >>> copy.data.tolist(), copy.x.tolist()
    ([[0.0, 1.0], [0.5, 0.0]], [0.0, 12.5])
    """
    check_output(path, OUTPUT_SUFFIXES)
    if is_archive(path):
        notes = np.array(section.notes, dtype=str)
        write_archive(path, section.line, data=section.data, time=section.time, x=section.x, notes=notes)
        return
    with reading(path) as doubts:
        if not section.x.size:
            raise InputError("the section has no traces")
        write_segy(
            path,
            encode_text(_CONTENT, line_facts(section.line), POSITION_LEGEND, description),
            {**time_fields(section.time), **position_fields(section.x, section.line)},
            (section.x.size, section.time.size),
            single_precision(section.data).__getitem__,
            doubts,
        )


def _read_segy(
    path: PathLike,
    step: float | None,
    timing: tuple[float | None, float | None],
    sample_format: str | None,
    notes: Notes,
) -> Section:
    table = scan([path], sample_format, notes)
    file = table.files[0]
    table = table.select(seismic_traces(table, notes))
    check_not_gathers(table, "a stacked or zero-offset section")
    if file.content not in (None, _CONTENT):
        raise FileFormatError(f"the file holds a {file.content}; give a section in time")
    found = trace_positions(table, notes) if step is None else (step * np.arange(len(table)), MapLine())
    if found is None:
        raise FileFormatError(f"the traces have no coordinates; give {option('spacing')} in metres")
    require_memory(28 * len(table) * file.samples, f"{path}: loading it", "give a part of the section")
    live = table.headers["kind"] != DEAD
    traces = align(table.select(live), *timing, notes)
    data = np.zeros((len(table), traces.time.size), np.float32)
    data[live] = traces.read(np.arange(traces.row.size))
    broken = ~np.isfinite(data).all(axis=1)
    if dead := np.count_nonzero(~broken & ~(data != 0).any(axis=1)):
        notes.add(f"Found {counted(dead, 'dead trace')}.")
    if broken.any():
        data[broken] = 0
        notes.add(f"Masked {counted(broken.sum(), 'trace')} with NaN or infinite samples.", doubt=True)
    return Section(data, traces.time, found[0], found[1], tuple(notes.lines))
