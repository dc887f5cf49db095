"""From shot gathers and a background velocity to an image of the reflectors."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import Array, positive, step_of
from pylops_rom.conditioning.assessment import modelled_as_level
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.correlation import IMAGING_LEVEL, Correlation
from pylops_rom.conditioning.direct_wave import dominant_period, receiver_interval
from pylops_rom.conditioning.editing.misfires import without_misfires
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.errors import FileFormatError, InputError, RomWarning
from pylops_rom.imaging.backprojection import backprojection_image
from pylops_rom.imaging.reflections import find_source, reflections
from pylops_rom.imaging.rtm import rtm_image
from pylops_rom.imaging.scene import COLUMN_STRIDE, Scene, vertical_times
from pylops_rom.memory import require_memory
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.progress import counted
from pylops_rom.survey import Gathers, GatherSource, Image, VelocityModel
from pylops_rom.survey.gathers import extent_of, topography_of
from pylops_rom.survey.model import with_velocity

_LONGEST_SINGLE, _SUBARRAY = 100, 80  # In sensors.
_LARGE_SHIFT = 1.0


def image_line(
    gathers: GatherSource,
    model: VelocityModel,
    options: Options,
    *,
    method: str,
    highest: float | None,
    smoothing: float | None,
    memory: float,
    executor: Executor | None,
    progress: Progress | None,
) -> Image:
    """Do the work of :func:`image`, one sub-array at a time. The arguments have been checked already."""
    aperture, amplitude = options.aperture, options.amplitude
    scene = _scene(gathers, model, options, highest, memory)
    if smoothing is None:
        smoothing = 0.2 * scene.source.velocity * dominant_period(scene.source.wavelet)
    if smoothing != 0:
        scene = replace(scene, background=_smoothed(scene.background, positive("smoothing", smoothing)))
    if aperture is None:
        length = float(np.ptp(extent_of(gathers)))
        aperture = length if length <= _LONGEST_SINGLE * scene.step else _SUBARRAY * scene.step
    spans = subarray_spans(gathers, replace(options, aperture=aperture))

    total, weights = np.zeros((scene.x.size, scene.z.size)), np.zeros(scene.x.size)
    wavelength = scene.source.velocity * dominant_period(scene.source.wavelet)
    doubts = [*scene.source.warnings, *map(str, modelled_as_level(topography_of(gathers), wavelength))]
    failures, shift = [], 0.0
    # A sub-array costs as much as it has shots, and some have none.
    costs = (np.diff(np.searchsorted(gathers.source_x, spans))[:, 0] + 0.01).tolist()
    for index, (first, last) in enumerate(counted(spans, "sub-arrays", costs=costs)):
        near = np.abs(scene.x - (first + last) / 2) < (last - first) / 2 + 0.99 * COLUMN_STRIDE * scene.spacing
        try:
            part, needed = _one_array(
                gathers.window(first, last), replace(scene, x=scene.x[near]), method, amplitude, executor, progress
            )
        except InputError as error:
            if len(spans) == 1 or isinstance(error, FileFormatError):
                raise
            failures.append(f"from {gathers.line.name_range(first, last, '.7g')}, {error}")
        else:
            inside = np.minimum(scene.x[near] - first, last - scene.x[near]) / (last - first)
            weight = ramp((inside - 0.1) / 0.4) + 1e-6
            total[near] += weight[:, None] * part
            weights[near] += weight
            shift = max(shift, needed)
        if progress is not None and len(spans) > 1:
            progress("sub-arrays", index + 1, len(spans))
    if len(failures) > len(spans) / 2:
        raise InputError(failures[0])
    for doubt in (*doubts, *_doubts(failures, len(spans), shift)):
        warnings.warn(doubt, RomWarning, stacklevel=3)
    return Image(total / np.where(weights > 0, weights, 1)[:, None], scene.x, scene.z, gathers.line, method=method)


def _smoothed(model: VelocityModel, width: float) -> VelocityModel:
    """The model with its slowness smoothed, which keeps traveltimes. The top is left alone, for the direct wave."""
    if np.ptp(model.velocity) == 0:
        return model
    widths = [width / step_of(axis) if axis.size > 1 else 0 for axis in (model.x, model.z)]
    smooth = 1 / gaussian_filter(1 / model.velocity, widths, mode="nearest")
    velocity = model.velocity + (smooth - model.velocity) * ramp(model.z / (2 * width))
    return with_velocity(model, velocity)


def _doubts(failures: list[str], count: int, shift: float) -> Iterator[str]:
    if failures:
        yield f"{len(failures)} of {count} sub-arrays were left out; {failures[0]}"
    if shift > _LARGE_SHIFT:
        yield (
            f"the data needed a stabilising shift of {shift:.2g} times the strength of the source, so multiples stay "
            "in the image; the cause may be noise, a wrong wavelet or background, or waves that are not acoustic"
        )


def _one_array(
    gathers: Gathers,
    scene: Scene,
    method: str,
    amplitude: float | None,
    executor: Executor | None,
    progress: Progress | None,
) -> tuple[Array, float]:
    running: dict[str, Any] = {"executor": executor, "progress": progress}
    if not gathers.live.any():
        raise InputError("every trace is dead or empty, so there is nothing to image")
    require_memory(32.0 * gathers.data.size, "imaging the gathers", "give a shorter aperture")
    # Later samples come from below the image, even along the slowest straight path.
    slowest = scene.background.sample(scene.x, scene.z).min(axis=0)
    latest = 2 * vertical_times(slowest, scene.z)[-1] * np.hypot(1, np.ptp(scene.x) / scene.z[-1])
    count = int(np.searchsorted(gathers.time, scene.source.wavelet.centre + latest + 6 * scene.pulse.reach))
    if scene.source.calibrated and amplitude is None:
        gathers, left_out = without_misfires(gathers, scene.source.calibration)
        for note in left_out:
            warnings.warn(str(note), RomWarning, stacklevel=4)
    gathers = Gathers.on(gathers, gathers.data[..., :count], gathers.time[:count])
    gathers = gathers.select(np.flatnonzero(gathers.live.any(axis=1)), np.flatnonzero(gathers.live.any(axis=0)))
    residual = reflections(gathers, scene.source, scene.background, amplitude, **running)
    if not residual.live.any():
        raise InputError(
            "the record ends before the direct wave has passed; check the units and the background velocity"
        )
    if method == "rtm":
        return rtm_image(residual, scene, **running), 0.0
    return backprojection_image(residual, scene, **running)


def _scene(source: GatherSource, model: VelocityModel, options: Options, highest: float | None, memory: float) -> Scene:
    """Measure the source at the middle of the line, and choose the band and the grid for the whole line."""
    sample = _middle(source)
    velocity = float(np.median(model.sample(sample.receiver_x, np.median(sample.receiver_z))))
    interval, found = receiver_interval(sample), find_source(sample, options, velocity)
    wavelet = found.wavelet
    if highest is None:
        highest = min(wavelet.band(IMAGING_LEVEL)[1], max(1.25 * velocity / interval, 1.5 * wavelet.peak_frequency))
    elif highest <= wavelet.band(0.1)[0]:
        raise InputError(
            f"the wavelet's band starts at {wavelet.band(0.1)[0]:.4g} Hz, above the highest frequency of "
            f"{highest:g} Hz; raise the highest frequency, or check the wavelet"
        )
    pulse = Correlation(wavelet, min(highest, 0.45 / sample.interval))
    duration = sample.time[-1] - wavelet.centre
    if duration < 2 * pulse.reach:
        raise InputError(
            f"the record ends {duration:.4g} s after the source fires at {wavelet.centre:.4g} s, but imaging needs at "
            f"least {2 * pulse.reach:.4g} s; check that the wavelet's times are in seconds, on the data's time axis"
        )
    # An image holds twice the wavenumbers of its waves.
    spacing = pulse.tau * min(0.5 * np.quantile(model.velocity, 0.1), 0.7 * model.velocity.min())
    (first, last), step = extent_of(source), COLUMN_STRIDE * spacing
    deepest = min(model.velocity.max() * duration / 2, options.depth or (model.z[-1] if model.z[-1] > 0 else np.inf))
    require_memory(
        24 * (last - first) / step * deepest / spacing,
        f"an image {last - first:.4g} m long and {deepest:.4g} m deep in {spacing:.3g} m cells",
        "check the units of the positions and of the background",
    )
    x = first + step * np.arange(np.ceil((last - first) / step - 1e-6) + 1)
    z = spacing * np.arange(max(np.ceil(deepest / spacing - 1e-6), 3) + 1)
    z = z[: np.searchsorted(vertical_times(model.sample(x, z).mean(axis=0), z), (duration - pulse.reach) / 2) + 1]
    sensor_step = interval * max(1, np.floor(1.5 * velocity * pulse.tau / interval))
    return Scene(model, found, pulse, sensor_step, x, z, memory)


def _middle(source: GatherSource) -> Gathers:
    """A part of the line that has live traces, as near to the middle as possible."""
    positions = source.source_x
    for middle in positions[np.argsort(np.abs(np.arange(positions.size) - positions.size // 2))][::16]:
        reach = max(
            np.sort(np.abs(axis - middle))[:count][-1] for axis, count in ((source.receiver_x, 80), (positions, 16))
        )
        if (sample := source.window(middle - 1.001 * reach, middle + 1.001 * reach)).live.any():
            return sample
    raise InputError("every trace is dead or empty, so there is nothing to image")
