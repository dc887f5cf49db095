"""Public functions that run several subpackages in turn."""

import os
from dataclasses import replace
from typing import Any, Literal

from pylops_rom.arrays import positive
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.findings import found, named_by, warn_of
from pylops_rom.imaging.line import image_line
from pylops_rom.imaging.marine import image_at_sea
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks
from pylops_rom.inversion.invert import invert
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import Limits, check_survey
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.survey import GatherSource, Image, SeaFloor, Surface, Wavelet
from pylops_rom.survey.gathers import extent_of, require_gathers, sea_floor_of, topography_of
from pylops_rom.survey.model import on_line
from pylops_rom.survey.physics import Density


def image(
    gathers: GatherSource,
    *,
    background: ModelLike | None = None,
    method: Literal["backprojection", "rtm"] | None = None,
    wavelet: Wavelet | str | None = None,
    surface: Surface | None = None,
    surface_velocity: float | None = None,
    amplitude: float | None = None,
    highest_frequency: float | None = None,
    depth: float | None = None,
    aperture: float | None = None,
    smoothing: float | None = None,
    memory: float = 1e9,
    marine: bool | None = None,
    sea_floor: SeaFloor | float | str | os.PathLike[str] | None = None,
    density: Density | None = None,
    q: float | None = None,
    point_source: bool | None = None,
    band: tuple[float, float] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Image:
    """Make a depth image of the reflectors from shot gathers and a background velocity model.

    The image shows the reflectors that the background lacks. The data need no low frequencies.

    Parameters
    ----------
    gathers
        From :func:`read_gathers` or :func:`open_gathers`, or :class:`Gathers` made from arrays.
    background
        The migration velocity, which must give the right traveltimes: a model, a file, a velocity in m/s or a gradient
        ``"TOP:BOTTOM"``. By default :func:`invert` finds it.
    method
        ``"backprojection"`` maps the change of the reduced propagator into the medium, which removes
        multiples. ``"rtm"`` is reverse-time migration of the same residual, which images multiples as reflectors
        but is better at steep dips. The default is backprojection, except on a marine line. There the default is
        migration with the weights and the physics of :func:`invert`, which predicts and removes the water multiples.
    wavelet, surface, surface_velocity
        The source, the top boundary and the velocity at the sensors in m/s, as for :func:`invert`. By default they are
        read from the direct wave.
    amplitude
        The factor that scales traces simulated with ``wavelet`` to the recorded traces. Give it if the direct wave is
        clipped or muted.
    highest_frequency
        The highest frequency that is imaged, in Hz. By default it is the wavelet's highest frequency, or less if the
        receivers are too far apart for that.
    depth
        The depth of the image in metres. By default the image goes as deep as both the record and the background reach.
    aperture
        The length of a sub-array in metres. A longer line is imaged in overlapping parts. By default a line of
        more than about 100 sensors is cut into parts of 80.
    smoothing
        The width in metres of a Gaussian that smooths the background, since any reflector in the background would be
        missing from the image. The default is a fifth of the wavelength at the sensors. Zero turns smoothing off.
    memory
        The bytes of snapshots that backprojection holds at a time. With less memory it needs more simulations.
    marine, sea_floor, density, q, point_source, band
        As for :func:`invert`. Backprojection cannot use these options.
    executor, progress
        As for :func:`invert`. The progress labels of the imaging are ``"shots"`` and ``"sub-arrays"``.

    Returns
    -------
    Image
        The image, ``(nx, nz)``, on axes in metres. It is positive in a thin fast layer and negative in a slow one. Its
        scale is arbitrary.

    Warns
    -----
    RomWarning
        For each reason to doubt the image. For example, if the scale of the data is unknown, multiples stay in it.

    References
    ----------
    Druskin, V., Mamonov, A. V. and Zaslavsky, M. (2017). A nonlinear method for imaging with acoustic waves via reduced
    order model backprojection. arXiv:1704.06974.

    Baysal, E., Kosloff, D. D. and Sherwood, J. W. C. (1983). Reverse time migration. Geophysics, 48, 1514–1524.

    Examples
    --------
    A thin fast layer at 200 m, which a constant background lacks:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 1700.0, 1500.0]], x=[0.0], z=[0.0, 185.0, 200.0, 215.0])
    >>> wavelet = rom.ricker_wavelet(10, centre=0.15)
    >>> gathers = rom.simulate(model, rom.Geometry(40.0 * np.arange(6)), wavelet, np.arange(0, 0.8, 0.008))
    >>> result = rom.image(gathers, background=1500.0, wavelet=wavelet, depth=300.0)
    >>> bool(abs(result.z[result.image[result.x.size // 2].argmax()] - 200) < 15)
    True
    """
    require_gathers(gathers)
    if method not in (None, "backprojection", "rtm"):
        raise InputError(f"method must be 'backprojection' or 'rtm', not {method!r}")
    known: dict[str, Any] = {"surface": surface, "surface_velocity": surface_velocity, "amplitude": amplitude}
    known |= {"sea_floor": as_sea_floor(sea_floor, gathers), "density": density, "q": q, "point_source": point_source}
    known |= {"marine": marine, "band": band}
    options = Options(wavelet=as_wavelet(wavelet), depth=depth, aperture=aperture, **known)
    highest = None if highest_frequency is None else positive("highest_frequency", highest_frequency)
    memory = positive("memory", memory)
    if smoothing:
        positive("smoothing", smoothing)
    check_survey(gathers, **vars(options), highest_frequency=highest, smoothing=smoothing)
    if method == "backprojection" and (marine or options.of_the_sea):
        raise InputError("backprojection has no marine physics; leave out either the method or the marine options")
    if background is None:
        background = invert(
            gathers, wavelet=options.wavelet, grid="native", executor=executor, progress=progress, **known
        )
    model = on_line(as_model(background, gathers, depth), gathers.line, extent_of(gathers), "background")
    Limits.of(gathers).check(background=model)
    ground, model = topography_of(gathers) or model.topography, model.flattened()
    if method != "backprojection":
        with single_threaded_blas():
            at_sea = image_at_sea(gathers, replace(options, initial=model), highest, smoothing, executor, progress)
        if at_sea is not None:
            warn_of(named_by(gathers.line, at_sea.findings))
            return at_sea.image
    elif marine is None and sea_floor_of(gathers) is not None:
        warn_of([found("backprojection_at_sea")])
    if reason := LineBreaks.of_first_shots(gathers).ground_roll:
        warn_of([found("image_of_ground_roll", reason=reason)])
    running: dict[str, Any] = {"executor": executor, "progress": progress}
    return image_line(
        gathers,
        model,
        options,
        method=method or "backprojection",
        highest=highest,
        smoothing=smoothing,
        memory=memory,
        **running,
    ).draped(ground)
