"""Traces and gathers that are unlike their neighbours: reversed, mistimed or all noise."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.trace_list import TraceList, low_pass
from pylops_rom.findings import Finding, found
from pylops_rom.survey.physics import WATER_VELOCITIES

_ALIKE, _UNLIKE = 0.6, 0.35  # Correlations.
_OF_THE_USUAL = 0.8
_LAGS = 9
_NEAR_TRACES = 5


def edited(traces: TraceList, fmin: float, fmax: float) -> tuple[TraceList, list[Finding]]:
    """The traces with reversed ones corrected and odd ones left out. The signal is from ``fmin`` to ``fmax`` Hz."""
    frequency = np.fft.rfftfreq(traces.time.size, step_of(traces.time))
    # The low half of the band, where a reversal cannot pass for a delay.
    gain = ramp(2 * frequency / fmin - 1) * low_pass(frequency, np.sqrt(fmin * fmax) * 1.3)
    spectra = np.concatenate([np.fft.rfft(traces.data[rows])[:, gain > 0] for rows in traces.gathers])
    spectra = (spectra * gain[gain > 0]).astype(np.complex64)
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30
    frequency, signs = frequency[gain > 0], np.ones(len(spectra), np.float32)
    quarter = 0.25 / np.sqrt(fmin * fmax)

    def likeness(one: Array, other: Array, lag: float) -> Array:
        """The correlation of greatest size within ``lag`` seconds, for each pair of rows."""
        shifts = np.exp(2j * np.pi * np.outer(frequency, np.linspace(-lag, lag, _LAGS)))
        values = ((spectra[one] * signs[one, None] * (spectra[other] * signs[other, None]).conj()) @ shifts).real
        return values[np.arange(len(values)), np.abs(values).argmax(axis=1)]

    for gather in traces.gathers:
        rows = np.arange(gather.start, gather.stop)
        # Farther apart than this, neighbours differ by half a cycle of a wave in the water.
        near = np.diff(traces.receiver_x[rows]) < 1.5 * quarter * WATER_VELOCITIES[0]
        if near.sum() > 2:
            signs[rows] = _verdicts(np.where(near, likeness(rows[:-1], rows[1:], quarter), 1), _UNLIKE)
    turned, lost = int(np.sum(signs < 0)), int(np.sum(signs == 0))

    offset, between = traces.receiver_x - traces.source_x, []
    for one, other in pairwise(traces.gathers):
        rows = one.start + np.argsort(traces.offset[one], kind="stable")[:_NEAR_TRACES]
        twins = other.start + np.abs(offset[other] - offset[rows, None]).argmin(axis=1)
        between.append(np.median(likeness(rows, twins, quarter)))
    shots = np.ones(len(traces.gathers))
    if len(between) > 2:
        # A ringing wavelet that is a cycle late is still fairly like the others.
        shots = _verdicts(np.array(between), max(_UNLIKE, _OF_THE_USUAL * float(np.median(np.abs(between))) ** 2))
    signs *= shots[traces.shot]
    findings = [found("odd_traces", reversed=turned, lost=lost)] * bool(turned or lost)
    if (shots < 0).any():
        findings.append(found("reversed_gathers", positions=traces.shot_x[shots < 0].tolist()))
    if (shots == 0).any():
        findings.append(found("odd_gathers", positions=traces.shot_x[shots == 0].tolist()))
    if (signs != 1).any():
        traces = replace(traces, data=traces.data * signs[:, None]).only(signs != 0)
    return traces, findings


def _verdicts(between: Array, least: float) -> Array:
    """A verdict on each trace or gather from the correlations ``between`` neighbours: 1, −1 if reversed, 0 if odd."""
    if np.median(np.abs(between)) < _ALIKE or np.mean(between < 0) > 0.5:
        return np.ones(between.size + 1)
    # At an end there is one neighbour, which counts only if it agrees with its own other one.
    before, after = (np.append(between[0] if between[1] > _ALIKE else 1, between), np.append(between, 1.0))
    after[-1] = between[-1] if between[-2] > _ALIKE else 1
    best = np.maximum(before, after)
    return np.select([best < -max(_ALIKE, least), best < least], [-1.0, 0.0], 1.0)
