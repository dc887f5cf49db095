"""Reading early Refrapy's picks: for each shot, rows of position, milliseconds and layer, then '/ position'."""

import re

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.reading import Notes, counted

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d\d?)?"
_CLOSING = re.compile(rf"\s*/\s*({_NUMBER})\s*", re.ASCII)


def is_in_blocks(lines: list[str]) -> bool:
    """Whether any line is the '/ position' that closes a shot in Refrapy's format."""
    return any(map(_CLOSING.fullmatch, lines))


def read_blocks(lines: list[str], notes: Notes) -> dict[str, Array]:
    """The columns of the picks, named as the fields of :class:`Picks`."""
    heading, block, picks, shots = list[list[float]](), list[list[float]](), list[list[float]](), 0
    for number, line in enumerate(lines, 1):
        words = line.partition("#")[0].split()
        if closing := _CLOSING.fullmatch(" ".join(words)):
            picks += [[float(closing[1].replace(",", ".")), *row[:2]] for row in block]
            block, shots = [], shots + 1
        elif words:
            values = [float(word.replace(",", ".")) for word in words if re.fullmatch(_NUMBER, word, re.ASCII)]
            is_heading = len(heading) < 2 and not (block or shots)
            if len(values) != len(words) or len(values) not in (2, 3) or (len(values) == 2 and not is_heading):
                raise FileFormatError(
                    f"the file holds Refrapy's picks, but line {number} has {' '.join(words)[:40]!r} instead of a "
                    "position, a time and a layer; correct that line"
                )
            (block if len(values) == 3 else heading).append(values)
    if block:
        raise FileFormatError(
            "the file holds Refrapy's picks, but no '/ position' line closes the last shot; copy the file again"
        )
    notes.add(f"The file was read as Refrapy's picks of {counted(shots, 'shot')}, in milliseconds.")
    if heading and heading[0][0] != shots:
        notes.add(
            f"The first line announces {heading[0][0]:g} shots, but the file holds {shots}; "
            "check that the file is complete.",
            doubt=True,
        )
    source_x, receiver_x, milliseconds = np.reshape(picks, (-1, 3)).T
    return {"source_x": source_x, "receiver_x": receiver_x, "time": milliseconds / 1000}
