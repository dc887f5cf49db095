"""Common-image gathers, and the error of velocity that their residual moveout shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from pylops_rom.arrays import Array, step_of
from pylops_rom.imaging.kirchhoff import Migrated
from pylops_rom.survey import Image, MapLine, SeaFloor
from pylops_rom.survey.model import ground_of

#: The fractions by which the rock above a reflector may be too fast.
SCANNED = np.linspace(-0.14, 0.14, 29)
_WINDOW = 1.0  # Semblance is summed over this many shortest wavelengths above and below a depth.
_MIXED = 0.5  # Columns are mixed into a gather over this many shortest wavelengths along the line.
_LEAST_SEMBLANCE = 0.55
_LEAST_MOVEOUT = 0.15  # A 10 % error of velocity must bend an event across the gather by this many wavelengths.
_FEWEST_CLASSES = 5
_WHOLE = 0.5  # An offset class counts in the moveout where it has this share of its usual fold at that depth.
_CLEAR_OF_ENDS = 0.4  # The gather must also lie inside the class's range of midpoints by this share of the depth.
_FAINT = 0.1  # The share of the usual power at a depth, or of the usual fold, that counts as faint.
_RAYS = np.sin(np.linspace(0, 1.4, 48))


@dataclass(frozen=True, eq=False)
class ImageGathers:
    """Common-image gathers sorted by offset, with their residual moveout. They are the ``gathers`` of a :class:`Check`.

    A reflector is flat in a gather if the model above it is right. It bends down towards the far offsets if the model
    is too fast, and up if the model is too slow. Multiples are not removed, and they bend down in any model.

    Attributes
    ----------
    x, offset, z
        The position of each gather, the middle of each offset class, and the depths, all in metres. The depths count
        from the model's datum.
    data
        The migrated traces, ``(len(x), len(offset), len(z))``, with a gain that balances the amplitudes in depth.
    moveout
        The residual moveout, ``(len(x), len(z))``. It is given as the fraction by which the rock above each depth is
        too fast, as found from the correction that best flattens the gather. It is NaN where the gather has no clear
        event, or too few offsets to measure it.
    semblance
        The semblance of the flattened gather, from 0 to 1, ``(len(x), len(z))``.
    line
        Where the line lies on the map.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> axes = np.zeros(1), np.array([100.0, 300.0]), np.array([0.0, 10.0, 20.0])
    >>> gathers = rom.ImageGathers(*axes, np.ones((1, 2, 3)), np.array([[np.nan, 0.04, 0.06]]), np.ones((1, 3)))
    >>> round(gathers.usual_moveout, 2)
    0.05
    """

    x: Array = field(repr=False)
    offset: Array = field(repr=False)
    z: Array = field(repr=False)
    data: Array = field(repr=False)
    moveout: Array = field(repr=False)
    semblance: Array = field(repr=False)
    line: MapLine = field(default_factory=MapLine, repr=False)

    @property
    def usual_moveout(self) -> float:
        """The median of ``moveout`` over all places where it was measured, or NaN if there are none."""
        measured = self.moveout[np.isfinite(self.moveout)]
        return float(np.median(measured)) if measured.size else np.nan


def stacked(migrated: Migrated) -> Image:
    """The image stacked over all offsets, with a gain that balances the amplitudes in depth."""
    model, fold = migrated.model, migrated.fold.sum(axis=0)
    image = migrated.images.sum(axis=0) / np.sqrt(fold + _FAINT * fold.mean() + 1e-30)
    image = _levelled(image, migrated)
    return Image(image, model.x, model.z, model.line, datum=model.datum, ground=model.ground, method="kirchhoff")


def image_gathers(
    migrated: Migrated, positions: Array, floor: SeaFloor | None, deepest: Array | float = np.inf
) -> ImageGathers:
    """The common-image gathers at the columns nearest to ``positions``.

    In each gather, moveout is measured from the sea ``floor``, if any, down to ``deepest`` metres below the ground.
    """
    model, z = migrated.model, migrated.model.z
    columns = np.clip(np.rint((positions - model.x[0]) / step_of(model.x)).astype(int), 0, model.x.size - 1)
    images, fold = (
        gaussian_filter1d(one, _MIXED * migrated.wavelength / step_of(model.x), axis=1)[:, columns].transpose(1, 0, 2)
        for one in (migrated.images, migrated.fold)
    )
    usual = fold.max(axis=1, keepdims=True)
    live = fold > _FAINT * np.maximum(usual, _FAINT * fold.max(initial=0))
    # Near the ends of a class's midpoints, the edge of its aperture would be mistaken for moveout.
    whole = live & (fold > _WHOLE * np.quantile(migrated.fold, 0.95, axis=1))
    whole &= (
        np.minimum(positions[:, None] - migrated.ends[0], migrated.ends[1] - positions[:, None])[..., None]
        > _CLEAR_OF_ENDS * z
    )
    data = _levelled(images * live / np.sqrt(fold + _FAINT * usual + 1e-30), migrated)
    moveout, semblance = np.full((2, columns.size, z.size), np.nan)
    for index, (column, ground) in enumerate(zip(columns, grounds := ground_of(model)[columns], strict=True)):
        top = ground if floor is None else float(floor(model.x[[column]])[0])
        bend = _bend(model.velocity[column], z, ground, top, migrated.offset)
        moveout[index], semblance[index] = _scanned(data[index], whole[index], bend / step_of(z), migrated)
    moveout[z > (grounds + deepest)[:, None]] = np.nan
    return ImageGathers(positions, migrated.offset, z, data, moveout, semblance, model.line)


def joined_gathers(parts: Sequence[ImageGathers], z: Array) -> ImageGathers:
    """Join the gathers of successive parts of a line, at the depths ``z``. All parts have the same offsets."""

    def on_depths(name: str, outside: float) -> Array:
        rows = [np.clip(np.rint(z / step_of(one.z)).astype(int), 0, one.z.size - 1) for one in parts]
        values = [getattr(one, name)[..., own] for one, own in zip(parts, rows, strict=True)]
        return np.concatenate([np.where(z <= one.z[-1], own, outside) for one, own in zip(parts, values, strict=True)])

    x = np.concatenate([one.x for one in parts])
    found = on_depths("data", 0), on_depths("moveout", np.nan), on_depths("semblance", 0)
    return ImageGathers(x, parts[0].offset, z, *found, parts[0].line)


def _levelled(values: Array, migrated: Migrated) -> Array:
    """Scale ``values`` to an RMS of about one at every depth. Depth is the last axis."""
    rows = values.reshape(-1, values.shape[-1])
    width = 2 * _WINDOW * migrated.wavelength / step_of(migrated.model.z)
    power, count = (gaussian_filter1d(one.sum(axis=0, dtype=float), width) for one in (rows**2, rows != 0))
    power /= np.maximum(count, 1e-3)
    return (values / np.sqrt(power + 1e-3 * power.max() + 1e-300)).astype(np.float32)


def _bend(velocity: Array, z: Array, ground: float, top: float, offsets: Array) -> Array:
    """The metres by which an event lies deeper at each offset than at zero offset, per unit relative error of velocity.

    In flat layers that is ``v / cos θ ∫ dz / (v cos θ)`` along the ray, minus the same for the vertical ray.
    """
    sine = np.minimum(_RAYS[:, None] * velocity / np.interp(ground, z, velocity), 0.99)
    cosine, step = np.sqrt(1 - sine**2), step_of(z)
    offset = 2 * np.cumsum(sine / cosine * (z > ground), axis=1) * step
    sinking = velocity / cosine * np.cumsum((z > top) / (velocity * cosine), axis=1) * step
    return np.array(
        [np.interp(offsets, own, deeper - deeper[0]) for own, deeper in zip(offset.T, sinking.T, strict=True)]
    ).T


def _scanned(gather: Array, live: Array, bend: Array, migrated: Migrated) -> tuple[Array, Array]:
    """For each depth, the error of velocity that gives the best semblance, and that semblance. ``bend`` is in rows."""
    wavelength = migrated.wavelength / step_of(migrated.model.z)
    classes, rows = np.indices(gather.shape)
    places = np.broadcast_arrays(classes, rows + SCANNED[:, None, None] * bend)
    flattened = map_coordinates(gather, places, order=1) * live
    count = live.sum(axis=0)
    stack, power = (
        gaussian_filter1d(one, _WINDOW * wavelength)
        for one in (flattened.sum(axis=1) ** 2, (flattened**2).sum(axis=1) * count)
    )
    semblance = stack / (power + _FAINT * count**2 + 1e-30)
    best, highest = semblance.argmax(axis=0), semblance.max(axis=0)
    spread = 0.1 * (np.where(live, bend, 0).max(axis=0) - np.where(live, bend, np.inf).min(axis=0))
    is_clear = (highest > _LEAST_SEMBLANCE) & (count >= _FEWEST_CLASSES) & (spread > _LEAST_MOVEOUT * wavelength)
    return np.where(is_clear & (best > 0) & (best < SCANNED.size - 1), SCANNED[best], np.nan), highest
