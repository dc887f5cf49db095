"""The backprojection image of one array: ``V⁰(x) (P_n − P⁰_n) V⁰(x)ᵀ``."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import j0

from pylops_rom.arrays import Array
from pylops_rom.conditioning.array import Carrier, equivalent_depth, even_positions, fold_about
from pylops_rom.errors import IndefiniteDataError, InputError
from pylops_rom.imaging.jacobi import Jacobi
from pylops_rom.imaging.scene import COLUMN_STRIDE, Scene, vertical_times
from pylops_rom.memory import require_memory
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.closed_form import constant_medium_traces
from pylops_rom.modelling.fields import Probe, sweep_with_fields
from pylops_rom.modelling.sensors import sinc_matrix
from pylops_rom.modelling.simulate import plan_for, simulate
from pylops_rom.progress import counted, stage
from pylops_rom.rom.blocks import symmetrise
from pylops_rom.survey import Gathers, Geometry, Surface, VelocityModel

logger = logging.getLogger(__name__)

_LEAST_SHIFT = 3e-3  # As a fraction of the diagonal of the first block.
_SHIFT_LADDER = 2.0
_WEAK = 1e-2  # Data of unknown scale are made this weak, so that the image is linear in them.
_STRIP_ROWS = 16


def backproject(snapshots: Array, change: Array) -> Array:
    """The diagonal of ``V ΔP Vᵀ``, for orthogonalised ``snapshots`` ``(mn, points)`` and ``change`` ``(mn, mn)``."""
    return np.einsum("ip,ip->p", snapshots, change @ snapshots)


def backproject_adjoint(snapshots: Array, image: Array) -> Array:
    """The transpose of :func:`backproject`, from ``(points,)`` to ``(mn, mn)``."""
    return (snapshots * image) @ snapshots.T


def backprojection_image(residual: Gathers, scene: Scene, **running: Any) -> tuple[Array, float]:
    """The image ``(nx, nz)`` of the ``residual`` of the background, and the relative shift that was needed."""
    array, surface, datum = _array(residual, scene)
    model, below_datum = scene.background, (scene.z - datum) / scene.spacing
    scene = replace(scene, background=VelocityModel(model.velocity, model.x, model.z - datum, **model.thomsen))
    scene = replace(scene, z=scene.z[: max(scene.z.size - int(datum / scene.spacing), 2)])
    image, energy = sums = np.zeros((2, scene.x.size, scene.z.size))
    order = int((residual.time[-1] - scene.source.wavelet.centre - scene.pulse.reach) / scene.pulse.tau + 1) // 2
    strips = _strips(scene, array, order)
    order, size = max(strip.stop for strip in strips), array.source_x.size
    widths = np.ones(order, int)
    for strip in strips:
        np.maximum(
            widths[strip.start : strip.stop], np.arange(strip.stop - strip.start, 0, -1), out=widths[strip.times]
        )
    passes = _passes(strips, scene, size)
    require_memory(
        size**2 * (4.0 * widths.sum() + 200 * order) + 1.5 * max(_bytes(part, scene, size) for part in passes),
        f"backprojection of order {order} with {size} sensors",
        "give a shorter aperture, a smaller depth or a lower highest frequency",
    )

    expected = _background_blocks(scene, array, surface, 2 * order, running)
    unit = float(expected[0].diagonal().mean())
    folded = residual.data @ scene.pulse.folding(residual.time, 2 * order).T
    change = Carrier.between(residual, array.source_x)(folded).transpose(2, 0, 1)
    gain = 1.0
    if not scene.source.calibrated:
        gain = _WEAK * unit / (np.linalg.norm(np.fft.rfft(change, axis=0), axis=(1, 2)).max() or 1.0)

    def scattered(shift: float) -> Array:
        if scene.source.surface == "absorbing":
            return _with_rigid_top(gain * change, scene, array.source_x, shift)
        return gain * change

    observed, reference, shift = _models(scattered, expected, widths)
    logger.info("backprojection: order %d, %d sensors, shift %.3g, %d passes", order, size, shift, len(passes))
    difference = Jacobi(
        ((observed.diagonal - reference.diagonal) / gain).astype(np.float32),
        ((observed.upper - reference.upper) / gain).astype(np.float32),
        reference.factor,
    )

    for part in counted(passes, "depth ranges"):
        whole = _union(part)
        fields = _snapshots(scene, array, surface, whole, running)
        for strip in counted(part, "backprojecting"):
            rows = slice(strip.top - whole.top, strip.bottom - whole.top)
            window = fields[strip.start - whole.start : strip.stop - whole.start, :, rows]
            sums[..., strip.top : strip.bottom] = _strip_image(window, strip.start, difference).transpose(0, 2, 1)
        del fields, window
    # The snapshots' energy evens out the aperture. The sign makes a fast layer positive.
    energy = gaussian_filter(energy, (2, 4))
    down, rows = sinc_matrix(np.maximum(below_datum, 0), scene.z.size, 1)
    return (-image / (energy + 0.1 * energy.mean()))[:, rows] @ down.T * (below_datum >= 0), shift


class _Strip(NamedTuple):
    """A range of rows of the image, and the range of snapshots whose wavefronts can pass through them."""

    top: int
    bottom: int
    start: int
    stop: int

    @property
    def times(self) -> slice:
        return slice(self.start, self.stop)


def _array(residual: Gathers, scene: Scene) -> tuple[Geometry, Surface, float]:
    """The collocated array, the kind of surface above it, and the depth of that surface in metres."""
    (first, last), anchor, step = residual.extent, residual.receiver_x[0], scene.step
    positions = even_positions(residual.extent, anchor, step)
    if positions.size < 4:
        raise InputError(
            f"the line is {last - first:.4g} m long, which is too short for four sensors {step:.3g} m apart; "
            "check the units of the positions and of the background"
        )
    depth = equivalent_depth(residual, scene.source.surface)
    if scene.source.surface == "absorbing":
        # Data from an absorbing surface are converted to those of a rigid surface at the depth of the sensors.
        return Geometry(positions), "rigid", depth
    return Geometry(positions, source_z=depth, receiver_z=depth), scene.source.surface, 0.0


def _strips(scene: Scene, array: Geometry, order: int) -> list[_Strip]:
    """Cut the image into strips. An orthogonalised snapshot is mostly its wavefront, so each strip needs only a few."""
    velocity, z, tau = scene.background.sample(scene.x, scene.z), scene.z, scene.pulse.tau
    slowest = vertical_times(velocity.min(axis=0), z)
    buried = np.interp(array.source_z[0], z, slowest)
    earliest = vertical_times(velocity.max(axis=0), z) - buried - scene.pulse.reach
    mean_slowness = np.append(1 / velocity[:, 0].min(), slowest[1:] / z[1:])
    latest = np.hypot(z, np.ptp(scene.x)) * mean_slowness + buried + 2 * scene.pulse.reach
    strips = []
    for top in range(0, z.size, _STRIP_ROWS):
        bottom = min(top + _STRIP_ROWS, z.size)
        start, stop = max(int(earliest[top] / tau), 0), min(int(latest[top:bottom].max() / tau) + 1, order)
        if start < stop:
            strips.append(_Strip(top, bottom, start, stop))
    return strips


def _union(strips: list[_Strip]) -> _Strip:
    return _Strip(strips[0].top, strips[-1].bottom, strips[0].start, max(strip.stop for strip in strips))


def _bytes(strips: list[_Strip], scene: Scene, size: int) -> float:
    whole = _union(strips)
    return 4.0 * size * scene.x.size * (whole.bottom - whole.top) * (whole.stop - whole.start)


def _passes(strips: list[_Strip], scene: Scene, size: int) -> list[list[_Strip]]:
    """Group the strips so that the snapshots of each group fit in memory. Each group costs one simulation."""
    passes = [strips[:1]]
    for strip in strips[1:]:
        if _bytes([*passes[-1], strip], scene, size) > scene.memory:
            passes.append([])
        passes[-1].append(strip)
    return passes


@stage("modelling the background")
def _background_blocks(scene: Scene, array: Geometry, surface: Surface, samples: int, running: dict[str, Any]) -> Array:
    source, tau, model = scene.pulse.source(1), scene.pulse.tau, scene.background
    lead = min(int(-source.time[0] / tau) + 1, samples - 1)
    time = tau * np.arange(-lead, samples)
    if np.ptp(model.velocity) == 0:
        # Folding in time cancels the singularity at the source, so the distance there can be almost zero.
        traces = constant_medium_traces(model.velocity[0, 0], array, source, time, surface, 1e-3 * scene.spacing)
    else:
        traces = simulate(model, array, source, time, surface=surface, spacing=scene.spacing, **running).data
    return symmetrise(fold_about(traces, lead).transpose(2, 0, 1))


def _with_rigid_top(change: Array, scene: Scene, positions: Array, shift: float) -> Array:
    """Add the ghosts and surface multiples that absorbing-top data lack, as a model with ``shift`` expects them."""
    count, tau = len(change), scene.pulse.tau
    delay, identity = np.abs(positions - positions[:, None]) / scene.source.velocity, np.eye(positions.size)
    frequency = np.fft.rfftfreq(2 * count, tau)
    spectra = 4 * np.fft.rfft(change, 2 * count, axis=0)
    for spectrum, omega, power in zip(spectra, 2 * np.pi * frequency, scene.pulse.power(frequency), strict=True):
        spectrum[...] = np.linalg.solve(power * omega / tau * j0(omega * delay) + shift * identity, spectrum)
    # The series is summed at a complex frequency, which damps what would wrap around.
    damping = np.exp(-3 * np.arange(count) / count)[:, None, None]
    reflection = np.fft.rfft(np.fft.irfft(spectra, axis=0)[:count] * damping, 2 * count, axis=0)
    spectra = np.fft.rfft(4 * change * damping, 2 * count, axis=0) @ np.linalg.inv(identity - reflection)
    return np.fft.irfft(spectra, axis=0)[:count] / damping


def _models(change: Callable[[float], Array], expected: Array, widths: Array) -> tuple[Jacobi, Jacobi, float]:
    """The reduced models of the data and of the background, and their relative shift.

    The shift is doubled until the blocks are definite, and then doubled once more.
    """
    unit, shift = float(expected[0].diagonal().mean()), _LEAST_SHIFT / _SHIFT_LADDER
    while shift < 1e6:
        try:
            Jacobi.of(expected + change(shift * unit), shift * unit)
            shift *= _SHIFT_LADDER
            observed = Jacobi.of(expected + change(shift * unit), shift * unit)
            return observed, Jacobi.of(expected, shift * unit, widths), shift
        except IndefiniteDataError:
            shift *= _SHIFT_LADDER
    raise IndefiniteDataError(
        "the reflections are far stronger than the source could have made them; check the amplitude of the wavelet"
    )


def _snapshots(scene: Scene, array: Geometry, surface: Surface, strip: _Strip, running: dict[str, Any]) -> Array:
    """The background's folded snapshots, ``(times, m, rows, nx)``."""
    source, x, z = scene.pulse.source(0.5), scene.x, scene.z[strip.top : strip.bottom]
    times = scene.pulse.tau * np.arange(strip.start, strip.stop)
    plan = plan_for(
        scene.background,
        array,
        source,
        times[-1],
        highest_frequency=scene.pulse.highest_frequency,
        surface=surface,
        spacing=scene.spacing,
        origin=x[0],
        region=(x[0], x[-1], z[-1]),
    )
    stride, left = plan.clock.stride, int(np.argmin(np.abs(plan.x - x[0])))
    both_ways = plan.clock.filter(source, np.concatenate([times, -times]), stride=stride)
    rows = slice(min(strip.top, plan.z.size - 1), min(strip.bottom, plan.z.size))
    columns = slice(left, left + COLUMN_STRIDE * (x.size - 1) + 1, COLUMN_STRIDE)
    probe = Probe(both_ways[: times.size] + both_ways[times.size :], stride, rows, columns)
    no_traces = np.zeros((0, plan.clock.count))
    fields = sweep_with_fields(plan, cells_of(plan, scene.background), no_traces, probe, **running)[1]
    if fields.shape[2] < z.size:
        # No wave travels below the solver's grid within these times.
        fields = np.pad(fields, ((0, 0), (0, 0), (0, z.size - fields.shape[2]), (0, 0)))
    return fields


def _strip_image(snapshots: Array, start: int, difference: Jacobi) -> Array:
    """Orthogonalise ``(times, m, rows, nx)`` in order of time, and return their image and their energy."""
    count, size = snapshots.shape[:2]
    fields = np.array(snapshots).reshape(count * size, -1)
    image = np.zeros(fields.shape[1])
    for k, j in enumerate(range(start, start + count)):
        here = fields[k * size : (k + 1) * size]
        if k:
            row = [difference.factor[start + i][(k - i) * size : (k - i + 1) * size] for i in range(k)]
            here -= np.hstack(row) @ fields[: k * size]
        here[...] = np.linalg.inv(difference.factor[j][:size]) @ here
        image += backproject(here, difference.diagonal[j])
        if k:
            image += 2 * np.einsum("ip,ip->p", fields[(k - 1) * size : k * size], difference.upper[j - 1] @ here)
    return np.reshape([image, np.einsum("ip,ip->p", fields, fields)], (2, *snapshots.shape[2:]))
