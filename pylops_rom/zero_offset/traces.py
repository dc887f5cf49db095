"""Direct inversion of single traces for velocity against depth."""

import warnings
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite, positive
from pylops_rom.errors import IndefiniteDataError, InputError, RomWarning
from pylops_rom.memory import require_memory
from pylops_rom.modelling.layered import Profile
from pylops_rom.rom.blocks import non_negative
from pylops_rom.rom.shift import FLOOR, SAFETY, least_shift
from pylops_rom.rom.stripping import strip_traces
from pylops_rom.survey.physics import Density, check_density
from pylops_rom.zero_offset.impedance import impedance_of, velocity_of
from pylops_rom.zero_offset.nodes import (
    NodeMethod,
    check_method,
    node_traveltimes,
    profile_nodes,
    pulse_area,
    reference_coefficients,
)
from pylops_rom.zero_offset.resolution import pulse_filter, surface_value


@dataclass(frozen=True, eq=False)
class VelocityProfile:
    """The velocity that :func:`invert_1d` finds, with the traveltime and the depth of each value.

    There is one value at each node. Primary and dual nodes alternate, and the first is primary.

    Attributes
    ----------
    velocity
        The velocity in m/s, in the shape of the traces.
    traveltime
        The one-way time of each node in s, of shape ``(2n,)``. It is the same for all traces.
    depth
        The depth of each node in m, in the shape of the traces.
    shift
        The shift that was applied, as a fraction of each trace's first sample.
    impedance
        Density times velocity in kg/(m² s), in the shape of the traces. A constant density is taken to be that of
        water.

    Examples
    --------
    In a constant medium, depth is velocity times traveltime.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> trace = rom.layered_response([0], [2000], 20, tau=0.012, sigma=0.008)
    >>> profile = rom.invert_1d(trace, tau=0.012, sigma=0.008, surface_velocity=2000)
    >>> profile.velocity.shape, bool(np.allclose(profile.depth, 2000 * profile.traveltime))
    ((20,), True)
    """

    velocity: Array
    traveltime: Array
    depth: Array
    shift: float
    impedance: Array = field(default_factory=lambda: np.zeros(0))


def invert_1d(
    f: ArrayLike,
    *,
    tau: float,
    sigma: float,
    surface_velocity: ArrayLike | None = None,
    reference: tuple[ArrayLike, ArrayLike] | None = None,
    amplitude: ArrayLike | None = None,
    nodes: NodeMethod = "sensitivity",
    shift: float | Literal["auto"] = 0.0,
    smooth: bool = True,
    density: Density = "constant",
) -> VelocityProfile:
    """Invert traces, with their multiples, for the velocity below a rigid surface. No iteration is needed.

    Parameters
    ----------
    f
        The traces, of shape ``(2n,)`` or ``(..., 2n)``. Each is the response to a Gaussian pulse, folded about the
        pulse's centre and sampled at ``k * tau``, so it starts at the peak of the direct wave. Each may have its own
        scale and polarity.
    tau, sigma
        Time between samples and width of the pulse, in s. The best ``tau`` is 1.25 to 1.5 times ``sigma``.
    surface_velocity
        The velocity at the sensor in m/s, as one number or one for each trace. By default it is taken from
        ``reference``.
    reference
        A smooth reference medium, as a pair of its depths in m and its velocities in m/s; see :func:`layered_response`.
        By default the reference is constant.
    amplitude
        The signed scale of the traces relative to :func:`layered_response`, if you know it, as one number or one for
        each trace. By default each profile is scaled to match ``surface_velocity``. The medium must then be smooth over
        the first ``2 sigma`` of one-way time, or the velocity is wrong by the same factor at all depths.
    nodes
        Where the velocities are placed: ``"sensitivity"``, ``"centre_of_mass"`` or ``"optimal_grid"``; see
        :func:`node_traveltimes`.
    shift
        The fraction by which the first sample of the traces and of the reference is increased. A larger shift tolerates
        more noise, but costs resolution. ``"auto"`` applies :func:`choose_shift` to the worst trace, and uses that
        shift for all traces.
    smooth
        Whether to filter the result to the resolution of the pulse, which is a Gaussian of width ``sigma / 2`` in
        one-way time. Smooth trends pass unchanged. The unfiltered values are sharper than the pulse, and ring at
        interfaces.
    density
        The law that gives density in kg/m³ from velocity in m/s: ``"constant"``, ``"gardner"`` or a function. A trace
        measures impedance, and this law converts impedance to velocity and depth. Unless the density is constant, a
        surface velocity of 1400 to 1570 m/s is taken to be water, and nothing below it can be slower.

    Returns
    -------
    VelocityProfile
        Velocity in m/s and depth in m at the ``2n`` nodes of each trace, in the shape of ``f``.

    Raises
    ------
    IndefiniteDataError
        If no medium can produce one of the traces. The message gives the index of that trace.

    Warns
    -----
    RomWarning
        If ``tau`` exceeds ``2 sigma``, where the image aliases, or if the nodes are out of order.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> trace = rom.layered_response([0, 200, 200], [2000, 2000, 3000], 60, tau=0.012, sigma=0.008)
    >>> profile = rom.invert_1d(trace, tau=0.012, sigma=0.008, surface_velocity=2000)
    >>> np.interp([100, 500], profile.depth, profile.velocity).round(-1)
    array([2000., 3000.])
    """
    tau, sigma = positive("tau", tau), positive("sigma", sigma)
    check_method(nodes)
    check_density(density)
    traces, peaks, batch = _normalised(f)
    samples = traces.shape[1]
    medium = _reference_medium(reference)
    surface = _surface_velocity(surface_velocity, medium, batch)
    gain = None if amplitude is None else _gain(peaks, amplitude, batch)
    if isinstance(shift, str):
        if shift != "auto":
            raise InputError(f'shift must be a fraction of the first sample or "auto", not {shift!r}')
        shift = _automatic_shift(traces, batch)
    shift = non_negative("shift", shift)

    if medium is None:
        expected = np.sqrt(2 / np.pi) / sigma * np.exp(-0.5 * (np.arange(samples) * tau / sigma) ** 2)
        times = node_traveltimes(samples // 2, tau, sigma, method=nodes, shift=shift)
        background = np.zeros(samples)
    else:
        expected = medium.response(samples, tau, sigma)
        times = profile_nodes(medium, expected, tau, sigma, nodes, shift)
        expected = expected * medium.velocity(0.0)
        background = np.log(medium.velocity(times) / medium.velocity(0.0))

    traces[:, 0] += shift
    coefficients, definite = strip_traces(traces)
    if (failed := definite < samples).any():
        raise IndefiniteDataError(
            f"{_name(failed, batch)} is not positive definite from sample {definite[failed][0]} of {samples} "
            'on, so no medium can produce it; check time zero and the pulse, or pass shift="auto" if it is noisy'
        )
    _warn_of_aliasing(tau / sigma, times)
    contrast = np.log(coefficients / reference_coefficients(expected / expected[0], shift))
    contrast *= pulse_area(sigma / tau, shift) * (-1) ** np.arange(1, samples + 1)
    if gain is None:
        contrast -= surface_value(contrast, times, sigma / tau)
    else:
        # The velocity is proportional to the data, here against the reference's own first sample.
        contrast += np.log(gain * surface / expected[0])
    if smooth:
        contrast = contrast @ pulse_filter(tuple(times / tau), sigma / tau, shift).T
    contrast += background
    impedance = impedance_of(density, surface, surface) * np.exp(contrast)
    velocity = velocity_of(density, impedance, surface)
    above = np.concatenate([surface, velocity[:, :-1]], axis=1)
    depth = np.cumsum((above + velocity) * np.diff(times, prepend=0.0) / 2, axis=1)
    velocity, depth, impedance = (values.reshape(*batch, samples) for values in (velocity, depth, impedance))
    return VelocityProfile(velocity, times, depth, shift, impedance)


def _normalised(f: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
    """The traces as rows divided by their first samples, those samples as a column, and the traces' leading shape."""
    try:
        data = np.asarray(f)
    except ValueError:
        raise InputError("the traces must all have the same number of samples") from None
    if data.dtype.kind not in "fiu":
        raise InputError(f"the traces must hold real numbers, not {data.dtype}")
    if not data.ndim or not data.size:
        raise InputError(f"the traces must have shape (2n,) or (..., 2n), not {data.shape}")
    batch, samples = data.shape[:-1], data.shape[-1]
    if samples % 2:
        raise InputError(f"a trace needs an even number of samples, not {samples}; drop the last one")
    require_memory(7 * 8 * data.size, f"inverting {data.size // samples} traces", "pass fewer traces at a time")
    traces = data.reshape(-1, samples).astype(float)
    if (bad := np.asarray(~np.isfinite(traces).all(axis=1))).any():
        raise InputError(f"{_name(bad, batch)} holds NaN or infinite values; repair the trace or leave it out")
    if (bad := np.count_nonzero(traces, axis=1) == 0).any():
        raise InputError(f"{_name(bad, batch)} is dead: all its samples are zero; leave it out")
    # No echo can exceed the direct wave. Noise may, a little, and a shift can absorb that.
    if (bad := np.abs(traces[:, 0]) < 0.5 * np.abs(traces).max(axis=1)).any():
        raise IndefiniteDataError(
            f"{_name(bad, batch)} has its largest value at sample {np.abs(traces[bad][0]).argmax()}, but it must "
            "start at the peak of the direct wave; check time zero, and undo any gain or mute"
        )
    return traces / traces[:, :1], traces[:, :1].copy(), batch


def _name(bad: Array, batch: tuple[int, ...]) -> str:
    """Name the first bad trace by its index in the caller's array."""
    if not batch:
        return "the trace"
    index = tuple(int(i) for i in np.unravel_index(int(bad.argmax()), batch))
    others = f" (the first of {bad.sum()} such traces)" if bad.sum() > 1 else ""
    return f"trace {index[0] if len(index) == 1 else index}{others}"


def _reference_medium(reference: tuple[ArrayLike, ArrayLike] | None) -> Profile | None:
    if reference is None:
        return None
    try:
        depth, velocity = reference
    except (TypeError, ValueError):
        raise InputError(
            "reference must be a pair (depth, velocity); for a constant reference, give only surface_velocity"
        ) from None
    return Profile.from_depth(depth, velocity)


def _surface_velocity(given: ArrayLike | None, medium: Profile | None, batch: tuple[int, ...]) -> Array:
    """One velocity for each trace, as a column."""
    if given is None:
        if medium is None:
            raise InputError("a trace determines velocity only up to a factor; pass surface_velocity or a reference")
        given = medium.velocity(0.0)
    velocity = _for_each_trace("surface_velocity", given, batch)
    if (velocity <= 0).any():
        raise InputError(f"surface_velocity must be positive, not {velocity.min():g}")
    return velocity


def _gain(peaks: Array, amplitude: ArrayLike, batch: tuple[int, ...]) -> Array:
    """The first samples that a source of unit amplitude would have given."""
    scale = _for_each_trace("amplitude", amplitude, batch)
    if (bad := (np.sign(scale) != np.sign(peaks)).ravel()).any():
        raise InputError(
            f"{_name(bad, batch)} starts at {peaks[bad][0, 0]:.3g}, but its amplitude is given as "
            f"{scale[bad][0, 0]:.3g}; give amplitude the same sign as that first sample, or leave amplitude out"
        )
    return peaks / scale


def _for_each_trace(name: str, given: ArrayLike, batch: tuple[int, ...]) -> Array:
    values = finite(name, given)
    try:
        return np.broadcast_to(values, batch).reshape(-1, 1)
    except ValueError:
        raise InputError(f"{name} must be one number or have the shape {batch}, not {values.shape}") from None


def _automatic_shift(traces: Array, batch: tuple[int, ...]) -> float:
    """A shift that makes every trace definite. After each increase, only the traces that failed are tested again."""
    least, suspects = 0.0, np.arange(len(traces))
    while suspects.size:
        shifted = traces[suspects]
        shifted[:, 0] += least
        definite = strip_traces(shifted)[1]
        worst = suspects[definite.argmin()]
        if definite.min() < traces.shape[1]:
            least = max(least, least_shift(traces[worst]))
        if least > 1:
            raise IndefiniteDataError(
                f"{_name(np.arange(len(traces)) == worst, batch)} needs a shift of {least:.3g} times its "
                "first sample, which would hide the signal; check the pulse, or leave the trace out"
            )
        suspects = suspects[(definite < traces.shape[1]) & (suspects != worst)]
    return FLOOR + SAFETY * least


def _warn_of_aliasing(ratio: float, times: Array) -> None:
    if ratio > 2 * (1 + 1e-9):
        message = (
            f"tau is {ratio:.3g} sigma, and the image is aliased above 2 sigma; sample the traces more finely, "
            "or smooth them to a wider pulse first"
        )
    elif (np.diff(times) <= 0).any():
        message = "the nodes are not in order of traveltime; use a smoother reference or the default nodes"
    else:
        return
    warnings.warn(message, RomWarning, stacklevel=3)
