"""A few shots of a line, cut down to what shows their first breaks."""

import numpy as np

from pylops_rom.conditioning.editing.hum import without_hum
from pylops_rom.conditioning.first_breaks.checks import picks_on
from pylops_rom.conditioning.first_breaks.early_traces import first_arrival_period
from pylops_rom.conditioning.first_breaks.onsets import PERIOD, resampled
from pylops_rom.conditioning.noise import nearest
from pylops_rom.survey import Gathers, GatherSource, Picks, Traces
from pylops_rom.survey.traces import shot_groups

_AFTER = 3  # Periods that are kept after the last break.


def sample_shots(source: GatherSource, picks: Picks, period: float, count: int = 3) -> Gathers:
    """Up to ``count`` shots with picks, evenly chosen, as the picker sees them: smoothed, and each at unit peak."""
    positions = np.unique(picks.source_x)
    chosen = positions[np.unique(np.linspace(0, positions.size - 1, count).round().astype(int))]
    table, gathers = Traces.of(source), []
    shots = np.unique(table.shot)
    shots = np.unique(shots[nearest(table.source_x[shots], chosen)])
    chosen = table.source_x[shots]
    for number, position in zip(shots.tolist(), chosen, strict=True):
        heard, shot = picks.receiver_x[np.abs(picks.source_x - position) < picks.spacing / 2], table.of_shots(number, 1)
        ends = np.append(heard if heard.size else shot.receiver_x, position)
        gathers.append(without_hum(shot.window(ends.min() - 3 * picks.spacing, ends.max() + 3 * picks.spacing))[0])
    on_record = picks.time + picks.delay
    kept = max(np.searchsorted(source.time, np.quantile(on_record, 0.995) + _AFTER * period), PERIOD)
    receiver_x = np.unique(np.concatenate([shot.receiver_x for shot in gathers]))
    time = resampled(np.ones((1, source.time[:kept].size)), source.time[:kept], period)[1]
    data = np.zeros((chosen.size, receiver_x.size, time.size), np.float32)
    for traces, gather in zip(data, gathers, strict=True):
        early = gather.data[0, :, :kept]
        live = early.any(axis=1)
        if live.any():
            place = np.searchsorted(receiver_x, gather.receiver_x[live])
            traces[place] = resampled(early[live], source.time[:kept], period)[0]
    return Gathers(data, time, chosen, receiver_x, line=source.line)


def shots_for(source: GatherSource, picks: Picks, count: int) -> Gathers:
    """:func:`sample_shots` for picks that were made elsewhere, with the period measured from the traces."""
    period = first_arrival_period(without_hum(next(shot_groups(source)))[0])
    return sample_shots(source, picks_on(picks, source), period, count)
