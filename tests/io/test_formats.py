"""Byte orders, sample formats, file layouts and time axes."""

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import LINE, noise, spread, write_file, write_line

from pylops_rom.errors import FileFormatError, InputError, RomWarning
from pylops_rom.io import read_gathers

WAVES = np.random.default_rng(1).normal(size=(12, 200)).astype(np.float32)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16])
def test_every_format_and_byte_order_gives_the_same_values(path, code, order):
    data = noise(12) - (0 if code >= 10 else 50)
    gathers = read_gathers(write_line(path, data, code=code, order=order))
    assert gathers.data.dtype == np.float32
    assert_array_equal(gathers.data, data.reshape(LINE.shape))
    assert_array_equal(gathers.receiver_x, [100, 125, 150, 175])


def test_ibm_floats_agree_with_segyio(path):
    write_line(path, WAVES * np.logspace(-30, 30, 12, dtype=np.float32)[:, None], code=1)
    with segyio.open(path, ignore_geometry=True) as file:
        assert_array_equal(read_gathers(path).data.reshape(12, -1), file.trace.raw[:])


def test_unnormalised_ibm_words_keep_their_value(path):
    write_line(path, np.full((12, 20), 0x42010000), code=10, binary={"format": 1})  # 16² / 256
    assert_array_equal(read_gathers(path, sample_format="ibm").data, 1)


@pytest.mark.parametrize("code", [0, 4, 13, 99])
def test_unknown_format_is_refused_until_it_is_named(path, code):
    write_line(path, binary={"format": code})
    with pytest.raises(FileFormatError, match=rf"line\.sgy.*code is {code}.*--sample-format"):
        read_gathers(path)
    assert_array_equal(read_gathers(path, sample_format="ieee").data, LINE)


@pytest.mark.parametrize(("stored", "label", "cure"), [(5, 1, "ieee"), (1, 5, "ibm")])
def test_mislabelled_floats_warn_and_have_an_override(path, stored, label, cure):
    write_line(path, WAVES, code=stored, binary={"format": label})
    with pytest.warns(RomWarning, match=f"--sample-format.* to {cure}"):
        read_gathers(path)
    assert_allclose(read_gathers(path, sample_format=cure).data.reshape(12, -1), WAVES, rtol=1e-6)


@pytest.mark.parametrize(("binary", "trace"), [(0, 2000), (2000, 0), (40000, 40000)])
def test_interval_comes_unsigned_from_either_header(path, binary, trace):
    gathers = read_gathers(write_line(path, binary={"interval": binary}, interval=trace))
    assert gathers.interval == pytest.approx(max(binary, trace) / 1e6)


@pytest.mark.parametrize(("binary", "trace"), [(0, 0), (2000, 4000), (0, [1000, 2000] * 6)])
def test_missing_or_conflicting_interval_needs_the_override(path, binary, trace):
    write_line(path, binary={"interval": binary}, interval=trace)
    with pytest.raises(FileFormatError, match=r"interval=.*--interval"):
        read_gathers(path)
    assert read_gathers(path, interval=0.003).interval == pytest.approx(0.003)


@pytest.mark.parametrize(("binary", "trace"), [(0, 20), (462, 20), (20, 462), (20, 0), (0, 0), (462, 462), (100, 20)])
def test_sample_count_is_the_one_that_fits(path, binary, trace):
    assert_array_equal(read_gathers(write_line(path, binary={"samples": binary}, samples=trace)).data, LINE)


@pytest.mark.parametrize(
    ("revision", "delay", "scalar", "start"),
    [(1, -100, 0, -0.1), (1, 125, -10, 0.0125), (1, 4, 100, 0.4), (0, 8, 10, 0.008), (1, 8, 77, 0.008)],
)
def test_recording_delay_is_in_the_time_axis(path, revision, delay, scalar, start):
    write_line(path, binary={"revision": revision}, delay=delay, time_scalar=scalar)
    assert_allclose(read_gathers(path).time, start + 0.004 * np.arange(20), atol=1e-15)


def test_start_time_replaces_the_delays(path):
    gathers = read_gathers(write_line(path, delay=np.arange(12)), start_time=-0.05)
    assert gathers.time[0] == -0.05
    assert_array_equal(gathers.data, LINE)


def test_traces_with_different_delays_are_put_on_one_axis(path):
    def pulse(time):
        return np.exp(-(((time - 0.2) / 0.015) ** 2))

    delays = np.array([-8, 0, 4, 1, 2, 3, 7, 10, 20, 21, -5, -8])
    write_line(path, pulse(delays[:, None] / 1000 + 0.004 * np.arange(100)), delay=delays)
    with pytest.warns(RomWarning, match="delays run from -0.008 s to 0.021 s; 10 traces"):
        gathers = read_gathers(path)
    assert_allclose(gathers.data, np.broadcast_to(pulse(gathers.time), (3, 4, 100)), atol=1e-4)


def test_traces_that_share_no_time_are_refused(path):
    with pytest.raises(FileFormatError, match=r"do not overlap in time.*--start-time"):
        read_gathers(write_line(path, delay=[0] * 11 + [5000]))


@pytest.mark.parametrize("revision", [0, 1])
@pytest.mark.parametrize(("stated", "encoding"), [(2, "ascii"), (-1, "ascii"), (-1, "cp037")])
def test_extended_text_headers_are_skipped(path, revision, stated, encoding):
    extended = ("((a stanza))".ljust(3200) + "((SEG: EndText))".ljust(3200)).encode(encoding)
    write_line(path, binary={"text_headers": stated, "revision": revision}, extended=extended)
    assert_array_equal(read_gathers(path).data, LINE)


def test_junk_in_the_fields_of_later_revisions_is_ignored(path):
    junk = {"text_headers": 1, "long_samples": 77, "extra_trace_headers": 5, "first_trace": 2**40}
    assert_array_equal(read_gathers(write_line(path, binary={"revision": 0, **junk})).data, LINE)


def test_revision_2_counts_offsets_and_trailers_are_read(path):
    fields = {"long_samples": 20, "samples": 0, "exact_interval": 4166.25, "first_trace": 3700, "trailers": 1}
    write_line(path, binary={"revision": 2, **fields}, extended=bytes(100))
    path.write_bytes(path.read_bytes() + b" " * 3200)
    gathers = read_gathers(path)
    assert gathers.interval == pytest.approx(0.00416625)
    assert_array_equal(gathers.data, LINE)


def test_trace_header_extensions_are_refused_by_name(path):
    with pytest.raises(FileFormatError, match="trace header extensions of SEG-Y revision 2"):
        read_gathers(write_line(path, binary={"revision": 2, "extra_trace_headers": 1}))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("samples", [20, 257])  # 257 reads the same in both orders.
def test_seismic_unix_in_either_order(tmp_path, order, samples):
    data = np.random.default_rng(2).normal(size=(12, samples)).astype(np.float32)
    gathers = read_gathers(write_line(tmp_path / "line.su", data, order=order))
    assert_array_equal(gathers.data.reshape(12, -1), data)


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        (0, "empty"),
        (100, "100 bytes"),
        (3600, "no traces"),
        (4600, "4,600 bytes hold 3 traces.* 40 bytes left over"),
    ],
)
def test_short_file_is_refused_with_its_sizes(path, size, cause):
    path.write_bytes(write_line(path).read_bytes()[:size])
    with pytest.raises(FileFormatError, match=rf"line\.sgy: .*{cause}"):
        read_gathers(path)


def test_short_seismic_unix_file_is_refused(tmp_path):
    path = write_line(tmp_path / "line.su")
    path.write_bytes(path.read_bytes()[:-7])
    with pytest.raises(FileFormatError, match="cut short"):
        read_gathers(path)


def test_other_file_is_refused(path):
    path.write_text("Observer's log\n" * 500)
    with pytest.raises(FileFormatError, match="not SEG-Y: its 7,500 bytes"):
        read_gathers(path)


def test_missing_file_is_named_alone(path, tmp_path):
    with pytest.raises(FileFormatError, match=r"^\S*absent\.sgy: there is no such file"):
        read_gathers([write_line(path), tmp_path / "absent.sgy"])


def test_traces_of_varying_length_are_refused(path):
    parts = [write_file(path, noise(1, n), sx=1, gx=n, binary={"samples": 20}).read_bytes() for n in (20, 10, 30)]
    path.write_bytes(parts[0] + parts[1][3600:] + parts[2][3600:])
    with pytest.raises(FileFormatError, match="vary in length"):
        read_gathers(path)


def write_shots(folder, **second):
    folder.mkdir()
    for shot, (name, x) in enumerate([("shot9.sgy", 100), ("shot10.SEGY", 150), ("shot11.su", 200)]):
        options = {"data": LINE[shot], **spread([x]), **(second if shot == 1 else {})}
        write_file(folder / name, **options)
    return folder


def test_folder_or_list_of_shots_is_one_survey(tmp_path):
    folder = write_shots(tmp_path / "shots", code=1, order="<")
    files = sorted(folder.iterdir())
    (folder / "log.txt").write_text("not seismic")
    (folder / "._shot9.sgy").write_text("a file manager's litter")
    assert_array_equal(read_gathers(folder).data, LINE)
    assert_array_equal(read_gathers(files + files[:1]).data, LINE)


def test_files_in_a_folder_take_positions_in_the_order_of_their_numbers(tmp_path):
    gathers = read_gathers(write_shots(tmp_path / "shots"), positions="sources=0:10,receivers=0:10")
    assert_array_equal(gathers.data, LINE)


def test_files_sampled_differently_are_resampled_with_a_warning_or_else_refused(tmp_path):
    with pytest.warns(RomWarning) as caught:
        gathers = read_gathers(write_shots(tmp_path / "shots", interval=2000, binary={"interval": 2000}))
    assert "shot9.sgy every 4 ms and shot10.SEGY every 2 ms, and were resampled" in str(caught[0].message)
    assert_array_equal(gathers.data[0], LINE[0, :, : gathers.time.size])
    with pytest.raises(FileFormatError, match=r"shot9\.sgy every 4 ms and shot10\.SEGY every 0.1 ms"):
        read_gathers(write_shots(tmp_path / "others", interval=100, binary={"interval": 100}))


def test_files_of_different_lengths_end_with_the_shortest(tmp_path):
    with pytest.warns(RomWarning, match="Cut 8 traces by up to 0.02 s"):
        gathers = read_gathers(write_shots(tmp_path / "shots", data=LINE[1, :, :15]))
    assert_array_equal(gathers.data, LINE[..., :15])


def test_empty_folder_is_refused(tmp_path):
    with pytest.raises(FileFormatError, match="folder has no gathers"):
        read_gathers(tmp_path)


@pytest.mark.parametrize(
    "override",
    [
        {"interval": 0},
        {"start_time": np.nan},
        {"sample_format": "float"},
        {"source_depth": -1},
        {"receiver_depth": [1, 2]},
    ],
)
def test_bad_override_is_named(path, override):
    with pytest.raises(InputError, match=f"{next(iter(override))}="):
        read_gathers(write_line(path), **override)
