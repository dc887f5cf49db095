"""Devito's example solver with OpenMP, and multiscale FWI on it."""

import devito
import numpy as np
from examples.seismic import AcquisitionGeometry, Model
from examples.seismic.acoustic import AcousticWaveSolver
from examples.seismic.self_adjoint import SaIsoAcousticWaveSolver
from marmousi import STATIONS
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize

import pylops_rom as rom

devito.configuration["log-level"] = "ERROR"


class Peer:
    """The survey on one grid, with a damping layer all round."""

    def __init__(self, truth, spacing, sigma, *, sources=STATIONS, boundary=40, fastest=None, duration=2.0):
        inner = np.arange(0, 3001, spacing), np.arange(0, 1501, spacing)
        self.x, self.z = (spacing * np.arange(-boundary, axis.size + boundary) for axis in inner)
        self.sources = sources
        # Sampled after smoothing, so that a coarse grid holds the truth's average.
        smooth = gaussian_filter(truth.velocity**-2.0, 0.3 * spacing / 10) ** -0.5
        velocity = rom.VelocityModel(smooth, truth.x, truth.z).sample(*inner)
        self.truth = np.pad(velocity, boundary, mode="edge")
        step = None if fastest is None else 0.52 * spacing / (fastest / 1e3)
        self.model = Model(
            vp=velocity / 1e3,
            origin=(0, 0),
            shape=velocity.shape,
            spacing=(spacing, spacing),
            space_order=8,
            nbl=boundary,
            bcs="damp",
            dt=step,
        )
        receivers = np.column_stack([STATIONS, np.zeros(STATIONS.size)])
        survey = AcquisitionGeometry(
            self.model, receivers, [[0.0, 0.0]], 0, 1e3 * duration, f0=0.006, src_type="Ricker"
        )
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
        """With the field and the receivers reused."""
        return [self.shoot(position, self.field) for position in self.sources]

    def misfit(self, velocity, observed):
        """Least squares and its gradient by velocity, on the grid with its boundary."""
        grid = self.model.grid
        if self.stored is None:
            self.stored = devito.TimeFunction(name="u", grid=grid, time_order=2, space_order=8, save=self.steps)
            self.adjoint = devito.TimeFunction(name="v", grid=grid, time_order=2, space_order=8)
            self.image = devito.Function(name="grad", grid=grid)
        self.model.vp.data[:] = velocity / 1e3
        self.image.data[:], value = 0, 0.0
        for position, recorded in zip(self.sources, observed, strict=True):
            residual = self.shoot(position, self.stored, save=True) - recorded
            self.traces.data[:] = residual
            value += 0.5 * np.sum(residual.astype(float) ** 2)
            self.adjoint.data[:] = 0
            self.solver.gradient(rec=self.traces, u=self.stored, v=self.adjoint, grad=self.image)
        return value, np.array(self.image.data, float) * -2e6 / velocity**3


class DensePeer(Peer):
    """The same survey on the example solver that has density, which is Gardner's."""

    def __init__(self, truth, spacing, sigma):
        super().__init__(truth, spacing, sigma)
        velocity, grid = self.truth[40:-40, 40:-40], {"origin": (0, 0), "spacing": (spacing, spacing), "nbl": 40}
        buoyancy = 1e3 / rom.gardner(velocity)
        self.model = Model(vp=velocity / 1e3, b=buoyancy, shape=velocity.shape, space_order=8, bcs="damp", **grid)
        receivers = np.array(self.traces.coordinates.data)
        survey = AcquisitionGeometry(self.model, receivers, [[0.0, 0.0]], 0, 2e3, f0=0.006, src_type="Ricker")
        self.source, self.traces, self.steps = survey.src, survey.rec, survey.nt
        self.solver = SaIsoAcousticWaveSolver(self.model, survey, space_order=8, language="openmp")
        self.field = devito.TimeFunction(name="u", grid=self.model.grid, time_order=2, space_order=8)


def smoothing(axis, width, first, last):
    """Gaussian smoothing from unknowns between ``first`` and ``last``, held constant beyond them."""
    inside = axis[(axis >= first) & (axis <= last)]
    weights = np.exp(-0.5 * ((np.clip(axis, first, last)[:, None] - inside) / width) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def descend(model, peer, observed, gradients, widths, depth, report):
    """L-BFGS in one band. Updates go on unchanged below ``depth``, or a slow lobe grows there and traps them."""
    start, along = model.sample(peer.x, peer.z), smoothing(peer.x, widths[0], 0, 3000)
    # The water is known, and a weight with depth makes up for spreading.
    weight = np.clip((peer.z - 150) / 100, 0, 1) * (np.clip(peer.z, 0, depth) / 1000 + 0.2)
    down, scales = weight[:, None] * smoothing(peer.z, widths[1], 0, depth), {}

    def velocity(unknowns):
        change = along @ unknowns.reshape(along.shape[1], -1) @ down.T
        return np.clip(start * np.exp(scales.get("step", 0) * change), 1000, 3800)

    def objective(unknowns):
        trial = velocity(unknowns)
        report(rom.VelocityModel(trial, peer.x, peer.z))
        value, gradient = peer.misfit(trial, observed)
        gradient = along.T @ (gradient * trial * ((trial > 1000) & (trial < 3800))) @ down
        if not scales:
            # L-BFGS-B's first step has unit length: make that a change of 15 % at most.
            first = along @ gradient @ down.T / np.linalg.norm(gradient)
            scales.update(value=1 / value, step=0.15 / np.abs(first).max())
        return value * scales["value"], gradient.ravel() * scales["value"] * scales["step"]

    unknowns, options = np.zeros(along.shape[1] * down.shape[1]), {"maxfun": gradients - 1, "ftol": 0, "gtol": 0}
    found = minimize(objective, unknowns, jac=True, method="L-BFGS-B", options=options)
    return rom.VelocityModel(velocity(found.x), peer.x, peer.z)


def multiscale_fwi(stages, report):
    """From 1500 m/s through ``stages``. ``report`` sees each model that is tried, and ends the run by raising."""
    model = rom.VelocityModel([[1500.0]], [0], [0])
    for stage in stages:
        model = descend(model, *stage, report)
