"""The positions of the traces of a model, an image or a section, which has one trace at each position."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.line_facts import stated_line
from pylops_rom.io.formats.line_numbers import numbered
from pylops_rom.io.formats.map_fit import along, check_narrow, describe, fit_line
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.reading import Notes, option
from pylops_rom.survey import MapLine


def trace_positions(table: TraceTable, notes: Notes) -> tuple[Array, MapLine] | None:
    """Each trace's position along the line in metres, and the line. None if the headers do not tell."""
    precision = float(table.metres(None).max())
    if (line := stated_line(table.files[0].facts)) is not None:
        exact = table.headers["position"].astype(float)
        if (np.abs(exact) < 1e12).all():
            east, north = line.to_map(exact)
            # Another program may have moved the traces and kept the text header.
            if np.abs(east + 1j * north - table.points("cdp")).max() <= precision:
                return exact, line
    points = _points(table)
    if points is None:
        return None
    table.check_coordinates("spacing", notes)
    line = fit_line(points, precision=precision)
    check_narrow(line, points, "traces", precision, "spacing")
    x = along(line, points)
    distinct = np.unique(x).size
    if distinct < x.size:
        raise FileFormatError(
            f"the {x.size:,} traces lie at only {distinct:,} positions along the line, so the data are unstacked or "
            "3D, or the coordinates are too coarse; give a file with one trace at each position, or give "
            + option("spacing")
        )
    steps = np.diff(points[np.argsort(x)])
    if np.abs(steps).sum() > 1.5 * np.ptp(x) + precision * x.size:
        raise FileFormatError("the traces zigzag across the line, so this is a 3D survey; extract one straight line")
    if line.angle:
        notes.add(describe(line))
    cdps = table.headers["cdp"]
    # Many programs put a mere trace count in the CDP word.
    return x, line if np.array_equal(cdps, np.arange(x.size) + 1) else numbered(line, "CDP", cdps, x)


def check_not_gathers(table: TraceTable, what: str) -> None:
    """Refuse shot gathers in place of ``what``."""
    sources, receivers = table.points("source"), table.points("receiver")
    offsets = np.abs(receivers - sources)
    shots, stations = np.unique(sources).size, np.unique(receivers).size
    several_offsets = np.ptp(offsets) > 2 * table.metres(None).max() and shots <= len(table) / 2
    if table.files[0].content == "shot gathers" or (sources.any() and stations > 1 and several_offsets):
        raise FileFormatError(f"it holds shot gathers, with offsets up to {offsets.max():.6g} m; give {what}")


def _points(table: TraceTable) -> Array | None:
    """The first of the CDP, midpoint, source and receiver coordinates that change from trace to trace."""
    sources, receivers = table.points("source"), table.points("receiver")
    candidates = [] if table.files[0].seismic_unix else [table.points("cdp")]  # SU has other fields there.
    candidates += [(sources + receivers) / 2] * bool(sources.any() and receivers.any()) + [sources, receivers]
    if len(table) == 1:
        return next((points for points in candidates if points.any()), sources)
    return next((points for points in candidates if (points != points[0]).any()), None)
