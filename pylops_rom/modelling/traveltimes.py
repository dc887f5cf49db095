"""The first arrivals of a velocity model."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import InputError
from pylops_rom.modelling.cells import Gradient
from pylops_rom.modelling.rays import Mesh, Rays
from pylops_rom.survey import Picks, VelocityModel
from pylops_rom.survey.interpolation import bilinear_matrix
from pylops_rom.survey.model import on_line

_COLUMNS_AN_OFFSET = 200  # The most columns within the longest offset. The cost grows as the square of this.
_COLUMNS_A_STATION = 4
_FEWEST_COLUMNS = 40


def column_step(pairs: Picks, finest: float = 0.0) -> float:
    """The spacing in metres of a mesh's columns for a layout, if no detail below ``finest`` metres can be resolved."""
    longest = float(pairs.distance.max(initial=0))
    if not longest:
        raise InputError(
            "every receiver is at the same place as its source, but first breaks need a range of offsets; "
            "check the positions"
        )
    return min(max(longest / _COLUMNS_AN_OFFSET, pairs.spacing / _COLUMNS_A_STATION, finest), longest / _FEWEST_COLUMNS)


class Traveltimes:
    """First arrivals between the stations of ``pairs``, for any vertical velocity on the grid of ``model``.

    ε and δ are the model's, unless a call gives the ``thomsen`` of another model on that grid.
    """

    def __init__(self, model: VelocityModel, pairs: Picks, spacing: float | None = None) -> None:
        step = column_step(pairs) if spacing is None else positive("spacing", spacing)
        # If the model has no topography, its depths count from the ground of the picks.
        topography, ground = model.topography or pairs.topography, model.ground
        deepest = max(pairs.source_z.max(), pairs.receiver_z.max())
        depth = max(min(model.z[-1], pairs.distance.max() / 2 + deepest), deepest) + step
        mesh = Mesh.covering(pairs.extent, depth, step, topography)
        x = np.repeat(mesh.x, mesh.depth.size)
        z = np.tile(mesh.depth, mesh.x.size) + (0 if ground is None else np.interp(x, model.x, ground))
        self._model, self._mesh = model, mesh
        self._sampling, self._rays = bilinear_matrix((model.x, model.z), x[None], z[None]), Rays(mesh, pairs)

    def __call__(self, velocity: Array, thomsen: dict[str, Array] | None = None) -> Array:
        """The time of the first arrival in seconds, for each pair."""
        return self._rays.times(self._slowness(velocity), self._thomsen(thomsen))

    def derivative(self, velocity: Array) -> csr_array:
        """The derivative of the times with respect to the flattened velocity."""
        slowness = self._slowness(velocity)
        return self._rays.derivatives(slowness, self._thomsen())[1][0] @ diags_array(-(slowness**2)) @ self._sampling

    def with_adjoint(
        self, velocity: Array, thomsen: dict[str, Array] | None = None
    ) -> tuple[Array, Callable[[Array], Gradient]]:
        """The times, and the transpose of their derivative with respect to velocity and any ε and δ."""
        slowness = self._slowness(velocity)
        times, derivatives = self._rays.derivatives(slowness, self._thomsen(thomsen))

        def adjoint(weights: Array) -> Gradient:
            on_mesh = [weights @ derivative for derivative in derivatives]
            on_mesh[0] *= -(slowness**2)
            by_velocity, *by_thomsen = ((values @ self._sampling).reshape(velocity.shape) for values in on_mesh)
            return Gradient(by_velocity, 0.0, *by_thomsen)

        return times, adjoint

    def with_coverage(self, velocity: Array) -> tuple[Array, Array]:
        """The times, and the metres of ray in a square metre on the model's grid."""
        times, lengths = self._rays.trace(self._slowness(velocity), self._thomsen())
        return times, self._mesh.density_on(self._model, self._mesh.ray_lengths(lengths))

    def _thomsen(self, given: dict[str, Array] | None = None) -> list[Array]:
        fields = self._model.thomsen if given is None else given
        return [self._sampling @ fields[name].ravel() for name in ("epsilon", "delta") if fields]

    def _slowness(self, velocity: Array) -> Array:
        if not velocity.min() > 0:
            raise InputError(f"velocity must be positive, but its lowest value is {velocity.min():g} m/s")
        return 1 / (self._sampling @ velocity.ravel())


def first_arrivals(model: VelocityModel, pairs: Picks, *, spacing: float | None = None) -> Array:
    r"""The time of the first arrival from each source to its receiver, by shortest paths under the ground.

    Parameters
    ----------
    model
        The velocity in m/s. If the model has no ``ground``, its depths count from the topography of ``pairs``. If it
        has ``epsilon`` and ``delta``, rays travel at the group velocity of acoustic VTI.
    pairs
        The sources and receivers. Their times are not used.
    spacing
        The distance in metres between the columns of the mesh that the rays run through. By default it follows from the
        offsets and the station interval.

    Returns
    -------
    numpy.ndarray
        The times in seconds, ``(len(pairs),)``. They are usually about 0.2 % too long, and at most 1 %.

    References
    ----------
    Fomel, S. and Stovas, A. (2010). Generalized nonhyperbolic moveout approximation. Geophysics, 75, U9–U18.

    Moser, T. J. (1991). Shortest path calculation of seismic rays. Geophysics, 56, 59–67.

    Examples
    --------
    If the velocity is :math:`v` at the surface and has a gradient :math:`g`, the diving wave reaches the offset
    :math:`x` at the time :math:`(2 / g) \operatorname{asinh}(g x / 2v)`.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1000.0, 3000.0]], x=[0.0], z=[0.0, 100.0])
    >>> offset = np.array([50.0, 200.0])
    >>> times = rom.first_arrivals(model, rom.Picks([0.0, 0.0], offset, [0.0, 0.0]))
    >>> bool(np.allclose(times, 2 * np.arcsinh(20 * offset / 2000) / 20, rtol=0.01))
    True
    """
    model = on_line(model, pairs.line, pairs.extent, "model")
    return Traveltimes(model, pairs, spacing)(model.velocity)
