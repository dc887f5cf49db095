"""A crew's geometry as SPS, revisions 0 to 2.1: source points, receiver points, and their relation to the records."""

import re
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.reading import Notes, naming
from pylops_rom.io.tables.keyed import Keys
from pylops_rom.io.tables.text import first_lines, text_lines

_KINDS = {"S": "source points", "R": "receiver points", "X": "relations"}
# The first and last column of each field, before revision 2.1 and in it.
_MAP = {"east": (47, 55), "north": (56, 65), "elevation": (66, 71)}
_POINT = (
    {"line": (2, 17), "point": (18, 25), "index": (26, 26), "depth": (33, 36)} | _MAP,
    {"line": (2, 11), "point": (12, 21), "index": (24, 24), "depth": (31, 34)} | _MAP,
)
_RELATION = (
    {"record": (8, 11), "line": (14, 29), "point": (30, 37), "index": (38, 38)}
    | {"first channel": (39, 42), "last channel": (43, 46), "channel step": (47, 47)}
    | {"receiver line": (48, 63), "first point": (64, 71), "last point": (72, 79), "receiver index": (80, 80)},
    {"record": (8, 15), "line": (18, 27), "point": (28, 37), "index": (38, 38)}
    | {"first channel": (39, 43), "last channel": (44, 48), "channel step": (49, 49)}
    | {"receiver line": (50, 59), "first point": (60, 69), "last point": (70, 79), "receiver index": (80, 80)},
)
_SHORTEST = 60  # Characters in a card that reaches its northing or its receivers.
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)", re.ASCII)

Station = tuple[str, float, float]  # Its line, its point and its index.


class _Card(NamedTuple):
    """A line of a file."""

    path: Path
    number: int
    text: str
    metres: float  # In the file's unit of length.

    def field(self, columns: tuple[int, int]) -> str:
        return self.text[columns[0] - 1 : columns[1]].strip()

    def value(self, layout: dict[str, tuple[int, int]], name: str, blank: float | None = None) -> float:
        if not (text := self.field(layout[name])) and blank is not None:
            return blank
        if not _NUMBER.fullmatch(text):
            raise self.fault(f"holds {text!r} for the {name}, in columns {layout[name][0]} to {layout[name][1]}")
        return float(text.replace(",", "."))

    def line(self, columns: tuple[int, int]) -> str:
        text = self.field(columns)
        return f"{float(text.replace(',', '.')):.10g}" if _NUMBER.fullmatch(text) else text.upper()

    def fault(self, what: str) -> FileFormatError:
        return FileFormatError(f"line {self.number} of the SPS file {self.path.name} {what}; correct the SPS files")


def is_sps(path: Path) -> bool:
    """Whether a path is one of a crew's SPS files, or a folder that has some."""
    return any(map(_kind, _files_in(path))) if path.is_dir() else _kind(path) is not None


def read_sps(path: Path, notes: Notes) -> tuple[dict[str, Array], Keys]:
    """For each record and channel: the points X + iY of ``source`` and ``receiver``, with depths and elevations."""
    cards = _all_cards(path)
    revision = int(np.mean([_is_revision_2_1(card) for card in cards["S"] + cards["R"]]) > 0.5)
    sources, receivers = (_points(cards[kind], _POINT[revision]) for kind in "SR")
    layout, spreads = _RELATION[revision], dict[tuple[object, ...], Array]()
    records, channels, ends = [], [], []
    for card in cards["X"]:
        first, last = (int(card.value(layout, f"{end} channel")) for end in ("first", "last"))
        step = int(card.value(layout, "channel step", 1)) or 1
        numbers = np.arange(first, last + 1, step) if last >= first else np.arange(first, last - 1, -step)
        shot = card.line(layout["line"]), card.value(layout, "point"), card.value(layout, "index", 1) or 1
        if shot not in sources:
            raise card.fault(f"has the source point {shot[1]:.10g} of line {shot[0]}, which is not in the source file")
        points = card.value(layout, "first point"), card.value(layout, "last point")
        spread = card.line(layout["receiver line"]), points, card.value(layout, "receiver index", 1) or 1, numbers.size
        if spread not in spreads:
            spreads[spread] = _spread(card, receivers, *spread)
        records.append(np.full(numbers.size, int(card.value(layout, "record"))))
        channels.append(numbers)
        ends.append(np.column_stack([np.tile(sources[shot], (numbers.size, 1)), spreads[spread]]))
    columns = {}
    for role, (east, north, elevation, depth, point) in zip(
        ("source", "receiver"), np.concatenate(ends).T.reshape(2, 5, -1), strict=True
    ):
        if np.isnan(elevation).any() and np.nan_to_num(elevation).any():
            raise FileFormatError(
                f"some {role} points in the SPS files have an elevation and others have none; "
                "fill in the missing elevations"
            )
        columns[role], columns[f"{role}_station"] = east + 1j * north, point
        known = {f"{role}_elevation": np.nan_to_num(elevation), f"{role}_z": np.abs(depth)}
        columns |= {name: values for name, values in known.items() if values.any()}
    names = ", ".join(dict.fromkeys(some[0].path.name for some in cards.values()))
    notes.add(
        f"The geometry was read from the SPS files {names}{', and converted to metres' * (cards['R'][0].metres != 1)}."
    )
    return columns, Keys(np.concatenate(records), np.concatenate(channels), are_field_records=True)


def _files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if file.name[0] != "." and file.is_file())


def _is_card(line: str) -> bool:
    return line[:1] in _KINDS and len(line.rstrip()) >= _SHORTEST


def _kind(path: Path) -> str | None:
    """The letter (S, R or X) of a file's first data card, or None if the file is not SPS."""
    with suppress(FileFormatError, OSError):
        lines = first_lines(path)
        has_header = any(re.match(r"H0\d ", line) for line in lines)
        for line in filter(_is_card, lines):
            # A row of a table may begin with a name such as S1, but it has no fields that run into each other.
            if re.fullmatch(r"[-+\d. ]{12,}", line[46:65] if line[0] != "X" else line[63:79]) and (
                has_header or not (re.search("[,;\t|]", line) or re.search("(?i)source|shot|receiver", lines[0]))
            ):
                return line[0]
    return None


def _cards(path: Path) -> dict[str, list[_Card]]:
    with naming(path):
        lines = text_lines(path)
    metres, cards = _unit(lines), dict[str, list[_Card]]()
    for number, line in enumerate(lines, 1):
        card = _Card(path, number, line, metres)
        if _is_card(line):
            cards.setdefault(line[0], []).append(card)
        elif re.match(r"[SRX][ \d]+\d", line):
            raise card.fault("is cut short")
    return cards


def _unit(lines: list[str]) -> float:
    """The length of the grid's unit in metres, from its factor (H201) or else from its name (H20)."""
    for line in lines:
        if line.startswith("H201") and (factor := _NUMBER.search(line[32:])) and float(factor[0].replace(",", ".")) > 0:
            return float(factor[0].replace(",", "."))
    return FOOT if any(re.match(r"(?i)H20 .*\b(feet|foot|ft)\b", line) for line in lines) else 1.0


def _all_cards(path: Path) -> dict[str, list[_Card]]:
    """The cards of each kind: from the file itself, or else from the file beside it with the most similar name."""
    cards = {} if path.is_dir() else _cards(path)
    beside = {file: _kind(file) for file in _files_in(path if path.is_dir() else path.parent)} if len(cards) < 3 else {}
    for kind, what in _KINDS.items():
        if kind in cards:
            continue
        likeness = {file: _likeness(file, path) for file, own in beside.items() if own == kind}
        # Never take the points of another line, such as line 2 for line 1.
        if not path.is_dir():
            likeness = {file: alike for file, alike in likeness.items() if not _is_of_another_line(file, path)}
        best = [file for file, value in likeness.items() if value == max(likeness.values())]
        if not best:
            raise FileFormatError(
                f"the geometry is SPS, but its folder has no file of {what} ({kind}); "
                "put the S, R and X files in one folder"
            )
        if len(best) > 1:
            raise FileFormatError(
                f"the geometry is SPS, but its {what} may be in {best[0].name} or in {best[1].name}; "
                "give the line's three files the same name apart from the extension, and pass one of them"
            )
        cards = _cards(best[0]) | cards
    return cards


def _likeness(file: Path, given: Path) -> tuple[float, bool]:
    """How alike two names are, and whether their endings are of one set, as .s02 and .x02 are."""
    if given.is_dir():
        return 0.0, False
    alike = SequenceMatcher(None, file.stem.lower(), given.stem.lower()).ratio()
    return alike, file.suffix[2:].lower() == given.suffix[2:].lower()


def _is_of_another_line(file: Path, given: Path) -> bool:
    numbers = [re.findall(r"[0-9]+", one.stem) for one in (file, given)]
    return all(numbers) and numbers[0] != numbers[1]


def _is_revision_2_1(card: _Card) -> bool:
    """Whether a card has the layout of revision 2.1. Header cards are often missing, or copied from an older job."""
    return bool(_NUMBER.fullmatch(card.field((12, 21))) and card.field((2, 11)) and not card.field((22, 23)))


def _points(cards: list[_Card], layout: dict[str, tuple[int, int]]) -> dict[Station, Array]:
    """Easting, northing, elevation and depth in metres, and the point's number."""
    points: dict[Station, Array] = {}
    for card in cards:
        station = card.line(layout["line"]), card.value(layout, "point"), card.value(layout, "index", 1) or 1
        fields = ("east", None), ("north", None), ("elevation", np.nan), ("depth", 0.0)
        place = card.metres * np.array([card.value(layout, name, blank) for name, blank in fields])
        if (points.setdefault(station, np.append(place, station[1]))[:2] != place[:2]).any():
            raise card.fault(f"gives point {station[1]:.10g} a second location with the same index")
    return points


def _spread(
    card: _Card, receivers: dict[Station, Array], line: str, ends: tuple[float, float], index: float, count: int
) -> Array:
    """The places of ``count`` receivers between two points: evenly numbered, or else every listed point between."""
    points = np.linspace(*ends, count).round(2).tolist()
    if missing := [point for point in points if (line, point, index) not in receivers]:
        listed = (point for name, point, own in receivers if (name, own) == (line, index))
        points = sorted((point for point in listed if min(ends) <= point <= max(ends)), reverse=ends[0] > ends[1])
        if len(points) != count:
            raise card.fault(
                f"needs the receiver point {missing[0]:.10g} of line {line}, which is not in the receiver file"
            )
    return np.array([receivers[line, point, index] for point in points])
