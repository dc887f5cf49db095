"""The wave inside the medium, from the data at its surface."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from pylops_rom.arrays import Array
from pylops_rom.conditioning.tiles import covering_axis
from pylops_rom.conditioning.virtual_array import VirtualArray
from pylops_rom.findings import Finding, warn_of
from pylops_rom.inversion.array.frozen import FrozenTraces, checked_options
from pylops_rom.inversion.array.prediction import Predictor
from pylops_rom.inversion.reduced.at_sea import sea_of
from pylops_rom.inversion.reduced.media import recording_of
from pylops_rom.inversion.reduced.objective import highest_of
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.limits import Limits
from pylops_rom.memory import require_memory
from pylops_rom.modelling.parallel import Executor, single_threaded_blas
from pylops_rom.modelling.simulate import simulate, simulate_snapshots
from pylops_rom.rom.blocks import symmetrise
from pylops_rom.rom.factor import FactorRatio, safe_shift, shifted
from pylops_rom.survey import Gathers, Geometry, VelocityModel, Wavelet
from pylops_rom.survey.model import on_line, require_isotropic

_OPTIONS = ("wavelet", "surface", "surface_velocity", "amplitude")
_LEAST_SHIFT = 0.01  # A fraction of the first block's diagonal. The estimate loses the echoes of weaker waves.


@dataclass(frozen=True, eq=False)
class WaveEstimate:
    """The estimated wavefield inside a medium, as :func:`internal_wavefield` returns it.

    Attributes
    ----------
    snapshots
        The folded wavefield :math:`u(t) + u(-t)` at each time, for a source at each sensor, of shape
        ``(n, m, nx, nz)``.
    background
        The same wavefield in the background alone. ``snapshots - background`` are the reflections and multiples that
        were estimated from the data.
    time, x, z
        The times of the snapshots in seconds, from the centre of the pulse, and their axes in metres.
    sensors, wavelet
        The ideal array, with a source at every receiver, and its zero-phase wavelet. With these and ``fold=True``,
        :func:`simulate_snapshots` gives the same wavefields in a known medium.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry(50.0 * np.arange(8)), np.arange(0, 0.7, 0.008)
    >>> wave = rom.internal_wavefield(rom.simulate(rom.read_model(1500.0), geometry, "ricker:8@0.15", time), 1500.0)
    >>> wave.snapshots.shape == (wave.time.size, wave.sensors.source_x.size, wave.x.size, wave.z.size)
    True
    """

    snapshots: Array
    background: Array
    time: Array
    x: Array
    z: Array
    sensors: Geometry
    wavelet: Wavelet


def internal_wavefield(
    gathers: Gathers,
    background: ModelLike,
    *,
    highest_frequency: float | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> WaveEstimate:
    r"""Estimate the wave inside the medium, with its reflections and multiples, from the data and a smooth background.

    Parameters
    ----------
    gathers
        The traces of one array, with their direct wave. Cut a long line with ``gathers.window(first, last)``.
    background
        A smooth model with the right traveltimes. Give a model, a file, a velocity in m/s, or ``"TOP:BOTTOM"`` for a
        gradient. The estimate is on this model's grid, unless that is too small or too coarse for the survey.
    highest_frequency
        The maximum frequency in Hz. By default it is where the wavelet's spectrum falls to half of its peak.
    executor
        As for :func:`simulate`.
    **options
        ``wavelet``, ``surface``, ``surface_velocity`` and ``amplitude``, as for :func:`invert`.

    Returns
    -------
    WaveEstimate
        The snapshots over the first half of the record. A wave needs the second half to return to the surface.

    Warns
    -----
    RomWarning
        If the data are not acoustic, or not raw.

    Notes
    -----
    The snapshots factor as :math:`U = V R`, where :math:`M = R^T R` is the mass matrix of the data. The orthogonalised
    snapshots :math:`V` hold little but a wavefront, so those of the background, :math:`V^0`, can stand in for them:

    .. math:: U \approx V^0 R = U^0 (R^0)^{-1} R .

    References
    ----------
    Borcea, L., Garnier, J., Mamonov, A. V. and Zimmerling, J. (2023). Waveform inversion with a data driven estimate of
    the internal wave. SIAM Journal on Imaging Sciences, 16, 280-312. arXiv:2208.11051.

    Examples
    --------
    The background lacks the velocity step at 200 m, but the estimate includes its reflection:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 2200.0]], x=[0.0], z=[0.0, 200.0, 210.0])
    >>> gathers = rom.simulate(truth, rom.Geometry(50.0 * np.arange(14)), "ricker:8@0.15", np.arange(0, 1.0, 0.008))
    >>> wave = rom.internal_wavefield(gathers, 1500.0, wavelet="ricker:8@0.15")
    >>> model = rom.VelocityModel(truth.sample(wave.x, wave.z), wave.x, wave.z)
    >>> true = rom.simulate_snapshots(model, wave.sensors, wave.wavelet, wave.time, fold=True)
    >>> errors = [np.linalg.norm((one - true)[..., wave.z < 150]) for one in (wave.snapshots, wave.background)]
    >>> bool(errors[0] < 0.6 * errors[1])
    True
    """
    estimate, doubts = estimate_wave(gathers, background, highest_frequency, executor, options, "internal_wavefield")
    warn_of(doubts)
    return estimate


def estimate_wave(
    gathers: Gathers,
    background: ModelLike,
    highest_frequency: float | None,
    executor: Executor | None,
    options: dict[str, Any],
    name: str,
) -> tuple[WaveEstimate, list[Finding]]:
    """The result of :func:`internal_wavefield`, and its warnings, in which the caller is called ``name``."""
    chosen = checked_options(gathers, options, _OPTIONS, name)
    model = on_line(as_model(background, gathers, None), gathers.line, gathers.extent, "background").flattened()
    require_isotropic(model, "the estimate of the wavefield")
    Limits.of(gathers).check(background=model)
    with single_threaded_blas():
        traces = FrozenTraces(gathers, **options | (sea := sea_of(gathers, chosen)))
        waveforms, data = traces.waveforms, traces.array
        array = VirtualArray(recording_of(waveforms), highest_of(traces.assessment, highest_frequency))
        predicted = Predictor(data, None, executor, None).traces(_on(model, data.design.x, data.design.z)).traces
        residual = waveforms.residual(predicted)[data.geometry.live] @ data.design.band.basis
    model, time = _on_a_grid(model, array), array.times[: array.order]
    size = array.order * array.sensors.source_x.size
    require_memory(
        size * (16.0 * model.velocity.size + 60 * size),
        f"holding {size} snapshots of {model.x.size} by {model.z.size} cells",
        "give a coarser background, a shorter line or a lower highest_frequency",
    )
    running: dict[str, Any] = {"surface": array.recording.surface, "executor": executor}
    both_ways = simulate(
        model, array.sensors, array.source, np.append(-array.times[:0:-1], array.times), **running
    ).data
    last = array.times.size - 1
    expected = array.scale * symmetrise((both_ways[..., last:] + both_ways[..., last::-1]).transpose(2, 0, 1))
    observed = expected + array.scale * array.blocks(residual)
    shift = max(safe_shift(blocks, _LEAST_SHIFT) for blocks in (expected, observed))
    ratio = FactorRatio(shifted(observed, shift), shifted(expected, shift))
    roots = np.tile(np.sqrt(array.scale.diagonal()), array.order)
    mixing = solve_triangular(ratio.factor, (ratio.factor @ ratio.matrix).T, lower=True, trans="T").T
    source = array.pulse.source(0.5)
    snapshots = simulate_snapshots(model, array.sensors, source, time, fold=True, **running)
    mixed = ((mixing * roots / roots[:, None]).astype(np.float32) @ snapshots.reshape(size, -1)).reshape(
        snapshots.shape
    )
    estimate = WaveEstimate(mixed, snapshots, time, model.x, model.z, array.sensors, source)
    return estimate, traces.doubts(gathers, name, needs_low_frequencies=False, is_marine=bool(sea))


def _on_a_grid(model: VelocityModel, array: VirtualArray) -> VelocityModel:
    recording, spacing = array.recording, array.recording.velocity * array.pulse.tau / 2
    seen = recording.velocity * recording.duration / 2
    x = covering_axis(model.x, *array.sensors.extent, spacing)
    return _on(model, x, covering_axis(model.z, 0.0, model.z[-1] if model.z[-1] >= seen / 2 else seen, spacing))


def _on(model: VelocityModel, x: Array, z: Array) -> VelocityModel:
    return VelocityModel(model.sample(x, z), x, z)
