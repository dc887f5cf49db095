import numpy as np
import pytest

import pylops_rom as rom

AXIS, TIME = np.arange(0, 200, 20.0), np.arange(0, 0.4, 0.008)
MODEL = rom.VelocityModel(np.tile(1500 + 2 * AXIS, (AXIS.size, 1)), AXIS, AXIS)
GEOMETRY = rom.Geometry([0.0], [90.0, 180.0])
GATHERS = rom.Gathers.on(GEOMETRY, np.random.default_rng(0).standard_normal((1, 2, TIME.size)), TIME)
USES = {
    "simulate": lambda wavelet: rom.simulate(MODEL, GEOMETRY, wavelet, TIME).data,
    "simulate_snapshots": lambda wavelet: rom.simulate_snapshots(MODEL, GEOMETRY, wavelet, [0.2]),
    "Born": lambda wavelet: rom.Born(MODEL, GEOMETRY, wavelet, TIME) @ MODEL.velocity,
    "VelocityToGathers": lambda wavelet: rom.VelocityToGathers(MODEL, GEOMETRY, wavelet, TIME)(MODEL.velocity),
    "WaveformMisfit": lambda wavelet: rom.WaveformMisfit(GATHERS, MODEL, wavelet).fun(MODEL.velocity),
}


@pytest.mark.parametrize("name", USES)
def test_text_stands_for_its_wavelet(name):
    np.testing.assert_array_equal(USES[name]("ricker:10@0.1"), USES[name](rom.ricker_wavelet(10, centre=0.1)))


@pytest.mark.parametrize("name", USES)
def test_bare_samples_are_refused(name):
    with pytest.raises(rom.InputError, match=r"Wavelet\(amplitude, time\)"):
        USES[name](np.ones(5))
