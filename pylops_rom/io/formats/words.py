"""Trace header words that lie where the standard does not put them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats import samples
from pylops_rom.io.formats.headers import HEADER, TRACE_HEADER_SIZE, standard_type, trace_header
from pylops_rom.io.formats.trace_file import TraceFile
from pylops_rom.io.reading import option

#: Text such as ``"source_x=197,receiver_x=221:ieee"``, or a mapping from a word to its byte or to ``"221:ieee"``.
HeaderBytes: TypeAlias = str | Mapping[str, int | str]
#: For each word, its first byte, counted from 1, and its format code.
WordMap: TypeAlias = dict[str, tuple[int, int]]

_CODES = {name: code for code, (name, _, _) in samples.FORMATS.items()}
_TYPES = _CODES | {f"{kind}{size}": code for code, (_, kind, size) in samples.FORMATS.items() if code != samples.IBM}
_TYPES |= {"float": samples.IEEE, "float32": samples.IEEE, "int": _CODES["int32"], "short": _CODES["int16"]}
_SHORT_NAMES = {"sx": "source_x", "sy": "source_y", "gx": "receiver_x", "gy": "receiver_y", "fldr": "record"}
_SHORT_NAMES |= {"tracf": "channel", "trid": "kind", "sdepth": "source_depth", "gelev": "receiver_elevation"}
_SHORT_NAMES |= {"selev": "source_elevation", "scalco": "coordinate_scalar", "scalel": "elevation_scalar"}
_SHORT_NAMES |= {"group_x": "receiver_x", "group_y": "receiver_y", "cdpx": "cdp_x", "cdpy": "cdp_y"}
_FIXED = ("samples", "position")  # Not movable: the layout needs the first, and the second is ours.
_MEASURES = ("_x", "_y", "_depth", "_elevation", "_water", "_ground", "offset", "delay")
_FORM = "NAME=BYTE[:TYPE], as in source_x=197,receiver_x=221:ieee"
# The first byte and the size of each word, by the standard as far as byte 180.
_LONG = (*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 241, 4))
_LAYOUT = sorted(
    [(byte, 4) for byte in _LONG] + [(byte, 2) for byte in (*range(29, 37, 2), 69, 71, *range(89, 181, 2))]
)
_MOST_SAMPLED, _MOST_FILES = 1000, 8


def word_map(given: HeaderBytes | None) -> WordMap:
    """Parse and check the user's ``header_bytes``."""
    if given is None:
        return {}
    text = ",".join(f"{name}={place}" for name, place in given.items()) if isinstance(given, Mapping) else str(given)
    found: WordMap = {}
    for part in re.split(r"[,;\s]+", re.sub(r"\s*([=:])\s*", r"\1", text.lower()).strip(",; \t\r\n")):
        if not (match := re.fullmatch(r"([a-z_-]+)=([0-9]{1,3})(?::(\w+))?", part)):
            raise InputError(f"{option('header_bytes')} holds {part[:40]!r}; write each entry as {_FORM}")
        name = _SHORT_NAMES.get(match[1], match[1].replace("-", "_"))
        names = [word for word in HEADER.names or () if word not in _FIXED]
        if name not in names or name in found:
            what = "twice" if name in found else f"but the known header words are {', '.join(names)}"
            raise InputError(f"{option('header_bytes')} names {name}, {what}")
        if (code := _TYPES.get(match[3] or standard_type(name))) is None:
            raise InputError(
                f"{option('header_bytes')} has the unknown type {match[3]}; use one of {', '.join(_CODES)}"
            )
        if not 1 <= int(match[2]) <= TRACE_HEADER_SIZE + 1 - samples.FORMATS[code][2]:
            raise InputError(
                f"{option('header_bytes')} puts {name} at byte {match[2]}, "
                "but the whole word must lie within bytes 1 to 240"
            )
        found[name] = int(match[2]), code
    return found


def headers_with(file: TraceFile, words: WordMap) -> Iterator[Array]:
    """Yield a file's headers, a few at a time, with ``words`` read from other bytes. Remapped lengths are floats."""
    if not file.has_header_bytes:
        if words:
            raise InputError(f"{option('header_bytes')} does not apply to SEG-2, whose headers are strings")
        yield file.probe_headers()
        return
    floats = [name for name in words if name.endswith(_MEASURES)]
    record = np.dtype([(name, "f8" if name in floats else HEADER[name]) for name in HEADER.names or ()])
    lengths: set[int] = set()
    for raw in file.raw_headers():
        headers = raw.view(trace_header(file.order, raw.shape[1]))[:, 0].astype(record)
        if len(lengths := (lengths | set(np.unique(headers["samples"]).tolist())) - {0}) > 1:
            raise FileFormatError(
                f"the trace headers give lengths from {min(lengths)} to {max(lengths)} samples, "
                "so the traces vary in length or the file is damaged; export the file with traces of one length"
            )
        for name, (byte, code) in words.items():
            values, kind = _word(raw, byte, code, file.order), record[name]
            low, high = (-1e12, 1e12) if kind.kind == "f" else (np.iinfo(kind).min, np.iinfo(kind).max)
            if not ((values >= low) & (values <= high)).all():
                raise FileFormatError(
                    f"byte {byte} holds values that are impossible for {name}; "
                    f"check the byte and the type in {option('header_bytes')}"
                )
            headers[name] = values
        yield headers


def varying_words(files: Sequence[TraceFile]) -> list[str]:
    """The range of each trace header word that changes, such as 'byte 197: 100 to 2100'."""
    chosen = [file for file in files[:: -(-len(files) // _MOST_FILES)] if file.has_header_bytes]
    raws = [(file.sampled_headers(_MOST_SAMPLED), file.order) for file in chosen]
    found = []
    for byte, size in _LAYOUT if raws else ():
        whole, real = (
            np.concatenate([_word(raw, byte, code, order) for raw, order in raws])
            for code in ((_CODES["int32"], samples.IEEE) if size == 4 else (_CODES["int16"],) * 2)
        )
        if np.ptp(whole):
            is_float = size == 4 and looks_like_floats(whole, real)
            values = real if is_float else whole
            found.append(f"byte {byte}{' (ieee)' * is_float}: {values.min():.10g} to {values.max():.10g}")
    return found


def looks_like_floats(whole: Array, real: Array) -> bool:
    """Whether words that are huge as integers are ordinary lengths as floats."""
    size = np.abs(real[whole != 0])
    return bool(size.size and ((size > 1e-2) & (size < 1e8)).all())


def _word(raw: Array, byte: int, code: int, order: str) -> Array:
    _, kind, size = samples.FORMATS[code]
    part = np.ascontiguousarray(raw[:, byte - 1 : byte - 1 + size])
    exact = code != samples.IBM and size != 3
    with np.errstate(invalid="ignore"):
        return (part.view(f"{order}{kind}{size}") if exact else samples.decode(part, code, order))[:, 0].astype(float)
