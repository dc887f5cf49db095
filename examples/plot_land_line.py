"""
A land line over a buried channel
=================================

Twelve hammer blows are recorded by 48 geophones across a hill. Ground roll outweighs everything else, so no
acoustic model explains the waveforms, and ``invert`` builds its model from the first breaks. One shot was
triggered late and one geophone is wired backwards; it finds both.
"""

import matplotlib.pyplot as plt
import numpy as np

import pylops_rom as rom

x, z = np.arange(-4, 98.1, 0.5), np.arange(0, 24.1, 0.25)
hill = rom.Topography(x, 210 + 4 * np.exp(-(((x - 30) / 25) ** 2)))
bedrock = 4 + 5 * np.exp(-(((x[:, None] - 58) / 14) ** 2))
velocity = 450 + 45 * z + 450 * (1 + np.tanh((z - bedrock) / 2))
truth = rom.VelocityModel(velocity, x, z).draped(hill)

# %%
# The traces are put together: a pulse at each first arrival, then slow, strong ground roll, and noise.


def pulse(time, period):
    cycles = np.maximum(time, 0) / period
    return -10 * np.sin(2 * np.pi * cycles) * cycles**1.5 * np.exp(-2.5 * cycles)


shots, geophones, time = np.arange(-1.0, 98, 8.8), 2.0 * np.arange(48), np.arange(-0.01, 0.3, 0.0005)
source_x, receiver_x = np.meshgrid(shots, geophones, indexing="ij")
pairs = rom.Picks(source_x.ravel(), receiver_x.ravel(), np.zeros(source_x.size), topography=hill)
arrival = rom.first_arrivals(truth, pairs, spacing=0.5).reshape(12, 48, 1)
offset, clock = np.abs(receiver_x - source_x)[..., None], time - 0.006 * (np.arange(12) == 4)[:, None, None]
data = pulse(clock - arrival, 0.016) + 6 * pulse(clock - offset / 220, 0.04)
data += 0.02 * np.random.default_rng(0).standard_normal(data.shape)
data[:, 30] *= -1
gathers = rom.Gathers(data / (1 + offset), time, shots, geophones, topography=hill)

# %%
# ``rom.plot_inversion(result)`` gives the full report. The channel is there, though a little too deep. Below
# the dashed line, where no ray passes, the model is a guess.

result = rom.invert(gathers)
print(*result.notes, sep="\n")

figure, (record, *panels) = plt.subplots(3, 1, figsize=(8, 7.5), sharex=True, layout="constrained")
picks = result.tomogram.picks
own = picks.source_x == shots[4]
record.pcolormesh(geophones, 1e3 * time, data[4].T, cmap="gray", vmin=-1, vmax=1)
record.plot(picks.receiver_x[own], 1e3 * (picks.time + picks.delay)[own], "r.")
record.set(title="The late shot and its picks", ylabel="Time (ms)", ylim=(120, 0))
for axis, title, model in zip(panels, ("True", "From first breaks"), (truth, result), strict=True):
    below_ground = np.where(model.z >= model.ground[:, None], model.velocity, np.nan)
    picture = axis.pcolormesh(model.x, model.datum - model.z, below_ground.T, vmin=400, vmax=2400)
    axis.set(title=title, ylabel="Elevation (m)", ylim=(190, 215))
panels[1].plot(result.x, result.datum - result.trusted_depth, "w--")
panels[1].set(xlabel="Position (m)", xlim=(0, 94))
figure.colorbar(picture, ax=panels, label="Velocity (m/s)")
plt.show()
