"""The direct image as a function of the traces, with all that was estimated from them held fixed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.noise import nearest
from pylops_rom.conditioning.options import Options
from pylops_rom.inversion.coefficient_change import definite_share
from pylops_rom.inversion.depth_conversion import DepthDerivative
from pylops_rom.inversion.updates.coefficients import LARGEST_STEP
from pylops_rom.inversion.waveforms import Waveforms
from pylops_rom.io.wavelets import as_wavelet
from pylops_rom.rom import choose_shift, linearise_log_coefficients, log_coefficients
from pylops_rom.survey import Gathers


class FrozenShaping:
    """The affine map from traces to blocks that suits ``gathers``: ``forward(data) + offset``."""

    def __init__(self, gathers: Gathers, **options: Any) -> None:
        options["wavelet"] = as_wavelet(options.get("wavelet"))
        waveforms = Waveforms.of(gathers, Options(**options))
        array = self.array = waveforms.data
        self.space, self.assessment, self.update = waveforms.space, waveforms.assessment, waveforms.coefficient_change
        self.shape = gathers.data.shape
        self._shots = nearest(gathers.source_x, array.geometry.source_x)
        live = array.geometry.live[..., None]
        self._weights = live / np.outer(array.shot_gains, array.receiver_gains)[..., None]
        self._strengths = self.update.shaper.strengths(array.carrier(array.residual(array.direct_wave)))
        self.reference = array.constant_blocks
        self.offset = self.reference - self._shaped(array.direct_wave * live)

    def forward(self, data: Array) -> Array:
        """``(ns, nr, nt)`` to ``(2n, m, m)``."""
        return self._shaped(self.array.design.band.compress(data[self._shots]) * self._weights)

    def adjoint(self, blocks: Array) -> Array:
        """The transpose of :meth:`forward`."""
        band, data = self.array.design.band, np.zeros(self.shape)
        carried = self.update.shaper.adjoint(blocks, self._strengths)
        coefficients = self.array.carrier.adjoint(carried, self.array.geometry.live.shape) * self._weights
        data[self._shots, :, : band.time.size] = coefficients @ band.matrix
        return data

    def _shaped(self, coefficients: Array) -> Array:
        return self.update.shaper(self.array.carrier(coefficients), self._strengths)


class FrozenImaging:
    """From traces to the direct image on ``x`` and ``z``, with the shift and the share that suit ``gathers``."""

    def __init__(self, gathers: Gathers, **options: Any) -> None:
        self.shaping = shaping = FrozenShaping(gathers, **options)
        space, design = shaping.space, shaping.space.design
        self._shift = choose_shift(shaping.reference)
        self._share = definite_share(shaping.reference, self._scattered(gathers.data), self._shift)
        self._before = log_coefficients(shaping.reference, design.tau, shift=self._shift)
        medium = self._medium(log_coefficients(self._blocks(gathers.data), design.tau, shift=self._shift))[0]
        self._covered, self.z = space.output_grid(medium)
        self.x = design.x[self._covered]

    def image(self, data: Array) -> Array:
        """Velocity in m/s, ``(nx, nz)``."""
        space = self.shaping.space
        medium = self._medium(log_coefficients(self._blocks(data), space.design.tau, shift=self._shift))[0]
        return space.grid.to_depth(medium, self.z).velocity[self._covered]

    def derivative(self, data: Array) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The derivative of :meth:`image` at ``data``, and its transpose."""
        shaping, space, update = self.shaping, self.shaping.space, self.shaping.update
        transform = linearise_log_coefficients(self._blocks(data), space.design.tau, shift=self._shift)
        medium, free = self._medium(transform.value)
        to_depth = DepthDerivative(space.grid, medium, self.z)

        def forward(change: Array) -> Array:
            step = update.along @ transform.forward(shaping.forward(change)) @ update.down.T
            return to_depth.forward(free * step)[self._covered]

        def adjoint(change: Array) -> Array:
            padded = np.zeros((self._covered.size, self.z.size))
            padded[self._covered] = change
            return shaping.adjoint(transform.adjoint(update.along.T @ (free * to_depth.adjoint(padded)) @ update.down))

        return forward, adjoint

    def _scattered(self, data: Array) -> Array:
        return self.shaping.forward(data) + self.shaping.offset - self.shaping.reference

    def _blocks(self, data: Array) -> Array:
        return self.shaping.reference + self._share * self._scattered(data)

    def _medium(self, logarithms: Array) -> tuple[Array, Array]:
        """The medium, and where no bound holds it."""
        space, update = self.shaping.space, self.shaping.update
        step = update.along @ ((logarithms - self._before) / self._share) @ update.down.T
        medium = space.constrain(space.constant + np.clip(step, -LARGEST_STEP, LARGEST_STEP))
        return medium, medium == space.constant + step
