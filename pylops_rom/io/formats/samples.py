"""SEG-Y sample formats."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.reading import option

IBM, IEEE = 1, 5

#: Format code: name, kind of number, bytes.
FORMATS = {
    IBM: ("ibm", "u", 4),
    2: ("int32", "i", 4),
    3: ("int16", "i", 2),
    IEEE: ("ieee", "f", 4),
    6: ("float64", "f", 8),
    7: ("int24", "i", 3),
    8: ("int8", "i", 1),
    9: ("int64", "i", 8),
    10: ("uint32", "u", 4),
    11: ("uint16", "u", 2),
    12: ("uint64", "u", 8),
    15: ("uint24", "u", 3),
    16: ("uint8", "u", 1),
}
#: segyio lacks the 24-bit formats, and is wrong for the unnormalised IBM floats that some recorders write.
BEYOND_SEGYIO = (IBM, 7, 15)


def format_code(stated: int, override: str | None) -> int:
    """The code of the format to decode: the override's if there is one, else the header's."""
    codes = {name: code for code, (name, _, _) in FORMATS.items()}
    if override is not None:
        if str(override).lower() not in codes:
            raise InputError(f"{option('sample_format')} must be one of {', '.join(codes)}, not {override!r}")
        return codes[override.lower()]
    if stated not in FORMATS:
        name = "the obsolete fixed point with gain" if stated == 4 else "not defined by the standard"
        raise FileFormatError(
            f"the sample format code is {stated}, which is {name}; "
            f"export the file with IEEE floats or, if the code is wrong, give {option('sample_format')}"
        )
    return stated


def decode(raw: Array, code: int, order: str) -> Array:
    """Rows of bytes as rows of float32. A value too large for float32 becomes infinite."""
    _, kind, size = FORMATS[code]
    if size == 3:
        words = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        words[..., :3] = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
        return (words.view(f">{kind}4")[..., 0] >> 8).astype(np.float32)
    values = raw.view(f"{order}{kind}{size}")
    with np.errstate(over="ignore", invalid="ignore"):
        return _from_ibm(values) if code == IBM else values.astype(np.float32)


def wildness(values: Array) -> float:
    """The mean size of the floats' exponents, which is large or infinite if they were read in the wrong byte order."""
    exponents = np.frexp(numbers := np.nan_to_num(values))[1][numbers != 0]
    return float(np.abs(exponents).mean()) if exponents.size else np.inf


def mislabelling(raw: Array, code: int, order: str) -> str | None:
    """A warning if floats that are labelled IBM look like IEEE, or the reverse; otherwise None.

    The fraction of an IBM float does not start with a zero hexadecimal digit. In IEEE floats those four
    bits are zero about one time in twelve.
    """
    if code not in (IBM, IEEE):
        return None
    words = raw.view(f"{order}u4")
    words = words[words & 0x7FFFFFFF != 0]
    odd = words & 0x00F00000 == 0
    # Some writers give an IBM zero an exponent.
    if code == IBM and (odd & (words & 0x000FFFFF != 0)).sum() > 0.01 * words.size:
        return (
            "The samples are labelled IBM floats and were read as such, but many are unnormalised, as IEEE "
            f"floats would be; if the traces look wrong, set {option('sample_format')} to ieee."
        )
    if code == IEEE and not odd.any() and np.unique(words[words >> 31 == 1]).size > 500:
        return (
            "The samples are labelled IEEE floats and were read as such, but their bits follow the pattern "
            f"of IBM floats; if the traces look wrong, set {option('sample_format')} to ibm."
        )
    return None


def _from_ibm(stored: Array) -> Array:
    words = stored.astype(np.uint32).view(np.int32)
    sizes = np.ldexp((words & 0xFFFFFF).astype(np.float32), 4 * (words >> 24 & 127) - 280)
    return np.copysign(sizes, words.view(np.float32))
