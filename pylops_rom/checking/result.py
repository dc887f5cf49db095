"""What a check returns."""

from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.checking.departures import Departure
from pylops_rom.checking.trace_fit import TraceFit
from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.findings import Finding, sentences
from pylops_rom.imaging.image_gathers import ImageGathers
from pylops_rom.inversion.checks.verdict import Verdict
from pylops_rom.inversion.steering.tie import Tie
from pylops_rom.sentences import ALIKE
from pylops_rom.survey import Image, Traces, VelocityModel


@dataclass(frozen=True, eq=False, kw_only=True)
class Check:
    """What :func:`check` has found of a model.

    Attributes
    ----------
    model
        The model that was checked, in the survey's positions.
    verdict
        Whether it is fit to start waveform inversion, from which frequency, and where.
    departures
        A :class:`Departure` for each large part that is too fast or too slow, the gravest first.
    x, z, excess
        The fraction by which the background is too fast, ``(nx, nz)``, at positions along the line and depths below
        the ground or the sea's surface, in metres. It is negative where the model is too slow, and NaN where the data
        do not check it.
    traces
        The misfit and the time lag of each trace.
    observed, predicted
        The traces of the shots that were asked for, as they are compared: filtered, with a gain, and each at unit
        size. On land they are the early arrivals. None if no shot was asked for, or if none could be simulated.
    image, gathers
        The Kirchhoff depth migration in the model, and its common-image gathers. None unless they were asked for.
    ties
        A :class:`Tie` for each well that reaches into the model. No well was used, so ``is_used`` says only whether
        the model agrees with it.
    assessment
        What was measured of the survey; for a long line, in its middle. None if there are only picks.
    findings
        All warnings and notes, as values.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> true, slow = (rom.check(model=one, picks=picks) for one in ("500:1500@50", "470:1410@50"))
    >>> true.is_better_than(slow), true.departures
    (True, ())
    """

    model: VelocityModel = field(repr=False)
    verdict: Verdict
    departures: tuple[Departure, ...]
    x: Array = field(repr=False)
    z: Array = field(repr=False)
    excess: Array = field(repr=False)
    traces: TraceFit = field(repr=False)
    observed: Traces | None = field(default=None, repr=False)
    predicted: Traces | None = field(default=None, repr=False)
    image: Image | None = field(default=None, repr=False)
    gathers: ImageGathers | None = field(default=None, repr=False)
    ties: tuple[Tie, ...] = field(default=(), repr=False)
    assessment: Assessment | None = field(default=None, repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """One sentence if the model is doubtful, and one for each well that it misses."""
        return sentences(self.findings, warnings=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the data, and what the check noticed, one sentence each."""
        return sentences(self.findings, warnings=False)

    @property
    def misfit(self) -> float:
        """The mean of the traces' misfits, ``1 − c``; NaN if no waves were simulated."""
        known = self.traces.misfit[np.isfinite(self.traces.misfit)]
        return float(known.mean()) if known.size else np.nan

    @property
    def lag(self) -> float:
        """The median size of the traces' time lags, in seconds."""
        return float(np.median(np.abs(self.traces.lag)))

    def is_better_than(self, other: "Check") -> bool:
        """Whether this model's background is nearer to what the data ask for than that of an ``other`` on the line.

        If the two errors are within a point of each other, the model that fits the data better wins.
        """
        own, theirs = self.verdict.background_error, other.verdict.background_error
        if abs(own - theirs) > ALIKE or self.verdict.doubtful != other.verdict.doubtful:
            return (self.verdict.doubtful, own) < (other.verdict.doubtful, theirs)
        if self.assessment is not None and self.assessment.waveforms:
            return self.misfit < other.misfit
        return self.lag < other.lag
