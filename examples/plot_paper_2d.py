"""
The paper's block and dipping interface
=======================================

The direct image needs no simulation: it compares the diagonals of the data's string coefficients with those
of a constant medium. In two dimensions it is only qualitative, as the paper says. It has the interfaces at
the right traveltimes, but the contrast is weak and smeared sideways. The refinement starts from it.
"""

import matplotlib.pyplot as plt
import numpy as np

import pylops_rom as rom

x, z = np.arange(0, 1801, 10.0), np.arange(0, 901, 10.0)
along, down = np.meshgrid(x, z, indexing="ij")
models = {
    "Block": 1500 + 500.0 * ((np.abs(along - 900) < 300) & (np.abs(down - 400) < 130)),
    "Dipping interface": 1500 + 500.0 * (down > 230 + 0.2 * along),
}
wavelet = rom.gaussian_wavelet(0.028)
geometry, time = rom.Geometry(np.arange(0, 1801, 60.0)), np.arange(-0.16, 1.3, 0.008)

figure, rows = plt.subplots(2, 3, figsize=(11, 4.4), sharex=True, sharey=True, layout="constrained")
for axes, (name, velocity) in zip(rows, models.items(), strict=True):
    truth = rom.VelocityModel(velocity, x, z)
    gathers = rom.simulate(truth, geometry, wavelet, time, spacing=15)
    direct = rom.invert(gathers, wavelet=wavelet, surface_velocity=1500, iterations=0)
    refined = rom.invert(gathers, wavelet=wavelet, surface_velocity=1500)
    for axis, label, model in zip(axes, (name, "Direct image", "Refined"), (truth, direct, refined), strict=True):
        found = model.sample(x, z)
        error = np.linalg.norm(found - velocity) / np.linalg.norm(velocity)
        picture = axis.pcolormesh(x, z, found.T, vmin=1400, vmax=2100)
        axis.set(title=label if model is truth else f"{label}, error {100 * error:.1f} %", ylim=(900, 0))
figure.supxlabel("Position (m)")
figure.supylabel("Depth (m)")
figure.colorbar(picture, ax=rows, label="Velocity (m/s)")
plt.show()
