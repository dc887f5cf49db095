"""
A line with a well
==================

In shale, waves travel faster along the beds than across them. An isotropic model fits such a line nearly as well as
the true one does, and puts every bed too deep. ``invert`` finds η in the traces, and takes δ from a sonic log.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pylops_rom as rom

x, z = np.arange(0, 3601, 20.0), np.arange(0, 1101, 5.0)
below = z - 150 - 0.01 * x[:, None]
beds = below + 30 * np.cos(x[:, None] / 450)
rock = 1700 + 0.6 * below + 180 * (beds > 180) - 160 * (beds > 330) + 330 * (beds > 470)
shale = np.clip((below - 30) / 300, 0, 1)
truth = rom.VelocityModel(np.where(below < 0, 1500, rock), x, z, epsilon=0.22 * shale, delta=0.08 * shale)

shots, receivers = np.arange(2200, 3601, 200.0), np.arange(0, 3500, 50.0)
behind = shots[:, None] - receivers
streamer = rom.Geometry(shots, receivers, source_z=7, receiver_z=9, live=(behind >= 150) & (behind <= 2200))
time = np.arange(0, 2.0, 0.012)
gathers = rom.simulate(truth, streamer, "airgun:3.5,10", time, surface="free", physics=rom.Physics(), spacing=18)

logged = np.arange(300, 900, 0.5)
log = truth.sample([2100], logged)[0] * np.random.default_rng(0).normal(1, 0.04, logged.size)

# %%
# The line and the well come as files. A LAS file is read in the same way.

with tempfile.TemporaryDirectory() as folder:
    line, well = Path(folder, "line.sgy"), Path(folder, "A-1.csv")
    rom.write_gathers(line, gathers)
    np.savetxt(well, np.c_[np.full(log.size, 2100), logged, log], "%.1f", ",", header="x,z,velocity", comments="")
    result = rom.invert(rom.read_gathers(line), wells=well)

(tie,) = result.ties
print(f"The model misses the log by {100 * tie.mean:+.1f} % on average.")
print(*(note for note in result.notes if "eta" in note or "delta" in note), sep="\n")

figure, axes = plt.subplot_mosaic(
    [["true", "tie", "thomsen"], ["found", "tie", "thomsen"]],
    width_ratios=(2.4, 1, 1),
    figsize=(10, 4.6),
    layout="constrained",
)
for name, title, model in ("true", "True vertical velocity", truth), ("found", "Inverted and tied", result):
    picture = axes[name].pcolormesh(x, z, model.sample(x, z).T, vmin=1500, vmax=2700)
    axes[name].plot([2100, 2100], logged[[0, -1]], "w")
    axes[name].set(title=title, ylabel="Depth (m)", xlim=(1000, 3200), ylim=(1000, 0))
axes["found"].set(xlabel="Position (m)")
figure.colorbar(picture, ax=[axes["true"], axes["found"]], label="m/s")

found, true = (model.resampled([2100], z) for model in (result, truth))
axes["tie"].plot(log, logged, "0.8", linewidth=0.5, label="log")
axes["tie"].plot(found.velocity[0], z, label="vertical")
axes["tie"].plot(found.horizontal_velocity[0], z, "--", label="horizontal")
axes["tie"].set(title="At the well", xlabel="Velocity (m/s)", ylim=(1000, 0))
for (name, values), colour in zip(found.thomsen.items(), ("C2", "C3"), strict=True):
    axes["thomsen"].plot(values[0], z, colour, label=name)
    axes["thomsen"].plot(true.thomsen[name][0], z, f"{colour}:")
axes["thomsen"].set(title="Thomsen's", xlabel="Dotted if true", ylim=(1000, 0))
for name in "tie", "thomsen":
    axes[name].legend()
plt.show()
