"""Models as other programs keep them, in and out."""

import os
import struct
import warnings

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import write_file

import pylops_rom as rom

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)
X, Z = 100 + 25.0 * np.arange(12), 12.5 * np.arange(20)
VELOCITY = np.float32(1500 + 4 * Z + 0.125 * X[:, None])
MODEL = rom.VelocityModel(VELOCITY, X, Z)
TOPS, SPEEDS, TIME = [0, 300, 700], np.array([1500.0, 2000, 2800]), np.arange(0, 1.5, 0.004)
INTERVAL = SPEEDS[np.searchsorted(np.cumsum(2 * np.diff(TOPS) / SPEEDS[:-1]), TIME, "right")]
RMS = np.sqrt(np.cumsum(INTERVAL**2) / np.arange(1, TIME.size + 1))


def assert_is_the_model(model, x=X):
    assert_allclose(model.velocity, VELOCITY, rtol=1e-6)
    assert_allclose(model.x, x)
    assert_allclose(model.z, Z)


def assert_has_the_layers(model, tolerance=0.02):
    assert_allclose(model.sample([0.0], [150, 500, 1100])[0], SPEEDS, rtol=tolerance)


@pytest.mark.parametrize("name", ["a.npy", "a.bin", "a.rsf", "a.su"])
def test_what_is_written_reads_back(tmp_path, name):
    rom.write_model(tmp_path / name, MODEL)
    options = {"a.npy": {"spacing": (25, 12.5)}, "a.bin": {"spacing": (25, 12.5), "shape": (12, 20)}}.get(name, {})
    assert_is_the_model(rom.read_model(tmp_path / name, **options), X - 100 * bool(options))
    with pytest.raises(rom.InputError, match="evenly spaced"):
        rom.write_model(tmp_path / name, rom.VelocityModel(VELOCITY, X**2, Z))


def test_other_programs_find_the_values_and_the_axes(tmp_path):
    for name in "a.npy", "a.bin", "a.rsf", "a.su":
        rom.write_model(tmp_path / name, MODEL)
    keys = dict(word.split("=") for word in (tmp_path / "a.rsf").read_text().split() if "=" in word)
    assert [float(keys[key]) for key in ("n1", "d1", "o1", "n2", "d2", "o2")] == [20, 12.5, 0, 12, 25, 100]
    assert struct.unpack_from(">4f", (tmp_path / "a.su").read_bytes(), 180) == (12.5, 0, 25, 100)
    with segyio.su.open(tmp_path / "a.su", ignore_geometry=True, endian="big") as file:
        assert_array_equal(file.trace.raw[:], VELOCITY)
    assert_array_equal(np.load(tmp_path / "a.npy"), VELOCITY)
    for raw in "a.bin", keys["in"].strip('"'):
        assert_array_equal(np.fromfile(tmp_path / raw, "<f4"), VELOCITY.ravel())


@pytest.mark.parametrize("kind", [">f4", "<f8"])
def test_raw_floats_of_other_kinds(tmp_path, kind):
    VELOCITY.astype(kind).tofile(path := tmp_path / "a.bin")
    assert_is_the_model(rom.read_model(path, spacing=(25, 12.5), shape=(12, 20)), X - 100)
    for options, cause in ({"spacing": 5}, "--shape"), ({"shape": (12, 20)}, "--spacing"), ({"shape": (7, 7)}, "bytes"):
        with pytest.raises(rom.InputError, match=cause):
            rom.read_model(path, **options)


def test_a_likely_transpose_and_kilometres_are_named(tmp_path):
    np.save(turned := tmp_path / "turned.npy", VELOCITY.T)
    np.save(small := tmp_path / "small.npy", VELOCITY / 1000)
    VELOCITY.T.tofile(raw := tmp_path / "turned.bin")
    for path, options, said in (
        (turned, {}, "transposed"),
        (small, {}, "km/s"),
        (raw, {"shape": (12, 20)}, "transposed"),
    ):
        with pytest.warns(rom.RomWarning, match=said):
            rom.read_model(path, spacing=10, **options)


def test_the_last_value_of_an_rsf_key_counts(tmp_path):
    VELOCITY.astype(">f4").tofile(tmp_path / "a.rsf@")
    (path := tmp_path / "a.rsf").write_text(
        'sfspike /home/x: me@host\n\tn1=5 d1=1 unit1="s" in="stdout"\n\n'
        'sfput\n\tn1=20 d1=0.0125 unit1="km" label1="Depth"\n'
        '\tn2=12 d2=0.025 o2=0.1 unit2=km n3=1 data_format="xdr_float" in="/var/tmp/elsewhere/a.rsf@"\n'
    )
    assert_is_the_model(rom.read_model(path))


def test_rsf_with_its_samples_inside_and_distance_first(tmp_path):
    header = b'n1=12 d1=25 o1=100 label1=Distance n2=20 d2=12.5 in="stdin"\n\x0c\x0c\x04'
    (path := tmp_path / "a.rsf").write_bytes(header + VELOCITY.T.tobytes())
    assert_is_the_model(rom.read_model(path))


def read_rsf(tmp_path, header, values=VELOCITY):
    (path := tmp_path / "a.rsf").write_bytes(f'{header} in="stdin"\n\x0c\x0c\x04'.encode() + values.tobytes())
    return rom.read_model(path)


@pytest.mark.parametrize("added", ['sfput\n\tunit="km/s"\n', 'sfscale\n\tdata_format="native_float"\n'])
def test_our_mark_does_not_vouch_for_an_rsf_file_that_was_rescaled(tmp_path, added):
    rom.write_model(path := tmp_path / "a.rsf", MODEL)
    path.write_text(path.read_text() + added)
    (VELOCITY / 1000).tofile(tmp_path / "a.rsf@")
    with pytest.warns(rom.RomWarning, match="from km/s"):
        assert_is_the_model(rom.read_model(path))


def test_soil_in_stated_kilometres_a_second(tmp_path):
    with pytest.warns(rom.RomWarning, match="from km/s"):
        model = read_rsf(tmp_path, 'n1=20 d1=12.5 n2=12 d2=25 unit="km/s"', VELOCITY / 10_000)
    assert_allclose(model.velocity, VELOCITY / 10, rtol=1e-6)


@pytest.mark.parametrize(
    "axes",
    [
        'd1=25 o1=100 label1="Distance (m)" d2=12.5',
        "d1=25 o1=100 label1=Offset d2=12.5",
        "d1=25 o1=100 label1=X d2=12.5 label2=Y",
        'd1=25 o1=100 label1=Easting d2=12.5 label2="Depth below datum"',
        'd1=0.025 o1=0.1 label1="Lateral position [km]" d2=0.0125 label2="Z, km"',
    ],
)
def test_rsf_labels_give_the_order_and_the_units(tmp_path, axes):
    assert_is_the_model(read_rsf(tmp_path, f"n1=12 n2=20 {axes}", VELOCITY.T))


def test_two_rsf_labels_of_distance_are_doubted(tmp_path):
    with pytest.warns(rom.RomWarning, match="second axis was read as depth"):
        read_rsf(tmp_path, "n1=12 d1=25 label1=Offset n2=20 d2=12.5 label2=Distance", VELOCITY.T)


@pytest.mark.parametrize(("more", "scale"), [("", 1000), ("unit1=km", 1), ("unit2=km", 1)])
def test_rsf_steps_with_no_unit_share_one(tmp_path, more, scale):
    with pytest.warns(rom.RomWarning) as said:
        model = read_rsf(tmp_path, f"n1=20 d1=0.0125 n2=12 d2=0.25 o2=1 {more}", VELOCITY / scale)
    assert "read as km" in str(said[0].message)
    assert_is_the_model(model, 10 * X)


@pytest.mark.parametrize("count", [1, 256, 257])
def test_the_byte_order_of_a_blank_seismic_unix_image_is_found(tmp_path, count):
    rom.write_image(path := tmp_path / "a.su", rom.Image(np.zeros((X.size, count)), X, z := 2.0 * np.arange(count)))
    image = rom.read_image(path)
    assert_allclose([*image.x, *image.z], [*X, *z])


@pytest.mark.parametrize("order", "<>")
def test_seismic_unix_keeps_its_axes(tmp_path, order):
    assert_is_the_model(rom.read_model(write_file(tmp_path / "a.su", VELOCITY, order=order, d1=12.5, d2=25, f2=100)))


@pytest.mark.parametrize(
    "text", ["depth,velocity\n0,1500\n300,1600\n1200,2800", "Vp (km/s);Z (km)\n2,8;1,2\n1,5;0\n1,6;0,3"]
)
def test_a_profile_is_a_level_model(tmp_path, text):
    (path := tmp_path / "well.csv").write_text(text)
    assert_allclose(rom.read_model(path).sample([-9, 5000], [150, 750]), [[1550, 2200]] * 2)


@pytest.mark.parametrize("noise", [0, 0.004])
def test_stacking_velocities_become_interval_velocities_in_depth(tmp_path, noise):
    picked = RMS[::25] * (1 + noise * np.random.default_rng(0).standard_normal(15))
    rows = [f"{x},{1000 * t:.0f},{v:.0f}" for x in (0, 900) for t, v in zip(TIME[::25], picked, strict=True)]
    (path := tmp_path / "picks.csv").write_text("\n".join(["x,TWT (ms),Vrms", *rows]))
    assert_has_the_layers(rom.read_model(path), 0.02 + 5 * noise)


@pytest.mark.parametrize(
    ("values", "text", "kind"),
    [(RMS, "C 1 RMS VELOCITY", None), (INTERVAL, "C 1 INTERVAL VELOCITY, TWO-WAY TIME", None), (RMS, "C 1", "rms")],
)
def test_a_segy_model_in_time_is_never_read_as_depth(path, values, text, kind):
    write_file(path, np.tile(values, (3, 1)), text=text, cdp_x=[0, 4, 8])
    assert_has_the_layers(rom.read_model(path, kind=kind))


def test_velocities_in_time_of_no_stated_kind_are_refused(path, tmp_path):
    (table := tmp_path / "a.csv").write_text("time,velocity\n0,1500\n1,2000\n")
    for file in table, write_file(path, np.tile(RMS, (3, 1)), text="C 1 VELOCITY, TWT", cdp_x=[0, 4, 8]):
        with pytest.raises(rom.InputError, match="--kind"):
            rom.read_model(file)


def test_a_number_and_a_gradient():
    assert_allclose(rom.read_model("1500").sample([9], [0, 900]), [[1500, 1500]])
    assert_allclose(rom.read_model("1500:3000@1000").sample([9], [500, 2000]), [[2250, 3000]])
    for text, cause in ("1500:3000", "no depth"), ("1.5", "m/s"), ("-1500:2000@9", "positive"):
        with pytest.raises(rom.InputError, match=cause):
            rom.read_model(text)


@pytest.mark.parametrize(
    ("write", "field"),
    [
        (lambda path: rom.write_model(path, rom.VelocityModel(VELOCITY, X, 4 * Z)), "sample interval"),
        (lambda path: rom.write_model(path, rom.VelocityModel(VELOCITY, X, Z / 10 + 0.4)), "byte 109"),
        (
            lambda path: rom.write_gathers(path, rom.Gathers(np.ones((1, 1, 3)), [0, 0.04, 0.08], [0])),
            "sample interval",
        ),
        (
            lambda path: rom.write_section(path, rom.Section(np.ones((1, 40_000)), np.arange(40_000) / 1e3, [0])),
            "count",
        ),
    ],
)
def test_a_field_that_other_programs_would_misread_is_named(path, write, field):
    with pytest.warns(rom.RomWarning, match=field):
        write(path)


@pytest.mark.parametrize(("first", "every"), [(3, 1), (0, 2), (4, 3)])
@pytest.mark.parametrize("binary_too", [True, False])
def test_the_traces_headers_win_over_our_text_header(path, tmp_path, first, every, binary_too):
    rom.write_model(path, rom.VelocityModel(VELOCITY, X, z := 0.8 * Z))
    with segyio.open(path, ignore_geometry=True) as source:
        layout, data = segyio.tools.metadata(source), source.trace.raw[:][2:9, first::every]
        layout.samples, layout.tracecount = layout.samples[first::every], 7
        with segyio.create(cut := tmp_path / "cut.sgy", layout) as file:
            file.text[0], file.bin = source.text[0], source.bin
            file.bin.update(hns=data.shape[1], hdt=10_000 * (every if binary_too else 1))
            for row, trace in enumerate(data):
                file.header[row] = dict(source.header[row + 2]) | {
                    109: 10 * first,
                    115: trace.size,
                    117: 10_000 * every,
                }
                file.trace[row] = np.ascontiguousarray(trace)
    model = rom.read_model(cut)
    assert_allclose(model.z, z[first::every])
    assert_allclose(model.x, X[2:9])


def test_a_name_that_is_not_utf8(tmp_path):
    rom.write_model(path := tmp_path / os.fsdecode(b"caf\xe9.sgy"), MODEL)
    assert_is_the_model(rom.read_model(path))


PIECES = [b"n1=", b"n2=", b"d1=", b"in=", b"1e99", b"-1", b"nan", b"9" * 30, b'"', b"\0", b"\xff", b",", b"\n", b" "]


@pytest.mark.parametrize("name", ["a.rsf", "a.npy", "a.su", "well.csv", "picks.csv"])
@quick
@given(st.lists(st.tuples(st.integers(0, 250), st.sampled_from(PIECES) | st.binary(max_size=4)), max_size=4), st.data())
def test_a_damaged_model_reads_or_gets_one_line(tmp_path_factory, name, edits, data):
    path = tmp_path_factory.mktemp("damaged") / name
    if name.endswith("csv"):
        heading = "x,depth,velocity" if name == "well.csv" else "x,time,vrms"
        path.write_text("\n".join([heading, *(f"{x},{k / 4},{1500 + 99 * k}" for x in (0, 9) for k in range(9))]))
    else:
        rom.write_model(path, MODEL)
    raw = bytearray(path.read_bytes())
    for place, piece in edits:
        raw[place : place + len(piece)] = piece
    path.write_bytes(raw[: data.draw(st.none() | st.none() | st.integers(0, 250))])
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        try:
            message = f"{name} {np.isfinite(rom.read_model(path, spacing=9 if 'npy' in name else None).velocity).all()}"
        except rom.RomError as error:
            message = str(error)
    assert name in message
    assert "\n" not in message
    assert not message.endswith("False")
