"""What PyLops promises of any operator, for each operator and Jacobian that is exported."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylops
import pyproximal
import pytest
import scipy.sparse.linalg
from numpy.testing import assert_allclose

import pylops_rom as rom

MODEL = rom.VelocityModel([[1500.0, 1700.0], [1550.0, 1900.0]], [0, 90], [0, 60])
SURVEY = rom.Geometry([0.0], [45.0, 90.0]), "ricker:12@0.1", np.arange(0, 0.24, 0.012)
SNAPSHOTS, BLOCKS = np.arange(1.0, 13).reshape(2, 1, 2, 3), np.array([4.0, 2.0, 1.0, 0.5]).reshape(4, 1, 1)
THREADS = ThreadPoolExecutor(1)
OPERATORS = {
    "Backprojection": lambda _: rom.Backprojection(SNAPSHOTS, BLOCKS),
    "BlocksToMass": lambda _: rom.BlocksToMass(2, 2),
    "BlocksToStiffness": lambda _: rom.BlocksToStiffness(2, 2),
    "Born": lambda _: rom.Born(MODEL, *SURVEY, executor=THREADS),
    "Folding": lambda _: rom.Folding(np.arange(-0.1, 0.15, 0.01), 2, sigma=0.02, tau=0.03),
    "InternalWavefield": lambda gathers: rom.InternalWavefield(gathers, 1500.0, executor=THREADS),
    "Propagator": lambda _: rom.Propagator(BLOCKS),
    "Shaping": rom.Shaping,
    "SnapshotProjection": lambda _: rom.SnapshotProjection(SNAPSHOTS, BLOCKS, weights=[1, 2, 3]),
    "TraveltimeToDepth": lambda _: rom.TraveltimeToDepth(MODEL, [0, 0.02, 0.05]),
}
MAPS = {
    "AffineMap": lambda _: (rom.AffineMap(rom.BlocksToMass(2, 1), offset=1.0), BLOCKS),
    "BlocksToCoefficients": lambda _: (rom.BlocksToCoefficients(2, 1, tau=1.0), BLOCKS),
    "BlocksToPropagator": lambda _: (rom.BlocksToPropagator(2, 1), BLOCKS),
    "GathersToImage": lambda gathers: (rom.GathersToImage(gathers), gathers.data),
    "VelocityToGathers": lambda _: (rom.VelocityToGathers(MODEL, *SURVEY, executor=THREADS), MODEL.velocity),
    "VelocityToTraveltimes": lambda _: (
        rom.VelocityToTraveltimes(MODEL, rom.Picks([0, 0], [40, 90], [0, 0])),
        MODEL.velocity,
    ),
}


@pytest.fixture(params=[*OPERATORS, *MAPS])
def operator(request, field):
    if request.param in OPERATORS:
        return OPERATORS[request.param](field)
    function, point = MAPS[request.param](field)
    assert_allclose(pickle.loads(pickle.dumps(function))(point), function(point))
    return function.jacobian(point)


def test_every_export_is_held_to_the_contract():
    exported = {name: getattr(rom, name) for name in rom.__all__}
    kinds = pylops.LinearOperator, rom.NonlinearMap
    names = {name for name, value in exported.items() if isinstance(value, type) and issubclass(value, kinds)}
    assert names == {*OPERATORS, *MAPS, "NonlinearMap"}


def test_the_whole_contract(operator):
    random, (rows, columns) = np.random.default_rng(0), operator.shape
    x, other, y = (random.standard_normal(size).astype(operator.dtype) for size in (columns, columns, rows))
    forward, backward = operator.matvec(x), operator.rmatvec(y)
    tolerance = 1e-3 if operator.dtype == np.float32 else 1e-9

    def same(found, expected):
        assert_allclose(found.ravel(), expected.ravel(), atol=tolerance * np.abs(expected).max())

    assert forward @ y == pytest.approx(x @ backward, rel=10 * tolerance)
    assert forward.dtype == backward.dtype == (operator @ np.ones(columns, int)).dtype == operator.dtype
    same(operator.T @ y, backward)
    same(operator.T.T @ x, forward)
    same(operator @ x.reshape(operator.dims), forward)
    same(operator @ np.column_stack([x, 2 * x, -x]), np.outer(forward, [1, 2, -1]))
    same(operator.H @ np.column_stack([y, 2 * y, -y]), np.outer(backward, [1, 2, -1]))
    same((operator + 2 * operator - operator / 2) @ x, 2.5 * forward)
    same((operator.H @ operator) @ x, operator.H @ forward)
    same(pylops.VStack([operator, operator]) @ x, np.tile(forward, 2))
    same(pylops.HStack([operator, operator]) @ np.tile(x, 2), 2 * forward)
    same(pylops.BlockDiag([operator, operator]).H @ np.tile(y, 2), np.tile(backward, 2))
    same(pickle.loads(pickle.dumps(operator)) @ x, forward)
    same(pickle.loads(pickle.dumps(operator.H @ operator)) @ x, operator.H @ forward)

    expected = forward + 1j * (operator @ other)
    for variant in operator, operator.conj():
        same(found := variant @ (x + 1j * other), expected)
        assert found.dtype == np.result_type(operator.dtype, np.complex64)
    same(operator.T @ (1j * y), 1j * backward)
    # Those that start from gathers are too large to be made dense whole.
    part = (
        pylops.Restriction(rows, np.argsort(np.abs(forward))[-3:]) @ operator if min(rows, columns) > 99 else operator
    )
    same(part.todense() @ x, part @ x)

    if len(operator.dimsd) == 1:
        operator.forceflat = True  # As for PyLops's own, where a flat vector passes for a shaped one.
    strong = operator.rmatvec(operator.matvec(backward / np.linalg.norm(backward)))
    scaled = operator * float(np.linalg.norm(strong) / np.linalg.norm(operator.matvec(strong)))
    data, zero = scaled.matvec(strong / np.linalg.norm(strong)), np.zeros(columns, operator.dtype)
    fit = pyproximal.L2(Op=scaled, b=data)
    solutions = [
        scaled.div(data, niter=3) if min(rows, columns) > 99 else scaled / data,
        pylops.optimization.basic.cgls(scaled, data, zero, niter=3, tol=0)[0].ravel(),
        pylops.optimization.basic.lsqr(scaled, data, zero, niter=3)[0].ravel(),
        scipy.sparse.linalg.lsmr(scaled, data, maxiter=3)[0],
        pyproximal.optimization.primal.ProximalGradient(fit, pyproximal.Box(-99, 99), zero, tau=0.5, niter=3),
    ]
    assert all(np.linalg.norm(scaled.matvec(one) - data) < 0.6 * np.linalg.norm(data) for one in solutions)


def test_an_operator_goes_after_a_map():
    function, double = rom.BlocksToPropagator(2, 1), pylops.Diagonal(np.full(4, 2.0))
    assert_allclose(function.then(double)(BLOCKS).ravel(), 2 * function(BLOCKS).ravel())
    ours = rom.TraveltimeToDepth(MODEL, [0, 0.03])
    assert_allclose((ours @ function)(BLOCKS), ours @ function(BLOCKS))
    with pytest.raises(AttributeError, match=r"map\.then\(operator\)"):
        double @ function
