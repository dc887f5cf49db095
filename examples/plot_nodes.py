"""
Ocean-bottom nodes
==================

Seven hydrophones lie on a sloping sea floor, and an air gun fires every 50 m above them. The headers give no water
depth. ``invert`` takes the floor from the nodes, and by reciprocity models seven gathers in place of 61.
"""

import matplotlib.pyplot as plt
import numpy as np

import pylops_rom as rom

x, z = np.arange(0, 3201, 20.0), np.arange(0, 1001, 5.0)
floor = rom.SeaFloor([0.0, 3200.0], [180.0, 260.0])
below = z - floor(x)[:, None]
beds = below + 70 * np.exp(-(((x[:, None] - 1600) / 500) ** 2))
truth = rom.VelocityModel(np.where(below < 0, 1500, 1750 + 0.6 * below + 250 * (beds > 230) + 350 * (beds > 480)), x, z)

# %%
# The data are modelled by reciprocity too, and then sorted into shots, as a crew would deliver them.

nodes, shots, time = np.arange(700, 2501, 300.0), np.arange(100, 3101, 50.0), np.arange(0, 1.9, 0.012)
swapped = rom.Geometry(nodes, shots, source_z=floor(nodes) - 2, receiver_z=8)
physics = rom.Physics("gardner", sea_floor=floor)
data = rom.simulate(truth, swapped, "airgun:3,8", time, surface="free", physics=physics, spacing=20).data
data += 0.02 * np.median(data.std(axis=2)) * np.random.default_rng(0).standard_normal(data.shape)
gathers = rom.Gathers(data.transpose(1, 0, 2), time, shots, nodes, source_z=8, receiver_z=floor(nodes) - 2)

result = rom.invert(gathers)
print(*result.notes, result.verdict, sep="\n")

figure = plt.figure(figsize=(9.5, 4.4), layout="constrained")
axes = figure.subplot_mosaic([["node", "true"], ["node", "found"]], width_ratios=(1, 2))
axes["node"].pcolormesh(shots, time, (data[3] / data[3].std(axis=1, keepdims=True)).T, cmap="gray", vmin=-3, vmax=3)
axes["node"].set(title="One node", xlabel="Shot position (m)", ylabel="Time (s)", ylim=(time[-1], 0))
depths = np.arange(0, 1201, 5.0)
for name, title, model in ("true", "True", truth), ("found", "Inverted with no options", result):
    picture = axes[name].pcolormesh(x, depths, model.sample(x, depths).T, vmin=1500, vmax=2900)
    axes[name].plot(nodes, floor(nodes), "r^")
    axes[name].set(title=title, ylabel="Depth (m)", xlim=(200, 3000), ylim=(1200, 0))
axes["found"].plot(result.x, result.trusted_depth, "k--", label="trusted depth")
axes["found"].legend(loc="lower center")
axes["found"].set(xlabel="Position (m)")
figure.colorbar(picture, ax=[axes["true"], axes["found"]], label="Velocity (m/s)")
plt.show()
