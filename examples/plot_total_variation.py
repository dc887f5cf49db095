"""
Total variation with PyProximal
===============================

A misfit of this package is a smooth term for PyProximal as it stands. Here it is minimised together with the total
variation of the model, which favours the flat regions and sharp edges of a blocky medium. The start is the
ROM model, the data have a little noise, and the same iterations without the penalty are shown for comparison.
"""

import matplotlib.pyplot as plt
import numpy as np
import pyproximal
from pyproximal.optimization.primal import ProximalGradient

import pylops_rom as rom

x, z = np.arange(0, 901, 20.0), np.arange(0, 441, 20.0)
block = (np.abs(x[:, None] - 450) < 170) & (np.abs(z - 210) < 60)
truth = rom.VelocityModel(1500.0 + 350 * block, x, z)
wavelet, geometry = rom.gaussian_wavelet(0.034), rom.Geometry(np.arange(0, 901, 75.0))
clean = rom.simulate(truth, geometry, wavelet, np.arange(-0.144, 0.8, 0.008), spacing=10)
noise = 0.01 * clean.data.std() * np.random.default_rng(0).standard_normal(clean.data.shape)
gathers = rom.Gathers.on(geometry, clean.data + noise, clean.time)

x0 = rom.starting_vector(gathers, x, z, wavelet=wavelet)
misfit = rom.WaveformMisfit(gathers, rom.VelocityModel(x0.reshape(block.shape), x, z), wavelet)

# %%
# The step is the inverse of the misfit's largest curvature, found by a few power iterations on differences of
# gradients. The penalty is set so that each step flattens the model by about 1 m/s.

gradient = direction = misfit.grad(x0)
for _ in range(4):
    direction = misfit.grad(x0 + 10 * direction / np.linalg.norm(direction)) - gradient
step = 0.8 * 10 / np.linalg.norm(direction)
penalty = pyproximal.TV(block.shape, sigma=1.0 / step, niter=30, rtol=0)

options = {"tau": step, "niter": 30, "acceleration": "fista"}
models = {
    "Truth": truth.velocity,
    "ROM model": x0,
    "Misfit alone": ProximalGradient(misfit, pyproximal.Box(1000, 3000), x0, **options),
    "Misfit and total variation": ProximalGradient(misfit, penalty, x0, **options),
}

plt.rc("font", size=10)  # Importing PyLops beside Devito enlarges it.
figure, axes = plt.subplots(2, 2, figsize=(10, 5.5), sharex=True, sharey=True, layout="constrained")
for axis, (title, vector) in zip(axes.flat, models.items(), strict=True):
    velocity = vector.reshape(block.shape)
    picture = axis.pcolormesh(x, z, velocity.T, vmin=1400, vmax=1900)
    error = 100 * np.linalg.norm(velocity - truth.velocity) / np.linalg.norm(truth.velocity)
    axis.set_title(f"{title}: error {error:.1f} %" if error else title)
axes[0, 0].invert_yaxis()
figure.supxlabel("Position (m)")
figure.supylabel("Depth (m)")
figure.colorbar(picture, ax=axes, label="Velocity (m/s)")
plt.show()
