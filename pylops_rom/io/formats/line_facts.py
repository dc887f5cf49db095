"""A map line as named numbers, for the header of any file."""

from collections.abc import Mapping
from typing import Any

from pylops_rom.io.reading import one_number
from pylops_rom.survey import MapLine, Numbering
from pylops_rom.survey.numbering import NUMBERED

_PLACE = ("line angle in radians", "line offset in metres")
_ORIGIN = "distance counts from position"
_NUMBERINGS = {name: (f"position of {name.lower()} zero", f"{name.lower()} step in metres") for name in NUMBERED}
#: The header entries for a line's origin of distances and its numberings.
NAMING_FACTS = (_ORIGIN, *(fact for pair in _NUMBERINGS.values() for fact in pair))


def line_facts(line: MapLine) -> dict[str, float]:
    """The header entries for a line: its place on the map, its origin of distances and its numberings."""
    return dict(zip(_PLACE, (line.angle, line.offset), strict=True)) | naming_facts(line)


def naming_facts(line: MapLine) -> dict[str, float]:
    """The header entries for a line's origin of distances and its numberings."""
    facts = {_ORIGIN: line.origin} if line.origin else {}
    for one in line.numberings:
        facts |= dict(zip(_NUMBERINGS[one.name], (one.zero, one.step), strict=True))
    return facts


def stated_line(facts: Mapping[str, float]) -> MapLine | None:
    """The map line that is stated in a text header that this package wrote, if any."""
    return line_with(facts[_PLACE[0]], facts[_PLACE[1]], facts) if set(_PLACE) <= facts.keys() else None


def line_with(angle: float, offset: float, facts: Mapping[str, float]) -> MapLine:
    """A map line, with the origin and the numberings that some header entries give."""
    numberings = tuple(
        Numbering(name, facts[zero], facts[step])
        for name, (zero, step) in _NUMBERINGS.items()
        if zero in facts and facts.get(step)
    )
    return MapLine(angle, offset, origin=facts.get(_ORIGIN), numberings=numberings)


def as_key(fact: str) -> str:
    """The name of a header entry, for formats whose keys cannot have spaces."""
    return fact.replace(" ", "_")


def stated_keys(keys: Mapping[str, Any]) -> MapLine:
    """The map line from header entries that are named by :func:`as_key`."""
    known = (fact for fact in (*_PLACE, *NAMING_FACTS) if as_key(fact) in keys)
    return stated_line({fact: one_number(as_key(fact), keys[as_key(fact)]) for fact in known}) or MapLine()
