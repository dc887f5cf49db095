"""Source wavelets."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, even_axis, finite, positive, step_of
from pylops_rom.errors import InputError


@dataclass(frozen=True, eq=False)
class Wavelet:
    """The source term :math:`s(t)` of the wave equation, given by band-limited samples and zero outside them.

    Call it with times in seconds to get its values at those times.

    Parameters
    ----------
    amplitude
        The samples, ``(nt,)``, at any scale.
    time
        Their evenly spaced times in seconds, ``(nt,)``, on the data's time axis.
    name
        A label for reports.
    sigma
        The width in seconds if the wavelet is the derivative of a Gaussian, else None.
    notes
        Sentences that say which data or model the wavelet belongs to. They are written to its file.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> wavelet = rom.Wavelet([0.0, -0.5, 1.0, -0.5, 0.0], [0.0, 0.01, 0.02, 0.03, 0.04])
    >>> wavelet([0.02, 1.0]).round(3).tolist()
    [1.0, 0.0]
    >>> round(wavelet.shifted(0.1).centre, 3)
    0.12
    """

    amplitude: Array = field(repr=False)
    time: Array = field(repr=False)
    name: str = "sampled"
    sigma: float | None = None
    notes: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    def __post_init__(self) -> None:
        amplitude, time = finite("the wavelet", self.amplitude), even_axis("the wavelet's time", self.time)
        if amplitude.shape != time.shape:
            raise InputError(
                f"the wavelet's amplitudes have shape {amplitude.shape}, but it has {time.size} times; "
                "give one amplitude for each time"
            )
        if not amplitude.any():
            raise InputError("the wavelet is zero everywhere; give one with at least one sample that is not zero")
        vars(self).update(amplitude=amplitude, time=time)

    def __call__(self, time: ArrayLike) -> Array:
        """The wavelet at times in seconds, by sinc interpolation, in the shape of ``time``."""
        lag = (np.asarray(time, dtype=float) - self.time[0]) / step_of(self.time)
        inside = (lag > -0.5) & (lag < self.time.size - 0.5)
        values = np.zeros(lag.shape)
        values[inside] = np.sinc(lag[inside][:, None] - np.arange(self.time.size)) @ self.amplitude
        return values

    def spectrum(self, frequency: ArrayLike) -> Array:
        r"""The Fourier transform :math:`\int s(t)\,e^{-2\pi i f t}\,dt` at frequencies in Hz.

        The result has the shape of ``frequency``, and is zero above the Nyquist frequency.
        """
        hertz, step = np.asarray(frequency, dtype=float), step_of(self.time)
        transform = np.exp(-2j * np.pi * hertz[..., None] * self.time) @ self.amplitude
        return step * transform * (np.abs(hertz) <= 0.5 / step)

    def laplace_transform(self, laplace: Array, origin: float) -> Array:
        r"""The Laplace transform :math:`\int s(t)\,e^{-p (t - t_0)}\,dt`.

        ``laplace`` holds the complex rates :math:`p` in 1/s, and ``origin`` is :math:`t_0` in seconds.
        """
        return step_of(self.time) * np.exp(-np.outer(laplace, self.time - origin)) @ self.amplitude

    def shifted(self, delay: float) -> "Wavelet":
        """The same wavelet, ``delay`` seconds later."""
        return Wavelet(self.amplitude, self.time + delay, f"{self.name} delayed by {delay:.4g} s", self.sigma)

    @cached_property
    def _amplitude_spectrum(self) -> tuple[Array, Array]:
        size = max(4096, 8 * self.time.size)
        spectrum = np.abs(np.fft.rfft(self.amplitude, size))
        return np.fft.rfftfreq(size, step_of(self.time)), spectrum / spectrum.max()

    @property
    def peak_frequency(self) -> float:
        """The frequency in Hz at which the wavelet is strongest."""
        frequency, spectrum = self._amplitude_spectrum
        return float(frequency[np.argmax(spectrum)])

    def band(self, level: float) -> tuple[float, float]:
        """The lowest and highest frequency in Hz at which the spectrum reaches the fraction ``level`` of its peak."""
        frequency, spectrum = self._amplitude_spectrum
        strong = frequency[spectrum >= level]
        return float(strong[0]), float(strong[-1])

    def span(self, level: float) -> tuple[float, float]:
        """The two times in seconds outside which the wavelet stays below the fraction ``level`` of its peak."""
        size, step = np.abs(self.amplitude), step_of(self.time)
        strong = self.time[size >= level * size.max()]
        return float(strong[0] - step), float(strong[-1] + step)

    @property
    def centre(self) -> float:
        """The centroid of the wavelet's energy, in seconds."""
        return float(np.average(self.time, weights=(self.amplitude / np.abs(self.amplitude).max()) ** 2))


def gaussian_pulse(time: ArrayLike, sigma: float) -> Array:
    """The Gaussian q(t) of unit area and width ``sigma`` seconds."""
    return np.exp(-0.5 * (np.asarray(time) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))


def gaussian_wavelet(sigma: float, *, centre: float = 0.0) -> Wavelet:
    r"""The derivative of a Gaussian of unit area, which is the source :math:`q'(t)` in the reduced model's theory.

    Parameters
    ----------
    sigma
        Width of the Gaussian in seconds.
    centre
        Time of its centre in seconds.

    Returns
    -------
    Wavelet
        The wavelet, sampled to eight widths on either side of its centre. Its peak frequency is
        :math:`1 / (2\pi\sigma)`.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences. doi:10.1137/15M1039432.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> wavelet = rom.gaussian_wavelet(0.02, centre=0.1)
    >>> round(wavelet.peak_frequency), round(wavelet.centre, 3)
    (8, 0.1)
    """
    lag = positive("sigma", sigma) * np.linspace(-8, 8, 65)
    amplitude = -lag / sigma**2 * gaussian_pulse(lag, sigma)
    return Wavelet(amplitude, lag + centre, f"gaussian:{sigma:g}@{centre:g}", float(sigma))


def ricker_wavelet(frequency: float, *, centre: float = 0.0) -> Wavelet:
    r"""The Ricker wavelet, with a peak amplitude of one.

    Parameters
    ----------
    frequency
        Peak frequency in Hz.
    centre
        Time of the peak in seconds.

    Returns
    -------
    Wavelet
        The wavelet :math:`(1 - 2a^2)\,e^{-a^2}` with :math:`a = \pi f (t - t_0)`, where :math:`f` is ``frequency`` and
        :math:`t_0` is ``centre``. It is sampled to two periods on either side of its peak.

    References
    ----------
    Ricker, N. (1953). The form and laws of propagation of seismic wavelets. Geophysics, 18, 10-40.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> round(rom.ricker_wavelet(6.0, centre=0.25).peak_frequency, 1)
    6.0
    """
    lag = np.linspace(-2, 2, 81) / positive("the Ricker frequency", frequency)
    square = (np.pi * frequency * lag) ** 2
    return Wavelet((1 - 2 * square) * np.exp(-square), lag + centre, f"ricker:{frequency:g}@{centre:g}")


def airgun_wavelet(low: float, high: float, *, start: float = 0.0, bubble: float = 0.1) -> Wavelet:
    """A causal air-gun pulse with a bubble train, filtered by a recorder's low cut and high cut.

    Parameters
    ----------
    low, high
        The corner frequencies in Hz of the low cut and the high cut, which are Butterworth filters of order 3 and 8.
    start
        The time in seconds at which the gun fires.
    bubble
        The period of the bubble in seconds. Each of its pulses has a quarter of the strength of the one before.

    Returns
    -------
    Wavelet
        The wavelet, with a peak amplitude of one. It begins at ``start``, and has eight samples per period of ``high``.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> [round(edge) for edge in rom.airgun_wavelet(4.0, 20.0).band(0.1)]
    [2, 25]
    """
    from scipy.signal import butter, freqs

    if not positive("the low cut", low) < positive("the high cut", high) <= 1000 * low:
        raise InputError(
            f"the low cut is {low:g} Hz and the high cut is {high:g} Hz; the low cut must lie below the high cut, "
            "and be at least a thousandth of it"
        )
    step, pulses = 0.125 / high, np.arange(5)
    size = int((8 / low + positive("bubble", bubble) * pulses.size) / step)
    frequency = np.fft.rfftfreq(size, step)
    spectrum = np.exp(-2j * np.pi * np.outer(frequency, bubble * pulses)) @ 0.25**pulses
    for order, corner, kind in (3, low, "highpass"), (8, high, "lowpass"):
        spectrum *= freqs(*butter(order, 1, kind, analog=True), frequency / corner)[1]
    amplitude = np.fft.irfft(spectrum, size)[: size * 3 // 4]
    name = f"airgun:{low:g},{high:g}@{start:g}"
    return Wavelet(amplitude / np.abs(amplitude).max(), start + step * np.arange(amplitude.size), name)
