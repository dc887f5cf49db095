"""Moving a model to another grid, together with everything else that is stored on its grid."""

from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import VelocityModel
from pylops_rom.survey.output_grid import GridLike, OutputGrid
from pylops_rom.survey.sea_floor import SeaFloor

Model = TypeVar("Model", bound=VelocityModel)

_ON_CELLS = ("epsilon", "delta", "uncertainty", "coverage", "spread")
_COARSER = 1.5  # If the new step is at least this many times the old one, values are averaged.


def regrid(model: Model, grid: GridLike = "round") -> Model:
    """Put a model on another grid, with its anisotropy, its ground, its error bar and its ray coverage.

    Values are interpolated linearly. Under topography, the interpolation follows the ground. If the new cells are at
    least 1.5 times as large, values are averaged instead. Velocity is averaged as slowness, which keeps traveltimes.

    Parameters
    ----------
    model
        Any model, such as a result of :func:`invert`.
    grid
        ``(dx, dz)`` or one step for both, in metres. The nodes lie at multiples of the steps, in depth and in distance
        along the line. ``"round"`` keeps a step that is already round, and lowers any other to 1, 1.25, 2, 2.5 or 5
        times a power of ten. ``"cdp"`` or ``("cdp", dz)`` gives a column at each of the line's CDPs. ``"native"``
        leaves an axis as it is.

    Returns
    -------
    VelocityModel
        A model of the same class as ``model``, on a grid that covers the old one.

    Raises
    ------
    InputError
        If ``grid`` has none of these forms, or asks for CDPs on a line that has no CDP numbers.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1720.0], [1500.0, 1720.0]], x=[0.0, 30.46], z=[0.0, 22.0])
    >>> rom.regrid(model).x.tolist()
    [0.0, 25.0, 50.0]
    >>> rom.regrid(model, (25, 10)).velocity[0].round().tolist()
    [1500.0, 1600.0, 1700.0, 1720.0]
    """
    if not isinstance(model, VelocityModel):
        raise InputError(f"the model must be a VelocityModel, not a {type(model).__name__}; make one with read_model")
    return regrid_under(None, model, grid)


def regrid_under(floor: SeaFloor | None, model: Model, grid: GridLike) -> Model:
    """As :func:`regrid`, but no rock leaks into the water above ``floor``, which defaults to a result's sea floor."""
    physics = getattr(getattr(model, "assessment", None), "physics", None)
    x, z = OutputGrid.of(grid).axes(model.x, model.z, model.line)
    if all(a.shape == b.shape and np.allclose(a, b, rtol=1e-14, atol=1e-9) for a, b in ((x, model.x), (z, model.z))):
        return model
    return _Move(model, x, z, floor or getattr(physics, "sea_floor", None)).of_model(model)


@dataclass(frozen=True, eq=False)
class _Move:
    """The resampling from the grid of ``old`` to the axes ``x`` and ``z``."""

    old: VelocityModel
    x: Array
    z: Array
    floor: SeaFloor | None

    def of_model(self, model: Model) -> Model:
        old = self.old
        is_averaged = _width(old.x, self.x) or _width(old.z, self.z)
        velocity = 1 / self.of_cells(1 / model.velocity) if is_averaged else self.of_cells(model.velocity)
        new: dict[str, Any] = {"velocity": velocity, "x": self.x, "z": self.z} | self._evidence(model)
        if self.floor is not None and model.ground is None and not is_averaged:
            water = self._water(model, self.floor)
            for name, values in ({"velocity": model.velocity} | model.thomsen).items():
                new[name] = np.where(water, values[0, 0], new[name])
        if model.ground is not None:
            new["ground"] = np.interp(self.x, old.x, model.ground)
        if np.shape(trusted := getattr(model, "trusted_depth", ())) == old.x.shape:
            trusted = np.interp(self.x, old.x, trusted)
            new["trusted_depth"] = np.minimum(np.maximum(trusted, new.get("ground", 0)), self.z[-1])
        if (breaks := getattr(model, "breaks", None)) is not None:
            new["breaks"] = replace(breaks, **self._evidence(breaks))
        tomogram = getattr(model, "tomogram", None)
        if tomogram is not None and np.array_equal(tomogram.x, old.x) and np.array_equal(tomogram.z, old.z):
            new["tomogram"] = self.of_model(tomogram)
        return replace(model, **new)

    def _water(self, model: VelocityModel, floor: SeaFloor) -> Array:
        """A mask of the new cells that lie higher above the sea floor than any old cell of rock does."""
        rock = model.velocity != model.velocity[0, 0]
        highest = (model.z - floor(model.x)[:, None])[rock].min(initial=0.0)
        return self.z - floor(self.x)[:, None] < highest

    def _evidence(self, holder: Any) -> dict[str, Array]:
        own = {one.name: getattr(holder, one.name) for one in fields(holder) if one.name in _ON_CELLS}
        return {name: self.of_cells(v) for name, v in own.items() if np.shape(v) == self.old.velocity.shape}

    def of_cells(self, values: Array) -> Array:
        old, top = self.old, values[0, 0]
        along = _weights(old.x, self.x, _width(old.x, self.x))
        # Only the difference from the top value is resampled, so that the water keeps its velocity to the last bit.
        if old.ground is None:
            moved = along @ (values - top) @ _weights(old.z, self.z, _width(old.z, self.z)).T
        else:
            smooth = (values - top) @ _weights(old.z, old.z, _width(old.z, self.z)).T
            below = np.maximum(self.z - np.interp(self.x, old.x, old.ground)[:, None], 0)
            moved, pairs = np.zeros(below.shape), along.tocoo()
            for new, own, weight in zip(pairs.row, pairs.col, pairs.data, strict=True):
                moved[new] += weight * np.interp(below[new] + old.ground[own], old.z, smooth[own])
        return np.clip(top + moved, values.min(), values.max())


def _width(old: Array, new: Array) -> float:
    """The width in metres over which a new node averages the old ones, or 0 if it is only interpolated."""
    if old.size == 1:
        return 0.0
    step = float(np.median(np.diff(new)))
    return step if step >= _COARSER * np.median(np.diff(old)) else 0.0


def _weights(old: Array, new: Array, width: float) -> Any:
    """The sparse matrix of means over ``width`` metres about each new node."""
    count = int(np.ceil(2 * width / np.median(np.diff(old)))) if width else 1
    shifts = width * ((np.arange(count) + 0.5) / count - 0.5)
    return sum(interpolation_matrix(old, new + shift) for shift in shifts) / count
