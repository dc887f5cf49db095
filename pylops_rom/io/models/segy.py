"""Values on an (x, z) grid as SEG-Y, which has no field for a depth step."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, step_of
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.headers import DATUM, FOOT, encode_text
from pylops_rom.io.formats.line_facts import line_facts
from pylops_rom.io.formats.profiles import check_not_gathers, trace_positions
from pylops_rom.io.formats.trace_weights import weights_of
from pylops_rom.io.formats.traces import TraceTable, align, scan, stated_interval
from pylops_rom.io.formats.writer import POSITION_LEGEND, USE_NPZ, length_fields, position_fields, write_segy
from pylops_rom.io.models.grid_values import (
    ANISOTROPIC,
    GIVE_KIND,
    GIVE_SPACING,
    THOMSEN,
    GridValues,
    Kind,
    Steps,
    is_in_kilometres,
    kind_in_words,
)
from pylops_rom.io.models.seismic_unix import IN_DEPTH, unix_axes
from pylops_rom.io.reading import Notes, PathLike, single_precision
from pylops_rom.memory import require_memory
from pylops_rom.survey import Image, MapLine, VelocityModel

MODEL, IMAGE, UNCERTAINTY = "velocity model", "depth image", "velocity uncertainty"
INTERVAL_IN_TIME, RMS_IN_TIME = "interval velocity in two-way time", "rms velocity in two-way time"
_IN_TIME: dict[str | None, Kind] = {INTERVAL_IN_TIME: "time", RMS_IN_TIME: "rms"}
_PER_METRE = {"metres": 1.0, "millimetres": 1e3, "micrometres": 1e6}
_HARMLESS = 0.1  # Of a cell.
_DEPTH_FACTS = ("first depth in metres", "depth step in metres", "last depth in metres")
_CELL_SHAPES = (1 / 25, 4)  # The plausible range of the depth step divided by the trace step.


def write_grid(
    path: PathLike, content: str, values: Array, grid: VelocityModel | Image, description: Iterable[str], notes: Notes
) -> None:
    """Write one trace for each ``x``, with the exact depth axis in the text header."""
    x, z, line = grid.x, grid.z, grid.line
    fields, facts, sampling = depth_sampling(z)
    facts, legend = line_facts(line) | facts, [sampling, *POSITION_LEGEND]
    if isinstance(grid, VelocityModel) and grid.thomsen:
        facts[ANISOTROPIC] = 1
        legend.insert(0, "Vertical velocity in m/s. Thomsen's epsilon and delta are in other files.")
    elif content == MODEL:
        legend.insert(0, "Velocity in m/s.")
    fields |= position_fields(x, line)
    if grid.datum is not None and grid.ground is not None:
        facts[DATUM], heights = grid.datum, grid.datum - grid.ground
        legend.append("Depths are below the datum. Elevation of the ground: bytes 41 and 45.")
        fields |= length_fields("elevation_scalar", {"receiver_elevation": heights, "source_elevation": heights})
    single = single_precision(values)
    write_segy(
        path, encode_text(content, facts, legend, description), fields, (x.size, z.size), single.__getitem__, notes
    )
    _doubt_other_readers(z, _exact_step(z), notes)


def depth_sampling(z: Array) -> tuple[dict[str, ArrayLike], dict[str, float], str]:
    """The header fields of even depths, their exact values for the text header, and a line that explains them."""
    interval, unit = _interval_field(step := _exact_step(z))
    facts = dict(zip(_DEPTH_FACTS, (z[0], step, z[-1]), strict=True))
    legend = f"Samples run down in depth. The sample interval is the step in {unit}."
    return {"interval": interval, "delay": _delay_field(z[0])}, facts, legend


def read_grid(
    path: PathLike, contents: tuple[str, ...], steps: Steps, sample_format: str | None, kind: Kind | None, notes: Notes
) -> GridValues:
    """The values of a SEG-Y or Seismic Unix file that holds one of ``contents``."""
    table = scan([path], sample_format, notes)
    file = table.files[0]
    check_not_gathers(table, f"a {contents[0]}")
    if file.content not in (None, *contents):
        raise FileFormatError(f"the file holds a {file.content}; give a {contents[0]}")
    require_memory(28 * file.count * file.samples, f"{path}: loading it", "give a smaller part of it")
    values, kind, (d1, f1, d2, f2) = file.read(table.row), kind or _stated_kind(table), unix_axes(file)
    if (weights := weights_of(table.headers["weight"].astype(int), table.of_file("code"), notes)) is not None:
        values *= weights[:, None]
    unit = 1.0
    if kind == "depth" and d1 and is_in_kilometres(d1, values) and steps[1] is None and MODEL in contents:
        notes.add(f"The steps d1 ({d1:g}) and d2 were read as km; if that is wrong, {GIVE_SPACING}.", doubt=True)
        unit = 1e3
    if d2:
        x, line = unit * f2 + (steps[0] or unit * d2) * np.arange(file.count), MapLine()
    else:
        x, line = _lateral_axis(table, steps[0], steps[1] if kind == "depth" else None, notes)
    order = np.argsort(x)
    if d1:
        z = unit * f1 + (steps[1] or unit * d1) * np.arange(file.samples)
    elif kind == "depth":
        z = _depth_axis(table, x[order], steps[1], notes)
    else:
        z = align(table, steps[1], None, Notes()).time
    place = {"x": x[order], "z": z, "line": line}
    if (datum := file.facts.get(DATUM)) is not None:
        place |= {"datum": datum, "ground": datum - table.metres("receiver_elevation", "elevation_scalar")[order]}
    fields = tuple(THOMSEN) if ANISOTROPIC in file.facts else ()
    return GridValues(values[order], place, kind, file.content is not None, file.feet, fields=fields)


def _stated_kind(table: TraceTable) -> Kind:
    file = table.files[0]
    if file.content is not None or table.headers["kind"][0] == IN_DEPTH:
        return _IN_TIME.get(file.content, "depth")
    step = unix_axes(file)[0]
    in_time = step > 0 and abs(1e6 * step - table.headers["interval"][0]) < 1
    if (said := "unsure" if in_time else kind_in_words(file.text)) == "unsure":
        raise FileFormatError(
            "the headers suggest velocity against time, but do not say whether it is interval or RMS velocity; "
            f"{GIVE_KIND}"
        )
    return said or "depth"


def _doubt_other_readers(z: Array, step: float, notes: Notes) -> None:
    interval, unit = _interval_field(step)
    field, cure = (
        "The sample interval (bytes 3217 and 117)",
        "enter the depth axis in those programs yourself, or write .su, .rsf or .npz",
    )
    if z.size > 1 and unit != "millimetres":
        notes.add(
            f"{field} holds the depth step of {step:g} m as {interval} {unit}, "
            f"because it does not fit in millimetres, the unit that other programs expect; {cure}.",
            doubt=True,
        )
    elif abs(interval / 1e3 - step) * z.size > _HARMLESS * step:
        notes.add(
            f"{field} rounds the depth step of {step:.9g} m to {interval} mm, which other programs will use; {cure}.",
            doubt=True,
        )
    if abs(_delay_field(z[0]) - z[0]) > _HARMLESS * step:
        notes.add(
            f"The delay (byte 109) cannot hold the first depth of {z[0]:g} m exactly, "
            f"so other programs will misread it; {cure}.",
            doubt=True,
        )


def _exact_step(z: Array) -> float:
    """A step from which the axis can be rebuilt, to the last bit if any step can do that."""
    if z.size == 1:
        return 1.0
    step = step_of(z)
    if np.abs(_even(z[0], step, z[-1], z.size) - z).max() > 1e-6 * max(step, np.abs(z).max()):
        raise InputError(
            "SEG-Y needs evenly spaced depths, "
            f"but the steps run from {np.diff(z).min():g} m to {np.diff(z).max():g} m; resample the grid, or {USE_NPZ}"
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
    """The depth step for other programs, and its unit: millimetres by custom, if that suits a 15-bit field."""
    unit = "metres" if step > 32.767 else "micrometres" if step < 0.032767 else "millimetres"
    return int(np.clip(np.rint(step * _PER_METRE[unit]), 1, 32767)), unit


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
            raise FileFormatError(f"the traces have no coordinates; {GIVE_SPACING}")
        return fallback * np.arange(count), MapLine()
    x, line = found
    even = np.linspace(x[0], x[-1], count)
    rounded = count > 1 and np.abs(x - even).max() <= min(1.5 * table.metres(None).max(), 0.1 * abs(step_of(x)))
    return even if rounded and table.files[0].content is None else x, line


def _depth_axis(table: TraceTable, x: Array, step: float | None, notes: Notes) -> Array:
    file, delays = table.files[0], table.delays()
    if np.ptp(delays):
        raise FileFormatError("the traces start at different depths (trace header byte 109); shift them to one datum")
    if all(name in file.facts for name in _DEPTH_FACTS):
        return _own_depth_axis(table, float(delays[0]), step, notes)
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
                f"The sample interval {interval:g} was read as a depth step of {step:g} m, for a trace step of "
                f"{lateral:g} m. If the model is in time, convert it to depth; if the step is wrong, {GIVE_SPACING}.",
                doubt=not np.isclose(step, lateral, rtol=1e-3, atol=0),
            )
            return step
    raise FileFormatError(
        f"the sample interval {interval:g} may mean a depth step of {readings[0]:g} m or of {readings[1]:g} m; "
        f"{GIVE_SPACING}"
    )


def _own_depth_axis(table: TraceTable, delay: float, step: float | None, notes: Notes) -> Array:
    """The depths of a file that this package wrote. If it was cut or resampled since, the trace headers decide."""
    file = table.files[0]
    first, exact, last = (file.facts[name] for name in _DEPTH_FACTS)
    written, unit = _interval_field(exact)
    interval = stated_interval(file, table.headers["interval"], GIVE_SPACING.removeprefix("give "))
    # The fields are rounded, so a step near a multiple of the exact step is taken as that multiple.
    ratio = interval / written
    whole_ratio = np.rint(ratio) if ratio >= 1 else 1 / np.rint(1 / ratio)
    found = (
        exact * whole_ratio
        if abs(whole_ratio * written - interval) <= max(whole_ratio, 1)
        else interval / _PER_METRE[unit]
    )
    if delay != _delay_field(first):
        # Programs that cut a file take the interval for microseconds, and add milliseconds to the delay.
        moved = (delay - _delay_field(first)) * 1e3 / _PER_METRE[unit]
        cut = exact * np.rint(moved / exact)
        first = first + cut if abs(cut - moved) <= 1e3 / _PER_METRE[unit] else first + moved
    z = first + (step or found) * np.arange(file.samples)
    if (interval, delay) != (written, _delay_field(file.facts[_DEPTH_FACTS[0]])):
        notes.add(
            "The traces have been cut or resampled since the file was written; "
            f"they now run from {z[0]:g} to {z[-1]:g} m."
        )
    elif step is None and abs(z[-1] - last) < 1e-3 * exact:
        return _even(first, exact, last, file.samples)
    elif step is None and (z[-1] > last or unit == "metres"):
        notes.add(
            f"The file was written with depths down to {last:g} m, but now has {file.samples} samples with the same "
            f"interval and delay. They were taken to run from {z[0]:g} to {z[-1]:g} m; if that is wrong, "
            f"{GIVE_SPACING}.",
            doubt=True,
        )
    return z
