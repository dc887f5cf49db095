import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import pylops_rom as rom
from pylops_rom.cli.app import app
from pylops_rom.cli.summary import quantity

KNOWN = "--wavelet", "gaussian:0.028", "--surface-velocity", 1500


def is_png(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def flags(command):
    return {
        name
        for option in typer.main.get_command(app).commands[command].params
        for name in (*option.opts, *option.secondary_opts)
    }


def test_invert_with_no_option_finds_the_layers_and_leaves_only_its_outputs(run, case, tmp_path):
    done = run("invert", case.shots, "-o", "model.sgy", "--report", "report.png")
    assert done.status == 0
    assert case.error(rom.read_model("model.sgy")) < 0.04
    written = {"model.sgy", "model.uncertainty.sgy", "model.wavelet.csv", "report.png"}
    assert {file.name for file in tmp_path.iterdir()} == written
    for label in "Surface velocity", "Misfit", "Explained", "Trusted depth":
        assert label in done.out


def test_flags_reach_the_library(run, case):
    words = "--sweeps 0 --sigma 0.03 --tau 0.045 --order 7 --depth 300 --cell-size 20 --bounds 1400,1600 --quiet"
    assert run("invert", case.shots, "-o", "model.npz", *KNOWN, *words.split()).out == ""
    options = {"sweeps": 0, "sigma": 0.03, "tau": 0.045, "order": 7, "depth": 300, "spacing": 20}
    with pytest.warns(rom.RomWarning):
        expected = rom.invert(
            case.gathers, wavelet="gaussian:0.028", surface_velocity=1500, bounds=(1400, 1600), **options
        )
    np.testing.assert_allclose(np.load("model.npz")["velocity"], expected.velocity, rtol=1e-6)


@pytest.mark.parametrize(
    ("command", "function", "renamed"),
    [
        ("invert", "invert", {"spacing": "cell_size", "migrate": "no_migrate"}),
        ("invert", "open_gathers", {}),
        ("fwi", "fwi", {}),
        ("image", "image", {}),
        ("invert-1d", "invert_section", {"spacing": "depth_step"}),
        ("invert-1d", "read_section", {}),
        ("model", "simulate", {"spacing": "cell_size", "dtype": "double", "physics": "density"}),
    ],
)
def test_every_option_of_a_function_has_a_flag(command, function, renamed):
    parameters = inspect.signature(getattr(rom, function)).parameters.values()
    functions = ("solver", "starts", "updates", "terms", "schedule")
    names = {p.name for p in parameters if p.kind is p.KEYWORD_ONLY} - {"progress", "closed_form", *functions}
    renamed = {"executor": "scheduler", **renamed}
    assert {"--" + renamed.get(name, name).replace("_", "-") for name in names} <= flags(command)


def test_every_flag_in_the_manual_exists_and_every_flag_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "command_line.md").read_text()
    real = set().union(*map(flags, typer.main.get_command(app).commands))
    assert set(re.findall(r"--[a-z][a-z-]*", manual)) - {"--help", "--version"} == {f for f in real if f[:2] == "--"}


def test_a_doubt_of_the_reader_is_told_once(run, case):
    rom.write_gathers("shots.sgy", case.gathers)
    with Path("shots.sgy").open("r+b") as file:
        file.seek(3600 + 240)
        file.write(b"\x7f\xc0\0\0")  # A NaN.
    done = run("invert", "shots.sgy", "-o", "model.npz", *KNOWN, "--sweeps", 0)
    assert [line for line in [*done.errors, *done.out.splitlines()] if "NaN" in line] == [
        "warning: shots.sgy: Masked 1 trace with NaN or infinite samples."
    ]


@pytest.mark.parametrize("most_bytes", [0, 1e9], ids=["by windows", "at once"])
def test_summary_names_a_dead_receiver(run, case, monkeypatch, most_bytes):
    monkeypatch.setattr("pylops_rom.cli.line.MOST_BYTES", most_bytes)
    rom.write_gathers("shots.npz", case.gathers.with_live(case.gathers.live & (case.gathers.receiver_x != 120)))
    assert run("invert", "shots.npz", "-o", "model.npz", *KNOWN, "--sweeps", 0).out.count("receiver: at 120 m") == 1


def test_demo_refines_the_direct_image_and_writes_its_files(run, monkeypatch):
    for name, value in {"_SENSORS": 25, "_SIGMA": 0.045, "_SOLVER_CELL": 20.0}.items():  # At half the resolution.
        monkeypatch.setattr(f"pylops_rom.cli.demo.{name}", value)
    direct, refined = map(float, re.findall(r"([\d.]+) % error", run("demo").out))
    assert refined < direct / 2
    written = {"truth.sgy", "shots.sgy", "velocity.sgy", "velocity.uncertainty.sgy", "velocity.wavelet.csv", "demo.png"}
    assert {file.name for file in Path("rom-demo").iterdir()} == written


def test_fwi_improves_its_start(run, case):
    words = "--initial", case.smooth_file, "--iterations", 5, "--report", "report.png"
    done = run("fwi", case.shots, "-o", "model.npz", *KNOWN, *words)
    assert (done.status, is_png("report.png"), Path("model.npz.checkpoint").exists()) == (0, True, False)
    assert case.error(rom.read_model("model.npz")) < 0.9 * case.error(case.smooth)


@pytest.mark.parametrize("words", [("--background", 1500, "--method", "rtm"), ("--background", 1500), ()])
def test_image_shows_the_interface(run, case, words):
    assert run("image", case.shots, "-o", "image.sgy", *KNOWN, *words, "--depth", 350).status == 0
    image = rom.read_image("image.sgy")
    column = np.abs(image.image[image.x.size // 2]) * (image.z > 100)
    assert image.z[np.argmax(column)] == pytest.approx(224, abs=60)


def test_invert_1d_finds_the_contrast_of_each_trace(run):
    time, coefficients, sigma = 0.002 * np.arange(-30, 300), np.array([0.05, 0.1, 0.15]), 0.01
    # Under a rigid top, the n-th multiple of one interface is 2 r^n.
    echoes = [
        (2 - (n == 0)) * np.outer(coefficients**n, np.exp(-0.5 * ((time - 0.2 * n) / sigma) ** 2)) for n in range(4)
    ]
    rom.write_section("section.sgy", rom.Section(sum(echoes), time, [0.0, 10.0, 20.0]))
    words = "--surface-velocity", 1500, "--wavelet", "gaussian:0.01", "--report", "model.png"
    assert run("invert-1d", "section.sgy", "-o", "model.sgy", *words).status == 0
    found = rom.read_model("model.sgy").sample([0, 10, 20], [250])[:, 0]
    np.testing.assert_allclose(found, 1500 * (1 + coefficients) / (1 - coefficients), rtol=0.02)


@pytest.mark.parametrize(("scale", "name"), [(1.0, "shots.sgy"), (1e-5, "shots.npz")])
def test_default_survey_inverts_with_no_option_at_any_scale(run, case, scale, name):
    truth = case.truth
    rom.write_model("truth.npz", rom.VelocityModel(truth.velocity, scale * truth.x, scale * truth.z))
    assert run("model", "truth.npz", "-o", name, "--receivers", f"0:{50 * scale}").status == 0
    assert run("invert", name, "-o", "model.npz").status == 0
    found = rom.read_model("model.npz")
    assert case.error(rom.VelocityModel(found.velocity, found.x / scale, found.z / scale)) < 0.04


@pytest.fixture
def constant():
    """A model that needs no simulation."""
    rom.write_model("constant.npz", rom.VelocityModel(np.full((2, 2), 2000.0), [100.0, 1100.0], [0.0, 400.0]))
    return "constant.npz"


def test_default_record_starts_in_silence_and_the_receivers_span_the_model(run, constant):
    run("model", constant, "-o", "shots.sgy", "--sources", 600)
    gathers = rom.read_gathers("shots.sgy")
    assert np.abs(gathers.data[..., :2]).max() < 1e-4 * np.abs(gathers.data).max()
    np.testing.assert_allclose(gathers.receiver_x[[0, -1]], [100, 1100], atol=21)


def test_model_places_the_stations_and_samples_as_told(run, constant):
    words = "--sources 200,500 --receivers 100:50:9 --source-depth 5,6 --receiver-depth 8 --max-offset 200"
    record = "--duration 0.4 --interval 0.002 --start-time -0.1 --wavelet ricker:15 --surface free"
    assert run("model", constant, "-o", "shots.npz", *words.split(), *record.split()).errors == []
    gathers = rom.read_gathers("shots.npz")
    assert (gathers.source_z.tolist(), set(gathers.receiver_z)) == ([5, 6], {8})
    np.testing.assert_array_equal(gathers.live, np.abs(100 + 50 * np.arange(9) - [[200], [500]]) <= 200)
    np.testing.assert_allclose(gathers.time, np.linspace(-0.1, 0.4, 251), atol=1e-12)


def test_noise_has_its_level_and_follows_its_seed(run, constant):
    def data(*words):
        run("model", constant, "-o", "shots.npz", "--receivers", "100:100", *words)
        return np.load("shots.npz")["data"]

    clean, noisy = data(), data("--noise", 0.1, "--seed", 3)
    assert np.linalg.norm(noisy - clean) / np.linalg.norm(clean) == pytest.approx(0.1, rel=0.05)
    assert np.array_equal(noisy, data("--noise", 0.1, "--seed", 3))
    assert not np.array_equal(noisy, data("--noise", 0.1, "--seed", 4))


def test_inspect_reports_the_survey_and_its_dead_receiver(run, case):
    rom.write_gathers("shots.npz", case.gathers.with_live(case.gathers.live & (case.gathers.receiver_x != 120)))
    done = run("inspect", "shots.npz", "--report", "survey.png")
    for fact in "17 from 0 to 960 m, 60 m apart", "125 samples, 8 ms apart", "dead receiver: at 120 m", "suits the":
        assert fact in done.out
    assert is_png("survey.png")


def test_survey_that_cannot_be_assessed_gets_a_verdict_and_a_figure(run, case):
    rom.write_gathers("shots.npz", case.gathers.with_live(np.zeros((17, 17))))
    done = run("inspect", "shots.npz", "--report", "survey.png")
    assert (done.status, is_png("survey.png")) == (0, True)
    assert "does not suit the method: every trace is dead" in done.out


def test_inspect_reads_only_the_middle_of_a_huge_line(run, case, monkeypatch):
    x, spread = 60.0 * np.arange(200), np.arange(200) - np.arange(200)[:, None]
    data = case.gathers.data[0][np.minimum(np.abs(spread), 16)]
    rom.write_gathers("long.sgy", rom.Gathers(data, case.gathers.time, x, live=np.abs(spread) <= 8))
    lengths, read = [], rom.Traces.read
    monkeypatch.setattr(
        rom.Traces, "read", lambda some, *rows: lengths.append(np.ptp(some.receiver_x)) or read(some, *rows)
    )
    for module in "line", "inspect":
        monkeypatch.setattr(f"pylops_rom.cli.{module}.MOST_BYTES", 1e6)
    assert "the middle of the line" in run("inspect", "long.sgy").out
    assert max(lengths) < 0.5 * x[-1]


def test_help_and_inspect_load_no_slow_package(start, case):
    slow = {"devito", "pylops", "matplotlib", "scipy"}
    check = f"import atexit, sys; atexit.register(lambda: print({slow} & set(sys.modules)))"
    for words, loaded in (["--help"], "set()"), (["inspect", case.shots], "{'scipy'}"):
        process = start(*words, before=check)
        assert (process.communicate()[0].splitlines()[-1], process.returncode) == (loaded, 0)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(0.0004, "m", "0.4 mm"), (999.9, "m", "1 km"), (0, "s", "0 s"), (-4e-8, "s", "-40 ns"), (5e6, "Hz", "5 MHz")],
)
def test_quantities_get_a_prefix_that_suits_them(value, unit, text):
    assert quantity(value, unit) == text


@pytest.mark.parametrize(
    "command", ["demo", "model", "inspect", "pick", "invert", "check", "fwi", "image", "export", "invert-1d"]
)
def test_help_has_headings_and_an_example_and_no_python(run, command):
    shown = run(command, "--help").out
    assert "The output:" in shown
    assert f"Examples:\n  pylops-rom {command} " in shown
    assert not re.search(r"<\w+|\[Path|None|\.\.\.\W?\.\.\.", shown)


def test_a_gradient_is_a_background(run, case):
    done = run("image", case.shots, "--background", "1500:1900", "-o", "image.rsf")
    assert done.status == 0
    assert rom.read_image("image.rsf").image.any()


def test_inspect_lists_the_words_that_vary_in_a_file_that_it_refuses(run, tmp_path):
    from segy_files import spread, write_line

    done = run("inspect", write_line(tmp_path / "a.sgy", sx=0, gx=0, spare=spread()["sx"]))
    assert done.status == 1
    assert "byte 197: 100 to 200" in done.out


def test_inspect_does_not_say_that_doubtful_headers_suit(run, case):
    raw = bytearray(case.shots.read_bytes())
    for start in range(3600, len(raw), 240 + 4 * case.gathers.time.size):
        raw[start + 36 : start + 40] = (3 * int.from_bytes(raw[start + 36 : start + 40], signed=True)).to_bytes(
            4, signed=True
        )
    Path("odd.sgy").write_bytes(raw)
    shown = run("inspect", "odd.sgy").out
    assert "headers are in doubt" in shown
    assert "suits" not in shown


@pytest.mark.parametrize(
    "option", [["--smoothing", "-1"], ["--method", "backprojection", "--marine"], ["--initial", "9:1"]]
)
def test_image_refuses_its_options_before_it_finds_a_background(run, case, option):
    done = run("image", case.shots, "-o", "image.npz", *option)
    assert (bool(done.status), len(done.errors), done.out) == (True, 1, "")


def test_repeated_kill_lists_all_count_and_are_reported(run, case):
    done = run("inspect", case.shots, "--kill-shots", "2", "--kill-records", "5-6", "--x-range", ":900")
    assert "--kill-shots 2,5-6 left out 51 traces of 289." in done.out
    assert "13 from 0 to 900 m" in done.out
