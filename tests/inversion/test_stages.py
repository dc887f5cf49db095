"""Starts, updates and the judge, together and alone."""

from dataclasses import replace

import numpy as np
import pytest
from land import HILL, exact_picks, hammer_line, model_error
from scipy.signal import butter, lfilter
from surveys import CONSTANT_ERROR, GAUSSIAN, RICKER, STATIONS, TIME, altered, collocated, error, record, true_model

import pylops_rom as rom
from pylops_rom.inversion.array.coefficient_change import definite_share

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
KNOWN = {"wavelet": GAUSSIAN, "surface_velocity": 1500}
SMOOTH = rom.VelocityModel([[1500, 1500, 2400]], [0], [0, 160, 620])


def kinds(result):
    return [finding.kind for finding in result.findings]


@pytest.mark.parametrize("ground", [None, HILL], ids=["level", "hill"])
def test_a_land_line_needs_no_options_and_says_what_it_rests_on(ground):
    result = rom.invert(hammer_line(ground=ground))
    assert model_error(result) < 0.05
    assert (result.start, result.rests_on, kinds(result)) == ("first breaks", "first breaks", ["first_breaks_alone"])
    assert "rests on first breaks alone, since ground roll" in result.notes[0]
    assert result.assessment.surface_velocity == pytest.approx(500, rel=0.3)
    assert (result.ground is None) == (ground is None)


def test_picks_alone_give_a_model_that_keeps_to_the_options():
    result = rom.invert(picks=exact_picks(noise=0.0003), bounds=(550, 1400), depth=40.0)
    assert model_error(result) < 0.03
    assert (result.velocity.min(), result.velocity.max(), result.assessment) == (550, 1400, None)
    assert result.z[-1] == pytest.approx(40, abs=0.5)


def test_given_picks_replace_those_of_the_gathers():
    picks = exact_picks()
    slower = rom.invert(hammer_line(), picks=replace(picks, time=1.25 * picks.time, source_x=picks.source_x + 0.1))
    assert model_error(replace(slower, velocity=1.25 * slower.velocity)) < 0.025


def test_picks_of_other_stations_are_refused():
    picks = exact_picks()
    with pytest.raises(rom.InputError, match="other stations: 48 of their 48 receivers, the first at 1 m"):
        rom.invert(hammer_line(), picks=replace(picks, receiver_x=picks.receiver_x + 1))


def test_on_land_an_update_is_kept_only_while_it_helps():
    def faster(survey, model):
        return replace(model, velocity=1.1 * model.velocity)

    slow = rom.VelocityModel(np.array([[500.0, 2100.0]]) / 1.1**3, [0], [0, 40])
    assert model_error(rom.invert(hammer_line(), starts=[rom.GivenModel(slow)], updates=[faster])) < 0.01


def test_without_low_frequencies_the_updates_go_on_from_first_breaks():
    z = np.arange(0, 901, 5.0)
    truth = rom.VelocityModel([np.interp(z, [100, 900], [1500, 3300])], [0], z)
    wavelet = rom.Wavelet(lfilter(*butter(4, 3, "high", fs=1 / 0.006), RICKER(TIME)), TIME)
    gathers = altered(record(rom.Geometry(STATIONS), wavelet, model=truth), noise=0.01)
    result = rom.invert(gathers, wavelet=wavelet, sweeps=6)
    assert (result.start, result.rests_on, result.history[1].method) == ("first breaks", "waveforms", "migration")
    upper = np.arange(300, 1141, 20.0), np.arange(0, 301, 10.0)
    np.testing.assert_allclose(result.sample(*upper), truth.sample(*upper), rtol=0.06)


def test_first_breaks_overrule_a_model_that_explains_nothing():
    def wrong(survey):
        return rom.VelocityModel([[1500.0, 5000.0]], [0], [0, 150])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pylops_rom.inversion.judge.Judge.keep", lambda _, candidates, *__: candidates[:1])
        with pytest.warns(rom.RomWarning, match="rests on first breaks alone"):
            result = rom.invert(collocated(), starts=[wrong, rom.FirstBreakTomography()], sweeps=1)
    assert (result.rests_on, error(result) < CONSTANT_ERROR / 2) == ("first breaks", True)


def test_first_breaks_stay_in_reserve_while_the_direct_image_serves(monkeypatch):
    result = rom.invert(collocated(GAUSSIAN), sweeps=1, **KNOWN)
    assert (result.start, kinds(result)) == ("direct image", [])
    monkeypatch.setattr("pylops_rom.inversion.array.trust.explains", lambda *_, **__: False)
    monkeypatch.setattr("pylops_rom.inversion.array.problem.CONTRADICTS", -np.inf)
    with pytest.warns(rom.RomWarning, match="rests on first breaks alone"):
        assert rom.invert(collocated(GAUSSIAN), sweeps=1, **KNOWN).start == "first breaks"


def test_a_users_start_competes_and_one_that_declines_is_noted():
    def from_the_well(survey):
        return true_model()

    def shy(survey):
        return rom.Finding("there is no well")

    result = rom.invert(collocated(GAUSSIAN), starts=[rom.DirectImage(), shy, from_the_well], sweeps=1, **KNOWN)
    assert (result.start, kinds(result), error(result) < 0.02) == ("from_the_well", ["declined", "outdone"], True)
    assert "there is no well" in result.notes[0]


def test_a_users_update_is_judged_like_any_other():
    def halfway(survey, model):
        return replace(model, velocity=(model.velocity + true_model().sample(model.x, model.z)) / 2)

    def harmful(survey, model):
        return replace(model, velocity=1.2 * model.velocity)

    result = rom.invert(collocated(GAUSSIAN), initial=SMOOTH, updates=[harmful, halfway], sweeps=7, **KNOWN)
    assert [entry.method for entry in result.history[:3]] == ["start", "harmful", "harmful"]
    assert error(result) < error(SMOOTH) / 3


def test_the_direct_image_alone_is_that_of_invert():
    survey = rom.condition(collocated(GAUSSIAN), **KNOWN)
    expected = rom.invert(collocated(GAUSSIAN), sweeps=0, **KNOWN)
    np.testing.assert_allclose(rom.DirectImage()(survey).velocity, expected.velocity, rtol=1e-9)


@pytest.mark.parametrize("update", [rom.StringCoefficients(), rom.Migration()], ids=lambda update: update.name)
def test_an_update_alone_improves_a_model(update):
    survey = rom.condition(collocated(GAUSSIAN), **KNOWN)
    start = rom.DirectImage()(survey)
    assert error(update(survey, start)) < 0.85 * error(start)


def test_stages_that_need_waveforms_decline_a_land_line():
    survey = rom.condition(hammer_line())
    model = rom.FirstBreakTomography()(survey)
    assert {answer.kind for answer in (rom.DirectImage()(survey), rom.Migration()(survey, model))} == {"ground_roll"}
    assert not rom.assess(hammer_line()).waveforms


def test_waveforms_under_a_gentle_slope_hang_from_it():
    level = collocated(GAUSSIAN)
    ground = rom.Topography([0.0, 1440.0], [210.0, 180.0])
    hung = rom.invert(rom.Gathers.on(level, level.data, TIME, topography=ground), sweeps=0, **KNOWN)
    flat = rom.invert(level, sweeps=0, **KNOWN)
    np.testing.assert_allclose(hung.flattened().sample(flat.x, flat.z[:-2]), flat.velocity[:, :-2], rtol=0.01)
    assert (hung.datum, hung.ground[-1]) == (210, 30)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"starts": [rom.DirectImage]}, r"such as DirectImage\(\)"),
        ({"starts": [lambda survey: np.ones(3)]}, "returned a ndarray"),
        ({"starts": [lambda survey: rom.Finding("no well")]}, "no start could propose a model: no well"),
        ({"gathers": None}, "nothing to invert"),
    ],
)
def test_bad_stages_are_refused(options, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.invert(**{"gathers": collocated(), **options})


@pytest.mark.parametrize(
    "options", [{"bounds": (900, 2000)}, {"starts": [rom.GivenModel(SMOOTH)]}], ids=["bounds", "own start"]
)
def test_a_model_that_contradicts_the_picks_is_not_trusted(options):
    with pytest.warns(rom.RomWarning, match=r"their own tomography only 0\.[23]"):
        result = rom.invert(picks=exact_picks(noise=0.0003), **options)
    assert not result.trusted_depth.any()


def test_an_image_of_ground_roll_is_warned_of_before_the_work(monkeypatch):
    monkeypatch.setattr("pylops_rom.chains.image_line", None)
    with pytest.raises(rom.RomWarning, match=r"ground roll outweighs .* no reflectors"):
        rom.image(hammer_line(), background=800)


def test_iterations_is_another_name_for_sweeps():
    assert rom.invert(collocated(GAUSSIAN), iterations=0, **KNOWN).iterations == 0
    with pytest.raises(rom.InputError, match="two names for one number"):
        rom.invert(collocated(GAUSSIAN), iterations=1, sweeps=2)


@pytest.mark.parametrize("guess", [1.0, 0.3, 0.01])
def test_the_definite_share_does_not_depend_on_where_its_search_begins(guess):
    # At order one, F_0 must exceed F_1: the step may take 0.5 of its 3, less the margin of 1.3.
    reference, step = np.array([1.0, 0.5]).reshape(2, 1, 1), np.array([0.0, 3.0]).reshape(2, 1, 1)
    assert definite_share(reference, step, 0.0, guess) == pytest.approx(0.6**5)
