"""Working out the map coordinates of each trace's source and receiver from the trace headers."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats import samples
from pylops_rom.io.formats.columns import distinct
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.formats.map_fit import fit_line
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.reading import Notes, counted, option

_WORDS = ("source_x", "source_y", "receiver_x", "receiver_y")
_AGREE, _MOST = 0.06, 0.8  # The relative error allowed in an offset, and the fraction of traces that must agree.
_OFF_THE_LINE = 5.0  # Steps between receivers.


def without_depth_as_y(table: TraceTable, notes: Notes) -> TraceTable:
    """Correct the headers of programs such as DENISE, which write a depth both as Y and as a positive elevation."""
    pairs = ("receiver_y", "receiver_elevation"), ("source_y", "source_depth")
    if table.headers["receiver_y"].min() <= 0 or not all(
        np.allclose(table.metres(y), table.metres(depth, "elevation_scalar")) for y, depth in pairs
    ):
        return table
    notes.add("Y and the receivers' elevations were read as depths, as DENISE writes them.")
    upright = -table.headers["receiver_elevation"]
    return table.with_words(receiver_elevation=upright, source_y=0, receiver_y=0, source_elevation=0)


def without_auxiliaries(table: TraceTable, notes: Notes) -> TraceTable:
    """Drop the channels that are coded as seismic but have no receiver, such as time breaks and pilot sweeps."""
    receivers, channel = table.points("receiver"), table.headers["channel"]
    blank = receivers == 0
    if not 0 < blank.mean() < 0.5:
        return table
    placed, offset = distinct(receivers[~blank]), table.offsets()
    step = np.median(np.abs(np.diff(placed))) if placed.size > 1 else np.inf
    odd = blank & (np.abs(placed).min() > _OFF_THE_LINE * step)
    odd |= blank & (channel < min(channel[~blank].min(), 0))
    odd |= blank & (offset == 0) & (np.abs(table.points("source")) > 1) & (np.mean(offset[~blank] != 0) > _MOST)
    # Where no receiver can be told from the rest, two in one record still cannot both stand at the origin.
    record, left = table.records(), blank & ~odd
    if np.abs(placed).min() > 1.5 * step:
        odd |= left & (np.bincount(record, left)[record] > 1)
    if odd.any():
        notes.add(
            f"Dropped {counted(odd.sum(), 'auxiliary trace')} with a seismic trace code but no receiver position."
        )
    return table.select(~odd)


def regular_shots(table: TraceTable, spacing: float) -> Array:
    """Each trace's source position, if records follow each other at ``spacing`` metres from 0 on."""
    number, record = table.headers["record"].astype(float), table.records()
    return spacing * (number - number.min() if distinct(number).size == record.max() + 1 else record)


def from_offsets(table: TraceTable, shots: Array | None, notes: Notes) -> tuple[Array, Array] | None:
    """Source and receiver points from the offsets, if the headers give at most one end or the midpoint; else None.

    ``shots`` is each trace's source position, if the user gave those.
    """
    has_sources, has_receivers = (
        table.headers[f"{name}_x"].any() or table.headers[f"{name}_y"].any() for name in ("source", "receiver")
    )
    if shots is None and has_sources and has_receivers:
        return None
    offset, record = table.offsets(), table.records()
    if shots is not None:
        if not offset.any():
            raise FileFormatError(
                "the offsets (byte 37) are all zero, so the shot spacing cannot place the receivers; "
                f"give {option('positions')} instead"
            )
        known, share, name = shots + 0j, 0.0, "given shots"
    elif not np.ptp(offset):
        return None
    elif has_sources:
        known, share, name = table.points("source"), 0.0, "sources"
    elif has_receivers and record.any():
        known, share, name = table.points("receiver"), 1.0, "receivers"
    elif not (has_receivers or table.files[0].seismic_unix) and distinct(table.points("cdp")).size > 1:
        known, share, name = table.points("cdp"), 0.5, "midpoints"
    else:
        return None
    along = np.exp(1j * fit_line(known, precision=float(table.metres(None).max())).angle)
    offset = _signed(offset, record, table.headers["channel"], notes if share == 0 else Notes())
    # Of the two senses of the offset, the right one gives each record one source.
    scatter, sense = min((_scatter(known - share * sign * along * offset, record), -sign) for sign in (1, -1))
    if scatter > max(2.0, 0.01 * np.abs(offset).max()) and record.any():
        return None
    steps = -sense * along * offset
    sources = known - share * steps
    if share and record.any():
        sources = ((np.bincount(record, sources.real) + 1j * np.bincount(record, sources.imag)) / np.bincount(record))[
            record
        ]
    notes.add(f"Positions were worked out from the {name} and the offsets (byte 37).")
    return sources, known + (1 - share) * steps


def against_offsets(table: TraceTable, notes: Notes) -> tuple[Array, Array]:
    """The points of sources and receivers, checked against the offset word. Correct them if possible, or else warn."""
    sources, receivers, offset = table.points("source"), table.points("receiver"), np.abs(table.offsets())
    stated, distance = offset > 0, np.abs(receivers - sources)
    if stated.mean() < 0.5 or _agree(distance, offset):
        return sources, receivers
    for code, name in (samples.IEEE, "IEEE"), (samples.IBM, "IBM"):
        if (floats := _read_as_floats(table, code)) is not None:
            ends = floats.points("source"), floats.points("receiver")
            if _agree(np.abs(ends[1] - ends[0]), offset):
                notes.add(
                    f"The coordinates were read as {name} floats, because they then match the offsets.", doubt=True
                )
                return ends
    ratio = float(np.median(offset[stated] / np.maximum(distance[stated], 1e-30)))
    decade, step = 10.0 ** np.rint(np.log10(ratio)), float(table.metres(None).max())
    ratio = decade if abs(ratio / decade - 1) < _AGREE / 2 else ratio
    cure = f"give {option('positions')} or {option('header_bytes')}"
    if not _agree(ratio * distance, offset):
        cause = "the coordinates may be station numbers, or lie in other bytes"
    elif ratio * step == 1 and step < 1:
        if table.files[0].seismic_unix:
            return sources, receivers  # Its programs scale the offset as they do the coordinates.
        cause = "either the offsets are scaled too, or the coordinate scalar (byte 71) is wrong"
    elif min(abs(ratio / FOOT - 1), abs(ratio * FOOT - 1)) < _AGREE / 2:
        cause = "either the offsets or the coordinates are in feet"
    elif step == 1 and (ratio == decade < 1 or ratio >= 2):
        what = "have lost their scalar" if ratio < 1 else "be station numbers"
        notes.add(
            f"The coordinates were multiplied by {ratio:.6g} to match the offsets (byte 37), "
            f"since they seem to {what}; if it is the offsets that are wrong, {cure}.",
            doubt=True,
            kind="header",
        )
        return ratio * sources, ratio * receivers
    else:
        cause = "a scalar or a unit is wrong"
    notes.add(
        f"The offsets (byte 37) reach {offset.max():.6g} m, and do not match those from the coordinates, "
        f"which reach {distance.max():.6g} m; {cause}. The coordinates were used; if they are wrong, {cure}.",
        doubt=True,
        kind="header",
    )
    return sources, receivers


def _agree(distance: Array, offset: Array) -> bool:
    """Whether most distances match the offset word, which is rounded or truncated to whole units."""
    return bool(np.mean((np.abs(distance - offset) <= 1.01 + _AGREE * offset)[offset > 0]) >= _MOST)


def _read_as_floats(table: TraceTable, code: int) -> TraceTable | None:
    if any(table.headers[name].dtype.kind == "f" for name in _WORDS):
        return None
    for name in _WORDS:
        values = samples.decode(table.headers[name].astype(">i4")[:, None].view(np.uint8), code, ">")[:, 0]
        if not np.isfinite(values).all():
            return None
        table = table.with_words(**{name: values.astype(float)})
    return table


def _signed(offset: Array, record: Array, channel: Array, notes: Notes) -> Array:
    """Give unsigned offsets a sign. In a split spread they decrease towards the source and then increase again."""
    if offset.min() < 0:
        return offset
    order = np.lexsort((channel, record))
    signed, split = offset.copy(), False
    for rows in np.split(order, np.flatnonzero(np.diff(record[order])) + 1):
        nearest = int(np.argmin(offset[rows]))
        split |= 0 < nearest < rows.size - 1
        if 0 < nearest < rows.size - 1:
            nearest += bool(offset[rows[nearest + 1]] < offset[rows[nearest - 1]])
        signed[rows[: nearest + (nearest == rows.size - 1 > 0)]] *= -1
    what = "restored from the order of the channels" if split else "taken as positive"
    notes.add(
        f"The offsets have no signs, so the signs were {what}; if that is wrong, give {option('positions')}.",
        doubt=True,
    )
    return signed if split else offset


def _scatter(points: Array, record: Array) -> float:
    return float(np.abs(points - points[np.unique(record, return_index=True)[1]][record]).max())
