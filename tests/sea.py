"""A small marine line as it is shot, shared by the marine tests. Its data come from a finer, unbounded grid."""

from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import butter, sosfilt

import pylops_rom as rom

GUN, TIME = rom.airgun_wavelet(3.5, 9, start=0.02), np.arange(0, 1.9, 0.012)
FLOOR = rom.SeaFloor([0.0, 3200.0], [190.0, 230.0])
SHOTS = np.arange(1500, 3101, 200.0)


def true_model():
    x, z = np.arange(0, 3201, 25.0), np.arange(0, 1100, 5.0)
    below = z - FLOOR(x)[:, None]
    beds = below - 25 * np.sin(x[:, None] / 450)
    rock = 1720 + 0.55 * below + 220 * (beds > 200) - 150 * (beds > 350) + 380 * (beds > 480)
    return rom.VelocityModel(np.where(below < 0, 1500, rock), x, z)


def errors(model):
    """Of the velocity and of its background, in the rock under the middle of the line."""
    x, z = np.arange(1400, 2500, 25.0), np.arange(240, 800, 10.0)
    found, expected = model.sample(x, z), true_model().sample(x, z)
    pairs = (found, expected), (gaussian_filter(found, (3, 8)), gaussian_filter(expected, (3, 8)))
    return [np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs]


def gradient_error():
    """That of the straight gradient which fits the truth best. Its background alone is good to 0.017."""
    x, z = np.arange(1400, 2500, 25.0), np.arange(240, 800, 10.0)
    line = np.polyfit(z, true_model().sample(x, z).mean(axis=0), 1)
    return errors(rom.VelocityModel([np.polyval(line, z)], [0], z))[0]


def spoiled(gathers, *, swell=0.3, sea_floor=FLOOR):
    """With uneven gains, white noise, and swell of another strength on each trace."""
    random, shape = np.random.default_rng(0), gathers.data.shape
    red = sosfilt(butter(3, 2, fs=1 / gathers.interval, output="sos"), random.normal(size=(*shape[:2], 2 * shape[2])))
    red = red[..., shape[2] :] / red.std() * random.lognormal(0, 0.4, (*shape[:2], 1))
    level = np.median(gathers.data[gathers.live].std(axis=1))
    data = gathers.data * random.lognormal(0, 0.1, (shape[0], 1, 1)) + level * (
        swell * red + 0.02 * random.normal(size=shape)
    )
    return rom.Gathers.on(gathers, 1e-3 * data, gathers.time, sea_floor=sea_floor)


def record(geometry, physics, model=None):
    return rom.simulate(model or true_model(), geometry, GUN, TIME, surface="free", physics=physics, spacing=18)


def towed(shots=SHOTS):
    receivers = np.arange(0, 3001, 50.0)
    behind = shots[:, None] - receivers
    return rom.Geometry(shots, receivers, source_z=8, receiver_z=10, live=(behind >= 150) & (behind <= 1500))


@cache
def clean_streamer():
    return record(towed(), rom.Physics(q=80, sea_floor=FLOOR))


@cache
def streamer():
    return spoiled(clean_streamer())


@cache
def nodes():
    """Modelled from the nodes, and then sorted into shots."""
    x, shots = np.arange(1000, 2801, 300.0), np.arange(100, 3101, 50.0)
    swapped = record(rom.Geometry(x, shots, source_z=FLOOR(x) - 2, receiver_z=8), rom.Physics(sea_floor=FLOOR))
    gathers = rom.Gathers(swapped.data.transpose(1, 0, 2), TIME, shots, x, source_z=8, receiver_z=FLOOR(x) - 2)
    return spoiled(gathers, swell=0.1, sea_floor=None)


@cache
def inverted():
    return rom.invert(streamer())


@cache
def conditioned():
    return rom.condition(streamer())
