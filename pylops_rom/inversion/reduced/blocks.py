"""From a file of any layout to the blocks of a part of its line."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pylops_rom.arrays import Array, finite
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.conditioning.virtual_array import ABOVE_THE_PULSE, VirtualArray
from pylops_rom.errors import InputError
from pylops_rom.findings import found, warn_of
from pylops_rom.inversion.array.frozen import OF_THE_SURVEY, FrozenShaping, FrozenTraces, checked_options
from pylops_rom.inversion.reduced.media import recording_of
from pylops_rom.inversion.reduced.objective import STRONG, highest_of
from pylops_rom.inversion.sea.blocks import unweighted
from pylops_rom.inversion.sea.calibration import Calibration, calibrate_at_sea
from pylops_rom.io import open_gathers
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.rom import choose_shift
from pylops_rom.survey import Gathers, GatherSource, Geometry, Surface, Wavelet, gaussian_wavelet


@dataclass(frozen=True, eq=False)
class DataBlocks:
    """The data blocks of an ideal array, with a source at every receiver, as :func:`data_blocks` returns them.

    Attributes
    ----------
    blocks
        The blocks :math:`F_k`, of shape ``(2n, m, m)``. Blocks of the Gaussian pulse are at the scale of
        :func:`gaussian_wavelet`. Blocks of a band-limited pulse are scaled so that the first block of ``reference`` has
        ones on its diagonal.
    reference
        The blocks of a constant medium with the surface velocity, in the same shape and at the same scale.
    sensors, surface, wavelet
        The array's m sensors, the kind of surface above them, and the source wavelet that they fire.
    sigma, tau
        The width of the Gaussian pulse and the time between blocks, in seconds. ``sigma`` is None for a band-limited
        pulse.
    shift
        The shift that makes both sets of blocks definite. Give it to :func:`reduced_model` or :func:`log_coefficients`.

    Examples
    --------
    A constant medium has the blocks of its reference:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry(40.0 * np.arange(8)), np.arange(0, 0.6, 0.008)
    >>> data = rom.data_blocks(rom.simulate(rom.read_model(1500.0), geometry, "gaussian:0.02@0.1", time))
    >>> bool(np.abs(data.blocks - data.reference).max() < 0.02 * data.reference.max())
    True
    """

    blocks: Array
    reference: Array
    sensors: Geometry
    surface: Surface
    wavelet: Wavelet
    sigma: float | None
    tau: float
    shift: float

    @property
    def positions(self) -> Array:
        """The positions of the sensors along the line, in metres."""
        return self.sensors.source_x


def data_blocks(
    gathers: GatherSource | str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    between: tuple[float, float] | None = None,
    **options: Any,
) -> DataBlocks:
    """Compute the data blocks of a part of a line, from gathers of any geometry and wavelet.

    The traces are carried by reciprocity and interpolation to an evenly spaced array with a source at every receiver,
    so even streamer data can be used. Source-receiver pairs that are far from any recorded pair keep the blocks of a
    constant medium.

    If the signal reaches down to the frequency :math:`1/T`, for a record of length :math:`T`, the source is shaped to
    the paper's Gaussian pulse. Otherwise, and on every marine line, it is shaped to a pulse whose spectrum is flat
    within the data's band.

    Parameters
    ----------
    gathers
        Gathers, or the path of one file or of several, as for :func:`open_gathers`. Only the chosen part is read.
    between
        The first and the last position of the array along the line, in metres. By default a short line is taken whole.
        If the line is too long for its record length, the middle part is taken.
    **options
        ``wavelet``, ``surface``, ``surface_velocity``, ``sigma``, ``tau``, ``order`` and ``amplitude``, as for
        :func:`invert`. Giving ``sigma``, ``tau`` or ``order`` selects the Gaussian pulse, except on a marine line.

    Returns
    -------
    DataBlocks
        The blocks, with their reference, their sampling and a shift that makes them definite.

    Warns
    -----
    RomWarning
        If the data are not acoustic, or if the pulse is band-limited. The string coefficients of a band-limited pulse
        do not contain the background velocity.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences. doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> gathers = rom.simulate(truth, rom.Geometry(40.0 * np.arange(12)), "gaussian:0.02@0.1", np.arange(0, 0.7, 0.008))
    >>> data = rom.data_blocks(gathers, between=(80.0, 400.0))
    >>> data.positions[[0, -1]].tolist(), data.blocks.shape[1:]
    ([80.0, 400.0], (9, 9))
    """
    source: Any = gathers if hasattr(gathers, "window") else open_gathers(gathers)
    chosen = checked_options(source, options, OF_THE_SURVEY, "data_blocks")
    if between is None:
        spans = subarray_spans(source, chosen)
        between = spans[len(spans) // 2]
    elif (ends := finite("between", between)).shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"between must be two positions in metres, in ascending order, not {between!r}")
    part, is_gaussian = source.window(*between), any((chosen.sigma, chosen.tau, chosen.order))
    with single_threaded_blas():
        if (marine := calibrate_at_sea(part, chosen, None)) is not None:
            data, doubts = _at_sea(marine), [found("band_limited", lowest=marine.line.fmin)]
        else:
            shaping = FrozenShaping(part, **options)
            if is_gaussian or shaping.has_low_frequencies:
                data, doubts = _gaussian(shaping, part), shaping.doubts(part, "the Gaussian pulse", True)
            else:
                data, doubts = _of_array(shaping), shaping.doubts(part, "data_blocks", False)
                doubts = doubts or [found("band_limited", lowest=shaping.assessment.lowest_frequency)]
    warn_of(doubts)
    return data


def _gaussian(shaping: FrozenShaping, gathers: Gathers) -> DataBlocks:
    blocks, design = shaping.forward(gathers.data) + shaping.offset, shaping.array.design
    array = Geometry(design.positions), "rigid", gaussian_wavelet(design.sigma)
    return DataBlocks(blocks, shaping.reference, *array, design.sigma, design.tau, choose_shift(blocks))  # type: ignore[arg-type]


def _of_array(traces: FrozenTraces) -> DataBlocks:
    data = traces.array
    array = VirtualArray(recording_of(traces.waveforms), highest_of(traces.assessment, None))
    return _band_limited(array, data.residual(data.direct_wave)[data.geometry.live] @ data.design.band.basis)


def _at_sea(marine: Calibration) -> DataBlocks:
    line = marine.line
    band = marine.band(Selection(line.fmax, tuple(range(line.traces.shot_x.size))))
    recording, observed, _ = unweighted(band, band.data, marine.sea)
    array = VirtualArray(recording, min(recording.wavelet.band(STRONG)[1], line.fmax / ABOVE_THE_PULSE))
    return _band_limited(array, observed - array.direct_wave())


def _band_limited(array: VirtualArray, scattered: Array) -> DataBlocks:
    reference = array.scale * array.constant_blocks
    blocks = reference + array.scale * array.blocks(scattered)
    shift, surface = max(choose_shift(blocks), choose_shift(reference)), array.recording.surface
    return DataBlocks(blocks, reference, array.sensors, surface, array.source, None, array.pulse.tau, shift)
