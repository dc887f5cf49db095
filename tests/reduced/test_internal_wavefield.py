"""The estimate of the wave inside the medium, against simulated snapshots."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
X, Z, WAVELET = np.arange(0, 1201, 10.0), np.arange(0, 601, 10.0), "ricker:8@0.16"
LAYERS = 1500 + 700 * ((Z > 160) & (Z < 220)) + 700 * ((Z > 360) & (Z < 410)) + 0 * X[:, None]
TRUTH = rom.VelocityModel(LAYERS, X, Z)
SMOOTH = rom.VelocityModel(1 / gaussian_filter1d(1 / LAYERS, 8, mode="nearest")[::2, ::2], X[::2], Z[::2])


@cache
def gathers():
    clean = rom.simulate(TRUTH, rom.Geometry(100 + 50.0 * np.arange(21)), WAVELET, np.arange(0, 1.4, 0.008), spacing=10)
    noise = 0.01 * clean.data.std() * np.random.default_rng(0).standard_normal(clean.data.shape)
    return rom.Gathers.on(clean, 55 * (clean.data + noise), clean.time)


def test_the_estimate_has_the_echoes_and_the_multiples_that_the_background_lacks():
    wave = rom.internal_wavefield(gathers(), SMOOTH, wavelet=WAVELET)
    true = rom.simulate_snapshots(TRUTH, wave.sensors, wave.wavelet, wave.time, fold=True)[..., ::2, ::2]
    middle = np.s_[:, wave.sensors.source_x.size // 2, 20:41]
    estimate, background, true = wave.snapshots[middle], wave.background[middle], true[middle]
    assert np.linalg.norm(estimate - true) < 0.5 * np.linalg.norm(background - true)
    # Below both layers, whatever follows the first arrival is a multiple.
    late = np.ix_(wave.time > 0.42, range(21), wave.z > 440)
    assert np.corrcoef((estimate - background)[late].ravel(), (true - background)[late].ravel())[0, 1] > 0.7


def test_the_adjoint_of_the_operator_is_a_buried_receiver():
    operator = rom.InternalWavefield(gathers(), SMOOTH, wavelet=WAVELET)
    wave, spike = operator.wave, np.zeros(operator.dimsd)
    spike[30, 14] = 1
    buried = rom.Geometry([wave.x[30]], wave.sensors.source_x, source_z=wave.z[14])
    both = rom.simulate(TRUTH, buried, wave.wavelet, np.append(-wave.time[:0:-1], wave.time)).data[0].T
    true = both[wave.time.size - 1 :] + both[wave.time.size - 1 :: -1]
    assert np.linalg.norm(operator.H @ spike - true) < 0.25 * np.linalg.norm(true)
