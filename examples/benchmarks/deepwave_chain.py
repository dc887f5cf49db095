"""FWI on Deepwave from a constant velocity, with the reduced model and without: the error against wave solves.

It needs ``pip install torch deepwave``. The data come from this package's solver, on a finer grid.
"""

import deepwave
import marmousi
import numpy as np
import torch
from marmousi import STATIONS
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

import pylops_rom as rom

CELL = 30.0
X, Z = CELL * np.arange(101), CELL * np.arange(51)
SHOTS = slice(None, None, 4)


class Chain:
    """One run on ``gathers``, with its count of wave solves and its errors."""

    def __init__(self, gathers, wavelet, truth):
        self.gathers, self.truth, self.solves, self.history = gathers, truth, 0, []
        self.source = torch.tensor(wavelet(gathers.time)).float().repeat(gathers.source_x.size, 1, 1)
        self.velocity = np.full((X.size, Z.size), 1500.0)

    def predict(self, velocity):
        """The model is mirrored about its top, which makes that rigid."""
        shots, receivers = (
            torch.tensor([[round(at / CELL), Z.size - 1] for at in axis])
            for axis in (self.gathers.source_x, self.gathers.receiver_x)
        )
        self.solves += len(shots) * (1 + velocity.requires_grad)
        return deepwave.scalar(
            torch.cat([velocity[:, 1:].flip(1), velocity], dim=1),
            CELL,
            self.gathers.interval,
            source_amplitudes=self.source,
            source_locations=shots[:, None],
            receiver_locations=receivers.repeat(len(shots), 1, 1),
            accuracy=8,
            pml_freq=2.0,
            max_vel=3800,
        )[-1]

    def watch(self, velocity):
        self.velocity = velocity
        self.history.append((self.solves, marmousi.error(rom.VelocityModel(velocity, X, Z), self.truth)))

    def precondition(self, step, count):
        for _ in range(count):
            predicted = self.predict(torch.tensor(self.velocity).float()).numpy()
            self.solves += step.assessment.sensors
            self.watch(step(rom.VelocityModel(self.velocity, X, Z), predicted).velocity)

    def descend(self, loss, gradients, widths):
        """L-BFGS on a change of log velocity that is smooth over ``widths`` cells."""
        along, down = (gaussian_filter1d(np.eye(a.size), b, axis=0) for a, b in zip((X, Z), widths, strict=True))
        # Half of the unknowns change one depth, and half change all the rock below a depth.
        down = np.clip((Z - 100) / 300, 0, 1)[:, None] * np.hstack([down, down.cumsum(axis=0) / 4])
        start, units = self.velocity, {}

        def change(unknowns):
            return along @ unknowns.reshape(X.size, -1) @ down.T

        def velocity(unknowns):
            return np.clip(start * np.exp(units.get("step", 0) * change(unknowns)), 1200, 3800)

        def evaluate(unknowns):
            trial = torch.tensor(velocity(unknowns)).float().requires_grad_()
            (value := loss(self.predict(trial))).backward()
            slope = along.T @ (trial * trial.grad).detach().numpy() @ down
            if not units:
                units.update(value=value.item(), step=0.1 * np.linalg.norm(slope) / np.abs(change(slope)).max())
            return value.item() / units["value"], slope.ravel() * units["step"] / units["value"]

        options = {"maxfun": gradients - 1, "ftol": 0, "gtol": 0}
        watch = {"callback": lambda unknowns: self.watch(velocity(unknowns))}
        minimize(evaluate, np.zeros(2 * start.size), jac=True, method="L-BFGS-B", options=options, **watch)


def least_squares(gathers, highest):
    """Below ``highest`` Hz, at the best scale, and without the traces at their source."""
    frequency = torch.fft.rfftfreq(2 * gathers.time.size, gathers.interval)
    gain = torch.exp(-((frequency / highest) ** 4)) * torch.tensor(gathers.offsets != 0)[..., None]
    fade = torch.tensor(np.clip((gathers.time[-1] - gathers.time) / 0.3, 0, 1)).float()

    def filtered(traces):
        return torch.fft.irfft(torch.fft.rfft(traces * fade, 2 * gathers.time.size) * gain).ravel()

    observed = filtered(torch.tensor(gathers.data))
    observed = observed / observed.norm()

    def loss(predicted):
        traces = filtered(predicted)
        return ((traces * (traces @ observed) / (traces @ traces) - observed) ** 2).sum()

    return loss


def main():
    torch.set_flush_denormal(True)  # Else the faint edge of each wavefront doubles the time.
    truth = marmousi.section(marmousi.parser(__doc__).parse_args().model)
    for label, wavelet in ("Ricker", marmousi.RICKER), ("4 Hz low cut", rom.airgun_wavelet(4, 11)):
        full = marmousi.with_noise(marmousi.record(truth, wavelet), 0.01)
        gathers = rom.Gathers(full.data[SHOTS, :, ::2], full.time[::2], STATIONS[SHOTS], STATIONS)
        for name in "least squares", "RomObjective", "Preconditioner", "RomFit":
            chain = Chain(gathers, wavelet, truth)
            if name == "RomObjective":
                chain.descend(rom.to_torch(rom.RomObjective(gathers, wavelet, highest_frequency=4)), 10, (10, 2))
            elif name == "Preconditioner":
                chain.precondition(rom.Preconditioner(gathers, wavelet, bounds=(1200, 3800)), 4)
            elif name == "RomFit":
                chain.watch(rom.RomFit()(rom.condition(gathers, wavelet=wavelet)).sample(X, Z))
            else:
                chain.descend(least_squares(gathers, 4), 10, (10, 2))
            first = chain.history[-1]
            chain.descend(least_squares(gathers, 5), 4, (3, 1))
            steps = (f"{error:.1f} % after {solves} wave solves" for solves, error in (first, chain.history[-1]))
            print(f"{label}, {name}:", "; then with least squares ".join(steps), flush=True)


if __name__ == "__main__":
    main()
