"""What is measured of a marine line, against what it was made with."""

from dataclasses import replace

import numpy as np
import pytest
import sea

import pylops_rom as rom
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.inversion.sea.spreading import direct_wave_is_of_a_point

X = np.arange(1400, 3000, 100.0)


def floor_error(assessment):
    return np.abs(assessment.physics.sea_floor(X) - sea.FLOOR(X)).max()


def test_the_noise_of_each_frequency_and_trace_is_measured():
    clean = sea.clean_streamer()
    gathers = sea.spoiled(clean, swell=1.0)
    noise = sea.spoiled(rom.Gathers.on(clean, clean.data, sea.TIME), swell=1.0).data - sea.spoiled(clean, swell=0).data
    line = MarineLine.measure(gathers, Options())
    assert np.corrcoef(np.log(line.swell), np.log(noise[clean.live].var(axis=1)))[0, 1] > 0.85
    assert line.fmin > MarineLine.measure(sea.spoiled(clean, swell=0.05), Options()).fmin + 0.5
    signal, swell = line.spectra.at(np.array([1.0, 8.0]))
    assert swell[0] > 5 * signal[0]
    assert signal[1] > 100 * swell[1]


@pytest.mark.parametrize("point", [False, True])
def test_the_direct_wave_tells_a_point_source_from_a_line(point):
    water, geometry = rom.VelocityModel([[1500.0]], [0], [0]), sea.towed(np.array([1500.0]))
    physics = rom.Physics("constant", point_source=point)
    gathers = rom.simulate(water, geometry, sea.GUN, sea.TIME[:100], surface="free", physics=physics)
    line = MarineLine.measure(gathers, Options(band=(3.0, 12.0)))
    assert direct_wave_is_of_a_point(line, rom.SeaFloor.level(700)) is point
    assert direct_wave_is_of_a_point(line, rom.SeaFloor.level(60)) is None


def test_the_floor_is_picked_if_the_headers_lack_it():
    found = rom.assess(sea.spoiled(sea.clean_streamer(), sea_floor=None))
    assert floor_error(found) < 15
    assert [one.kind for one in found.findings] == ["floor_picked"]


def test_water_depths_in_feet_are_overruled_with_a_warning():
    found = rom.assess(sea.spoiled(sea.clean_streamer(), sea_floor=rom.SeaFloor(sea.FLOOR.x, sea.FLOOR.depth / 0.3048)))
    assert floor_error(found) < 15
    assert "check the headers' unit" in found.warnings[0]


def test_what_is_given_is_kept_and_a_wrong_floor_is_doubted():
    given = {"density": "constant", "q": 70, "point_source": True, "band": (4.0, 11.0), "surface_velocity": 1490}
    found = rom.assess(sea.streamer(), sea_floor=330, **given)
    assert replace(found.physics, sea_floor=None) == rom.Physics("constant", 70, True)
    assert (found.lowest_frequency, found.highest_frequency, found.surface_velocity) == (4, 11, 1490)
    assert (found.physics.sea_floor.depth == 330).all()
    assert "the given sea floor" in found.warnings[0]


def test_reversed_noisy_and_mistimed_traces_are_mended_or_left_out():
    gathers = sea.streamer()
    data = gathers.data.copy()
    data[2], data[:, 30] = -data[2], -data[:, 30]
    data[2, 30] *= -1
    data[5] = np.roll(data[5], 12, axis=1)
    data[7, 45] = np.random.default_rng(0).normal(0, data.max(), sea.TIME.size)
    clean, line = (
        MarineLine.measure(rom.Gathers.on(gathers, one, sea.TIME), Options()) for one in (gathers.data, data)
    )
    assert not clean.findings
    source_x, receiver_x = clean.traces.source_x, clean.traces.receiver_x
    kept = (source_x != sea.SHOTS[5]) & ((source_x != sea.SHOTS[7]) | (receiver_x != 45 * 50))
    expected = clean.traces.only(kept).below(10).data
    assert np.corrcoef(line.traces.below(10).data.ravel(), expected.ravel())[0, 1] > 0.999


def test_cold_water_is_found():
    truth = sea.true_model()
    cold = rom.VelocityModel(np.where(truth.velocity == 1500, 1465, truth.velocity), truth.x, truth.z)
    gathers = sea.spoiled(sea.record(sea.towed(), rom.Physics(), cold))
    assert rom.invert(gathers, starts=[rom.ProfileSearch()]).assessment.surface_velocity == pytest.approx(1465, abs=12)


def test_constant_density_is_told_from_gardners():
    gathers = sea.spoiled(sea.record(sea.towed(sea.SHOTS[::3]), rom.Physics("constant")))
    contrast = rom.assess(gathers).physics.density_of(sea.true_model())[0, -1] / 1000
    assert contrast < 1.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": 50, "sigma": 0.02}, "q is for a marine line, but sigma rules out the marine method"),
        ({"density": "gardner", "surface": "rigid"}, "rules out the marine method"),
        ({"band": (5.0, 6.0)}, "an octave"),
        ({"sea_floor": -20}, "below the surface"),
    ],
)
def test_options_that_cannot_hold_are_refused(options, message):
    with pytest.raises(rom.InputError, match=message):
        rom.invert(sea.streamer(), **options)
