"""Writing a source wavelet, alone or with a model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, positive, step_of
from pylops_rom.errors import InputError
from pylops_rom.io.atomic import check_output
from pylops_rom.io.formats.headers import encode_text
from pylops_rom.io.formats.writer import USE_NPZ, time_fields, write_segy
from pylops_rom.io.reading import PathLike, reading, single_precision
from pylops_rom.io.tables.wavelets import LABEL, MOST_WAVELET_SAMPLES, STORED
from pylops_rom.io.tables.writer import is_text, to_digits, write_table
from pylops_rom.survey import Wavelet
from pylops_rom.survey.two_way_time import round_interval

#: The endings of the files that a wavelet can be written to.
WAVELET_SUFFIXES = (".csv", ".txt", ".sgy", ".segy")

_NOTHING = 1e-4  # The fraction of the peak below which an amplitude is negligible.
_ALIASED = 0.02  # Of the spectrum's peak.
_MOST_PADDED = 10  # The most zeros that are put in front of a wavelet, in lengths of the wavelet.


def write_wavelet(path: PathLike, wavelet: Wavelet, *, interval: float | None = None) -> None:
    """Write a source wavelet, atomically, so that :func:`read_wavelet` and ``--wavelet`` read it back.

    The wavelet is resampled at multiples of a round interval. It begins at time zero unless it has energy before that
    time. In that case a SEG-Y file gets a negative recording delay.

    Parameters
    ----------
    path
        A ``.csv`` or ``.txt`` table of time in seconds and amplitude, or a ``.sgy`` or ``.segy`` file of one trace.
    wavelet
        The wavelet, such as the ``source_wavelet`` of an :class:`Inversion`. Its ``notes`` go into the file's header.
    interval
        The sample interval in seconds, such as that of the data. By default it is a round number that is no longer than
        the wavelet's own interval.

    Raises
    ------
    InputError
        If there is no wavelet, or the interval is so long that the wavelet would be aliased.
    OutputError
        If the file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_wavelet(f"{folder}/source.sgy", rom.ricker_wavelet(10.0, centre=0.2), interval=0.004)
    ...     copy = rom.read_wavelet(f"{folder}/source.sgy")
    >>> float(copy.time[0]), float(copy.time[copy.amplitude.argmax()])
    (0.0, 0.2)
    """
    check_output(path, WAVELET_SUFFIXES)
    if not isinstance(wavelet, Wavelet):
        raise InputError(f"{path}: there is no wavelet to write; a model that rests on first breaks has none")
    with reading(path) as doubts:
        even = _on_round_times(wavelet, interval)
        time, amplitude = even.time, even.amplitude
        if is_text(path):
            write_table(path, {"time_s": time, "amplitude": to_digits(amplitude, 8)}, [LABEL, *wavelet.notes])
            return
        try:
            fields = time_fields(time)
        except InputError as error:
            raise InputError(str(error).replace(USE_NPZ, "write a .csv file instead")) from None
        legend = [f"The first sample is at {1e3 * time[0]:.6g} ms on the data's time axis: see byte 109."]
        text, trace = encode_text("source wavelet", {}, legend, wavelet.notes), single_precision(amplitude[None])
        write_segy(path, text, fields, trace.shape, trace.__getitem__, doubts)


def wavelet_path(model: PathLike) -> Path:
    """The path of a model's wavelet: ``velocity.wavelet.csv`` for ``velocity.sgy``. CSV holds any sampling."""
    return Path(model).with_suffix(".wavelet.csv")


def wavelet_arrays(wavelet: Wavelet | None) -> Mapping[str, Any]:
    """The arrays that store a wavelet in an npz file."""
    if wavelet is None:
        return {}
    return dict(zip(STORED, (wavelet.amplitude, wavelet.time, np.array(wavelet.notes, dtype=str)), strict=True))


def _on_round_times(wavelet: Wavelet, interval: float | None) -> Wavelet:
    step = round_interval(step_of(wavelet.time)) if interval is None else positive("the time step", interval)
    if step > 1.001 * step_of(wavelet.time) and (highest := wavelet.band(_ALIASED)[1]) > 0.5 / step:
        raise InputError(
            f"the wavelet reaches {highest:.3g} Hz, but a time step of {step:g} s holds only {0.5 / step:.3g} Hz; "
            f"give a time step of at most {0.5 / highest:.2g} s"
        )
    first, last = wavelet.time[[0, -1]]
    if 0 <= wavelet.span(_NOTHING)[0] + step_of(wavelet.time) < _MOST_PADDED * (last - first):
        first = 0.0
    if (count := (last - first) / step + 2) > MOST_WAVELET_SAMPLES:
        if interval is None:
            return wavelet
        raise InputError(
            f"a time step of {step:g} s gives the wavelet {count:,.0f} samples, "
            f"over the limit of {MOST_WAVELET_SAMPLES:,}; give a longer time step"
        )
    return replace(wavelet, amplitude=wavelet(time := _times(first, last, step)), time=time)


def _times(first: float, last: float, step: float) -> Array:
    # Many programs read the recording delay only as whole milliseconds.
    microseconds = round(1e6 * step)
    together = 1000 // math.gcd(microseconds, 1000) if microseconds >= 50 else 1
    start = together * np.floor(first / step / together + 1e-6)
    return step * np.arange(start, np.ceil(last / step - 1e-6) + 1)
