"""What a run found, as values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from warnings import warn

from pylops_rom.errors import RomWarning
from pylops_rom.sentences import NOTES, WARNINGS
from pylops_rom.survey.line import MapLine


@dataclass(frozen=True)
class Finding:
    """Something that was noticed or done. ``str(finding)`` is its sentence.

    A :class:`Start` or an :class:`Update` returns one to say why it has no model.

    Parameters
    ----------
    kind
        A short name, such as ``"low_frequencies"``. For a kind of your own, give any words: they are the sentence.
    numbers
        The measurements behind it by name, in SI units.
    where
        The first and last position in metres that it concerns, or None for the whole line.
    is_remark
        Whether it is given as a note though its kind is a reason for doubt, since a :class:`Verdict` has weighed it.
    line
        The line whose distances and numbers name its positions in the sentence.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> finding = rom.Finding("clipped", {"count": 12})
    >>> str(finding), finding.is_warning
    ('Left out 12 clipped traces.', False)
    >>> print(rom.Finding("there is no well on this line"))
    there is no well on this line
    """

    kind: str
    numbers: Mapping[str, Any] = field(default_factory=dict, hash=False)
    where: tuple[float, float] | None = None
    is_remark: bool = False
    line: MapLine = field(default_factory=MapLine, compare=False, repr=False)

    @property
    def is_warning(self) -> bool:
        """Whether it is a reason to doubt the result, and not just a note."""
        return self.kind in WARNINGS and not self.is_remark

    def __str__(self) -> str:
        wording = WARNINGS.get(self.kind) or NOTES.get(self.kind)
        if wording is None:
            return self.kind
        numbers = {**self.numbers, "line": self.line}
        text = wording.format(**numbers) if isinstance(wording, str) else wording(**numbers)
        if self.where is not None:
            share = "in {parts} of {subarrays} sub-arrays, ".format(**self.numbers) if "parts" in self.numbers else ""
            text = f"{share}between {self.line.name(self.where, '.7g').replace(', ', ' and ')}: {text}"
        return f"{text[0].upper()}{text[1:]}." if self.is_remark else text


def found(kind: str, /, **numbers: Any) -> Finding:
    """A finding about the whole line."""
    return Finding(kind, numbers)


def named_by(line: MapLine, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The findings, with their positions named as those of a ``line``."""
    return tuple(replace(finding, line=line) for finding in findings)


def sentences(findings: Iterable[Finding], *, warnings: bool) -> tuple[str, ...]:
    """The warnings among some findings, or else the notes, each once."""
    return tuple(dict.fromkeys(str(finding) for finding in findings if finding.is_warning == warnings))


def warn_of(findings: Iterable[Finding]) -> None:
    """Issue the warnings among some findings, at the line that called the caller."""
    for sentence in sentences(findings, warnings=True):
        warn(sentence, RomWarning, stacklevel=3)
