"""
An ultrasonic array
===================

Nothing in the method has a scale. Here 32 elements record every pair at 2 MHz, on aluminium with two weak spots and a
back wall; the units are still metres and seconds. The data are modelled, and acoustic. For a real record of this kind,
see ``examples/ultrasonic_array.py`` and :doc:`/imaging`.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import hilbert

import pylops_rom as rom

ALUMINIUM = 6320.0  # m/s
x, z = np.arange(0, 0.0190, 1e-4), np.arange(0, 0.0170, 1e-4)
flaws = [(0.0070, 0.0055), (0.0120, 0.0095)]
weak = sum(np.hypot(x[:, None] - along, z - down) < 5e-4 for along, down in flaws) + (z > 0.014)
truth = rom.VelocityModel(ALUMINIUM * (1 - 0.25 * weak), x, z)

elements, time = rom.Geometry(6e-4 * np.arange(32)), np.arange(0, 6.5e-6, 3e-8)
gathers = rom.simulate(truth, elements, rom.ricker_wavelet(2e6, centre=8e-7), time)
image = rom.image(gathers, background=ALUMINIUM, depth=0.016)

envelope = np.abs(hilbert(image.image, 2 * image.z.size))[:, : image.z.size]
figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharex=True, sharey=True, layout="constrained")
picture = axes[0].pcolormesh(1e3 * x, 1e3 * z, truth.velocity.T)
figure.colorbar(picture, label="Velocity (m/s)")
decibels = 20 * np.log10(np.maximum(envelope / envelope.max(), 1e-3))
picture = axes[1].pcolormesh(1e3 * image.x, 1e3 * image.z, decibels.T, vmin=-25, vmax=0, cmap="magma")
figure.colorbar(picture, label="Envelope (dB)")
axes[0].set(title="True", xlabel="Position (mm)", ylabel="Depth (mm)", xlim=(0, 18.6), ylim=(16, 0))
axes[1].set(title="Backprojection", xlabel="Position (mm)")
plt.show()
