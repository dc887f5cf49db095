"""The direct image has a value and a derivative far from the gathers that it was built from."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import pylops_rom as rom
from pylops_rom.rom.damping import damping

WAVELET = rom.ricker_wavelet(9, centre=0.16)


@pytest.fixture(scope="module")
def imaging(field):
    return rom.GathersToImage(rom.Gathers.on(field, 370 * field.data, field.time), wavelet=WAVELET)


def assert_differentiable(function, point, step):
    jacobian, value = function.jacobian(point), function(point)
    slope, weights = jacobian @ step, np.random.default_rng(1).standard_normal(value.shape)
    assert np.vdot(jacobian.H @ weights, step) == pytest.approx(np.vdot(weights, slope), rel=1e-8)
    long, short = (norm(function(point + size * step) - value - size * slope) for size in (1, 0.25))
    assert long / short == pytest.approx(16, rel=0.1)


@pytest.mark.parametrize("scale", [1e-12, 1.01, -1, 1e12])
def test_scale_and_polarity_do_not_matter(imaging, field, scale):
    assert_allclose(imaging(scale * field.data), imaging(370 * field.data), rtol=1e-8)
    step = np.random.default_rng(0).standard_normal(field.data.shape)
    expected = imaging.jacobian(field.data) @ step
    assert norm(imaging.jacobian(scale * field.data) @ (scale * step) - expected) < 1e-6 * norm(expected)


def test_the_gains_of_a_survey_do_not_mark_the_image_of_traces_without_them(field):
    gains = np.outer([1, 3, 1, -0.5, 2, 1, 0.7], np.where(np.arange(13) == 7, -1, 1))[..., None]
    imaging = rom.GathersToImage(rom.Gathers.on(field, gains * field.data, field.time), wavelet=WAVELET)
    expected = imaging(gains * field.data)
    assert norm(imaging(field.data) - expected) < 0.05 * norm(expected - 1500)


@pytest.mark.parametrize("kind", ["true", "constant", "fast", "slow", "rough"])
def test_the_chain_is_differentiable_at_any_model(imaging, truth, field, kind):
    random, true = np.random.default_rng(0), truth.velocity
    rough = true * np.exp(0.2 * random.standard_normal(true.shape))
    velocity = {"true": true, "constant": 0 * true + 1500, "fast": 1.5 * true, "slow": 0.6 * true, "rough": rough}[kind]
    chain = imaging @ rom.VelocityToGathers(truth, field.geometry, WAVELET, field.time, dtype=np.float64)
    assert_differentiable(chain, velocity, 0.003 * random.standard_normal(true.shape))


@pytest.mark.parametrize(("spacing", "error"), [(10, 1e-5), (20, 0.25)])
def test_the_true_model_gives_the_image_of_the_data(imaging, truth, field, spacing, error):
    """The data are from cells of 10 m. Coarser ones err most in the near field, which must not set the gains."""
    forward = rom.VelocityToGathers(truth, field.geometry, WAVELET, field.time, spacing=spacing, dtype=np.float64)
    expected = imaging(370 * field.data)
    assert norm((imaging @ forward)(truth.velocity) - expected) < error * norm(expected - 1500)


@pytest.mark.parametrize("noise", [0.1, 0.3, 1, 1e6])
def test_the_image_is_differentiable_at_traces_that_no_medium_explains(imaging, field, noise):
    first, second = field.data.std() * np.random.default_rng(0).standard_normal((2, *field.data.shape))
    assert_differentiable(imaging, field.data + noise * first, 1e-4 * noise * second)


def test_the_image_keeps_to_its_bounds_and_its_water(field):
    imaging = rom.GathersToImage(field, wavelet=WAVELET, surface_velocity=1500, bounds=(1450, 1650), water_depth=60)
    noise = field.data.std() * np.random.default_rng(0).standard_normal(field.data.shape)
    images = np.array([imaging(field.data + size * noise) for size in (0, 0.3, -0.3)])
    assert_allclose([images.min(), images.max()], [1450, 1650], rtol=1e-9)
    assert_allclose(images[..., imaging.z < 45], 1500, rtol=1e-9)
    assert_differentiable(imaging, field.data, 1e-5 * noise)


def test_silent_traces_are_refused(imaging, field):
    with pytest.raises(rom.InputError, match="no direct wave"):
        imaging(0 * field.data)


@pytest.mark.parametrize("kind", [rom.GathersToImage, rom.Shaping])
@pytest.mark.parametrize("option", ["shift", "q"])
def test_an_option_that_would_do_nothing_is_refused(field, kind, option):
    with pytest.raises(rom.InputError, match=f"{option} is not an option.*takes wavelet"):
        kind(field, **{option: 30.0})


def test_a_damped_step_of_any_length_leaves_the_blocks_definite(blocks):
    shift, (step, change) = rom.choose_shift(blocks), np.random.default_rng(0).standard_normal((2, *blocks.shape))
    assert damping(blocks, 1e-3 * shift * step, shift)[0] == 1
    for size in shift * np.array([0.1, 0.2, 0.5, 1, 10, 1e12]):
        divisor, gradient = damping(blocks, size * step, shift)
        assert rom.is_definite(blocks + size * step / (1.2 * divisor), shift=shift)
        assert divisor == 1 or not rom.is_definite(blocks + 3 * size * step / divisor, shift=shift)
        more, less = (damping(blocks, size * (step + by * change), shift)[0] for by in (1e-5, -1e-5))
        assert (more - less) / 2e-5 == pytest.approx(size * np.vdot(gradient, change), rel=1e-5, abs=1e-9)
