import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import segyio

import pylops_rom as rom


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data * (self.tags[-1] not in ("style", "script", "title") if self.tags else 0)


@pytest.fixture
def slow(case):
    rom.write_model("slow.npz", rom.VelocityModel(case.truth.velocity * 0.9, case.truth.x, case.truth.z))
    return "slow.npz"


def test_the_evidence_for_a_true_model_is_written_as_data(run, case):
    files = "--observed o.sgy --predicted p.sgy --trace-fit fit.csv --image i.npz --image-gathers g.sgy --moveout m.csv"
    done = run("check", case.shots, "--model", case.true_file, *files.split(), "--report", "page.png")
    assert (done.status, done.errors) == (0, [])
    assert "Verdict           fit to start FWI" in done.out
    observed, predicted = rom.read_gathers("o.sgy"), rom.read_gathers("p.sgy")
    np.testing.assert_allclose(predicted.source_x, case.gathers.source_x)
    assert np.corrcoef(observed.data.ravel(), predicted.data.ravel())[0, 1] > 0.98
    fit = np.genfromtxt("fit.csv", delimiter=",", names=True)
    assert fit.size == observed.live.sum()
    assert np.median(np.abs(fit["lag_ms"])) < 2
    image = rom.read_image("i.npz")
    assert image.z[image.image[np.searchsorted(image.x, 480)].argmax()] == pytest.approx(224, abs=25)
    with segyio.open("g.sgy", ignore_geometry=True) as file:
        offsets = file.attributes(segyio.TraceField.offset)[:].reshape(-1, 16)
    assert (np.diff(offsets) > 0).all()
    moveout = np.median(np.genfromtxt("m.csv", delimiter=",", names=True)["too_fast_percent"])
    assert f"Residual moveout  {moveout:+z.0f} %" in done.out
    assert Path("page.png").read_bytes().startswith(b"\x89PNG")


def test_two_models_are_compared_in_one_page_where_text_stays_text(run, case, slow):
    name = shutil.copy(case.true_file, "<b onload=x>&amp;.sgy")
    done = run("check", case.shots, "--model", slow, "--model", name, "--report", "both.html", "--shot", 470)
    (warning,) = done.errors
    assert warning.startswith("warning: slow.npz: the model is doubtful")
    assert "too slow" in warning
    assert f"{name} is the better model" in done.out
    page = Page("both.html")
    assert "b" not in page.tags
    assert all(address.startswith("data:image/png") for address in page.addresses)
    order = ["slow.npz: doubtful", f"{name}: fit", "Common-image gathers", "Shot at 480 m", "Command", rom.__version__]
    assert sorted(order, key=page.text.index) == order


def test_invert_writes_the_evidence_for_its_own_model(run):
    source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    rom.write_picks("picks.csv", rom.Picks(source, receiver, 0.1 * np.arcsinh(np.abs(receiver - source) / 50)))
    done = run("invert", "--picks", "picks.csv", "-o", "model.npz", "--report", "model.html")
    assert (done.status, done.errors) == (0, [])
    order = ["Fit to start FWI", "The inversion", "Every shot and offset", "invert --picks picks.csv"]
    assert sorted(order, key=Page("model.html").text.index) == order


def test_a_bad_shot_stands_out(case):
    """Its direct wave is sound, so no earlier stage leaves it out."""
    data, late = case.gathers.data.copy(), case.gathers.time > np.abs(case.gathers.offsets[6])[:, None] / 1500 + 0.09
    data[6] = np.where(late, -2 * data[6], data[6])
    check = rom.check(rom.Gathers.on(case.gathers, data, case.gathers.time), case.truth, shots=1)
    assert np.median(check.traces.misfit[check.traces.source_x == 360]) > 10 * np.median(check.traces.misfit)
    assert any("worse than their neighbours: at 360 m" in note for note in check.notes)
    assert check.observed.source_x.tolist() == [360.0, 480.0]


@pytest.mark.parametrize(
    ("velocity", "x", "words", "cause"),
    [
        (1.0, 0.6, (), "the model covers 0 to 576 m"),
        (1 / 0.3048, 1.0, (), "times as fast as the direct wave"),
        (1.0, 1.0, ("--shot", "5000"), "5000"),
        (1.0, 1.0, ("--predicted", "model.npz"), "both an input and the output"),
        (1.0, 1.0, ("--model", "1500", "--image", "i.sgy"), "only an HTML report"),
    ],
)
def test_a_refusal_is_one_line_and_touches_no_file(run, case, velocity, x, words, cause):
    rom.write_model("model.npz", rom.VelocityModel(case.truth.velocity * velocity, case.truth.x * x, case.truth.z))
    Path("old.html").write_text("kept")
    done = run("check", case.shots, "--model", "model.npz", "--report", "old.html", *words)
    (line,) = done.errors
    assert done.status
    assert cause in line
    assert Path("old.html").read_text() == "kept"
    assert sorted(path.name for path in Path().iterdir()) == ["model.npz", "old.html"]
