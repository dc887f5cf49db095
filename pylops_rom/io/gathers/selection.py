"""Choosing a part of a line, and killing shots and channels, before any trace is placed or read."""

from dataclasses import dataclass, replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.io.formats.columns import ranked
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.gathers.number_lists import Entry, Numbers, Range, Span, metre_range, number_list
from pylops_rom.io.reading import Notes, counted, option
from pylops_rom.survey import MapLine, Picks, Traces
from pylops_rom.survey.line import PRINTED_DECIMALS
from pylops_rom.survey.picks import SAME_STATION, picks_on_survey
from pylops_rom.survey.placing import as_positions

_PRINTED = 5e-8  # The relative error of a position as it is printed.
_MOST_LISTED = 12
_AS_DISTANCES = f"give {option('x_range')} as distances along the line"


@dataclass(frozen=True)
class Selection:
    """The arguments of :func:`read_gathers` that leave traces out. It is false if there are none."""

    x_range: tuple[float, float] | None = None
    offsets: tuple[float, float] | None = None
    records: tuple[Entry, ...] | None = None
    kill_shots: tuple[Entry, ...] = ()
    kill_channels: tuple[Entry, ...] = ()

    @classmethod
    def of(
        cls,
        x_range: Range | None,
        offsets: Range | None,
        records: Numbers | None,
        kill_shots: Numbers | None,
        kill_channels: Numbers | None,
    ) -> "Selection":
        """Parse and check the selection arguments of :func:`read_gathers`."""
        distances = None if offsets is None else metre_range(option("offsets"), offsets)
        if distances is not None and any(-np.inf < end < 0 for end in distances):
            raise InputError(
                f"{option('offsets')} are distances from the source, and apply to both sides of it; "
                "give them with no sign"
            )
        return cls(
            None if x_range is None else metre_range(option("x_range"), x_range),
            distances,
            None if records is None else number_list(option("records"), records),
            () if kill_shots is None else number_list(option("kill_shots"), kill_shots),
            () if kill_channels is None else number_list(option("kill_channels"), kill_channels, in_records=True),
        )

    def __bool__(self) -> bool:
        return self != Selection()

    @property
    def names_numbers(self) -> bool:
        """Whether the selection uses record or channel numbers."""
        return self.records is not None or bool(self.kill_shots or self.kill_channels)

    def by_number(self, record: Array, channel: Array, notes: Notes) -> Array:
        """A mask of the traces that are kept, given each trace's record and channel number."""
        kept = np.ones(record.size, bool)
        if self.records is not None:
            chosen = _named("records", self.records, "record", record, record)
            _keep(kept, chosen, "records", _listed(self.records), notes)
        for keyword, noun, numbers in ("kill_shots", "record", record), ("kill_channels", "channel", channel):
            if entries := getattr(self, keyword):
                _keep(kept, ~_named(keyword, entries, noun, numbers, record), keyword, _listed(entries), notes)
        return kept

    def by_place(self, source_x: Array, receiver_x: Array, distance: Array, line: MapLine, notes: Notes) -> Array:
        """A mask of the traces that are kept, given their source and receiver positions and offsets in metres."""
        kept = np.ones(distance.size, bool)
        for keyword, what, values, own in (
            ("x_range", "the line runs", (source_x, receiver_x), line),
            ("offsets", "the offsets run", (distance,), MapLine()),
        ):
            if (ends := getattr(self, keyword)) is not None:
                least, most = min(one.min() for one in values), max(one.max() for one in values)
                margin = max(_PRINTED * max(abs(least), abs(most)), 10.0**-PRINTED_DECIMALS * bool(own.origin))
                placed, is_given = np.array(ends), np.isfinite(ends)
                placed[is_given] = as_positions(placed[is_given], own, (least, most), "distance", _AS_DISTANCES)
                inside = np.all([(one >= placed[0] - margin) & (one <= placed[1] + margin) for one in values], axis=0)
                text = ":".join(f"{end:.8g}" * bool(np.isfinite(end)) for end in ends)
                both = ", and a trace needs both its source and its receiver in the range" * (len(values) > 1)
                _keep(kept, inside, keyword, text, notes, f"{what} from {own.name_range(least, most)}{both}")
        return kept


def crew_numbers(table: TraceTable, sources: Array) -> tuple[Array, Array]:
    """Each trace's field record and channel. Where the headers do not number them, they count from 1 in file order."""
    record, channel = table.headers["record"], table.headers["channel"]
    if not np.ptp(record):
        shot = ranked(sources)[1].astype(np.int64) * len(table.files) + table.file
        _, firsts, shot = np.unique(shot, return_index=True, return_inverse=True)
        if firsts.size > 1 or not record[0]:
            record = np.argsort(np.argsort(firsts))[shot] + 1
    if not np.ptp(channel):
        order = np.argsort(record, kind="stable")
        counted_channel = np.empty(record.size, np.int32)
        counted_channel[order] = np.arange(record.size) - np.searchsorted(record[order], record[order]) + 1
        if counted_channel.max() > 1 or not channel[0]:
            channel = counted_channel
    return record, channel


def picks_of(traces: Traces, picks: Picks) -> Picks:
    """The picks that belong to the traces that were kept."""
    picks = picks_on_survey(picks, traces)
    x, reach = traces.source_x, SAME_STATION * picks.spacing
    shot = np.searchsorted((x[:-1] + x[1:]) / 2, picks.source_x)
    # Complex numbers sort by shot, and then by position.
    pairs = traces.shot + 1j * traces.receiver_x[traces.receiver]
    first, last = (np.searchsorted(pairs, shot + 1j * (picks.receiver_x + side)) for side in (-reach, reach))
    kept = (last > first) & (np.abs(x[shot] - picks.source_x) <= reach)
    if not kept.any():
        raise InputError(f"{traces.name}: none of the picks belongs to a trace that was kept; check their positions")
    note = f"Left out {counted(np.count_nonzero(~kept), 'pick')} of {kept.size:,}, whose traces are not used."
    return replace(picks.select(kept), notes=(*picks.notes, note))


def _named(keyword: str, entries: tuple[Entry, ...], noun: str, numbers: Array, record: Array) -> Array:
    """A mask of the traces that some entries name. An entry that names none is refused as a probable mistake."""
    named = np.zeros(numbers.size, bool)
    for entry in entries:
        own = _within(numbers, entry.numbers) & (entry.records is None or _within(record, entry.records))
        if not own.any():
            spans = {"record": record, noun: numbers} if entry.records else {noun: numbers}
            there = " and ".join(f"the {name}s run from {one.min()} to {one.max()}" for name, one in spans.items())
            raise InputError(f"{option(keyword)} names {noun} {entry}, which no seismic trace has; {there}")
        named |= own
    return named


def _within(numbers: Array, span: Span) -> Array:
    return (numbers >= span[0]) & (numbers <= span[1])


def _keep(kept: Array, chosen: Array, keyword: str, value: str, notes: Notes, hint: str = "keep more traces") -> None:
    before = np.count_nonzero(kept)
    kept &= chosen
    if not (after := np.count_nonzero(kept)):
        raise InputError(f"{option(keyword)} {value} leaves no trace; {hint}")
    notes.add(f"{option(keyword)} {value} left out {counted(before - after, 'trace')} of {before:,}.")


def _listed(entries: tuple[Entry, ...]) -> str:
    return ",".join([*map(str, entries[:_MOST_LISTED]), *["..."] * (len(entries) > _MOST_LISTED)])
