"""A slow layer under a faster one, which first breaks pass over."""

from functools import cache

import numpy as np
import pytest
from land import exact_picks, hammer_line
from lateral import relative_error
from reference_solver import Mesh, elastic, ricker, traces

import pylops_rom as rom
from pylops_rom.modelling.elastic_layers import ElasticLayers, Solid

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

SHOTS, RECEIVERS, TIME = np.arange(10.0, 1500, 100), np.arange(0.0, 1501, 20), 0.004 * np.arange(-10, 190)
OFFSETS, X, Z = np.arange(10.0, 860, 20), np.arange(400, 1101, 50.0), np.arange(5, 181, 5.0)


def velocity(z):
    return (1750 + 3 * z) * (1 - 0.36 * np.exp(-z / 30)) * (1 - 0.2 * np.exp(-(((z - 105) / 30) ** 4)))


@cache
def line():
    """The layers are flat, so one shot serves for all."""
    mesh = Mesh(np.arange(-25, 876, 50.0), np.array([0, 25, 70, 105, 140, 200, 270.0]))
    solid = lambda x, z: velocity(z), lambda x, z: velocity(z) / 1.9, lambda x, z: 1800 + z
    gather = traces(elastic(mesh, (0.0, 0.0), (OFFSETS, 0.0), *solid, q=40, frequency=12), ricker(12, 0.068), TIME)[0]
    offset, random = np.abs(RECEIVERS - SHOTS[:, None]), np.random.default_rng(0)
    data = gather[np.searchsorted(OFFSETS[:-1], offset)]
    data = data + 0.001 * np.median(data.std(axis=2)) * random.standard_normal(data.shape)
    gains = random.lognormal(0, 0.3, (RECEIVERS.size, 1)) * (offset <= OFFSETS[-1])[..., None]
    return rom.Gathers(data * gains, TIME, SHOTS, RECEIVERS)


@cache
def inverted():
    return rom.invert(line())


def findings(result):
    return {finding.kind: finding.numbers for finding in result.findings}


def error(model):
    return relative_error(model.sample(X, Z), np.tile(velocity(Z), (X.size, 1)))


def test_the_early_arrivals_find_the_layer_that_the_rays_miss():
    result = inverted()
    assert error(result) < 0.035 < 0.06 < error(result.tomogram)
    assert findings(result)["slow_layer"]["depth"] == pytest.approx(105, abs=15)
    assert findings(result)["mended"]["after"] < 3
    assert "shadow" not in findings(result)


def test_a_shallow_well_leaves_the_layer_in_the_model():
    depth = np.arange(2.0, 40)
    result = rom.invert(line(), wells=rom.Well(X.mean(), depth, velocity(depth)))
    assert result.ties[0].is_used
    assert error(result) < 0.035


def test_from_picks_alone_the_shadow_is_named_and_widens_the_error_bar_below_the_lid():
    with pytest.warns(rom.RomWarning, match="shadow zone of a low-velocity layer"):
        result = rom.invert(picks=inverted().tomogram.picks)
    found, deviation = result.sample(X, Z), rom.VelocityModel(result.uncertainty, result.x, result.z).sample(X, Z)
    assert np.mean(np.abs(found - velocity(Z)) < 2 * deviation) > 0.85
    assert np.median(deviation[:, Z < 10] / found[:, Z < 10]) < 0.055
    assert np.median(deviation[:, Z > 75] / found[:, Z > 75]) > 0.075


def test_noisy_picks_over_a_gradient_show_no_shadow():
    assert "shadow" not in findings(rom.invert(picks=exact_picks(noise=0.001)))


def test_waveforms_that_are_not_those_of_elastic_ground_leave_the_tomogram_alone():
    result = rom.invert(hammer_line())
    assert np.array_equal(result.velocity, result.tomogram.velocity)


def test_the_derivatives_of_elastic_layers_match_differences():
    depth, s = np.arange(2.5, 200, 5), 8 + 2j * np.pi * np.array([5.0, 12.0])
    layers = ElasticLayers(np.full(depth.size, 5.0), OFFSETS[10::10], s, 12, 4000, 1150)
    shape = np.exp(-(((depth[:, None] - 40) / 25) ** 2))

    def spectra(of_vp=0.0, of_vs=0.0, of_loss=0.0):
        vp = velocity(depth) * np.exp(of_vp * shape[:, 0])
        return layers(Solid(vp, vp / 2 * np.exp(of_vs * shape[:, 0]), np.exp(of_loss) / 20), shape, shape)

    for derivative, step in zip(spectra()[1], np.diag([0.002, 0.002, 0.05]), strict=True):
        difference = (spectra(*step)[0] - spectra(*-step)[0]) / (2 * step.sum())
        assert np.linalg.norm(derivative - difference) < 0.03 * np.linalg.norm(difference)
