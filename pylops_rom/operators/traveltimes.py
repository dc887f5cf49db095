"""First-arrival times as a nonlinear map of velocity."""

from functools import partial

from pylops import LinearOperator

from pylops_rom.arrays import Array
from pylops_rom.modelling.traveltimes import Traveltimes
from pylops_rom.operators.maps import NonlinearMap, times_flat
from pylops_rom.survey import Picks, VelocityModel


class VelocityToTraveltimes(NonlinearMap):
    r"""The nonlinear map from velocity in m/s, ``(nx, nz)``, to first-arrival times in seconds.

    Parameters
    ----------
    model
        Defines the grid of the unknowns and the ground surface. If the model has ε and δ, they are held fixed, and the
        unknown is the vertical velocity.
    pairs
        The pairs of a source and a receiver. Their picked times are not used. The map gives one time for each pair, in
        the shape ``(len(pairs),)``.
    spacing
        The distance between the columns of the ray mesh in metres, as for :func:`first_arrivals`.

    Notes
    -----
    Each time is the minimum of :math:`\int \mathrm{d}s / v` over all paths through a mesh below the ground. By Fermat's
    principle, the Jacobian needs only the change of velocity along the fastest path:

    .. math:: \delta t = -\int_\text{ray} \frac{\delta v}{v^2}\,\mathrm{d}s .

    In VTI rock, each :math:`\mathrm{d}s` is scaled by the ratio of the vertical velocity to the group velocity along
    it.
    The Jacobian is a sparse matrix, so it and its adjoint cost no further ray tracing.

    References
    ----------
    Moser, T. J. (1991). Shortest path calculation of seismic rays. Geophysics, 56, 59–67.

    Examples
    --------
    A wave at 500 m/s takes 0.2 s to travel 100 m. To first order, a 10 % higher velocity shortens that time by 10 %.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel(np.full((2, 2), 500.0), x=[0.0, 100.0], z=[0.0, 30.0])
    >>> times = rom.VelocityToTraveltimes(model, rom.Picks([0.0], [100.0], [0.0]))
    >>> times(model.velocity).round(3), (times.jacobian(model.velocity) @ np.full((2, 2), 50.0)).round(3)
    (array([0.2]), array([-0.02]))
    """

    def __init__(self, model: VelocityModel, pairs: Picks, *, spacing: float | None = None) -> None:
        self._traveltimes = Traveltimes(model, pairs, spacing)
        super().__init__(model.velocity.shape, (len(pairs),))

    def _apply(self, x: Array) -> Array:
        return self._traveltimes(x)

    def _jacobian(self, x: Array) -> LinearOperator:
        matrix = self._traveltimes.derivative(x)
        return self._pair(x, partial(times_flat, matrix), partial(times_flat, matrix.T))
