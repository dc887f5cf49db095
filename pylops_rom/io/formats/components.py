"""Choosing one component of the motion, so that pressure and particle velocity are never stacked."""

import re
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.headers import (
    CROSSLINE,
    DEAD,
    INLINE,
    PRESSURE,
    RADIAL,
    ROTATED_VERTICAL,
    TRANSVERSE,
    VERTICAL,
)
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.reading import Notes, counted, option

_ORDINARY = 1
#: The components by their codes in byte 29. By default, the first of the leading four that is present is used.
_NAMES = {PRESSURE: "pressure", _ORDINARY: "ordinary", VERTICAL: "vertical", ROTATED_VERTICAL: "rotated vertical"}
_NAMES |= {CROSSLINE: "crossline", INLINE: "inline", TRANSVERSE: "transverse", RADIAL: "radial"}
_USUAL = 4
_MOTION = "(r?v|u|d|vel|velocity|disp|[bfh]x)?"  # As solvers write it before an axis: vz, rvz, Uz, BXZ.
_IN_NAMES = {PRESSURE: "[ru]?p|pre|pres|press|pressure|hyd|hydrophone", VERTICAL: f"{_MOTION}z|vert|vertical"}
_IN_NAMES |= {CROSSLINE: f"{_MOTION}y", INLINE: f"{_MOTION}x|horizontal", TRANSVERSE: "curl|rot", RADIAL: "div"}


def checked_component(component: str | int | None) -> str | int | None:
    """Check the user's component. Return its standard name, or its number among traces that share their stations."""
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
    """A mask of the seismic traces, live or dead, of one component as far as codes and file names show."""
    kind = _kinds(table)
    present = [code for code in _NAMES if (kind == code).any()]
    names = [_NAMES[code] for code in present]
    if component == "pressure" and PRESSURE not in present:
        component = "ordinary"
    if isinstance(component, int):
        chosen = present[component - 1 : component] if len(present) > 1 else present
    else:
        usual = list(_NAMES.values())[:_USUAL] if component is None else [component]
        chosen = [code for code in present if _NAMES[code] in usual]
    if not chosen and component is None and present and all(file.components for file in table.files):
        chosen = present[:1]
        notes.add(
            f"The geophones record {names[0]} motion, not vertical motion, so the first breaks may be shear waves.",
            doubt=True,
        )
    if not chosen and component is not None and present:
        raise FileFormatError(
            f"the data have no component {component!r}, only {' and '.join(names)} traces; "
            f"give {option('component')} one of those names, or a number from 1 if the components have no code"
        )
    if not chosen:
        raise FileFormatError(
            f"none of the {counted(kind.size, 'trace')} is marked as live pressure or vertical motion (trace header "
            f"byte 29 holds {', '.join(map(str, np.unique(kind)[:5]))}); set byte 29 of the seismic traces to 1"
            + f", or give {option('component')}"
            * bool(present)
        )
    kept, others = np.isin(kind, (DEAD, chosen[0])), np.isin(kind, present) & (kind != chosen[0])
    if others.any():
        notes.add(
            f"Kept the {_NAMES[chosen[0]]} traces and dropped {others.sum():,} of other components "
            f"({', '.join(name for name in names if name != _NAMES[chosen[0]])}); to choose another component, give "
            f"{option('component')}.",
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
    kind = np.where(np.isin(table.headers["kind"], (0, _ORDINARY)), named, table.headers["kind"])
    if not any(any(file.components) for file in table.files):
        return kind
    codes = [np.array(file.components or np.zeros(file.count), int) for file in table.files]
    stated = np.concatenate(codes)[np.cumsum([0, *map(len, codes)])[table.file] + table.row]
    # Among vertical geophones, one that names no direction is taken to be vertical too.
    unnamed = np.where((kind == _ORDINARY) & (stated == VERTICAL).any(), VERTICAL, kind)
    return np.where((stated > 0) & np.isin(table.headers["kind"], (_ORDINARY, DEAD)), stated, unnamed)


def _codes_in_names(paths: list[Path]) -> Array:
    """The component code of each file, if the file names show it, as line_p and line_vz do."""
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
    return codes if (codes == VERTICAL).any() else np.where(codes == CROSSLINE, VERTICAL, codes)
