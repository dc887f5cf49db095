"""Lists of record and channel numbers, and ranges of metres, as people type them."""

import re
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from pylops_rom.errors import InputError

#: Text such as ``"101-180,200"``, one number, or several.
Numbers: TypeAlias = str | int | Iterable[int]
#: Text such as ``"150:3000"``, or a pair. An end that is left out, or None, is open.
Range: TypeAlias = str | tuple[float | None, float | None]
Span: TypeAlias = tuple[int, int]

_SPAN = r"([0-9]{1,10})(?:-([0-9]{1,10}))?"
_NUMBER = r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?|inf)"
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | {"\ufeff": None})


class Entry(NamedTuple):
    """A range of ``numbers``, and the range of ``records`` that it applies to, or None for all records."""

    numbers: Span
    records: Span | None = None

    def __str__(self) -> str:
        return "@".join("-".join(map(str, dict.fromkeys(span))) for span in self if span)


def number_list(name: str, given: Numbers, *, in_records: bool = False) -> tuple[Entry, ...]:
    """Parse the option ``name``. With ``in_records``, ``7@105`` is allowed, and means number 7 of record 105."""
    if not isinstance(given, str):
        return _runs(name, given)
    form = "numbers and ranges such as 7,12-14" + ", or 7@105 for channel 7 of record 105" * in_records
    text = re.sub(r"\s*(?:-|:|\.\.|to(?![a-z]))\s*", "-", given.translate(_DASHES).lower())
    # 1,001 is not two numbers, and nor is 1 205 in a list that is separated by commas.
    groups = r"[,\s]0[0-9]{2}" + r"|[^\S\r\n\t][0-9]{3}" * bool(re.search("[,;]", text))
    if re.search(rf"(?<![0-9])[1-9][0-9]{{0,2}}(?:{groups})(?![0-9])", text):
        raise InputError(
            f"{name} is {given[:60]!r}, which seems to have a thousands separator; "
            "write each number without commas or spaces, since they separate the numbers of the list"
        )
    entries = []
    for word in re.findall(r'[^,;"\s]+', re.sub(r"\s*@\s*", "@", text)) or [""]:
        if not (match := re.fullmatch(f"{_SPAN}(?:@{_SPAN})?" if in_records else _SPAN, word)):
            raise InputError(f"{name} holds {word[:40]!r}; give {form}")
        ends = zip(match.groups()[::2], match.groups()[1::2], strict=True)
        spans = [(int(first), int(last or first)) for first, last in ends if first]
        # 101-18 may be short for 101-118, or a typing error.
        if any(first > last for first, last in spans):
            raise InputError(
                f"{name} holds the descending range {word!r}; "
                "give the lower number first, and write both numbers in full"
            )
        entries.append(Entry(*spans))
    return tuple(entries)


def _runs(name: str, given: int | Iterable[int]) -> tuple[Entry, ...]:
    numbers = np.unique(list(given) if isinstance(given, Iterable) else [given])
    if numbers.size and numbers.dtype.kind not in "iu":
        raise InputError(f"{name} must be whole numbers, or text such as '7,12-14', not {given!r:.60}")
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return tuple(Entry((int(run[0]), int(run[-1]))) for run in runs if run.size)


def metre_range(name: str, given: Range) -> tuple[float, float]:
    """The two ends of the option ``name``, which are infinite where they are open."""
    refusal = InputError(f"{name} is {given!r:.60}; give the lower and the upper end in metres, such as 150:3000")
    if isinstance(given, str):
        text = given.translate(_DASHES).lower().replace("..", ":").strip()
        # A comma or a dash may also be part of one number, so as a separator it needs a number on each side.
        match = re.fullmatch(rf"({_NUMBER})?\s*:\s*({_NUMBER})?", text)
        if not (match := match or re.fullmatch(rf"({_NUMBER})\s*(?:[,;-]|to)\s*({_NUMBER})", text)):
            raise refusal
        given = match.groups()  # type: ignore[assignment]
    try:
        low, high = (far if end is None else float(end) for end, far in zip(given, (-np.inf, np.inf), strict=True))
    except (TypeError, ValueError):
        raise refusal from None
    if not low <= high:
        raise refusal
    return low, high
