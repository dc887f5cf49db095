"""One verdict on a model: whether waveform inversion can start from it, from which frequency, and where."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import Array
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.sentences import verdict_words
from pylops_rom.survey import MapLine, VelocityModel
from pylops_rom.survey.model import ground_of

# The background's relative deviation from which a model is doubtful: it may then well be 5 % in error.
_DOUBTFUL = 0.036
_TRUSTED = 0.06  # The same, of one column from its top.
_MOST_LENIENT = 2.5
_JUDGED = 0.85  # Of the illuminated depth. The rest is the fringe, where every model fades into its prior.
_COVERED = 0.5  # Of the usual illuminated depth. Less is illuminated only at the line's ends.
_MOST_DOUBTED, _LONGEST_DOUBTED = 1 / 3, 2.0  # Of the covered line, and in illuminated depths.
#: The share of the traces that must be within half a cycle.
FEWEST_IN_CYCLE = 0.75


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Whether a model is fit to start waveform inversion. ``str(verdict)`` says it in a sentence.

    Attributes
    ----------
    doubtful
        Whether the model, or a long stretch of it, may be too wrong. Only then is there a warning.
    frequency
        The first band may reach this many Hz: nine traces in ten are within half a cycle there. NaN if the model was
        not compared with the data.
    depth
        The usual trusted depth below the ground along the ``stretches``, in metres.
    stretches
        The first and last position in metres of each part of the line that is fit.
    background_error
        One standard deviation of the smooth part of the model where the waves light it, as a fraction of velocity.
    within_half_cycle
        The share of the traces whose prediction is within half a cycle at their own frequency; NaN without gathers.
    line
        The line whose distances and numbers name the ``stretches`` in the sentence.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> verdict = rom.invert(picks=picks).verdict
    >>> verdict.doubtful, round(verdict.depth, -1)
    (False, 20.0)
    >>> [first < 50 < last for first, last in verdict.stretches]
    [True]
    """

    doubtful: bool
    frequency: float
    depth: float
    stretches: tuple[tuple[float, float], ...]
    background_error: float
    within_half_cycle: float
    line: MapLine = field(default_factory=MapLine, compare=False, repr=False)

    def __str__(self) -> str:
        return verdict_words(**vars(self))


@dataclass(frozen=True, eq=False)
class Target:
    """For each column, the ``z`` down to which it is ``illuminated``, and to which such a survey is shot: ``wanted``.

    Where the waves travel only a few cycles, a background may be off by a ``tolerance`` above the usual one.
    """

    illuminated: Array
    wanted: Array
    tolerance: float = 0.0

    @property
    def leniency(self) -> float:
        """How many times the usual deviation is borne."""
        return float(np.clip(self.tolerance / _DOUBTFUL, 1, _MOST_LENIENT))


def trusted_depth(model: VelocityModel, background: Array, target: Target) -> Array:
    """For each column, the ``z`` down to which it is illuminated and its ``background`` is sure enough."""
    ground = ground_of(model)
    below = model.z >= ground[:, None]
    # The mean from the top, since a thin doubtful layer does not spoil what lies under it.
    mean = np.cumsum(background**2 * below, axis=1) / np.maximum(np.cumsum(below, axis=1), 1)
    sure = np.where(
        below & (np.maximum(mean, (background / 2) ** 2) < (_TRUSTED * target.leniency) ** 2), model.z, 0
    ).max(axis=1)
    return np.minimum(np.maximum(np.minimum(sure, target.illuminated), ground), model.z[-1])


def verdict_on(model: VelocityModel, background: Array, target: Target, timing: Timing) -> Verdict:
    """From the deviation of the ``background``'s log velocity, and from how the traces are timed."""
    ground, doubtful = ground_of(model), _DOUBTFUL * target.leniency
    reach = np.maximum(np.minimum(target.wanted, model.z[-1]) - ground, 0)
    usual, below = float(np.quantile(reach, 0.9)), model.z - ground[:, None]
    covered = reach >= _COVERED * usual
    judged = (below >= 0) & (below <= _JUDGED * reach[:, None]) & covered[:, None]
    judged = judged if judged.any() else np.ones_like(judged)
    step = np.ptp(model.x) / (model.x.size - 1) if model.x.size > 1 else np.inf
    variance, cells = (
        gaussian_filter1d(values.sum(axis=1, dtype=float), max(usual / 2 / step, 0.1), mode="constant")
        for values in (background**2 * judged, judged)
    )
    error = float(np.sqrt(np.mean(background[judged] ** 2)))
    fit = covered & (variance <= doubtful**2 * cells) & (not timing.share < FEWEST_IN_CYCLE)
    doubted = np.count_nonzero(covered & ~fit)
    is_doubtful = bool(
        error > doubtful
        or not fit.any()
        or doubted > min(_MOST_DOUBTED * covered.sum(), _LONGEST_DOUBTED * usual / step)
    )
    # An island that is shorter than it is deep starts nothing.
    stretches = tuple(ends for ends in _runs(model.x, fit) if not is_doubtful or ends[1] - ends[0] >= usual)
    return Verdict(
        doubtful=is_doubtful,
        frequency=timing.highest,
        depth=float(np.median((trusted_depth(model, background, target) - ground)[fit])) if stretches else 0.0,
        stretches=stretches,
        background_error=error,
        within_half_cycle=timing.share,
        line=model.line,
    )


def joined(verdicts: Sequence[Verdict], *, complete: bool) -> Verdict:
    """That of a line from those of its overlapping parts, in order. It is not ``complete`` if some are missing."""
    stretches: list[tuple[float, float]] = []
    for first, last in sorted(stretch for one in verdicts for stretch in one.stretches):
        if stretches and first <= stretches[-1][1]:
            stretches[-1] = stretches[-1][0], max(last, stretches[-1][1])
        else:
            stretches.append((first, last))
    fit = [one for one in verdicts if one.stretches] or verdicts
    return replace(
        fit[0],
        doubtful=not complete or any(one.doubtful for one in verdicts),
        frequency=float(np.min([one.frequency for one in fit])),
        depth=float(np.median([one.depth for one in fit])),
        stretches=tuple(stretches),
        background_error=float(np.sqrt(np.mean([one.background_error**2 for one in verdicts]))),
        within_half_cycle=float(np.mean([one.within_half_cycle for one in verdicts])),
    )


def _runs(x: Array, kept: Array) -> tuple[tuple[float, float], ...]:
    edges = np.flatnonzero(np.diff(kept, prepend=False, append=False))
    return tuple(zip(x[edges[::2]].tolist(), x[edges[1::2] - 1].tolist(), strict=True))
