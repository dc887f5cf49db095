"""The part of the record, in time and in frequency, that the inversion works on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.errors import InputError

_EDGE = 1.25  # The band fades to nothing at this multiple of the highest frequency.
_END_PERIODS = 2.5  # The record fades out over this many of the shortest periods.


def cosine_basis(modes: int, size: int) -> Array:
    """The first ``modes`` rows of the orthonormal cosine transform of ``size`` samples."""
    basis = np.sqrt(2 / size) * np.cos(np.pi * np.outer(np.arange(modes), np.arange(size) + 0.5) / size)
    basis[0] /= np.sqrt(2)
    return basis


def ramp(fraction: Array) -> Array:
    """A smooth rise from 0 to 1 as ``fraction`` goes from 0 to 1."""
    return np.sin(np.pi / 2 * np.clip(fraction, 0, 1)) ** 2


def blur_matrix(size: int, width: float) -> Array:
    """Gaussian smoothing over ``width`` samples that keeps a constant as it is."""
    weights = np.exp(-0.5 * (np.subtract.outer(np.arange(size), np.arange(size)) / width) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Band:
    """Traces as the few cosine coefficients that carry frequencies up to ``highest_frequency``.

    The same matrix acts on observed and on simulated traces, so what it does at the record's ends
    cannot bias the model.
    """

    time: Array
    highest_frequency: float

    def __post_init__(self) -> None:
        if self.time.size < 2:
            raise InputError(
                "the record holds no direct wave at the times that the station positions imply; check the wavelet's "
                "time, the positions and the depths (source_z and receiver_z, or --source-depth and --receiver-depth)"
            )

    @cached_property
    def frequency(self) -> Array:
        """The frequency in Hz of each coefficient."""
        every = np.arange(self.time.size) / (2 * self.time.size * step_of(self.time))
        return every[every < _EDGE * self.highest_frequency]

    @cached_property
    def gain(self) -> Array:
        """The gain of each coefficient, which tapers to zero at the band's upper edge."""
        return ramp((_EDGE - self.frequency / self.highest_frequency) / (_EDGE - 1))

    @cached_property
    def basis(self) -> Array:
        """The time function of each coefficient: ``coefficients @ basis`` gives traces."""
        return cosine_basis(self.frequency.size, self.time.size)

    @cached_property
    def matrix(self) -> Array:
        """``traces @ matrix.T`` gives coefficients."""
        fade = ramp((self.time[-1] - self.time) * self.highest_frequency / _END_PERIODS)
        return self.gain[:, None] * self.basis * fade

    def compress(self, traces: Array) -> Array:
        """The coefficients, in float64, of traces that start with the band's record and may outlast it."""
        return np.stack([gather[..., : self.time.size] @ self.matrix.T for gather in traces])
