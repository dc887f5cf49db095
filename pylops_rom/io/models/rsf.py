"""Madagascar's RSF: a header of keys and values, and samples in another file or after the header."""

import codecs
import math
import re
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.formats.headers import FORMAT_VERSION, check_version
from pylops_rom.io.formats.line_facts import NAMING_FACTS, as_key, line_with, naming_facts
from pylops_rom.io.models.grid_values import (
    ANISOTROPIC,
    GIVE_KIND,
    GIVE_SPACING,
    THOMSEN,
    TINY_STEP,
    GridValues,
    Kind,
    Steps,
    even_step,
    is_in_kilometres,
    kind_in_words,
)
from pylops_rom.io.reading import Notes, PathLike, existing_file, single_precision
from pylops_rom.io.tables.text import METRES
from pylops_rom.memory import require_memory
from pylops_rom.survey import Image, VelocityModel

_END, _LONGEST_HEADER = b"\x0c\x0c\x04", 1 << 20
_TYPES = {"float": "f4", "double": "f8", "int": "i4", "short": "i2", "uchar": "u1"}
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3}
_LATERAL = r"x|dist|distance|lateral|horizontal|position|location|offset|midpoint|cmp|cdp|inline|crossline|trace"
_DOWNWARD = r"z|depth|vertical|time|twt"
_MOST_ASPECT = 100.0  # The largest aspect ratio of a cell. Beyond it, the two steps are in different units.


def read_rsf(path: PathLike, steps: Steps, kind: Kind | None, notes: Notes) -> GridValues:
    """The values of a 2D file. Its first axis is depth or time, unless its labels say otherwise."""
    file = existing_file(path)
    with file.open("rb") as stream:
        text, marked, _ = stream.read(_LONGEST_HEADER).partition(_END)
    pairs = re.findall(r"""(?:^|\s)(\w{1,40})=("[^"\n]*"|'[^'\n]*'|\S*)""", _decoded(text))
    keys = {key: value.strip("\"'") for key, value in pairs}  # Each program adds to the header, so the last counts.
    check_version(_number(keys, "pylops_rom_format", 0))
    counts = [_count(keys, axis) for axis in range(1, 10)]
    axes = [1, *([axis for axis in range(2, 10) if counts[axis - 1] > 1] or [2])]
    if "n1" not in keys or len(axes) > 2:
        what = f"has {len(axes)} axes; extract one 2D line" if "n1" in keys else "has no n1, so it is not an RSF header"
        raise FileFormatError(f"the file {what}")
    values = _samples(file, keys, math.prod(counts), len(text) + len(_END) if marked else None).reshape(-1, counts[0])
    first, second = (_downwardness(keys, axis) for axis in axes)
    if first == second < 0 and min(values.shape) > 1:
        notes.add(
            "Both axis labels name a distance, and the second axis was read as depth; label the depth axis as Depth.",
            doubt=True,
        )
    if first < 0 or first < second:
        values, axes = values.T, axes[::-1]
    label, unit = keys.get(f"label{axes[0]}", ""), _unit(keys, axes[0])
    if kind is None and (unit in _SECONDS or "time" in label.lower()):
        said = kind_in_words(f"twt {keys.get('label', '')} {keys.get('title', '')}")
        if said not in ("rms", "time"):
            raise FileFormatError(
                "the vertical axis is time, but the file does not say whether it holds interval or RMS velocity; "
                f"{GIVE_KIND}"
            )
        kind = "rms" if said == "rms" else "time"
    in_time, (nx, nz) = kind in ("rms", "time"), values.shape
    lengths = [axis for axis, count in zip(axes, (1 if in_time else nz, nx), strict=True) if count > 1]
    unsettled = [axis for axis, given in zip(axes, steps[::-1], strict=True) if axis in lengths and given is None]
    guessed = _guessed_units(keys, lengths, unsettled, values, notes)
    z = _axis(keys, axes[0], nz, steps[1], _SECONDS if in_time else METRES, guessed)
    x = _axis(keys, axes[1], nx, steps[0], METRES, guessed, fallback=steps[1])
    facts = {fact: _number(keys, as_key(fact), 0) for fact in NAMING_FACTS if as_key(fact) in keys}
    line = line_with(_number(keys, "line_angle", 0), _number(keys, "line_offset", 0), facts)
    place = {"x": np.sort(x), "z": np.sort(z), "line": line}
    speed = keys.get("unit", "").lower() or _in_brackets(keys.get("label", ""))
    # Every program carries our mark forward, so it vouches for the values only if none has added to the header.
    ours = "pylops_rom_format" in keys and len(keys) == len(pairs) and speed in ("", "m/s")
    feet, thousands = speed.startswith(("ft", "kft", "feet")), speed.startswith(("km", "kft"))
    fields = tuple(THOMSEN) if ANISOTROPIC in keys and "pylops_rom_format" in keys else ()
    return GridValues(values[np.argsort(x)][:, np.argsort(z)], place, kind or "depth", ours, feet, thousands, fields)


def write_rsf(path: PathLike, content: str, values: Array, grid: VelocityModel | Image) -> None:
    """Write the header to ``path``, and the samples beside it under the same name with an @."""
    data, x, z, line = Path(f"{path}@"), grid.x, grid.z, grid.line
    keys: dict[str, object] = {"pylops_rom_format": FORMAT_VERSION, "label": f'"{content}"'}
    keys |= {"unit": '"m/s"'} if "velocity" in content else {}
    keys |= {ANISOTROPIC: 1} if isinstance(grid, VelocityModel) and grid.thomsen else {}
    for number, (name, axis) in enumerate((("Depth", z), ("Distance", x)), 1):
        sampling = {"n": axis.size, "o": float(axis[0]), "d": even_step(name.lower(), axis, "RSF")}
        keys |= {f"{key}{number}": value for key, value in (sampling | {"label": f'"{name}"', "unit": '"m"'}).items()}
    keys |= {"line_angle": float(line.angle), "line_offset": float(line.offset), "esize": 4}
    keys |= {as_key(fact): float(value) for fact, value in naming_facts(line).items()}
    keys |= {"data_format": '"native_float"', "in": f'"{data.name}"'}
    # Both are whole before either is renamed.
    with atomic_output(path) as header, atomic_output(data) as binary:
        binary.write_bytes(single_precision(values).tobytes())
        header.write_bytes("".join(f"\t{k}={v}\n" for k, v in keys.items()).encode("utf-8", "surrogateescape"))


def _decoded(text: bytes) -> str:
    """Decode a header. Paths keep their bytes, unless an editor has saved the whole header as UTF-16."""
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return text.decode("utf-16", "replace")
    return text.decode("utf-8-sig", "surrogateescape")


def _number(keys: dict[str, str], key: str, default: float) -> float:
    try:
        value = float(keys.get(key, default))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise FileFormatError(
            f"the header's {key} is {keys[key][:30]!r}, which is not a usable number; correct the header"
        )
    return value


def _count(keys: dict[str, str], axis: int) -> int:
    count = _number(keys, f"n{axis}", 1)
    if count < 1 or count % 1:
        raise FileFormatError(
            f"the header's n{axis} is {count:g}, which is not a positive whole number; correct the header"
        )
    return int(count)


def _samples(header: Path, keys: dict[str, str], count: int, start: int | None) -> Array:
    form, _, name = keys.get("data_format", "native_float").partition("_")
    if form not in ("native", "xdr", "ascii") or name not in _TYPES:
        raise FileFormatError(
            f"the data_format {keys['data_format'][:30]!r} cannot be read; convert the file with sfdd type=float"
        )
    named = keys.get("in", "").replace("\0", "")[:250]
    # The header may have been copied from another machine, together with its samples.
    places = [header] if named == "stdin" and start else [header.parent / named, header.parent / Path(named).name]
    if (file := next((place for place in places if named and _is_file(place)), None)) is None:
        raise FileFormatError(
            f"the samples should be in {named[:200]!r}, which is missing; "
            "copy that file into the same folder as the header"
        )
    dtype, skipped = np.dtype((">" if form == "xdr" else "=") + _TYPES[name]), start or 0 if named == "stdin" else 0
    size = file.stat().st_size - skipped
    require_memory(30 * size if form == "ascii" else 8 * size, f"{header}: loading it", "give a smaller part of it")
    if form == "ascii":
        try:
            values = np.array(file.read_bytes()[skipped:].split(), float)
        except ValueError:
            raise FileFormatError(f"{file.name} holds text that is not numbers; correct that file") from None
    else:
        values = np.fromfile(file, dtype, size // dtype.itemsize, offset=skipped)
    if values.size != count:
        raise FileFormatError(
            f"the header announces {count:,} samples, but {file.name} holds {values.size:,}; copy both files again"
        )
    return values


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _downwardness(keys: dict[str, str], axis: int) -> int:
    """1 if an axis is said to be depth or time, -1 if it is said to run along the line, and else 0."""
    words = re.findall("[a-z]+", keys.get(f"label{axis}", "").lower())
    if any(re.fullmatch(_DOWNWARD, word) for word in words):
        return 1
    return -1 if any(re.fullmatch(_LATERAL, word) for word in words) else int(_unit(keys, axis) in _SECONDS)


def _in_brackets(label: str) -> str:
    return match[1].lower() if (match := re.search(r"[(\[] ?([\w/]+) ?[)\]]", label)) else ""


def _unit(keys: dict[str, str], axis: int) -> str:
    """The unit of an axis, from its own key or from a label such as 'Depth (km)' or 'x, km'."""
    words = re.findall("[a-z]+", keys.get(f"label{axis}", "").lower())
    in_label = words[-1] if len(words) > 1 and words[-1] in METRES | _SECONDS else ""
    return keys.get(f"unit{axis}", "").lower().strip("()[] ") or in_label


def _guessed_units(
    keys: dict[str, str], lengths: list[int], unsettled: list[int], values: Array, notes: Notes
) -> dict[int, float]:
    """Guess the unit, in metres, of each ``unsettled`` axis that states none, from the steps of all ``lengths``."""
    steps = {axis: step for axis in lengths if (step := abs(_number(keys, f"d{axis}", 0)))}
    bare = [axis for axis in unsettled if axis in steps and not _unit(keys, axis)]
    if not bare:
        return {}
    stated = [axis for axis in steps if _unit(keys, axis) in METRES]
    leading = stated[0] if stated else min(steps, key=steps.__getitem__)
    size = METRES[_unit(keys, leading)] if stated else 1e3 if is_in_kilometres(steps[leading], values) else 1.0
    guessed = {}
    for axis in bare:
        aspect = steps[axis] / steps[leading]
        guessed[axis] = size if 1 / _MOST_ASPECT < aspect < _MOST_ASPECT else 1.0 if aspect > 1 else 1e3
    if any(guessed[axis] != 1 or steps[axis] < TINY_STEP for axis in bare):
        names = {size: name for name, size in reversed(METRES.items())}
        read = " and ".join(f"d{axis} of {steps[axis]:g} was read as {names[guessed[axis]]}" for axis in bare)
        notes.add(f"The header lacks a unit, so {read}; if that is wrong, {GIVE_SPACING}.", doubt=True)
    return guessed


def _axis(
    keys: dict[str, str],
    number: int,
    count: int,
    given: float | None,
    units: dict[str, float],
    guessed: dict[int, float],
    fallback: float | None = None,
) -> Array:
    unit, step = _unit(keys, number), _number(keys, f"d{number}", 0)
    size = units.get(unit) or guessed.get(number, 1.0)
    if unit and unit not in units and given is None and count > 1:
        raise FileFormatError(
            f"the header's unit{number} is {unit[:20]!r}, which is not one of {', '.join(units)}; {GIVE_SPACING}"
        )
    if not (step := given or step * size or fallback or (count == 1)):
        raise FileFormatError(f"the header has no d{number}; {GIVE_SPACING}")
    return _number(keys, f"o{number}", 0) * size + step * np.arange(count)
