"""Starts, updates, picks, terms and schedules on a marine line."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sea

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
QUICK = {"starts": [rom.ProfileSearch()], "iterations": 2}


@cache
def quick():
    return rom.invert(sea.streamer(), **QUICK)


def test_an_update_follows_the_climb_and_is_kept_if_it_helps():
    def halfway(survey, model):
        assert survey.gathers.data.shape == sea.streamer().data.shape
        return replace(model, velocity=(model.velocity + sea.true_model().sample(model.x, model.z)) / 2)

    def harmful(survey, model):
        return replace(model, velocity=1.2 * model.velocity)

    result = rom.invert(sea.streamer(), updates=[harmful, halfway], **QUICK)
    assert result.history[:3] == quick().history
    assert result.history[3].method == "halfway"
    assert sea.errors(result)[0] < 0.7 * sea.errors(quick())[0]
    assert [one.numbers["stage"] for one in result.findings if one.kind == "update_rejected"] == ["harmful"]


def test_no_updates_leave_the_start():
    result = rom.invert(sea.streamer(), starts=[rom.ProfileSearch()], updates=[])
    assert result.iterations == 0
    assert result.history == quick().history[:1]


def test_a_well_as_a_term_brings_the_model_to_it():
    def well(model):
        at = np.outer(np.abs(model.x - 2000) < 60, (model.z > 300) & (model.z < 1000))
        off = np.log(model.velocity / sea.true_model().sample([2000], model.z)) * at
        return 20 * np.sum(off**2) / at.sum(), 40 * off / model.velocity / at.sum()

    def resolved(model):
        """The mean square misfit at the well, in intervals of 175 m. The lowest band resolves no thinner beds."""
        z = np.arange(300.0, 1000, 5)
        off = np.log(model.sample([2000], z) / sea.true_model().sample([2000], z))
        return np.mean(off.reshape(4, -1).mean(axis=1) ** 2)

    tied = rom.invert(sea.streamer(), terms=[well], **QUICK)
    assert well(tied)[0] < 0.0098
    assert resolved(tied) < 0.25 * resolved(quick())


def test_picks_are_fitted_with_the_waveforms():
    gathers = sea.streamer()
    shot, receiver = np.nonzero(gathers.live)
    pairs = rom.Picks(gathers.source_x[shot], gathers.receiver_x[receiver], 0.0 * shot, source_z=8, receiver_z=10)
    faster = replace(truth := sea.true_model(), velocity=np.where(truth.velocity > 1500, 1.25 * truth.velocity, 1500))
    picks = pairs.with_times(rom.first_arrivals(faster, pairs), uncertainty=0.002)
    result = rom.invert(gathers, picks=picks, **QUICK)
    off = [np.abs(rom.first_arrivals(one, pairs) - picks.time).mean() for one in (result, quick())]
    assert result.assessment.physics is not None
    assert off[0] < 0.9 * off[1]


def test_a_schedule_of_ones_own_replaces_the_climb():
    steps = [rom.Step(frequency=6.0, iterations=4, offset=900, comparison=rom.least_squares)]
    result = rom.invert(sea.streamer(), initial="1500:2500@1000", schedule=steps)
    assert (result.iterations, result.start) == (1, "initial model")
    assert result.misfit < result.history[0].misfit
    assert "initial_refined" in {one.kind for one in result.findings}
    with pytest.raises(rom.InputError, match="a band cannot end at 40 Hz"):
        rom.invert(sea.streamer(), schedule=[rom.Step(frequency=40.0)])


def test_fwi_gives_an_error_bar_that_holds_the_truth_and_a_verdict():
    result = rom.fwi(sea.streamer(), sea.inverted(), iterations=8)
    trusted = (result.z < result.trusted_depth[:, None]) & (result.z > 250)
    error = np.abs(result.velocity - sea.true_model().sample(result.x, result.z))[trusted]
    assert not result.verdict.doubtful
    assert np.mean(error < 2 * result.uncertainty[trusted]) > 0.85
    assert np.linalg.norm(result.uncertainty[trusted]) < 2.5 * np.linalg.norm(error)
