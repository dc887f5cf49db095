"""Values on an (x, z) grid as SEG-Y, which has no field for a depth step."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.headers import DATUM, FOOT, encode_text, line_facts
from pylops_rom.io.profiles import check_not_gathers, trace_positions
from pylops_rom.io.reading import Notes, PathLike, option, single_precision
from pylops_rom.io.traces import TraceTable, scan, stated_interval
from pylops_rom.io.writer import POSITION_LEGEND, USE_NPZ, length_fields, position_fields, write_segy
from pylops_rom.memory import require_memory
from pylops_rom.survey import Image, MapLine, VelocityModel

GIVE_SPACING = f"give {option('spacing')} in metres: the depth step, or the trace step and the depth step"
_DEPTH_FACTS = ("first depth in metres", "depth step in metres", "last depth in metres")
_CELL_SHAPES = (1 / 25, 4)  # The depth steps that are believed, over the trace step.


def write_grid(
    path: PathLike, content: str, values: Array, grid: VelocityModel | Image, description: Iterable[str]
) -> None:
    """Write one trace for each ``x``, with the exact depth axis in the text header."""
    x, z, line = grid.x, grid.z, grid.line
    step = _exact_step(z)
    interval, unit = _interval_field(step)
    facts = line_facts(line) | dict(zip(_DEPTH_FACTS, (z[0], step, z[-1]), strict=True))
    legend = [f"Samples run down in depth. The sample interval is the step in {unit}.", *POSITION_LEGEND]
    if content == "velocity model":
        legend.insert(0, "Velocity in m/s.")
    fields = {"interval": interval, "delay": _delay_field(z[0]), **position_fields(x, line)}
    if grid.datum is not None and grid.ground is not None:
        facts[DATUM], heights = grid.datum, grid.datum - grid.ground
        legend.append("Depths are below the datum. Elevation of the ground: bytes 41 and 45.")
        fields |= length_fields("elevation_scalar", {"receiver_elevation": heights, "source_elevation": heights})
    single = single_precision(values)
    write_segy(path, encode_text(content, facts, legend, description), fields, (x.size, z.size), single.__getitem__)


def read_grid(
    path: PathLike,
    contents: tuple[str, ...],
    steps: tuple[float | None, float | None],
    sample_format: str | None,
    notes: Notes,
) -> tuple[Array, dict[str, Any], TraceTable]:
    """The values of a grid, where they lie, and its headers, given the user's trace step and depth step."""
    table = scan([path], sample_format, notes)
    file = table.files[0]
    check_not_gathers(table, f"a {contents[0]}")
    if file.content not in (None, *contents):
        raise FileFormatError(f"it holds a {file.content}; give a {contents[0]}")
    require_memory(28 * file.count * file.samples, f"{path}: loading it", "give a smaller part of it")
    x, line = _lateral_axis(table, *steps, notes)
    order = np.argsort(x)
    z = _depth_axis(table, x[order], steps[1], notes)
    place = {"x": x[order], "z": z, "line": line}
    if (datum := file.facts.get(DATUM)) is not None:
        place |= {"datum": datum, "ground": datum - table.metres("receiver_elevation", "elevation_scalar")[order]}
    return file.read(table.row)[order], place, table


def _exact_step(z: Array) -> float:
    """A step from which the axis can be rebuilt, to the last bit if any step can do that."""
    if z.size == 1:
        return 1.0
    step = step_of(z)
    if np.abs(_even(z[0], step, z[-1], z.size) - z).max() > 1e-6 * max(step, np.abs(z).max()):
        raise InputError(
            f"SEG-Y needs evenly spaced depths, and these steps run from {np.diff(z).min():g} m to "
            f"{np.diff(z).max():g} m; resample, or {USE_NPZ}"
        )
    candidates = (
        float(f"{step:.12g}"),
        float(z[1] - z[0]),
        step,
        np.nextafter(step, 0),
        np.nextafter(step, np.inf),
    )
    return float(min(candidates, key=lambda each: np.abs(_even(z[0], each, z[-1], z.size) - z).max()))


def _even(first: float, step: float, last: float, count: int) -> Array:
    return np.append(first + step * np.arange(count - 1), last)


def _interval_field(step: float) -> tuple[int, str]:
    """The step for other programs: in millimetres by custom, and within the 15 bits that they all read."""
    factor, unit = (1, "metres") if step > 32.767 else (1e6, "micrometres") if step < 0.032767 else (1e3, "millimetres")
    return int(np.clip(np.rint(step * factor), 1, 32767)), unit


def _delay_field(first: float) -> int:
    return int(np.clip(np.rint(first), -32767, 32767))


def _lateral_axis(table: TraceTable, step: float | None, fallback: float | None, notes: Notes) -> tuple[Array, MapLine]:
    count = len(table)
    if step is not None:
        try:
            x, line = trace_positions(table, Notes()) or (np.zeros(1), MapLine())
        except FileFormatError:  # The spacing is the cure for coordinates that cannot be used.
            x, line = np.zeros(1), MapLine()
        return x[0] + (step if x[-1] >= x[0] else -step) * np.arange(count), line
    found = trace_positions(table, notes)
    if found is None:
        if fallback is None:
            raise FileFormatError(f"its traces have no coordinates; {GIVE_SPACING}")
        return fallback * np.arange(count), MapLine()
    x, line = found
    even = np.linspace(x[0], x[-1], count)
    rounded = count > 1 and np.abs(x - even).max() <= min(1.5 * table.metres(None).max(), 0.1 * abs(step_of(x)))
    return even if rounded and table.files[0].content is None else x, line


def _depth_axis(table: TraceTable, x: Array, step: float | None, notes: Notes) -> Array:
    file, delays = table.files[0], table.delays()
    if np.ptp(delays):
        raise FileFormatError("its traces start at different depths (trace header byte 109); give them one datum")
    if all(name in file.facts for name in _DEPTH_FACTS):
        first, exact, last = (file.facts[name] for name in _DEPTH_FACTS)
        # Another program may have cut or resampled the traces and kept the text header.
        unchanged = (file.interval, delays[0]) == (_interval_field(exact)[0], _delay_field(first))
        if unchanged and step is not None:
            return first + step * np.arange(file.samples)
        if unchanged:
            whole = abs(first + exact * (file.samples - 1) - last) < 1e-3 * exact
            return _even(first, exact, last, file.samples) if whole else first + exact * np.arange(file.samples)
    length = FOOT if file.feet else 1.0
    if delays[0]:
        notes.add(f"The recording delay was read as a first depth of {delays[0] * length:g} m.", doubt=True)
    return delays[0] * length + (step or _guessed_step(table, x, length, notes)) * np.arange(file.samples)


def _guessed_step(table: TraceTable, x: Array, length: float, notes: Notes) -> float:
    """The depth step of another program's file, whose interval is in metres or in thousandths of them."""
    interval = stated_interval(table.files[0], table.headers["interval"], GIVE_SPACING.removeprefix("give "))
    readings = interval * length / 1000, interval * length
    lateral = float(np.median(np.diff(x))) if x.size > 1 else np.nan
    for step in readings:
        if _CELL_SHAPES[0] <= step / lateral <= _CELL_SHAPES[1]:
            notes.add(
                f"The sample interval {interval:g} was read as a depth step of {step:g} m, beside a trace "
                f"step of {lateral:g} m; convert a model in time to depth, and if the step is wrong, "
                f"{GIVE_SPACING}.",
                doubt=not np.isclose(step, lateral, rtol=1e-3, atol=0),
            )
            return step
    raise FileFormatError(
        f"its sample interval {interval:g} may be a depth step of {readings[0]:g} m or of "
        f"{readings[1]:g} m; {GIVE_SPACING}"
    )
