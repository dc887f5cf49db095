from functools import cache

import numpy as np
import pytest

import pylops_rom as rom


@pytest.fixture(scope="session")
def layered_gathers():
    """Gathers over thin layers, from one shot on a grid twice as fine as the image's."""

    @cache
    def make(layers=((250, 1400), (640, 1700)), surface="rigid", depth=0.0, sensors=28, duration=1.3):
        z = np.arange(0, 1000, 2.5)
        velocity = np.full((1, z.size), 2000.0)
        for top, value in layers:
            velocity[:, (z >= top) & (z < top + 20)] = value
        index, time = np.arange(sensors), np.arange(0, duration, 0.004)
        depths = {"source_z": depth, "receiver_z": depth}
        shot = rom.simulate(
            rom.VelocityModel(velocity, [0.0], z),
            rom.Geometry([0.0], 50.0 * index, **depths),
            rom.ricker_wavelet(10, centre=0.15),
            time,
            surface=surface,
            spacing=10,
        )
        return rom.Gathers(-3 * shot.data[0][np.abs(index[:, None] - index)], time, 50.0 * index, **depths)

    return make
