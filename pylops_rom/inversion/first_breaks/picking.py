"""Picking a line's first breaks twice: along its gathers, then around the times that a model of those predicts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pylops_rom.conditioning.first_breaks.checks import MATERIALS
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.survey import FirstBreaks, FirstPass
from pylops_rom.conditioning.first_breaks.thinning import blocks_of
from pylops_rom.conditioning.tile_runs import gathered, merged_findings, or_error
from pylops_rom.findings import Finding, named_by, sentences, warn_of
from pylops_rom.inversion.first_breaks.guide import Guide
from pylops_rom.inversion.first_breaks.solver import Solver
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.limits import check_survey, checked_reduction
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.progress import counted
from pylops_rom.survey import GatherSource, Picks, Traces
from pylops_rom.survey.gathers import require_gathers
from pylops_rom.survey.picks import joined_picks

_ROUGH_STEPS, _ROUGH_MESH = 4, 2.0  # A guide to the right lobe needs no detail.
_ANY_MATERIAL = Guide(bounds=MATERIALS)


def pick(gathers: GatherSource, *, delay: float | None = None, reduction_velocity: float | None = None) -> Picks:
    """Pick the first breaks of shot gathers automatically.

    The first lobe is followed along each gather and timed against neighbouring and reciprocal traces. The traces are
    then picked again, near the times that a rough tomography predicts. Reversed stations and mistimed shots are
    corrected on the way. A trace that shows no first break gets no pick.

    Parameters
    ----------
    gathers
        The shot gathers, from :func:`read_gathers` or :func:`open_gathers`. With :func:`open_gathers`, only the early
        part of each trace is held in memory.
    delay
        The time in seconds on the record at which the wavelet starts. By default it is zero, unless the traces
        contradict that.
    reduction_velocity
        The velocity :math:`v` in m/s, if the traces are in reduced time :math:`t - |x| / v`, where :math:`x` is the
        offset. The picks are returned in true time.

    Returns
    -------
    Picks
        The picks, each with a time counted from the shot and an uncertainty. Their ``notes`` name the stations that
        were corrected or left out.

    Raises
    ------
    InputError
        If too few traces show a first break.

    References
    ----------
    Moser, T. J. (1991). Shortest path calculation of seismic rays. Geophysics, 56, 59–67.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> x, time = np.arange(0.0, 120.0, 5.0), np.arange(0, 0.2, 0.0005)
    >>> after = np.maximum(time - np.abs(x - x[::6, None])[..., None] / 1500, 0)
    >>> picks = rom.pick(rom.Gathers(np.sin(400 * after) * after * np.exp(-150 * after), time, x[::6], x))
    >>> round(float(np.median(picks.distance / picks.time)), -2)
    1500.0
    """
    require_gathers(gathers)
    check_survey(gathers, delay=delay)
    reduction = None if reduction_velocity is None else checked_reduction(reduction_velocity)

    def picked(shots: Traces) -> FirstBreaks:
        early = EarlyTraces.of(shots)
        return second_pass(FirstPass(shots, delay, early.unreduced(reduction) if reduction else early))

    with single_threaded_blas():
        if len(blocks := blocks_of(traces := Traces.of(gathers))) == 1:
            breaks = picked(traces)
            picks, findings = breaks.picks, list(breaks.findings)
        else:
            picks, findings = _in_blocks(traces, blocks, picked)
    warn_of(named_by(traces.line, findings))
    return picks


def _in_blocks(
    traces: Traces, blocks: list[tuple[int, int]], picked: Callable[[Traces], FirstBreaks]
) -> tuple[Picks, list[Finding]]:
    """Pick a group of shots at a time, so that each trace is read once and few are held in memory."""
    outcomes = [or_error(partial(picked, traces.of_shots(*block))) for block in counted(blocks, "runs of shots")]
    spans = [(float(traces.source_x[first]), float(traces.source_x[first + count - 1])) for first, count in blocks]
    parts, findings = gathered(outcomes, spans, traces.line)
    findings += merged_findings([(part.findings, span) for part, span in parts], parts[len(parts) // 2][0].findings)
    notes = sentences(named_by(traces.line, findings), warnings=False)
    return replace(joined_picks([part.picks for part, _ in parts]), notes=notes), findings


def second_pass(first: FirstPass, checkpoint: Checkpoint = NO_CHECKPOINT) -> FirstBreaks:
    """The breaks around the times that a rough model of the first pass predicts."""
    solver = Solver(first.picks, first.usable, coarseness=_ROUGH_MESH, guide=_ANY_MATERIAL)
    return first.again(first.picks.time - solver.residual(solver.solve(_ROUGH_STEPS, checkpoint, "picking")))
