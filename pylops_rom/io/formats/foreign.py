"""Recognising field formats that cannot be read, so that the error can say how to convert them."""

import re
from pathlib import Path

_LABEL_SIZE = 128
_BCD = rb"[\x00-\x09\x10-\x19\x20-\x29\x30-\x39\x40-\x49\x50-\x59\x60-\x69\x70-\x79\x80-\x89\x90-\x99]"
#: A tape label; or a record number, a format code, six bytes that are free, and the year.
_SEG_D = re.compile(
    rb"[ 0-9]{4}SD[0-9]\.[0-9]|(?:%b{2}|\xff\xff)[\x00\x80\x90][\x15\x22\x24\x36\x38\x42\x44\x48\x58\x80].{6}%b"
    % (_BCD, _BCD),
    re.DOTALL,
)
#: A sequence number, a quality code and the station's codes; or the mark of version 3.
_MINI_SEED = re.compile(rb"[0-9 \0]{6}[DRQMV][ \0][ -~]{12}|MS\x03")

_SEG_D_CURE = (
    "SEG-D, which cannot be read; "
    "export the records as SEG-Y from the recorder's software, or convert them with Seismic Unix's segdread"
)
_MINI_SEED_CURE = (
    "miniSEED, which holds continuous records and not shots; "
    "cut the records at the shot times and write the gathers as SEG-Y, with the nodes' software or with ObsPy"
)


def foreign_format(path: Path) -> str | None:
    """The name of a file's format and the way to convert it, if it is SEG-D or miniSEED.

    Their signatures are easily matched by chance, so call this only for a file that could not be read.
    """
    with path.open("rb") as stream:
        head = stream.read(_LABEL_SIZE)
    if _MINI_SEED.match(head):
        return _MINI_SEED_CURE
    # Seismic Unix begins with a trace's number, which can pass for a format code.
    is_text = head.isascii() and b"\0" not in head
    has_code = _SEG_D.match(head) and (head[4:6] == b"SD" or not (is_text or path.suffix.lower() == ".su"))
    return _SEG_D_CURE if has_code or path.suffix.lower() in (".segd", ".sgd") else None
