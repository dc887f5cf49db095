"""A script for the streamer line, as an expert might write it on Deepwave: scan gradients, then multiscale FWI.

It is told that density is constant and the source a line, and is given the wavelet and the sea floor. Its cells divide
the streamer's own intervals.
"""

import deepwave
import numpy as np
import torch
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize
from scipy.signal import butter, sosfilt

import pylops_rom as rom

CELL, BOTTOM, MARGIN, WATER = 37.5, 1500.0, 8, 1500.0
# The band's top in Hz, the seconds after the direct wave that count, the smoothing in metres, and gradients.
BANDS = [(5.0, 0.5, 500, 15), (5.0, 3.0, 200, 15), (6.5, 3.0, 150, 15), (8.0, 3.0, 80, 15)]


class Line:
    """Some shots in one band, each in its own window. Sensors lie on the first row, a cell under the surface."""

    def __init__(self, gathers, wavelet, top, until, shots):
        self.x = CELL * np.arange(-MARGIN, gathers.source_x[-1] / CELL + MARGIN + 1)
        self.z, self.step = np.arange(CELL, BOTTOM, CELL), gathers.interval
        self.below = self.z - gathers.sea_floor(self.x)[:, None]
        offsets = gathers.offsets[0, gathers.live[0]]
        self.source = MARGIN + round(np.abs(offsets).max() / CELL)
        self.receivers = self.source - np.rint(np.abs(offsets) / CELL).astype(int)
        left = np.rint(gathers.source_x[shots] / CELL).astype(int) + MARGIN - self.source
        self.windows = torch.tensor(left[:, None] + np.arange(self.source + MARGIN + 1))
        band = butter(4, [3, top], "band", fs=1 / self.step, output="sos")
        self.wavelet, self.top = torch.tensor(sosfilt(band, wavelet(gathers.time))).float(), top
        traces = np.array([gathers.data[shot, gathers.live[shot]] for shot in shots])
        late = gathers.time - np.abs(offsets)[:, None] / WATER
        self.gain = torch.tensor(gathers.time * np.clip((until - late) / 0.3 + 1, 0, 1)).float()
        self.observed = unit(self.gain * torch.tensor(sosfilt(band, traces)).float())

    def medium(self, rock):
        wet = torch.tensor(np.clip(0.5 - self.below / CELL, 0, 1)).float()
        return (wet / WATER**2 + (1 - wet) / rock**2) ** -0.5

    def model(self, rock):
        velocity = np.pad(self.medium(torch.tensor(rock)).numpy(), ((0, 0), (1, 0)), mode="edge")
        return rom.VelocityModel(velocity, self.x, np.append(0, self.z))

    def misfit(self, rock):
        """One less the mean correlation of the traces."""
        count = len(self.windows)
        traces = deepwave.scalar(
            self.medium(rock)[self.windows].contiguous(),
            CELL,
            self.step,
            source_amplitudes=-self.wavelet.repeat(count, 1, 1),
            source_locations=torch.tensor([[self.source, 0]]).repeat(count, 1, 1),
            receiver_locations=torch.tensor([[column, 0] for column in self.receivers]).repeat(count, 1, 1),
            accuracy=6,
            pml_width=[10, 10, 0, 10],
            boundary=["pml", "pml", "free", "pml"],
            pml_freq=0.7 * self.top,
        )[-1]
        return 1 - (unit(self.gain * traces) * self.observed).sum(-1).mean()


def unit(traces):
    return traces / (traces.norm(dim=-1, keepdim=True) + 1e-20)


def descend(line, start, smoothing, gradients):
    width, weight = np.array([1, 0.35]) * smoothing / CELL, 0.3 + np.maximum(line.below, 0) / 600
    weight *= 0.1 * smoothing / CELL

    def rock(unknowns):
        return np.clip(start * np.exp(weight * gaussian_filter(unknowns.reshape(start.shape), width)), 1450, 4500)

    def objective(unknowns):
        trial = torch.tensor(rock(unknowns), dtype=torch.float32, requires_grad=True)
        (value := line.misfit(trial)).backward()
        return value.item(), gaussian_filter(weight * (trial.grad * trial).detach().numpy(), width).ravel()

    options = {"maxfun": gradients - 1, "gtol": 0}
    return rock(minimize(objective, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options).x)


def multiscale_fwi(gathers, wavelet):
    """Yield the model of the scan, and then that of each band."""
    every = np.arange(gathers.source_x.size)
    line = Line(gathers, wavelet, *BANDS[0][:2], every[2::6])
    trials = [
        first + rise * line.below.clip(0) for first in range(1500, 2001, 100) for rise in np.arange(0.3, 1.4, 0.2)
    ]
    rock = min(trials, key=lambda trial: line.misfit(torch.tensor(trial).float()).item())
    yield line.model(rock)
    for turn, (top, until, *descent) in enumerate(BANDS):
        rock = descend(Line(gathers, wavelet, top, until, every[turn % 2 :: 2]), rock, *descent)
        yield line.model(rock)
