"""The grid that a model is delivered on."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.memory import require_memory
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.numbering import Numbering

#: ``"round"``, ``"native"``, ``"cdp"``, one step in metres, or two of those, as a pair or as in ``"cdp,5"``.
GridLike: TypeAlias = str | float | Sequence[str | float]
Step: TypeAlias = float | Literal["round", "native", "cdp"]

OPTION = "grid= (--grid)"
_ROUND = np.array([1, 1.25, 2, 2.5, 5])
_HALVED = (1.25, 1.875, 3.125, 3.75, 6.25)  # Steps that are usual in the industry but need over two digits.
_SLACK = 0.05  # An axis that ends less than this fraction of a step beyond a node gets no further node.
_BYTES_A_CELL = 80  # For a model, its error bar and ray coverage, and the temporary arrays.


@dataclass(frozen=True)
class OutputGrid:
    """The steps of an output grid, ``along`` the line and ``down`` in depth."""

    along: Step
    down: Step

    @classmethod
    def of(cls, given: GridLike) -> "OutputGrid":
        """Parse a ``grid`` argument."""
        words = given.split(",") if isinstance(given, str) else [given] if isinstance(given, Real) else given
        steps = [_step(word) for word in words] if isinstance(words, Sequence | np.ndarray) else []
        steps += ["round" if steps[0] == "cdp" else steps[0]] if len(steps) == 1 else []
        if len(steps) != 2 or steps[0] is None or steps[1] is None or steps[1] == "cdp":
            raise InputError(
                f"{OPTION} is {given!r:.40}, which is not a grid; give two steps in metres as DX,DZ, one step for "
                "both, or one of 'cdp', 'cdp,DZ', 'round' and 'native'"
            )
        return cls(steps[0], steps[1])

    @property
    def metres(self) -> list[float]:
        """The steps that were given as numbers."""
        return [step for step in (self.along, self.down) if not isinstance(step, str)]

    def cdps(self, line: MapLine) -> Numbering | None:
        """The line's CDP numbering if the columns are to lie at CDPs, or else None. A line without it is refused."""
        if self.along != "cdp":
            return None
        if (numbering := line.numbering("CDP")) is None:
            raise InputError(
                f"{OPTION} asks for a column at each CDP, but the line has no CDP numbers that are evenly spaced along "
                "it (trace header byte 21); give the step in metres, or name the byte that holds the CDP numbers, as "
                "in header_bytes= (--header-bytes) cdp=193"
            )
        return numbering

    def axes(self, x: Array, z: Array, line: MapLine) -> tuple[Array, Array]:
        """The new x and z axes, which cover a model's own. An axis of one node is kept, as nothing varies along it."""
        cdps = self.cdps(line)
        lattices = (
            (cdps.zero, abs(cdps.step)) if cdps else (line.origin or 0.0, _metres(self.along, x)),
            (0.0, _metres(self.down, z)),
        )
        counts = [np.ptp(old) / step + 2 if step else old.size for old, (_, step) in zip((x, z), lattices, strict=True)]
        size = f"a grid of {counts[0]:,.0f} by {counts[1]:,.0f} points"
        require_memory(_BYTES_A_CELL * counts[0] * counts[1], size, f"give larger steps in {OPTION}")
        return _covering(x, *lattices[0]), _covering(z, *lattices[1])


def round_below(step: float) -> float:
    """The largest of 1, 1.25, 2, 2.5 or 5 times a power of ten that does not exceed ``step``."""
    sizes = _ROUND * 10.0 ** np.floor(np.log10(step) + 1e-9)
    return float(f"{sizes[sizes <= step * (1 + 1e-8)].max():.3g}")


def _step(word: object) -> Step | None:
    match text := str(word).strip().lower():
        case "round" | "native" | "cdp":
            return text
    try:
        return float(text) if 0 < float(text) < np.inf else None
    except ValueError:
        return None


def _metres(step: Step, axis: Array) -> float | None:
    """The new step of an axis in metres, or None if the axis is to stay as it is."""
    if not isinstance(step, str):
        return step
    if step == "native" or axis.size == 1:
        return None
    own = float(np.median(steps := np.diff(axis)))
    digits = own / 10.0 ** np.floor(np.log10(own))
    is_round = np.isclose(digits, [round(digits, 1), *_HALVED], rtol=1e-9, atol=0).any()
    return None if is_round and np.ptp(steps) < 1e-6 * own else round_below(own)


def _covering(axis: Array, zero: float, step: float | None) -> Array:
    if step is None or axis.size == 1:
        return axis
    first, last = np.floor((axis[0] - zero) / step + _SLACK), np.ceil((axis[-1] - zero) / step - _SLACK)
    return zero + step * np.arange(first, max(last, first + 1) + 1)
