"""A land line with more traces than can be held at once."""

import numpy as np
import pytest
from land import exact_picks, hammer_line, model_error, pick_errors

import pylops_rom as rom
from pylops_rom.conditioning.first_breaks.thinning import for_tomography

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

SHOTS, RECEIVERS = np.arange(-0.5, 96, 4), np.arange(96.0)


@pytest.fixture(autouse=True)
def few_traces(monkeypatch):
    for module in "conditioning.first_breaks.thinning", "inversion.tiling":
        monkeypatch.setattr(f"pylops_rom.{module}.MOST_TRACES", 800)


def test_thinning_keeps_every_station_and_the_nearest_traces():
    traces = rom.Traces.of(rom.Gathers(np.ones((SHOTS.size, RECEIVERS.size, 2)), [0, 1], SHOTS, RECEIVERS))
    kept = for_tomography(traces)
    assert len(kept) == pytest.approx(800, rel=0.15)
    assert (kept.source_x.size, kept.receiver_x.size) == (SHOTS.size, RECEIVERS.size)
    assert np.count_nonzero(np.abs(kept.offset) < 4) == np.count_nonzero(np.abs(traces.offset) < 4)


def test_a_model_needs_only_a_share_of_the_traces():
    model = rom.invert(hammer_line(SHOTS, RECEIVERS))
    assert len(model.tomogram.picks) < 900
    assert model_error(model) < 0.04
    assert any("% of its traces were used" in note for note in model.notes)


def test_every_trace_is_picked_a_run_of_shots_at_a_time():
    gathers = hammer_line(SHOTS, RECEIVERS)
    gathers.data[:, 30] *= -1
    picks = rom.pick(gathers)
    pairs = picks.source_x + 1j * picks.receiver_x
    assert np.array_equal(np.unique(pairs), pairs)
    assert len(picks) > 0.95 * gathers.live.size
    assert np.abs(pick_errors(picks)).mean() < 1e-3
    assert sum("at 30 m" in note for note in picks.notes) == 1


def test_many_given_picks_are_inverted_in_tiles_within_the_bounds():
    picks = exact_picks(np.arange(-2.0, 420, 7), np.arange(0, 417, 4.0), longest=46, noise=2e-4)
    model = rom.invert(picks=picks, bounds=(400, 1250))
    assert model.subarrays == 3
    assert model_error(model, 30, 390) < 0.04
    assert model.velocity.max() <= 1250 * (1 + 1e-9)
    assert len(model.breaks.picks) == len(model.tomogram.picks) == np.count_nonzero(picks.offset)
    assert model.breaks.misfit < 5e-4
