"""Land lines whose first breaks have a closed form, with the ground roll, air wave and noise of real ones."""

import numpy as np

import pylops_rom as rom

TOP, GRADIENT = 500.0, 40.0  # m/s at the elevation of 100 m, and its rise with each metre below.
RECEIVERS, SHOTS = 2.0 * np.arange(48), np.arange(-3.0, 98, 10)
TIME, PERIOD = 0.0005 * np.arange(-40, 700), 0.016
HILL = rom.Topography(x := np.arange(-10.0, 106), 100 - 6 * ((x - 47) / 50) ** 2)
SLOPE = rom.Topography([-10.0, 105.0], [100.0, 88.5])


def true_velocity(elevation):
    return TOP + GRADIENT * (100 - elevation)


def true_times(source_x, receiver_x, ground=None):
    """In a constant gradient rays are arcs. They sag, so under a slope or a hill they stay below the ground."""
    heights = [100 + 0 * x if ground is None else ground(x) for x in np.broadcast_arrays(source_x, receiver_x)]
    square = (receiver_x - source_x) ** 2 + (heights[1] - heights[0]) ** 2
    return np.arccosh(1 + GRADIENT**2 * square / (2 * true_velocity(heights[0]) * true_velocity(heights[1]))) / GRADIENT


def exact_picks(shots=SHOTS, receivers=RECEIVERS, ground=None, *, longest=np.inf, noise=0.0):
    source_x, receiver_x = (x.ravel() for x in np.meshgrid(shots, receivers, indexing="ij"))
    time = true_times(source_x, receiver_x, ground) + noise * np.random.default_rng(1).standard_normal(source_x.size)
    picks = rom.Picks(source_x, receiver_x, time, uncertainty=noise, topography=ground)
    return picks.select(np.abs(picks.offset) <= longest)


def blow(time, period):
    """A hammer's pulse: nothing before time zero, and a first lobe that is smaller than the second."""
    cycles = np.maximum(time, 0) / period
    return -10 * np.sin(2 * np.pi * cycles) * cycles**1.5 * np.exp(-2.5 * cycles)


def hammer_line(shots=SHOTS, receivers=RECEIVERS, ground=None, *, late=0.0, noise=0.01, time=TIME):
    """``late`` is added to the times of all traces, or of each shot."""
    offset, clock = np.abs(receivers - shots[:, None])[..., None], time - np.reshape(late, (-1, 1, 1))
    data = blow(clock - true_times(shots[:, None], receivers, ground)[..., None], PERIOD)
    data += 6 * blow(clock - offset / 230, 2.5 * PERIOD) + 0.1 * blow(clock - offset / 340, PERIOD / 6)
    data += noise * np.random.default_rng(0).standard_normal(data.shape)
    return rom.Gathers((data / (1 + offset)).astype(np.float32), time, shots, receivers, topography=ground)


def pick_errors(picks):
    return picks.time - true_times(picks.source_x, picks.receiver_x, picks.topography)


def model_error(model, first=15, last=80):
    """The RMS relative error from 1 to 15 m below the ground, away from the ends."""
    x, below = np.linspace(first, last, 30), np.arange(1.0, 15)
    heights = (100 + 0 * x if model.topography is None else model.topography(x))[:, None] - below
    return np.sqrt(np.mean((model.flattened().sample(x, below) / true_velocity(heights) - 1) ** 2))
