"""The values that a reader finds in a model or image file, before they are converted to velocity in depth."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from pylops_rom.arrays import Array, finite, positive, step_of
from pylops_rom.errors import InputError
from pylops_rom.io.reading import option
from pylops_rom.limits import STATION_STEP

#: What a model's file holds: interval velocity in depth, interval velocity in two-way time, or RMS velocity in time.
Kind: TypeAlias = Literal["depth", "time", "rms"]
#: The user's trace step and depth step, where they are given.
Steps: TypeAlias = tuple[float | None, float | None]

#: The fields of anisotropy, and what the header of a file that holds one calls it.
THOMSEN = {"epsilon": "grid of epsilon", "delta": "grid of delta"}
#: The entry in a velocity's header which says that ε and δ were written beside it.
ANISOTROPIC = "anisotropic"

GIVE_SPACING = f"give {option('spacing')} in metres: the depth step, or the trace step and the depth step"
#: No seismic model has a smaller step in metres.
TINY_STEP = 0.1
GIVE_KIND = f"give {option('kind')}: rms for stacking velocities, time for interval velocities, or depth"


@dataclass(frozen=True, eq=False)
class GridValues:
    """``values``, ``(nx, n)``, and the ``place`` that a :class:`VelocityModel` takes: ``x``, ``z`` and so on.

    Unless ``kind`` is depth, ``z`` is two-way time in seconds. ``ours`` says that this package wrote the values, so
    their unit need not be guessed.
    """

    values: Array
    place: dict[str, Any] = field(repr=False)
    kind: Kind = "depth"
    ours: bool = False
    feet: bool = False
    thousands: bool = False  # Whether the header says km/s or kft/s.
    fields: tuple[str, ...] = ()  # The fields of anisotropy that the file holds, or says are beside it.


def fields_among(names: Collection[str]) -> tuple[str, ...]:
    """The fields of anisotropy among a file's arrays or columns. A delta with no epsilon is more often a step."""
    return tuple(name for name in THOMSEN if name in names and "epsilon" in names)


def given_steps(spacing: Any) -> Steps:
    """The trace step and the depth step, from the user's ``spacing`` of one or two numbers."""
    if spacing is None:
        return None, None
    steps = [positive(option("spacing"), step) for step in finite(option("spacing"), spacing).ravel()[:3]]
    if len(steps) not in (1, 2):
        raise InputError(f"the spacing must be one or two numbers; {GIVE_SPACING}")
    STATION_STEP.check(option("spacing"), steps)
    return steps[0] if len(steps) == 2 else None, steps[-1]


def kind_in_words(text: str) -> Kind | Literal["unsure"] | None:
    """The kind of velocity that a header's text names. "unsure" means against time, but either interval or RMS."""
    words = " ".join(re.findall(r"[a-z]+", text.lower()))
    is_rms = re.search(r"\b(v?rms|v?nmo|stacking|v?stk|vstack)\b", words)
    in_time = re.search(r"\b(two way|twt|time domain|in time|versus time|vs time|pstm|domain time)\b", words)
    if re.search(r"\b(depth|psdm)\b", re.sub(r"(water|source|cable|streamer|gun|receiver|shot) depth", "", words)):
        return "depth"
    if re.search(r"\b(interval velocit\w*|vint)\b", words):
        return "time" if in_time else "unsure" if is_rms else None
    return "rms" if is_rms else "unsure" if in_time or "migration velocit" in words else None


def is_in_kilometres(step: float, velocity: Array) -> bool:
    """Whether a step with no unit is tiny, beside velocities that are in km/s."""
    return bool(0 < abs(step) < TINY_STEP and 0 < velocity.max() < 20)


def even_step(name: str, axis: Array, what: str) -> float:
    """The step of an axis, for a format that needs even spacing. Refuse an uneven axis."""
    if axis.size == 1:
        return 1.0
    step = step_of(axis)
    if np.abs(axis - axis[0] - step * np.arange(axis.size)).max() > 1e-3 * step:
        raise InputError(
            f"{what} needs an evenly spaced {name}, but the steps run from {np.diff(axis).min():g} m to "
            f"{np.diff(axis).max():g} m; resample the grid, or write a .npz file instead"
        )
    return step
