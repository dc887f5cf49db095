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

# A model is doubtful above this relative standard deviation of its background. It may then well be 5 % in error.
_DOUBTFUL = 0.036
_TRUSTED = 0.06  # The trusted depth ends where that deviation, as an RMS from the top of a column, reaches this.
_MOST_LENIENT = 2.5
_JUDGED = 0.85  # The fraction of the illuminated depth that is judged. Below it, every model fades into its prior.
_COVERED = 0.5  # A fraction of the typical illuminated depth. Only the line's ends are illuminated less deeply.
# The most that may be unfit: as a fraction of the covered line, and as a length in illuminated depths.
_MOST_DOUBTED, _LONGEST_DOUBTED = 1 / 3, 2.0
#: The share of the traces that must be within half a cycle.
FEWEST_IN_CYCLE = 0.75


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """Whether a model is fit to start waveform inversion, from which frequency, and where.

    ``str(verdict)`` says it in a sentence.

    Attributes
    ----------
    doubtful
        Whether the model, or a long part of it, may be too wrong to start waveform inversion. A doubtful model gets a
        warning.
    frequency
        The maximum frequency for the first band of waveform inversion, in Hz. At this frequency, nine traces in ten are
        within half a cycle of their prediction. It is NaN if the model was not compared with the data.
    depth
        The median trusted depth below the ground along the ``stretches``, in metres.
    stretches
        The parts of the line where the model is fit to start waveform inversion. Each is its first and last position in
        metres.
    background_error
        The standard deviation of the smooth part of the model, as a fraction of velocity. It is an RMS over the
        illuminated zone.
    within_half_cycle
        The fraction of the traces that are within half a cycle of their prediction, at their own dominant frequency. It
        is NaN if there are no gathers.
    line
        The line whose distances and CDP numbers are used to name the ``stretches`` in the sentence.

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
    """For each column, the ``illuminated`` depth, and the ``wanted`` depth that the verdict covers, both as ``z``.

    ``wanted`` is the depth that such a survey is shot to reach. Where the waves travel only a few cycles, the
    ``tolerance`` for errors of the background may exceed the usual threshold.
    """

    illuminated: Array
    wanted: Array
    tolerance: float = 0.0

    @property
    def leniency(self) -> float:
        """The factor by which the thresholds on the background's standard deviation are raised."""
        return float(np.clip(self.tolerance / _DOUBTFUL, 1, _MOST_LENIENT))


def trusted_depth(model: VelocityModel, background: Array, target: Target) -> Array:
    """For each column, the ``z`` down to which it is illuminated and its ``background`` is certain enough."""
    ground = ground_of(model)
    below = model.z >= ground[:, None]
    # The mean from the top, since a thin doubtful layer does not spoil what lies under it.
    mean = np.cumsum(background**2 * below, axis=1) / np.maximum(np.cumsum(below, axis=1), 1)
    sure = np.where(
        below & (np.maximum(mean, (background / 2) ** 2) < (_TRUSTED * target.leniency) ** 2), model.z, 0
    ).max(axis=1)
    return np.minimum(np.maximum(np.minimum(sure, target.illuminated), ground), model.z[-1])


def verdict_on(model: VelocityModel, background: Array, target: Target, timing: Timing) -> Verdict:
    """The verdict, from the standard deviation of the ``background``'s log velocity and the traces' ``timing``."""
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
    # In a doubtful model, a fit part that is shorter than it is deep is of no use as a start.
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
    """The verdict on a whole line, from those on its tiles. The line is not ``complete`` if some tiles are missing."""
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
