"""Traces that share a source and a receiver: blows to stack, components with no code, or a shot that has moved."""

from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.io.formats.columns import ranked
from pylops_rom.io.formats.headers import DEAD
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.gathers.stations import Stations
from pylops_rom.io.reading import Notes, counted, option

_PAIRS = 24  # Of the nearest repeated traces, which are compared.
_ALIKE, _OTHER_SCALE = 0.75, 20.0  # The least correlation and the largest amplitude ratio of a repeated shot.
_SAME, _SAME_SCALE = 0.98, 1.5  # The same for two files that both claim to hold one record.
_SMOOTH = 0.6  # The correlation of neighbouring samples in a record of waves.
_NEAR, _FEWEST_NEAR = 10, 4  # Traces by which two blows are compared.
_MOST_BLOWS = 500  # That are compared, so that opening a long line stays quick.
#: Pairs of a factor by which two blows' amplitude ratio varies along the spread, and a correlation that excuses it.
_OTHER_DECAYS = (2.0, _ALIKE), (2.5, 0.92)
_OTHER_MOVEOUT = 0.08  # The correlation that is lost if all traces must have one lag. Noise loses under 0.02.
_NEAREST = 2  # One of this many nearest traces must be among a shot's two strongest.
_MOST_NAMED = 4


class _Likeness(NamedTuple):
    correlation: Array  # At each lag, from zero on and around.
    ratio: float  # Of the sizes.


def one_of_repeats(table: TraceTable, stations: Stations, distance: Array, notes: Notes, number: int | None) -> Array:
    """Which traces to keep, so that only blows of one shot on one component are stacked."""
    cell, kept = stations.cells(), np.ones(len(table), bool)
    rank, first = _ranks(cell)
    if number is not None and number > rank.max(initial=0) + 1:
        raise InputError(
            f"{option('component')} is {number}, but no source and receiver have more than "
            f"{counted(rank.max(initial=0) + 1, 'trace')}; give a lower number"
        )
    if number is None:
        # Components repeat the whole line, and a position that was not advanced only one shot of it.
        is_whole_line = np.count_nonzero(rank == 1) > np.count_nonzero(rank == 0) / 2
        if not (is_whole_line and _are_components(table, rank, first, distance)):
            kept = ~_moved_shots(table, stations, distance, notes)
            rank[~kept] = -1
            rank[kept], own_first = _ranks(cell[kept])
            first[kept] = np.flatnonzero(kept)[own_first]
            if is_whole_line or not _are_components(table, rank, first, distance):
                return kept
    chosen = rank == (number or 1) - 1
    if rank.max(initial=0):
        notes.add(
            f"Up to {rank.max() + 1} dissimilar traces share each source and receiver, so they were taken to be "
            f"components. Component {number or 1} in file order was kept, and "
            f"{counted(np.sum(kept & ~chosen), 'trace')} dropped. To choose another, give {option('component')} a "
            f"number; if they are different shots, give {option('positions')}.",
            doubt=number is None,
        )
    return chosen


def _ranks(cell: Array) -> tuple[Array, Array]:
    """For each trace, the number of earlier traces in its cell, and the index of the cell's first trace."""
    order = np.argsort(cell, kind="stable")
    opening = np.searchsorted(cell[order], cell[order])
    rank, first = np.empty(cell.size, int), np.empty(cell.size, int)
    rank[order], first[order] = np.arange(cell.size) - opening, order[opening]
    return rank, first


def _are_components(table: TraceTable, rank: Array, first: Array, distance: Array) -> bool:
    """Whether any set of repeats differs from the first traces. One suffices: pressure resembles vertical motion."""
    counts = np.bincount(rank[rank >= 0], minlength=2)
    layers = [rank > 0, *(rank == k for k in (1, 2, 3) if counts.size > max(k, 2) and counts[k] == counts[0])]
    for layer in map(np.flatnonzero, layers):
        near = layer[np.argsort(distance[layer], kind="stable")[:_PAIRS]]
        if _differ(table, first[near], near):
            return True
    return False


def _differ(table: TraceTable, some: Array, others: Array) -> bool:
    """Whether pairs of traces are plainly not two records of the same wave, at any lag."""
    unlike, record = [], table.headers["record"]
    is_numbered = np.ptp(record) > 0
    for one, other in zip(some, others, strict=True):
        if (found := _likeness(table, one, other)) is None:
            continue
        same_number, same_file = record[one] == record[other], table.file[one] == table.file[other]
        at_once, ratio = found.correlation[0], max(found.ratio, 1 / found.ratio)
        if same_number and is_numbered and not same_file:
            unlike.append(at_once < _SAME or ratio > _SAME_SCALE)
            continue
        # A trigger may be early or late, but a shift can also pass for a component's turn of phase.
        likeness = at_once if same_number and same_file else max(at_once, found.correlation.max() ** 5)
        unlike.append(likeness < _ALIKE or ratio > _OTHER_SCALE)
    return bool(unlike) and np.mean(unlike) > 0.5


def _likeness(table: TraceTable, *pair: int) -> _Likeness | None:
    """The correlation and amplitude ratio of two traces; None unless both are live and the first is not noise."""
    one, other = (table.read(trace).astype(float) for trace in pair)
    is_sound = all(np.isfinite(values).all() and np.ptp(values) for values in (one, other))
    if not is_sound or any(table.headers["kind"][trace] == DEAD for trace in pair):
        return None
    one, other = one - one.mean(), other - other.mean()
    sizes, length = np.array([np.linalg.norm(one), np.linalg.norm(other)]), 2 * max(f.samples for f in table.files)
    if one[1:] @ one[:-1] <= _SMOOTH * sizes[0] ** 2:
        return None
    correlation = np.fft.irfft(np.fft.rfft(one, length) * np.fft.rfft(other, length).conj()) / sizes.prod()
    return _Likeness(correlation, float(sizes[0] / sizes[1]))


def _moved_shots(table: TraceTable, stations: Stations, distance: Array, notes: Notes) -> Array:
    """The traces of the records that have another's source position, and were plainly shot elsewhere."""
    moved, named = np.zeros(len(table), bool), []
    for blows in _blows(table, stations):
        if not any(_has_moved(table, stations, distance, blows[0], blow) for blow in blows[1:]):
            continue
        # The first is usually the right one, unless the location was advanced too soon.
        right = next((blow for blow in blows if _peaks_at_source(table, blow, distance)), blows[0])
        for blow in blows:
            if blow is not right and _has_moved(table, stations, distance, right, blow):
                moved[blow] = True
                place = stations.line.name(stations.source_x[stations.source[blow[0]]])
                named.append(f"{_record_name(table, blow[0])} at {place}")
    if named:
        notes.add(
            f"Left out {counted(len(named), 'record')} whose source position repeats another record's, but whose "
            "waves come from a different place. The shot location was probably not updated: "
            f"{', '.join(named[:_MOST_NAMED])}{', ...' * (len(named) > _MOST_NAMED)}. Check the later shots too, and "
            f"give {option('positions')}.",
            doubt=True,
            kind="header",
        )
    return moved


def _blows(table: TraceTable, stations: Stations) -> list[list[Array]]:
    """For each source that has several records, the traces of each."""
    record = table.records().astype(np.int64)
    if not record.any():  # Unnumbered records follow each other.
        record = _ranks(stations.cells())[0]
    keys, blow = ranked(stations.source.astype(np.int64) << 32 | record)
    traces = np.split(np.argsort(blow, kind="stable"), np.cumsum(np.bincount(blow))[:-1])
    _, firsts, counts = np.unique(keys >> 32, return_index=True, return_counts=True)
    # Where every shot was repeated, one with a position that was not advanced has the most records.
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 1)]
    order = np.sort(order[np.cumsum(counts[order]) - counts[order] < _MOST_BLOWS])
    return [traces[firsts[k] : firsts[k] + min(counts[k], _MOST_BLOWS)] for k in order]


def _has_moved(table: TraceTable, stations: Stations, distance: Array, one: Array, other: Array) -> bool:
    """Whether two records were shot at different places. A true repeat keeps the moveout and the amplitude decay."""
    _, here, there = np.intersect1d(stations.receiver[one], stations.receiver[other], return_indices=True)
    if here.size < other.size / 2:
        return False  # Two spreads of one shot, which overlap where its waves may be too weak to compare.
    near = np.argsort(distance[one[here]], kind="stable")[:_NEAR]
    pairs = [found for k in near if (found := _likeness(table, one[here[k]], other[there[k]])) is not None]
    if len(pairs) < _FEWEST_NEAR:
        return False
    correlations, ratios = np.array([pair.correlation for pair in pairs]), np.sort([pair.ratio for pair in pairs])
    at_own_lags, at_one_lag = correlations.max(axis=1).mean(), np.abs(correlations.mean(axis=0)).max()
    other_moveout = at_own_lags > 0.5 and at_own_lags - at_one_lag > _OTHER_MOVEOUT
    return bool(
        other_moveout or any(ratios[-2] > most * ratios[1] and at_one_lag < alike for most, alike in _OTHER_DECAYS)
    )


def _peaks_at_source(table: TraceTable, traces: Array, distance: Array) -> bool:
    """Whether a record is strongest beside its stated source. One noisy channel does not count."""
    nearest_first = traces[np.argsort(distance[traces], kind="stable")]
    energy = [np.var(np.nan_to_num(table.read(trace), posinf=0, neginf=0).astype(float)) for trace in nearest_first]
    return bool(np.argsort(energy)[-2:].min() < _NEAREST)


def _record_name(table: TraceTable, trace: int) -> str:
    number, file = table.headers["record"][trace], table.files[table.file[trace]].path.name
    if len(table.files) > 1:
        return f"record {number} in {file}" if number else file
    return f"record {number}" if number else f"the one from trace {table.row[trace] + 1} on"
