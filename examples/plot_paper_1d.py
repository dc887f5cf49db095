"""
The paper's experiments in one dimension
========================================

Druskin, Mamonov, Thaler and Zaslavsky (2016) rest their method on three observations: orthogonalised
snapshots are localised, the time step must suit the pulse, and where the snapshots localise hardly depends
on the medium. This example repeats all three. The paper does not list its models, so the one here is of
the same kind: two smooth inclusions and a discontinuous one.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

from pylops_rom.errors import RomWarning
from pylops_rom.modelling.layered import layered_response
from pylops_rom.modelling.snapshots_1d import snapshots_1d
from pylops_rom.rom import condition_number
from pylops_rom.zero_offset.nodes import node_traveltimes
from pylops_rom.zero_offset.traces import invert_1d

sigma, duration = 0.008, 0.62  # the pulse's width and the one-way time to image, in s
depth = np.arange(0.0, 1600.0, 2.0)
velocity = (
    1500
    + 1100 * np.exp(-(((depth - 250) / 70) ** 2))
    - 400 * np.exp(-(((depth - 520) / 60) ** 2))
    + 1000 * ((depth > 720) & (depth < 920))
)

# %%
# Localised snapshots
# -------------------
# A snapshot holds the front of the wave and every echo behind it. Orthogonalising it against the earlier
# ones leaves only the front. Its norm is then a local average of the velocity, and the data give that norm.

tau = 1.5 * sigma
order = round(duration / tau)
primary, _ = snapshots_1d(depth, velocity, order, tau=tau, sigma=sigma)

_, axes = plt.subplots(1, 3, figsize=(10, 4), sharey=True, layout="constrained")
axes[0].plot(velocity, depth, "k")
axes[0].set(title="Medium", xlabel="velocity (m/s)", ylabel="depth (m)", ylim=(1100, 0))
for axis, fields, title in zip(
    axes[1:], (primary.raw, primary.orthogonal), ("Snapshots", "Orthogonalised"), strict=True
):
    scaled = fields / np.abs(fields).max(axis=1, keepdims=True)
    axis.pcolormesh(tau * np.arange(order), primary.depth, scaled.T, cmap="RdBu_r", vmin=-0.6, vmax=0.6)
    axis.set(title=title, xlabel="time (s)")

# %%
# The time step against the pulse's width
# ---------------------------------------
# With a short step the snapshots overlap and the mass matrix is nearly singular: exact data still invert,
# but the least noise would not. With a long step the wave skips parts of the medium and the image aliases.

_, axes = plt.subplots(2, 2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
for axis, ratio in zip(axes.flat, (0.5, 1.5, 2.5, 3.5), strict=True):
    step = ratio * sigma
    trace = layered_response(depth, velocity, 2 * round(duration / step), tau=step, sigma=sigma)
    with warnings.catch_warnings(action="ignore", category=RomWarning):  # aliasing is the point here
        image = invert_1d(trace, tau=step, sigma=sigma, surface_velocity=velocity[0], smooth=False)
    axis.plot(depth, velocity, "k", linewidth=1, label="true")
    axis.plot(image.depth[0::2], image.velocity[0::2], "o", markersize=3, label="primary nodes")
    axis.plot(image.depth[1::2], image.velocity[1::2], "s", markersize=3, label="dual nodes")
    axis.set(title=f"τ = {ratio} σ, condition number {condition_number(trace):.2g}", xlim=(0, 1100))
    axis.set(xlabel="depth (m)", ylabel="velocity (m/s)")
    axis.label_outer()
axes[0, 0].legend()

# %%
# Centres of mass
# ---------------
# The paper places each velocity at the centre of mass of a squared orthogonalised snapshot. The true ones
# are unknown, but in traveltime those of a constant medium serve, as long as the step is short enough.
# The centroid of each coefficient's sensitivity, the default here, lies a little deeper and is more accurate.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ratio in (1.5, 2.5, 3.5):
    step = ratio * sigma
    count = round(duration / step)
    true = snapshots_1d(depth, velocity, count, tau=step, sigma=sigma)[0].centres
    constant = node_traveltimes(count, step, sigma, method="centre_of_mass")[0::2]
    left.plot(constant, 1e3 * (true - constant), ".-", label=f"τ = {ratio} σ")
left.set(title="True centres less those of a constant medium", xlabel="one-way time (s)", ylabel="ms")
left.legend()

trace = layered_response(depth, velocity, 2 * order, tau=tau, sigma=sigma)
for nodes in ("optimal_grid", "centre_of_mass", "sensitivity"):
    image = invert_1d(trace, tau=tau, sigma=sigma, surface_velocity=velocity[0], nodes=nodes, smooth=False)
    above = image.depth < 650
    error = 100 * (image.velocity / np.interp(image.depth, depth, velocity) - 1)
    right.plot(image.depth[above], error[above], ".-", label=nodes.replace("_", " "))
right.set(title="Error by choice of nodes, τ = 1.5 σ", xlabel="depth (m)", ylabel="%")
right.legend()
plt.show()
