"""The land line that the benchmarks share: hammer blows into 48 geophones 2 m apart, over a buried channel.

Its traces are not modelled waves. They are pulses at the first arrivals' times, and ground roll.
"""

import numpy as np

import pylops_rom as rom

TIME, SPREAD = np.arange(-0.01, 0.3, 0.0005), 96.0


def true_model(times=1):
    x, z = np.arange(-4, SPREAD * times + 2.1, 0.5), np.arange(0, 24.1, 0.25)
    bedrock = 4 + 5 * np.exp(-(((x[:, None] % SPREAD - 58) / 14) ** 2))
    return rom.VelocityModel(450 + 45 * z + 450 * (1 + np.tanh((z - bedrock) / 2)), x, z)


def record(truth):
    """On a longer line the spread rolls along with the shots."""
    shots, geophones = np.arange(-1.0, truth.x[-1], 8.8), np.arange(0, truth.x[-1] - 3, 2.0)
    first = np.clip(np.searchsorted(geophones, shots) - 24, 0, geophones.size - 48)
    live = np.abs(np.arange(geophones.size) - first[:, None] - 23.5) < 24
    shot, geophone = np.nonzero(live)
    pairs = rom.Picks(shots[shot], geophones[geophone], 0.0 * shot)
    arrival, offset = rom.first_arrivals(truth, pairs, spacing=0.5)[:, None], pairs.distance[:, None]
    cycles = np.maximum([(TIME - arrival) / 0.016, (TIME - offset / 220) / 0.04], 0)
    traces = np.tensordot([1, 6], -10 * np.sin(2 * np.pi * cycles) * cycles**1.5 * np.exp(-2.5 * cycles), 1)
    data = np.zeros((*live.shape, TIME.size), np.float32)
    data[live] = (traces + 0.02 * np.random.default_rng(0).standard_normal(traces.shape)) / (1 + offset)
    return rom.Gathers(data, TIME, shots, geophones)


def error(model, truth):
    """Relative L2 error in per cent over the top 14 m, away from the ends."""
    found, expected = (one.sample(np.arange(10, truth.x[-1] - 13), np.arange(0, 14, 0.5)) for one in (model, truth))
    return 100 * np.linalg.norm(found - expected) / np.linalg.norm(expected)
