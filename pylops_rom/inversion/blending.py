"""Blending the models of overlapping sub-arrays."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.inversion.result import Inversion, Sweep


def blend(parts: list[Inversion], extent: tuple[float, float], failures: list[str]) -> Inversion:
    """One model from overlapping ones, each weighted to vanish towards its own ends."""
    spacing = float(np.median([step_of(part.x) for part in parts]))
    x = extent[0] + spacing * np.arange(np.ceil((extent[1] - extent[0]) / spacing - 1e-6) + 1)
    depth = np.median([part.z[-1] for part in parts])
    z = spacing / 2 * np.arange(np.ceil(2 * depth / spacing - 1e-6) + 1)
    slowness, trusted, total = np.zeros((x.size, z.size)), np.zeros(x.size), np.zeros(x.size)
    for part in parts:
        inside = (x > part.x[0] - spacing) & (x < part.x[-1] + spacing)
        weight = _weight(x[inside], part)
        slowness[inside] += weight[:, None] / part.sample(x[inside], z)
        trusted[inside] += weight * np.interp(x[inside], part.x, part.trusted_depth)
        total[inside] += weight
    covered = total > 0
    slowness[covered] /= total[covered, None]
    trusted[covered] /= total[covered]
    for row in slowness.T:
        row[~covered] = np.interp(x[~covered], x[covered], row[covered])

    longest = max((part.history for part in parts), key=len)
    history = tuple(
        Sweep(sweep.method, _rms([p.history[k].misfit if k <= p.sweeps else p.misfit for p in parts]))
        for k, sweep in enumerate(longest)
    )
    middle = parts[len(parts) // 2]
    # Stations are named after a colon, and those are news wherever they stand.
    named = [note for part in parts for note in part.assessment.notes if ":" in note]
    return replace(
        middle,
        assessment=replace(middle.assessment, notes=tuple(dict.fromkeys([*middle.assessment.notes, *named]))),
        velocity=1 / slowness,
        x=x,
        z=z,
        trusted_depth=np.minimum(trusted, z[-1]),
        history=history,
        misfit=_rms([part.misfit for part in parts]),
        warnings=(*failures, *_merged_warnings(parts)),
        subarrays=len(parts),
    )


def _weight(x: Array, part: Inversion) -> Array:
    from_end = np.minimum(x - part.x[0], part.x[-1] - x) / np.ptp(part.x)
    return ramp((from_end - 0.1) / 0.4) + 1e-6 * (0.01 + np.abs(from_end))


def _rms(values: list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _merged_warnings(parts: list[Inversion]) -> list[str]:
    """Each kind of warning once, with the numbers of the first sub-array that had it."""
    kinds: dict[str, list[tuple[Inversion, str]]] = {}
    for part in parts:
        for warning in part.warnings:
            kinds.setdefault("".join(filter(str.isalpha, warning))[:24], []).append((part, warning))
    return [
        f"in {len(found)} of {len(parts)} sub-arrays, between {found[0][0].x[0]:.7g} and {found[-1][0].x[-1]:.7g} m: "
        f"{found[0][1]}"
        for found in kinds.values()
    ]
