"""Checking a velocity model from any program against a line's data."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from pylops_rom.arrays import Array, finite
from pylops_rom.checking.joining import joined_check
from pylops_rom.checking.result import Check
from pylops_rom.checking.suitability import require_same_unit, require_to_suit
from pylops_rom.checking.tile import Wishes, checked
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.trace_list import SEA_WATER
from pylops_rom.errors import InputError
from pylops_rom.findings import found, named_by, warn_of
from pylops_rom.inversion.checks.conclusion import with_verdict_first
from pylops_rom.inversion.conditioned import require_data
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks
from pylops_rom.inversion.sea.calibration import is_said_marine
from pylops_rom.inversion.steering.given import named_wells
from pylops_rom.inversion.steering.wells import AGREES, Wells, drift
from pylops_rom.inversion.tiling import Line
from pylops_rom.io.checkpoint import NO_CHECKPOINT
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.io.wells.reader import GivenWells, as_wells
from pylops_rom.limits import check_survey
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.survey import GatherSource, Picks, SeaFloor, Surface, Traces, Wavelet, Well
from pylops_rom.survey.gathers import topography_of
from pylops_rom.survey.model import on_line
from pylops_rom.survey.physics import Density

# On a dense line a check picks this share of the traces that a tomography would, since picking is most of its cost.
_PICKED = 0.3
_GATHERS_AN_OFFSET, _FEWEST_GATHERS = 8, 24  # Image gathers in the longest offset, and in the line.


def check(
    gathers: GatherSource | None = None,
    model: ModelLike | None = None,
    *,
    picks: Picks | None = None,
    wells: GivenWells = None,
    shots: int | Sequence[float] | Literal["all"] = 0,
    migrate: bool = False,
    wavelet: Wavelet | str | None = None,
    surface_velocity: float | None = None,
    surface: Surface | None = None,
    marine: bool | None = None,
    sea_floor: SeaFloor | float | str | os.PathLike[str] | None = None,
    density: Density | None = None,
    q: float | None = None,
    point_source: bool | None = None,
    band: tuple[float, float] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Check:
    """Judge whether a velocity model is fit to start waveform inversion, and say where it is too fast or too slow.

    The model may come from any program, and is not changed. A few cheap steps of the inversion update a copy of it,
    and the change in the copy's background velocity is taken as the model's error. The verdict follows from that error
    by the same rule as in :func:`invert`.

    Parameters
    ----------
    gathers
        From :func:`read_gathers`, or from :func:`open_gathers` to hold one tile in memory at a time.
        If you give ``picks``, you may leave out the gathers.
    model
        A model, a file, a velocity in m/s or a gradient ``"TOP:BOTTOM"``. It must cover the line's midpoints.
    picks
        First breaks, to use on land instead of automatic picks.
    wells
        Logs and check shots to compare the model with: each a :class:`Well`, or a file for :func:`read_wells`.
    shots
        The shots whose observed and predicted traces are kept. Give their positions in metres, ``"all"``, or a number
        of shots to be chosen evenly along the line. With a number, any shots that fit clearly worse than their
        neighbours are kept too.
    migrate
        Whether to migrate the line with the model, to get the image and its common-image gathers.
    wavelet, surface_velocity, surface, marine, sea_floor, density, q, point_source, band, executor
        As for :func:`invert`.
    progress
        Called with a label, the number of items finished and their total. The labels are ``"shots"``,
        ``"sub-arrays"`` and ``"trial steps"``. The last is reported once for each tile, as 1 of 1, when the steps that
        update the copy of the model have finished.

    Returns
    -------
    Check
        The verdict, the parts that are too fast or too slow, and the evidence.

    Raises
    ------
    InputError
        If the model does not cover the line, or is in other units.

    Warns
    -----
    RomWarning
        One warning, which lists the causes, if the model is doubtful. One more for each well that the model does not
        match, or that does not reach into the model.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> rom.check(model="500:1500@50", picks=rom.Picks(source, receiver, time)).verdict.doubtful
    False
    """
    require_data(gathers, picks, "check the model against")
    if model is None:
        raise InputError("there is no model to check; give one (model, --model)")
    survey = gathers or picks
    assert survey is not None
    if gathers is None and (migrate or not (isinstance(shots, int) and shots == 0)):
        raise InputError("an image and predicted shots need gathers, but only picks were given; give the gathers too")
    place = Place.of(survey)
    given = on_line(as_model(model, survey), survey.line, place.extent, "model")
    ground = survey.topography if isinstance(survey, Picks) else topography_of(survey)
    options = Options(
        wavelet=as_wavelet(wavelet),
        surface_velocity=surface_velocity,
        surface=surface,
        initial=given if given.ground is not None else given.draped(ground),
        marine=marine,
        sea_floor=as_sea_floor(sea_floor, survey),
        density=density,
        q=q,
        point_source=point_source,
        band=band,
    )
    check_survey(survey, **vars(options) | {"initial": None, "model": given})
    source_x, receiver_x = _stations(survey)
    require_to_suit(given, place.line, (source_x + receiver_x) / 2, float(np.abs(receiver_x - source_x).max()))
    if gathers is not None and is_said_marine(gathers, options):
        require_same_unit(float(np.median(given.velocity[:, 0])) / (surface_velocity or SEA_WATER), "water")
    logs, wishes = named_wells(as_wells(wells, survey)), _wishes(source_x, receiver_x, shots, place, migrate=migrate)
    del source_x, receiver_x
    running = Running.of(NO_CHECKPOINT, executor, progress)
    breaks = LineBreaks(gathers, picks)
    breaks.share = _PICKED
    with single_threaded_blas():
        line = Line(gathers, breaks, options, running, keeps_records=wishes.need_traces)
        pieces, missing = line.tiles().run(partial(checked, wishes), running)
    result = joined_check(pieces, missing, given, gathers)
    result = _with_ties(_in_words(result, place), logs, place)
    warn_of(result.findings)
    return result


def _stations(survey: GatherSource | Picks) -> tuple[Array, Array]:
    """Return the positions of the source and the receiver of each trace."""
    if isinstance(survey, Picks):
        return survey.source_x, survey.receiver_x
    if not len(traces := Traces.of(survey)):
        raise InputError("no trace is live, so there is nothing to check the model against")
    return traces.source_x[traces.shot], traces.receiver_x[traces.receiver]


def _wishes(source_x: Array, receiver_x: Array, shots: object, place: Place, *, migrate: bool) -> Wishes:
    fired, offset, midpoint = np.unique(source_x), np.abs(receiver_x - source_x), (source_x + receiver_x) / 2
    if (isinstance(shots, str) and shots != "all") or (isinstance(shots, int) and shots < 0):
        raise InputError(f"shots must be a number of shots, their positions, or 'all', not {shots!r}")
    if isinstance(shots, str | int):
        count = fired.size if isinstance(shots, str) else min(shots, fired.size)
        wanted = fired[((np.arange(count) + 0.5) * fired.size / max(count, 1)).astype(int)]
    else:
        wanted = place.positions(np.ravel(finite("shots", shots)))  # type: ignore[arg-type]
        reach = np.diff(fired).max(initial=offset.max() / 100)
        if (stray := wanted[(wanted < fired[0] - reach) | (wanted > fired[-1] + reach)]).size:
            raise InputError(
                f"there is no shot at {place.line.name(stray[0])}: the shots lie from "
                f"{place.line.name_range(fired[0], fired[-1])}; choose a position in that range (shots, --shot)"
            )
    count = max(_FEWEST_GATHERS, round(_GATHERS_AN_OFFSET * np.ptp(midpoint) / offset.max()))
    columns = midpoint.min() + np.ptp(midpoint) * (np.arange(count) + 0.5) / count
    return Wishes(wanted, isinstance(shots, int), columns if migrate else None, (offset.min(), offset.max()))


def _in_words(result: Check, place: Place) -> Check:
    """Add a finding for each departure and one warning if the model is doubtful, with positions along the line."""
    verdict, measured = replace(result.verdict, line=place.line), result.assessment
    findings = named_by(place.line, [*(found("departs", **vars(one)) for one in result.departures), *result.findings])
    return replace(
        result,
        verdict=verdict,
        findings=named_by(place.line, with_verdict_first(verdict, findings)),
        assessment=measured and measured.with_findings(named_by(place.line, measured.findings)),
    )


def _with_ties(result: Check, wells: Sequence[Well], place: Place) -> Check:
    if not wells:
        return result
    model = result.model.flattened()
    # A model continues below its grid.
    model = model.resampled(model.x, np.append(model.z, result.z[-1])) if model.z[-1] < result.z[-1] else model
    ties = [
        replace(tie, is_used=drift(tie.intervals, tie.model) <= AGREES)
        for tie in Wells(wells, place.extent, result.frequency).ties(model, model)
    ]
    findings = [found("well_outside", name=well.name) for well in wells if well.name not in {tie.name for tie in ties}]
    findings += [
        found("well_differs", name=tie.name, x=float(tie.x.mean()), mean=100 * tie.mean, rms=100 * tie.rms)
        for tie in ties
        if not tie.is_used
    ]
    return replace(result, ties=tuple(ties), findings=(*result.findings, *named_by(place.line, findings)))
