"""Devito's example solver with OpenMP, and multiscale FWI on it."""

import devito
import numpy as np
from examples.seismic import AcquisitionGeometry, Model
from examples.seismic.acoustic import AcousticWaveSolver
from marmousi import STATIONS
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize

import pylops_rom as rom

devito.configuration["log-level"] = "ERROR"


class Peer:
    """The survey on one grid, with a damping layer all round."""

    def __init__(self, truth, spacing, sigma, *, sources=STATIONS, boundary=40, fastest=None):
        self.x, self.z = np.arange(0, 3001, spacing), np.arange(0, 1501, spacing)
        self.sources, self.boundary = sources, boundary
        # Sampled after smoothing, so that a coarse grid holds the truth's average.
        smooth = gaussian_filter(truth.velocity**-2.0, 0.3 * spacing / 10) ** -0.5
        self.truth = rom.VelocityModel(smooth, truth.x, truth.z).sample(self.x, self.z)
        step = None if fastest is None else 0.52 * spacing / (fastest / 1e3)
        self.model = Model(
            vp=self.truth / 1e3,
            origin=(0, 0),
            shape=self.truth.shape,
            spacing=(spacing, spacing),
            space_order=8,
            nbl=boundary,
            bcs="damp",
            dt=step,
        )
        receivers = np.column_stack([STATIONS, np.zeros(STATIONS.size)])
        survey = AcquisitionGeometry(self.model, receivers, [[0.0, 0.0]], 0, 2000, f0=0.006, src_type="Ricker")
        self.source, self.traces, self.steps = survey.src, survey.rec, survey.nt
        self.source.data[:, 0] = rom.gaussian_wavelet(sigma, centre=4 * sigma)(survey.time_axis.time_values / 1e3)
        self.solver = AcousticWaveSolver(self.model, survey, space_order=8, language="openmp")
        self.field = devito.TimeFunction(name="u", grid=self.model.grid, time_order=2, space_order=8)
        self.stored = None

    @property
    def cell_updates(self):
        return int(np.prod(self.model.grid.shape)) * self.steps * len(self.sources)

    def shoot(self, position, field, **options):
        field.data[: 3 if field is self.field else 2] = 0
        self.source.coordinates.data[0, 0] = position
        self.solver.forward(src=self.source, rec=self.traces, u=field, **options)
        return np.array(self.traces.data)

    def sweep(self):
        return [self.shoot(position, self.field) for position in self.sources]

    def misfit(self, velocity, observed):
        """Least squares and its gradient by velocity."""
        grid = self.model.grid
        if self.stored is None:
            self.stored = devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=8, save=self.steps)
            self.adjoint = devito.TimeFunction(name="v", grid=grid, time_order=2, space_order=8)
            self.image = devito.Function(name="grad", grid=grid)
        self.model.vp.data[:] = np.pad(velocity / 1e3, self.boundary, mode="edge")
        self.image.data[:], value = 0, 0.0
        for position, recorded in zip(self.sources, observed, strict=True):
            self.traces.data[:] = self.shoot(position, self.stored, save=True) - recorded
            value += 0.5 * float(np.sum(np.array(self.traces.data, float) ** 2))
            self.adjoint.data[:] = 0
            self.solver.gradient(rec=self.traces, u=self.stored, v=self.adjoint, grad=self.image)
        inner = slice(self.boundary, -self.boundary)
        return value, np.array(self.image.data, float)[inner, inner] * -2e6 / velocity**3


def multiscale_fwi(stages, report):
    """L-BFGS from 1500 m/s through ``stages`` of (peer, its data, gradients, smoothing in m).

    ``report(model)`` sees each model that a gradient is taken at, and ends the run by raising.
    """
    model = rom.VelocityModel([[1500.0]], [0], [0])
    for peer, observed, gradients, smoothing in stages:
        start, width = model.sample(peer.x, peer.z), np.array(smoothing) / (peer.x[1] - peer.x[0])
        # The water is known, and depth makes up for spreading.
        weight = np.clip((peer.z - 150) / 100, 0, 1) * (peer.z / 1000 + 0.2)
        scale = []

        def velocity(unknowns, start=start, width=width, weight=weight):
            return np.clip(start * np.exp(weight * gaussian_filter(unknowns.reshape(start.shape), width)), 1400, 3800)

        def objective(unknowns, peer=peer, observed=observed, width=width, weight=weight, scale=scale):
            trial = velocity(unknowns * scale[1] if scale else unknowns)
            report(rom.VelocityModel(trial, peer.x, peer.z))
            value, gradient = peer.misfit(trial, observed)
            gradient = gaussian_filter(gradient * trial * weight, width).ravel()
            if not scale:
                # L-BFGS-B's first step has unit length: make that a change of 15 % at most.
                first = weight * gaussian_filter(gradient.reshape(trial.shape), width) / np.linalg.norm(gradient)
                scale += [1 / value, 0.15 / np.abs(first).max()]
            return value * scale[0], gradient * scale[0] * scale[1]

        options = {"maxfun": gradients - 1, "ftol": 0, "gtol": 0}
        found = minimize(objective, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
        model = rom.VelocityModel(velocity(found.x * scale[1]), peer.x, peer.z)
    report(model)
