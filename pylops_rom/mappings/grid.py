"""Mappings that multiply a model in depth by a factor, which is interpolated from coarser nodes, within bounds."""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array, vstack

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.mappings.mapping import Basis, Mapping
from pylops_rom.modelling.cells import Gradient
from pylops_rom.survey import Earth, VelocityModel
from pylops_rom.survey.interpolation import cubic_matrix
from pylops_rom.survey.model import with_velocity

_LARGEST_CHANGE = 1.0  # Of log velocity in one step. A wild trial of the line search would cost many time steps.
_EDGE_WEIGHT = 0.3  # A node on the edge stands for all that lies beyond it.
_BACKGROUND_WIDTHS = (1.0, 0.25)  # Wavelengths along the line and down.
_BACKGROUND_WEIGHT = 4.0
_FAR_OFF = 0.7  # At this relative misfit or above, the background gets all of that weight.


class Nodes:
    """Evenly spaced nodes about ``spacing`` apart over a model. ``along`` and ``down`` interpolate from them."""

    def __init__(self, model: VelocityModel, spacing: float) -> None:
        self.x, self.z = (
            np.linspace(axis[0], axis[-1], max(2, min(axis.size, round(np.ptp(axis) / spacing) + 1)))
            for axis in (model.x, model.z)
        )
        # Built in pieces, as the dense matrix grows with the square of the line's length.
        pieces = (cubic_matrix(self.x, model.x[first : first + 256]) for first in range(0, model.x.size, 256))
        self.along, self.down = vstack([csr_array(piece) for piece in pieces]), cubic_matrix(self.z, model.z)
        self.profile = model.sample(self.x, self.z).mean(axis=0)


class Blurred:
    """A basis of changes on ``nodes`` that are smooth over ``widths`` metres, along and down, and end at ``depth``.

    The weight of a node is about the inverse square root of the Hessian's diagonal for waves of ``frequency`` Hz. That
    diagonal falls with depth and with velocity.
    """

    def __init__(self, nodes: Nodes, frequency: float, widths: Any, depth: float = np.inf) -> None:
        wavelength, rise = nodes.profile[0] / frequency, np.sqrt(nodes.profile / nodes.profile[0])
        weight = (np.maximum(nodes.z, 0) / wavelength + 0.5) * rise * ramp(3 * (1 - nodes.z / depth))
        self.weight, self.size = np.tile(weight, (nodes.x.size, 1)), nodes.x.size * nodes.z.size
        self._cells = np.divide(widths, [step_of(nodes.x), step_of(nodes.z)])

    def change(self, point: Array) -> Array:
        """The change on the nodes."""
        return self._blur(self.weight * point.reshape(self.weight.shape))

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`change`."""
        return (self.weight * self._blur(change)).ravel()

    def _blur(self, values: Array) -> Array:
        return gaussian_filter(values, self._cells, mode="reflect")  # Symmetric, so its own transpose.


class DetailAndBackground:
    """A basis of changes that are detail plus a smooth background. ``share`` scales the background's usual weight.

    Reflections say far less about the background than about detail, so unaided L-BFGS would find it last.
    """

    def __init__(self, nodes: Nodes, frequency: float, share: float) -> None:
        self._detail = Blurred(nodes, frequency, 0.0)
        self._detail.weight[[0, -1]] *= _EDGE_WEIGHT
        self._detail.weight[:, -1] *= _EDGE_WEIGHT
        self._background = Blurred(nodes, frequency, np.multiply(_BACKGROUND_WIDTHS, nodes.profile[0] / frequency))
        self.size, self.share = 2 * self._detail.size, share

    def change(self, point: Array) -> Array:
        """The change on the nodes."""
        detail, background = point.reshape(2, -1)
        return self._detail.change(detail) + _BACKGROUND_WEIGHT * self.share * self._background.change(background)

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`change`."""
        background = _BACKGROUND_WEIGHT * self.share * self._background.adjoint(change)
        return np.append(self._detail.adjoint(change), background)


class GridMapping(Mapping):
    """The mapping that multiplies the ``free`` cells of ``start`` by ``exp(along @ change @ down.T)``."""

    def __init__(
        self, start: Earth, basis: Basis, along: Any, down: Any, bounds: tuple[float, float], free: Array
    ) -> None:
        self._start, self._basis, self._along, self._down, self._free = start, basis, along, down, free
        self.size, velocity = basis.size, start.model.velocity
        self._least, self._most = (np.clip(velocity * np.exp(sign * _LARGEST_CHANGE), *bounds) for sign in (-1, 1))

    def earth(self, point: Array) -> Earth:
        """The earth for the unknowns ``point``."""
        return Earth(with_velocity(self._start.model, self._velocity(point)), self._start.physics)

    def gradient(self, point: Array, gradient: Gradient) -> Array:
        """The gradient with respect to the unknowns. A cell at a bound can move only back inside."""
        velocity, slope = self._velocity(point), gradient.velocity
        stopped = ((velocity <= self._least) & (slope > 0)) | ((velocity >= self._most) & (slope < 0))
        return self._basis.adjoint(self._along.T @ (slope * velocity * self._free * ~stopped) @ self._down)

    def largest_change(self, direction: Array) -> float:
        """The largest change of log velocity on the nodes, along ``direction``."""
        return float(np.abs(self._basis.change(direction)).max())

    def _velocity(self, point: Array) -> Array:
        change = self._free * (self._along @ self._basis.change(point) @ self._down.T)
        factor = np.exp(np.clip(change, -_LARGEST_CHANGE, _LARGEST_CHANGE))
        return np.clip(self._start.model.velocity * factor, self._least, self._most)


class BandMapping(GridMapping):
    """Detail and background for waves below ``frequency`` Hz, in a run whose lowest band ends at ``lowest`` Hz."""

    def __init__(
        self, start: Earth, nodes: Nodes, frequency: float, lowest: float, bounds: tuple[float, float], free: Array
    ) -> None:
        # The background is the task of the lowest band; in higher ones it would delay the detail.
        self._share = min(lowest / frequency, 1) ** 2
        self._parts = DetailAndBackground(nodes, frequency, self._share)
        super().__init__(start, self._parts, nodes.along, nodes.down, bounds, free)

    def begin(self, value: float) -> None:
        """Weight the background by the initial misfit. In a model that fits, it would only smear local changes."""
        self._parts.share = self._share * min(1.0, 2 * value / _FAR_OFF**2)
