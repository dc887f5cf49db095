"""
Waveform inversion from three starts
====================================

Full-waveform inversion is local: it ends in the minimum nearest to its start. This example runs the same
:func:`~pylops_rom.fwi` in three ways: from a constant model in the full band,
from a constant model with frequency continuation, and with continuation from the model of
:func:`~pylops_rom.invert`. The data come from a finer grid than any of the inversions uses.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np

import pylops_rom as rom

x, z = np.arange(0, 1601, 20.0), np.arange(0, 561, 20.0)
dipping = z - 0.06 * (x[:, None] - 800)
block = (np.abs(x[:, None] - 800) < 200) & (np.abs(z - 270) < 60)
truth = rom.VelocityModel(1500 + 1.3 * np.maximum(dipping - 100, 0) + 450 * block + 250 * (dipping > 420), x, z)
wavelet, geometry = rom.ricker_wavelet(5, centre=0.28), rom.Geometry(np.arange(0, 1601, 80.0))
gathers = rom.simulate(truth, geometry, wavelet, np.arange(0, 1.7, 0.008), spacing=14)
shots = geometry.source_x.size


def error(model):
    """Relative error in percent, away from the ends of the line."""
    expected = truth.velocity[8:-8]
    return 100 * np.linalg.norm(model.sample(x[8:-8], z) - expected) / np.linalg.norm(expected)


# %%
# A wave solve is one shot, forward or adjoint. Those of ``invert`` are counted too. The solves of a low band run
# on a coarser grid and cost less, so the count is, if anything, unfair to continuation. For that reason
# it gets three times the iterations here, with most of them in low bands.

constant = rom.VelocityModel(np.full(truth.velocity.shape, 1500.0), x, z)
start = rom.invert(gathers, wavelet=wavelet)
options = {"wavelet": wavelet, "bounds": (1400, 3000)}
with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
    plain = rom.fwi(gathers, constant, iterations=15, frequencies=[10], **options)
multiscale = rom.fwi(gathers, constant, iterations=45, frequencies=[2.5, 4, 7], **options)
finished = rom.fwi(gathers, rom.VelocityModel(start.sample(x, z), x, z), iterations=15, **options)

panels = {
    "FWI from a constant model": (plain, plain.wave_solves),
    "Multiscale FWI from a constant model": (multiscale, multiscale.wave_solves),
    "invert": (start, start.iterations * shots),
    "Multiscale FWI from the model of invert": (finished, start.iterations * shots + finished.wave_solves),
}
figure, axes = plt.subplots(3, 2, figsize=(10, 8), sharex=True, sharey=True, layout="constrained")
style = {"vmin": 1400, "vmax": 2500, "cmap": "viridis"}
for axis, (title, model) in zip(axes[0], {"Truth": truth, "Constant start": constant}.items(), strict=True):
    picture = axis.pcolormesh(x, z, model.velocity.T, **style)
    axis.set_title(title if model is truth else f"{title}\nerror {error(model):.1f} %")
for axis, (title, (model, solves)) in zip(axes[1:].flat, panels.items(), strict=True):
    axis.pcolormesh(x, z, model.sample(x, z).T, **style)
    axis.set_title(f"{title}\nerror {error(model):.1f} %, {solves} wave solves")
    print(f"{title:38} error {error(model):4.1f} %  {solves:5} wave solves")
axes[0, 0].invert_yaxis()
figure.supxlabel("Position (m)")
figure.supylabel("Depth (m)")
figure.colorbar(picture, ax=axes, label="Velocity (m/s)", shrink=0.6)
plt.show()

# %%
# Continuation alone also finds this model, at many times the wave solves, and FWI adds little to that of ``invert``.
# Where FWI wins: it takes any geometry, down to a handful of shots, and keeps improving with more iterations,
# whereas ``invert`` needs a well-sampled line and stops after a few iterations. This wavelet has low frequencies and
# these data no noise, which suits continuation and the reduced model alike; both suffer without them.
