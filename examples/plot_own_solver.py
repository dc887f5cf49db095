"""
Your own solver behind the refinement
=====================================

:func:`~pylops_rom.invert` needs only forward simulations, and any solver can supply them: a function from a model,
a geometry, a wavelet and a time axis to gathers. No adjoint is needed. The one here is a cosine-spectral solver in
plain NumPy, which shares no code with the package's finite differences.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline

import pylops_rom as rom

CELL = 30.0  # metres


def cosine_axis(first, last):
    """Cell centres between two rigid walls, their second derivative, and the weights of points among them."""
    count = int(np.ceil((last - first) / CELL))
    wavenumber = np.pi * np.arange(count) / (count * CELL)

    def modes(place):
        return np.cos(np.outer(place - first, wavenumber)) * np.sqrt(np.where(wavenumber, 2, 1) / count)

    centres = first + CELL * (np.arange(count) + 0.5)
    basis = modes(centres)
    taper = np.exp(-((wavenumber * CELL / (0.9 * np.pi)) ** 16))  # Keeps a point from ringing along the axes.
    return centres, -(basis * wavenumber**2) @ basis.T, lambda place: modes(place) * taper @ basis.T


def spectral_solver(model, geometry, wavelet, time, surface):
    """Gathers ``(ns, nr, nt)`` of u_tt / v² − Δu = s(t) δ, with walls too far away to be heard."""
    if surface != "rigid":
        raise ValueError("this solver has only a rigid surface")
    onset, fastest = wavelet.span(1e-4)[0], model.velocity.max()
    margin = fastest * (time[-1] - onset) / 2
    x, along, weights_x = cosine_axis(geometry.extent[0] - margin, geometry.extent[1] + margin)
    z, down, weights_z = cosine_axis(0.0, margin)
    sources = weights_x(geometry.source_x)[:, :, None] * weights_z(geometry.source_z)[:, None] / CELL**2
    receivers = weights_x(geometry.receiver_x)[:, :, None] * weights_z(geometry.receiver_z)[:, None]
    step = 0.12 * CELL / fastest
    steps = np.arange(min(onset, time[0]), time[-1] + step, step)
    courant, (before, now), traces = (step * model.sample(x, z)) ** 2, np.zeros((2, *sources.shape)), []
    for amplitude in wavelet(steps):
        traces.append(np.tensordot(now, receivers, axes=([1, 2], [1, 2])))
        before, now = now, 2 * now - before + courant * (along @ now + now @ down + amplitude * sources)
    return CubicSpline(steps, traces)(time).transpose(1, 2, 0)


x, z = np.arange(0, 901, 10.0), np.arange(0, 501, 10.0)
truth = rom.VelocityModel(1500.0 + 300 * (z > 120 + 0.1 * x[:, None]) + 300 * (z > 340), x, z)
wavelet, geometry = rom.gaussian_wavelet(0.035), rom.Geometry(np.arange(0, 901, 75.0))
gathers = rom.simulate(truth, geometry, wavelet, np.arange(-0.176, 1.0, 0.008), spacing=10)

# %%
# With ``migrate=False`` the refinement uses the string coefficients alone, so every wave that it simulates comes
# from the solver it is given. With migration the solver still predicts the data, and the package's own supplies the
# wavefields of the update.

options = {"wavelet": wavelet, "migrate": False, "iterations": 3}
models = {
    "Truth": truth,
    "Direct image": rom.invert(gathers, wavelet=wavelet, iterations=0),
    "Refined with the spectral solver": rom.invert(gathers, solver=spectral_solver, **options),
    "Refined with the package's solver": rom.invert(gathers, **options),
}

figure, axes = plt.subplots(2, 2, figsize=(10, 5.5), sharex=True, sharey=True, layout="constrained")
for axis, (title, model) in zip(axes.flat, models.items(), strict=True):
    velocity = model.sample(x, z)
    picture = axis.pcolormesh(x, z, velocity.T, vmin=1450, vmax=2200)
    error = 100 * np.linalg.norm(velocity - truth.velocity) / np.linalg.norm(truth.velocity)
    axis.set_title(f"{title}: error {error:.1f} %" if error else title)
axes[0, 0].invert_yaxis()
figure.supxlabel("Position (m)")
figure.supylabel("Depth (m)")
figure.colorbar(picture, ax=axes, label="Velocity (m/s)")
plt.show()
