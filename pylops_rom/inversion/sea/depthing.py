"""Thomsen's δ, which sets the depth of everything and which the traces cannot show."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.optimize import least_squares

from pylops_rom.arrays import Array
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.upscaling import Intervals
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.steering.wells import AGREES, drift
from pylops_rom.mappings.anellipticity import eta_shapes
from pylops_rom.mappings.vertical_time import Subsurface

#: A typical η of shale at depth. A descent from here reaches the true η from either side.
USUAL_ETA = 0.1
#: The ratio δ / η, and its standard deviation. In shales ε is usually 2 to 3 times δ, so the ratio is about 0.5 to 1.
USUAL_RATIO, _RATIO_DOUBT = 0.7, 0.4
_TIED_DOUBT = 0.15  # The standard deviation of that ratio, away from a well that has given δ.
_DELTAS = np.linspace(-0.05, 0.2, 51)  # The possible δ at depth. A well that needs a δ outside this range is wrong.
_PRIOR = 0.1  # A unit change of δ with depth costs as much as this mismatch of log velocity at a well.


def with_true_depths(
    earth: Subsurface, options: Options, wells: Iterable[Intervals]
) -> tuple[Subsurface, Finding | None]:
    """The earth with δ set, and a finding that says where δ came from, or None if δ was left alone.

    δ is the caller's, or else that of the wells, or else that of the initial model, or else a multiple of η.
    """
    whole, earth = earth, earth.merged()
    if options.delta is not None:
        return earth.with_delta(np.full(earth.rock.shape, options.delta)), found("delta_given", delta=options.delta)
    if options.delta_ratio is None and (delta := _of_wells(earth, list(wells))) is not None:
        return (tied := earth.with_delta(delta)), found("delta_of_wells", delta=at_depth(tied, tied.delta))
    has_own = options.initial is not None and options.initial.thomsen and options.delta_ratio is None
    if earth.eta is None or has_own:
        return whole, None
    ratio = USUAL_RATIO if options.delta_ratio is None else options.delta_ratio
    return earth.with_delta(ratio * earth.in_layers(earth.eta)), found("delta_assumed", ratio=ratio, doubt=_RATIO_DOUBT)


def doubt_of_delta(earth: Subsurface, findings: Sequence[Finding]) -> Array | None:
    """The standard deviation of δ in each cell, which is also that of the log of the vertical velocity."""
    if earth.eta is None or earth.delta is None:
        is_unknown = any(one.kind == "eta_unseen" for one in findings)
        return _RATIO_DOUBT * USUAL_ETA * eta_shapes(earth)[0] if is_unknown else None
    # The δ of an initial model is taken to be as uncertain as an assumed one.
    doubts = {"delta_given": 0.0, "delta_of_wells": _TIED_DOUBT}
    size = min((doubts.get(one.kind, _RATIO_DOUBT) for one in findings), default=_RATIO_DOUBT)
    return size * np.maximum(earth.eta, np.abs(earth.delta))


def at_depth(earth: Subsurface, values: Array | None) -> float:
    """The mean of η or δ halfway down the rock."""
    middle = (earth.grid.z[-1] + earth.floor.mean()) / 2
    return 0.0 if values is None else float(np.interp(middle, earth.grid.z, values.mean(axis=0)))


def _of_wells(earth: Subsurface, wells: list[Intervals]) -> Array | None:
    """A smooth δ in the layers that ties those wells that any δ can tie; None if no δ is needed."""
    shapes = np.array([earth.in_layers(one) for one in eta_shapes(earth)])
    before = np.zeros(earth.rock.shape) if earth.delta is None else earth.in_layers(earth.delta)
    moveout, grid = np.exp(earth.rock) * np.sqrt(1 + 2 * before), earth.grid

    def velocity(amounts: Array, well: Intervals) -> Array:
        column = int(np.argmin(np.abs(grid.x - well.x.mean())))
        vertical = moveout[column] / np.sqrt(1 + 2 * np.maximum(amounts @ shapes[:, column], 2 * _DELTAS[0]))
        depth = np.append(0, earth.floor[column] + grid.step * np.append(0, np.cumsum(vertical)))
        time = np.append(0, earth.floor[column] / earth.water + grid.step * np.arange(grid.layers + 1))
        depth, time = np.append(depth, depth[-1] + vertical[-1] * 10), np.append(time, time[-1] + 10)
        return (well.bottom - well.top) / np.diff(np.interp([well.top, well.bottom], depth, time), axis=0)[0]

    def tied(own: list[Intervals]) -> Array:
        def errors(amounts: Array) -> Array:
            off = [np.sqrt(well.share) * np.log(velocity(amounts, well) / well.velocity) for well in own]
            return np.concatenate([*off, _PRIOR * amounts[1:]])

        # A scan first, or the log's beds might be tied to their neighbours.
        first = min((delta * np.eye(len(shapes))[0] for delta in _DELTAS), key=lambda one: np.sum(errors(one) ** 2))
        limits = np.array([[_DELTAS[0], _DELTAS[-1]]] + [[-_DELTAS[-1], _DELTAS[-1]]] * (len(shapes) - 1))
        return least_squares(errors, first, bounds=limits.T, diff_step=1e-3).x

    sound = [well for well in wells if drift(well, velocity(tied([well]), well)) <= AGREES]
    # Where the traces show no anisotropy, a small mis-tie is more likely the model's own error.
    if earth.eta is None and all(drift(well, velocity(np.zeros(len(shapes)), well)) <= AGREES for well in sound):
        return None
    return np.maximum(np.tensordot(tied(sound), shapes, 1), 2 * _DELTAS[0]) if sound else None
