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
    """The result of :func:`check`: the verdict on a model, where the model is wrong, and the evidence.

    Attributes
    ----------
    model
        The model that was checked, placed on the survey's line.
    verdict
        Whether the model is fit to start waveform inversion, from which frequency, and where.
    departures
        A :class:`Departure` for each large part that is too fast or too slow, the worst first.
    x, z, excess
        ``excess`` is the fraction by which the background velocity is too fast, ``(nx, nz)``. It is negative where the
        model is too slow, and NaN where the data cannot check the model. ``x`` is the position along the line, and
        ``z`` the depth below the ground or the sea's surface, both in metres.
    traces
        The misfit and the time lag of each trace.
    frequency
        The maximum frequency at which the traces were compared, in Hz.
    observed, predicted
        The traces of the shots that were asked for, as they are compared: filtered, gained, and normalised trace by
        trace. On land they are the early arrivals. None if no shot was asked for, or if none could be simulated.
    image, gathers
        The Kirchhoff depth migration with the model, and its common-image gathers. None without ``migrate=True``, and
        on a line that is checked against first breaks.
    ties
        A :class:`Tie` for each well that reaches into the model. A check fits no well, so here ``is_used`` says only
        whether the model agrees with the well.
    assessment
        The measured properties of the survey, or of the middle of a long line. None if there are only picks.
    findings
        All warnings and notes, each as a :class:`Finding` that a script can read.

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
    frequency: float
    observed: Traces | None = field(default=None, repr=False)
    predicted: Traces | None = field(default=None, repr=False)
    image: Image | None = field(default=None, repr=False)
    gathers: ImageGathers | None = field(default=None, repr=False)
    ties: tuple[Tie, ...] = field(default=(), repr=False)
    assessment: Assessment | None = field(default=None, repr=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings: one if the model is doubtful, and one for each well that disagrees or lies outside it."""
        return sentences(self.findings, warnings=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes, which say what was done to the data and what the check noticed."""
        return sentences(self.findings, warnings=False)

    @property
    def misfit(self) -> float:
        """The mean over the traces of :math:`1 - c`, where :math:`c` is the correlation. NaN if none was simulated."""
        known = self.traces.misfit[np.isfinite(self.traces.misfit)]
        return float(known.mean()) if known.size else np.nan

    @property
    def lag(self) -> float:
        """The median absolute time lag of the traces, in seconds."""
        return float(np.median(np.abs(self.traces.lag)))

    def is_better_than(self, other: "Check") -> bool:
        """Whether this model is better than the model of an ``other`` check on the same line.

        A model that is not doubtful beats a doubtful one. Otherwise the smaller error of the background wins. If the
        two errors are within one percentage point, the model that fits the data better wins.
        """
        own, theirs = self.verdict.background_error, other.verdict.background_error
        if abs(own - theirs) > ALIKE or self.verdict.doubtful != other.verdict.doubtful:
            return (self.verdict.doubtful, own) < (other.verdict.doubtful, theirs)
        if self.assessment is not None and self.assessment.waveforms:
            return self.misfit < other.misfit
        return self.lag < other.lag
