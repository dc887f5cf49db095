"""A land line that is many offsets long is inverted in tiles."""

from functools import cache

import numpy as np
import pytest
from land import hammer_line, model_error, pick_errors, true_times, true_velocity

import pylops_rom as rom
from pylops_rom.conditioning.tiles import tiles_of
from pylops_rom.modelling.rays import Rays

SHOTS, RECEIVERS, LONGEST = np.arange(-2.0, 420, 14), np.arange(0, 417, 4.0), 46
GROUND = rom.Topography([-10.0, 430.0], [100.0, 96.0])


@cache
def rolling():
    gathers = hammer_line(SHOTS, RECEIVERS, GROUND, time=0.001 * np.arange(-20, 260))
    return gathers.with_live(np.abs(gathers.offsets) <= LONGEST)


@cache
def inverted():
    return rom.invert(rolling())


@pytest.mark.parametrize("seed", range(8))
def test_each_trace_lies_whole_in_the_tile_of_its_midpoint(seed):
    random = np.random.default_rng(seed)
    shots, receivers = np.sort(random.uniform(0, 3000, 200)), np.arange(0, 3001, 10.0)
    offsets, longest = receivers - shots[:, None], random.uniform(100, 450)
    live = (offsets <= longest) & (offsets >= random.uniform(-longest, 0))
    tiles = tiles_of(rom.Gathers(np.ones((*live.shape, 2)), [0, 1], shots, receivers, live=live))
    spans = np.array([(one.first, one.last) for one in tiles])
    assert (spans[0, 0], spans[-1, 1]) == (0, 3000)
    assert np.ptp(spans, axis=1).max() <= 5 * longest
    ends = np.array([shots[np.nonzero(live)[0]], receivers[np.nonzero(live)[1]]])
    own = spans[np.searchsorted((spans[1:, 0] + spans[:-1, 1]) / 2, ends.mean(axis=0))]
    assert ((ends >= own[:, 0]) & (ends <= own[:, 1])).all()


def test_one_far_trace_anywhere_keeps_a_line_whole():
    live = rolling().live.copy()
    live[-1, 60] = True
    assert tiles_of(rolling())
    assert not tiles_of(rom.Gathers(np.ones((*live.shape, 2)), [0, 1], SHOTS, RECEIVERS, live=live))


def test_a_spread_that_runs_past_the_last_shots_is_cut_too():
    shots, receivers = np.arange(400, 3601, 20.0), np.arange(0, 4001, 10.0)
    live = np.abs(receivers - shots[:, None]) <= 400
    assert len(tiles_of(rom.Gathers(np.ones((*live.shape, 2)), [0, 1], shots, receivers, live=live))) == 3


def test_the_model_has_no_seam():
    model = inverted()
    assert model.subarrays == 3
    assert not model.warnings
    np.testing.assert_allclose(model.topography(SHOTS[1:-1]), GROUND(SHOTS[1:-1]), atol=1e-6)
    x, below = np.arange(30.0, 390), np.arange(2.0, 10)
    errors = model.flattened().sample(x, below) / true_velocity(GROUND(x)[:, None] - below) - 1
    assert np.sqrt(np.mean(errors**2, axis=1)).max() < 0.04
    assert model_error(model, 30, 390) < 0.04


def test_the_evidence_covers_the_line_once():
    model = inverted()
    tomogram, picks = model.tomogram, model.tomogram.picks
    pairs = picks.source_x + 1j * picks.receiver_x
    assert np.array_equal(np.unique(pairs), pairs)
    assert len(picks) > 0.95 * np.count_nonzero(rolling().live & (rolling().offsets != 0))
    assert np.abs(pick_errors(picks)).mean() < 1e-3
    exact = true_times(picks.source_x, picks.receiver_x, GROUND)
    assert np.abs(tomogram.predicted + tomogram.statics - exact).mean() < 1e-3
    assert model.breaks.misfit < 5e-4
    # The rays' density adds up to their lengths, which are a little more than the offsets.
    metres = tomogram.coverage.sum() * np.diff(model.x)[0] * np.diff(model.z)[0]
    assert 1 < metres / picks.distance.sum() < 1.6
    rom.plot_inversion(model)


def test_an_interrupted_run_keeps_its_finished_tiles(tmp_path, monkeypatch):
    def interrupt(label, done, _):
        if (label, done) == ("sub-arrays", 2):
            raise KeyboardInterrupt

    expected, traced, trace = inverted().velocity, [], Rays.trace
    monkeypatch.setattr(Rays, "trace", lambda rays, slowness: traced.append(0) or trace(rays, slowness))
    with pytest.raises(KeyboardInterrupt):
        rom.invert(rolling(), checkpoint=tmp_path / "run", progress=interrupt)
    for_two = len(traced)
    np.testing.assert_array_equal(rom.invert(rolling(), checkpoint=tmp_path / "run", resume=True).velocity, expected)
    assert len(traced) - for_two < for_two


def test_a_checkpoint_of_the_whole_line_goes_on_with_the_whole_line(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("pylops_rom.conditioning.tiles._LONGEST_WHOLE", np.inf)
        whole = rom.invert(rolling(), checkpoint=tmp_path / "run")
    resumed = rom.invert(rolling(), checkpoint=tmp_path / "run", resume=True)
    assert resumed.subarrays == 1
    np.testing.assert_array_equal(resumed.velocity, whole.velocity)


def test_a_tile_of_short_offsets_is_continued_downwards_as_a_guess():
    gathers = rolling()
    short = (np.abs(gathers.offsets) <= 26) | (gathers.source_x > 260)[:, None]
    model = rom.invert(gathers.with_live(gathers.live & short))
    flat, below = model.flattened(), np.arange(2.0, model.z[-1] - model.ground.max())
    deviation = rom.VelocityModel(model.uncertainty, model.x, model.z, datum=model.datum, ground=model.ground)
    velocity, deviation = (one.sample([70.0], below)[0] for one in (flat, deviation.flattened()))
    assert (np.diff(velocity) > 0).all()
    assert deviation[-1] > 0.2 * velocity[-1]
    assert (np.abs(velocity - true_velocity(GROUND(70.0) - below)) < 2 * deviation).all()


def test_a_dead_tile_is_named_and_not_trusted():
    gathers = rolling()
    with pytest.warns(rom.RomWarning, match="1 of 3 sub-arrays were left out"):
        model = rom.invert(gathers.with_live(gathers.live & (gathers.source_x > 180)[:, None]))
    assert (model.trusted_depth - model.ground)[model.x < 100].max() == 0
    assert model_error(model, 220, 390) < 0.04
