"""The direct image as a function of the traces, with the wavelet, the noise and the prior held fixed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.noise import nearest
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array.coefficient_change import MARGIN, definite_share
from pylops_rom.inversion.array.depth_conversion import SmoothDepth
from pylops_rom.inversion.array.levelling import Levelling
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks
from pylops_rom.inversion.starts.direct_image import bounded_medium
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import check_survey
from pylops_rom.rom import choose_shift, linearise_log_coefficients, log_coefficients
from pylops_rom.rom.damping import damping
from pylops_rom.survey import Gathers, GatherSource

#: The options of invert that describe a survey.
OF_THE_SURVEY = ("wavelet", "surface", "surface_velocity", "sigma", "tau", "order", "amplitude")
_OPTIONS = (*OF_THE_SURVEY, "spacing", "depth", "bounds", "water_depth")
# Findings that cast doubt on the traces themselves. A poor layout is not among them, as it only blurs a result.
_SPOILING = ("odd_velocity", "noisy", "deep_sensors", "flattened")
_FAINTEST = 5e-3  # A fraction of the peak of the wavelet's spectrum.
_OF_THE_DIRECT_WAVE = ("poor_direct_wave", "other_wavelet", "other_velocity")


def checked_options(gathers: GatherSource, options: dict[str, Any], allowed: tuple[str, ...], name: str) -> Options:
    """Check the options given to the function or class ``name``, which takes only those that are ``allowed``."""
    if unknown := [key for key in options if key not in allowed]:
        raise InputError(f"{unknown[0]} is not an option of {name}, which takes {', '.join(allowed)}")
    options = options | {"wavelet": as_wavelet(options.get("wavelet"))}
    chosen = Options(**options)
    check_survey(gathers, **vars(chosen))
    return chosen


class FrozenTraces:
    """Converts any traces to the band and scale of ``gathers``, whose gains and bad traces are measured once."""

    def __init__(self, gathers: Gathers, **options: Any) -> None:
        self.waveforms = waveforms = Waveforms.of(gathers, checked_options(gathers, options, _OPTIONS, "this operator"))
        array = self.array = waveforms.data
        self.space, self.assessment, self.shape = waveforms.space, waveforms.assessment, gathers.data.shape
        self._shots = nearest(gathers.source_x, array.geometry.source_x)
        self._weights = array.geometry.live[..., None] / np.outer(array.shot_gains, array.receiver_gains)[..., None]

    def compressed(self, data: Array) -> Array:
        """The band's coefficients of the traces that are used, with the survey's gains taken out."""
        return self.array.design.band.compress(data[self._shots]) * self._weights

    def compressed_adjoint(self, coefficients: Array) -> Array:
        """The transpose of :meth:`compressed`."""
        band, data = self.array.design.band, np.zeros(self.shape)
        data[self._shots, :, : band.time.size] = (coefficients * self._weights) @ band.matrix
        return data

    @property
    def has_low_frequencies(self) -> bool:
        """Whether the signal reaches down to one cycle in the record, as the string coefficients need."""
        return self._lowest * self.array.design.duration <= 1

    @property
    def _lowest(self) -> float:
        """The lowest usable frequency in Hz.

        Stacked along the array, even very faint signal exceeds the noise. It does not exceed a solver's errors, so the
        wavelet's spectrum sets a limit too.
        """
        return max(self.waveforms.quality.lowest_frequency, self.assessment.wavelet.band(_FAINTEST)[0])

    def doubts(
        self, gathers: Gathers, name: str, needs_low_frequencies: bool, is_marine: bool = False
    ) -> list[Finding]:
        """One finding that lists the causes, if the ``gathers`` do not suit the function or class ``name``.

        If the line ``is_marine``, its wavelet was fitted together with the sea floor, so the direct wave does not test
        it.
        """
        breaks = LineBreaks.of_first_shots(gathers)
        kinds = _SPOILING if is_marine else (*_OF_THE_DIRECT_WAVE, *_SPOILING)
        causes = [breaks.processing, None if is_marine else breaks.ground_roll]
        causes += [one for one in self.assessment.findings if one.kind in kinds]
        if needs_low_frequencies and not self.has_low_frequencies:
            duration = self.array.design.duration
            causes.append(found("no_background", lowest=self._lowest, duration=duration, needed=1 / duration))
        return [found("unsuited", name=name, causes=tuple(map(str, filter(None, causes))))] * any(causes)


class FrozenShaping(FrozenTraces):
    """The affine map from traces to blocks that suits ``gathers``: ``forward(data) + offset``."""

    def __init__(self, gathers: Gathers, **options: Any) -> None:
        super().__init__(gathers, **options)
        array, self.update = self.array, self.waveforms.coefficient_change
        self._strengths = self.update.shaper.strengths(array.carrier(array.residual(array.direct_wave)))
        self.reference = array.constant_blocks
        self.offset = self.reference - self.shaped(array.direct_wave * array.geometry.live[..., None])

    def forward(self, data: Array) -> Array:
        """The linear part of the map, from traces ``(ns, nr, nt)`` to blocks ``(2n, m, m)``."""
        return self.shaped(self.compressed(data))

    def adjoint(self, blocks: Array) -> Array:
        """The transpose of :meth:`forward`."""
        return self.compressed_adjoint(self.shaped_adjoint(blocks))

    def shaped(self, coefficients: Array) -> Array:
        """From the band's coefficients to blocks."""
        return self.update.shaper(self.array.carrier(coefficients), self._strengths)

    def shaped_adjoint(self, blocks: Array) -> Array:
        """The transpose of :meth:`shaped`."""
        return self.array.carrier.adjoint(self.update.shaper.adjoint(blocks, self._strengths), self._weights.shape[:2])


class FrozenImaging:
    """From traces of any scale to the direct image on ``x`` and ``z``, by the shaping that suits ``gathers``."""

    def __init__(self, gathers: Gathers, **options: Any) -> None:
        self.shaping = shaping = FrozenShaping(gathers, **options)
        space, own = shaping.space, shaping.compressed(gathers.data)
        self._levelling, self._tau = Levelling(shaping.array, own), space.design.tau
        self._shift = choose_shift(shaping.reference)
        self._own_share = definite_share(shaping.reference, self._scattered(own), self._shift)
        self._before = log_coefficients(shaping.reference, self._tau, shift=self._shift)
        self._covered, self.z = space.output_grid(self._medium(self._contrast(own))[0])
        self.x = space.design.x[self._covered]

    def image(self, data: Array) -> Array:
        """The direct image of the traces, as velocity in m/s, ``(nx, nz)``."""
        medium = self._medium(self._contrast(self._levelling(self.shaping.compressed(data)).value))[0]
        return SmoothDepth(self.shaping.space.grid, medium, self.z).velocity[self._covered]

    def derivative(self, data: Array) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The derivative of :meth:`image` at ``data``, and its transpose."""
        shaping, update = self.shaping, self.shaping.update
        levelled = self._levelling(shaping.compressed(data))
        scattered = self._scattered(levelled.value)
        share, of_log_share = self._share(scattered)
        transform = linearise_log_coefficients(shaping.reference + share * scattered, self._tau, shift=self._shift)
        contrast = (transform.value - self._before) / share
        # The share matters only as far as the transform is nonlinear: its effect is the tangent minus the chord.
        by_log_share = transform.forward(scattered) - contrast
        medium, slope = self._medium(contrast)
        to_depth = SmoothDepth(shaping.space.grid, medium, self.z)

        def forward(change: Array) -> Array:
            blocks = shaping.shaped(levelled.forward(shaping.compressed(change)))
            nodes = transform.forward(blocks) + by_log_share * np.vdot(of_log_share, blocks)
            return to_depth.forward(slope * (update.along @ nodes @ update.down.T))[self._covered]

        def adjoint(change: Array) -> Array:
            padded = np.zeros((self._covered.size, self.z.size))
            padded[self._covered] = change
            nodes = update.along.T @ (slope * to_depth.adjoint(padded)) @ update.down
            blocks = transform.adjoint(nodes) + of_log_share * np.vdot(by_log_share, nodes)
            return shaping.compressed_adjoint(levelled.adjoint(shaping.shaped_adjoint(blocks)))

        return forward, adjoint

    def _scattered(self, coefficients: Array) -> Array:
        return self.shaping.shaped(coefficients) + self.shaping.offset - self.shaping.reference

    def _share(self, scattered: Array) -> tuple[float, Array]:
        """The fraction of ``scattered`` that leaves the blocks definite, and the gradient of its logarithm."""
        reach = MARGIN * self._own_share
        divisor, gradient = damping(self.shaping.reference, reach * scattered, self._shift)
        return self._own_share / divisor, -reach / divisor * gradient

    def _contrast(self, coefficients: Array) -> Array:
        """The change of log velocity at the sensors and nodes."""
        scattered = self._scattered(coefficients)
        share = self._share(scattered)[0]
        after = log_coefficients(self.shaping.reference + share * scattered, self._tau, shift=self._shift)
        return (after - self._before) / share

    def _medium(self, contrast: Array) -> tuple[Array, Array]:
        update = self.shaping.update
        return bounded_medium(self.shaping.space, update.along @ contrast @ update.down.T)
