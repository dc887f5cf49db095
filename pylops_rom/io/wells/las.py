"""A well from a LAS file, through lasio."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.errors import FileFormatError
from pylops_rom.io.tables.text import first_lines, text_lines
from pylops_rom.io.wells.curves import Curve, Heights, Log, kind_of, length_of, words_of

#: For each level that depths may count from: its names in a header, and the mnemonics of its elevation.
_LEVELS = {
    r"r?kb|kelly.*": ("EKB", "KB", "RKB", "KBE", "ELKB"),
    r"r?df|b?rt|(drill|derrick|rig).*floor|rotary.*": ("EDF", "DF", "ERT", "RT", "RTE", "DFE"),
    r"gl|ground.*": ("EGL", "GL", "GLE", "ELGL"),
}
_KELLY, _FLOOR, _GROUND = _LEVELS
_SEA = r"m?sl|ss|(mean)?sealevel"
_OTHER_WAVES = r"s|sh|sv|shear|st|ston\w*|fast|slow|mud|fluid|rms|avg|ave"
_EXPORT = "export it again as LAS 2.0, or as a table"


def is_las(path: Path) -> bool:
    """Whether a text file has the sections of LAS, whatever its extension."""
    return any(re.match(r"\s*~[VWC]", line, re.IGNORECASE) for line in first_lines(path))


def las_log(path: Path) -> Log:
    """The curves that place a well or give its velocity, with the elevations of its header."""
    las = _parsed(path)
    items = {item.original_mnemonic.upper(): item for item in (*las.params, *las.well) if str(item.value).strip()}
    null = _number(items["NULL"].value) if "NULL" in items else np.nan
    curves: dict[str, Curve] = {}
    for index, curve in enumerate(las.curves):
        kind = _kind(curve.original_mnemonic)
        if kind is None:
            continue
        unit = curve.unit or (items["STRT"].unit if index == 0 and "STRT" in items else "")
        found = Curve(curve.mnemonic, words_of(unit), _values(curve, null))
        kind = "measured" if kind == "depth" else kind  # In LAS a plain depth is along the hole, from the rig.
        if kind not in curves or _is_better(found, curves[kind]):
            curves[kind] = found
    if "measured" in curves and not curves["measured"].unit:
        raise FileFormatError(
            f"the depth curve {curves['measured'].name} has no unit; write .M or .FT after its mnemonic"
        )
    depth_unit = length_of("the depth curve", curves["measured"].unit) if "measured" in curves else 1.0
    for name, item in items.items():
        kind, value = kind_of(name), _number(item.value)
        if kind in ("x", "y") and np.isfinite(value) and value not in (0, null):
            curves.setdefault(kind, Curve(name, words_of(item.unit), np.full(las.index.size, value)))
    name = str(items["WELL"].value).strip() if "WELL" in items else path.stem
    return Log(name, curves, _heights(items, null, depth_unit))


def _parsed(path: Path) -> Any:
    try:
        import lasio
    except ImportError:
        raise FileFormatError("reading a LAS file needs lasio; run pip install 'pylops-rom[wells]'") from None
    text = "".join(f"{line.strip()}\n" for line in text_lines(path) if line.strip())
    text = re.sub(r"(?m)^~[a-z]", lambda title: title[0].upper(), text)
    if re.search(r"(?im)^WRAP\s*\.\s*YES", text):
        # lasio takes wrapped lines for whole rows if they all hold as many values, so make one longer.
        text = re.sub(r"(?m)^(~A.*\n(?:#.*\n)*.*)\n", r"\1 ", text)
    # Without a handler, lasio's remarks on its own engines would be printed.
    logger, quiet = logging.getLogger("lasio"), logging.NullHandler()
    logger.addHandler(quiet)
    try:
        with warnings.catch_warnings(action="ignore"):
            las = lasio.read(io.StringIO(text), ignore_header_errors=True)
    except Exception:  # lasio raises errors of many built-in types.
        raise FileFormatError(f"the LAS file has damaged or incomplete sections or rows; {_EXPORT}") from None
    finally:
        logger.removeHandler(quiet)
    if not las.curves or las.index.size < 2:
        raise FileFormatError(f"the LAS file has fewer than two rows of data under ~A; {_EXPORT}")
    steps = np.diff(_values(las.curves[0], np.nan))
    is_shuffled = min(np.mean(steps > 0), np.mean(steps < 0)) > 0.1
    if is_shuffled or not all(curve.original_mnemonic for curve in las.curves):
        raise FileFormatError(
            f"the rows of the LAS file do not have one value for each curve listed under ~C; {_EXPORT}"
        )
    return las


def _kind(mnemonic: str) -> str | None:
    """The kind of a curve. An edited log such as DT_EDIT counts, unless its tag names another wave, such as shear."""
    name, *tags = words_of(mnemonic) or [""]
    is_edited = kind_of(name) in ("slowness", "velocity") and not any(re.fullmatch(_OTHER_WAVES, tag) for tag in tags)
    return kind_of(mnemonic) or (kind_of(name) if is_edited else None)


def _is_better(found: Curve, other: Curve) -> bool:
    """Whether ``found`` beats another curve of its kind: first by a standard name, then by having more values."""

    def merit(curve: Curve) -> tuple[bool, int]:
        count = int(np.count_nonzero(~np.isnan(curve.values)))
        return count > 0 and kind_of(curve.name.split(":")[0]) is not None, count

    return merit(found) > merit(other)


def _values(curve: Any, null: float) -> Any:
    values = curve.data.astype(float) if curve.data.dtype.kind in "fi" else np.array([*map(_number, curve.data)])
    return np.where((values == null) | ~np.isfinite(values), np.nan, values)


def _number(value: Any) -> float:
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return np.nan


def _heights(items: dict[str, Any], null: float, depth_unit: float) -> Heights:
    def height(*names: str) -> float | None:
        for name in filter(items.__contains__, names):
            # The unit may follow the number instead of the mnemonic.
            text, unit = re.findall(r"(.*?)\s*([A-Za-z]*)$", str(items[name].value).strip())[0]
            # Programs write zero for an elevation that nobody entered.
            if np.isfinite(value := _number(text)) and value not in (0, null, -999.25):
                return value * length_of(name, words_of(unit or items[name].unit), depth_unit)
        return None

    def level(*names: str) -> str | None:
        said = ["".join(words_of(str(items[name].value))) for name in names if name in items]
        return next((level for text in said for level in (*_LEVELS, _SEA) if re.fullmatch(level, text)), None)

    elevations = {name: height(*mnemonics) for name, mnemonics in _LEVELS.items()} | {_SEA: 0.0}
    zero, permanent, above = level("LMF", "DREF", "DMF"), level("PDAT", "PD"), height("APD")
    base = 0.0 if permanent == _SEA else height("EPD")
    ground = elevations[_GROUND] or (base if permanent == _GROUND else None)
    base = ground if permanent == _GROUND else base
    candidates = [
        elevations[zero] if zero else None,
        None if base is None or above is None else base + above,
        height("EREF", "ELZ"),
        *([ground] if zero == _GROUND else [elevations[_KELLY], elevations[_FLOOR]]),
    ]
    reference = next((value for value in candidates if value is not None), None)
    above_ground = 0.0 if zero == _GROUND else above if permanent == _GROUND else None
    return Heights(reference, ground, above_ground, height("WD", "WDEP", "WATD", "WDMS") is not None)
