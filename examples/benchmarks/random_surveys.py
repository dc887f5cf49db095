"""Small surveys over random sediments, each from a seed: collocated arrays, marine lines, and land lines."""

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal import butter, sosfilt

import pylops_rom as rom


def sediments(random, length, depth, top, gain, water=0.0):
    """Folded and faulted beds with lenses. They start at ``top`` m/s and are ``gain`` times faster at the bottom."""
    cell = depth / 240
    x, z = np.arange(0, length + cell, 2 * cell), np.arange(0, depth + cell / 2, cell)

    def undulation(width):
        line = gaussian_filter1d(random.normal(size=3 * x.size), width / (2 * cell), mode="wrap")
        return (line / line.std())[: x.size, None]

    floor = water * (1 + 0.08 * undulation(depth))
    burial = (z - floor) / depth
    age = burial * (1 + random.uniform(0.01, 0.12) * undulation(random.uniform(0.25, 0.7) * depth))
    for _ in range(random.integers(3)):
        trace = random.uniform(0.25, 0.75) * length + random.uniform(-0.6, 0.6) * z
        age += random.normal(0, 0.04) * (x[:, None] > trace) * np.clip(3 * burial, 0, 1)
    age = np.maximum(age, 0)
    tops = np.sort(random.uniform(0.04, 1.3, random.integers(5, 30)))
    beds = np.append(0, random.uniform(0.015, 0.06) * random.standard_t(5, tops.size).clip(-4, 4))
    # Some sections compact smoothly, and others gain their velocity in steps.
    bed = np.searchsorted(tops, age)
    compaction = age + random.uniform() * (np.append(0, tops)[bed] - age)
    velocity = top * (1 + (gain - 1) * compaction ** random.uniform(0.7, 1.1)) * np.exp(beds[bed])
    for _ in range(random.integers(3)):
        along = (x[:, None] - random.uniform(0.25, 0.75) * length) / (random.uniform(0.15, 0.5) * depth)
        down = (age - random.uniform(0.15, 0.5)) / random.uniform(0.04, 0.08)
        velocity *= 1 + random.uniform(-0.2, 0.12) * np.exp(-(along**2) - down**2)
    if water:
        velocity = np.where(burial < 0, 1500, np.maximum(velocity, 1570))
    return rom.VelocityModel(gaussian_filter(velocity, (0.5, 1), mode="nearest"), x, z)


def with_noise(random, gathers, white, swell):
    """The levels are shares of the usual trace's RMS."""
    shape, level = gathers.data.shape, np.median(gathers.data[gathers.live].std(axis=1))
    red = sosfilt(butter(3, 2.5, fs=1 / gathers.interval, output="sos"), random.normal(size=(*shape[:2], 2 * shape[2])))
    noise = white * random.normal(size=shape) + swell * red[..., shape[2] :] / red.std()
    return rom.Gathers.on(gathers, gathers.data + level * noise, gathers.time)


def array(random):
    """25 to 33 collocated sensors, on the ground or in water."""
    stations, water = 60.0 * np.arange(1, random.integers(26, 35)), random.choice([0, 1, 1]) * random.uniform(110, 260)
    top = random.uniform(1620, 1900)
    truth = sediments(random, stations[-1] + 60, 1100, top, random.uniform(1.3, 1.9), water)
    depth = 12.0 * (water > 0 and random.uniform() < 0.4)
    if random.uniform() < 0.3:
        wavelet = rom.ricker_wavelet(random.uniform(5, 6.5), centre=0.25)
    else:
        wavelet = rom.airgun_wavelet(random.uniform(0.4, 3), random.uniform(8, 11), bubble=random.uniform(0.08, 0.14))
    gathers = rom.simulate(
        truth,
        rom.Geometry(stations, source_z=depth, receiver_z=depth),
        wavelet,
        np.arange(0, random.uniform(1.4, 1.8), 0.008),
        surface="free" if depth else "rigid",
        physics=rom.Physics("gardner" if random.uniform() < 0.3 else "constant"),
        spacing=15,
        space_order=8,
    )
    return with_noise(random, gathers, np.exp(random.uniform(np.log(0.01), np.log(0.2))), 0.02), truth


def marine(random):
    """Nine shots into a streamer 1.5 km long, or into a fixed spread, over rock with density and attenuation."""
    truth = sediments(
        random, 3200, 1100, random.uniform(1620, 1950), random.uniform(1.3, 1.9), random.uniform(120, 280)
    )
    shots, receivers = np.arange(1500, 3101, 200.0), np.arange(0, 3001, 50.0)
    behind = shots[:, None] - receivers
    if random.uniform() < 0.25:
        shots -= 725
        behind = np.abs(shots[:, None] - receivers)
    gathers = rom.simulate(
        truth,
        rom.Geometry(shots, receivers, source_z=7, receiver_z=9, live=(behind >= 150) & (behind <= 1500)),
        rom.airgun_wavelet(
            random.uniform(2, 4.5), random.uniform(8, 10), start=0.02, bubble=random.uniform(0.08, 0.14)
        ),
        np.arange(0, 1.9, 0.012),
        surface="free",
        physics=rom.Physics("gardner", q=random.uniform(50, 150)),
        spacing=15,
        space_order=8,
    )
    return with_noise(random, gathers, random.uniform(0.01, 0.1), random.uniform(0.05, 0.5)), truth


def land(random):
    """Twelve blows into 48 geophones. The waves are acoustic, and a slow pulse stands for the ground roll."""
    top, time = random.uniform(800, 1400), 0.004 * np.arange(-10, 220)
    truth = sediments(random, 940, 300, top, random.uniform(2.2, 3.8))
    frequency = top / random.uniform(55, 90)
    geometry = rom.Geometry(np.arange(30, 940, 80.0), 20.0 * np.arange(48), source_z=2, receiver_z=2)
    wavelet = rom.ricker_wavelet(frequency, centre=0.8 / frequency)
    data = rom.simulate(truth, geometry, wavelet, time, surface="free", spacing=5, space_order=8).data
    offset = np.abs(geometry.source_x[:, None] - geometry.receiver_x)[..., None]
    cycles = np.maximum(time - 0.02 - offset / (0.46 * top), 0) * 0.8 * frequency
    data = data / np.abs(data).max(axis=2, keepdims=True)
    data = data - 50 * np.sin(2 * np.pi * cycles) * cycles**1.5 * np.exp(-2.5 * cycles)
    gathers = rom.Gathers(data, time, geometry.source_x, geometry.receiver_x)
    return with_noise(random, gathers, random.uniform(0.002, 0.02), 0), truth


def survey(seed):
    """Gathers and their true model. Of every four seeds two are arrays, one is at sea and one is on land."""
    return (array, marine, land, array)[seed % 4](np.random.default_rng([seed, 77]))
