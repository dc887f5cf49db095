"""The shots and receivers of a land line, one row each."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError
from pylops_rom.survey.gathers import GatherSource
from pylops_rom.survey.picks import SAME_STATION, Picks


@dataclass(frozen=True, eq=False)
class StationTable:
    """For each station: whether it ``is_shot``, its ``x``, the ground's ``elevation``, and its ``depth`` below ground.

    ``delay`` is the time in seconds by which a station's traces are later than a model explains. Unknown values are
    NaN.
    """

    is_shot: Array
    x: Array
    elevation: Array
    depth: Array
    delay: Array

    @classmethod
    def of(cls, survey: GatherSource | Picks) -> "StationTable":
        """The stations of a survey: first the shots and then the receivers, each in order along the line."""
        rows = []
        for is_shot, role in (True, "source"), (False, "receiver"):
            x, first = np.unique(all_x := getattr(survey, f"{role}_x"), return_index=True)
            depth = np.broadcast_to(getattr(survey, f"{role}_z", 0.0), all_x.shape)[first]
            rows.append((np.full(x.size, is_shot), x, depth))
        (are_shots, x, depth), ground = (
            map(np.concatenate, zip(*rows, strict=True)),
            getattr(survey, "topography", None),
        )
        unknown = np.full(x.size, np.nan)
        return cls(are_shots, x, unknown if ground is None else ground(x), depth, unknown)

    @classmethod
    def from_array(cls, array: Array) -> "StationTable":
        """The reverse of :meth:`as_array`."""
        if array.ndim != 2 or len(array) != len(fields(cls)) or array.dtype.kind != "f":
            raise InputError(f"the table of stations is damaged (its shape is {array.shape}); write the model again")
        return cls(array[0] > 0, finite("x", array[1]), array[2], finite("depth", array[3]), array[4])

    def as_array(self) -> Array:
        """The table as one array, with a row for each field."""
        return np.array([getattr(self, one.name) for one in fields(self)], float)

    def with_delays_of(self, other: "StationTable") -> "StationTable":
        """These stations, each with the delay of the station of ``other`` at its place, or NaN if there is none."""
        steps = np.diff(np.unique(other.x[~other.is_shot]))
        delay, reach = self.delay.copy(), SAME_STATION * (np.median(steps) if steps.size else 0.0)
        for is_shot in True, False:
            own, x, known = self.is_shot == is_shot, *(v[other.is_shot == is_shot] for v in (other.x, other.delay))
            nearest = np.searchsorted((x[:-1] + x[1:]) / 2, self.x[own])
            delay[own] = np.where(np.abs(x[nearest] - self.x[own]) <= reach, known[nearest], np.nan)
        return replace(self, delay=delay)
