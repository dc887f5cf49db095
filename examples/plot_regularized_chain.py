"""
A chain of operators in a regularised inversion
===============================================

The string coefficients depend on log velocity more nearly linearly than the data do, which makes them a natural
target for a *linear* inversion. This example chains Born modelling, folding and the Jacobian of the ROM
transform, and hands the chain to :func:`pylops.optimization.leastsquares.regularized_inversion`. Beside it is the
same inversion of the blocks themselves, which is least-squares migration.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops
from pylops.optimization.leastsquares import regularized_inversion

import pylops_rom as rom

x, z = np.arange(0, 901, 20.0), np.arange(0, 481, 20.0)
lens = np.exp(-(((x[:, None] - 450) / 220) ** 4) - ((z - 220) / 80) ** 4)
truth, constant = rom.VelocityModel(1500 + 600 * lens, x, z), rom.VelocityModel(1500 + 0 * lens, x, z)
sigma, tau = 0.028, 0.04
wavelet, geometry = rom.gaussian_wavelet(sigma), rom.Geometry(np.arange(0, 901, 60.0))
gathers = rom.simulate(truth, geometry, wavelet, np.arange(-0.16, 0.9, 0.008), spacing=10)
blocks = rom.gathers_to_blocks(gathers, sigma=sigma, tau=tau)
order, sensors = len(blocks) // 2, blocks.shape[1]

# %%
# Maps compose with operators by ``@``, and the Jacobian of the whole is a PyLops operator.

forward = rom.VelocityToGathers(constant, geometry, wavelet, gathers.time)
to_blocks = rom.AffineMap(rom.Folding(gathers.time, sensors, sigma=sigma, tau=tau)) @ forward
transform = rom.BlocksToCoefficients(order, sensors, tau=tau, shift=rom.choose_shift(blocks))
roughness = pylops.Laplacian(lens.shape, edge=True)


def one_step(chain, observed):
    """The constant model, with its logarithm updated by a regularised linear inversion."""
    jacobian, residual = chain.jacobian(constant.velocity), (observed - chain(constant.velocity)).ravel()
    # Scaled by its gain along the gradient, so that one weight serves both problems.
    gradient = jacobian.H @ residual
    gain = np.linalg.norm(jacobian @ gradient) / np.linalg.norm(gradient)
    change = regularized_inversion(jacobian * (1 / gain), residual / gain, [roughness], epsRs=[0.03], iter_lim=15)[0]
    return constant.velocity * np.exp(change.reshape(lens.shape) / constant.velocity)


models = {
    "Truth": truth.velocity,
    "Linear inversion of the blocks": one_step(to_blocks, blocks),
    "Linear inversion after the ROM transform": one_step(transform @ to_blocks, transform(blocks)),
}

plt.rc("font", size=10)  # Importing PyLops beside Devito enlarges it.
figure, axes = plt.subplots(1, 3, figsize=(13, 3.4), sharey=True, layout="constrained")
for axis, (title, velocity) in zip(axes, models.items(), strict=True):
    picture = axis.pcolormesh(x, z, velocity.T, vmin=900, vmax=2100, cmap="RdBu_r")
    left = np.linalg.norm(velocity - truth.velocity) / np.linalg.norm(600 * lens)
    axis.set(title=f"{title}\n{left:.0%} of the start's error is left" if left else title, xlabel="Position (m)")
axes[0].set(ylabel="Depth (m)", ylim=(z[-1], 0))
figure.colorbar(picture, label="Velocity (m/s)")
plt.show()

# %%
# Neither is a full inversion: one linear step keeps the depths of the constant model, so the base of the fast lens
# lies too shallow in both, and their errors are alike. The transform keeps the shape of the lens better; the blocks
# are cheaper, and give the sharper top.
