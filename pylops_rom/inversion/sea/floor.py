"""Finding the sea floor in the near traces."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.weights import SelectedTraces, Selection
from pylops_rom.conditioning.source import SourceFit
from pylops_rom.inversion.sea.schedule import band_of_start, spread_shots
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.parallel import run_each
from pylops_rom.modelling.sweep import live_traces
from pylops_rom.modelling.window_plan import make_window_plan
from pylops_rom.survey import Geometry, Physics, SeaFloor, VelocityModel
from pylops_rom.survey.physics import water_in
from pylops_rom.survey.sea_floor import cell_edges

# A depth in shortest wavelengths. Towed sensors are shallower, or their ghost would cancel the band.
_ON_THE_FLOOR = 0.3
_SOFT_ROCK, _HARD_ROCK = 1.15, 1.6  # Times the water's velocity.
_ECHO_LENGTH = 0.7  # The length of the sea-floor reflection from its onset, in longest periods.
# The number of floors to pick, and their least separation in shortest wavelengths. A fit finds a nearer floor by
# itself.
_RIVALS, _A_LOBE = 3, 0.3
_PICK_INTERVAL = 4.0  # Shortest wavelengths between the picks along the line.
# A fraction of a stated floor's misfit. Where that floor is wrong by a lobe, the right one leaves far less.
_CLEARLY_BETTER = 0.7
_STRONG = 0.4  # A fraction of the strongest arrival. The sea-floor reflection is no weaker than this.
_DIP_COST = 2.0  # The misfit that a slope of one between two picks must save.


def near_selection(line: MarineLine, shots: tuple[int, ...], depth: float) -> Selection:
    """The traces that show a floor ``depth`` metres down, and the rock just under it, until its first multiple."""
    fmax, water = band_of_start(line, 0.7), line.water_velocity
    reach = max(float(line.traces.offset.min()), water / fmax) + max(2.5 * depth, 1.5 * water / line.fmin)
    return Selection(fmax, shots, reach, np.hypot(4 * depth, 0.8 * reach) / water + 2.5 / line.fmin, False)


def under_the_sensors(line: MarineLine) -> SeaFloor | None:
    """The floor on which nodes or a cable lie, if the sensors are too deep to be towed."""
    traces = line.traces
    for x, z in (traces.source_x, traces.source_z), (traces.receiver_x, traces.receiver_z):
        if np.median(z) > max(
            _ON_THE_FLOOR * line.water_velocity / line.fmax, 3 * min(traces.source_z.min(), traces.receiver_z.min())
        ):
            places, first = np.unique(x, return_index=True)
            return SeaFloor(places, z[first])
    return None


def floor_in(model: VelocityModel) -> SeaFloor | None:
    """The sea floor of a model, to a fraction of a cell; None unless there is water all along the model."""
    edges, rough = cell_edges(model.z), water_in(model).depth
    row = np.searchsorted(edges, rough - 1e-9 * edges[-1])
    if rough.min() <= 0 or row.max() >= model.z.size - 1:
        return None
    water, cut, rock = (1 / model.velocity[np.arange(row.size), at] for at in (0, row, row + 1))
    wet = np.clip(np.divide(cut - rock, water - rock, out=np.zeros(row.size), where=water != rock), 0, 1)
    # A profile that is given at a few depths has a thick cell there, and no water in it.
    return SeaFloor(model.x, rough + wet * np.minimum(np.diff(edges)[row], np.diff(model.z)[row - 1]))


def picked_floors(line: MarineLine, stated: SeaFloor | None = None) -> Iterator[SeaFloor]:
    """Candidate sea floors, best first: smooth paths through the level floors that best explain the near traces.

    If a floor is ``stated``, only those are candidates that explain the traces clearly better than it does.
    """
    traces, water, deepest = line.traces, line.water_velocity, _deepest_echo(line)
    wavelength = water / band_of_start(line, 0.7)
    shots = spread_shots(line, max(8, round(np.ptp(traces.shot_x) / (_PICK_INTERVAL * wavelength))))
    selection = near_selection(line, shots, 0.0)
    selection = replace(selection, late=np.hypot(3 * deepest, selection.reach) / water + 2.5 / line.fmin)
    data = SelectedTraces(line, selection, SeaFloor.level(0), point_source=False)
    source, near = data.source_fit(point_source=False), data.traces
    shallowest = max(traces.source_z.max(), traces.receiver_z.max(), line.options.water_depth or 0) + wavelength / 16
    depths = np.arange(shallowest, max(deepest, shallowest + wavelength), wavelength / 8)
    x = np.array([near.midpoint[rows].mean() for rows in near.gathers])
    x, order = np.unique(x, return_index=True)
    costs = np.array(list(run_each(_misfits_at, ((data, source, depth) for depth in depths), None))).T[order]
    to_beat = np.inf if stated is None else _CLEARLY_BETTER * _cost_near(stated(x), costs, depths, wavelength / 8)
    for _ in range(_RIVALS):
        path = _cheapest_path(costs, x, depths)
        if _cost_near(path, costs, depths, 0.0) < to_beat:
            yield SeaFloor(x, path)
        costs = np.where(np.abs(depths - path[:, None]) < _A_LOBE * wavelength, np.inf, costs)
        if np.isinf(costs).all(axis=1).any():
            return


def _cost_near(path: Array, costs: Array, depths: Array, reach: float) -> float:
    """The mean over the picks of the least cost within ``reach`` of ``path``. It is infinite beyond the ``depths``."""
    return float(np.where(np.abs(depths - path[:, None]) <= reach, costs, np.inf).min(axis=1).mean())


def _misfits_at(data: SelectedTraces, source: SourceFit, depth: float) -> Array:
    """The misfit of each gather to a level floor at ``depth``.

    It is the geometric mean of two misfits: until the floor's reflection has passed, and to the end of the traces. The
    first tells the floor from stronger beds below it. The second includes the multiples, which fix the cycle.
    """
    line, gathers = data.line, data.traces.gathers
    echo = np.hypot(data.traces.offset, 2 * depth)[:, None] / line.water_velocity + line.onset
    early = ramp(1 + 2 * ((echo - data.time) * line.fmin + _ECHO_LENGTH))
    # Short of the critical angle, the rock's velocity only scales the echo.
    is_critical = data.traces.offset.max() > 2 * depth / np.sqrt(_HARD_ROCK**2 - 1)
    responses = (
        _level_response(data, source, depth, rock) for rock in (_SOFT_ROCK, _HARD_ROCK)[: 1 + int(is_critical)]
    )
    both = [np.multiply(*source.misfits_of_gathers(one, data.whole, gathers, early)) for one in responses]
    return np.sqrt(np.abs(both).min(axis=0))


def _deepest_echo(line: MarineLine) -> float:
    """The depth in metres that the last strong arrival on the near traces would have come from."""
    traces = line.traces
    near = np.argsort(traces.offset, kind="stable")[: 2 * traces.shot_x.size]
    after = np.maximum(traces.time - line.onset, 0)
    size = np.abs(line.clear[near]) * np.sqrt(after)
    last = ((size >= _STRONG * size.max(axis=1, keepdims=True)) * after).max(axis=1)
    return float(min(np.quantile(last, 0.9), 0.9 * line.duration) * line.water_velocity / 2)


def _level_response(data: SelectedTraces, source: SourceFit, depth: float, rock: float) -> Array:
    """The traces over a level floor at ``depth``. The model is 1D, so one simulated shot serves every trace."""
    traces = data.traces
    fmax, water = data.selection.fmax, data.line.water_velocity
    cell = water / fmax / 16
    offsets, which = np.unique(np.round(4 * traces.offset / cell), return_inverse=True)
    depths = {"source_z": np.median(traces.source_z), "receiver_z": np.median(traces.receiver_z)}
    floor, z = SeaFloor.level(depth), cell * np.arange(depth / cell + 32)
    wet = floor.wet_share(np.zeros(1), z)
    model = VelocityModel(water / (wet + (1 - wet) / rock), np.zeros(1), z)
    plan = make_window_plan(
        model,
        Geometry([0.0], offsets * cell / 4, **depths),
        duration=source.duration,
        highest_frequency=fmax,
        frequency=0.6 * fmax,
        physics=Physics(sea_floor=floor),
        surface=data.line.surface,
    )
    time_filter = plan.clock.filter(source.pulse, source.response_time, stride=plan.clock.stride)
    return live_traces(plan, cells_of(plan, model), time_filter, None, plan.clock.stride)[which]


def _cheapest_path(costs: Array, x: Array, depths: Array) -> Array:
    """The depth at each ``x`` on the path that minimises the sum of ``costs``, ``(x, depths)``, and of slope costs."""
    total, choices = costs[0], []
    for cost, apart in zip(costs[1:], np.diff(x), strict=True):
        moves = total + _DIP_COST * ((depths[:, None] - depths) / apart) ** 2
        choices.append(moves.argmin(axis=1))
        total = cost + moves.min(axis=1)
    path = [int(total.argmin())]
    for choice in choices[::-1]:
        path.append(choice[path[-1]])
    return depths[path[::-1]]
