"""Choosing among rival readings of the near traces. A reading is an onset of the source and a sea floor.

The recorded or stated values are tried first, and are kept unless another reading fits clearly better.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pylops_rom import progress
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.onset import SAME_ONSET, onset_by_echo
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.sea.floor import floor_in, picked_floors, under_the_sensors
from pylops_rom.inversion.sea.near_fit import NearFit, Sea
from pylops_rom.inversion.sea.schedule import band_of_start
from pylops_rom.io.checkpoint import Checkpoint
from pylops_rom.mappings.vertical_time import Grid, Subsurface
from pylops_rom.modelling.simulation import Work
from pylops_rom.survey import SeaFloor, VelocityModel

_SETTLED = 0.15  # The doubt below which no rival is tried.
_DISPROVED = 0.7  # A rival replaces a more trusted reading only if its doubt is below this fraction of that reading's.
_SAME_FLOOR = 0.125  # In shortest wavelengths.


@dataclass(frozen=True, eq=False)
class SeaFit:
    """Finds the onset and the sea floor, over the rock of ``model``, or over a gradient if there is no model."""

    line: MarineLine
    work: Work
    model: VelocityModel | None = None

    def resumed(self, checkpoint: Checkpoint, name: str) -> Sea:
        """The result of :meth:`best`, loaded from the record ``name`` if an earlier run has saved it."""
        if (record := checkpoint.load(name, self.line.fingerprint)) is not None:
            grid = Grid(**{key: record[key] for key in ("x", "z", "step", "layers")})
            blank = Subsurface(grid, record["rock"], record["floor"], record["water"], law=self.line.options.density)
            findings = tuple(Finding(*one) for one in json.loads(record["findings"]))
            source = record.get("onset", self.line.onsets[-1]), record["point_source"], record["is_sure"]
            return Sea(blank.restored(record), *source, record["misfit"], findings)
        with progress.stage("fitting the sea floor and the wavelet"):
            sea = self.best()
        record = {"onset": sea.onset, "point_source": sea.point_source, "is_sure": sea.source_is_sure}
        record |= {"misfit": sea.misfit, "findings": json.dumps([(one.kind, one.numbers) for one in sea.findings])}
        checkpoint.save(name, self.line.fingerprint, record | vars(sea.subsurface.grid) | sea.subsurface.record())
        return sea

    def best(self) -> Sea:
        """The most trusted reading that no other disproves, with findings where it contradicts headers or options."""
        line, sea = self.line, _undisproved(self._readings())
        notes = [*sea.findings, *self._against_the_least_depth(sea)]
        if line.has_water and line.options.wavelet is None and abs(sea.onset) * line.fmin > SAME_ONSET:
            notes.append(found("source_delayed", onset=sea.onset))
        return replace(sea, findings=tuple(notes))

    def _readings(self) -> Iterator[Sea]:
        """The readings for the sea floor of the model, the user, the headers and the traces, in that order."""
        line, stated, is_given = self.line, self.line.stated_floor, self.line.options.sea_floor is not None
        if not line.has_water:
            yield self._timed(lambda fit: fit.about(SeaFloor.level(0), exact=True))
            return
        if self.model is not None and not is_given and (own := floor_in(self.model)) is not None:
            yield self._timed(lambda fit: fit.about(own, exact=True))
        if stated is None:
            note = found("floor_of_sensors" if under_the_sensors(line) else "floor_picked")
            sea = self._timed(lambda fit: _about_the_best(fit, _floors_in_traces(fit.line)))
            yield replace(sea, findings=(note,))
        else:
            yield _undisproved(self._readings_with(stated, is_given=is_given))

    def _readings_with(self, stated: SeaFloor, *, is_given: bool) -> Iterator[Sea]:
        """Three readings in turn: the onset and the ``stated`` floor are right; the floor is wrong; the onset is."""
        line, x = self.line, self.line.traces.midpoint
        yield (sea := self._timed(lambda fit: fit.about(stated, exact=is_given)))
        if (other := self._with_options(sea_floor=None)._rival_of(stated)) is not None:
            seen = other.subsurface.sea_floor(x)
            off = float(np.sqrt(np.mean((seen - stated(x)) ** 2)))
            if off >= self._least_shift and not self._wins_by_fitting_less(other, sea):
                depths = {"stated": float(stated(x).mean()), "seen": float(seen.mean()), "off": off}
                note = found("floor_doubted" if is_given else "floor_replaced", **depths)
                yield replace(sea if is_given else other, findings=(note,), doubt=other.doubt)
        known = line.traces, (line.fmin, line.fmax), line.water_velocity
        onset = onset_by_echo(*known, stated) if line.options.wavelet is None else None
        if onset is not None and np.abs(np.subtract(line.onsets, onset)).min() * line.fmin > SAME_ONSET:
            yield self._fit(onset).about(stated, exact=is_given)

    def _rival_of(self, stated: SeaFloor) -> Sea | None:
        """The best sea about the floors in the traces, or None if no floor there is a rival of the ``stated`` one."""
        fits = map(self._fit, self.line.onsets)
        seas = [_about_the_best(fit, floors) for fit in fits if (floors := _floors_in_traces(fit.line, stated))]
        return _undisproved(seas, settled=0.0) if seas else None

    def _wins_by_fitting_less(self, rival: Sea, held: Sea) -> bool:
        """Whether a shallower ``rival`` fits better only because it is fitted to shorter traces.

        Those traces may simply end before the events that neither sea explains.
        """
        if np.median(rival.subsurface.floor) >= np.median(held.subsurface.floor):
            return False
        own, other = (self._fit(one.onset).misfit_on(one, rival) for one in (rival, held))
        return own >= _DISPROVED * other

    def _fit(self, onset: float) -> NearFit:
        return NearFit(self.line.fired_at(onset), self.work, self.model)

    def _timed(self, about: Callable[[NearFit], Sea]) -> Sea:
        """The best sea over all the onsets that the traces allow.

        All are tried, because the floor can move to make up for a wrong onset.
        """
        return _undisproved((about(self._fit(onset)) for onset in self.line.onsets), settled=0.0)

    def _against_the_least_depth(self, sea: Sea) -> Iterator[Finding]:
        given = self.line.options.water_depth
        if given and sea.doubt > _SETTLED and np.median(sea.subsurface.floor) <= given + self._least_shift:
            other = _undisproved(self._with_options(water_depth=None)._readings())
            seen = float(np.median(other.subsurface.floor))
            if other.doubt < _DISPROVED * sea.doubt and seen <= given - self._least_shift:
                yield found("water_too_deep", seen=seen, given=given)

    @property
    def _least_shift(self) -> float:
        """The distance in metres below which two sea floors count as the same."""
        return _SAME_FLOOR * self.line.water_velocity / band_of_start(self.line, 0.7)

    def _with_options(self, **options: Any) -> "SeaFit":
        return replace(self, line=replace(self.line, options=replace(self.line.options, **options)))


def _floors_in_traces(line: MarineLine, stated: SeaFloor | None = None) -> list[SeaFloor]:
    """The floor under the sensors, or else the picked floors that are rivals of any ``stated`` one."""
    lying = under_the_sensors(line)
    return list(picked_floors(line, stated)) if lying is None else [lying]


def _about_the_best(fit: NearFit, floors: list[SeaFloor]) -> Sea:
    return _undisproved(map(fit.about, floors), settled=_SETTLED / 2, share=1.0)


def _undisproved(readings: Iterable[Sea], settled: float = _SETTLED, share: float = _DISPROVED) -> Sea:
    """The first of ``readings``, which come in order of trust, unless a later one has clearly less doubt.

    They are computed on demand, and no more are computed once the doubt is down to ``settled``.
    """
    rivals = iter(readings)
    held = next(rivals)
    while held.doubt > settled and (rival := next(rivals, None)) is not None:
        held = rival if rival.doubt < share * held.doubt else held
    return held
