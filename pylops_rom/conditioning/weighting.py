"""Observed traces with the weights that they are compared under."""

from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array


class Weighted(NamedTuple):
    """Weighted traces, ``(traces, nt)``, one shot after another, with the ``share`` of each in the misfit.

    The weights are linear and come from the observed traces alone, so all models are measured alike. A prediction is
    multiplied by ``spreading``, split by the filters in ``bands``, ``(bands, nt, nt)``, if there are any, and summed
    under ``weights``, ``(bands, traces, nt)``.
    """

    observed: Array
    share: Array
    weights: Array
    bands: Array | None
    spreading: Array

    @classmethod
    def under(cls, window: Array | float, observed: Array, share: float) -> "Weighted":
        """Traces that have been multiplied by a ``window`` or a gain in time, each with the same share."""
        count, weights = len(observed), np.broadcast_to(np.asarray(window, observed.dtype), (1, *observed.shape))
        return cls(observed, np.full(count, share), weights, None, np.ones((count, 1), np.float32))

    def weigh(self, predicted: Array) -> Array:
        """Weighted traces. ``predicted`` may have axes before those of the traces."""
        if self.bands is None:
            return predicted * self.spreading * self.weights[0]
        rows = (predicted * self.spreading).reshape(-1, predicted.shape[-1])
        total = np.zeros(predicted.shape, np.result_type(rows, self.bands, self.weights))
        for band, weight in zip(self.bands, self.weights, strict=True):
            total += (rows @ band).reshape(predicted.shape) * weight
        return total

    def adjoint(self, traces: Array) -> Array:
        """The transpose of :meth:`weigh`. The filters are symmetric."""
        parts = self.weights * traces
        return (parts if self.bands is None else parts @ self.bands).sum(axis=0) * self.spreading

    def only(self, rows: slice | Array) -> "Weighted":
        """The traces that ``rows`` selects, with their weights."""
        return Weighted(self.observed[rows], self.share[rows], self.weights[:, rows], self.bands, self.spreading[rows])


def at_unit_length(traces: Array) -> Array:
    """Each trace divided by its norm. A trace of zeros stays zero."""
    size = np.linalg.norm(traces, axis=-1, keepdims=True)
    return traces / np.where(size > 0, size, 1)
