"""Picking a line's first breaks twice: along its gathers, then around the times that a model of those predicts."""

from pylops_rom.conditioning.first_breaks.survey import FirstBreaks, FirstPass
from pylops_rom.findings import warn_of
from pylops_rom.inversion.first_breaks.solver import Solver
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.limits import check_survey
from pylops_rom.survey import GatherSource, Picks

_ROUGH_STEPS, _ROUGH_MESH = 4, 2.0  # A guide to the right lobe needs no detail.


def pick(gathers: GatherSource, *, delay: float | None = None) -> Picks:
    """Pick the first break of every trace that has one, with no help.

    The first lobe is followed along each gather and timed against neighbouring and reciprocal traces. It is then
    picked again around the times of a rough tomography. Reversed stations and mistimed shots are found on the way.

    Parameters
    ----------
    gathers
        From :func:`read_gathers`, or from :func:`open_gathers` to hold only the early part of each trace.
    delay
        The time in seconds on the record at which the wavelet starts. By default zero, unless the traces deny that.

    Returns
    -------
    Picks
        With times from the shot, and an uncertainty each. Their ``notes`` name the stations that were corrected
        or left out.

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
    check_survey(gathers, delay=delay)
    breaks = second_pass(FirstPass(gathers, delay))
    warn_of(breaks.findings)
    return breaks.picks


def second_pass(first: FirstPass, checkpoint: Checkpoint = NO_CHECKPOINT) -> FirstBreaks:
    """The breaks around the times that a rough model of the first pass predicts."""
    solver = Solver(first.picks, first.usable, coarseness=_ROUGH_MESH)
    return first.again(first.picks.time - solver.residual(solver.solve(_ROUGH_STEPS, checkpoint, "picking")))
