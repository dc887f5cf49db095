"""A marine line, calibrated and worked on whole or a stretch at a time, here or on a cluster."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.running import Running, on_workers
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.traces import SEA_WATER
from pylops_rom.conditioning.tile_runs import or_error, over_tiles
from pylops_rom.conditioning.tiles import Span, Tile, middle_of, tiles_of
from pylops_rom.findings import Finding
from pylops_rom.inversion.sea.calibration import Calibration, calibrate_at_sea, calibrated, is_said_marine, is_submerged
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.modelling.tiles import is_cluster
from pylops_rom.survey import GatherSource

Result = TypeVar("Result")


def line_tiles(source: GatherSource) -> list[Tile]:
    """Those of any line. At sea a wave is of use as far as it goes and returns in the record, whatever the spread."""
    return tiles_of(source, SEA_WATER * np.ptp(source.time) / 2 * is_submerged(source))


def on_whole_line(
    source: GatherSource,
    options: Options,
    work: Callable[[Calibration, Running], Result],
    running: Running,
    highest_frequency: float | None = None,
) -> Result | None:
    """What ``work`` makes of a short line, or None if it is not one for the marine stages.

    On a cluster one worker gets it all, since a shot takes less time to model than to send.
    """
    cluster = is_cluster(running.executor)
    executor = None if cluster else running.executor
    if (marine := calibrate_at_sea(source, options, executor, highest_frequency, running.checkpoint)) is None:
        return None
    return dict(on_workers(work, iter([marine]), [running]))[0] if cluster else work(marine, running)


def over_marine_stretches(
    stretches: list[Tile],
    options: Options,
    work: Callable[[Calibration, Running], Result],
    running: Running,
    highest_frequency: float | None = None,
) -> tuple[list[tuple[Result, Span]], list[Finding]] | None:
    """What ``work`` makes of each stretch, or None if the line is not one for the marine stages."""
    index = middle_of(stretches)
    middle, said = stretches[index], is_said_marine(stretches[index].whole, options)
    if said is None:
        executor = None if is_cluster(running.executor) else running.executor
        own = options.within(*middle.span), executor, highest_frequency, running.of_tile(index).checkpoint
        with single_threaded_blas():
            said = isinstance(or_error(lambda: calibrate_at_sea(middle.traces, *own)), Calibration)
    if not said:
        return None

    def read(index: int) -> MarineLine:
        own = replace(options.within(*stretches[index].span), marine=True)
        with single_threaded_blas():
            return MarineLine.measure(stretches[index].traces, own, highest_frequency or 0.0)

    return over_tiles([one.span for one in stretches], read, partial(_calibrated_for, work), running)


def _calibrated_for(work: Callable[[Calibration, Running], Result], line: MarineLine, running: Running) -> Result:
    return work(calibrated(line, running.executor, running.checkpoint), running)
