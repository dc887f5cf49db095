"""What the strings of a SEG-2 file say of its traces."""

import re
from collections import Counter

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import (
    CROSSLINE,
    DEAD,
    FOOT,
    HEADER,
    INLINE,
    PRESSURE,
    RADIAL,
    TRANSVERSE,
    VERTICAL,
    finest_scalar,
)
from pylops_rom.io.reading import Notes

Strings = dict[str, str]

AGAIN = "copy the file from the seismograph again"
_METRES = {"FEET": FOOT, "FOOT": FOOT, "FT": FOOT, "INCHES": FOOT / 12, "CENTIMETERS": 0.01, "CENTIMETRES": 0.01}
_KINDS = {"DEAD": DEAD, "TEST_DATA": 9, "UPHOLE": 5}  # As SEG-Y numbers them; any other trace is seismic.
#: The standard has only RECEIVER, which a recorder may leave at its default beside a keyword of its own.
_DIRECTION_KEYWORDS = (r"\w*(DIRECTION|COMPONENT|ORIENTATION|AXIS)", "RECEIVER(_TYPE)?|SENSOR(_TYPE)?")
_DIRECTIONS = {
    VERTICAL: "Z|V|UD|UP|DOWN|VERT[A-Z]*",
    CROSSLINE: "Y|N|NS|NORTH|SH|H2|CROSS|CROSSLINE|XLINE",
    TRANSVERSE: "T|TRAN[A-Z]*|TANGENTIAL",
    RADIAL: "R|RADIAL",
    INLINE: "X|E|EW|EAST|SV|H|H1|L|LONG[A-Z]*|INLINE|HORIZ[A-Z]*",
    PRESSURE: "P|PRESSURE|HYDROPHONE",
}


def numbers_of(strings: Strings, keyword: str, default: float) -> list[float]:
    """The numbers after a keyword."""
    text = strings.get(keyword, "")
    # A seismograph set to another language writes a decimal comma.
    decimal_comma = "." not in text and all(word.strip(",").count(",") <= 1 for word in text.split())
    words = re.split(r"[\s,;]+", re.sub(r"(?<=\d),(?=\d)", ".", text) if decimal_comma else text)
    try:
        values = [float(word) for word in words if word] or [default]
    except ValueError:
        values = [np.nan]
    if not np.isfinite(values).all():
        raise FileFormatError(
            f"the header's {keyword} is {text[:40]!r}, which is not a number; correct the header, or {AGAIN}"
        )
    return values


def _optional(strings: list[Strings], keyword: str) -> Array:
    """Each trace's number, or NaN where it has none. Recorders fill the keywords that they do not use with words."""
    found = [re.match(r"[-+]?\d+([.,]\d*)?([eE][-+]?\d\d?)?", own.get(keyword, "")) for own in strings]
    return np.array([float(match[0].replace(",", ".")) if match else np.nan for match in found])


def header_table(strings: list[Strings], notes: Notes) -> Array:
    """The strings of each trace, as the fields of SEG-Y."""
    table = np.zeros(len(strings), HEADER)
    table["kind"] = [_KINDS.get(own.get("TRACE_TYPE", "").upper(), 1) for own in strings]
    channels = [own.get("CHANNEL_NUMBER", "") for own in strings]
    numbered = all(text.isdecimal() and len(text) < 9 for text in channels)
    table["channel"] = list(map(int, channels)) if numbered else np.arange(len(strings)) + 1
    record = strings[0].get("SHOT_SEQUENCE_NUMBER", "")
    table["record"] = int(record) if record.isdecimal() and len(record) < 9 else 0
    unit = _METRES.get(strings[0].get("UNITS", "").upper(), 1.0)
    if unit != 1:
        notes.add(f"Lengths were converted from {strings[0]['UNITS'].lower()} to metres.")
    places = {role: unit * at for role, at in _places(strings, notes).items()}
    fields = {
        "coordinate_scalar": {f"{role}_{axis}": at[:, k] for role, at in places.items() for k, axis in enumerate("xy")},
        "elevation_scalar": {f"{role}_elevation": at[:, 2] for role, at in places.items()},
        "time_scalar": {"delay": np.array([1e3 * numbers_of(own, "DELAY", 0.0)[0] for own in strings])},
    }
    for scalar, values in fields.items():
        largest = max(np.abs(value).max() for value in values.values())
        if not (factor := finest_scalar(largest, np.iinfo(HEADER[next(iter(values))]).max)):
            raise FileFormatError(f"the headers hold an impossible location or delay of {largest:.3g}; {AGAIN}")
        table[scalar] = -factor
        for name, value in values.items():
            table[name] = np.rint(value * factor)
    table["receiver_ground"] = table["receiver_elevation"]
    return table


def _places(strings: list[Strings], notes: Notes) -> dict[str, Array]:
    """X, Y and elevation. One number is a position along the line; a third is the height above the trace's datum."""
    datum, places = np.nan_to_num(_optional(strings, "DATUM")), {}
    for role in "source", "receiver":
        located = [numbers_of(own, f"{role.upper()}_LOCATION", 0.0) for own in strings]
        places[role] = np.array([[*numbers, 0, 0][:3] for numbers in located])
        # With no third number, a geophone stands at its trace's datum, and a shot's height is not known.
        on_datum = np.array([len(numbers) > 2 or role == "receiver" for numbers in located])
        places[role][:, 2] += datum * on_datum
    if datum.any():
        notes.add("Each trace's DATUM was added to its elevations.")
    return places


def sample_factors(strings: list[Strings], notes: Notes) -> list[float]:
    """The factor that converts each trace's stored samples to millivolts of normal polarity."""
    is_reversed = _optional(strings, "POLARITY") < 0
    is_reversed |= [own.get("POLARITY", "").upper().startswith(("REV", "NEG", "INV")) for own in strings]
    if is_reversed.any():
        notes.add("Reversed the polarity of the traces whose POLARITY is -1.")
    factors = [numbers_of(own, "DESCALING_FACTOR", 1.0)[0] or 1.0 for own in strings]
    return np.where(is_reversed, np.negative(factors), factors).tolist()


def named_components(strings: list[Strings]) -> tuple[int, ...]:
    """The SEG-Y code of each trace's component, or 0 if its strings name none."""
    codes, places = [_direction(own) for own in strings], [own.get("RECEIVER_LOCATION") for own in strings]
    sensors = Counter(places)
    verticals = {place for place, code in zip(places, codes, strict=True) if code == VERTICAL and place}
    for trace, place in enumerate(places):
        if codes[trace] == PRESSURE and sensors[place] == 1:
            codes[trace] = 0  # Where a spread crosses water, a hydrophone stands in for the geophone.
        elif not codes[trace] and place in verticals:
            codes[trace] = INLINE
    return tuple(codes)


def _direction(strings: Strings) -> int:
    for pattern in _DIRECTION_KEYWORDS:
        for keyword, text in strings.items():
            if re.fullmatch(pattern, keyword) and not keyword.startswith(("SOURCE", "SHOT", "LINE")):
                words = re.findall(r"H[12]|[A-Z]+", text.upper())
                for code, names in _DIRECTIONS.items():
                    if any(re.fullmatch(names, word) for word in words):
                        return code
    return 0


def counts_stations(strings: list[Strings]) -> bool:
    """Whether the locations are the stations' numbers, counted from 0 or from 1, or are said to have no unit."""
    source, receiver = (
        _optional(strings, f"{role}_STATION_NUMBER") - _optional(strings, f"{role}_LOCATION")
        for role in ("SOURCE", "RECEIVER")
    )
    are_numbers = np.isin(receiver, (0, 1)).mean() > 0.5 and not (np.abs(source) > 1).any()
    return bool(are_numbers or strings[0].get("UNITS", "").upper() == "NONE")
