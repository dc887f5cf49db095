"""Velocity as a function of depth alone, and its exact response at the surface."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from pylops_rom.arrays import Array, finite, positive, whole_number
from pylops_rom.errors import InputError

#: The Gaussian pulse and its spectrum are below rounding this many widths from their centres.
PULSE_REACH = 9.0


@dataclass(frozen=True, eq=False)
class Profile:
    """A checked velocity profile in one-way traveltime, in which its logarithm is piecewise linear."""

    traveltime: Array
    log_velocity: Array

    @classmethod
    def from_depth(cls, depth: ArrayLike, velocity: ArrayLike) -> "Profile":
        """Make a profile from velocities that are linear in depth between samples. A repeated depth is a jump."""
        z, v = np.atleast_1d(finite("depth", depth)), np.atleast_1d(finite("velocity", velocity))
        if z.ndim != 1 or z.shape != v.shape or not z.size:
            raise InputError(
                f"depth and velocity must be vectors of one length, but have shapes {z.shape} and {v.shape}"
            )
        if (v <= 0).any():
            raise InputError(f"velocity must be positive, but is {v.min():g} at depth {z[v.argmin()]:g}")
        if (np.diff(z) < 0).any():
            at = int(np.argmax(np.diff(z) < 0))
            raise InputError(f"depth must not decrease, but {z[at]:g} is followed by {z[at + 1]:g}")
        if z[0] != 0:
            raise InputError(
                f"depth must start at the sensor, which is at 0, but starts at {z[0]:g}; subtract that from every depth"
            )
        logarithm = np.log(v)
        times = np.cumsum(np.diff(z) / (v[:-1] * exprel(np.diff(logarithm))))
        return cls(np.append(0.0, times), logarithm)

    def velocity(self, traveltime: ArrayLike) -> Array:
        """The velocity in m/s at one-way traveltimes in s."""
        return np.exp(np.interp(np.asarray(traveltime), self.traveltime, self.log_velocity))

    def cut(self, traveltime: float) -> "Profile":
        """The same profile, with its last sample at ``traveltime``."""
        kept = self.traveltime < traveltime
        return Profile(
            np.append(self.traveltime[kept], traveltime),
            np.append(self.log_velocity[kept], np.log(self.velocity(traveltime))),
        )

    def response(self, samples: int, tau: float, sigma: float) -> Array:
        """See :func:`layered_response`."""
        seen = self.cut(deepest_traveltime(samples, tau, sigma))
        # A complex frequency damps what would wrap around the period to 1e-14. Undoing the damping over
        # the first quarter of the period costs three digits.
        period = 4 * int(np.ceil(samples + PULSE_REACH * sigma / tau))
        damping, step = np.log(1e14) / (period * tau), 2 * np.pi / (period * tau)
        harmonics = np.arange(int(PULSE_REACH / sigma / step) + 1)
        s = damping + 1j * step * harmonics
        spectrum = s / seen._admittance(s) * np.exp(0.5 * (sigma * s) ** 2)
        spectrum[0] /= 2
        aliased = np.zeros(period, dtype=complex)
        np.add.at(aliased, harmonics % period, spectrum)
        damped = 2 * np.fft.ifft(aliased).real / tau
        k = np.arange(samples)
        growth = np.exp(damping * tau * k)
        return (damped[k] * growth + damped[-k] / growth) / self.velocity(0.0)

    def _admittance(self, s: Array) -> Array:
        """``-u' / u`` at the surface, carried up from the half-space through one layer after another."""
        admittance, square = s, s * s
        top = int(np.searchsorted(self.traveltime, 0.0, side="right")) - 1
        times, contrasts = np.diff(self.traveltime[top:]), np.diff(self.log_velocity[top:]) / 2
        for time, contrast in zip(times[::-1], contrasts[::-1], strict=True):
            if time or contrast:
                phase = np.sqrt(square * time**2 + contrast**2)
                ratio = np.tanh(phase) / phase
                admittance = (admittance + ratio * (square * time - admittance * contrast)) / (
                    1 + ratio * (contrast + admittance * time)
                )
        return admittance


def deepest_traveltime(samples: int, tau: float, sigma: float) -> float:
    """The one-way traveltime below which the medium has no effect on the record."""
    return (samples * tau + PULSE_REACH * sigma) / 2


def layered_response(depth: ArrayLike, velocity: ArrayLike, samples: int, *, tau: float, sigma: float) -> Array:
    r"""The exact data :math:`f_k` of a layered medium under a rigid surface, with every multiple.

    The layers are solved in closed form, so there is no grid and the result is exact to rounding.

    Parameters
    ----------
    depth, velocity
        Depths in metres, starting at 0, and the velocities there in m/s, as vectors of the same length. Velocity is
        linear between samples and constant below the last. To make a jump, give a depth twice.
    samples
        Number of samples, ``2n`` for a model of order ``n``.
    tau, sigma
        Time between samples and width of the Gaussian pulse ``q``, in s.

    Returns
    -------
    numpy.ndarray
        ``(samples,)``: the trace plus its time reverse, :math:`d(t) + d(-t)`, at the times :math:`t = k\tau`. In a
        constant medium of velocity :math:`v` it is :math:`2 q(t) / v`, in 1/m.

    References
    ----------
    Fuchs, K. and Müller, G. (1971). Computation of synthetic seismograms with the reflectivity method and comparison
    with observations. Geophysical Journal of the Royal Astronomical Society, 23, 417–433.

    Examples
    --------
    An interface with reflection coefficient 0.2 at a two-way time of 0.1 s, and its first multiple:

    >>> import pylops_rom as rom
    >>> trace = rom.layered_response([0, 100, 100], [2000, 2000, 3000], 30, tau=0.01, sigma=0.008)
    >>> (trace[[10, 20]] / trace[0]).round(9)
    array([0.2 , 0.04])
    """
    samples = whole_number("samples", samples, minimum=1)
    return Profile.from_depth(depth, velocity).response(samples, positive("tau", tau), positive("sigma", sigma))
