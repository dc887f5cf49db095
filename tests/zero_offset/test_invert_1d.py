import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d

from pylops_rom.errors import IndefiniteDataError, InputError, RomWarning
from pylops_rom.modelling.layered import Profile, layered_response
from pylops_rom.modelling.snapshots_1d import snapshots_1d
from pylops_rom.zero_offset.nodes import node_traveltimes
from pylops_rom.zero_offset.traces import invert_1d

TAU, SIGMA = 0.012, 0.008
PULSE = {"tau": TAU, "sigma": SIGMA}
DEPTH = np.linspace(0, 2000, 401)
SMOOTH = {
    "gradient": 1500 + 0.8 * DEPTH + 300 * np.sin(DEPTH / 120),
    "bumps": 1500 + 900 * np.exp(-(((DEPTH - 500) / 120) ** 2)) + 600 * (1 + np.tanh((DEPTH - 1100) / 100)),
    "curved top": 1500 + 400 * np.sin(DEPTH / 150) ** 2,
}
METHODS = ["sensitivity", "centre_of_mass", "optimal_grid"]


@pytest.fixture(scope="module")
def trace():
    return layered_response(DEPTH, SMOOTH["gradient"], 100, **PULSE)


def invert(data, **options):
    return invert_1d(data, **{**PULSE, "surface_velocity": 1500, **options})


def error(result, velocity=SMOOTH["gradient"]):
    return np.abs(result.velocity / Profile.from_depth(DEPTH, velocity).velocity(result.traveltime) - 1).max()


@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_profile_is_recovered_in_traveltime(name):
    assert error(invert(layered_response(DEPTH, SMOOTH[name], 100, **PULSE)), SMOOTH[name]) < 0.0015


def test_smooth_profile_is_recovered_in_depth(trace):
    result = invert(trace)
    assert_allclose(result.velocity, np.interp(result.depth, DEPTH, SMOOTH["gradient"]), rtol=0.0015)


def test_multiples_of_a_strong_layer_leave_no_trace():
    medium = [0, 150, 150, 600, 600], [1500, 1500, 4500, 4500, 2000]
    result = invert(layered_response(*medium, 180, tau=SIGMA, sigma=SIGMA), tau=SIGMA)
    assert_allclose(result.velocity[result.depth > 750], 2000, rtol=0.001)


def test_shallow_interface_does_not_tilt_the_scale():
    result = invert(layered_response([0, 25, 25], [1500, 1500, 2000], 40, **PULSE))
    assert_allclose(result.velocity[-1], 2000, rtol=0.01)


def test_rough_log_is_recovered_at_the_resolution_of_the_pulse():
    step = SIGMA / 40
    time = step * np.arange(2500)
    roughness = gaussian_filter1d(np.random.default_rng(0).standard_normal(time.size), 3)
    logarithm = np.log(2000) + 0.6 * time + 0.2 * roughness + 0.3 * (time > 0.25)
    data = Profile(time, logarithm).response(70, TAU, SIGMA)
    result = invert(data, surface_velocity=np.exp(logarithm[0]), amplitude=1, smooth=True)
    truth = np.interp(result.traveltime, time, gaussian_filter1d(logarithm, 20))
    assert np.sqrt(np.mean((np.log(result.velocity) - truth) ** 2)) < 0.005


def test_rough_log_under_a_constant_top_needs_no_option():
    time = SIGMA / 40 * np.arange(2500)
    roughness = gaussian_filter1d(np.random.default_rng(0).standard_normal(time.size), 3)
    logarithm = np.log(1500) + (time > 0.05) * (0.2 + 0.6 * time + 0.2 * roughness)
    result = invert(Profile(time, logarithm).response(70, TAU, SIGMA))
    truth = np.interp(result.traveltime, time, gaussian_filter1d(logarithm, 20))
    assert np.sqrt(np.mean((np.log(result.velocity) - truth) ** 2)) < 0.005


@pytest.mark.parametrize("reference", [None, ([0, 2000], [1500, 3000])])
def test_known_amplitude_sees_through_a_thin_top_layer(reference):
    data = -7 * layered_response([0, 2, 2], [1500, 1500, 2000], 40, **PULSE)
    assert_allclose(invert(data, amplitude=-7, reference=reference).velocity[4:], 2000, rtol=0.002)


def test_default_nodes_are_five_times_better_than_the_others(trace):
    best, *others = (error(invert(trace, nodes=method)) for method in METHODS)
    assert 5 * best < min(others)
    assert max(others) < 0.04


@pytest.mark.parametrize("method", METHODS)
def test_true_reference_is_returned_unchanged(trace, method):
    assert error(invert_1d(trace, **PULSE, reference=(DEPTH, SMOOTH["gradient"]), nodes=method)) < 1e-9


def test_rough_guess_of_a_reference_keeps_the_accuracy(trace):
    assert error(invert(trace, reference=([0, 2000], [1500, 3500]))) < 0.0015


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0.0, 0.01])
def test_closed_form_nodes_equal_those_of_a_simulated_constant_reference(trace, method, shift):
    simulated = invert(trace, reference=([0], [1500]), nodes=method, shift=shift).traveltime
    assert_allclose(node_traveltimes(50, **PULSE, method=method, shift=shift), simulated, atol=TAU * 1e-3)


def test_centres_of_mass_barely_depend_on_the_medium():
    primary, _ = snapshots_1d(DEPTH, SMOOTH["bumps"], 40, **PULSE)
    assert_allclose(primary.centres, node_traveltimes(40, **PULSE, method="centre_of_mass")[::2], atol=TAU / 10)


def test_cached_nodes_cannot_be_changed_by_the_caller():
    node_traveltimes(4, **PULSE)[:] = 0
    assert node_traveltimes(4, **PULSE).min() > 0


@pytest.mark.parametrize("scale", [-1.0, 1e-30, -1e30])
def test_scale_and_polarity_do_not_matter(trace, scale):
    assert_allclose(invert(scale * trace).velocity, invert(trace).velocity, rtol=1e-10)


def test_millimetres_give_the_same_profile_as_kilometres(trace):
    small = {"tau": TAU * 1e-5, "sigma": SIGMA * 1e-5}
    result = invert(layered_response(DEPTH * 1e-5, SMOOTH["gradient"], 100, **small), **small)
    assert_allclose(result.depth * 1e5, invert(trace).depth, rtol=1e-8)


@pytest.mark.parametrize("smooth", [False, True])
def test_many_traces_equal_one_at_a_time(smooth):
    traces = np.array([layered_response(DEPTH, velocity, 100, **PULSE) for velocity in SMOOTH.values()])
    surface = np.array([1500, 1600, 1700])
    together = invert(np.tile(traces, (500, 1, 1)), surface_velocity=surface, smooth=smooth)
    alone = [invert(f, surface_velocity=v, smooth=smooth).depth for f, v in zip(traces, surface, strict=True)]
    assert_allclose(together.depth, np.tile(alone, (500, 1, 1)), rtol=1e-12)


def test_two_samples_give_the_surface_velocity():
    assert_allclose(invert(layered_response([0], [1500], 2, **PULSE), smooth=True).velocity, 1500)


def test_traces_are_left_untouched(trace):
    data = trace.copy()
    invert(data, shift=0.1)
    assert np.array_equal(data, trace)


def test_automatic_shift_rescues_noisy_oversampled_traces():
    data = layered_response(DEPTH, SMOOTH["gradient"], 200, tau=SIGMA / 2, sigma=SIGMA)
    noisy = data + 1e-4 * data[0] * np.random.default_rng(1).standard_normal((20, 200))
    with pytest.raises(IndefiniteDataError, match='shift="auto"'):
        invert(noisy, tau=SIGMA / 2)
    assert error(invert(noisy, tau=SIGMA / 2, shift="auto")) < 0.02


@pytest.mark.parametrize(("ratio", "shift"), [(2.0, 0.0), (1.5, 0.02)])
def test_neither_aliasing_nor_a_shift_weakens_the_contrast(ratio, shift):
    data = layered_response(DEPTH, SMOOTH["gradient"], 70, tau=ratio * SIGMA, sigma=SIGMA)
    assert error(invert(data, tau=ratio * SIGMA, shift=shift)) < 0.0015


def test_automatic_shift_refuses_to_hide_a_trace_of_noise(trace):
    noise = np.append(1, np.random.default_rng(2).uniform(-1, 1, 99))
    with pytest.raises(IndefiniteDataError, match="trace 1 needs a shift"):
        invert([trace, noise], shift="auto")


@pytest.mark.parametrize(
    ("where", "value", "kind", "message"),
    [
        (40, np.nan, InputError, "holds NaN"),
        (slice(None), 0.0, InputError, "is dead"),
        (0, 0.0, IndefiniteDataError, "has its largest value at sample 1"),
        (40, 1.5, IndefiniteDataError, "is not positive definite from sample 41"),
    ],
)
def test_bad_trace_is_named_by_its_index(trace, where, value, kind, message):
    traces = np.tile(trace / trace[0], (3, 4, 1))
    traces[2, 1, where] = value
    with pytest.raises(kind, match=rf"trace \(2, 1\) {message}"):
        invert(traces)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surface_velocity": None}, "surface_velocity or a reference"),
        ({"surface_velocity": -1}, "positive"),
        ({"surface_velocity": [1500, 1600]}, "one number"),
        ({"amplitude": -1}, "sign"),
        ({"reference": 1500}, "pair"),
        ({"nodes": "middle"}, "centre_of_mass"),
        ({"shift": "large"}, "auto"),
        ({"tau": 0}, "tau"),
    ],
)
def test_bad_option_is_refused(trace, options, message):
    with pytest.raises(InputError, match=message):
        invert(trace, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [([1, 0, 0], "even"), ([], "shape"), ([1j, 0], "real"), ([[1, 0], [1]], "same number")],
)
def test_bad_array_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        invert(data)


def test_coarse_sampling_warns_of_aliasing():
    with pytest.warns(RomWarning, match="tau is 3 sigma"):
        invert(layered_response([0], [1500], 20, tau=3 * SIGMA, sigma=SIGMA), tau=3 * SIGMA)


def test_sampling_too_fine_for_any_data_is_named():
    with pytest.raises(IndefiniteDataError, match="tau is so short"):
        node_traveltimes(100, SIGMA / 8, SIGMA)
