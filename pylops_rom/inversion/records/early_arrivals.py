"""The part of a land line that an acoustic model can explain: from each first break until the shear waves come."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.calibration import Calibration
from pylops_rom.conditioning.early_arrivals import BAND, LONGEST_WINDOW, EarlyShots
from pylops_rom.conditioning.first_breaks.onsets import cut, resampled
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.muting import are_clear
from pylops_rom.conditioning.records import FEWEST_ITERATIONS, OTHER_UNIT
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.io.checkpoint import fingerprint
from pylops_rom.modelling.traveltimes import Traveltimes, first_arrivals
from pylops_rom.survey import Gathers, GatherSource, Mute, VelocityModel
from pylops_rom.survey.traces import shot_groups

_ROUNDS = 3  # Times that the wavelet is estimated anew, as the model changes.
_MOST_SKIPPED = 0.2  # The share of the first breaks that a start may miss by half a period.


class EarlyArrivals:
    """A line's early arrivals, corrected for polarity, triggers and the ground's shape, for :func:`fwi`."""

    def __init__(
        self,
        source: GatherSource,
        first: FirstPass,
        initial: VelocityModel,
        reason: Finding,
        mutes: tuple[Mute, ...] | None = None,
    ) -> None:
        self.period, self.first, self._mutes = first.period, first, mutes
        pairs = replace(first.picks, topography=initial.topography or first.picks.topography)
        predicted = first_arrivals(initial, pairs)
        ratio = float(np.median((predicted / pairs.time)[first.usable]))
        if not 1 / OTHER_UNIT < ratio < OTHER_UNIT:
            raise InputError(
                f"the initial model's first arrivals take {ratio:.3g} times as long as the picked ones; check the "
                "units of the model and of the positions"
            )
        missed = np.mean(np.abs(predicted - pairs.time)[first.usable] > self.period / 2)
        # A start that misses the breaks is no guide to them.
        breaks = first.again(predicted if missed < _MOST_SKIPPED else first.by_offset)
        picks = replace(breaks.picks, topography=pairs.topography)
        self.findings = (found("early_arrivals", reason=reason), *breaks.findings)
        self.findings += (found("start_skips", percent=100 * missed),) * bool(missed >= _MOST_SKIPPED)

        # The solver's ground is level, so the time that topography adds to a ray is taken off its trace, like a static.
        shift = breaks.trigger
        if picks.topography is not None:
            shift = (
                shift
                + first_arrivals(initial, picks)
                - first_arrivals(initial.flattened(), replace(picks, topography=None))
            )
        # The edge of a mute passes for a break.
        kept = are_clear(mutes, picks, self.period) if mutes else np.ones(len(picks), bool)
        self.picks, sign, shift = (picks := picks.select(kept)), breaks.sign[kept], shift[kept]
        self.groups = [group for gathers in shot_groups(source) if (group := self._early(gathers, sign, shift))]
        self.duration = float(picks.time.max() + LONGEST_WINDOW * self.period)
        self.fingerprint = fingerprint([group.gathers for group in self.groups])
        top = float(np.median(initial.flattened().velocity[:, 0]))
        self.calibration = Calibration(first.pulse, top, "free")
        #: The usual wavelength, and the depth down to which the waves see, in metres.
        self.wavelength, level = float(np.median(picks.distance / picks.time)) * self.period, initial.flattened()
        rays = Traveltimes(level, picks).with_coverage(level.velocity)[1].sum(axis=0)
        deepest = level.z[np.flatnonzero(rays)[-1]] if rays.any() and level.z.size > 2 else picks.distance.max() / 4
        self.depth = float(deepest) + self.wavelength / 2

    def _early(self, gathers: Gathers, sign: Array, shift: Array) -> EarlyShots | None:
        picks = self.picks
        own = np.flatnonzero(np.isin(picks.source_x, gathers.source_x))
        if not own.size:
            return None
        pair = (
            np.searchsorted(gathers.source_x, picks.source_x[own]),
            np.searchsorted(gathers.receiver_x, picks.receiver_x[own]),
        )
        samples, time = resampled(gathers.data[pair], gathers.time, self.period)
        breaks, traveltime = np.zeros((2, *gathers.live.shape))
        breaks[pair], traveltime[pair] = (picks.time + picks.delay - shift)[own], picks.time[own]
        first, last = (
            max(time[0], breaks[pair].min() - 2 * self.period),
            breaks[pair].max() + 2 * LONGEST_WINDOW * self.period,
        )
        axis = np.arange(first, min(last, time[-1]), step_of(time))
        data = np.zeros((*gathers.live.shape, axis.size), np.float32)
        data[pair] = sign[own, None] * cut(
            samples, (first + shift[own] - time[0]) / step_of(time), np.arange(axis.size)
        )
        return EarlyShots(Gathers.on(gathers, data, axis), breaks, traveltime, self._mutes)

    def bands(self, given: Array | None, iterations: int) -> Array:
        """The maximum frequency of each band in Hz: the ``given`` ones, checked, or the whole band a few times.

        No lower band is needed, since a start from first breaks skips no cycle of the whole band.
        """
        highest = BAND / self.period
        if given is None:
            return np.full(max(1, min(_ROUNDS, iterations // FEWEST_ITERATIONS)), highest)
        if given[0] < highest / 4 or given[-1] > 2 * highest:
            raise InputError(
                f"the given frequencies run from {given[0]:g} to {given[-1]:g} Hz, but the early arrivals hold only "
                f"{highest / 4:.3g} to {2 * highest:.3g} Hz; choose frequencies within that range"
            )
        return given

    def shown(self) -> Gathers:
        """The early part of a few shots, to draw the picks on."""
        return self.first.shots(self.picks)
