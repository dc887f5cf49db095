"""The contents of one well's file, in the same form for a table and for LAS."""

import re
from dataclasses import dataclass, field

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.tables.text import METRES

_BELOW = "(below|from)?"
_SEA = "(ss|subsea|m?sl|(mean)?sealevel)"
_RIG = "(r?kb|b?rt|df|kellybushing)"
_TIME = "(travel)?(time)?"
#: The names of each kind of curve, without unit, spaces or case. Where a file has several, the first here is used.
NAMES = {
    "subsea": f"(tvd|depth|z){_BELOW}{_SEA}|sstvd",
    "vertical": f"(tvd|(true)?verticaldepth)({_BELOW}{_RIG})?",
    "depth": f"z|depth|(tvd|depth){_BELOW}(gl|ground|surface)",
    "measured": f"(md|dept|depth|measureddepth)({_BELOW}{_RIG})?",
    "elevation": "elevation|elev",
    "slowness": "dt(c|co|p|4p|l|ln|lf|comp|24)?|ac|sonic(log)?|(sonic|p)?slowness",
    "velocity": "v|(p|pwave|sonic|int|interval)?(vp|vel|velo|velocity)p?|vint|speed",
    "one_way": f"owtt?|(oneway|1way|vertical){_TIME}|time(oneway|owt)",
    "two_way": f"twtt?|(twoway|2way){_TIME}|time(twoway|twt)",
    "time": "t|time|traveltime",
    "inclination": "devi?|deviation|incl?|inclination",
    "x": "x|position|pos|distance|east|easting|xcoord|xwell|utmx|utme|surfacex",
    "y": "y|north|northing|ycoord|ywell|utmy|utmn|surfacey",
    "CDP": "(cdp|cmp)(no|number)?",
    "station": "(station|stn)(no|number)?",
    "SP": "shotpoint(no|number)?",  # A curve called SP is the spontaneous potential.
    "reference": f"(e|elev|elevation)?({_RIG}|datum)(elev|elevation)?",
    "ground": "(e|elev|elevation)?(gl|ground|groundlevel)(elev|elevation)?",
}
_LENGTHS = METRES | {"f": FOOT, "foot": FOOT}


@dataclass(frozen=True)
class Curve:
    """One curve of a well. Missing ``values`` are NaN. ``unit`` is a list of lower-case words, and may be empty."""

    name: str
    unit: list[str]
    values: Array

    def metres(self, default: float = 1.0) -> Array:
        """The values converted to metres. ``default`` is the metres per unit if the curve has no unit."""
        return self.values * length_of(self.name, self.unit, default)


@dataclass(frozen=True)
class Heights:
    """Elevations in metres: of the ``reference`` that depths count from, and of the ``ground`` or the sea floor."""

    reference: float | None = None
    ground: float | None = None
    above_ground: float | None = None  # The reference's height above the ground, if nothing else is known.
    offshore: bool = False
    from_sea_level: bool = False  # Whether the depths in use count from sea level, whatever the reference.


@dataclass(frozen=True)
class Log:
    """A well's curves by their kind. ``x`` and ``y`` are stored as curves even if each is a single number."""

    name: str
    curves: dict[str, Curve]
    heights: Heights = field(default_factory=Heights)


def words_of(text: str) -> list[str]:
    """The words of a name or a unit, in lower case."""
    return re.findall(r"[^\W_]+", text.lower())


def kind_of(name: str) -> str | None:
    """The kind of curve that has this name."""
    return next((kind for kind, names in NAMES.items() if re.fullmatch(names, "".join(words_of(name)))), None)


def is_length(word: str) -> bool:
    """Whether a word is a unit of length."""
    return word in _LENGTHS


def length_of(name: str, unit: list[str], default: float = 1.0) -> float:
    """The length of a unit in metres, or ``default`` if no unit is given."""
    if unit and not is_length(unit[0]):
        raise FileFormatError(
            f"{name} is in {'/'.join(unit)[:20]!r}, which is not a unit of length; give it in m or ft"
        )
    return _LENGTHS[unit[0]] if unit else default
