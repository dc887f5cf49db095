"""Choosing one component of the motion, so that pressure and particle velocity are never stacked."""

import re
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.headers import DEAD
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.reading import Notes, counted, option

_ORDINARY, _PRESSURE, _VERTICAL, _CROSSLINE = 1, 11, 12, 13
#: By their codes in byte 29. Without a choice, the first of the leading four that is there is taken.
_NAMES = {_PRESSURE: "pressure", _ORDINARY: "ordinary", _VERTICAL: "vertical", 15: "rotated vertical"}
_NAMES |= {_CROSSLINE: "crossline", 14: "inline", 16: "transverse", 17: "radial"}
_USUAL = 4
_IN_NAMES = {_PRESSURE: "p|pressure|hyd|hydrophone", _VERTICAL: "v?z|vertical", _CROSSLINE: "v?y", 14: "v?x"}
_IN_NAMES |= {16: "curl|rot", 17: "div"}
_PAIRS = 24  # Of the nearest repeated traces, which are compared.
_ALIKE, _OTHER_SCALE = 0.75, 20.0  # A correlation, and a ratio of sizes. No shot repeats itself worse.
_SMOOTH = 0.6  # The correlation of neighbouring samples in a record of waves.


def checked_component(component: str | int | None) -> str | int | None:
    """A component's name, or its number among traces that share their stations."""
    text = str(component).strip().lower().replace("-", "")
    if component is None or text in _NAMES.values():
        return component and text
    if re.fullmatch(r"[1-9]", text):
        return int(text)
    named = [_NAMES[code] for code, names in _IN_NAMES.items() if re.fullmatch(names, text)]
    if not named:
        raise InputError(
            f"{option('component')} must be pressure, vertical, inline, crossline, radial, transverse or a number "
            f"from 1 to 9, not {str(component)[:40]!r}"
        )
    return named[0]


def seismic_traces(table: TraceTable, notes: Notes, component: str | int | None = None) -> Array:
    """Which traces are seismic, live or dead, and of one component as far as codes and file names tell."""
    kind = _kinds(table)
    present = [code for code in _NAMES if (kind == code).any()]
    names = [_NAMES[code] for code in present]
    if component == "pressure" and _PRESSURE not in present:
        component = "ordinary"
    if isinstance(component, int):
        chosen = present[component - 1 : component] if len(present) > 1 else present
    else:
        usual = list(_NAMES.values())[:_USUAL] if component is None else [component]
        chosen = [code for code in present if _NAMES[code] in usual]
    if not chosen and component is not None and present:
        raise FileFormatError(
            f"it has no component {component!r}, only {' and '.join(names)} traces (byte 29); name one of those in "
            f"{option('component')}, or number components that have no code from 1"
        )
    if not chosen:
        raise FileFormatError(
            f"none of its {counted(kind.size, 'trace')} is marked as live pressure or vertical motion "
            f"(trace header byte 29 holds {', '.join(map(str, np.unique(kind)[:5]))}); mark seismic traces 1"
            + f", or give {option('component')}"
            * bool(present)
        )
    kept, others = np.isin(kind, (DEAD, chosen[0])), np.isin(kind, present) & (kind != chosen[0])
    if others.any():
        notes.add(
            f"Kept the {_NAMES[chosen[0]]} traces and dropped {others.sum():,} of other components "
            f"({', '.join(name for name in names if name != _NAMES[chosen[0]])}); "
            f"to choose, give {option('component')}.",
            doubt=component is None,
        )
    if auxiliary := np.count_nonzero(~kept & ~others):
        notes.add(f"Dropped {counted(auxiliary, 'auxiliary trace')}.")
    return kept


def is_coded(table: TraceTable) -> bool:
    """Whether codes or file names tell several components apart."""
    return np.intersect1d(_kinds(table), list(_NAMES)).size > 1


def _kinds(table: TraceTable) -> Array:
    named = _codes_in_names([file.path for file in table.files])[table.file]
    return np.where(np.isin(table.headers["kind"], (0, _ORDINARY)), named, table.headers["kind"])


def one_of_repeats(table: TraceTable, cell: Array, distance: Array, notes: Notes, number: int | None) -> Array:
    """Which traces to keep, if those that share a ``cell`` are components with no code and not repeated shots."""
    order = np.argsort(cell, kind="stable")
    first = np.searchsorted(cell[order], cell[order])
    rank = np.empty(cell.size, int)
    rank[order] = np.arange(cell.size) - first
    second = np.flatnonzero(rank[order] > 0)
    if number is not None and number > rank.max(initial=0) + 1:
        raise InputError(
            f"{option('component')} is {number}, but at most {counted(rank.max(initial=0) + 1, 'trace')} share "
            "a source and a receiver"
        )
    if number is None:
        near = second[np.argsort(distance[order][second], kind="stable")[:_PAIRS]]
        if not _differ(table, order[first[near]], order[near]):
            return np.ones(cell.size, bool)
    if second.size:
        notes.add(
            f"Up to {rank.max() + 1} unlike traces share each source and receiver, as components do; number "
            f"{number or 1} of them in the order of the files was kept, and {np.sum(rank != (number or 1) - 1):,} "
            f"dropped. To choose, give {option('component')} a number.",
            doubt=number is None,
        )
    return rank == (number or 1) - 1


def _differ(table: TraceTable, some: Array, others: Array) -> bool:
    """Whether pairs of traces are plainly not two records of the same wave, at any lag."""
    unlike = []
    for pair in zip(some, others, strict=True):
        one, other = (table.read(trace).astype(float) for trace in pair)
        if not (np.isfinite(one).all() and np.isfinite(other).all() and np.ptp(one) and np.ptp(other)):
            continue
        one, other = one - one.mean(), other - other.mean()
        sizes, length = np.array([np.linalg.norm(one), np.linalg.norm(other)]), one.size + other.size
        correlation = np.fft.irfft(np.fft.rfft(one, length) * np.fft.rfft(other, length).conj()) / sizes.prod()
        # A trigger may be early or late, but a shift can also pass for a component's turn of phase.
        same_record = np.ptp(table.headers["record"][list(pair)]) == 0 and np.ptp(table.file[list(pair)]) == 0
        likeness = correlation[0] if same_record else max(correlation[0], correlation.max() ** 5)
        is_wave = one[1:] @ one[:-1] > _SMOOTH * sizes[0] ** 2
        unlike.append(is_wave and (likeness < _ALIKE or sizes.max() > _OTHER_SCALE * sizes.min()))
    return bool(unlike) and np.mean(unlike) > 0.5


def _codes_in_names(paths: list[Path]) -> Array:
    """The component of each file, if the names differ in one, as line_p and line_vz do."""
    words = [re.split(r"[^a-z]+", path.name.lower()) for path in paths]
    shared = set.intersection(*map(set, words))
    codes = np.array(
        [
            next(
                (code for code, names in _IN_NAMES.items() for word in own if re.fullmatch(names, word)),
                _ORDINARY,
            )
            for own in ([word for word in own if word not in shared] for own in words)
        ]
    )
    if (codes == _ORDINARY).any():
        return np.full(len(paths), _ORDINARY)
    # In two dimensions, y is the vertical.
    return codes if (codes == _VERTICAL).any() else np.where(codes == _CROSSLINE, _VERTICAL, codes)
