"""On first breaks, every option is obeyed or refused by name."""

from dataclasses import replace

import numpy as np
import pytest
from land import HILL, exact_picks, hammer_line, model_error

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
PICKS = exact_picks(noise=0.0003)


def kinds(result):
    return [finding.kind for finding in result.findings]


@pytest.mark.parametrize("ground", [None, HILL], ids=["level", "hill"])
def test_an_initial_model_is_refined_and_stays_below_the_rays(ground):
    initial = rom.VelocityModel([[580.0, 1900, 2600, 4000]], [0], [0, 30, 50, 150])
    result = rom.invert(hammer_line(ground=ground), initial=initial)
    assert (result.start, model_error(result) < 0.05) == ("initial model", True)
    assert model_error(initial) > 0.1
    assert result.flattened().sample([50], [130]).item() == pytest.approx(3720, rel=0.02)
    assert any(note.startswith("The initial model was the start, and was changed by") for note in result.notes)


def test_an_initial_model_that_the_picks_deny_is_replaced_and_that_is_said():
    result = rom.invert(picks=PICKS, initial=rom.VelocityModel([[9000.0]], [0], [0]), iterations=2)
    assert result.start == "first breaks"
    assert "initial_replaced" in kinds(result)


def test_the_water_over_a_given_sea_floor_is_held_while_the_picks_are_fitted():
    floor, x, z = rom.SeaFloor([0.0, 3000.0], [150.0, 250.0]), np.arange(0, 3001, 50.0), np.arange(0, 900, 5.0)
    below = z - floor(x)[:, None]
    truth = rom.VelocityModel(np.where(below < 0, 1500, 2000 + 1.2 * below), x, z)
    source, receiver = (one.ravel() for one in np.meshgrid(x[::6], x, indexing="ij"))
    pairs = rom.Picks(source, receiver, 0 * source)
    picks = pairs.with_times(rom.first_arrivals(truth, pairs), uncertainty=0.002)
    held, free = rom.invert(picks=picks, sea_floor=floor), rom.invert(picks=picks)
    assert np.ptp(held.velocity[held.z < floor(held.x)[:, None]]) == 0
    assert held.velocity[0, 0] == pytest.approx(1500, rel=0.02)
    inner = np.arange(600, 2401, 50.0), np.arange(0, 500, 10.0)
    errors = [np.linalg.norm(one.sample(*inner) - truth.sample(*inner)) for one in (held, free)]
    assert errors[0] < 0.7 * errors[1]
    assert held.breaks.misfit < 0.006


def test_the_surface_velocity_and_the_iterations_are_obeyed():
    assert (rom.invert(picks=PICKS, surface_velocity=480).velocity[:, 0] == 480).all()
    assert not np.allclose(rom.invert(picks=PICKS, iterations=1).velocity, rom.invert(picks=PICKS).velocity, rtol=1e-3)


@pytest.mark.parametrize(
    "options",
    [{"q": 50}, {"density": "gardner"}, {"band": (5, 50)}, {"wavelet": "ricker:30"}, {"sigma": 0.01}, {"marine": True}],
    ids=lambda options: next(iter(options)),
)
def test_picks_alone_refuse_what_needs_waveforms(options):
    with pytest.raises(rom.InputError, match=f"{next(iter(options))}.* needs waveforms"):
        rom.invert(picks=PICKS, **options)


def test_ground_roll_refuses_the_reduced_model_and_names_an_unused_wavelet():
    with pytest.raises(rom.InputError, match=r"order needs waveforms.*ground roll"):
        rom.invert(hammer_line(), order=8)
    assert "owes nothing to the given wavelet" in rom.invert(hammer_line(), wavelet="ricker:60").notes[-1]


def test_an_update_that_is_not_kept_is_named():
    def slower(survey, model):
        return replace(model, velocity=0.8 * model.velocity)

    result = rom.invert(picks=PICKS, updates=[slower, rom.Migration()])
    assert [one.numbers["stage"] for one in result.findings[1:]] == ["slower", "migration"]
    assert kinds(result)[1:] == ["update_rejected", "declined"]


def test_a_term_moves_the_model_where_the_picks_leave_it_open():
    def deep_well(model):
        at = np.outer(np.abs(model.x - 50) < 4, model.z > 24)
        off = np.log(model.velocity / 2200) * at
        return 5 * np.sum(off**2) / at.sum(), 10 * off / model.velocity / at.sum()

    near = exact_picks(noise=0.0003, longest=50)
    plain, tied = rom.invert(picks=near, depth=30), rom.invert(picks=near, depth=30, terms=[deep_well])
    assert plain.sample([50], [28]).item() < 1800
    assert tied.sample([50], [28]).item() == pytest.approx(2200, rel=0.05)
    assert tied.breaks.misfit < 1.2 * plain.breaks.misfit


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"schedule": [rom.Step(frequency=30)]}, "on first breaks cannot use the field frequency"),
        ({"schedule": [], "terms": [rom.Smoothness(along=9)]}, "the schedule has none"),
        ({"schedule": lambda steps: None}, "returned None"),
        ({"schedule": [rom.Step()], "updates": []}, "replaces all steps"),
        ({"schedule": [rom.Step(mapping=lambda earth: earth)]}, "must return a Mapping"),
        ({"terms": [lambda model: 1.0]}, "a value and a gradient"),
        ({"terms": [lambda model: (np.nan, model.velocity)]}, "NaN"),
        ({"terms": [3.0]}, "such as Smoothness"),
        ({"terms": [rom.Smoothness(along=9)], "iterations": 0}, "takes no step"),
    ],
)
def test_steps_and_terms_that_cannot_work_are_refused(options, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.invert(picks=PICKS, **options)
