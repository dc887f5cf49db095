"""Waveform inversion of a line with ground roll. Its P waves come from a finer grid than the inversion's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from land import blow

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

X, Z, TIME = np.arange(0, 721, 5.0), np.arange(0, 221, 5.0), 0.004 * np.arange(-10, 150)
SHOTS, RECEIVERS = np.arange(10.0, 720, 100), np.arange(0.0, 721, 20)
START = rom.VelocityModel(np.tile(1200 + 7 * Z, (X.size, 1)), X, Z)
TRUTH = replace(
    START, velocity=START.velocity * (1 - 0.05 * np.exp(-(((X[:, None] - 360) / 110) ** 2) - ((Z - 50) / 35) ** 2))
)


@cache
def line():
    geometry, wavelet = rom.Geometry(SHOTS, RECEIVERS, source_z=4, receiver_z=4), rom.ricker_wavelet(14, centre=0.065)
    data = rom.simulate(TRUTH, geometry, wavelet, TIME, surface="free", spacing=5).data
    data /= np.abs(data).max(axis=-1, keepdims=True)
    data += 5 * blow(TIME - 0.02 - np.abs(geometry.offsets)[..., None] / 560, 0.09)
    random = np.random.default_rng(0)
    data = (data + 0.003 * random.standard_normal(data.shape)) * random.uniform(0.3, 3, (*data.shape[:2], 1))
    data[:, 7] *= -1
    return rom.Gathers(data, TIME, SHOTS, RECEIVERS)


@cache
def refined():
    return rom.fwi(line(), START)


def error_left(model):
    inner = np.ix_((X > 100) & (X < 620), Z < 120)
    errors = [np.linalg.norm((one.sample(X, Z) - TRUTH.velocity)[inner]) for one in (model, START)]
    return errors[0] / errors[1]


def test_a_lens_is_recovered_through_ground_roll_and_uneven_gains():
    assert error_left(refined()) < 0.6
    assert refined().misfit < 0.6 * refined().initial_misfit
    assert [one.kind for one in refined().findings][:2] == ["early_arrivals", "reversed"]


def test_a_change_that_contradicts_the_first_breaks_is_not_returned(monkeypatch):
    def astray(_, mapping, *__, **___):
        start = mapping.earth(np.zeros(mapping.size)).model
        return rom.Earth(replace(start, velocity=2 * start.velocity))

    monkeypatch.setattr("pylops_rom.inversion.moves.lbfgs", astray)
    with pytest.warns(rom.RomWarning, match="so the start is returned"):
        found = rom.fwi(line(), TRUTH, iterations=1, bounds=(500, 9000))
    np.testing.assert_allclose(found.sample(X, Z), TRUTH.velocity, rtol=1e-3)


def test_a_resumed_run_reaches_the_same_model(tmp_path):
    def interrupt(label, done, _):
        if (label, done) == ("iterations", 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rom.fwi(line(), START, checkpoint=tmp_path / "run.npz", progress=interrupt)
    resumed = rom.fwi(line(), START, checkpoint=tmp_path / "run.npz", resume=True)
    np.testing.assert_array_equal(resumed.velocity, refined().velocity)


def test_a_tilted_line_gives_the_tilted_model():
    """Turning the whole earth changes no trace, and moves the stations closer together on the map."""
    angle, level = 0.15, line()
    ground = rom.Topography([0.0, 720.0], [300.0, 300 - 720 * np.tan(angle)])
    stations = (np.cos(angle) * x for x in (SHOTS, RECEIVERS))
    start = rom.VelocityModel(START.velocity, X * np.cos(angle), Z / np.cos(angle)).draped(ground)
    found = rom.fwi(rom.Gathers(level.data, TIME, *stations, topography=ground), start)
    below = found.flattened()
    assert error_left(rom.VelocityModel(below.velocity, below.x / np.cos(angle), below.z * np.cos(angle))) < 0.65
    assert found.datum == 300


def test_a_start_in_another_unit_is_refused():
    with pytest.raises(rom.InputError, match="check the units"):
        rom.fwi(line(), replace(START, velocity=START.velocity * 3.3))


def test_the_report_shows_rays_picks_and_times():
    titles = [axes.get_title("left") for axes in rom.plot_fwi(refined(), initial=START).axes]
    assert {"Ray coverage", "Picked (dots) and predicted (lines)", "Shot at 10 m"} <= set(titles)


def test_a_long_line_is_refined_in_stretches_with_each_pick_once(monkeypatch):
    for name, offsets in ("_LONGEST_WHOLE", 2.0), ("_LONGEST_TILE", 1.8):
        monkeypatch.setattr(f"pylops_rom.conditioning.tiles.{name}", offsets)
    done, gathers = [], line().with_live(np.abs(line().offsets) <= 320)
    found = rom.fwi(gathers, START, iterations=8, progress=lambda *report: done.append(report))
    assert ("sub-arrays", 2, 2) in done
    assert error_left(found) < 0.9
    pairs = found.breaks.picks.source_x + 1j * found.breaks.picks.receiver_x
    assert np.array_equal(np.unique(pairs), pairs)
    assert pairs.size > 0.85 * gathers.live.sum()
    assert found.breaks.coverage.shape == found.velocity.shape
