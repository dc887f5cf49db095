"""Source wavelets from files and from short descriptions."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.archives import is_archive, read_archive
from pylops_rom.io.formats.traces import align, scan
from pylops_rom.io.reading import Notes, PathLike, counted, existing_file, reading
from pylops_rom.io.tables.text import Table, first_lines, read_table, text_lines
from pylops_rom.survey import Wavelet, airgun_wavelet, gaussian_wavelet, ricker_wavelet

_FORMS = "gaussian:SIGMA[@CENTRE], ricker:HZ[@CENTRE] or airgun:LOW,HIGH[@START], in seconds and Hz, or a file's name"
#: Evaluating a wavelet at one time takes a weight for each of its samples, so their number is limited.
MOST_WAVELET_SAMPLES = 20_000
#: The first line of a wavelet table that this package wrote, and the names of a wavelet's arrays in an npz file.
LABEL, STORED = "Source wavelet from pylops-rom", ("wavelet", "wavelet_time", "wavelet_notes")
_TITLES, _MOST_BYTES = 1000, 1000 * MOST_WAVELET_SAMPLES
_TRACE_SUFFIXES = (".sgy", ".segy", ".seg", ".su")
_TIME = r"t|twt|times?|zeit|temps|tiempo|tempo"
_AMPLITUDE = r"a|amp|amplitudes?|wavelet|value|signal|pressure"


def to_wavelet(wavelet: Wavelet | PathLike) -> Wavelet:
    """Convert an argument to a wavelet. It may be a Wavelet, a description or a path."""
    if isinstance(wavelet, str | os.PathLike):
        return parse_wavelet(os.fspath(wavelet))
    if not isinstance(wavelet, Wavelet):
        raise InputError(
            f"wavelet must be a Wavelet, or text such as 'ricker:6@0.25', not a {type(wavelet).__name__}; "
            "for samples, pass Wavelet(amplitude, time)"
        )
    return wavelet


def parse_wavelet(text: str) -> Wavelet:
    """Make a wavelet from a short description, such as ``"ricker:6@0.25"``, or from a file.

    Parameters
    ----------
    text
        One of ``gaussian:SIGMA[@CENTRE]`` (the derivative of a Gaussian), ``ricker:HZ[@CENTRE]`` and
        ``airgun:LOW,HIGH[@START]``, or the name of a file for :func:`read_wavelet`. ``CENTRE`` and ``START`` are in
        seconds on the data's time axis, and default to 0. ``SIGMA`` is in seconds, and the frequencies are in Hz.

    Returns
    -------
    Wavelet
        The result of :func:`gaussian_wavelet`, :func:`ricker_wavelet`, :func:`airgun_wavelet` or :func:`read_wavelet`.
        The air gun's bubble has a period of ``0.4 / LOW`` seconds.

    Raises
    ------
    InputError
        If the text has none of these forms, and names no file.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> round(rom.parse_wavelet("ricker:6@0.25").centre, 3)
    0.25
    """
    form = re.fullmatch(r"\s*(gaussian|ricker|airgun)\s*:([^@]*)(?:@(.*))?", text, re.IGNORECASE)
    if form is None:
        if not os.path.exists(text):  # noqa: PTH110 (pathlib raises for a name that is too long)
            raise InputError(f"{text}: there is no such file; give the wavelet as {_FORMS}")
        return read_wavelet(text)
    try:
        sizes, centre = [float(word) for word in form[2].split(",")], float("0" if form[3] is None else form[3])
    except ValueError:
        sizes, centre = [], np.nan
    kind = form[1].lower()
    if not (
        len(sizes) == 1 + (kind == "airgun") and all(1e-30 < size < 1e30 for size in sizes) and np.isfinite(centre)
    ):
        raise InputError(
            f"the wavelet {text!r} needs a positive width or frequency and a finite time, as plain numbers; "
            f"give it as {_FORMS}"
        )
    if kind == "airgun":
        # The bubble of a small gun, which has high frequencies, is short.
        return airgun_wavelet(sizes[0], sizes[1], start=centre, bubble=0.4 / sizes[0])
    return (gaussian_wavelet if kind == "gaussian" else ricker_wavelet)(sizes[0], centre=centre)


def read_wavelet(path: PathLike) -> Wavelet:
    """Read a source wavelet, whose times are on the data's time axis.

    Parameters
    ----------
    path
        A text table of time and amplitude, a SEG-Y or Seismic Unix file of one trace, or the npz file of a
        model. Times are in seconds, unless the column's name gives a unit, as in ``time (ms)``.

    Returns
    -------
    Wavelet
        The wavelet, with the file's amplitudes and with times in seconds. Its ``name`` is the file's name.

    Raises
    ------
    InputError
        If the file cannot be read, or does not hold one evenly sampled wavelet of at most 20,000 samples.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rows = [[0, 0.0], [4, 1.0], [8, -0.5]]
    ...     np.savetxt(f"{folder}/gun.csv", rows, delimiter=",", header="time (ms),amplitude", comments="")
    ...     wavelet = rom.read_wavelet(f"{folder}/gun.csv")
    >>> wavelet.name, wavelet.time.round(3).tolist()
    ('gun.csv', [0.0, 0.004, 0.008])
    """
    with reading(path) as notes:
        file = existing_file(path)
        if is_archive(file):
            return stored_wavelet(read_archive(file, STORED)[0], file.name)
        said: list[str] = []
        if file.suffix.lower() in _TRACE_SUFFIXES:
            time, amplitude = _from_trace(file, notes)
        else:
            _check_length(sum(map(bool, text_lines(file))) - _TITLES if file.stat().st_size < _MOST_BYTES else np.inf)
            time, amplitude = _from_table(read_table(file), notes)
            said = [line.removeprefix("# ") for line in first_lines(file) if line.startswith("# ")]
        _check_length(time.size)
        return Wavelet(amplitude, time, file.name, notes=_own_notes(said))


def stored_wavelet(arrays: Mapping[str, Array], name: str) -> Wavelet:
    """The wavelet that is stored among the arrays of a model's npz file."""
    if not set(STORED[:2]) <= arrays.keys():
        raise FileFormatError(
            "the file holds no wavelet (a model from first breaks alone has none); "
            "give the wavelet as a table or a single trace"
        )
    _check_length(arrays[STORED[0]].size)
    notes = tuple(map(str, np.ravel(arrays.get(STORED[2], ()))))
    return Wavelet(arrays[STORED[0]], arrays[STORED[1]], name, notes=notes)


def _own_notes(comments: list[str]) -> tuple[str, ...]:
    return tuple(line for line in comments[1:] if line.endswith(".")) if comments[:1] == [LABEL] else ()


def _check_length(samples: float) -> None:
    if samples > MOST_WAVELET_SAMPLES:
        raise FileFormatError(
            f"the wavelet is longer than the limit of {MOST_WAVELET_SAMPLES:,} samples; "
            "cut it to the pulse, or resample it"
        )


def _from_trace(path: Path, notes: Notes) -> tuple[Array, Array]:
    own = Notes()
    try:
        table = scan([path], None, own)
        if len(table) == 1:
            traces = align(table, None, None, own)
    except FileFormatError as error:
        raise FileFormatError(_without_overrides(str(error).removeprefix(f"{path}: "))) from None
    if len(table) != 1:
        raise FileFormatError(f"the file holds {len(table):,} traces; give a file that holds only the wavelet's trace")
    for line in own.lines:
        notes.add(_without_overrides(line), doubt=line in own.doubts)
    return traces.time, traces.read(np.arange(1))[0]


def _without_overrides(message: str) -> str:
    """Replace a message's advice to override a header, since those options apply to the data and not the wavelet."""
    if "= (--" not in message:
        return message
    return f"{message.rsplit(';', 1)[0]}; give the wavelet as columns of time and amplitude"


def _from_table(table: Table, notes: Notes) -> tuple[Array, Array]:
    words = table.words()
    times, amplitudes = (
        [column for column, name in enumerate(words) if any(re.fullmatch(pattern, word) for word in name)]
        for pattern in (_TIME, _AMPLITUDE)
    )
    if table.width == 2:
        swapped = times == [1] or (not times and amplitudes == [0])
        times, amplitudes = ([1], [0]) if swapped else ([0], [1])
    if len(times) != 1 or len(amplitudes) != 1 or times == amplitudes:
        raise FileFormatError(
            f"the table has {counted(table.width, 'column')}; "
            "a wavelet needs two columns, or columns named time and amplitude"
        )
    unit = table.seconds(times[0])
    time, amplitude = table.column(times[0]) * (unit or 1), table.column(amplitudes[0])
    if (np.diff(time) < 0).all():
        time, amplitude = time[::-1], amplitude[::-1]
    if unit is None and time.size > 1 and step_of(time) >= 0.1:
        notes.add(
            f"The time step is {step_of(time):g}, and was read as seconds; "
            "if the times are in milliseconds, name the column 'time (ms)'.",
            doubt=True,
        )
    return time, amplitude


def as_wavelet(wavelet: Wavelet | str | os.PathLike[str] | None) -> Wavelet | None:
    """Convert an argument to a wavelet, but keep None, which asks for the wavelet to be estimated."""
    return None if wavelet is None else to_wavelet(wavelet)
