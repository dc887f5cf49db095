"""
Backprojection beside reverse-time migration
============================================

Two thin slow layers lie under a rigid surface. Waves ring between the surface and the first, and migration
images each of those multiples as one more layer. The reduced model holds the multiples as what they are, so its
backprojection shows the two layers alone. Both methods get the same Ricker data and the same constant background.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import hilbert

import pylops_rom as rom

x, z = np.arange(0, 1601, 10.0), np.arange(0, 1001, 2.5)
velocity = np.full((x.size, z.size), 2000.0)
tops = 250 + 0.03 * (x - 800), np.full(x.size, 640.0)
for top, slow in zip(tops, (1400, 1700), strict=True):
    velocity[(z >= top[:, None]) & (z < top[:, None] + 20)] = slow

gathers = rom.simulate(
    rom.VelocityModel(velocity, x, z),
    rom.Geometry(np.arange(0, 1601, 50.0)),
    rom.ricker_wavelet(10, centre=0.15),
    np.arange(0, 1.35, 0.004),
    spacing=12.5,
)
images = {method: rom.image(gathers, background=2000, method=method) for method in ("rtm", "backprojection")}

# %%
# Each image is scaled to its deeper layer. The multiples are measured on the envelope, in the middle half of the
# line, at the depths where there is nothing else. Migration has the more even wavelet; backprojection is sharper,
# but its wavelet leads a little.

figure, axes = plt.subplots(1, 3, figsize=(11, 4), sharey=True, width_ratios=(2, 2, 1), layout="constrained")
for panel, (method, image) in zip(axes, images.items(), strict=False):
    envelope = np.abs(hilbert(image.image, 2 * image.z.size))[np.abs(image.x - 800) < 400, : image.z.size].mean(axis=0)
    deeper = envelope[np.abs(image.z - 650) < 50].max()
    multiple = 20 * np.log10(envelope[(np.abs(image.z - 520) < 50) | (image.z > 760)].max() / deeper)
    name = "RTM" if method == "rtm" else "Backprojection"
    print(f"{name}: the strongest multiple is {multiple:.1f} dB against the deeper layer")
    extent = (image.x[0], image.x[-1], image.z[-1] + image.z[1] / 2, -image.z[1] / 2)
    panel.imshow(
        image.image.T / deeper, extent=extent, vmin=-1.5, vmax=1.5, cmap="gray", aspect="auto", interpolation="lanczos"
    )
    for top in tops:
        panel.plot(x[::20], top[::20] + 10, "+", color="tab:red")
    panel.set(title=f"{name}: multiples at {multiple:.0f} dB", xlabel="Position (m)")
    axes[2].plot(20 * np.log10(envelope / deeper), image.z, label=name)
axes[0].set(ylabel="Depth (m)", ylim=(1000, 0))
axes[2].set(xlabel="Envelope (dB)", xlim=(-35, 15))
axes[2].legend(loc="lower right", fontsize="small")
plt.show()
