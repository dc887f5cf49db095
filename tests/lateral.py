"""Errors that tell a model which follows the earth along the line from one which does not."""

import numpy as np


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def best_1d_error(velocity, x, z, floor=None):
    """That of the mean along the line, at each depth or at each depth below the ``floor``. No profile does better."""
    expected = velocity(x[:, None], z)
    errors = [relative_error(expected.mean(axis=0), expected)]
    if floor is not None:
        below = z - floor(x)[:, None]
        layer = ((below - below.min()) // (z[1] - z[0])).astype(int)
        profile = np.bincount(layer.ravel(), expected.ravel()) / np.bincount(layer.ravel())
        errors.append(relative_error(profile[layer], expected))
    return min(errors)


def lateral_likeness(model, truth, x, z):
    """The correlation of what varies along the line in two models. It is 0 for any 1D model."""
    found, expected = (one.sample(x, z) - one.sample(x, z).mean(axis=0) for one in (model, truth))
    return np.vdot(found, expected) / (np.linalg.norm(found) * np.linalg.norm(expected) + 1e-30)
