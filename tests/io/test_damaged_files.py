"""Whatever happens to a file, a reader returns or raises one of our errors."""

import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from segy_files import BINARY_BYTES, LINE, TRACE_BYTES, noise, write_file, write_line

from pylops_rom import io
from pylops_rom.errors import RomError, RomWarning
from pylops_rom.survey import Gathers, MapLine, Section, VelocityModel

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)

EXTREMES = [
    b"\0\0",
    b"\0\0\0\0",
    b"\xff\xff",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\x80\0\0\0",
    b"\0\1",
    b"\0\2",
    b"\2",
]
FIELDS = [byte - 1 for byte, _ in BINARY_BYTES.values()] + [
    3600 + 320 * trace + byte - 1 for trace in (0, 1, 5) for byte, _ in [*TRACE_BYTES.values(), (233, "d")]
]
places = st.sampled_from(FIELDS) | st.integers(0, 8000)
edits = st.lists(st.tuples(places, st.sampled_from(EXTREMES) | st.binary(min_size=1, max_size=8)), max_size=6)
lengths = st.none() | st.none() | st.integers(0, 8000) | st.integers(0, 14).map(lambda n: 3600 + 320 * n)


def with_positions(path):
    return io.read_gathers(path, positions="sources=0:20,receivers=0:10")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, axis, line = tmp_path_factory.mktemp("originals"), np.arange(20.0), MapLine(0.5, 1e4)
    write_line(folder / "shots.sgy")
    write_line(folder / "ibm.sgy", code=1, order="<", binary={"revision": 2})
    write_line(folder / "shots.su")
    write_file(folder / "stack.sgy", 1500 + noise(12), cdp_x=4 * np.arange(12))
    write_file(folder / "trace.sgy", noise(1))
    for suffix in "sgy", "npz":
        io.write_gathers(folder / f"ours.{suffix}", Gathers(LINE, axis / 250, axis[:3], axis[:4], line=line))
        io.write_model(folder / f"model.{suffix}", VelocityModel(1500 + noise(12), axis[:12], axis, line))
        io.write_section(folder / f"section.{suffix}", Section(noise(12), axis / 250, axis[:12], line))
    return folder


def assert_returns_or_explains(read, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RomWarning)
        try:
            read(path)
        except RomError as error:
            message = str(error)
        else:
            return
    assert path.name in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("name", "read"),
    [(name, io.read_gathers) for name in ("shots.sgy", "ibm.sgy", "shots.su", "ours.sgy", "ours.npz")]
    + [(name, io.read_model) for name in ("stack.sgy", "model.sgy", "model.npz")]
    + [(name, io.read_section) for name in ("stack.sgy", "section.sgy", "section.npz")]
    + [("shots.sgy", with_positions), ("trace.sgy", io.read_wavelet)],
)
@quick
@given(edits=edits, length=lengths)
def test_mutated_headers_and_lengths(folder, name, read, edits, length):
    content = bytearray((folder / name).read_bytes())
    for place, value in edits:
        place = (place - 3600 * name.endswith(".su")) % len(content)
        content[place : place + len(value)] = value
    path = folder / f"damaged-{name}"
    path.write_bytes(content if length is None else content[:length].ljust(length, b"\0"))
    assert_returns_or_explains(read, path)


WORDS = ["time", "amplitude", "sx", "gx", "x", "(ms)", "1", "2.5", "0,5", "1e999", "-", "nan", "#", '"', "µ"]


@quick
@given(words=st.lists(st.sampled_from(WORDS) | st.sampled_from(",;\t \n\n"), max_size=30))
def test_scrambled_tables(folder, words):
    path = folder / "table.csv"
    path.write_text("".join(words), encoding="utf-8")
    assert_returns_or_explains(io.read_wavelet, path)
    with suppress(RomError, RomWarning):
        io.read_gathers(folder / "shots.sgy", positions=path)
