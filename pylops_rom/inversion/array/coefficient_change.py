"""The paper's formula, applied about any medium: from a residual, through the reduced model, to a velocity change."""

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import blur_matrix
from pylops_rom.conditioning.quality import Quality
from pylops_rom.conditioning.shaping import TREND, ArrayShaper, convolution_matrix, folding_matrix, lag_axis
from pylops_rom.errors import IndefiniteDataError
from pylops_rom.inversion.array.space import ModelSpace
from pylops_rom.rom import choose_shift, is_definite, log_coefficients
from pylops_rom.survey.interpolation import cubic_matrix
from pylops_rom.zero_offset.nodes import node_traveltimes

_SMOOTHING = (1.5, 0.8)  # In station intervals along the line, and in nodes down.
# Without low frequencies the trend comes from the prior alone. Too weak a trend is easier to correct than too strong a
# one.
_CAUTIOUS_TREND = 2.0
_SHARES = 0.6 ** np.arange(40)
# The blocks must stay definite for this many times the step, because the coefficients blow up near the limit.
MARGIN = 1.3


def definite_share(reference: Array, step: Array, shift: float, guess: float = 1.0) -> float:
    """The fraction of ``step`` that leaves the blocks safely definite. The search begins at ``guess``.

    Going part of the way and extrapolating keeps the contrasts, which a larger shift would weaken.
    """

    # Definite blocks are a convex set, so any search finds the same share.
    def holds(place: int) -> bool:
        return is_definite(reference + MARGIN * _SHARES[place] * step, shift=shift)

    place = int(np.argmin(np.abs(_SHARES - guess)))
    if holds(place):
        while place and holds(place - 1):
            place -= 1
        return float(_SHARES[place])
    for smaller in range(place + 1, _SHARES.size):
        if holds(smaller):
            return float(_SHARES[smaller])
    raise IndefiniteDataError(
        "the data differ too much from the modelled direct wave for a reduced model to be built; check the wavelet and "
        "the amplitude"
    )


class CoefficientChange:
    """Turns a residual into a change of log velocity, through the reduced model.

    ``along @ change @ down.T`` carries a change from the sensors and nodes to the traveltime grid. Unless
    ``is_top_exact``, a residual may hold some of the direct wave, which must not be explained by the ground below.
    """

    def __init__(self, quality: Quality, space: ModelSpace, *, is_top_exact: bool = True) -> None:
        data = quality.data
        design, calibration, size = data.design, data.calibration, data.design.positions.size
        self._data, self._share = data, 1.0
        lags = lag_axis(design.band, calibration.wavelet)
        self.shaper = ArrayShaper(
            convolution_matrix(calibration.wavelet, design.band, lags, data.echoes),
            folding_matrix(lags, design.sigma, design.sample_times),
            lags,
            quality.noise_floor * data.carrier.noise_gain,
            size,
            np.ptp(design.positions) / calibration.surface_velocity,
            TREND if quality.shows_background else _CAUTIOUS_TREND,
            is_top_exact and quality.has_uniform_top,
        )
        nodes = node_traveltimes(design.order, design.tau, design.sigma)
        # Between sparse shots or receivers the array's traces are interpolated, and their detail is noise.
        stations = data.geometry.source_x, data.geometry.receiver_x
        sparsest = max(np.ptp(x) / max(x.size - 1, 1) for x in stations) / step_of(design.positions)
        self.along = cubic_matrix(design.positions, space.grid.x) @ blur_matrix(size, _SMOOTHING[0] * max(sparsest, 1))
        self.down = cubic_matrix(nodes, space.grid.traveltime) @ blur_matrix(nodes.size, _SMOOTHING[1])
        self.down *= space.freedom(nodes)

    def __call__(self, residual: Array, reference: Array) -> Array:
        """The change on the traveltime grid, for a medium with the blocks ``reference`` and this ``residual``."""
        carried = self._data.carrier(residual)
        # Only the residual is converted, so the true medium stays a fixed point however rough the conversion.
        step = self.shaper(carried, self.shaper.strengths(carried))
        shift, tau = choose_shift(reference), self._data.design.tau
        self._share = share = definite_share(reference, step, shift, self._share)
        after, before = (log_coefficients(blocks, tau, shift=shift) for blocks in (reference + share * step, reference))
        return self.along @ ((after - before) / share) @ self.down.T
