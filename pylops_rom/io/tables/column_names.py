"""Recognising the columns of a station table by their names and, for a plain z, by their values."""

import re

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.reading import Notes

ROLES = {
    "source": "source|shot|shotpoint|sp|sht|src|sou|s",
    "receiver": "receiver|group|geophone|geo|sensor|recv|rcv|rec|r|g",
    "station": "station|",
}
#: ``z`` is a depth, as everywhere in the package. A ``level`` is a column called z, which may also be a height.
AXES = {
    "x": "x|easting|east|position|pos",
    "y": "y|northing|north",
    "z": "(hole|charge|burial)?depth",
    "level": "z",
    "elevation": "(ground|surface)?(elevation|elev|ele|height|altitude|alt|topography|topo|h)(m?asl|amsl)?",
}
_FRAMES = "(utm|map|local|grid|coordinate|coords?)*"  # Words that say no more than that a column holds coordinates.
_THINGS = "trace|shot|source|receiver|station|channel|chan|record|ffid|fldr|tracf|line|row"
_LABELS = f"({_THINGS})?(id|no|nr|number|name|index)?"
_SHALLOW = 50.0  # Metres. Few guns, streamers and shot holes are deeper.
_ONE_SURFACE = 0.25  # A fraction of the range of heights, or of the lowest height.


def column_meaning(name: str) -> str | None:
    """What a column holds, such as ``source_x`` for one that is called 'Shot X' or 'sx'."""
    if name == "z":
        return "station_elevation"  # As in a surveyor's x, y, z.
    for role, roles in ROLES.items():
        for axis, axes in AXES.items():
            if re.fullmatch(f"({_FRAMES})(({roles})({_FRAMES})({axes})|({axes})({_FRAMES})({roles}))({_FRAMES})", name):
                return f"{role}_{axis}"
    return None


def is_label(name: str) -> bool:
    """Whether a column only numbers or names the rows."""
    return bool(re.fullmatch(_LABELS, name))


def with_levels_settled(columns: dict[str, Array], notes: Notes) -> dict[str, Array]:
    """The columns, with each ``_level`` column renamed as a depth or an elevation, whichever it holds."""
    columns = dict(columns)
    levels = {role: columns.pop(f"{role}_level") for role in ("source", "receiver") if f"{role}_level" in columns}
    unsure = {role: z for role, z in levels.items() if not {f"{role}_z", f"{role}_elevation"} & columns.keys()}
    axis = "z"
    if any(values.any() for values in unsure.values()):
        axis, is_sure = _vertical(unsure, columns)
        notes.add(
            f"The z columns were read as {'depths below the ground' if axis == 'z' else 'elevations'}; "
            "to remove the doubt, end their names in _depth or _elevation.",
            doubt=not is_sure,
        )
    for role, values in levels.items():
        # Beside a depth it is the elevation, and beside an elevation the depth.
        own = axis if role in unsure else "elevation" if f"{role}_z" in columns else "z"
        columns.setdefault(f"{role}_{own}", values)
    return columns


def _vertical(levels: dict[str, Array], columns: dict[str, Array]) -> tuple[str, bool]:
    """Whether the values are depths or elevations, and whether that is beyond doubt."""
    values = np.concatenate(list(levels.values()))
    if values.min() < 0:
        return "elevation", len(levels) == 2
    if len(levels) == 1:
        return "elevation" if values.min() > max(_SHALLOW, np.ptp(values)) else "z", False
    source, receiver = (columns[f"{role}_x"] + 1j * columns.get(f"{role}_y", 0) for role in levels)
    shots, firsts = np.unique(source, return_index=True)
    places, at = np.unique(receiver, return_index=True)
    nearest = [at[np.abs(places - shot).argmin()] for shot in shots[:: shots.size // 100 + 1]]
    gap = np.median(np.abs(levels["source"][firsts[:: shots.size // 100 + 1]] - levels["receiver"][nearest]))
    if gap < _ONE_SURFACE * np.ptp(levels["receiver"]) and np.ptp(levels["source"]):
        return "elevation", True
    if values.min() > _SHALLOW and gap < _ONE_SURFACE * values.min():
        return "elevation", False
    is_towed = not np.ptp(levels["receiver"]) and gap > 0
    return "z", bool(values.max() <= _SHALLOW and is_towed)
