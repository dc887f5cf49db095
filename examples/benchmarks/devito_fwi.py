"""Multiscale FWI of a streamer line on Devito's example solver. It reads SEG-Y with segyio, and knows no pylops_rom."""

import devito
import numpy as np
import segyio
from examples.seismic import AcquisitionGeometry, Model
from examples.seismic.acoustic import AcousticWaveSolver
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize
from scipy.signal import butter, sosfiltfilt
from segyio import TraceField

devito.configuration["log-level"] = "ERROR"
BORDER, BOUNDS, STEP = 40, (1400.0, 4500.0), 2.4  # Cells, m/s and ms.


def read(path, **words):
    """The samples, their times in ms or depths in m, and some trace header words in metres."""
    with segyio.open(path, ignore_geometry=True) as file:

        def metres(word):
            is_height = word in (TraceField.SourceDepth, TraceField.ReceiverGroupElevation)
            scalar = file.attributes(TraceField.ElevationScalar if is_height else TraceField.SourceGroupScalar)[:]
            return file.attributes(word)[:] * np.maximum(scalar, 1) / np.maximum(-scalar, 1)

        return file.trace.raw[:].astype(float), file.samples, {name: metres(word) for name, word in words.items()}


class Fwi:
    """The correlation of each trace with its prediction. Nothing is fitted of the wavelet: no sign, and no delay."""

    def __init__(self, velocity_file, wavelet_file, gathers_file, water_depth):
        self.start, self.z, where = read(velocity_file, x=TraceField.CDP_X)
        (wavelet,), wavelet_time, _ = read(wavelet_file)
        places = {"sx": TraceField.SourceX, "gx": TraceField.GroupX, "sz": TraceField.SourceDepth}
        self.data, self.time, self.at = read(gathers_file, **places, gz=TraceField.ReceiverGroupElevation)
        self.x, self.water_depth = where["x"], water_depth
        self.shots = [np.flatnonzero(self.at["sx"] == x) for x in np.unique(self.at["sx"])]
        # The solver's grid holds one spread, and moves with the shot.
        self.dx, spread = self.x[1] - self.x[0], np.abs(self.at["gx"] - self.at["sx"]).max()
        window = np.full((int(spread / self.dx) + 3, self.z.size), 1.5)
        grid = {"origin": (0, 0), "spacing": (self.dx, self.z[1]), "shape": window.shape}
        self.model = Model(vp=window, **grid, space_order=8, nbl=BORDER, bcs="damp", fs=True, dt=STEP)
        self.model.damp.data[:] /= 2  # At these low frequencies the example's own damping reflects.
        # The solver starts when the wavelet does, which may be before the record.
        receivers, ends = np.zeros((self.shots[0].size, 2)), (wavelet_time[0], self.time[-1] + STEP)
        survey = AcquisitionGeometry(self.model, receivers, [[0.0, 0.0]], *ends, f0=1, src_type="Ricker")
        self.source, self.traces, steps = survey.src, survey.rec, survey.time_axis.time_values
        self.source.data[:, 0] = np.nan_to_num(CubicSpline(wavelet_time, wavelet, extrapolate=False)(steps))
        self.to_record = np.sinc((self.time - steps[:, None]) / STEP)
        self.solver = AcousticWaveSolver(self.model, survey, space_order=8)
        field = {"grid": self.model.grid, "time_order": 2, "space_order": 8}
        self.field = devito.TimeFunction(name="u", save=steps.size, **field)
        self.adjoint = devito.TimeFunction(name="v", **field)
        self.image = devito.Function(name="grad", grid=self.model.grid)

    def window(self, rows):
        """The model's cell under each of the solver's, and the position of the solver's origin."""
        first = int((min(self.at["gx"][rows].min(), self.at["sx"][rows[0]]) - self.x[0]) // self.dx)
        along, down = (np.arange(size) for size in self.model.grid.shape)
        along, down = np.clip(along + first - BORDER, 0, self.x.size - 1), np.minimum(down, self.z.size - 1)
        return along[:, None] * self.z.size + down, self.x[0] + first * self.dx

    def weighting(self, band):
        """A zero-phase filter and a gain with time, as a matrix."""
        sections = butter(4, band, "bandpass", fs=1e3 / (self.time[1] - self.time[0]), output="sos")
        return sosfiltfilt(sections, np.eye(self.time.size), padtype=None) * self.time / self.time[-1]

    def misfit(self, velocity, weighting, shots, gradient=True):
        """One less the mean correlation, and its gradient by velocity."""
        by_slowness = np.zeros(velocity.size)
        value, count, from_steps = 0.0, sum(rows.size for rows in shots), self.to_record @ weighting
        for rows in shots:
            cells, origin = self.window(rows)
            self.model.vp.data[:], self.field.data[:2] = velocity.ravel()[cells] / 1e3, 0
            self.source.coordinates.data[0] = self.at["sx"][rows[0]] - origin, self.at["sz"][rows[0]]
            self.traces.coordinates.data[:] = np.column_stack([self.at["gx"][rows] - origin, -self.at["gz"][rows]])
            self.solver.forward(src=self.source, rec=self.traces, u=self.field, save=True)
            predicted, observed = np.array(self.traces.data).T @ from_steps, self.data[rows] @ weighting
            size = np.linalg.norm(predicted, axis=1, keepdims=True)
            predicted, observed = predicted / size, observed / np.linalg.norm(observed, axis=1, keepdims=True)
            likeness = np.sum(predicted * observed, axis=1, keepdims=True)
            value += np.sum(1 - likeness) / count
            if gradient:
                self.traces.data[:] = from_steps @ ((likeness * predicted - observed) / size / count).T
                self.adjoint.data[:], self.image.data[:] = 0, 0
                self.solver.gradient(rec=self.traces, u=self.field, v=self.adjoint, grad=self.image)
                by_slowness += np.bincount(cells.ravel(), np.ravel(self.image.data), velocity.size)
        return value, -2e6 * by_slowness.reshape(velocity.shape) / velocity**3

    def descend(self, start, band, shots, gradients):
        """L-BFGS on a change of log velocity in the rock, smooth over a part of the wavelength."""
        weighting, wavelength, units = self.weighting(band), 2000 / band[1], {}
        along = gaussian_filter1d(np.eye(self.x.size), wavelength / 3 / self.dx, axis=0)
        down = gaussian_filter1d(np.eye(self.z.size), wavelength / 12 / self.z[1], axis=0)
        down *= ((self.z > self.water_depth) * np.sqrt(self.z / self.z[-1]))[:, None]

        def change(unknowns):
            return along @ unknowns.reshape(start.shape) @ down.T

        def velocity(unknowns):
            return np.clip(start * np.exp(units.get("step", 0) * change(unknowns)), *BOUNDS)

        def evaluate(unknowns):
            value, gradient = self.misfit(trial := velocity(unknowns), weighting, shots)
            slope = along.T @ (trial * gradient) @ down
            if not units:  # The first step changes the velocity by 3 % at most.
                units.update(step=0.03 * np.linalg.norm(slope) / np.abs(change(slope)).max())
            return value, units["step"] * slope.ravel()

        options = {"maxfun": gradients - 1, "ftol": 0, "gtol": 0}
        return velocity(minimize(evaluate, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options).x)
