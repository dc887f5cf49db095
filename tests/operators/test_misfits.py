from dataclasses import replace

import numpy as np
import pyproximal
import pytest
from scipy.optimize import Bounds, minimize

import pylops_rom as rom

SIGMA, TAU = 0.02, 0.03


@pytest.fixture
def start(truth):
    return replace(truth, velocity=(truth.velocity + 1500) / 2)


@pytest.fixture(params=["waveform", "rom"])
def make(request, start, field, ideal, blocks):
    if request.param == "waveform":
        wavelet = rom.ricker_wavelet(9, centre=0.16)
        return lambda scale=1, **options: rom.WaveformMisfit(
            rom.Gathers.on(field, scale * field.data, field.time), start, wavelet, **options
        )
    return lambda scale=1, **options: rom.RomMisfit(
        scale * blocks, ideal.source_x, start, sigma=SIGMA, tau=TAU, **options
    )


def test_the_gradient_is_that_of_the_function(make, start):
    misfit, step = make(dtype=np.float64), 0.002 * np.random.default_rng(0).standard_normal(start.velocity.shape)
    difference = (misfit.fun(start.velocity + step) - misfit.fun(start.velocity - step)) / 2
    assert np.vdot(misfit.grad(start.velocity), step) == pytest.approx(difference, rel=1e-6)


def test_the_truth_fits_far_better_than_the_start(make, start, truth):
    misfit = make(max_velocity=1850)
    assert misfit.relative(truth.velocity) < 0.25 * misfit.relative(start.velocity)


def test_the_scale_and_polarity_of_the_data_do_not_matter(make, start):
    assert make(-3e-12).fun(start.velocity) == pytest.approx(make().fun(start.velocity), rel=1e-6)


def test_scipy_lowers_it_with_its_default_tolerances(make, start):
    misfit, x0 = make(max_velocity=2000), start.velocity.ravel()
    found = minimize(misfit.fungrad, x0, jac=True, method="L-BFGS-B", bounds=Bounds(1400, 2000), options={"maxiter": 6})
    assert found.fun < 0.3 * misfit.fun(x0)


def test_pyproximal_lowers_it(make, start):
    misfit, x0 = make(max_velocity=2000), start.velocity.ravel()
    solve = pyproximal.optimization.primal.ProximalGradient
    found = solve(misfit, pyproximal.Box(1400, 2000), x0, tau=30.0, backtracking=True, niter=5)
    assert misfit.fun(found) < 0.8 * misfit.fun(x0)
