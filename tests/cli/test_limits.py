"""Absurd values are refused by name before any work, and honest surveys of any size are not."""

import numpy as np
import pytest
from segy_files import noise, spread, write_file, write_line

import pylops_rom as rom
from pylops_rom.io.formats.trace_file import TraceFile
from pylops_rom.limits import check_survey

INVERT, MODEL = "invert shots.sgy -o out.npz", "model 1500:3000@1000 -o out.npz"
FWI, IMAGE = "fwi shots.sgy -o out.npz --initial 1500", "image shots.sgy -o out.npz --background 1500"
SECTION = "invert-1d section.npz -o out.npz --surface-velocity 1500"


def survey(step=60.0, interval=0.004, samples=251, **more):
    return rom.Gathers(np.ones((9, 9, samples)), interval * np.arange(samples), step * np.arange(9), **more)


@pytest.fixture
def inputs():
    rom.write_gathers("shots.sgy", line := survey())
    rom.write_section("section.npz", rom.Section(line.data[0], line.time, line.receiver_x))


@pytest.mark.parametrize(
    ("command", "option", "limit"),
    [
        (INVERT, "--cell-size 0.001", "0.008 m"),
        (INVERT, "--tau 1e-9", "0.002 s"),
        (INVERT, "--sigma 30", "1 s"),
        (INVERT, "--depth 1e7", "10000 m"),
        (INVERT, "--water-depth 1e7", "10000 m"),
        (INVERT, "--sea-floor 1e6", "11000 m"),
        (INVERT, "--wavelet ricker:1e6", "125 Hz"),
        (INVERT, "--wavelet gaussian:28", "0.25 Hz"),
        (INVERT, "--wavelet ricker:6@250", "1 s"),
        (INVERT, "--surface-velocity 1.5", "20 m/s"),
        (INVERT, "--bounds 1.5,4.5", "20 m/s"),
        (INVERT, "--band 3,3000", "125 Hz"),
        (INVERT, "--order 100000", "250"),
        (INVERT, "--iterations 1000000000", "100000"),
        (INVERT, "--initial 1e6", "20000 m/s"),
        (INVERT, "--interval 4", "1 s"),
        (INVERT, "--start-time -200", "-50.2 s"),
        (INVERT, "--source-depth 1e6", "11000 m"),
        (INVERT, "--shot-spacing 1e9", "100000 m"),
        ("inspect shots.sgy", "--tau 1e-9", "0.002 s"),
        ("pick shots.sgy -o out.csv", "--delay -50", "-1 s"),
        (FWI, "--frequencies 3,5e6", "125 Hz"),
        (IMAGE, "--smoothing 1e9", "10000 m"),
        (IMAGE, "--highest-frequency 1e-6", "0.25 Hz"),
        (SECTION, "--depth-step 1e-9", "0.008 m"),
        (SECTION, "--sigma 1e-9", "0.002 s"),
        (SECTION, "--surface-velocity 1e9", "20000 m/s"),
        (MODEL, "--cell-size 0.001", "0.2"),
        (MODEL, "--wavelet ricker:1e6", "10000 wavelengths"),
        (MODEL, "--duration 1e6", "1e+06 samples"),
        (MODEL, "--sources 1e9", "2.5e+06 m"),
        (MODEL, "--noise 1e30", "1000 times"),
    ],
)
def test_option_is_refused_with_its_limit_before_the_headers_are_indexed(
    run, inputs, monkeypatch, command, option, limit
):
    monkeypatch.delattr(TraceFile, "raw_headers")
    done = run(*command.split(), *option.split())
    (line,) = done.errors
    assert (done.status, option.split()[0] in line, f"the limit of {limit}" in line) == (1, True, True), line


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: rom.invert(survey(), spacing=0.1), r"spacing= .* 0\.6 m \(a hundredth of the station spacing"),
        (lambda: rom.assess(survey(), tau=1e-9), "tau= "),
        (lambda: rom.fwi(survey(), "1500:3000@1e7"), "the depth of initial= "),
        (lambda: rom.image(survey(), background=1500, depth=1e7), "depth= "),
        (lambda: rom.GathersToImage(survey(), tau=1e-9), "tau= "),
        (lambda: rom.pick(survey(), delay=-50), "delay= "),
        (lambda: rom.invert(survey(source_z=10_500)), "a source's depth.*source_depth= "),
        (lambda: rom.pick(survey(topography=rom.Topography([0, 480], [0, 5000]))), "relief.* 960 m"),
        (lambda: rom.pick(survey(step=6e4)), "station spacing"),
        (lambda: rom.pick(survey(step=6e-4)), "line's length"),
    ],
)
def test_functions_refuse_too(call, said):
    with pytest.raises(rom.InputError, match=said):
        call()


@pytest.mark.parametrize(
    ("gathers", "options", "velocity", "frequency"),
    [
        (survey(6e-4, 1e-8, 3000), {"spacing": 5e-5, "depth": 0.08, "tau": 5e-8}, 12_900, 5e6),
        (survey(1, 3e-5, 2000), {"spacing": 0.05, "depth": 30, "tau": 1e-3}, 90, 80),
        (survey(1e4, 0.02, 3000, receiver_z=7000), {"spacing": 100, "depth": 6e4, "tau": 0.1}, 1500, 2),
    ],
    ids=["beryllium", "peat", "crust"],
)
def test_honest_surveys_pass_and_a_millionfold_slip_does_not(gathers, options, velocity, frequency):
    check_survey(gathers, **options, surface_velocity=velocity, wavelet=rom.ricker_wavelet(frequency))
    for name, value in options.items():
        for slip in 1e-6, 1e6:
            with pytest.raises(rom.InputError, match=f"{name}= "):
                check_survey(gathers, **{name: value * slip})


@pytest.mark.parametrize(
    ("word", "usual", "absurd", "cure"),
    [
        ("receiver_elevation", 300 + np.arange(40) % 8, 10**8, "--topography"),
        ("receiver_elevation", 300 + np.arange(40) % 8, -9999, "--topography"),
        ("source_elevation", 300 + np.arange(40) // 8, 9999, "--topography"),
        ("receiver_elevation", -9, -(10**6), "--receiver-depth"),
        ("source_depth", 7, 10**6, "--source-depth"),
        ("gx", 100 + 25 * (np.arange(40) % 8), 10**8, "--positions"),
    ],
)
def test_one_absurd_header_is_refused_by_its_record_and_channel(run, tmp_path, word, usual, absurd, cure):
    fields = spread(100 + 50 * np.arange(5), 100 + 25 * np.arange(8))
    write_file(tmp_path / "shots.sgy", noise(40), **fields | {word: np.where(np.arange(40) == 10, absurd, usual)})
    (line,) = run(*INVERT.split()).errors
    assert all(words in line for words in ("record 2, channel 3", "the limit of", cure)), line


def test_one_absurd_water_depth_does_not_move_the_floor(tmp_path):
    water = np.where(np.arange(12) == 6, 30_000, 200)
    path = write_line(tmp_path / "line.sgy", receiver_water=water, source_depth=6, receiver_elevation=-8)
    with pytest.warns(rom.RomWarning, match="record 2, channel 3.*11000 m"):
        assert rom.read_gathers(path).sea_floor.depth.tolist() == [200] * 4
