"""Listing the files of shot gathers in some paths and folders."""

import os
import re
from pathlib import Path

from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.foreign import foreign_format
from pylops_rom.io.formats.headers import TEXT_SIZE, decode_text, read_label
from pylops_rom.io.formats.seg2 import is_seg2
from pylops_rom.io.formats.trace_file import is_seismic_unix
from pylops_rom.io.gathers.placement import CONTENT
from pylops_rom.io.reading import Notes, PathLike, counted, naming

_IN_FOLDERS = (".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2")


def listed_files(given: list[PathLike], notes: Notes) -> list[Path]:
    """The files meant by some paths: each once, and those of a folder in the order of their numbers."""
    files = []
    for path in map(Path, given):
        if not path.is_dir():
            files.append(path)
            continue
        visible = [file for file in path.iterdir() if file.name[0] != "." and file.is_file()]
        # SEG-2 has no ending of its own. An empty file among such records is one whose copy failed.
        records = {file.suffix for file in visible if is_seg2(file)}
        inside = [
            file
            for file in visible
            if file.suffix.lower() in _IN_FOLDERS
            or is_seismic_unix(file)
            or (file.suffix in records and (is_seg2(file) or not file.stat().st_size))
        ]
        shots = [file for file in inside if not _is_result(file)]
        if len(shots) < len(inside):
            notes.add(f"Skipped {counted(len(inside) - len(shots), 'file')} holding a model, image or section.")
        if not shots:
            with naming(path):
                if foreign := next(filter(None, map(foreign_format, sorted(visible))), None):
                    raise FileFormatError(f"the folder holds {foreign}")
                raise FileFormatError(
                    f"the folder has no gathers: no file is SEG-2 or ends in {', '.join(_IN_FOLDERS)}; "
                    "if the gathers have other endings, give the files by name"
                )
        files += sorted(shots, key=lambda f: re.sub(r"\d+", lambda digits: digits[0].zfill(20), f.name))
    distinct = list({os.path.realpath(file): file for file in files}.values())
    if len(distinct) < len(files):
        notes.add(f"Skipped {counted(len(files) - len(distinct), 'file')} that had already been given.")
    return distinct


def _is_result(path: Path) -> bool:
    with naming(path), path.open("rb") as stream:
        return read_label(decode_text(stream.read(TEXT_SIZE).ljust(TEXT_SIZE)))[0] not in (None, CONTENT)
