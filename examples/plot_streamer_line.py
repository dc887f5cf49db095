"""
A streamer line
===============

An air gun with nothing below 3 Hz is towed over a slow lens, ahead of a streamer whose nearest offset is 150 m. The
rock is denser than the water and absorbs, and swell is on every trace. ``invert`` is told none of that.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import butter, sosfilt

import pylops_rom as rom

x, z = np.arange(0, 4001, 20.0), np.arange(0, 1001, 5.0)
below = z - 170 - 0.015 * x[:, None]
beds = below + 40 * np.cos(x[:, None] / 380)
rock = 1720 + 0.6 * below + 200 * (beds > 180) + 350 * (beds > 470)
rock -= 280 * np.exp(-((((x[:, None] - 2300) / 350) ** 2 + ((beds - 320) / 70) ** 2) ** 2))
truth = rom.VelocityModel(np.where(below < 0, 1500, rock), x, z)

shots, receivers = np.arange(2200, 3901, 150.0), np.arange(0, 3800, 50.0)
behind = shots[:, None] - receivers
streamer = rom.Geometry(shots, receivers, source_z=7, receiver_z=9, live=(behind >= 150) & (behind <= 2200))
time, physics = np.arange(0, 2.2, 0.012), rom.Physics("gardner", q=80)
clean = rom.simulate(truth, streamer, "airgun:3.5,9", time, surface="free", physics=physics, spacing=20)
noise = np.random.default_rng(0).standard_normal(clean.data.shape)
swell = sosfilt(butter(3, 2, fs=1 / clean.interval, output="sos"), noise)
data = clean.data + clean.data[clean.live].std() * (0.02 * noise + 0.3 * swell / swell.std())
gathers = rom.Gathers.on(clean, data, time, sea_floor=clean.sea_floor)

# %%
# The result holds what was estimated. ``rom.fwi(gathers, result)`` would go on in higher bands.

result = rom.invert(gathers)
found = result.assessment
print(f"Signal from {found.lowest_frequency:.1f} Hz; start: {result.start}; density: {found.physics.density}")
print(result.verdict)

depths = np.arange(0, 1301, 5.0)
figure = plt.figure(figsize=(9.5, 6), layout="constrained")
axes = figure.subplot_mosaic([["shot", "true"], ["shot", "found"], ["shot", "bar"]], width_ratios=(1, 2))
live = gathers.live[6]
clip = 0.3 * np.abs(data[6, live]).max()
axes["shot"].pcolormesh(behind[6, live], time, data[6, live].T, cmap="gray", vmin=-clip, vmax=clip)
axes["shot"].set(title="One of twelve synthetic shots", xlabel="Offset (m)", ylabel="Time (s)", ylim=(time[-1], 0))
section = {"ylabel": "Depth (m)", "xlim": (800, 3800), "ylim": (1300, 0)}
for name, title, model in ("true", "True", truth), ("found", "Inverted with no options", result):
    picture = axes[name].pcolormesh(x, depths, model.sample(x, depths).T, vmin=1500, vmax=2800)
    axes[name].set(title=title, **section)
figure.colorbar(picture, ax=[axes["true"], axes["found"]], label="Velocity (m/s)")
picture = axes["bar"].pcolormesh(result.x, result.z, result.uncertainty.T, vmin=0, vmax=300, cmap="magma_r")
axes["bar"].set(title="Its error bar, and the trusted depth", xlabel="Position (m)", **section)
figure.colorbar(picture, ax=axes["bar"], label="One deviation (m/s)", aspect=9)
for name in "found", "bar":
    axes[name].plot(result.x, result.trusted_depth, "k--")

# %%
# The true error, beside the bar that the run gave without knowing it.

figure, axes = plt.subplot_mosaic(
    [["error", "well"], ["bar", "well"]], width_ratios=(2.5, 1), figsize=(9.5, 4.4), layout="constrained"
)
true = truth.sample(result.x, result.z)
for name, title, size in ("error", "True error", abs(result.velocity - true)), ("bar", "Stated", result.uncertainty):
    picture = axes[name].pcolormesh(result.x, result.z, size.T, vmin=0, vmax=300, cmap="magma_r")
    axes[name].plot(result.x, result.trusted_depth, "k--")
    axes[name].set(title=title, **section)
axes["bar"].set(xlabel="Position (m)")
figure.colorbar(picture, ax=[axes["error"], axes["bar"]], label="m/s")
column = np.searchsorted(result.x, 2300)
velocity, bar = result.velocity[column], 2 * result.uncertainty[column]
axes["well"].fill_betweenx(result.z, velocity - bar, velocity + bar, alpha=0.3, label="two deviations")
axes["well"].plot(velocity, result.z, label="inverted")
axes["well"].plot(true[column], result.z, "k", label="true")
axes["well"].set(title="Through the lens", xlabel="Velocity (m/s)", xlim=(1400, 3500), ylim=section["ylim"])
axes["well"].legend()
plt.show()
