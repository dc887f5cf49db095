"""First-arrival times as a nonlinear map of velocity."""

from functools import partial

from pylops import LinearOperator

from pylops_rom.arrays import Array
from pylops_rom.modelling.traveltimes import Traveltimes
from pylops_rom.operators.maps import NonlinearMap, times_flat
from pylops_rom.survey import Picks, VelocityModel


class VelocityToTraveltimes(NonlinearMap):
    r"""From velocity in m/s, ``(nx, nz)``, to the first arrival in seconds of each pair of a source and a receiver.

    Parameters
    ----------
    model
        Its grid and its ground are those of the unknowns. Any ε and δ that it has are held fixed, and the unknown is
        then the vertical velocity.
    pairs
        The sources and receivers. Their times are not used, and the value has the shape ``(len(pairs),)``.
    spacing
        Between the columns of the mesh in metres, as for :func:`first_arrivals`.

    Notes
    -----
    A time is the least :math:`\int \mathrm{d}s / v` over the paths through a mesh under the ground. By Fermat's
    principle the Jacobian holds only the change along that path,

    .. math:: \delta t = -\int_\text{ray} \frac{\delta v}{v^2}\,\mathrm{d}s .

    In VTI rock each :math:`\mathrm{d}s` is scaled by the vertical velocity over the group velocity along it.
    The Jacobian is a sparse matrix, so it and its adjoint cost no further ray tracing.

    References
    ----------
    Moser, T. J. (1991). Shortest path calculation of seismic rays. Geophysics, 56, 59–67.

    Examples
    --------
    100 m at 500 m/s take 0.2 s. To first order, a tenth more velocity takes a tenth off.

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
