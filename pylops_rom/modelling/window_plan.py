"""A plan that models each shot in a window of the line, inside a sponge.

Field data hold no frequencies near zero, so a sponge is good enough for them, at a fifth of the cost of a grid from
which no echo returns. The rows get taller where the velocity is higher, as the wavelength does.
"""

from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.clock import Clock
from pylops_rom.modelling.plan import DEFAULT_SPACE_ORDER, Plan, Sponge, averaging_matrix, fastest_in_rows
from pylops_rom.modelling.reach import Reach, Target, boxes
from pylops_rom.modelling.sensors import Footprint
from pylops_rom.modelling.stencil import cells_per_wavelength, stable_courant
from pylops_rom.modelling.vector_loops import LANES, ROWS
from pylops_rom.survey.geometry import MIRROR, Geometry, Surface, check_depths
from pylops_rom.survey.model import VelocityModel
from pylops_rom.survey.physics import Physics

_ROWS_PER_WAVELENGTH = 4.25  # More than along the line, as a reflector is seen at twice the wavenumber.
_MOST_GROWTH = 1.06  # The largest ratio of a row's height to that of the row above.
_SIDE_CELLS, _BOTTOM_ROWS, _BOTTOM_GROWTH = 20, 16, 1.05
_MARGIN = 0.15  # Room on each side of a spread for dipping reflectors, as a fraction of the model's depth.
_DAMPING = 0.5  # At the sponge's outer edge, in units of the angular frequency.
_STRETCH = 48  # Steps between changes of the box. Windows are small, so calls soon cost more than spare cells do.
_STEP_MARGIN = 0.94  # Contrasts of density raise the highest frequency of the grid by less than this allows for.


def make_window_plan(
    model: VelocityModel,
    geometry: Geometry,
    *,
    duration: float,
    highest_frequency: float,
    frequency: float,
    physics: Physics,
    surface: Surface = "free",
    headroom: float = 1.0,
    fineness: float = 1.0,
    dtype: Any = np.float32,
) -> Plan:
    """Plan ``duration`` seconds down to the bottom of ``model``, for waves of about ``frequency`` Hz.

    The medium may become ``headroom`` times as fast as ``model``. The surface must be rigid or free. The grid has
    ``fineness`` times the usual number of rows.
    """
    check_depths(geometry, surface)
    # A few slow cells do not set the cell size.
    slowest = np.minimum.accumulate(np.quantile(model.velocity, 0.05, axis=0)[::-1])[::-1]
    spacing = float(np.median(model.velocity[:, 0])) / highest_frequency / cells_per_wavelength(DEFAULT_SPACE_ORDER)
    deepest = max(geometry.source_z.max(), geometry.receiver_z.max())
    z = _rows(
        model.z,
        np.maximum(slowest, np.median(model.velocity[:, 0])) / highest_frequency / _ROWS_PER_WAVELENGTH / fineness,
        max(model.z[-1], deepest + 5 * spacing),
    )
    heights = np.gradient(z) / spacing
    fastest = headroom * fastest_down_to(model, z)
    steepest = (fastest * np.sqrt((1 + heights**-2.0) / 2)).max() / spacing
    clock = Clock.covering(duration, highest_frequency, _STEP_MARGIN * stable_courant(DEFAULT_SPACE_ORDER) / steepest)

    origin = float(geometry.receiver_x[0])
    sources, receivers = (geometry.source_x - origin) / spacing, (geometry.receiver_x - origin) / spacing
    heard = [receivers[live] if live.any() else [at] for at, live in zip(sources, geometry.live, strict=True)]
    spans = np.array([(min(at, ends[0]), max(at, ends[-1])) for at, ends in zip(sources, heard, strict=True)])
    spans += np.array([-1, 1]) * _MARGIN * model.z[-1] / spacing
    windows = LANES * np.stack(
        [np.floor((spans[:, 0] - _SIDE_CELLS) / LANES), np.ceil((spans[:, 1] + _SIDE_CELLS) / LANES)], axis=1
    ).astype(int)
    source_rows, receiver_rows = (
        np.interp(at, z, np.arange(z.size)) for at in (geometry.source_z, geometry.receiver_z)
    )
    reach = Reach.through(fastest, spacing, spacing * max(source_rows.max(), receiver_rows.max()), heights)
    targets = [Target(columns[0], columns[-1]) for columns in heard]
    stretches = boxes(reach, clock.step, clock.count, sources, targets, open_top=False, length=_STRETCH)
    stretches[..., 3] = np.minimum(stretches[..., 3], z.size)
    stretches[..., 4] = np.clip(stretches[..., 4], windows[:, :1], windows[:, 1:] - LANES)
    stretches[..., 5] = np.clip(stretches[..., 5], stretches[..., 4] + LANES, windows[:, 1:])
    left = min(windows.min(), LANES * int((receivers[0] - _SIDE_CELLS) // LANES))
    right = max(windows.max(), LANES * int((receivers[-1] + _SIDE_CELLS) // LANES + 1))
    stretches[..., 4:] -= left
    return Plan(
        x=origin + spacing * np.arange(left, right),
        z=z,
        clock=clock,
        mirror=MIRROR[surface],
        space_order=DEFAULT_SPACE_ORDER,
        dtype=np.dtype(dtype),
        sources=Footprint.of(sources - left, source_rows, MIRROR[surface], dtype),
        receivers=Footprint.of(receivers - left, receiver_rows, MIRROR[surface], dtype),
        live=geometry.live,
        boxes=stretches,
        physics=physics.under(model),
        frequency=frequency,
        sponge=Sponge(windows - left, _SIDE_CELLS - 3, _BOTTOM_ROWS, _DAMPING * 2 * np.pi * frequency * clock.step),
        is_anisotropic=bool(model.thomsen),
    )


def fastest_down_to(model: VelocityModel, z: Array) -> Array:
    """The greatest velocity in or above each of the rows at depths ``z``."""
    return np.maximum.accumulate((averaging_matrix(model.z, z) @ fastest_in_rows(model) ** -2.0) ** -0.5)


def _rows(depth: Array, tallest: Array, bottom: float) -> Array:
    """The depths of the rows down to ``bottom``, and then of the sponge's rows.

    ``tallest`` is the greatest height that a row may have at each ``depth``.
    """
    z, height = [0.0], float(tallest[0])
    while z[-1] < bottom:
        z.append(z[-1] + height)
        height = min(float(np.interp(z[-1], depth, tallest)), _MOST_GROWTH * height)
    z += list(z[-1] + height * np.cumsum(_BOTTOM_GROWTH ** np.arange(_BOTTOM_ROWS + -(len(z) + _BOTTOM_ROWS) % ROWS)))
    # A kink in the heights would reflect.
    heights = np.diff(z)
    smooth = np.convolve(np.pad(heights, 3, mode="edge"), np.array([1, 6, 15, 20, 15, 6, 1]) / 64, mode="valid")
    return np.append(0, np.cumsum(smooth))
