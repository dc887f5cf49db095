"""
A start of your own
===================

A start is any function from a survey to a model. This one hangs a well's velocities under the whole line. It competes
with the tomography, and the data decide. Here the data are first breaks; for gathers, the call is the same.
"""

import matplotlib.pyplot as plt
import numpy as np

import pylops_rom as rom

x, z = np.arange(0, 120.1, 1.0), np.arange(0, 30.1, 0.5)
depth, logged = [0, 6, 9, 30], [500, 750, 1500, 2100]
WELL = 20.0


def well_log(survey):
    """A start that has no model says why, with a finding."""
    if not survey.extent[0] <= WELL <= survey.extent[1]:
        return rom.Finding("the well is not on this line")
    return rom.VelocityModel([np.interp(z, depth, logged)], [WELL], z)


figure, rows = plt.subplots(2, 2, figsize=(9.5, 4), sharex=True, sharey=True, layout="constrained")
source, receiver = (one.ravel() for one in np.meshgrid(np.arange(1, 120, 20.0), np.arange(0, 121, 4.0)))
for axes, (name, dip) in zip(rows, {"Flat bedrock": 0.0, "Dipping bedrock": 0.008}.items(), strict=True):
    truth = rom.VelocityModel(np.interp(z / (1 + dip * (x[:, None] - WELL)), depth, logged), x, z)
    times = rom.first_arrivals(truth, rom.Picks(source, receiver, 0 * source))
    result = rom.invert(picks=rom.Picks(source, receiver, times), starts=[well_log, rom.FirstBreakTomography()])
    print(f"{name}: {result.start}")
    for axis, title, model in zip(
        axes, (f"True: {name.lower()}", f"The winner: {result.start}"), (truth, result), strict=True
    ):
        picture = axis.pcolormesh(x, z, model.sample(x, z).T, vmin=500, vmax=2100)
        axis.axvline(WELL, color="w", linewidth=1)
        axis.text(WELL + 1, 3, "well", color="w")
        axis.set(title=title, ylim=(30, 0))
figure.supxlabel("Position (m)")
figure.supylabel("Depth (m)")
figure.colorbar(picture, ax=rows, label="Velocity (m/s)")
plt.show()
