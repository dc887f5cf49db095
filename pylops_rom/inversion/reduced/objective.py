"""The reduced model's misfit, for gathers that an outside solver has predicted."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, positive
from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.conditioning.virtual_array import VirtualArray
from pylops_rom.errors import InputError
from pylops_rom.findings import warn_of
from pylops_rom.inversion.reduced.media import recording_of
from pylops_rom.inversion.reduced.subarrays import Subarray, Subarrays
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.objectives.blocks import BlockComparison, ComparesBlocks
from pylops_rom.objectives.misfit import Misfit, MisfitAfter
from pylops_rom.survey import Gathers, GatherSource, Wavelet

_OPTIONS = ("wavelet", "surface", "surface_velocity", "amplitude", "aperture")
STRONG = 0.5  # The default band ends where the wavelet's spectrum falls to this fraction of its peak.


class RomObjective(ComparesBlocks):
    r"""The reduced model's misfit and its adjoint source, to use in place of least squares in any FWI code.

    Call it with the predicted traces, of shape ``(ns, nr, nt)`` or flat. They may have any scale, but must have the
    data's wavelet. It returns the misfit, and its gradient with respect to those traces, in their shape. A call solves
    no wave equation.

    If ``map`` is a :class:`NonlinearMap` that predicts the gathers, ``objective @ map`` is a :class:`Misfit`. The class
    itself can be the ``comparison`` of a :class:`Step`.

    Parameters
    ----------
    gathers
        The observed traces, with their direct wave. They may be noisy, have gaps, and lack the zero offset.
    wavelet
        The source wavelet, at any scale; by default it is estimated from the direct wave.
    highest_frequency
        The maximum frequency in Hz. By default it is where the wavelet's spectrum falls to half of its peak. A lower
        frequency widens the misfit's basin of attraction.
    duration
        The length of record to use, in seconds after the source; by default the whole record. Start short and lengthen
        it to invert from the top down.
    **options
        ``surface``, ``surface_velocity``, ``amplitude`` and ``aperture``, as for :func:`invert`.

    Attributes
    ----------
    highest_frequency : float
        The maximum frequency in Hz.
    assessment : Assessment
        What was measured from the gathers. Use its ``wavelet`` for your predictions.

    Warns
    -----
    RomWarning
        If the data are not acoustic, or not raw.

    Notes
    -----
    The traces are deconvolved, folded about time zero and interpolated to an array with a source at every receiver.
    This gives blocks :math:`F_k`, and a mass matrix :math:`M = R^T R` of size :math:`N \times N`. A shift of
    :math:`F_0` keeps :math:`M` positive definite. The misfit is

    .. math:: J = \frac{1}{2N} \| R_\text{predicted}\, R_\text{observed}^{-1} - I \|_F^2 .

    A gain is fitted to the direct waves of each predicted shot and receiver, and the gradient includes that fit. A long
    line is cut into overlapping sub-arrays, whose misfits are averaged.

    References
    ----------
    Borcea, L., Garnier, J., Mamonov, A. V. and Zimmerling, J. (2023). Waveform inversion with a data driven estimate of
    the internal wave. SIAM Journal on Imaging Sciences, 16, 280-312. arXiv:2208.11051.

    Examples
    --------
    The value falls as the velocity below 150 m nears its true 1800 m/s:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> def predict(below):
    ...     model = rom.VelocityModel([[1500.0, 1500.0, below]], x=[0.0], z=[0.0, 150.0, 160.0])
    ...     return rom.simulate(model, rom.Geometry(60.0 * np.arange(12)), "ricker:8@0.15", np.arange(0, 0.9, 0.008))
    >>> objective = rom.RomObjective(predict(1800.0), wavelet="ricker:8@0.15")
    >>> values = [objective(7 * predict(below).data)[0] for below in (1600.0, 1700.0, 1800.0)]
    >>> values[0] > values[1] > 100 * values[2]
    True
    """

    def __init__(
        self,
        gathers: GatherSource,
        wavelet: Wavelet | str | None = None,
        *,
        highest_frequency: float | None = None,
        duration: float | None = None,
        **options: Any,
    ) -> None:
        with single_threaded_blas():
            self._line = line = Subarrays(gathers, type(self).__name__, _OPTIONS, {"wavelet": wavelet, **options})
            self.assessment, self.highest_frequency = line.assessment, highest_of(line.assessment, highest_frequency)
            self._comparisons = [self._comparison(part, duration) for part in line.parts]
        warn_of(line.doubts(type(self).__name__, needs_low_frequencies=False))

    def __call__(self, predicted: ArrayLike | Gathers) -> tuple[float, Array]:
        """Return the misfit, and its gradient with respect to ``predicted``, which is the adjoint source."""
        traces = self._line.checked(predicted)
        total, gradient, share = 0.0, np.zeros(traces.shape), 1 / len(self._comparisons)
        with single_threaded_blas():
            for part, comparison in zip(self._line.parts, self._comparisons, strict=True):
                live, basis = part.traces.array.geometry.live, part.traces.array.design.band.basis
                coefficients, slope = part.traces.compressed(traces[part.place]), np.zeros(part.observed.shape)
                if not part.levelling.has_direct_wave(coefficients):
                    total += share * comparison(-part.observed[live] @ basis)[0]
                    continue
                levelled = part.levelling(coefficients)
                value, source = comparison((levelled.value - part.observed)[live] @ basis)
                slope[live] = share * source @ basis.T
                total += share * value
                gradient[part.place] += part.traces.compressed_adjoint(levelled.adjoint(slope))
        return total, gradient if isinstance(predicted, Gathers) else gradient.reshape(np.shape(predicted))

    def __matmul__(self, predict: Any) -> Misfit:
        if not hasattr(predict, "jacobian"):
            raise InputError(
                f"@ joins a RomObjective to a map that predicts gathers, not to a {type(predict).__name__}; "
                "to get the misfit of predicted traces, write objective(traces)"
            )
        # For an argument in m/s, this weight gives a curvature of about one, as the other misfits have.
        return MisfitAfter(self, predict, float(np.prod(predict.dims)) * self.assessment.surface_velocity**2)

    def _comparison(self, part: Subarray, duration: float | None) -> BlockComparison:
        data = part.traces.array
        array, order = VirtualArray(recording_of(part.traces.waveforms), self.highest_frequency), None
        if duration is not None and (order := int(positive("duration", duration) / array.pulse.tau) // 2) < 2:
            raise InputError(
                f"a duration of {duration:g} s is too short for a band up to {self.highest_frequency:.3g} Hz; "
                f"give {4 * array.pulse.tau:.3g} s or more"
            )
        scattered = data.residual(data.direct_wave)[data.geometry.live] @ data.design.band.basis
        return BlockComparison(array, scattered, order)


def highest_of(known: Assessment, given: float | None) -> float:
    """The maximum frequency in Hz: the ``given`` one after a check, or else the default."""
    low, high = known.lowest_frequency, known.highest_frequency
    if given is None:
        return min(known.wavelet.band(STRONG)[1], high)
    if not low < positive("highest_frequency", given) <= high:
        raise InputError(
            f"highest_frequency is {given:g} Hz, but these data can be used only from {low:.3g} to {high:.3g} Hz; "
            "choose a frequency in that range"
        )
    return float(given)
