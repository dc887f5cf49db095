"""Reverse-time migration of one array, with source illumination and a Laplacian filter."""

from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, laplace

from pylops_rom.arrays import Array
from pylops_rom.imaging.scene import COLUMN_STRIDE, Scene
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.fields import Probe, sweep_with_fields
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.scattering import Scattering
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.survey import Gathers, VelocityModel

_MARGIN = 8  # Cells around the image, which keep the edges of the filter out of it.


def rtm_image(residual: Gathers, scene: Scene, **running: Any) -> Array:
    """The image ``(nx, nz)`` of the ``residual`` of the background."""
    spacing, wavelet, highest = scene.spacing, scene.source.wavelet, scene.pulse.highest_frequency
    x = scene.x[0] + spacing * np.arange(-_MARGIN, COLUMN_STRIDE * scene.x.size + _MARGIN)
    z = spacing * np.arange(scene.z.size + _MARGIN)
    model = scene.background.resampled(x, z)
    options = {"highest_frequency": highest, "surface": scene.source.surface, "spacing": spacing, "origin": x[0]}
    plan = plan_for(model, residual, wavelet, residual.time[-1], cover=(x[0], x[-1]), **options)

    # The Born adjoint includes a second time derivative. The Laplacian replaces that derivative, so undo it here.
    size = 2 * residual.time.size
    frequency = np.fft.rfftfreq(size, residual.interval)
    gain = scene.pulse.edge(frequency) ** 2 / (0.01 + (frequency / highest) ** 2)
    traces = np.stack([np.fft.irfft(np.fft.rfft(shot, size) * gain)[:, : size // 2] for shot in residual.data])
    unit = np.abs(wavelet.amplitude).max()
    time_filter = plan.clock.filter(wavelet, residual.time) / unit
    gradient = Scattering(plan, model, time_filter, **running).adjoint(traces / unit)
    # Cells on the rim also collect what lies beyond them.
    gradient = np.pad((gradient * model.velocity**3)[1:-1, 1:-1], 1, mode="edge")

    lit = plan_for(model, residual, wavelet, residual.time[-1], region=(x[0], x[-1], z[-1]), **options)
    image = -laplace(gradient) * model.velocity**2 / _illumination(lit, model, scene, running)
    image = image[_MARGIN::COLUMN_STRIDE][: scene.x.size, : scene.z.size]
    return image * (scene.pulse.tau / spacing) ** 4 * residual.interval / scene.pulse.tau


def _illumination(plan: Plan, model: VelocityModel, scene: Scene, running: dict[str, Any]) -> Array:
    """The energy of all sources at each point, from a few frequencies across the band."""
    frequency = scene.pulse.highest_frequency * np.array([0.25, 0.35, 0.45, 0.55])
    stride, duration = plan.clock.stride, plan.clock.time[-1]
    left, top = int(np.argmin(np.abs(plan.x - model.x[0]))), int(np.argmin(np.abs(plan.z)))
    rows, columns = slice(top, min(top + model.z.size, plan.z.size)), slice(left, left + model.x.size)
    probe = Probe(plan.clock.transform(2j * np.pi * frequency + 0.1 / duration, stride=stride), stride, rows, columns)
    fields = sweep_with_fields(plan, cells_of(plan, model), np.zeros((0, plan.clock.count)), probe, **running)[1]
    energy = sum((np.abs(field) ** 2).sum(axis=0) for field in fields)
    energy = gaussian_filter(np.pad(energy, ((0, model.z.size - fields.shape[2]), (0, 0)), mode="edge").T, 4)
    return energy + 1e-2 * energy.mean()
