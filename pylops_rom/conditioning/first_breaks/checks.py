"""Which picks can be used, and the uncertainty of picks that state none."""

from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.noise import nearest
from pylops_rom.errors import InputError
from pylops_rom.survey import GatherSource, Picks
from pylops_rom.survey.gathers import topography_of
from pylops_rom.survey.picks import SAME_STATION, picks_on_survey

#: From the median size of normal errors to their standard deviation.
PER_MEDIAN = 1.4826
#: Fewer picks than this cannot determine even a layered medium, or tell a bad pick from the rest.
FEWEST_PICKS = 12
_FEWEST_OFFSETS = 4
_AT_SOURCE = 0.2  # Within this part of a station's step, a break shows the source and not the ground.
_LEAST_UNCERTAINTY = 0.01  # Of the median time, for picks that state none.
#: The velocity of every material lies in this range, in m/s.
MATERIALS = (30.0, 20_000.0)


def usable_picks(picks: Picks, *, timed: bool = True) -> Picks:
    """The picks away from their sources, each with an uncertainty; refused if they cannot give a model.

    ``timed`` says that their times count from the shot.
    """
    if not isinstance(picks, Picks):
        raise InputError(f"picks must be Picks, not a {type(picks).__name__}; read a file of picks with read_picks")
    if len(picks) >= FEWEST_PICKS:
        picks = picks.select(away_from_source(picks) & ((picks.time > 0) | (not timed)))
    offsets = np.unique(np.round(picks.distance / picks.distance.max(initial=1e-30), 2)).size
    if len(picks) < FEWEST_PICKS or offsets < _FEWEST_OFFSETS:
        raise InputError(
            f"there are too few usable picks: {len(picks)} at {offsets} offsets, but tomography needs at least "
            f"{FEWEST_PICKS} picks at {_FEWEST_OFFSETS} offsets; pick more traces, or give more shots"
        )
    velocity = np.median(picks.distance) / max(float(np.median(picks.time)), 1e-30)
    if timed and not MATERIALS[0] < velocity < MATERIALS[1]:
        raise InputError(
            f"the median pick is {np.median(picks.time):.4g} s at {np.median(picks.distance):.4g} m, and no material "
            "has that velocity; give times in seconds from the shot and positions in metres, and if the times are "
            "reduced, give the reduction velocity (reduction_velocity, --reduction-velocity)"
        )
    if timed:
        _refuse_slips(picks)
    stated, guess = picks.uncertainty, max(scatter_of(picks), _LEAST_UNCERTAINTY * np.median(picks.time))
    uncertainty = np.where(stated > 0, stated, np.median(stated[stated > 0]) if stated.any() else guess)
    return picks.with_times(picks.time, uncertainty=uncertainty, delay=picks.delay)


def scatter_of(picks: Picks) -> float:
    """The random error of the picks in seconds, from their jumps between neighbouring traces.

    Along a dense gather the ground changes smoothly, so what jumps from trace to trace is error.
    """
    orders = np.lexsort((picks.receiver_x, picks.source_x)), np.lexsort((picks.source_x, picks.receiver_x))
    return float(PER_MEDIAN * min(np.median(np.abs(np.diff(picks.time[order], 2))) for order in orders) / np.sqrt(6))


def _refuse_slips(picks: Picks) -> None:
    """Refuse a mistyped position, which would stretch the mesh, and uncertainties in the wrong unit."""
    if np.median(picks.uncertainty) > np.median(picks.time):
        raise InputError(
            f"the picks' median uncertainty, {np.median(picks.uncertainty):.3g} s, exceeds their median time, "
            f"{np.median(picks.time):.3g} s; give the uncertainty in seconds, or name its unit, as in 'uncertainty "
            "(ms)'"
        )
    x, count = np.unique([picks.source_x, picks.receiver_x], return_counts=True)
    for end, inner in (0, 1), (-1, -2):
        if count[end] == 1 and (gap := abs(x[end] - x[inner])) > np.ptp(x) / 2:
            raise InputError(
                f"one pick alone has a station at {picks.line.name(x[end])}, which is {gap:.5g} m beyond all other "
                "stations; correct that position, or delete the pick's row"
            )


def away_from_source(picks: Picks) -> Array:
    """Which picks are far enough from their source to show the ground."""
    return picks.distance > _AT_SOURCE * picks.spacing


def picks_on(picks: Picks, source: GatherSource) -> Picks:
    """Given picks, moved onto the stations and topography of ``source``; refused if they are for other stations."""
    if not isinstance(picks, Picks):
        raise InputError(f"picks must be Picks, not a {type(picks).__name__}; read a file of picks with read_picks")
    if not len(picks):
        raise InputError("there are no picks in the given set; check the file or the selection that it came from")
    picks = picks_on_survey(picks, source)
    moved: dict[str, Any] = {}
    for name, stations, axis in ("source_x", "shots", source.source_x), ("receiver_x", "receivers", source.receiver_x):
        given = getattr(picks, name)
        moved[name], depth = axis[nearest(axis, given)], name.replace("_x", "_z")
        if hasattr(source, depth):
            moved[depth] = getattr(source, depth)[nearest(axis, given)]
        strays = np.unique(given[np.abs(moved[name] - given) > SAME_STATION * picks.spacing])
        if strays.size:
            raise InputError(
                f"the picks are for other stations: {strays.size} of their {np.unique(given).size} {stations}, the "
                f"first at {source.line.name(strays[0])}, are not among the gathers' {stations}, which run from "
                f"{source.line.name_range(axis[0], axis[-1])}; give only picks of these gathers, at the gathers' "
                "positions, or invert the picks without gathers"
            )
    return replace(picks, **moved, line=source.line, topography=topography_of(source) or picks.topography)
