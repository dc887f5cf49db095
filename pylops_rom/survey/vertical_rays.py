"""Vertical traveltimes through a model, which are exact if the velocity is linear between its nodes."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey.model import VelocityModel


def from_the_ground(model: VelocityModel) -> VelocityModel:
    """The model against depth below the ground, with its first node at the ground."""
    flat = model.flattened()
    return flat.resampled(flat.x, np.append(0.0, flat.z[flat.z > 0]))


def log_mean(one: Array, other: Array) -> Array:
    """The mean of an exponential that runs between two positive values."""
    growth = np.log(other / one)
    return one * np.divide(np.expm1(growth), growth, out=np.ones(growth.shape), where=growth != 0)


def node_times(z: Array, velocity: Array) -> Array:
    """The one-way time in seconds from the first of the depths ``z`` to each of them, in one column."""
    return np.append(0.0, np.cumsum(np.diff(z) / log_mean(velocity[:-1], velocity[1:])))


def time_to(depth: float, z: Array, velocity: Array) -> float:
    """The one-way time in seconds from the first of the depths ``z`` to ``depth``, in one column."""
    nodes = np.append(z[z < depth], depth)
    return float(node_times(nodes, np.interp(nodes, z, velocity))[-1])
