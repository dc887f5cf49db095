import warnings
from functools import cache

import numpy as np
import pytest
from surveys import (
    CONSTANT_ERROR,
    GAUSSIAN,
    RICKER,
    STATIONS,
    TIME,
    altered,
    collocated,
    error,
    record,
    structure,
    true_model,
)

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
KNOWN = {"wavelet": RICKER, "surface_velocity": 1500}


@cache
def refined():
    return rom.invert(collocated(GAUSSIAN), wavelet=GAUSSIAN, surface_velocity=1500)


def test_the_papers_data_give_the_model_within_eight_sweeps():
    assert error(refined()) < 0.025
    assert structure(refined()) > 0.48
    assert refined().sweeps <= 8


def test_the_reported_misfit_is_the_least_and_a_fresh_simulation_confirms_it():
    result, observed = refined(), collocated(GAUSSIAN)
    assert result.misfit == min(sweep.misfit for sweep in result.history) < 0.2 * result.history[0].misfit
    apart = observed.offsets != 0
    predicted = result.assessment.amplitude * rom.simulate(result, observed, GAUSSIAN, TIME).data[apart]
    assert np.linalg.norm(predicted - observed.data[apart]) < 2.5 * result.misfit * np.linalg.norm(predicted)


def test_the_model_is_good_where_it_is_trusted():
    result = refined()
    trusted = result.z < result.trusted_depth[:, None]
    expected = true_model().sample(result.x, result.z)[trusted]
    assert result.trusted_depth.max() > 600
    assert np.linalg.norm(result.velocity[trusted] - expected) < 0.04 * np.linalg.norm(expected)


def test_the_direct_image_needs_no_simulation():
    calls = []
    result = rom.invert(collocated(GAUSSIAN), sweeps=0, progress=lambda *call: calls.append(call))
    assert not calls
    assert result.sweeps == 0
    assert str(result.verdict).startswith("not checked")
    assert error(result) < 0.65 * CONSTANT_ERROR


def test_the_coefficients_alone_give_a_smooth_model():
    result = rom.invert(collocated(), migrate=False, **KNOWN)
    assert {sweep.method for sweep in result.history} == {"start", "coefficients"}
    assert error(result) < 0.04
    assert structure(result) > 0.25


def test_a_velocity_that_rises_from_the_very_surface():
    x, z = np.array([0, 1440]), np.array([0, 900])
    truth = rom.VelocityModel(1500 + 0.05 * x[:, None] + z, x, z)
    result = rom.invert(record(rom.Geometry(STATIONS), GAUSSIAN, model=truth), wavelet=GAUSSIAN)
    assert error(result, truth=truth) < 0.04


def test_a_constant_medium_stays_constant():
    constant = rom.VelocityModel([[1500.0]], [0], [0])
    result = rom.invert(rom.simulate(constant, rom.Geometry(STATIONS), RICKER, TIME), sweeps=3, **KNOWN)
    np.testing.assert_allclose(result.velocity, 1500, rtol=0.01)


def test_a_rough_field_survey_needs_no_options():
    random = np.random.default_rng(4)
    sources = np.linspace(30, 1400, 13) + random.uniform(-25, 25, 13)
    clean = record(rom.Geometry(sources, np.linspace(0, 1440, 33) + random.uniform(-10, 10, 33)))
    data = altered(clean, noise=0.02).data * random.uniform(0.4, 2.5, (13, 1, 1)) * 1e-6
    data[4] *= -1
    data[:, 9] *= -1
    data[:, 20] = 0
    limit = 0.5 * np.abs(data).max(axis=(1, 2), keepdims=True)
    result = rom.invert(altered(clean, np.clip(data, -limit, limit), live=np.abs(clean.offsets) < 1200))
    assert error(result) < 0.05
    assert structure(result) > 0.25
    assert "clipped" in result.assessment.notes[0]


def test_a_marine_streamer_needs_no_options():
    sources, receivers = np.arange(300, 1700, 75.0), np.arange(0, 1600, 37.5)
    behind = sources[:, None] - receivers
    geometry = rom.Geometry(sources, receivers, source_z=10, receiver_z=15, live=(behind > 100) & (behind < 1300))
    result = rom.invert(altered(record(geometry, surface="free"), noise=0.01))
    assert result.assessment.surface == "free"
    assert error(result) < 0.06
    assert structure(result) > 0.48


def test_an_absorbing_top():
    result = rom.invert(altered(collocated(RICKER, "absorbing", 20.0), noise=0.01), **KNOWN)
    assert error(result) < 0.04
    assert structure(result) > 0.31


@pytest.mark.parametrize("surface", ["absorbing", "free"])
def test_gathers_from_devitos_example_solver_end_better_than_they_start(surface):
    from devito import switchconfig
    from examples.seismic import AcquisitionGeometry, Model
    from examples.seismic.acoustic import AcousticWaveSolver

    velocity, sources, traces = true_model().velocity[::2, ::2] / 1e3, STATIONS[::2], []
    with switchconfig(log_level="ERROR"):
        options = {"origin": (0, 0), "spacing": (15, 15), "space_order": 8, "nbl": 40, "bcs": "damp"}
        model = Model(vp=velocity, shape=velocity.shape, fs=surface == "free", **options)
        receivers = np.column_stack([STATIONS, np.full(25, 15.0)])
        survey = AcquisitionGeometry(model, receivers, [[0.0, 15.0]], 0, 1300, f0=0.006, src_type="Ricker")
        solver, source = AcousticWaveSolver(model, survey, space_order=8), survey.src
        for source.coordinates.data[0, 0] in sources:
            traces.append(np.array(solver.forward(src=source)[0].data).T)
    gathers = rom.Gathers(traces, survey.time_axis.time_values / 1e3, sources, STATIONS, source_z=15, receiver_z=15)
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        result = rom.invert(gathers, surface=surface)
    assert result.misfit < result.history[0].misfit
    assert error(result) < 0.6 * CONSTANT_ERROR
    assert structure(result) > 0.39


def test_nothing_depends_on_scale():
    gathers = collocated(GAUSSIAN)
    small = rom.Gathers(gathers.data * 1e-12, TIME * 1e-5, 5 + STATIONS * 4e-5)
    usual, tiny = (rom.invert(survey, sweeps=3) for survey in (gathers, small))
    np.testing.assert_allclose(tiny.sample(5 + usual.x * 4e-5, usual.z * 4e-5) / 4, usual.velocity, rtol=5e-3)


def test_a_background_makes_up_for_missing_low_frequencies():
    from scipy.signal import butter, lfilter

    wavelet = rom.Wavelet(lfilter(*butter(4, 4, "high", fs=1 / 0.006), RICKER(TIME)), TIME)
    initial = rom.VelocityModel([[1500, 1500, 2450]], [0], [0, 150, 700])
    gathers = altered(record(rom.Geometry(STATIONS), wavelet), noise=0.02)
    result = rom.invert(gathers, wavelet=wavelet, initial=initial, water_depth=150, bounds=(1450, 2400))
    assert error(result) < 0.7 * error(initial)
    assert structure(result) > 0.38
    assert 1449 < result.velocity.min() < result.velocity.max() < 2401
    np.testing.assert_allclose(result.velocity[:, result.z < 135], result.assessment.surface_velocity)


def test_data_that_no_acoustic_model_explains_say_so_and_are_not_trusted():
    clean = collocated()
    ground_roll = np.stack([RICKER(TIME - abs(offset) / 450) for offset in 60.0 * np.arange(25)])
    index = np.abs(clean.offsets / 60).astype(int)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = rom.invert(altered(clean, clean.data + 0.1 * ground_roll[index] * (index > 3)[..., None]), sweeps=6)
    assert any("do not trust it" in str(warning.message) for warning in caught)
    assert result.misfit > 3 * refined().misfit
    assert not result.trusted_depth.any()


@pytest.mark.parametrize("options", [{}, {"iterations": 20, "bounds": (1400, 4000)}], ids=["no options", "unrelated"])
def test_density_is_not_read_as_velocity(options):
    wavelet, physics = rom.airgun_wavelet(2, 9), rom.Physics("gardner")
    gathers = rom.simulate(
        true_model(), rom.Geometry(STATIONS[::2], STATIONS), wavelet, TIME, physics=physics, spacing=15
    )
    result = rom.invert(altered(gathers, noise=0.01), **options)
    assert "reserve" in {finding.kind for finding in result.findings}
    assert error(result) < 0.04
    assert structure(result) > 0.46


def test_one_shot_is_called_sparse():
    found = rom.assess(collocated().select([12], np.arange(25)))
    assert "only one, on a line 1440 m long" in found.warnings[0]


def test_the_fit_shows_only_its_own_shots_receivers_if_they_interleave_with_others():
    live = np.add.outer(np.arange(25), np.arange(25)) % 2 == 1
    fit = rom.invert(collocated().with_live(live), sweeps=0, **KNOWN).fit
    assert fit.observed.any(axis=1).all()


def test_a_users_solver_predicts_the_data():
    surfaces = []

    def solver(model, geometry, wavelet, time, surface):
        surfaces.append(surface)
        return rom.simulate(model, geometry, wavelet, time, surface=surface, space_order=8).data

    result = rom.invert(collocated(), solver=solver, sweeps=4, **KNOWN)
    assert error(result) < 0.04
    assert structure(result) > 0.42
    assert set(surfaces) == {"rigid"}


def test_scales_can_be_overridden():
    options = {"sigma": 0.04, "tau": 0.05, "order": 9, "spacing": 20.0, "depth": 500.0, "amplitude": 1.0}
    result = rom.invert(collocated(), sweeps=0, **options, **KNOWN)
    found = result.assessment
    assert (found.sigma, found.tau, found.order, found.amplitude) == (0.04, 0.05, 9, 1.0)
    assert (result.x[1] - result.x[0], result.z[-1]) == pytest.approx((20, 500))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sweeps": -1}, "at least 0"),
        ({"bounds": (2000, 1000)}, "least and a greatest"),
        ({"bounds": (2000, 3000)}, "outside the bounds"),
        ({"surface_velocity": 1.5}, "under the limit of 20 m/s"),
        ({"water_depth": 5000}, "nothing is left to find"),
        ({"order": 200}, "record is too short"),
        ({"sigma": 0.03, "tau": 0.3}, "10 sigma"),
        ({"spacing": 100.0}, "cannot carry"),
        ({"migrate": False, "updates": [], "schedule": lambda steps: steps}, "affects only the default updates"),
        ({"surface": "free"}, "depth 0"),
        ({"wavelet": np.ones(5)}, r"Wavelet\(amplitude, time\)"),
        ({"initial": rom.VelocityModel(np.full((2, 1), 1500), [5000, 9000], [0])}, "survey's coordinates"),
        ({"solver": lambda *_: np.zeros(3)}, "returned shape"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.invert(collocated(), **options)


@pytest.mark.parametrize(
    ("live", "cause"), [(np.zeros((25, 25)), "every trace is dead"), (np.eye(25), "range of offsets")]
)
def test_surveys_that_cannot_be_inverted_are_refused(live, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.invert(collocated().with_live(live))


@pytest.mark.parametrize("given", ["shots.sgy", np.zeros((2, 3, 4))], ids=["name", "array"])
@pytest.mark.parametrize("name", ["invert", "assess", "pick", "image", "fwi", "check"])
def test_a_name_or_an_array_in_place_of_gathers_is_refused(name, given):
    with pytest.raises(rom.InputError, match="read_gathers or open_gathers"):
        getattr(rom, name)(given, *[2000.0] * (name in ("fwi", "check")))
