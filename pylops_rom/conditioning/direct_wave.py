"""The surface velocity and the wavelet, read from the direct wave at the nearest offsets."""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import Band, cosine_basis, ramp
from pylops_rom.errors import InputError
from pylops_rom.modelling.clock import BAND_LEVEL
from pylops_rom.modelling.closed_form import greens_spectrum
from pylops_rom.survey import Gathers, Geometry, Surface, Wavelet

_MOST_TRACES = 240
_CORRELATED = 4.0  # The fit's residual is not white noise, so its variance counts this many times.
_OF_SOURCE = 0.7  # Of the source's mean frequency. A narrow source is loudest above this.
_OFFSETS = 3.5  # How many receiver intervals of offset are used, if a wavelength is not longer.


def receiver_interval(geometry: Geometry) -> float:
    """The usual distance in metres between the live receivers of a shot."""
    steps = np.concatenate([np.diff(geometry.receiver_x[live]) for live in geometry.live])
    if not steps.size:
        raise InputError("no shot has two live traces; a 2D inversion needs shot gathers with a range of offsets")
    return float(np.median(steps))


def dominant_period(wavelet: Wavelet) -> float:
    """The wavelet's dominant period in seconds. It is finite even for a pulse that peaks at zero frequency."""
    return 1 / max(wavelet.peak_frequency, wavelet.band(BAND_LEVEL)[1] / 4)


def distances(geometry: Geometry) -> Array:
    """The distance in metres from each source to each receiver, ``(ns, nr)``."""
    return np.hypot(geometry.offsets, geometry.receiver_z - geometry.source_z[:, None])


def near_traces(geometry: Geometry, wavelength: float) -> Array:
    """``(ns, nr)``: each shot's traces where the direct wave is strongest, clear of the source itself."""
    interval, distance = receiver_interval(geometry), distances(geometry)
    clear = geometry.live & (distance > max(0.25 * interval, 0.1 * wavelength))
    if not clear.any():
        raise InputError(
            f"every trace lies within {0.1 * wavelength:.3g} m of its source, which is a tenth of a wavelength; check "
            "the units of the positions and the surface velocity"
        )
    closest = np.where(clear, distance, np.inf).min(axis=1, keepdims=True)
    return clear & (distance <= closest + max(_OFFSETS * interval, 0.75 * wavelength))


def far_shots(geometry: Geometry, near: Array, factor: float) -> Array:
    """``(ns,)``: the shots with no ``near`` trace within ``factor`` times the usual shot's least distance."""
    closest = np.where(near, distances(geometry), np.inf).min(axis=1)
    return closest > factor * np.median(closest[np.isfinite(closest)])


def first_arrival_window(arrival: Array, period: float, time: Array) -> Array:
    """``(traces, nt)``: weights that fade out just after each trace's direct wave, which is centred at ``arrival``."""
    return ramp((arrival[:, None] + 0.6 * period - time) / (0.4 * period))


def recorded_frequency(wavelet: Wavelet, gathers: Gathers) -> float:
    """The highest frequency in Hz that the wavelet has and the samples can carry."""
    return min(wavelet.band(BAND_LEVEL)[1], 0.4 / gathers.interval)


def early_band(wavelet: Wavelet, gathers: Gathers) -> Band | None:
    """The band over the start of the record, which holds the near direct wave; None if it has too few samples."""
    highest = recorded_frequency(wavelet, gathers)
    early = gathers.time[gathers.time <= wavelet.centre + 40 / highest]
    return Band(early, highest) if early.size > 8 else None


class DirectWave:
    """The near traces of a survey, fitted as one wavelet spreading through a constant medium."""

    def __init__(self, gathers: Gathers, surface: Surface, wavelength: float = 0.0) -> None:
        self._gathers, self._surface = gathers, surface
        near, distance = near_traces(gathers, wavelength), distances(gathers)
        # Shots off the end of the spread see mostly refractions.
        near &= ~far_shots(gathers, near, 1.5)[:, None]
        near[np.arange(len(near)) % int(np.ceil(near.sum() / _MOST_TRACES)) > 0] = False
        shot, receiver = np.nonzero(near)
        self._pairs, self._distance = (shot, receiver), distance[near]
        traces = gathers.data[near].astype(float)
        traces /= np.sqrt(np.bincount(shot, (traces**2).sum(axis=1)))[shot, None]

        size = 2 * gathers.time.size
        frequency = np.fft.rfftfreq(size, gathers.interval)
        # Differencing keeps the record's cut ends from leaking; the median ignores a few bad traces.
        power = np.median(np.abs(np.fft.rfft(np.diff(traces, axis=1), size)) ** 2, axis=0)
        power[1:] /= (2 * np.sin(np.pi * frequency[1:] * gathers.interval)) ** 2
        self._loudest = float(np.average(frequency[1:], weights=power[1:] ** 2))
        # The 2D spreading takes a factor of frequency out of the power.
        clear = np.maximum(power - 3 * np.median(power[size // 4 :]), 0) * frequency
        # That spreading gives a broad source a loud, slow wake, which says nothing of the width of its pulse.
        of_source = float(np.average(frequency, weights=clear**2)) if clear.any() else 0.0
        self.dominant_frequency = max(self._loudest, _OF_SOURCE * of_source)
        weak = (frequency > self.dominant_frequency) & (clear < 1e-4 * clear.max())
        highest = frequency[np.argmax(weak)] if weak.any() else frequency[-1]
        self.highest_frequency = float(min(highest, 6 * self.dominant_frequency, 0.75 * frequency[-1]))

        closest_traces = traces[self._distance <= np.quantile(self._distance, 0.2)]
        self.peak_time = float(gathers.time[np.argmax((closest_traces**2).sum(axis=0))])
        self._traces = traces

    def drop_outliers(self, velocity: float) -> None:
        """Drop traces whose size or sign differs from the rest of their shot, as at a badly planted receiver."""
        design, observed = self._first_arrivals(velocity, velocity)
        wavelet = self._fit(design, observed)[0]
        predicted = design @ wavelet
        ratio = (predicted * observed).sum(axis=1) / np.maximum((predicted**2).sum(axis=1), 1e-300)
        shot = self._pairs[0]
        usual = np.array([np.median(ratio[own]) for own in self._by_shot]) @ self._by_shot
        sound = np.abs(ratio - usual) <= 0.25 * np.abs(usual)
        # If many stray, the fault is not in the receivers.
        if 0.75 < sound.mean() < 1:
            vars(self).pop("rough_velocity", None)
            self._pairs = (shot[sound], self._pairs[1][sound])
            self._distance, self._traces = self._distance[sound], self._traces[sound]

    def velocity(self, *, tolerance: float = 2e-5) -> float:
        """The velocity in m/s that explains the most of the first arrivals, to a relative ``tolerance``."""
        rough = self.rough_velocity
        best = minimize_scalar(
            lambda trial: self.unexplained(rough * np.exp(trial), rough),
            bounds=(-0.45, 0.3),
            options={"xatol": tolerance},
        ).x
        return float(rough * np.exp(best))

    def unexplained(self, velocity: float, timing_velocity: float | None = None) -> float:
        """The share of the first arrivals' energy that no wavelet explains, in windows set by ``timing_velocity``."""
        return self._fit(*self._first_arrivals(velocity, timing_velocity or velocity))[1]

    def _first_arrivals(self, velocity: float, timing_velocity: float) -> tuple[Array, Array]:
        band, samples = self._window(timing_velocity, 1.0)
        ends = self._arrivals(timing_velocity) + 0.35 / self.dominant_frequency
        samples = samples[samples <= ends.max()]
        early = samples <= ends[:, None]
        _, design, observed = self._system(velocity, band, samples, 1.0, timing_velocity)
        return design * early[..., None], observed * early

    def wavelet(self, velocity: float) -> Wavelet:
        """The wavelet, scaled to a peak of one."""
        wake = self.dominant_frequency / self._loudest
        band, samples = self._window(velocity, 4.5 * wake)
        lags, design, observed = self._system(velocity, band, samples, 3.0 * wake, velocity)
        gains = self._fit(*self._first_arrivals(velocity, velocity))[2]
        # Reflections barely change over these offsets, while the direct wave does: discount what is smooth.
        reach = (self._distance / self._distance.max()) ** 2
        smooth, sizes, _ = np.linalg.svd(reach[:, None] ** np.arange(3) * [1, 0.5, 0.1], full_matrices=False)
        kept = 1 / np.sqrt(1 + 1e3 * sizes**2 / len(reach))

        def discounted(traces: Array) -> Array:
            rows = traces.reshape(len(traces), -1)
            return rows - (smooth * (1 - kept)) @ (smooth.T @ rows)

        levelling = gains / np.maximum(gains**2, 0.01 * np.median(gains**2) + 1e-300)
        amplitude = _compact_solution(
            discounted(design).reshape(-1, lags.size), discounted(observed * levelling[:, None]).ravel()
        )
        time = lags[0] + step_of(lags) / 2 * np.arange(-12, 2 * lags.size + 12)
        samples = _interpolator((time[:, None] - lags) / step_of(lags)) @ amplitude
        if not samples.any():
            raise InputError(
                "no direct wave was found at the near offsets, so the wavelet cannot be estimated; give the wavelet "
                "(--wavelet)"
            )
        return Wavelet(samples / np.abs(samples).max(), time, "estimated")

    def _arrivals(self, velocity: float) -> Array:
        return self.peak_time + (self._distance - np.quantile(self._distance, 0.1)) / velocity

    def _window(self, velocity: float, periods: float) -> tuple[Band, Array]:
        time = self._gathers.time
        end = self._arrivals(velocity).max() + periods / self.dominant_frequency + 3 / self.highest_frequency
        start = self.peak_time - 4 / self.dominant_frequency
        band = Band(time[(time >= start) & (time <= end)], self.highest_frequency)
        return band, band.time[:: max(1, band.time.size // band.frequency.size)]

    @property
    def _by_shot(self) -> Array:
        """``(shots, traces)``: which traces each shot has."""
        return np.unique(self._pairs[0])[:, None] == self._pairs[0]

    @property
    def has_moveout(self) -> bool:
        """Whether the near traces span a range of offsets."""
        return bool(np.ptp(self._distance) > 1e-3 * self._distance.max())

    @cached_property
    def rough_velocity(self) -> float:
        """The velocity in m/s that lines up the first arrivals best, to a few per cent."""
        if not self.has_moveout:
            raise InputError(
                "the nearest traces all have one offset, so the surface velocity cannot be measured; give the surface "
                "velocity (surface_velocity, --surface-velocity)"
            )
        time, period = self._gathers.time, 1 / self.dominant_frequency
        spread = np.ptp(self._distance)
        frequency = np.linspace(0.3, 2, 24) * self.dominant_frequency
        # Only the first strong arrival of each trace: later events may be louder, and are faster.
        size = np.abs(self._traces)
        onset = time[np.argmax(size >= 0.4 * size.max(axis=1, keepdims=True), axis=1)][:, None]
        first = self._traces * ramp(2 - (time - onset) / (0.6 * period)) * ramp(2 + (time - onset) / period)
        spectra = (first @ np.exp(-2j * np.pi * np.outer(time, frequency)).view(float)).view(complex)
        spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-300
        moveouts = np.geomspace(0.03 * period, min(np.ptp(time), 12 * period), 240)
        distinct, which = np.unique(self._distance, return_inverse=True)
        delays = np.outer(distinct / spread, moveouts)
        # The frequencies are evenly spaced, so each one's phases follow from the last's by a product.
        phases, turn = (_phasor(hertz * delays) for hertz in (frequency[0], step_of(frequency)))
        stacks, shot = np.zeros(moveouts.size), np.unique(self._pairs[0], return_inverse=True)[1]
        by_distance = np.zeros((shot.max() + 1, distinct.size, frequency.size), np.complex64)
        np.add.at(by_distance, (shot, which), spectra)
        for spectrum in by_distance.transpose(2, 0, 1).copy():
            stacks += (np.abs(spectrum @ phases) ** 2).sum(axis=0)
            phases *= turn
        return float(spread / moveouts[np.argmax(stacks)])

    def _system(
        self, velocity: float, band: Band, samples: Array, periods: float, timing_velocity: float
    ) -> tuple[Array, Array, Array]:
        """The wavelet's sample times, the matrix ``(traces, samples, lags)``, and the observed samples."""
        step, period = 1 / (2.6 * self.highest_frequency), 1 / self.dominant_frequency
        fired = self.peak_time - np.quantile(self._distance, 0.1) / timing_velocity
        lags = np.arange(fired - 2.5 * period, fired + (periods + 0.5) * period, step)
        length = 1.5 * (band.time[-1] - lags[0]) + 12 * step
        laplace = 7 / length + 2j * np.pi * np.arange(0.5, 0.7 * length / step) / length
        fine = np.arange(-6, 6.1, 0.25)
        shape = np.exp(-np.outer(laplace, fine * step)) @ _interpolator(fine) * step / 4
        transfer, index = greens_spectrum(
            self._gathers, self._pairs, laplace / velocity, self._surface, 1e-3 * self._distance.min()
        )
        resample = band.basis[:, np.searchsorted(band.time, samples)].T @ band.matrix
        synthesis = resample @ np.exp(np.outer(band.time - lags[0], laplace)) * (2 / length * shape)
        design = ((synthesis * transfer[:, None]) @ np.exp(-np.outer(laplace, lags - lags[0]))).real.copy()[index]
        first = np.searchsorted(self._gathers.time, band.time[0])
        return lags, design, self._traces[:, first : first + band.time.size] @ resample.T

    def _fit(self, design: Array, observed: Array) -> tuple[Array, float, Array]:
        """Fit the wavelet and the shots' gains in turn, and return the wavelet, the misfit and each trace's gain."""
        by_shot = self._by_shot
        normal = np.array([(rows := design[own].reshape(-1, design.shape[-1])).T @ rows for own in by_shot])
        right = by_shot @ np.einsum("itj,it->ij", design, observed)
        gains = np.linalg.svd(right, full_matrices=False)[0][:, 0]
        for _ in range(4):
            matrix = np.tensordot(gains**2, normal, axes=1)
            wavelet = np.linalg.solve(matrix + 1e-9 * np.trace(matrix) * np.eye(len(matrix)), gains @ right)
            gains = right @ wavelet / np.maximum(normal @ wavelet @ wavelet, 1e-300)
        misfit = 1 - gains @ right @ wavelet / (observed**2).sum()
        return wavelet, float(misfit), gains @ by_shot * np.sign(np.median(gains) or 1)


def _phasor(cycles: Array) -> Array:
    """exp(2πi cycles) in single precision, where sines are many times quicker."""
    angle = (2 * np.pi * cycles).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)


def _interpolator(lag: Array) -> Array:
    """A short windowed sinc."""
    return np.sinc(lag) * np.cos(np.pi / 2 * np.clip(lag / 6, -1, 1)) ** 2


def _compact_solution(rows: Array, targets: Array) -> Array:
    """Least squares with a prior that follows the solution's own envelope, so that its tails hold no noise."""
    normal, right = rows.T @ rows, rows.T @ targets
    # The samples can hold frequencies above the band, which the data do not see.
    above = cosine_basis(right.size, right.size)[int(0.9 * right.size) :]
    normal += np.trace(normal) / right.size * (1e-2 * above.T @ above + 1e-9 * np.eye(right.size))
    solution = np.linalg.solve(normal, right)
    noise = _CORRELATED * np.mean((rows @ solution - targets) ** 2)
    for _ in range(6):
        envelope = np.convolve(np.pad(solution**2, 2), [1, 2, 3, 2, 1], "valid") / 9
        envelope += 1e-12 * envelope.max() + 1e-300
        solution = np.linalg.solve(normal + np.diag(noise / envelope), right)
    return solution
