"""Tables of numbers in text files, however a person or a spreadsheet saved them."""

import codecs
import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.reading import existing_file
from pylops_rom.memory import require_memory

_BYTES_PER_BYTE = 60  # What a table takes as Python strings.
_HEAD_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
#: A number for each decimal mark, with or without thousands separators.
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_NOT_A_NUMBER = re.compile(r"[-+]?(nan|inf|infinity)|n/a|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": FOOT, "feet": FOOT}
METRES |= {"metre": 1.0, "meter": 1.0, "kilometres": 1e3, "kilometers": 1e3, "kft": 1e3 * FOOT}
_SECONDS = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|milliseconds?": 1e-3,
    r"[uμ]s|[uμ]secs?|microseconds?": 1e-6,
    r"ns|nsecs?|nanoseconds?": 1e-9,
}
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "’": "'", "\ufeff": "", "\u200b": "", "\x1a": ""})


@dataclass(frozen=True)
class Table:
    """The cells of a table, under its column names if it has any."""

    names: list[str]
    rows: list[list[str]]
    lines: list[int]  # Where each row is in the file.
    delimiter: str

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0])

    def words(self) -> list[list[str]]:
        """The words of each column's name, in lower case."""
        return [re.findall(r"[^\W_]+", name.lower()) for name in self.names]

    def name(self, index: int) -> str:
        """A column's name as one word in lower case, without its unit."""
        words = self.words()[index]
        # The unit may stand twice: in the name, and in a row of units.
        while len(words) > 1 and (words[-1] in METRES or seconds_in(words[-1:])):
            words = words[:-2] if words[-2] == "in" else words[:-1]
        return "".join(words)

    def metres(self, index: int) -> float:
        """The metres in the unit that a column's name gives, or 1 if it gives none."""
        words = self.words()[index] if self.names else []
        return METRES.get(words[-1], 1.0) if len(words) > 1 else 1.0

    def seconds(self, index: int) -> float | None:
        """The seconds in the unit that a column's name gives, or None if it gives none."""
        return seconds_in(self.words()[index]) if self.names else None

    def is_numeric(self, index: int) -> bool:
        """Whether a column begins with a number."""
        return _is_number(self.rows[0][index])

    def only(self, kept: list[bool]) -> "Table":
        """The table with only the ``kept`` rows."""
        return replace(self, rows=list(compress(self.rows, kept)), lines=list(compress(self.lines, kept)))

    def column(self, index: int, *, ragged: bool = False, blank: float | None = None) -> Array:
        """The numbers of a column. If ``ragged``, it may end before the others. ``blank`` stands for an empty cell."""
        cells = [row[index] for row in self.rows]
        while ragged and cells and not cells[-1]:
            cells.pop()
        mark = self._decimal_mark(cells)
        values = np.array([blank if blank is not None and is_blank(cell) else _value(cell, mark) for cell in cells])
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            what = f"holds {cells[row][:40]!r}" if cells[row] else "is empty"
            raise FileFormatError(f"line {self.lines[row]}, column {index + 1} {what}; put a plain number there")
        return values

    def _decimal_mark(self, cells: list[str]) -> str:
        """The decimal mark, as the column's own cells show it, or else as the rest of the table does."""
        for evidence in cells, (cell for row in self.rows for cell in row):
            for cell in evidence:
                marks = [mark for mark, number in _NUMBERS.items() if number.fullmatch(cell)]
                if len(marks) == 1:
                    return marks[0]
            if not any("," in cell or "." in cell for cell in cells):
                return "."
        # Every mark is followed by three digits. Only where a decimal comma is usual can a point be in doubt.
        for line, cell in zip(self.lines, cells, strict=False):
            if _is_number(cell) and ("," in cell or ("." in cell and self.delimiter == ";")):
                raise FileFormatError(
                    f"line {line} holds {cell!r}, in which the comma or point may separate decimals or thousands; "
                    "save the numbers without thousands separators, and not with exactly three decimals"
                )
        return "."


def seconds_in(words: list[str]) -> float | None:
    """The seconds in the unit of time that one of the words names, or None."""
    return next((size for units, size in _SECONDS.items() if any(re.fullmatch(units, word) for word in words)), None)


def read_table(path: Path) -> Table:
    """Read a table, skipping titles, comments and empty rows and columns."""
    lines = text_lines(path)
    delimiter = _delimiter([line for line in lines if line.strip() and not _is_comment(line)])
    filled = [
        (n, line, _cells(line.lstrip(" \t#%") if _is_comment(line) else line, delimiter))
        for n, line in enumerate(lines, 1)
    ]
    filled = [entry for entry in filled if any(entry[2])]
    start = _first_data_row([[] if _is_comment(line) else cells for _, line, cells in filled])
    heading = [cells for _, _, cells in filled[:start]]
    data = [
        (n, cells)
        for n, line, cells in filled[start:]
        if not (_is_comment(line) or cells in heading[-1:] or _is_total(cells))
    ]
    if not data:
        raise FileFormatError("the file holds no rows of numbers; save the table as CSV, with numbers in columns")
    numbers, rows = [number for number, _ in data], [cells for _, cells in data]
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    used = [column for column in range(width) if any(row[column] for row in rows)]
    names = _names(heading, used, width, delimiter)
    if len(used) < width:
        rows = [[row[column] for column in used] for row in rows]
    return Table(names, rows, numbers, delimiter)


def text_lines(path: Path) -> list[str]:
    """The lines of a text file in any usual encoding."""
    require_memory(
        _BYTES_PER_BYTE * existing_file(path).stat().st_size, f"{path}: reading it as a table", "give a smaller file"
    )
    return re.split(r"\r\n|\r|\n", _decoded(path.read_bytes()))


def first_lines(path: Path) -> list[str]:
    """The lines at the start of a text file, however large it is."""
    with existing_file(path).open("rb") as stream:
        return re.split(r"\r\n|\r|\n", _decoded(stream.read(_HEAD_BYTES)))


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in ("", "-", "na", "n/a", "#n/a", "nan")


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")  # The digits are the same in every code page.
    if "\0" in text.rstrip("\0") or raw.startswith(b"PK\x03\x04"):
        raise FileFormatError(
            "the file holds binary data, not a text table; if it is a spreadsheet, save the sheet as CSV"
        )
    return unicodedata.normalize("NFKC", text.rstrip("\0")).translate(_PLAIN)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "```")) and not re.match(r"\s*#(N/A|[A-Z/0]+[!?]|[,;\t])", line)


def _is_number(cell: str) -> bool:
    return any(number.fullmatch(cell) for number in _NUMBERS.values())


def _is_total(cells: list[str]) -> bool:
    return next(filter(None, cells)).lower().rstrip(":") in ("total", "sum", "mean", "average")


def _first_data_row(rows: list[list[str]]) -> int:
    """The index of the first row after the titles and names. A damaged first row must not pass for a title."""
    numeric = [
        frozenset(k for k, cell in enumerate(row) if _is_number(cell) or _NOT_A_NUMBER.fullmatch(cell)) for row in rows
    ]
    if not any(numeric):
        return len(rows)
    usual = Counter(filter(None, numeric)).most_common(1)[0][0]
    fits = [index for index, columns in enumerate(numeric) if columns >= usual]
    # A line such as 'interval, 0.004' is followed by words, and a row of data by numbers.
    start = next((k for k in fits if k + 1 == len(rows) or numeric[k + 1] or not rows[k + 1]), fits[0])
    while start and numeric[start - 1] and len(rows[start - 1]) == len(rows[start]):
        start -= 1
    return start


def _value(cell: str, mark: str) -> float:
    if not _NUMBERS[mark].fullmatch(cell):
        return np.nan
    return float(re.sub(rf"[^-+\de{mark}]", "", cell.lower().replace("d", "e")).replace(",", "."))


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    # Spreadsheets keep a number as text with a leading apostrophe, or as a formula.
    return [cell.strip().removeprefix("=").strip("'\"").strip() for cell in cells]


def _delimiter(lines: list[str]) -> str:
    """The delimiter that splits the last lines into the most rows of numbers."""
    sample = lines[-200:]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [_cells(line, delimiter) for line in sample]
        numbers = [sum(map(_is_number, row)) for row in rows]
        clean = sum(count == sum(map(bool, row)) > 0 and len(row) > 1 for count, row in zip(numbers, rows, strict=True))
        return clean, sum(count for count, row in zip(numbers, rows, strict=True) if len(row) > 1)

    # These three are never part of a number, so they need no more evidence than that they separate some.
    for delimiter in "\t;|":
        if score(delimiter)[1] >= len(sample) / 2 > 0:
            return delimiter
    best = max(", ", key=score)
    titles = [line for line in lines[:20] if re.search(r"[^\W\d_eE]", line)]
    # One name over '12,5' is one column with a decimal comma.
    one_column = best == "," and titles and not re.search(r"[,#%]", titles[-1]) and len(titles[-1].split()) == 1
    return best if any(score(best)) and not one_column else "\t"


def _names(heading: list[list[str]], used: list[int], width: int, delimiter: str) -> list[str]:
    """The column names: the last row above the data that has one for each column, with any row of units."""
    rows = []
    for cells in heading:
        if delimiter == " ":  # Keep 'time (ms)' together.
            cells = re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(cells))
        filled = [column for column, cell in enumerate(cells) if cell]
        some_unnamed = len(filled) > 1 and set(filled) <= set(used) and len(cells) > used[-1]
        some_empty = set(used) <= set(filled) and len(cells) == width
        if filled == used or some_unnamed or some_empty:
            rows.append([cells[column] for column in used])
        elif rows and filled and set(filled) <= set(used) and all(map(_is_unit, cells)):
            rows.append([(cells + [""] * used[-1])[column] for column in used])
    if len(rows) > 1 and all(map(_is_unit, rows[-1])):
        return [f"{name} {unit}" for name, unit in zip(*rows[-2:], strict=True)]
    return rows[-1] if rows else []


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]|[muμn]?s|[kcm]?m|ft|m?V|Pa|-|", cell))
