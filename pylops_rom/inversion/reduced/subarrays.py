"""A line's gathers as overlapping sub-arrays, each prepared for comparison with an outside solver's predictions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.conditioning.tile_runs import merged_findings
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding
from pylops_rom.inversion.array.frozen import FrozenTraces, checked_options
from pylops_rom.inversion.array.levelling import Levelling
from pylops_rom.inversion.reduced.at_sea import sea_of
from pylops_rom.rom.blocks import shaped
from pylops_rom.survey import Gathers, GatherSource
from pylops_rom.survey.gathers import extent_of


class Subarray:
    """The ``traces`` within a ``span`` in metres. ``observed`` holds their in-band coefficients, with gains removed."""

    def __init__(self, gathers: Gathers, span: tuple[float, float], options: dict[str, Any]) -> None:
        self.span, self.traces = span, FrozenTraces(window := gathers.window(*span), **options)
        self.place = (*(_run(x, *span) for x in (gathers.source_x, gathers.receiver_x)), slice(None))
        self.observed = self.traces.compressed(window.data)
        self.levelling = Levelling(self.traces.array, self.observed)


class Subarrays:
    """A line cut into ``parts`` for the operator called ``name``, which accepts only the ``allowed`` options."""

    def __init__(self, source: GatherSource, name: str, allowed: tuple[str, ...], options: dict[str, Any]) -> None:
        if not hasattr(source, "window"):
            raise InputError(f"{name} takes gathers, such as read_gathers returns, not a {type(source).__name__}")
        self.gathers = gathers = source.window(*extent_of(source))
        chosen = checked_options(gathers, options, allowed, name)
        spans = subarray_spans(gathers, chosen)
        options |= (sea := sea_of(gathers.window(*spans[len(spans) // 2]), chosen))
        self._is_marine = bool(sea)
        options = {key: value for key, value in options.items() if key != "aperture"}
        recorded = [
            span for span in spans if gathers.live[_run(gathers.source_x, *span), _run(gathers.receiver_x, *span)].any()
        ]
        self.parts = [Subarray(gathers, span, options) for span in recorded or spans]
        self.assessment = self.parts[len(self.parts) // 2].traces.assessment

    def doubts(self, name: str, *, needs_low_frequencies: bool) -> list[Finding]:
        """At most one warning, which says why the data do not suit the operator called ``name``."""
        each = [
            (
                part.traces.doubts(self.gathers.window(*part.span), name, needs_low_frequencies, self._is_marine),
                part.span,
            )
            for part in self.parts
        ]
        return each[0][0] if len(each) == 1 else list(merged_findings(each, ()))[:1]

    def checked(self, predicted: ArrayLike | Gathers) -> Array:
        """The predicted traces as an array in the shape of the data. Any other shape but a flat one is refused."""
        values = predicted.data if isinstance(predicted, Gathers) else predicted
        return shaped("predicted (shots, receivers, samples)", values, self.gathers.data.shape)


def _run(positions: Array, first: float, last: float) -> slice:
    return slice(int(np.searchsorted(positions, first)), int(np.searchsorted(positions, last, side="right")))
