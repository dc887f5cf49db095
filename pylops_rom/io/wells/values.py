"""Converting a well's curves to ascending depths, with velocities or one-way times, in SI units."""

from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.reading import Notes, counted
from pylops_rom.io.tables.text import seconds_in
from pylops_rom.io.wells.curves import Curve, Log, is_length, length_of

_ROCK = 100.0, 9000.0  # M/s, from dry soil to peridotite.
_USUAL = 1300.0, 7200.0  # M/s. Below the weathering, a median outside this range suggests a wrong unit.
_WEATHERING = 300.0  # Metres.
_CHECK_SHOT_STEP = 3.0  # Metres. Times that are closer were computed from a log.
_DEVIATED = 8.0  # Degrees, at which the hole is 1 % longer than it is deep.
_DEPTHS = ("subsea", "vertical", "depth", "elevation", "measured")
_TIMES = ("one_way", "two_way", "time")
_SHORT_UNITS = {"mps": "m s", "fps": "ft s", "uspf": "us ft", "usf": "us ft", "uspm": "us m", "usm": "us m"}


class Samples(NamedTuple):
    """A well's usable samples. ``z`` comes from the curve of kind ``axis``, and ``rows`` index the curves."""

    axis: str
    rows: Array
    z: Array
    velocity: Array | None = None
    time: Array | None = None


def samples_of(log: Log, notes: Notes) -> Samples:
    """The log of a well, or else its check shots."""
    curves = {kind: curve for kind, curve in log.curves.items() if not np.isnan(curve.values).all()}
    if "elevation" in curves and np.nanmin(curves["elevation"].values) == np.nanmax(curves["elevation"].values):
        del curves["elevation"]  # A constant elevation is that of the wellhead, not of the samples.
    axis = next((kind for kind in _DEPTHS if kind in curves), None)
    kinds = [kind for kind in ("slowness", "velocity", *_TIMES) if kind in curves]
    if axis is None or not kinds:
        raise FileFormatError(
            f"the file has no {'velocities or times' if axis else 'depths'} for {log.name}; it needs a column or "
            "curve named depth, tvd or md, and another named velocity, dt (sonic slowness), owt (one-way time) or "
            "twt (two-way time)"
        )
    z = _depths(curves, axis, notes)
    times = [kind for kind in kinds if kind in _TIMES]
    # Beside check shots, velocities are those of the intervals, and were worked out from the times.
    steps = np.diff(np.unique(z[~np.isnan(z)]))
    kind = times[0] if times and steps.size and np.median(steps) > _CHECK_SHOT_STEP else kinds[0]
    curve = curves[kind]
    notes.add(f"Read {curve.name} against {curves[axis].name}.")
    rows = np.flatnonzero(~np.isnan(z) & (curve.values >= 0 if kind in _TIMES else curve.values > 0))
    rows = rows[np.argsort(z[rows], kind="stable")]
    if np.unique(z[rows]).size < 2:
        raise FileFormatError(f"{log.name} has values of {curve.name} at fewer than two depths; give a longer log")
    if rows.size < z.size:
        notes.add(f"Skipped {counted(z.size - rows.size, 'row')} of {log.name} with no value.")
    found = Samples(axis, rows, z[rows])
    if kind in _TIMES:
        return _check_shots(found, curve, kind, notes)
    in_feet = length_of(curves[axis].name, curves[axis].unit) == FOOT
    values = curve.values[rows]
    unit = _slowness_unit(curve, values, notes) if kind == "slowness" else _speed_unit(curve, values, in_feet, notes)
    return _log(found, curve, 1 / (values * unit) if kind == "slowness" else values * unit, notes)


def _depths(curves: dict[str, Curve], axis: str, notes: Notes) -> Array:
    """The depths of a well's samples in metres, increasing downwards."""
    index = curves.get("measured", curves[axis])
    z = curves[axis].metres(length_of(index.name, index.unit))
    if axis == "measured":
        tilt = np.nanmedian(curves["inclination"].values) if "inclination" in curves else 0.0
        text = "The well has no TVD, so it was taken to be vertical; if it is deviated, add a TVD curve."
        notes.add(text, doubt=bool(tilt > _DEVIATED))
    if axis == "elevation":
        return -z
    # Some programs count depths upwards.
    for other in (curves[kind].values for kind in ("measured", *_TIMES) if kind in curves and kind != axis):
        if (both := ~np.isnan(z + other)).sum() > 1 and np.nanmin(other) >= 0:
            return z if np.cov(z[both], other[both])[0, 1] >= 0 else -z
    upwards = -np.nanmin(z) > np.nanmax(z)
    if np.nanmin(z) < 0 < np.nanmax(z):
        way = "upwards" if upwards else "downwards"
        notes.add(
            f"{curves[axis].name} has both positive and negative values, and was taken to increase {way}; "
            "to remove the doubt, add the measured depth as md.",
            doubt=True,
        )
    return -z if upwards else z


def _ratio(curve: Curve, *, per_length: bool) -> float:
    """The unit of a slowness in s/m, or of a velocity in m/s."""
    words = " ".join(_SHORT_UNITS.get(word, word) for word in curve.unit).split()
    time, length = [*words, ""][:2] if per_length else [*words, ""][1::-1]
    seconds = seconds_in([time])
    if seconds is None or not is_length(length):
        usual = "us/ft or us/m" if per_length else "m/s, km/s or ft/s"
        raise FileFormatError(
            f"the unit of {curve.name}, {'/'.join(curve.unit)[:20]!r}, is not understood; give the values in {usual}"
        )
    metres = length_of(curve.name, [length])
    return seconds / metres if per_length else metres / seconds


def _slowness_unit(curve: Curve, values: Array, notes: Notes) -> float:
    if curve.unit:
        return _ratio(curve, per_length=True)
    units = {"us/ft": 1e-6 / FOOT, "us/m": 1e-6}
    fitting = [name for name, size in units.items() if _USUAL[0] < 1 / (size * np.median(values)) < _USUAL[1]]
    if len(fitting) != 1:
        raise FileFormatError(
            f"{curve.name} has no unit, and the unit cannot be inferred from its values; add us/ft or us/m to its name"
        )
    notes.add(f"{curve.name} has no unit, and was read in {fitting[0]}; if that is wrong, state the unit.", doubt=True)
    return units[fitting[0]]


def _speed_unit(curve: Curve, values: Array, in_feet: bool, notes: Notes) -> float:
    if curve.unit:
        return _ratio(curve, per_length=False)
    in_thousands = bool(np.median(values) < _ROCK[0] / 3)
    if in_thousands or in_feet:
        unit = f"{'k' * in_thousands}{'ft' if in_feet else 'm'}/s"
        notes.add(f"{curve.name} has no unit, and was read in {unit}; if that is wrong, state the unit.", doubt=True)
    return (1e3 if in_thousands else 1.0) * (FOOT if in_feet else 1.0)


def _log(found: Samples, curve: Curve, velocity: Array, notes: Notes) -> Samples:
    _check_unit(curve, found.z, float(np.median(velocity)), notes)
    real = (velocity >= _ROCK[0]) & (velocity <= _ROCK[1])
    if not real.all():
        count = counted(np.count_nonzero(~real), "value")
        notes.add(f"Skipped {count} of {curve.name} outside {_ROCK[0]:g} to {_ROCK[1]:g} m/s.", doubt=True)
    rows, z, slowness = found.rows[real], found.z[real], 1 / velocity[real]
    depths, first, which = np.unique(z, return_index=True, return_inverse=True)
    # A table of layers repeats each depth, with the velocity above it and that below. Times keep its steps sharp.
    if z.size > 2 and z.size % 2 == 0 and (z[1:-1:2] == z[2::2]).all() and (slowness[::2] == slowness[1::2]).all():
        time = np.append(0, np.cumsum(np.diff(z) * slowness[1:]))
        return Samples(found.axis, rows[first], depths, time=time[first])
    return Samples(found.axis, rows[first], depths, np.bincount(which) / np.bincount(which, slowness))


def _check_shots(found: Samples, curve: Curve, kind: str, notes: Notes) -> Samples:
    z, first, which = np.unique(found.z, return_index=True, return_inverse=True)
    time = np.bincount(which, curve.values[found.rows]) / np.bincount(which) / (2 if kind == "two_way" else 1)
    if kind == "time":
        notes.add(
            f"{curve.name} was read as one-way time; to remove the doubt, name it owt (one-way) or twt (two-way).",
            doubt=True,
        )
    for row in np.flatnonzero(np.diff(time) < 0)[:1] if np.ptp(time) else [0]:
        raise FileFormatError(
            f"{curve.name} does not increase from {z[row]:g} to {z[row + 1]:g} m depth; "
            "correct or delete one of the two rows"
        )
    # The velocities of rock span less than a factor of 1000, so they tell seconds from milliseconds.
    time *= seconds_in(curve.unit) or (1e-3 if np.ptp(z) / np.ptp(time) < _ROCK[0] / 3 else 1.0)
    _check_unit(curve, z, float(np.ptp(z) / np.ptp(time)), notes)
    later = np.append(True, np.diff(time) > 0)  # Close times may be rounded alike.
    return Samples(found.axis, found.rows[first][later], z[later], time=time[later])


def _check_unit(curve: Curve, z: Array, usual: float, notes: Notes) -> None:
    text = f"{curve.name} gives a typical velocity of {usual:.4g} m/s"
    if not _ROCK[0] <= usual <= _ROCK[1]:
        raise FileFormatError(f"{text}, which no rock has; check the names and units of this curve and of the depth")
    if usual > _USUAL[1] or (usual < _USUAL[0] and np.ptp(z) > _WEATHERING):
        notes.add(f"{text}, which is unusual; check the names and units of this curve and of the depth.", doubt=True)
