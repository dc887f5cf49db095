"""
From a SEG-Y file to the reduced model, and into a chain
========================================================

The paper's method, one step at a time: a file gives the blocks, the blocks give the reduced model, and its string
coefficients give the direct image. The same formula is then a preconditioner for an inversion with PyLops and
PyProximal, which is run with it and without it.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyproximal
from pyproximal.optimization.primal import ProximalGradient

import pylops_rom as rom

x, z = np.arange(0, 1201, 20.0), np.arange(0, 561, 20.0)
block = (np.abs(x[:, None] - 600) < 220) & (np.abs(z - 240) < 70)
truth = rom.VelocityModel(1500.0 + 350 * (z > 120) + 500 * block + 400 * (z > 400), x, z)
wavelet, geometry = rom.ricker_wavelet(6, centre=0.22), rom.Geometry(np.arange(0, 1201, 75.0))
clean = rom.simulate(truth, geometry, wavelet, np.arange(0, 1.2, 0.008), spacing=10)
noise = 0.01 * clean.data.std() * np.random.default_rng(0).standard_normal(clean.data.shape)

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "shots.sgy"
    rom.write_gathers(path, rom.Gathers.on(geometry, clean.data + noise, clean.time))
    gathers = rom.read_gathers(path)
    data = rom.data_blocks(path, wavelet=wavelet)

# %%
# The reduced model is a small, block-tridiagonal propagator that reproduces the blocks. Its string coefficients, less
# those of a constant medium, are log velocity against traveltime. ``GathersToImage`` carries that to depth.

reduced = rom.reduced_model(data.blocks, shift=data.shift)
observed, constant = (rom.log_coefficients(one, data.tau, shift=data.shift) for one in (data.blocks, data.reference))
imaging = rom.GathersToImage(gathers, wavelet=wavelet)
image = rom.VelocityModel(imaging(gathers.data), imaging.x, imaging.z)

plt.rc("font", size=10)  # Importing PyLops beside Devito enlarges it.
figure, axes = plt.subplots(1, 4, figsize=(14, 3.2), layout="constrained")
middle, times = data.blocks[:, data.positions.size // 2], data.tau * np.arange(len(data.blocks))
axes[0].pcolormesh(data.positions, times, middle, cmap="gray", vmin=-0.2 * middle.max(), vmax=0.2 * middle.max())
axes[0].set(title="The middle column of the blocks", xlabel="Position (m)", ylabel="Time (s)", ylim=(times[-1], 0))
axes[1].imshow(reduced.propagator, cmap="RdBu_r", vmin=-0.2, vmax=0.2)
axes[1].set(title="The reduced propagator")
axes[2].pcolormesh(data.positions, times / 2, (observed - constant).T, cmap="RdBu_r", vmin=-0.5, vmax=0.5)
axes[2].set(title="The string coefficients", xlabel="Position (m)", ylabel="One-way time (s)", ylim=(times[-1] / 2, 0))
figure.colorbar(axes[3].pcolormesh(x, z, image.sample(x, z).T, vmin=1400, vmax=2400), label="Velocity (m/s)")
axes[3].set(title="The direct image", xlabel="Position (m)", ylabel="Depth (m)", ylim=(z[-1], 0))

# %%
# The chain is least squares with a penalty on the total variation. Its step is the inverse of the misfit's largest
# curvature, which a few power iterations find. Each gradient costs two wave solves for each shot.

start, shots = rom.VelocityModel(np.full(block.shape, 1500.0), x, z), geometry.source_x.size
forward = rom.VelocityToGathers(start, geometry, wavelet, gathers.time, max_velocity=2800)
misfit = rom.WaveformMisfit(gathers, start, wavelet, max_velocity=2800)


def error(velocity):
    return 100 * np.linalg.norm(np.ravel(velocity) - truth.velocity.ravel()) / np.linalg.norm(truth.velocity)


def chain(velocity, history, gradients):
    first = direction = misfit.grad(velocity)
    for _ in range(3):
        direction = misfit.grad(velocity + 10 * direction / np.linalg.norm(direction)) - first
    step = 0.8 * 10 / np.linalg.norm(direction)
    history.append((history[-1][0] + 8 * shots, history[-1][1]))

    def watch(current):
        history.append((history[-1][0] + 2 * shots, error(current)))

    penalty = pyproximal.TV(block.shape, sigma=1.0 / step, niter=30, rtol=0)
    options = {"tau": step, "niter": gradients, "acceleration": "fista", "callback": watch}
    return ProximalGradient(misfit, penalty, velocity.ravel(), **options).reshape(block.shape)


histories = {name: [(0, error(start.velocity))] for name in ("Without the reduced model", "With it")}
plain, helped = histories.values()
models = {"Truth": truth.velocity, "Without the reduced model": chain(start.velocity, plain, 24)}

# %%
# The preconditioner takes the chain's own prediction. A step costs that, and one wave solve for each sensor of the
# ideal array.

preconditioner, model = rom.Preconditioner(gathers, wavelet=wavelet), start
for _ in range(4):
    model = preconditioner(model, forward(model.velocity))
    helped.append((helped[-1][0] + shots + preconditioner.assessment.sensors, error(model.velocity)))
models["With it"] = chain(model.velocity, helped, 20)

figure, axes = plt.subplots(1, 4, figsize=(14, 3.2), layout="constrained")
for axis, (title, velocity) in zip(axes, models.items(), strict=False):
    picture = axis.pcolormesh(x, z, velocity.T, vmin=1400, vmax=2400)
    axis.set(title=f"{title}: {error(velocity):.1f} %" if error(velocity) else title, xlabel="Position (m)")
    axis.set(ylim=(z[-1], 0))
axes[0].set(ylabel="Depth (m)")
figure.colorbar(picture, ax=axes[2], label="Velocity (m/s)")
for name, history in histories.items():
    axes[3].plot(*np.transpose(history), label=name)
axes[3].set(xlabel="Wave solves", ylabel="Error (%)", ylim=(0, None))
axes[3].legend()
plt.show()
