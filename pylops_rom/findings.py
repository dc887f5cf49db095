"""The warnings and notes of a run, in a form that a script can read."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from warnings import warn

from pylops_rom.errors import RomWarning
from pylops_rom.sentences import NOTES, WARNINGS
from pylops_rom.survey.line import MapLine


@dataclass(frozen=True)
class Finding:
    """A warning or a note, with its kind and its numbers. ``str(finding)`` gives its message.

    A :class:`Start` or an :class:`Update` returns a finding to say why it cannot propose a model.

    Parameters
    ----------
    kind
        A short name, such as ``"low_frequencies"``. Text that is not a known kind is used as the message itself.
    numbers
        The measurements that the message quotes, by name. They are in SI units, unless a name such as ``ms`` or
        ``percent`` says otherwise.
    where
        The first and last position in metres of the part of the line that is affected, or None for the whole line.
    is_remark
        True if a warning has been turned into a note, because the :class:`Verdict` already takes it into account.
    line
        The line along which the message gives positions, as distances and as CDP or station numbers.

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
        """Whether this finding is a warning, which is a reason to doubt the result, rather than a note."""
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
    """Return a finding about the whole line."""
    return Finding(kind, numbers)


def named_by(line: MapLine, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return the findings, set to give their positions as distances and numbers along ``line``."""
    return tuple(replace(finding, line=line) for finding in findings)


def sentences(findings: Iterable[Finding], *, warnings: bool) -> tuple[str, ...]:
    """Return the distinct messages of the warnings among ``findings``, or of the notes if ``warnings`` is False."""
    return tuple(dict.fromkeys(str(finding) for finding in findings if finding.is_warning == warnings))


def warn_of(findings: Iterable[Finding]) -> None:
    """Issue the warnings among ``findings``, attributed to the code that called this function's caller."""
    for sentence in sentences(findings, warnings=True):
        warn(sentence, RomWarning, stacklevel=3)
