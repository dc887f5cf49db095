"""What a user sees while a command runs. The clock is the test's own."""

import io
import os
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

import pylops_rom as rom
from pylops_rom.cli import display, terminal
from pylops_rom.cli.time_left import Estimate, Tracker
from pylops_rom.progress import counted, stage, watching

KNOWN = "--wavelet", "gaussian:0.028", "--surface-velocity", "1500"


@pytest.fixture
def clock():
    """A watched run whose time is ``now``."""
    clock = SimpleNamespace(now=0.0)
    clock.tracker = Tracker(lambda: clock.now)
    clock.left = lambda: next((row.left for row in clock.tracker.rows() if row.left), None)
    with watching(clock.tracker):
        yield clock


def test_nested_stages_give_the_true_time_left_of_even_work(clock):
    seen = []
    for _ in counted(range(7), "tiles"):
        for _ in counted(range(40), "iterations"):
            seen.append(clock.left())
            clock.now += 2
    assert seen[0] is None
    assert [one.seconds for one in seen[1:]] == pytest.approx(range(558, 0, -2))
    assert [one.kind for one in seen[1:]] == ["perhaps"] * 39 + ["about"] * 240


def test_unequal_pieces_are_weighed_and_those_of_an_earlier_run_are_not_timed(clock):
    costs, seen = [1, 2, 8, 27, 64], []
    for cost in counted(costs[1:], "bands", done=1, costs=costs):
        seen.append(clock.left())
        clock.now += 3 * cost
    assert seen == [None, (297, "about"), (273, "about"), (192, "about")]


def test_a_piece_that_proves_slow_lengthens_the_estimate(clock):
    with stage("tiles", 3) as tiles:
        clock.now = 10
        tiles.advance()
        with stage("iterations", 4) as iterations:
            clock.now = 30
            iterations.advance()
            assert clock.left().seconds == 3 * 20 + (10 + 20) / 2  # Its own rest, and the mean so far.


def test_pieces_that_run_side_by_side_are_not_taken_for_one_slow_piece(clock):
    with stage("tiles", 24) as tiles:
        clock.now = 100
        assert clock.left() is None
        tiles.advance(8)
        clock.now = 190
        assert clock.left().seconds == 110  # They end at 300 s, and each takes 100 s.


def test_a_line_names_the_stages_and_the_one_whose_end_it_foresees(clock):
    log = io.StringIO()
    view = display.view_of(clock.tracker, log)
    view.show()
    with stage("sub-arrays", 1), stage("picking"), stage("iterations", 12, at_most=True) as iterations:
        clock.now = 3725
        iterations.advance(4)
        with stage("traces", 2000):
            view.show()
    assert log.getvalue().splitlines() == [
        "progress: 0:00:00 working",
        "progress: 1:02:05 picking, iterations 4/12 (up to 2.1 h left), traces 0/2,000",
    ]


@pytest.mark.parametrize(("seconds", "text"), [(0, "5 s"), (41, "45 s"), (170, "3 min"), (9000, "2.5 h")])
def test_the_time_left_claims_no_more_precision_than_it_has(seconds, text):
    assert str(Estimate(seconds, "about")) == f"about {text} left"


def test_an_hour_of_work_that_reports_nothing_gets_a_line_every_ten_seconds(clock, monkeypatch):
    def wait(seconds):
        clock.now += seconds
        return clock.now > 3600

    monkeypatch.setattr(display, "FIRST_LINE", 3)
    log = io.StringIO()
    display.keep_showing(display.Lines(clock.tracker, log), SimpleNamespace(wait=wait))
    times = [line.split()[1] for line in log.getvalue().splitlines()]
    assert times == [f"0:{second // 60:02}:{second % 60:02}" for second in range(3, 3600, 10)]


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_bars_which_make_way_for_a_message(clock, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    screen, device = os.openpty()
    with os.fdopen(device, "w", encoding="utf-8") as stream:
        view = display.view_of(clock.tracker, stream)
        with terminal.erasing(view.erase), stage("shots", 8) as shots:
            clock.now = 20
            shots.advance(2)
            view.show()
            terminal.write("warning: late", stream)
            view.show()
    shown = b""
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as reader:
        while more := reader.read(4096):
            shown += more
    before, after = shown.decode().split("warning: late\r\n")
    for part in before, after:
        assert all(text in part for text in ("shots", "━", "2/8", "about 60 s left"))
        assert part.endswith("\x1b[2K")  # Erases a line.
        assert part.rindex("\x1b[?25h") > part.rindex("\x1b[?25l")  # The cursor is back.


def test_progress_reaches_a_pipe_before_the_work_ends(start, case):
    """The command waits for a file that is made only once a line has come."""
    waiting = (
        "import os, time, pylops_rom as rom; assess = rom.assess\n"
        "def held(*given, **named):\n"
        "    for _ in range(6000):\n"
        "        if os.path.exists('seen'): return assess(*given, **named)\n"
        "        time.sleep(0.01)\n"
        "rom.assess = held"
    )
    process = start("inspect", case.shots, before=waiting, first_line=0)
    assert any(line.startswith("progress: 0:00:") for line in iter(process.stdout.readline, ""))
    Path("seen").touch()
    assert ("suits the method" in process.stdout.read(), process.wait()) == (True, 0)


@pytest.fixture
def labels(monkeypatch):
    """Those of the stages that the display of a command is told of."""
    seen, began = set(), Tracker.began
    monkeypatch.setattr(Tracker, "began", lambda tracker, one: seen.add(one.label) or began(tracker, one))
    return seen


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (("pick", "SHOTS", "-o", "p.csv"), {"picking first breaks", "tomography iterations", "tracing rays"}),
        (("invert", "SHOTS", "-o", "m.npz", *KNOWN, "--iterations", 1), {"iterations", "shots"}),
        (("fwi", "SHOTS", "-o", "m.npz", *KNOWN, "--iterations", 1, "--initial", "1500:1900"), {"iterations", "shots"}),
        (("image", "SHOTS", "-o", "i.npz", "--background", "1500:1900"), {"backprojecting", "shots"}),
    ],
    ids=["pick", "invert", "fwi", "image"],
)
def test_a_command_names_its_long_loops(run, case, labels, words, expected):
    assert run(*(case.shots if word == "SHOTS" else word for word in words)).status == 0
    assert expected <= labels


def test_a_point_source_counts_its_wavenumbers(clock, labels):
    model, physics = rom.VelocityModel([[1500.0]], [0], [0]), rom.Physics(point_source=True)
    rom.simulate(model, rom.Geometry([0.0], [100.0]), "ricker:8", [0.0, 0.1, 0.2], physics=physics)
    assert "wavenumbers" in labels


def test_quiet_shows_no_progress(run, case, labels, monkeypatch):
    monkeypatch.setattr(display, "FIRST_LINE", 0)
    done = run("invert", case.shots, "-o", "m.npz", *KNOWN, "--iterations", 0, "--quiet")
    assert (done.status, done.out, done.errors, labels) == (0, "", [], set())
