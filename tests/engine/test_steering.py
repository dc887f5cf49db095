"""Zones, bounds, horizons, mutes and a prior, on each kind of survey."""

import land
import numpy as np
import pytest
import sea
import surveys
from steered import KINDS, picks, smooth_sea

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
MUTES = {"array": rom.Mute([300, 700], 0.75, 1.0), "sea": rom.Mute([500, 1000], 1.2, 1.5)}


def with_burst(gathers, mute, frequency=6.0, size=4.0):
    inside = mute.clearance(gathers.offsets[..., None], gathers.time) == 0
    envelope = inside * np.sin(np.pi * (gathers.time - mute.start[0]) / (mute.end[0] - mute.start[0])) ** 2
    burst = size * gathers.data[gathers.live].std() * envelope * np.sin(2 * np.pi * frequency * gathers.time)
    place = {"sea_floor": gathers.sea_floor, "topography": gathers.topography}
    return rom.Gathers.on(gathers, gathers.data + burst, gathers.time, **place)


def in_box(model, x, z):
    below = model.z - (0 if model.ground is None else model.ground[:, None])
    return ((model.x >= x[0]) & (model.x <= x[1]))[:, None] & (below >= z[0]) & (below <= z[1])


@pytest.mark.parametrize("name", KINDS)
def test_horizons_give_truer_jumps_and_zones_and_bounds_hold_exactly(name):
    kind = KINDS[name]
    box = kind.seen[0][[0, -1]], np.array([0.8, 0.9]) * kind.unseen
    fastest = rom.VelocityModel(kind.truth.velocity.max() * np.array([[1.01], [1.03]]), kind.truth.x[[0, -1]], [0])
    slowest = rom.VelocityModel([[400, 400, fastest.velocity.min()]], [0], np.array([0, 0.9, 1]) * kind.unseen)
    result = kind(horizons=kind.horizons, hold=rom.Zone(*box, 1234), min_velocity=slowest, max_velocity=fastest)
    held, (least, most) = in_box(result, *box), (one.sample(result.x, result.z) for one in (slowest, fastest))
    assert (result.velocity[held] == 1234).all()
    assert result.uncertainty[held].max() < 2
    assert ((result.velocity > least - 1e-9) & (result.velocity < most + 1e-9))[~held].all()
    assert ((kind.plain.velocity < least) | (kind.plain.velocity > most)).any()

    def jump(model):
        sides = kind.horizons[-1]([kind.middle]) + (result.z[1] - result.z[0]) * np.array([-1, 1])
        return np.diff(model.sample([kind.middle], sides)).item()

    assert jump(result) == pytest.approx(jump(kind.truth), rel=0.3)
    assert jump(kind.plain) < 0.7 * jump(kind.truth)
    assert kind.error(result) < 0.9 * kind.error(kind.plain)


@pytest.mark.parametrize("name", KINDS)
def test_a_prior_holds_where_the_data_say_nothing_and_not_where_they_speak(name):
    kind = KINDS[name]
    result, cell = kind(prior=kind.times(1.25), prior_uncertainty="15%"), ([kind.middle], [kind.unseen])
    off = [abs(one.sample(*cell) / kind.times(1.25).sample(*cell) - 1).item() for one in (result, kind.plain)]
    assert off[0] < 0.05 < 0.1 < off[1]
    assert kind.error(result) < 1.2 * kind.error(kind.plain)
    before, after = (np.median(one.uncertainty[:, -1] / one.velocity[:, -1]) for one in (kind.plain, result))
    assert after < 0.15 < before


def test_a_mute_hides_a_burst_of_noise_from_an_array():
    kind, known = KINDS["array"], {"sweeps": 3, "wavelet": surveys.GAUSSIAN, "surface_velocity": 1500}
    noisy = with_burst(kind.data(), MUTES["array"], size=2)
    muted, spoiled = (kind.error(rom.invert(noisy, mutes=mutes, **known)) for mutes in (MUTES["array"], None))
    assert muted < 1.15 * kind.error(kind.plain) < 0.7 * spoiled


def test_a_mute_hides_a_burst_of_noise_at_sea():
    kind = KINDS["sea"]
    noisy = rom.Traces.of(with_burst(kind.data(), MUTES["sea"]))
    muted, spoiled = kind(noisy, mutes=MUTES["sea"]), kind(noisy)
    assert muted.misfit < 1.1 * kind.plain.misfit < 0.8 * spoiled.misfit
    assert kind.error(muted) < 1.1 * kind.error(kind.plain)


def test_picks_in_a_mute_are_dropped():
    kind, given = KINDS["land"], picks()
    wrong = (np.abs(given.offset) > 30) & (given.source_x < 70)
    spoiled = given.with_times(np.where(wrong, 0.015, given.time), uncertainty=given.uncertainty)
    result = rom.invert(picks=spoiled, layers=1, mutes=rom.Mute([25, 60], 0.0, 0.02))
    assert len(result.breaks.picks) == np.count_nonzero(~wrong)
    assert kind.error(result) < 1.2 * kind.error(kind.plain)


def test_fwi_of_an_array_takes_all_of_it_and_resumes(tmp_path, monkeypatch):
    kind, z, box = KINDS["array"], np.arange(50, 700, 2.0), ([600, 800], [0, 100])
    options = {"wavelet": surveys.RICKER, "iterations": 5, "frequencies": [7.0], "checkpoint": tmp_path / "run"}
    options |= {"wells": rom.Well(700, z, kind.truth.sample([700], z)[0]), "horizons": kind.horizons}
    options |= {"hold": rom.Zone(*box), "mutes": MUTES["array"], "prior": kind.truth, "prior_uncertainty": 200}
    noisy, start = with_burst(surveys.collocated(), MUTES["array"]), rom.read_model("1500:2400@800")
    result = rom.fwi(noisy, start, **options)
    held = in_box(result, *box)
    np.testing.assert_allclose(result.velocity[held], start.sample(result.x, result.z)[held], rtol=1e-12)
    assert kind.error(result) < 0.6 * kind.error(start)
    assert result.ties[0].is_used
    assert "well" in [axes.get_title("left").split("\n")[0] for axes in rom.plot_fwi(result).axes]
    monkeypatch.delattr("pylops_rom.inversion.moves.lbfgs")
    again = rom.fwi(noisy, start, resume=True, **options)
    np.testing.assert_array_equal(again.velocity, result.velocity)
    assert again.ties[0].is_used
    with pytest.raises(rom.InputError, match="comes from other options"):
        rom.fwi(noisy, start, resume=True, **options | {"prior_uncertainty": 300})


def test_tiles_of_a_marine_line_are_joined_within_the_rules_and_leave_the_water(monkeypatch):
    for name, offsets in ("_LONGEST_WHOLE", 2.0), ("_LONGEST_TILE", 1.8):
        monkeypatch.setattr(f"pylops_rom.conditioning.tiles.{name}", offsets)
    z, box = np.arange(300, 900, 2.0), ([1000, 2500], [900, 1000])
    wells = [rom.Well(x, z, sea.true_model().sample([x], z)[0]) for x in (1500, 2900)]
    options = {"wells": wells, "hold": rom.Zone(*box, 2600), "min_velocity": 1800}
    result = rom.fwi(sea.streamer(), smooth_sea(), iterations=2, frequencies=[7.0], **options)
    assert result.subarrays == 2
    assert [(tie.name, tie.is_used) for tie in result.ties] == [("well (1)", True), ("well (2)", True)]
    assert (result.velocity[in_box(result, *box)] == 2600).all()
    assert result.velocity[:, result.z > 260].min() == 1800
    assert result.velocity[:, result.z < 150].max() < 1530


def test_under_a_hill_depths_count_from_the_ground_and_a_burst_is_not_picked():
    mute, box = rom.Mute([40, 70], 0.005, 0.025), ([30, 60], [26, 30])
    noisy = with_burst(land.hammer_line(land.SHOTS[::2], ground=land.HILL), mute, 60, 1)
    result = rom.invert(noisy, mutes=mute, hold=rom.Zone(*box, 1700), depth=40, schedule=[rom.Step(iterations=2)])
    assert (result.velocity[in_box(result, *box)] == 1700).all()
    assert np.abs(land.pick_errors(result.breaks.picks)).max() < 0.005
    assert land.model_error(result) < 0.06


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hold": rom.Zone([0, 9], [0, 9])}, "zone 1 has no velocity"),
        ({"hold": rom.Zone([0, 9], [0, 9], 4.5)}, "velocity of zone 1"),
        ({"hold": rom.Zone([0, 9], [0, 9], 4500), "bounds": (300, 3000)}, "asks for 4500 m/s, outside the bounds"),
        ({"hold": [3.0]}, "hold must be a Zone"),
        ({"horizons": rom.Horizon([5000, 6000], [9, 9])}, "horizon 1 lies from 5000"),
        ({"min_velocity": "500:2000@30", "max_velocity": 1500}, "is above max_velocity"),
        ({"mutes": rom.Mute([0, 50], 100, 200)}, "mute 1 lies outside the data"),
        ({"prior": 900}, "no error bar of its own"),
        ({"prior": 900, "prior_uncertainty": 0.1}, "give m/s, or a percentage"),
        ({"prior_uncertainty": 90}, "needs a prior model; give the model as prior="),
        ({"max_velocity": 900, "iterations": 0}, "takes no step .* leave out iterations=0 or max_velocity"),
    ],
)
def test_steering_that_cannot_be_obeyed_is_refused_by_name(options, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.invert(picks=picks(), **options)
