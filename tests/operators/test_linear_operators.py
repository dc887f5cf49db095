import numpy as np
import pylops
import pytest
from pylops.utils import dottest

import pylops_rom as rom

SIGMA, TAU = 0.02, 0.03
WAVELET = rom.ricker_wavelet(9, centre=0.16)


def born(model, surface, dtype=np.float64):
    geometry = rom.Geometry([130, 411], [40, 300, 455], source_z=14, receiver_z=9, live=[[1, 0, 1], [1, 1, 1]])
    return rom.Born(model, geometry, WAVELET, np.arange(0, 0.7, 0.008), surface=surface, dtype=dtype)


@pytest.fixture
def operators(truth, ideal, blocks, field):
    order, random = len(blocks) // 2, np.random.default_rng(0)
    folding = rom.Folding(ideal.time, 12, sigma=SIGMA, tau=TAU)
    return {
        "folding": lambda: folding,
        "shaping": lambda: rom.Shaping(field, wavelet=WAVELET),
        "mass": lambda: rom.BlocksToMass(order, 12),
        "stiffness": lambda: rom.BlocksToStiffness(order, 12),
        "projection": lambda: rom.SnapshotProjection(
            random.random((order, 12, 5, 7)), blocks, weights=random.random(7), shift=1
        ),
        "propagator": lambda: rom.Propagator(blocks, shift=1),
        "depth": lambda: rom.TraveltimeToDepth(truth, rom.node_traveltimes(order, TAU, SIGMA)),
        "chain": lambda: rom.BlocksToMass(order, 12) @ folding @ pylops.Smoothing1D(3, ideal.data.shape),
        **{surface: lambda surface=surface: born(truth, surface) for surface in ("rigid", "free", "absorbing")},
    }


@pytest.mark.parametrize(
    "name",
    [
        "folding",
        "shaping",
        "mass",
        "stiffness",
        "projection",
        "propagator",
        "depth",
        "chain",
        "rigid",
        "free",
        "absorbing",
    ],
)
def test_dot_test(operators, name):
    np.random.seed(1)  # noqa: NPY002
    assert dottest(operators[name](), rtol=1e-10)


def test_folded_gathers_of_a_constant_medium_are_the_closed_form_blocks(ideal):
    constant = rom.VelocityModel([[1500.0]], [0], [0])
    gathers = rom.simulate(constant, ideal.geometry, rom.gaussian_wavelet(SIGMA, centre=0.013), ideal.time, dtype=float)
    found = rom.gathers_to_blocks(gathers, sigma=SIGMA, tau=0.0313, order=9, centre=0.013)
    expected = rom.constant_medium_blocks(ideal.source_x, 1500, sigma=SIGMA, tau=0.0313, order=9)
    apart = ~np.eye(12, dtype=bool)
    assert np.abs(found - expected)[:, apart].max() < 1e-5 * expected.max()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda g: g.select(np.arange(6), np.arange(12)), {}, "a source at each receiver"),
        (lambda g: g.select(np.arange(6), np.arange(1, 7)), {}, "45 m away"),
        (lambda g: g.with_live(~np.eye(12, dtype=bool)), {}, "12 of 144 traces"),
        (lambda g: g, {"centre": -0.1}, "whole pulse"),
        (lambda g: g, {"order": 40}, "lower the order"),
        (lambda g: g, {"sigma": 0.002}, "alias"),
    ],
)
def test_gathers_that_are_not_ideal_are_refused(ideal, change, options, message):
    with pytest.raises(rom.InputError, match=message):
        rom.gathers_to_blocks(change(ideal), **{"sigma": SIGMA, "tau": TAU, **options})


def test_shaping_gives_the_reflections_that_the_ideal_survey_records(truth, field):
    operator = rom.Shaping(field, wavelet=WAVELET)
    seen, geometry = operator.assessment, rom.Geometry(operator.positions)
    time = np.arange(-5 * seen.sigma, 0.8, 0.004)
    gathers = rom.simulate(truth, geometry, rom.gaussian_wavelet(seen.sigma), time, spacing=10)
    expected = rom.gathers_to_blocks(gathers, sigma=seen.sigma, tau=seen.tau, order=seen.order) - operator.reference
    found = operator @ field.data + operator.offset - operator.reference
    assert np.linalg.norm(found - expected) < 0.25 * np.linalg.norm(expected)


def test_a_pylops_solver_recovers_the_blocks_from_both_matrices(blocks):
    both = pylops.VStack([rom.BlocksToMass(4, 12), rom.BlocksToStiffness(4, 12)])
    data = np.concatenate([rom.mass_matrix(blocks[:8]).ravel(), rom.stiffness_matrix(blocks[:8]).ravel()])
    found = pylops.optimization.basic.lsqr(both, data, x0=np.zeros(both.shape[1]), niter=30, atol=0, btol=0)[0]
    np.testing.assert_allclose(found.ravel(), blocks[:8].ravel(), atol=1e-7 * blocks.max())


def test_stepping_the_propagator_gives_the_data(blocks):
    operator = rom.Propagator(blocks, shift=1.0)
    previous, current = operator.source, operator @ operator.source
    for block in blocks[1:]:
        np.testing.assert_allclose(operator.source.T @ current, block, atol=1e-9 * blocks.max())
        previous, current = current, 2 * (operator @ current) - previous


def test_snapshots_orthogonalised_by_the_data_are_orthonormal_in_space(truth):
    positions, x, z = np.array([200.0, 300.0]), np.arange(-300, 801, 10.0), np.arange(0, 501, 10.0)
    model, geometry = rom.VelocityModel(truth.sample(x, z), x, z), rom.Geometry(positions)
    gathers = rom.simulate(model, geometry, rom.gaussian_wavelet(SIGMA), np.arange(-0.12, 0.4, 0.004))
    blocks = rom.gathers_to_blocks(gathers, sigma=SIGMA, tau=0.04, order=4)
    snapshots = rom.simulate_snapshots(
        model, geometry, rom.gaussian_wavelet(SIGMA / 2**0.5), 0.04 * np.arange(4), fold=True
    )
    operator = rom.SnapshotProjection(snapshots, blocks, weights=np.where(z == 0, 50, 100) / model.velocity**2)
    np.testing.assert_allclose(operator @ operator.basis.reshape(8, -1).T, np.eye(8), atol=0.02)


def test_depth_conversion_follows_the_closed_form_of_a_gradient():
    z, times = np.arange(100, 1000, 2.0), np.linspace(0, 1, 7)
    operator = rom.TraveltimeToDepth(rom.VelocityModel([1500 + 2 * z], [0], z), times)
    np.testing.assert_allclose((operator @ times[None])[0], 100 / 1700 + np.log((1500 + 2 * z) / 1700) / 2, atol=1e-6)


def test_least_squares_migration_finds_a_scatterer(truth):
    operator = rom.Born(truth, rom.Geometry([50, 250, 450], truth.x[::2]), WAVELET, np.arange(0, 0.7, 0.008))
    change = np.zeros(truth.velocity.shape, np.float32)
    change[12, 9] = 50
    image = pylops.optimization.basic.lsqr(operator, (operator @ change).ravel(), x0=0 * change.ravel(), niter=8)[0]
    assert np.argmax(image) == np.argmax(change)
