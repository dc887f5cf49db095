"""A land line, from a seismograph's files to a model."""

from pathlib import Path

import numpy as np
import pytest
from land import HILL, exact_picks, hammer_line, model_error, pick_errors
from seg2_files import write_seg2

import pylops_rom as rom


@pytest.fixture
def records():
    line = hammer_line(ground=HILL)
    Path("records").mkdir()
    for number, (x, record) in enumerate(zip(line.source_x, line.data, strict=True)):
        strings = {"SOURCE_LOCATION": x, "RECEIVER_LOCATION": line.receiver_x.tolist(), "DELAY": line.time[0]}
        write_seg2(Path(f"records/{number}.dat"), record, SAMPLE_INTERVAL=line.interval, **strings)
    np.savetxt("ground.txt", np.column_stack([HILL.x, HILL.elevation]))
    return "records", "--topography", "ground.txt"


def test_one_command_gives_the_model_and_its_report(run, records):
    done = run("invert", *records, "-o", "model.sgy", "--report", "report.png")
    assert (done.status, done.errors, "rests on first breaks alone" in done.out) == (0, [], True)
    model = rom.read_model("model.sgy")
    assert (model_error(model) < 0.05, model.datum, Path("report.png").exists()) == (True, 100, True)
    assert "suits first-break tomography" in run("inspect", *records).out


def test_picks_go_out_and_come_back_with_or_without_the_gathers(run, records):
    assert run("pick", *records, "-o", "picks.csv", "-o", "picks.sgt", "--report", "picks.png").status == 0
    assert np.abs(pick_errors(rom.read_picks("picks.sgt"))).mean() < 0.0012
    run("invert", *records, "-o", "own.npz")
    for words in [*records, "--picks", "picks.csv"], ["--picks", "picks.csv"], ["--picks", "picks.sgt"]:
        done = run("invert", *words, "-o", "model.npz", "--report", "report.png")
        assert (done.status, done.errors) == (0, [])
        own, model = rom.read_model("own.npz").flattened(), rom.read_model("model.npz").flattened()
        np.testing.assert_allclose(model.sample(own.x, own.z[:40]), own.velocity[:, :40], rtol=0.02)


def test_the_report_shows_the_ground_the_rays_the_picks_and_the_times():
    panels = {axes.get_title("left"): axes for axes in rom.plot_inversion(rom.invert(hammer_line(ground=HILL))).axes}
    assert {"Ray coverage", "Picked (dots) and predicted (lines)", "Shot at 47 m"} <= panels.keys()
    assert panels["Ray coverage"].get_ylabel() == "Depth (m)\nbelow elevation 100 m"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--picks", "few.csv"], "few.csv: there are too few usable picks: 5 "),
        (["records", "--picks", "other.csv"], "other.csv: the picks are for other stations"),
        (["cut.dat"], "cut.dat: it is SEG-2 and cut short"),
        ([], "give shot gathers, or --picks"),
    ],
)
def test_bad_input_is_one_line_and_touches_no_output(run, records, words, cause):
    rom.write_picks("few.csv", exact_picks().select(np.arange(5)))
    rom.write_picks("other.csv", exact_picks(np.array([500.0, 550.0]), np.arange(502.0, 549, 2)))
    Path("cut.dat").write_bytes(Path("records/0.dat").read_bytes()[:-100])
    Path("model.npz").write_text("earlier work")
    before = set(Path().iterdir())
    done = run("invert", *words, "-o", "model.npz")
    assert (done.status > 0, len(done.errors), cause in done.errors[0]) == (True, 1, True)
    assert (Path("model.npz").read_text(), set(Path().iterdir())) == ("earlier work", before)
