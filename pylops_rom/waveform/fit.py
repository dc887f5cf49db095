"""A sample of how well predicted traces match the observed ones."""

from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array


@dataclass(frozen=True, eq=False)
class DataFit:
    """One shot against its prediction, and the survey's spectra. Gains are taken out.

    Attributes
    ----------
    source_x, receiver_x, time
        Axes of the gathers, in metres and seconds.
    observed, predicted
        ``(nr, nt)`` within the band, zero where a trace was not used.
    frequency, signal, noise
        The RMS amplitude spectra of all traces, and of the noise in them, against frequency in Hz.
    """

    source_x: float
    receiver_x: Array = field(repr=False)
    time: Array = field(repr=False)
    observed: Array = field(repr=False)
    predicted: Array = field(repr=False)
    frequency: Array = field(repr=False)
    signal: Array = field(repr=False)
    noise: Array = field(repr=False)


def shown_receivers(live: Array) -> Array:
    """The stations of a shot's spread. A few gaps are dead traces, and stay; many are a streamer's other positions."""
    heard = np.flatnonzero(live)
    spread = np.arange(heard[0], heard[-1] + 1)
    return spread if 3 * heard.size > 2 * spread.size else heard
