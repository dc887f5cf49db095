"""
The reduced model in an FWI code of your own
============================================

A plain FWI on Devito's example solver starts from a constant velocity, and skips cycles. The reduced model can help it
in two places, and neither needs a change to the solver: ``RomObjective`` in place of least squares, or a few steps of
``Preconditioner`` before it.
"""

import devito
import matplotlib.pyplot as plt
import numpy as np
from examples.seismic import AcquisitionGeometry, Model
from examples.seismic.acoustic import AcousticWaveSolver
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

import pylops_rom as rom

devito.configuration["log-level"] = "ERROR"
CELL, BORDER, STEP = 25.0, 48, 0.004
x, z, stations, time = CELL * np.arange(49), CELL * np.arange(23), 100.0 * np.arange(13), STEP * np.arange(301)
lens = np.exp(-(((x[:, None] - 600) / 250) ** 4) - ((z - 260) / 80) ** 4)
truth = rom.VelocityModel(1500 + 400 * (z > 130) + 0.9 * np.maximum(z - 130, 0) + 450 * lens, x, z)
wavelet = rom.ricker_wavelet(5.5, centre=0.22)
gathers = rom.simulate(truth, rom.Geometry(stations), wavelet, time, spacing=10)


class Solver:
    """Devito's example, in its units of km/s and ms. The model is mirrored about its top, which makes that rigid."""

    def __init__(self):
        shape, grid = (x.size, 2 * z.size - 1), {"origin": (0, -z[-1]), "spacing": (CELL, CELL), "nbl": BORDER}
        self.model = Model(vp=np.full(shape, 1.5), shape=shape, space_order=8, bcs="damp", dt=1e3 * STEP, **grid)
        receivers = np.column_stack([stations, 0 * stations])
        survey = AcquisitionGeometry(self.model, receivers, [[0.0, 0.0]], 0, 1e3 * time[-1], f0=1, src_type="Ricker")
        self.source, self.traces, self.solves = survey.src, survey.rec, 0
        self.source.data[:, 0] = wavelet(time)
        self.waves = AcousticWaveSolver(self.model, survey, space_order=8)
        self.image = devito.Function(name="grad", grid=self.model.grid)
        field = {"grid": self.model.grid, "time_order": 2, "space_order": 8}
        self.fields = [devito.TimeFunction(name="u", save=time.size, **field) for _ in stations]
        self.adjoint = devito.TimeFunction(name="v", **field)
        cells = np.arange(x.size * z.size).reshape(x.size, z.size)
        self.cells = np.pad(np.hstack([cells[:, :0:-1], cells]), BORDER, mode="edge")  # Under each of the solver's.

    def predict(self, velocity):
        """``(shots, receivers, samples)``. The wavefields are kept for the gradient."""
        self.model.vp.data[:] = velocity.ravel()[self.cells] / 1e3
        shots, self.solves = [], self.solves + stations.size
        for position, field in zip(stations, self.fields, strict=True):
            self.source.coordinates.data[0, 0], field.data[:2] = position, 0
            self.waves.forward(src=self.source, rec=self.traces, u=field, save=True)
            shots.append(np.array(self.traces.data, float).T)
        return np.array(shots)

    def gradient(self, velocity, adjoint_source):
        self.image.data[:], self.solves = 0, self.solves + stations.size
        for traces, field in zip(adjoint_source, self.fields, strict=True):
            self.traces.data[:], self.adjoint.data[:] = traces.T, 0
            self.waves.gradient(rec=self.traces, u=field, v=self.adjoint, grad=self.image)
        by_slowness = np.bincount(self.cells.ravel(), np.ravel(self.image.data)).reshape(velocity.shape)
        return -2e6 * by_slowness / velocity**3


def least_squares(predicted):
    """At the best scale, and without the traces at their source, on which no two solvers agree."""
    predicted, observed = (one * ~np.eye(stations.size, dtype=bool)[..., None] for one in (predicted, gathers.data))
    scale = np.vdot(predicted, observed) / np.vdot(predicted, predicted)
    return np.sum((scale * predicted - observed) ** 2) / 2, scale * (scale * predicted - observed)


def error(velocity):
    inside = np.s_[8:-8, :-3]
    return 100 * np.linalg.norm((velocity - truth.velocity)[inside]) / np.linalg.norm(truth.velocity[inside])


def fwi(start, objective, history, gradients):
    """L-BFGS on a smooth change of log velocity. ``objective`` gives a value and an adjoint source."""
    along, down = (gaussian_filter1d(np.eye(size), width, axis=0) for size, width in ((x.size, 4), (z.size, 1)))
    # Half of the unknowns change one depth, and half change all the rock below a depth, which moves the background.
    down = np.clip((z - 50) / 300, 0, 1)[:, None] * np.hstack([down, down.cumsum(axis=0) / 2])
    units = {}

    def change(unknowns):
        return along @ unknowns.reshape(x.size, -1) @ down.T

    def velocity(unknowns):
        return np.clip(start * np.exp(units.get("step", 0) * change(unknowns)), 1200, 3200)

    def evaluate(unknowns):
        trial = velocity(unknowns)
        value, adjoint_source = objective(solver.predict(trial))
        slope = along.T @ (trial * solver.gradient(trial, adjoint_source / units.get("value", value))) @ down
        if not units:  # The first step changes the velocity by a tenth at most.
            units.update(value=value, step=0.1 * np.linalg.norm(slope) / np.abs(change(slope)).max())
        return value / units["value"], units["step"] * slope.ravel()

    def watch(unknowns):
        history.append((solver.solves, error(velocity(unknowns))))

    options = {"maxfun": gradients - 1, "ftol": 0, "gtol": 0}
    return velocity(
        minimize(evaluate, np.zeros(2 * start.size), jac=True, method="L-BFGS-B", callback=watch, options=options).x
    )


solver, constant = Solver(), np.full(lens.shape, 1500.0)
models, histories = {"Truth": truth.velocity}, {}
for name in "Least squares", "RomObjective", "Preconditioner, then least squares":
    solver.solves, velocity = 0, constant
    history = histories[name] = [(0, error(constant))]
    if name == "RomObjective":
        models[name] = fwi(velocity, rom.RomObjective(gathers, wavelet=wavelet, highest_frequency=6), history, 14)
    elif name == "Least squares":
        models[name] = fwi(velocity, least_squares, history, 14)
    else:
        step = rom.Preconditioner(gathers, wavelet=wavelet, bounds=(1200, 3200))
        for _ in range(4):
            velocity = step(rom.VelocityModel(velocity, x, z), solver.predict(velocity)).velocity
            solver.solves += step.assessment.sensors
            history.append((solver.solves, error(velocity)))
        models[name] = fwi(velocity, least_squares, history, 10)

plt.rc("font", size=10)  # Devito's examples enlarge it.
figure, axes = plt.subplot_mosaic("ABE;CDE", figsize=(13, 5), layout="constrained")
for place, (title, velocity) in zip("ABCD", models.items(), strict=True):
    picture = axes[place].pcolormesh(x, z, velocity.T, vmin=1400, vmax=2600)
    axes[place].set(title=f"{title}: {error(velocity):.1f} %" if error(velocity) else title, ylim=(z[-1], 0))
axes["C"].set(xlabel="Position (m)", ylabel="Depth (m)")
figure.colorbar(picture, ax=[axes["B"], axes["D"]], label="Velocity (m/s)")
for name, history in histories.items():
    axes["E"].plot(*np.transpose(history), label=name)
axes["E"].set(xlabel="Wave solves", ylabel="Error (%)", ylim=(0, None))
axes["E"].legend()
plt.show()
