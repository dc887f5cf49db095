"""From a marine line as it is shot to a model, an image and a refined model."""

import warnings

import numpy as np
import pytest
import sea
from distributed import Client
from scipy.ndimage import gaussian_filter1d

import pylops_rom as rom
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.inversion.sea.evidence import assess_sea, first_assessment
from pylops_rom.inversion.sea.floor import picked_floors
from pylops_rom.inversion.sea.profiles import moveout_profile
from pylops_rom.inversion.sea.readings import SeaFit


def test_a_streamer_with_no_low_frequencies_needs_no_options():
    result = sea.inverted()
    assert sea.errors(result)[1] < 0.011
    assert sea.errors(result)[0] < 0.034 < sea.gradient_error()
    assert not result.warnings
    physics = result.assessment.physics
    assert not physics.point_source
    assert physics.density_of(result)[60, -1] == pytest.approx(rom.gardner(result.velocity[60, -1]), rel=0.15)
    assert result.assessment.surface_velocity == pytest.approx(1500, abs=8)
    assert (result.velocity[:, result.z < 150] == result.assessment.surface_velocity).all()
    assert np.corrcoef(result.fit.observed.ravel(), result.fit.predicted.ravel())[0, 1] > 0.9


@pytest.mark.parametrize("sign", [1, -1])
def test_a_given_wavelet_is_handed_on_with_the_polarity_of_the_data(sign):
    given = rom.Wavelet(sign * sea.GUN.amplitude, sea.GUN.time)
    found = rom.assess(sea.streamer(), wavelet=given, sea_floor=sea.FLOOR, q=80, point_source=False).source_wavelet
    np.testing.assert_array_equal(found.amplitude, sea.GUN.amplitude)


def test_nodes_are_modelled_by_reciprocity_and_give_the_floor():
    result = rom.invert(sea.nodes())
    assert sea.errors(result)[1] < 0.025
    assert sea.errors(result)[0] < 0.038 < sea.gradient_error()
    assert {"reciprocal", "floor_of_sensors"} <= {one.kind for one in result.findings}


def test_the_search_alone_is_near_the_background():
    assert sea.errors(rom.ProfileSearch()(sea.conditioned()))[1] < 0.1


def test_refractions_give_the_velocity_of_a_hard_floor():
    model = rom.VelocityModel([[1500.0, 1500.0, 2800.0]], [0.0], [0.0, 199.0, 201.0])
    gathers = sea.spoiled(sea.record(sea.towed(sea.SHOTS[:2]), rom.Physics(), model), swell=0.03, sea_floor=None)
    found = rom.RefractionProfile()(rom.condition(gathers, sea_floor=200))
    assert found.sample([1000], [300])[0, 0] == pytest.approx(2800, rel=0.1)


def test_moveout_gives_the_background_of_hyperbolas():
    water, geometry = sea.conditioned().marine.sea, sea.towed()
    midpoint, data = (geometry.source_x[:, None] + geometry.receiver_x) / 2, 0
    wet, pulse = (2 * sea.FLOOR(midpoint) - 18) / 1500, rom.ricker_wavelet(7)
    for time in np.arange(0.15, 1.1, 0.17):
        # The velocity is 1750 m/s, and 900 more for each second of two-way time.
        mean_square = (1500**2 * wet + ((1750 + 900 * time) ** 3 - 1750**3) / 2700) / (wet + time)
        arrival = np.sqrt((wet + time) ** 2 + geometry.offsets**2 / mean_square)
        data = data + np.interp(sea.TIME - arrival[..., None], pulse.time, pulse.amplitude)
    line = MarineLine.measure(rom.Gathers.on(geometry, data, sea.TIME), Options(band=(3.0, 13.0)))
    found, shallow = moveout_profile(line, water, 0.0), water.grid.time < 0.45
    assert np.abs(found / (1750 + 1800 * water.grid.time) - 1)[shallow].mean() < 0.04


def test_the_wavelet_is_found_with_no_trace_near_the_source():
    gathers = sea.streamer()
    far = gathers.with_live(gathers.live & (np.abs(gathers.offsets) >= 400))
    frequency = np.linspace(4, 8, 30)
    estimate, truth = rom.assess(far, initial=sea.inverted()).wavelet.spectrum(frequency), sea.GUN.spectrum(frequency)
    assert np.vdot(estimate, truth).real / np.linalg.norm(estimate) / np.linalg.norm(truth) > 0.95


def test_a_fair_model_tells_the_kind_of_source_when_the_direct_wave_is_hidden():
    gathers = sea.streamer()
    far = gathers.with_live(gathers.live & (np.abs(gathers.offsets) >= 400))
    assert not rom.assess(far, initial=sea.inverted()).physics.point_source
    spread = rom.Gathers.on(far, far.data / np.sqrt(sea.TIME + 0.01), sea.TIME, sea_floor=sea.FLOOR)
    assert rom.assess(spread, initial=sea.inverted()).physics.point_source


def test_the_judge_drops_a_start_that_skips_cycles():
    fast = rom.GivenModel(rom.VelocityModel([[3200.0]], [0], [0]), "fast")
    assert rom.invert(sea.streamer(), starts=[fast, rom.ProfileSearch()], sweeps=3).start == "profile search"


def test_fwi_goes_on_from_invert():
    start = sea.inverted()
    result = rom.fwi(sea.streamer(), start, iterations=24)
    assert sea.errors(result)[0] < sea.errors(start)[0]
    assert np.array_equal(result.z, start.z)
    assert len(result.history) == 24
    assert not result.warnings


def test_traces_that_no_sea_explains_get_a_warning_and_no_trust():
    gathers, random = sea.streamer(), np.random.default_rng(1)
    shifted = [[np.roll(trace, random.integers(-9, 10)) for trace in shot] for shot in gathers.data]
    with pytest.warns(rom.RomWarning) as caught:
        result = rom.invert(rom.Gathers.on(gathers, shifted, sea.TIME, sea_floor=sea.FLOOR), sweeps=1, band=(4, 11))
    assert any("do not trust it" in str(one.message) for one in caught)
    assert not result.trusted_depth.any()


def test_strong_slow_waves_that_no_acoustic_model_has_get_a_warning():
    gathers = sea.streamer()
    slow = np.interp(sea.TIME - 0.45 - np.abs(gathers.offsets)[..., None] / 1100, sea.GUN.time, sea.GUN.amplitude, 0, 0)
    data = gathers.data + 0.6 * np.abs(gathers.data).max(axis=2, keepdims=True) * slow
    with pytest.warns(rom.RomWarning, match="shear waves"):
        result = rom.fwi(rom.Gathers.on(gathers, data, sea.TIME, sea_floor=sea.FLOOR), sea.inverted(), iterations=1)
    assert "floor_replaced" not in {one.kind for one in result.findings}


def test_offsets_of_many_wavelengths_are_doubted_until_the_far_traces_fit(monkeypatch):
    monkeypatch.setattr("pylops_rom.inversion.sea.evidence._MOST_CYCLES", 3.0)
    marine, good = sea.conditioned().marine, sea.inverted()
    skipped = rom.VelocityModel(good.velocity * (1 + 0.2 * (good.z > 300)), good.x, good.z)

    def is_doubted(model):
        stage, subsurface = marine.judging_band(10.0), marine.under(model)
        return "1500 m spread needs signal down to 3 Hz" in str(
            assess_sea(marine, subsurface, stage, stage.fit(subsurface)).warnings
        )

    assert not is_doubted(good)
    assert is_doubted(skipped)
    assert "low_frequencies" in {one.kind for one in first_assessment(marine).findings}


def test_a_short_spread_is_named():
    gathers = sea.streamer()
    assert "so short a spread" in rom.assess(gathers.with_live(gathers.live & (gathers.offsets > -460))).warnings[0]


@pytest.mark.parametrize(("run", "label"), [("invert", "sweeps"), ("fwi", "iterations")])
def test_an_interrupted_run_resumes_to_the_same_model(run, label, tmp_path):
    def go(**options):
        if run == "invert":
            return rom.invert(sea.streamer(), starts=[rom.ReflectionMoveout()], sweeps=2, **options)
        return rom.fwi(sea.streamer(), sea.inverted(), iterations=4, frequencies=[7, 8], **options)

    def interrupt(what, done, _):
        if (what, done) == (label, 1 if run == "invert" else 3):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        go(checkpoint=tmp_path / "run", progress=interrupt)
    steps = []
    resumed = go(checkpoint=tmp_path / "run", resume=True, progress=lambda what, *_: steps.append(what))
    assert np.array_equal(resumed.velocity, go().velocity)
    assert steps.count(label) == (1 if run == "invert" else 2)


def test_stretches_give_one_model_and_one_floor_and_each_resumes(tmp_path, monkeypatch):
    for name, offsets in ("_LONGEST_WHOLE", 2.0), ("_LONGEST_TILE", 1.8):
        monkeypatch.setattr(f"pylops_rom.conditioning.tiles.{name}", offsets)
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        model = rom.invert(sea.streamer(), iterations=2, checkpoint=tmp_path / "run")
        monkeypatch.delattr(SeaFit, "best")
        monkeypatch.delattr("pylops_rom.inversion.moves.lbfgs")
        resumed = rom.invert(sea.streamer(), iterations=2, checkpoint=tmp_path / "run", resume=True)
    x = np.arange(900, 2901, 100.0)
    assert (model.subarrays, model.x[0]) == (2, 0)
    assert model.x[-1] >= 3100
    assert model.assessment.physics.sea_floor(x) == pytest.approx(sea.FLOOR(x), abs=6)
    assert sea.errors(model)[1] < 0.05
    assert sea.errors(model)[0] < 0.042 < sea.gradient_error()
    np.testing.assert_array_equal(resumed.velocity, model.velocity)


def test_the_image_shows_the_beds():
    image = rom.image(sea.streamer(), background=sea.inverted())
    column, truth = image.image[np.argmin(np.abs(image.x - 2000))], sea.true_model().sample([2000], image.z)[0]
    detail = np.log(truth) - gaussian_filter1d(np.log(truth), 6)
    rock = (image.z > 330) & (image.z < 850)
    assert image.method == "rtm"
    assert np.corrcoef(column[rock], detail[rock])[0, 1] > 0.6


def test_the_misfit_object_is_least_near_the_truth_and_has_its_gradient():
    model = sea.inverted()
    misfit, rock = rom.MarineMisfit(sea.streamer(), model, frequency=8), model.z > 260
    change = 5.0 * np.sin(model.x / 500)[:, None] * rock
    start = model.velocity * (1 + 0.03 * rock)
    assert misfit(model.velocity) < 0.8 * misfit(start)
    slope = (misfit(start + change) - misfit(start - change)) / 2
    assert np.sum(misfit.grad(start) * change) == pytest.approx(slope, rel=0.03)
    assert not misfit.grad(start)[:, model.z < 150].any()


@pytest.mark.parametrize("suffix", [".sgy", ".npz"])
def test_the_floor_is_kept_in_files(suffix, tmp_path):
    rom.write_gathers(tmp_path / f"line{suffix}", sea.streamer())
    x = np.arange(100, 3000, 100.0)
    assert rom.read_gathers(tmp_path / f"line{suffix}").sea_floor(x) == pytest.approx(sea.FLOOR(x), abs=0.01)


def test_a_cluster_gives_the_same_model_and_a_resumed_run_does_not_fit_the_sea_again(tmp_path, monkeypatch):
    options = {"starts": [rom.ReflectionMoveout()], "iterations": 1}
    unstated = rom.Gathers.on(sea.streamer(), sea.streamer().data, sea.TIME)

    def interrupt(*_):
        raise KeyboardInterrupt

    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        with monkeypatch.context() as patch:
            patch.setattr(rom.ReflectionMoveout, "__call__", interrupt)
            with pytest.raises(KeyboardInterrupt):
                rom.invert(unstated, checkpoint=tmp_path / "run", **options)
        expected = rom.invert(unstated, **options)
        monkeypatch.delattr(SeaFit, "best")
        with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
            resumed = rom.invert(unstated, checkpoint=tmp_path / "run", resume=True, executor=client, **options)
    np.testing.assert_array_equal(resumed.velocity, expected.velocity)
    assert resumed.notes == expected.notes


@pytest.mark.parametrize(("factor", "has_rival"), [(1.0, False), (0.6, True), (1.4, True), (9.0, True)])
def test_only_a_wrong_stated_floor_has_picked_rivals(factor, has_rival):
    line, x = sea.conditioned().marine.line, np.arange(1400, 2901, 100.0)
    rivals = list(picked_floors(line, rom.SeaFloor(sea.FLOOR.x, factor * sea.FLOOR.depth)))
    assert bool(rivals) == has_rival
    for best in rivals[:1]:
        assert best(x) == pytest.approx(sea.FLOOR(x), abs=25)
