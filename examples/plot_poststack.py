"""
A section with multiples, beside PoststackInversion
===================================================

PyLops's ``PoststackInversion`` takes every event for a primary reflection. :func:`~pylops_rom.invert_section`
explains the multiples too. Both get the same noisy traces, the exact Ricker wavelet and scale, and the same smooth
background. ``PoststackInversion`` also gets the damping that is best against the truth. It is then run again on
primaries alone, which is the data that it is made for.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from pylops.avo.poststack import PoststackInversion
from scipy.ndimage import gaussian_filter1d

import pylops_rom as rom

random = np.random.default_rng(0)
step, x = 0.002, np.arange(0, 1500, 25.0)
time, wavelet = step * np.arange(500), rom.ricker_wavelet(25)

# Layers in two-way time: water over a hard, dipping sea floor, and sediments with a fast bed.
speeds = np.array([1500, 2500, 2250, 2600, 2350, 3300, 2600, 2900, 2700, 3100])
bases = np.array([0.2, 0.27, 0.33, 0.45, 0.52, 0.57, 0.7, 0.78, 0.88])
bases = bases + 0.04 * np.linspace(1, -1, 9) * (x[:, None] / 750 - 1) + 0.008 * np.sin(x[:, None] / 150)
truth = speeds[(time[:, None, None] > bases).sum(axis=2)].T.astype(float)


def record(multiples):
    """Traces by the reflectivity method, under a free surface and without the direct wave."""
    padded = step * np.arange(-100, 1948)
    s, echo = 1.5 + 2j * np.pi * np.fft.rfftfreq(padded.size, step), 0
    coefficients = np.diff(speeds) / (speeds[1:] + speeds[:-1])
    for coefficient, delay in zip(coefficients[::-1], np.diff(bases, prepend=0).T[::-1], strict=True):
        echo = (coefficient + echo) / (1 + multiples * coefficient * echo) * np.exp(-s * delay[:, None])
    spectrum = np.fft.rfft(wavelet(padded) * np.exp(-1.5 * padded)) * echo / (1 + multiples * echo)
    traces = (np.fft.irfft(spectrum) * np.exp(1.5 * padded))[:, 100 : 100 + time.size]
    return traces + 0.001 * random.standard_normal(traces.shape)


def depths(velocity):
    return step / 2 * (np.cumsum(velocity, axis=1) - velocity[:, :1])


def error(velocity):
    return 100 * np.linalg.norm((velocity - truth)[:, time < 0.95]) / np.linalg.norm(truth[:, time < 0.95])


def poststack(traces):
    half_wavelet = wavelet(step * np.arange(-40, 41)) / 2
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        trials = [
            PoststackInversion(traces.T, half_wavelet, m0=np.log(smooth).T, explicit=True, epsI=damping)[0]
            for damping in np.logspace(-5, 0, 6)
        ]
    return min((np.exp(trial.T) for trial in trials), key=error)


data, smooth = record(multiples=True), np.exp(gaussian_filter1d(np.log(truth), 30, mode="nearest"))
z = np.arange(0, 1400, 5.0)
background = rom.VelocityModel([np.interp(z, *column) for column in zip(depths(smooth), smooth, strict=True)], x, z)

model = rom.invert_section(
    rom.Section(data, time, x), wavelet=wavelet, reflectivity_scale=1, surface="free", background=background
)

# The model comes in depth. Back in two-way time, the methods can be compared sample by sample.
two_way = 2 * model.z[1] * (np.cumsum(1 / model.velocity, axis=1) - 1 / model.velocity[:, :1])
results = {
    "Truth": truth,
    "invert_section": np.array([np.interp(time, *column) for column in zip(two_way, model.velocity, strict=True)]),
    "PoststackInversion": poststack(data),
    "The same, primaries only": poststack(record(multiples=False)),
}

# %%
# With multiples, ``PoststackInversion`` makes false beds of the sea floor's echoes. On primaries alone it wins: it
# is sharper, and it can regularise across traces, which ``invert_section`` cannot.

for name, velocity in {"Background": smooth, **results}.items():
    print(f"{name}: {error(velocity):.1f} % error")
plt.style.use("default")  # Importing PyLops with Devito enlarges the fonts.
figure, (first, *axes) = plt.subplots(1, 5, figsize=(12, 4), sharey=True, layout="constrained")
first.pcolormesh(x, time, data.T, cmap="gray", vmin=-0.1, vmax=0.1)
first.set(title="The section", xlabel="Position (m)", ylabel="Two-way time (s)", ylim=(0.95, 0))
for panel, (name, velocity) in zip(axes, results.items(), strict=True):
    shown = panel.pcolormesh(x, time, velocity.T, vmin=1400, vmax=3400)
    panel.set(title=name if velocity is truth else f"{name}\n{error(velocity):.1f} % error", xlabel="Position (m)")
figure.colorbar(shown, label="Velocity (m/s)")
plt.show()
