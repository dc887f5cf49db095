"""Choosing the grid, the step and the padding for a survey."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import InputError
from pylops_rom.memory import require_memory
from pylops_rom.modelling.clock import Clock
from pylops_rom.modelling.equations import Role
from pylops_rom.modelling.kernel_build import Recipe
from pylops_rom.modelling.parallel import core_count
from pylops_rom.modelling.reach import Reach, Stretch, Target, boxes
from pylops_rom.modelling.sensors import Footprint
from pylops_rom.modelling.stencil import cells_per_wavelength, stable_courant
from pylops_rom.modelling.vector_loops import LANES
from pylops_rom.survey.geometry import MIRROR, Geometry, Surface, check_depths
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import VelocityModel
from pylops_rom.survey.physics import PLAIN, WATER_DENSITY, Physics
from pylops_rom.survey.sea_floor import cell_edges

DEFAULT_SPACE_ORDER = 12
_ACROSS_BAND = 1.1  # The largest wavenumber across the line, as a multiple of that of the shortest wave.


@dataclass(frozen=True, eq=False)
class Sponge:
    """Damping in the outer ``columns`` of each shot's window and in the last ``rows``, up to ``decay`` a step."""

    windows: Array
    columns: int
    rows: int
    decay: float

    def sides(self, shot: int, columns: slice) -> Array:
        """The factor by which one step damps the field in each of some columns."""
        (left, right), column = self.windows[shot], np.arange(columns.start, columns.stop)
        return self._left(np.maximum(left + self.columns - column, column + 1 + self.columns - right) / self.columns)

    def bottom(self, size: int) -> Array:
        """The factor by which one step damps the field in each of ``size`` rows."""
        return self._left((np.arange(size) + 1 + self.rows - size) / self.rows)

    def _left(self, inside: Array) -> Array:
        return np.exp(-self.decay * np.clip(inside, 0, 1) ** 2)


class Layout(NamedTuple):
    """The ``frame`` of columns in which a shot runs, its ``source``, its live receivers, and any sponge beside them."""

    frame: slice
    source: Footprint
    listeners: Footprint
    sides: Array | None


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything about a simulation but the velocity.

    Velocity and Q hold at ``frequency`` Hz, and the field varies across the line with the wavenumber ``across``.
    A point source holds such wavenumbers up to ``most_across``. Each shot runs in a frame of the columns that it
    needs, unless the plan ``is_whole``.
    """

    x: Array
    z: Array
    clock: Clock
    mirror: int
    space_order: int
    dtype: Any
    sources: Footprint
    receivers: Footprint
    live: Array
    boxes: Array
    physics: Physics = PLAIN
    frequency: float = 0.0
    across: float = 0.0
    most_across: float = 0.0
    sponge: Sponge | None = None
    is_whole: bool = False
    is_anisotropic: bool = False
    # Plans that differ only in their physics share this.
    _layouts: dict[tuple[int, bool], Layout] = field(default_factory=dict)

    @property
    def is_full(self) -> bool:
        """Whether the steps need more than the plain kernel."""
        return not self.physics.is_plain or self.sponge is not None or self.across != 0 or self.is_anisotropic

    @cached_property
    def heights(self) -> Array:
        """The height of each row, in cells."""
        return np.ones(self.z.size) if self.sponge is None else np.gradient(self.z) / self.spacing

    @cached_property
    def row_shares(self) -> Array:
        """The weight of each row in the inner product that makes the steps symmetric. A mirror halves its row."""
        return np.where((np.arange(self.z.size) == 0) & (self.mirror != 0), 0.5, 1.0) * self.heights**2

    def layout(self, shot: int) -> Layout:
        """The layout of a shot. It is cached, as an inversion fires each shot many times."""
        if (key := (shot, self.is_whole)) not in self._layouts:
            left, live = min(int(self._spans[shot, 0]), self.x.size - self.frame_width), self.live[shot]
            frame = slice(left, left + self.frame_width)
            listeners = self.receivers if live.all() else self.receivers.pick(np.flatnonzero(live))
            sides = None if self.sponge is None else self.sponge.sides(shot, frame)
            self._layouts[key] = Layout(frame, self.sources.only(shot), listeners, sides)
        return self._layouts[key]

    @cached_property
    def _spans(self) -> Array:
        """The first column that each shot needs, and the one after its last."""
        if self.is_whole:
            return np.tile([0, self.x.size], (len(self.live), 1))
        own, heard, last = self.sources.spans, self.receivers.spans, self.live.shape[1] - 1
        ends = np.stack([heard[self.live.argmax(axis=1), 0], heard[last - self.live[:, ::-1].argmax(axis=1), 1]], 1)
        ends = np.where(self.live.any(axis=1, keepdims=True), ends, own)
        every = np.hstack([own, ends, *self.boxes[..., 4:].transpose(2, 0, 1)])
        return LANES * np.stack([every.min(axis=1) // LANES, -(-every.max(axis=1) // LANES)], axis=1)

    @cached_property
    def frame_width(self) -> int:
        """The number of columns in a shot's frame."""
        return int(np.ptp(self._spans, axis=1).max())

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the density law, which may not pickle. A worker gets cells that already hold the density."""
        return {**vars(self), "physics": PLAIN if self.physics.is_plain else Physics(q=self.physics.q), "_layouts": {}}

    @property
    def spacing(self) -> float:
        """The cell size in metres."""
        return float(self.x[-1] - self.x[0]) / (self.x.size - 1)

    @property
    def cell_updates(self) -> int:
        """How many cell updates it takes to simulate every shot once."""
        start, stop, top, bottom, left, right = self.boxes.T
        return int(((stop - start) * (bottom - top) * (right - left)).sum())

    def recipe(self, role: Role) -> Recipe:
        """The kernel that steps this grid."""
        kind = {"full": self.is_full, "lossy": self.physics.q is not None, "windowed": self.sponge is not None}
        return Recipe.of(role, self.space_order, self.dtype, self.frame_width, anisotropic=self.is_anisotropic, **kind)

    def stretches(self, shot: int) -> list[Stretch]:
        """The steps of a shot, with the cells that they update."""
        return list(map(Stretch._make, self.boxes[shot].tolist()))

    def resampling(self, model: VelocityModel) -> tuple[csr_array, csr_array]:
        """The matrices that carry averages from a model's x and z to the solver's."""
        return averaging_matrix(model.x, self.x), averaging_matrix(model.z, self.z)


def default_spacing(geometry: Geometry, slowest: float, highest_frequency: float, space_order: int) -> float:
    """The largest cell that resolves the shortest wave and puts evenly spaced receivers on nodes."""
    largest = slowest / highest_frequency / cells_per_wavelength(space_order)
    steps = np.diff(geometry.receiver_x)
    interval = float(np.median(steps)) if steps.size else 0.0
    return interval / np.ceil(interval / largest - 1e-9) if interval > largest else largest


def make_plan(
    model: VelocityModel,
    geometry: Geometry,
    *,
    duration: float,
    highest_frequency: float,
    surface: Surface = "rigid",
    spacing: float | None = None,
    origin: float | None = None,
    cover: tuple[float, ...] = (),
    space_order: int = DEFAULT_SPACE_ORDER,
    dtype: Any = np.float32,
    region: tuple[float, float, float] | None = None,
    physics: Physics = PLAIN,
    frequency: float = 0.0,
    slowest: float | None = None,
) -> Plan:
    """Plan ``duration`` seconds of travel in any medium that is nowhere faster than ``model``.

    A node lies at ``origin``, by default the first receiver, and the grid includes the positions ``cover``.
    The field is correct at the receivers, or in all of ``region`` (first x, last x, depth) if that is given.
    ``slowest`` is the lowest velocity of the medium, if that differs from the lowest in ``model``.
    """
    check_depths(geometry, surface)
    if model.ground is not None and model.ground.any():
        raise InputError("the wave solver needs level ground, but this model has topography; pass model.flattened()")
    if np.dtype(dtype) not in (np.float32, np.float64):
        raise InputError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
    if spacing is None:
        spacing = default_spacing(geometry, model.velocity.min(), highest_frequency, space_order)
    spacing = positive("spacing", spacing)
    origin = geometry.receiver_x[0] if origin is None else origin
    running_time = Clock.running_time(duration, highest_frequency)
    _require_room(model, geometry, spacing, running_time, dtype)

    rows = spacing * np.arange(2 + max(0, min(model.z[-1], model.velocity.max() * running_time)) // spacing)
    fastest = (averaging_matrix(model.z, rows) @ fastest_in_rows(model) ** -2.0) ** -0.5
    reach = Reach.through(fastest, spacing, max(geometry.source_z.max(), geometry.receiver_z.max()))
    physics = physics if physics.is_plain else physics.under(model)
    across = physics.point_source * _ACROSS_BAND * 2 * np.pi * highest_frequency / (slowest or model.velocity.min())
    margin = 0.99 / np.sqrt(_stiffening(model, physics, across * spacing, space_order))
    clock = Clock.covering(duration, highest_frequency, margin * stable_courant(space_order) / reach.speed[-1])

    sources, receivers = (geometry.source_x - origin) / spacing, (geometry.receiver_x - origin) / spacing
    if region is None:
        heard = [receivers[live] if live.any() else [at] for at, live in zip(sources, geometry.live, strict=True)]
        targets = [Target(columns[0], columns[-1]) for columns in heard]
    else:
        targets = [Target((region[0] - origin) / spacing, (region[1] - origin) / spacing, region[2] / spacing + 1)]
    stretches = boxes(reach, clock.step, clock.count, sources, targets, open_top=surface == "absorbing")

    top, bottom = stretches[..., 2].min(), stretches[..., 3].max()
    ends = [*sources[[0, -1]], *receivers[[0, -1]], targets[0].left, targets[0].right]
    ends += [(position - origin) / spacing for position in cover]
    left = min(stretches[..., 4].min(), int(min(ends) // 16 - 1) * 16)
    right = max(stretches[..., 5].max(), int(max(ends) // 16 + 2) * 16)
    stretches -= np.array([0, 0, top, top, left, left])
    return Plan(
        x=origin + spacing * np.arange(left, right),
        z=spacing * np.arange(top, bottom),
        clock=clock,
        mirror=MIRROR[surface],
        space_order=space_order,
        dtype=np.dtype(dtype),
        sources=Footprint.of(sources - left, geometry.source_z / spacing - top, MIRROR[surface], dtype),
        receivers=Footprint.of(receivers - left, geometry.receiver_z / spacing - top, MIRROR[surface], dtype),
        live=geometry.live,
        boxes=stretches,
        physics=physics,
        frequency=frequency,
        most_across=float(across),
        is_anisotropic=bool(model.thomsen),
    )


def fastest_in_rows(model: VelocityModel) -> Array:
    """The greatest velocity in any direction, for each row of a model."""
    return (np.maximum(model.velocity, model.horizontal_velocity) if model.thomsen else model.velocity).max(axis=0)


def _stiffening(model: VelocityModel, physics: Physics, across: float, space_order: int) -> float:
    """By how much the physics can raise the square of the grid's highest frequency. ``across`` is in 1/cells."""
    factor, stiffness = 1.0, 4 / stable_courant(space_order) ** 2
    if physics.density != "constant":
        # Beside a jump in density, two of the four arms that make up the middle weight grow as √(ρ_max / ρ_min).
        density = physics.density_of(model)
        if physics.sea_floor is not None and physics.sea_floor.depth.any():
            density = np.append(density, WATER_DENSITY)
        factor += (np.sqrt(density.max() / density.min()) - 1) / 4 + 0.02
    return (factor + across**2 / stiffness) * (1 + 3 / (physics.q or np.inf))


def _require_room(model: VelocityModel, geometry: Geometry, spacing: float, time: float, dtype: Any) -> None:
    travel = model.velocity.max() * time / spacing
    depth = max(geometry.source_z.max(), geometry.receiver_z.max()) / spacing
    cells = (np.ptp(geometry.extent) / spacing + travel) * (travel / 2 + depth)
    require_memory(
        cells * (16 + 4 * np.dtype(dtype).itemsize * core_count()),
        f"modelling {time:.3g} s at up to {model.velocity.max():.4g} m/s in {spacing:.3g} m cells",
        "check the model's units, the stations' positions, the record length, the wavelet (wavelet, --wavelet) and the "
        "cell size (spacing, --cell-size)",
    )


def averaging_matrix(old: Array, new: Array) -> csr_array:
    """The matrix from ``old`` to ``new`` nodes: cell averages if ``old`` is finer, or else linear interpolation.

    The matrix is cached, so do not change it.
    """
    return _averaging_matrix(*(np.asarray(axis, float).tobytes() for axis in (old, new)))


@lru_cache(maxsize=16)
def _averaging_matrix(*axes: bytes) -> csr_array:
    """The cached :func:`averaging_matrix`. An inversion asks for the same few matrices at every iteration."""
    old, new = map(np.frombuffer, axes)
    if old.size < 2 or np.median(np.diff(old)) > 0.999 * np.diff(new).max():
        return interpolation_matrix(old, new)
    # The cell on the surface is cut in half, as the mirror cuts it.
    edges = cell_edges(new)
    edges[0] = new[0]
    borders = (old[1:] + old[:-1]) / 2
    cuts = np.union1d(edges, borders[(borders > edges[0]) & (borders < edges[-1])])
    middles = (cuts[1:] + cuts[:-1]) / 2
    cell = np.clip(np.searchsorted(edges, middles) - 1, 0, new.size - 1)
    shares = np.diff(cuts) / np.diff(edges)[cell]
    return csr_array((shares, (cell, np.searchsorted(borders, middles))), shape=(new.size, old.size))
