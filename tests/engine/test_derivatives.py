"""A Taylor or a dot test of every term, comparison, mapping and basis. A new one is tested by being listed here."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sea
from land import HILL, exact_picks, hammer_line

import pylops_rom as rom
from pylops_rom.conditioning.first_breaks.checks import usable_picks
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.conditioning.upscaling import upscaled
from pylops_rom.conditioning.weighting import Weighted
from pylops_rom.inversion.sea.schedule import spread_shots
from pylops_rom.mappings.anellipticity import SmoothEta, eta_shapes
from pylops_rom.mappings.cosines import CosineMapping
from pylops_rom.mappings.grid import BandMapping, Blurred, DetailAndBackground, GridMapping, Nodes
from pylops_rom.mappings.layers import Layers
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.mappings.near_surface import Prior, WithStatics
from pylops_rom.mappings.steered import Copied, Steered, Within
from pylops_rom.mappings.steps_in_time import DetailAndSteps
from pylops_rom.modelling.rays import Mesh
from pylops_rom.objectives.first_breaks import FirstBreakTerm
from pylops_rom.objectives.prior import PriorTerm
from pylops_rom.objectives.term import Term
from pylops_rom.objectives.wells import SpreadWellTerm, WellTerm
from pylops_rom.survey.prior import PriorModel

pytestmark = pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
X, Z = np.arange(0, 481, 20.0), np.arange(0, 301, 20.0)
ROCK = rom.VelocityModel(1500 + Z + 60 * np.sin(X[:, None] / 90) * Z / 300, X, Z)
LOG = upscaled(rom.Well(200 + Z / 10, Z + 5, 1400 + 2 * Z), 12.0)
MESH = Mesh.covering((0.0, 100.0), 30.0, 2.0, None)


def soil(top, gradient):
    x, z = np.arange(-4.0, 100, 2), np.arange(0.0, 31)
    return rom.VelocityModel(top + gradient * z + 20 * np.sin(x[:, None] / 15), x, z)


@cache
def array():
    truth = replace(ROCK, velocity=ROCK.velocity * (1 + 0.1 * (Z > 150)))
    return rom.simulate(truth, rom.Geometry(X[::8], X[::2]), "ricker:9@0.15", np.arange(0, 0.6, 0.008))


def of_misfit(misfit):
    return misfit._term, misfit._start


def sea_band():
    marine = sea.conditioned().marine
    return marine.band(Selection(8.0, spread_shots(marine.line, 2))), marine.sea


def at_sea(comparison):
    band, start = sea_band()
    return band.term(band.fit(start).weights, comparison), rom.Earth(start.model, start.physics)


def blocks_at_sea():
    band, start = sea_band()
    return band.descent(start, 1.0, rom.RomObjective)[0], rom.Earth(start.model, start.physics)


def salt_and_shale():
    earth = sea_band()[1]
    grid, shale = earth.grid, eta_shapes(earth)[0]
    inside = (150 - np.hypot((grid.x[:, None] - 1900) / 3, grid.z - 620)) / grid.edge
    return replace(earth, eta=0.02 + 0.1 * shale, delta=0.05 * shale, inside=inside, has_salt=True)


def mean_square(model):
    return np.mean(model.velocity**2), 2 * model.velocity / model.velocity.size


# Each gives a term and an earth, and has the relative error that its gradient may have.
TERMS = {
    "whole records": (lambda: of_misfit(rom.data_misfit(array(), ROCK, wavelet="ricker:9@0.15")), 0.01),
    "plain least squares": (lambda: of_misfit(rom.WaveformMisfit(array(), ROCK, "ricker:9@0.15")), 0.01),
    "early arrivals": (
        lambda: of_misfit(rom.data_misfit(hammer_line(shots=np.array([-3.0, 47, 97])), soil(520, 37))),
        0.02,
    ),
    "weighted traces": (lambda: at_sea(rom.correlation), 0.03),
    "weighted least squares": (lambda: at_sea(rom.least_squares), 0.03),
    "blocks at sea": (blocks_at_sea, 0.03),
    "first breaks": (lambda: (FirstBreakTerm(usable_picks(exact_picks(ground=HILL))), rom.Earth(soil(560, 45))), 0.02),
    "smoothness": (lambda: (rom.Smoothness(along=200, down=50), rom.Earth(ROCK)), 1e-4),
    "smoothness at sea": (lambda: (rom.Smoothness(along=200, down=50), at_sea(rom.correlation)[1]), 1e-3),
    "total variation": (lambda: (rom.TotalVariation(200), rom.Earth(ROCK)), 1e-3),
    "well": (lambda: (WellTerm(LOG), rom.Earth(ROCK)), 1e-4),
    "spread well": (lambda: (SpreadWellTerm(LOG, ROCK, 12.0), rom.Earth(ROCK)), 1e-4),
    "prior": (lambda: (PriorTerm(PriorModel(soil(1400, 9), soil(90, 1))), rom.Earth(ROCK)), 1e-3),
    "penalty": (lambda: (rom.Penalty(mean_square), rom.Earth(ROCK)), 1e-6),
    "sum": (lambda: (1e-8 * rom.Penalty(mean_square) + rom.Smoothness(down=900) * 2, rom.Earth(ROCK)), 1e-4),
}


def grid_mapping():
    nodes = Nodes(ROCK, 45.0)
    return GridMapping(rom.Earth(ROCK), Blurred(nodes, 9.0, (60, 30), 250), nodes.along, nodes.down, (0, 9e3), Z > 30)


def steered(inner):
    velocity = inner.earth(np.zeros(inner.size)).model.velocity
    rows = np.tile(np.arange(velocity.shape[1]) // 2 * 2, (len(velocity), 1))
    held = rows > 0.7 * rows.max()
    return Steered(inner, [Copied(rows), Within(np.where(held, 2e3, 0), np.where(held, 2e3, 9e3))])


MAPPINGS = {
    "steered grid": lambda: steered(grid_mapping()),
    "steered vertical time": lambda: steered(MAPPINGS["vertical time"]()),
    "grid": grid_mapping,
    "band": lambda: BandMapping(rom.Earth(ROCK), Nodes(ROCK, 45.0), 9.0, 6.0, (0, 9e3), Z > 30),
    "vertical time": lambda: CosineMapping(sea_band()[1], sea_band()[0].line, 6.0, 1.0),
    "salt in vertical time": lambda: CosineMapping(salt_and_shale(), sea_band()[0].line, 6.0, 1.0),
}
BASES = {
    "blurred": lambda: Blurred(Nodes(ROCK, 45.0), 9.0, (60, 30), 250),
    "detail and background": lambda: DetailAndBackground(Nodes(ROCK, 45.0), 9.0, 0.5),
    "detail and steps": lambda: DetailAndSteps(*np.random.default_rng(1).random((2, 9, 14)), 0.3, 2.0),
    "near surface": lambda: Prior(MESH, 50.0),
    "with statics": lambda: WithStatics(prior := Prior(MESH, 50.0), MESH.shape, np.linspace(1, 2, prior.size + 7)),
}


@pytest.mark.parametrize("name", TERMS)
def test_the_gradient_of_a_term_is_its_slope(name):
    make, tolerance = TERMS[name]
    term, earth = make()
    model, (value, gradient) = earth.model, term.gradient(earth)
    along, down = (axis / np.ptp(axis) for axis in (model.x[:, None], model.z))
    step = 1e-3 if tolerance > 1e-3 else 1e-5  # Waves need a step that float32 resolves; exact terms a short one.
    change = step * model.velocity * (0.6 + np.sin(5 * along)) * np.sin(3 * down)
    up, back = (term(rom.Earth(replace(model, velocity=model.velocity + s * change), earth.physics)) for s in (1, -1))
    assert value == pytest.approx(term(earth), rel=1e-3)
    assert np.sum(gradient.velocity * change) == pytest.approx((up - back) / 2, rel=tolerance)


@pytest.mark.parametrize("name", MAPPINGS)
def test_the_gradient_through_a_mapping_is_its_slope(name):
    mapping, random = MAPPINGS[name](), np.random.default_rng(0)
    point, direction = (one / mapping.largest_change(one) for one in random.standard_normal((2, mapping.size)))
    point, earth = 0.01 * point, mapping.earth(0.01 * point)
    weights = random.standard_normal(earth.model.velocity.shape)
    up, back = (np.vdot(weights, mapping.earth(point + s * direction).model.velocity) for s in (1e-7, -1e-7))
    assert mapping.gradient(point, rom.Gradient(weights)) @ direction == pytest.approx((up - back) / 2e-7, rel=1e-4)


@pytest.mark.parametrize("name", BASES)
def test_a_basis_passes_the_dot_test(name):
    basis, random = BASES[name](), np.random.default_rng(0)
    change = basis.change(point := random.standard_normal(basis.size))
    other = random.standard_normal(change.shape)
    assert np.vdot(change, other) == pytest.approx(point @ basis.adjoint(other))


@pytest.mark.parametrize("comparison", [rom.correlation, rom.least_squares])
def test_the_derivative_of_a_comparison_is_its_slope(comparison):
    random = np.random.default_rng(0)
    (predicted, change, observed), share = random.standard_normal((3, 4, 30)), random.random(4)
    up, back = (comparison(predicted + step * change, observed, share)[0] for step in (1e-6, -1e-6))
    assert np.vdot(comparison(predicted, observed, share)[1], change) == pytest.approx((up - back) / 2e-6, rel=1e-5)
    assert comparison(7 * observed, observed, share)[0] == pytest.approx(0, abs=1e-7)


def test_weighting_passes_the_dot_test():
    for data in sea_band()[0].weighted, Weighted.under(np.linspace(1, 3, 20), np.ones((5, 20)), 0.2):
        one, other = np.random.default_rng(0).standard_normal((2, *data.observed.shape))
        assert np.vdot(data.weigh(one), other) == pytest.approx(np.vdot(one, data.adjoint(other)), rel=1e-4)


@pytest.mark.parametrize("name", ["rock", "floor", "water", "contrast"])
def test_the_gradient_by_each_unknown_of_the_sea_is_the_slope_of_the_misfit(name):
    band, start = sea_band()
    term, time, x = band.term(band.fit(start).weights), start.grid.time, start.grid.x
    bump = np.sin(x / 700)[:, None] * np.cos(20 * time)
    change = {"rock": 0.004 * bump, "floor": 1 + 0.5 * bump[:, 0], "water": 1.0, "contrast": 0.02}[name]
    up, down = (term(replace(start, **{name: getattr(start, name) + s * change})) for s in (1, -1))
    slope = np.sum(getattr(start.slopes(term.gradient(start)[1]), name) * change)
    assert slope == pytest.approx((up - down) / 2, rel=0.08)


def test_the_gradient_by_the_unknowns_of_eta_and_of_salt_is_the_slope_of_the_misfit():
    band, start = sea_band()[0], salt_and_shale()
    eta = SmoothEta(eta_shapes(start), -np.outer([0.5, 0.1, 0.2], start.grid.time), start.grid.x, 1500.0)
    term, mapping = band.descent(start, 1.0, eta=eta)
    gradient = mapping.gradient(np.zeros(mapping.size), term.gradient(start)[1])
    first_of_eta, first_of_outline = mapping._ends[2:4]
    for part in (
        slice(first_of_eta - 1, first_of_eta),
        slice(first_of_eta, first_of_outline),
        slice(first_of_outline, None),
    ):
        step = np.zeros(mapping.size)
        step[part] = 5e-4 * gradient[part] / np.sum(gradient[part] ** 2)
        assert (term(mapping.earth(step)) - term(mapping.earth(-step))) / 2 == pytest.approx(5e-4, rel=0.1)


def test_every_term_and_mapping_of_the_package_is_listed():
    def family(base):
        return {one for child in base.__subclasses__() for one in {child, *family(child)}}

    listed = {type(make()[0]) for make, _ in TERMS.values()} | {type(make()) for make in MAPPINGS.values()}
    assert listed == {
        one
        for one in family(Term) | family(Mapping)
        if one.__module__.startswith("pylops_rom.") and one.__name__ not in ("MeanVelocity", "Factor", "OfShots")
    }


def test_the_derivative_of_layers_is_their_slope():
    layers, random = (
        Layers(MESH, 0 * MESH.x, np.array([400.0, 1500, 3000]), np.array([4.0, 9]), 50.0),
        np.random.default_rng(0),
    )
    point, step = 0.2 * random.standard_normal((2, sum(layers.sizes)))
    up, back = (np.log(layers.slowness(point + sign * 1e-7 * step, MESH.depth)) for sign in (1, -1))
    change = layers.change(step)
    np.testing.assert_allclose(layers.derivative(point) @ change, (up - back).ravel() / 2e-7, atol=1e-6)
    other = random.standard_normal(change.size)
    assert change @ other == pytest.approx(step @ layers.adjoint(other))
