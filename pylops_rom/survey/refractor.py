"""A boundary between layers."""

from dataclasses import dataclass

from pylops_rom.arrays import Array


@dataclass(frozen=True, eq=False)
class Refractor:
    """A sharp boundary between two layers, along which head waves travel.

    Attributes
    ----------
    x
        Positions along the line in metres.
    depth, z
        The depth of the boundary in metres: ``depth`` is below the ground, and ``z`` is below the model's datum.
    uncertainty
        One standard deviation of the depth in metres. It assumes that the ground is layered and has no hidden layer.
    velocity_above, velocity_below
        The velocities on either side of the boundary, in m/s.
    is_seen
        True where rays run along the boundary. Elsewhere the boundary is extrapolated.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid(np.arange(0.0, 91.0, 15.0), np.arange(1.0, 90.0, 2.0)))
    >>> offset = np.abs(receiver - source)
    >>> time = np.minimum(offset / 500, offset / 2500 + 16 * np.sqrt(500.0**-2 - 2500.0**-2))  # It lies at 8 m.
    >>> (refractor,) = rom.tomography(rom.Picks(source, receiver, time), layers=2).refractors
    >>> round(float(np.median(refractor.depth)))
    8
    """

    x: Array
    depth: Array
    z: Array
    uncertainty: Array
    velocity_above: Array
    velocity_below: Array
    is_seen: Array
