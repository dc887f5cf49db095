"""From a zero-offset section to a velocity model, trace by trace."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite, positive
from pylops_rom.errors import IndefiniteDataError, InputError, RomWarning
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.limits import VELOCITY, Limits, spelled
from pylops_rom.memory import require_memory
from pylops_rom.modelling.layered import Profile
from pylops_rom.modelling.parallel import Progress
from pylops_rom.progress import counted
from pylops_rom.rom.stripping import strip_traces
from pylops_rom.survey import Section, Surface, VelocityModel, Wavelet
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import on_line
from pylops_rom.survey.physics import Density, check_density
from pylops_rom.zero_offset.impedance import impedance_of
from pylops_rom.zero_offset.spreading import spreading_warnings
from pylops_rom.zero_offset.trace_shaping import TraceShaper
from pylops_rom.zero_offset.traces import VelocityProfile, invert_1d

_CHUNK_BYTES = 2e8
_SHIFT = 1e-4
_PLAUSIBLE = 20.0  # No rock is this many times faster or slower than the surface velocity.


@dataclass(frozen=True, eq=False, kw_only=True)
class SectionInversion(VelocityModel):
    """The :class:`VelocityModel` that :func:`invert_section` returns, with its uncertainty and its warnings.

    Attributes
    ----------
    velocity, x, z
        The velocity in m/s, ``(nx, nz)``, and its axes in metres. ``x`` holds the distinct positions of the traces in
        ascending order, and ``z`` is evenly spaced.
    line
        Where the line lies on the map.
    datum, ground
        Both are None, because depth counts from a level surface.
    live
        For each trace, in the section's order, whether it was inverted. The model is interpolated at the other traces.
    uncertainty
        For each trace, the standard deviation of log velocity at the bottom; NaN if it was not inverted.
    wavelet, sigma
        The pulse as it appears on the traces, and the width in seconds of the Gaussian that it was shaped to.
    warnings
        Reasons to doubt the model. Each was also issued as a :class:`RomWarning`.

    Examples
    --------
    A dead trace is left out with a warning, and its column is filled from the live ones.

    >>> import warnings
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> time, wavelet = np.arange(200) * 0.002, rom.ricker_wavelet(25, centre=0.06)
    >>> trace = wavelet(time) + 0.4 * wavelet(time - 0.2)
    >>> section = rom.Section([trace, 0 * trace, trace], time, x=[0.0, 25.0, 50.0])
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", rom.RomWarning)
    ...     result = rom.invert_section(section, wavelet=wavelet, surface_velocity=2000)
    >>> result.live.tolist(), result.warnings
    ([True, False, True], ('1 of 3 traces are dead; the model is interpolated there',))
    """

    live: Array = field(repr=False)
    uncertainty: Array = field(repr=False)
    wavelet: Wavelet
    sigma: float
    warnings: tuple[str, ...]


def invert_section(
    section: Section,
    *,
    wavelet: Wavelet | str | None = None,
    surface_velocity: ArrayLike | None = None,
    reflectivity_scale: float | None = None,
    surface: Surface | None = None,
    background: ModelLike | None = None,
    sigma: float | None = None,
    spacing: float | None = None,
    depth: float | None = None,
    density: Density = "constant",
    progress: Progress | None = None,
) -> SectionInversion:
    """Invert a zero-offset section for velocity in depth, taking each trace with its multiples as a layered medium.

    Parameters
    ----------
    section
        The traces, ``(nx, nt)``, as from :func:`read_section`. They may be in any order. If several traces share a
        position, their models are averaged.
    wavelet
        The pulse as it would appear on a trace for a reflector at the surface, on the data's time axis. The paper's
        source, ``"gaussian:SIGMA"``, stands here for a Gaussian with a peak of 1. By default the wavelet is taken from
        the direct wave.
    surface_velocity
        The velocity at the surface in m/s, as one number or one for each trace. By default it is taken from
        ``background``.
    reflectivity_scale
        The amplitude scale of a section with no direct wave, such as a stack. An isolated reflector with the
        coefficient ``r`` appears as ``reflectivity_scale * r * wavelet``. By default the direct wave sets the scale and
        the polarity of each trace.
    surface
        The surface whose multiples the traces contain: ``"rigid"``, ``"free"``, or ``"absorbing"`` for no surface
        multiples. The default is rigid if there is a direct wave, and absorbing if ``reflectivity_scale`` is given.
    background
        A smooth model, which supplies the frequencies that the traces lack.
    sigma
        The width in seconds of the Gaussian pulse that the traces are shaped to. By default it is chosen to match the
        wavelet's maximum frequency.
    spacing, depth
        The step and the end of the depth axis in metres. By default the axis ends at the median of the depths that the
        traces reach. A column that ends sooner is continued with its last velocity.
    density
        The law that turns impedance into velocity, as for :func:`invert_1d`.
    progress
        A function that is called with ``"traces"``, the number of live traces done, and their total number.

    Returns
    -------
    SectionInversion
        Velocity in m/s, ``(nx, nz)``, with one column for each distinct position.

    Raises
    ------
    IndefiniteDataError
        If half or more of the live traces cannot be explained by a layered medium.

    Warns
    -----
    RomWarning
        If low frequencies are missing, if the traces seem not to be corrected for geometrical spreading, or if some
        traces are dead or cannot be explained.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    Two traces have reflection coefficients of 1/5 and 1/9, each with a surface multiple. Below a layer of 2000 m/s,
    these give 3000 and 2500 m/s.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> time, wavelet = np.arange(300) * 0.002, rom.ricker_wavelet(25, centre=0.06)
    >>> traces = [wavelet(time) + 2 * r * wavelet(time - 0.2) + 2 * r**2 * wavelet(time - 0.4) for r in (1 / 5, 1 / 9)]
    >>> model = rom.invert_section(rom.Section(traces, time, x=[0.0, 50.0]), wavelet=wavelet, surface_velocity=2000)
    >>> model.sample(model.x, [100.0, 400.0]).round(-2)
    array([[2000., 3000.],
           [2000., 2500.]])
    """
    if not isinstance(section, Section):
        raise InputError(f"section must be a Section, not a {type(section).__name__}; read one with read_section")
    check_density(density)
    spacing = None if spacing is None else positive("spacing", spacing)
    depth = None if depth is None else positive("depth", depth)
    limits = Limits.of_record(section.time)
    limits.check(depth=depth)
    limits.size.check(spelled("spacing", "depth-step"), spacing or ())
    if background is not None:
        background = on_line(
            as_model(background, section, depth), section.line, (section.x.min(), section.x.max()), "background"
        ).flattened()
    top = _surface_velocity(surface_velocity, background, section.x)
    VELOCITY.check(spelled("surface_velocity"), top[section.data.any(axis=1)])
    shaper = TraceShaper(
        section.data, section.time, wavelet, reflectivity_scale, surface, sigma, guided=background is not None
    )
    count, alive = section.x.size, np.flatnonzero(section.data.any(axis=1))
    require_memory(8.0 * count * shaper.samples, f"inverting {count} traces", "invert the section in parts")
    velocities, depths = np.zeros((2, count, shaper.samples), np.float32)
    uncertainty = np.full(count, np.nan)
    size = max(1, int(_CHUNK_BYTES / shaper.bytes_per_trace))
    for first in counted(range(0, alive.size, size), "groups of traces"):
        chunk = alive[first : first + size]
        guide = None if background is None else _reflectivity(background, section.x[chunk], shaper.lags, density)
        shaped, spread = shaper(section.data[chunk], guide)
        sound, profile = _invert(shaped, top[chunk], shaper, density)
        if profile is not None:
            plausible = np.abs(np.log(profile.velocity / top[chunk[sound], None])).max(axis=1) < np.log(_PLAUSIBLE)
            kept = chunk[sound][plausible]
            velocities[kept], depths[kept] = profile.velocity[plausible], profile.depth[plausible]
            uncertainty[kept] = spread[sound][plausible]
        if progress is not None:
            progress("traces", first + chunk.size, alive.size)

    live = np.isfinite(uncertainty)
    doubts = [*shaper.warnings, *_left_out(count, alive.size, int(live.sum()), reflectivity_scale)]
    doubts += spreading_warnings(section.data, section.time, shaper.wavelet, has_direct_wave=reflectivity_scale is None)
    if background is None:
        doubts += shaper.low_frequency_warnings(uncertainty[live])
    step, bottom = spacing or float(top.min()) * shaper.tau / 2, depth or float(np.median(depths[live, -1]))
    require_memory(32 * count * bottom / step, f"a model {bottom:.4g} m deep in {step:.3g} m steps", "check the units")
    x, z = np.unique(section.x), step * np.arange(max(int(bottom / step + 1e-9), 1) + 1)
    known, column, repeats = np.unique(section.x[live], return_inverse=True, return_counts=True)
    slowness = np.zeros((known.size, z.size))
    for trace, at in zip(np.flatnonzero(live), column, strict=True):
        slowness[at] += np.interp(z, depths[trace], 1 / velocities[trace]) / repeats[at]
    if repeats.max() > 1:
        doubts.append(
            f"{live.sum()} traces share only {known.size} positions, so the models of the traces at each position "
            "were averaged"
        )
    for doubt in doubts:
        warnings.warn(doubt, RomWarning, stacklevel=2)
    return SectionInversion(
        1 / (interpolation_matrix(known, x) @ slowness),
        x,
        z,
        section.line,
        live=live,
        uncertainty=uncertainty,
        wavelet=shaper.wavelet,
        sigma=shaper.sigma,
        warnings=tuple(doubts),
    )


def _surface_velocity(given: ArrayLike | None, background: VelocityModel | None, x: Array) -> Array:
    if given is None:
        if background is None:
            raise InputError(
                "a section determines velocity only up to a factor; give the surface velocity or a background model"
            )
        return background.sample(x, [0.0])[:, 0]
    velocity = finite("surface_velocity", given)
    if velocity.shape not in ((), x.shape):
        raise InputError(
            f"surface_velocity must be one number, or one for each of the {x.size} traces, "
            f"but it has shape {velocity.shape}"
        )
    positive("surface_velocity", velocity.min())
    return np.broadcast_to(velocity, x.shape)


def _reflectivity(background: VelocityModel, x: Array, lags: Array, density: Density) -> Array:
    """The background's reflection coefficients at two-way times ``lags``, under each position."""
    z = np.append(0, background.z[background.z > 0])
    between = np.maximum(np.append(lags, lags[-1] + lags[1]) - lags[1] / 2, 0) / 2
    velocity = np.array([Profile.from_depth(z, column).velocity(between) for column in background.sample(x, z)])
    return np.tanh(np.diff(np.log(impedance_of(density, velocity, velocity[:, :1]))) / 2)


def _invert(shaped: Array, top: Array, shaper: TraceShaper, density: Density) -> tuple[Array, VelocityProfile | None]:
    """A mask of the traces that a layered medium can explain, and the velocity profiles of those traces."""
    sound = np.isfinite(shaped).all(axis=1) & (shaped[:, 0] > 0.5 * np.abs(shaped).max(axis=1))
    if sound.any():
        trial = shaped[sound] / shaped[sound, :1]
        trial[:, 0] += _SHIFT
        sound[sound] = strip_traces(trial)[1] == shaper.samples
    if not sound.any():
        return sound, None
    velocity = top[sound]
    profile = invert_1d(
        shaped[sound],
        surface_velocity=velocity,
        amplitude=velocity,
        shift=_SHIFT,
        tau=shaper.tau,
        sigma=shaper.sigma,
        density=density,
    )
    return sound, profile


def _left_out(count: int, alive: int, inverted: int, scale: float | None) -> list[str]:
    cure = "check the wavelet, the kind of surface and " + (
        "that no gain was applied" if scale is None else f"that the reflectivity scale of {scale:g} is not too small"
    )
    if inverted <= alive / 2:
        raise IndefiniteDataError(
            f"{alive - inverted} of the {alive} live traces cannot be explained by a layered medium; {cure}"
        )
    doubts = []
    if alive < count:
        doubts.append(f"{count - alive} of {count} traces are dead; the model is interpolated there")
    if inverted < alive:
        doubts.append(
            f"{alive - inverted} of {count} traces cannot be explained by a layered medium, "
            f"so the model is interpolated there; {cure}"
        )
    return doubts
