"""Time to a model of 7.2 % error, beside multiscale FWI on Devito's example solver.

Both are tuned to get there soon. The peer is favoured: each band's data come from its own solver and coarse grid,
with a longer record, it is told the water depth, and it is stopped the moment it arrives.
Both sides' kernels are compiled before the clock starts.
"""

import time
import warnings

from devito_peer import Peer, multiscale_fwi
from marmousi import GAUSSIAN, STATIONS, error, parser, record, section

import pylops_rom as rom

TARGET = 7.2
# Cell size, pulse width, every how many shots, gradients, smoothing along and down, and deepest unknown.
BANDS = [
    (100.0, 0.2, 6, 5, (500, 200), 1000),
    (60.0, 0.08, 6, 10, (150, 40), 1200),
    (40.0, 0.045, 4, 15, (50, 15), 1400),
]


class Arrived(Exception):
    pass


def ours(truth, gathers, **options):
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        model = rom.invert(gathers, wavelet=GAUSSIAN, surface_velocity=1500, **options)
    seconds, found = time.perf_counter() - start, error(model, truth)
    if found > TARGET:
        raise SystemExit(f"invert got no further than {found:.1f} %")
    return seconds, f"{found:.1f} % in {model.sweeps} sweeps"


def peer(truth):
    stages = []
    for spacing, sigma, every, *descent in BANDS:
        options = {"boundary": int(1200 / spacing), "fastest": 3800, "duration": 1.8 + 4 * sigma}
        solver = Peer(truth, spacing, sigma, sources=STATIONS[::every], **options)
        observed = solver.sweep()
        solver.misfit(solver.truth, observed)
        stages.append((solver, observed, *descent))
    errors, start = [], time.perf_counter()

    def report(model):
        errors.append(error(model, truth))
        if errors[-1] <= TARGET:
            raise Arrived

    try:
        multiscale_fwi(stages, report)
    except Arrived:
        return time.perf_counter() - start, f"{errors[-1]:.1f} % in {len(errors) - 1} gradients"
    raise SystemExit(f"multiscale FWI got no further than {min(errors):.1f} %")


if __name__ == "__main__":
    true_model = section(parser(__doc__).parse_args().model)
    data = record(true_model)
    runs = {
        "multiscale FWI, tuned": lambda: peer(true_model),
        "invert, tuned: sigma=0.08, sweeps=3": lambda: ours(true_model, data, sigma=0.08, sweeps=3),
        "invert, sweeps=3": lambda: ours(true_model, data, sweeps=3),
    }
    rounds = [[run() for run in runs.values()] for _ in range(3)]
    best = [min(results) for results in zip(*rounds, strict=True)]
    for name, (seconds, outcome) in zip(runs, best, strict=True):
        print(f"{name:38}{seconds:5.2f} s  {best[0][0] / seconds:4.1f} times  {outcome}")
