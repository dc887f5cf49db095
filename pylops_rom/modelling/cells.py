"""The solver's coefficients in each cell, and their derivative with respect to velocity.

With density the solver steps u = S·p, where S = (ρ·height)^−½. The equation for u is that of constant density with one
more term, −u·ΔS/S, so density and rows of any height cost one array and no second stencil.

Attenuation is one standard linear solid, whose memory variable follows the rate of change of the field. Its constants
are solved for at the solver's own time step, so that velocity and Q are exact at the plan's ``frequency``.

In anisotropic rock both stresses are scaled by S, and each gets the part of the term −u·ΔS/S for its own direction.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.stencil import stencil_weights
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.physics import WATER_DENSITY, exponent_of

_WAYS = 1, 0  # The axes along the line and down.
_ROUNDING = 1e-5  # δ may exceed ε by this much, since files round both.


class Cells(NamedTuple):
    """Arrays on the solver's grid, ``(nz, nx)``. A plain plan has only ``courant``, which is (v·dt/h)².

    ``centre`` is the stencil's middle weight, ``scale`` is S, and ``loss`` and ``relaxation`` set the attenuation.
    In anisotropic rock ``centre`` is the middle weight in depth, and ``side_centre`` is the one along the line.
    ``moveout`` is √(1 + 2δ), and ``excess`` is 2 (ε − δ) times ``courant``.
    """

    courant: Array
    centre: Array | None = None
    scale: Array | None = None
    loss: Array | None = None
    relaxation: float = 0.0
    side_centre: Array | None = None
    moveout: Array | None = None
    excess: Array | None = None


class Change(NamedTuple):
    """A small change of :class:`Cells`, or a gradient with respect to them.

    ``courant`` and ``scale`` refer to the logarithms of those coefficients.
    """

    courant: Array
    centre: Array
    scale: Array
    side_centre: Array | float = 0.0
    moveout: Array | float = 0.0
    excess: Array | float = 0.0


class Gradient(NamedTuple):
    """The gradient of a :class:`Term`, on the grid of the velocity model of an :class:`Earth`.

    Attributes
    ----------
    velocity
        The gradient with respect to velocity in m/s, ``(nx, nz)``. If density follows a law, it changes with the
        velocity.
    density
        The gradient with respect to density in kg/m³ at fixed velocity, ``(nx, nz)``, or zero.
    epsilon, delta
        The gradients with respect to Thomsen's parameters at fixed vertical velocity, ``(nx, nz)``, or zero, as for an
        isotropic model.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> rom.Gradient(np.ones((3, 2))).density
    0.0
    """

    velocity: Array
    density: Array | float = 0.0
    epsilon: Array | float = 0.0
    delta: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Averages:
    """A model averaged over the cells of a plan. 1/(ρv²) and ρ are averaged, which is right for thin layers."""

    plan: Plan
    model: VelocityModel

    @cached_property
    def cells(self) -> Cells:
        """The solver's coefficients in each cell."""
        plan = self.plan
        courant = (plan.clock.step / plan.spacing) ** 2 / (self._compliance * self._density)
        if not plan.is_full:
            return Cells(courant.astype(plan.dtype))
        loss, inertia, relaxation = self._memory()
        side, down = (-self._neighbours(self._scale, axis) / self._scale for axis in _WAYS)
        side -= (plan.across * plan.spacing) ** 2
        arrays = {"courant": courant * inertia, "centre": side + down, "scale": self._scale, "loss": loss}
        if plan.is_anisotropic:
            epsilon, delta = self._thomsen
            arrays |= {"centre": down, "side_centre": side, "moveout": np.sqrt(1 + 2 * delta)}
            arrays |= {"excess": 2 * np.maximum(epsilon - delta, 0) * arrays["courant"]}
        typed: dict[str, Any] = {name: np.ascontiguousarray(array, plan.dtype) for name, array in arrays.items()}
        return Cells(relaxation=relaxation, **typed)

    def forward(self, velocity: Array, epsilon: Array | float = 0.0, delta: Array | float = 0.0) -> Change:
        """The change of the cells for changes on the model's grid. Density follows velocity by its law."""
        fine = self._slope * velocity
        compliance = -self._fine_compliance * (2 * velocity / self.model.velocity + fine / self._fine_density)
        density = self._averaged(fine) / self._density
        scale, courant = -density / 2, -self._averaged(compliance) / self._compliance - density
        side, down = (
            (self._neighbours(self._scale, axis) * scale - self._neighbours(self._scale * scale, axis)) / self._scale
            for axis in _WAYS
        )
        if not self.plan.is_anisotropic:
            return Change(courant, side + down, scale)
        cells: Any = self.cells
        epsilon, delta = (self._averaged(one + 0 * velocity) for one in (epsilon, delta))
        excess = cells.excess * courant + 2 * cells.courant * (epsilon - delta)
        return Change(courant, down, scale, side, delta / cells.moveout, excess)

    def adjoint(self, gradient: Change) -> Gradient:
        """The transpose of :meth:`forward`, together with the gradient with respect to density at fixed velocity."""
        courant, side, thomsen = gradient.courant, np.asarray(gradient.centre), []
        if self.plan.is_anisotropic:
            cells: Any = self.cells
            side = np.asarray(gradient.side_centre)
            courant, epsilon = courant + cells.excess * gradient.excess, 2 * cells.courant * gradient.excess
            thomsen = [self._spread(epsilon), self._spread(gradient.moveout / cells.moveout - epsilon)]
        compliance = self._fine_compliance * self._spread(courant / self._compliance)
        by_velocity, by_density = 2 * compliance / self.model.velocity, np.zeros(compliance.shape)
        if self.plan.physics.density != "constant":
            scale = gradient.scale
            for axis, centre in zip(_WAYS, (side, gradient.centre), strict=True):
                scale = scale + self._neighbours(self._scale, axis) * centre / self._scale
                scale -= self._scale * self._neighbours_transposed(centre / self._scale, axis)
            by_density = compliance / self._fine_density - self._spread((courant + scale / 2) / self._density)
        return Gradient(by_velocity + self._slope * by_density, by_density / WATER_DENSITY, *thomsen)

    @cached_property
    def _thomsen(self) -> tuple[Array, Array]:
        model = self.model
        epsilon, delta = model.thomsen.values()
        if (delta - epsilon).max() > _ROUNDING:
            at = np.unravel_index(np.argmax(delta - epsilon), delta.shape)
            raise InputError(
                f"delta ({delta[at]:.3g}) exceeds epsilon ({epsilon[at]:.3g}) at "
                f"{model.line.name(model.x[at[0]], '.7g')} along the line and a depth of {model.z[at[1]]:.4g} m, "
                "so acoustic VTI waves would grow without bound; keep delta at or below epsilon"
            )
        return self._averaged(epsilon), self._averaged(delta)

    @cached_property
    def _resampling(self) -> tuple[Array, Array]:
        return self.plan.resampling(self.model)

    def _averaged(self, values: Array) -> Array:
        along, down = self._resampling
        return down @ (along @ values).T

    def _spread(self, values: Array) -> Array:
        along, down = self._resampling
        return along.T @ (down.T @ values).T

    @cached_property
    def _fine_density(self) -> Array:
        return self.plan.physics.density_of(self.model) / WATER_DENSITY

    @cached_property
    def _compliance(self) -> Array:
        return self._averaged(self._fine_compliance)

    @cached_property
    def _fine_compliance(self) -> Array:
        return 1 / (self._fine_density * self.model.velocity**2)

    @cached_property
    def _density(self) -> Array:
        return self._averaged(self._fine_density)

    @cached_property
    def _scale(self) -> Array:
        return 1 / np.sqrt(self._density * self.plan.heights[:, None])

    @cached_property
    def _slope(self) -> Array:
        physics = self.plan.physics
        if (exponent := exponent_of(physics.density)) is None:
            return physics.density_slope(self.model) / WATER_DENSITY
        of_rock = self._fine_density - (1 - physics.rock_share(self.model))
        return exponent * of_rock / self.model.velocity

    def _memory(self) -> tuple[Array, Array, float]:
        plan, q = self.plan, self.plan.physics.q
        if q is None:
            return np.zeros(self._density.shape), np.ones(1), 0.0
        # The memory multiplies the inertia by 1 + loss·response, whose real part over its imaginary part is Q.
        angle = 2 * np.arcsin(np.pi * plan.frequency * plan.clock.step)
        relaxation = 1 - np.exp(-angle)
        response = 1 / (np.exp(1j * angle) - 1 + relaxation)
        inverse_q = self._averaged(plan.physics.rock_share(self.model)) / q
        loss = inverse_q / (-response.imag - response.real * inverse_q)
        return loss, np.sqrt(1 + loss * response).real ** 2, float(relaxation)

    def _neighbours(self, values: Array, axis: int) -> Array:
        """Apply the stencil along one axis, without its middle weight.

        Values are mirrored about a reflecting surface, and constant beyond the other edges.
        """
        return _stencil(values, self.plan, axis) * self._flatness(axis)

    def _neighbours_transposed(self, values: Array, axis: int) -> Array:
        return _stencil(values * self._flatness(axis), self.plan, axis, transposed=True)

    def _flatness(self, axis: int) -> Array | float:
        return 1.0 if axis else self.plan.heights[:, None] ** -2.0


def cells_of(plan: Plan, model: VelocityModel) -> Cells:
    """The solver's coefficients for a model."""
    return Averages(plan, model).cells


def _stencil(values: Array, plan: Plan, axis: int, *, transposed: bool = False) -> Array:
    matrix = _stencil_matrices(values.shape[axis], plan.space_order, mirrored=axis == 0 and plan.mirror != 0)[
        transposed
    ]
    return (matrix @ values.T).T if axis else matrix @ values


@lru_cache(maxsize=16)
def _stencil_matrices(size: int, space_order: int, *, mirrored: bool) -> tuple[csr_array, csr_array]:
    """The stencil without its middle along an axis of ``size`` nodes, and its transpose."""
    sides = stencil_weights(space_order)[1:]
    distances = np.arange(1, sides.size + 1)
    node, distance = np.meshgrid(np.arange(size), np.append(-distances, distances), indexing="ij")
    reached = np.clip(np.abs(node + distance) if mirrored else node + distance, 0, size - 1)
    matrix = csr_array((np.tile(sides, 2 * size), (node.ravel(), reached.ravel())), (size, size))
    return matrix, matrix.T.tocsr()
