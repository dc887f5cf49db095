"""Time to a model of 7.2 % error on ideal data, with no options, beside multiscale FWI on Devito's example solver.

Each is timed until the first model that it tries is that good; `invert` then runs on to its end. The peer is tuned, and
favoured: each band's data come from its own solver and coarse grid, with a longer record, and it is told the water
depth. Both sides' kernels are compiled before the clock starts. Last, the command is timed.
"""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from devito_peer import Peer, multiscale_fwi
from marmousi import STATIONS, error, parser, record, section
from timing import command

import pylops_rom as rom
from pylops_rom.inversion.array.refinement import Refinement

TARGET = 7.2
# Cell size, pulse width, every how many shots, gradients, smoothing along and down, and deepest unknown.
BANDS = [
    (100.0, 0.2, 6, 5, (500, 200), 1000),
    (60.0, 0.08, 6, 10, (150, 40), 1200),
    (40.0, 0.045, 4, 15, (50, 15), 1400),
]


class Arrived(Exception):
    pass


def ours(truth, gathers):
    tried, simulate, start = [], Refinement._simulate, time.perf_counter()

    def watched(refinement, medium, *rest):
        tried.append((time.perf_counter() - start, refinement._space, medium))
        return simulate(refinement, medium, *rest)

    with patch.object(Refinement, "_simulate", watched):
        model = rom.invert(gathers)
    whole = time.perf_counter() - start
    end = f"{error(model, truth):.1f} % after {whole:.1f} s"
    for count, (seconds, space, medium) in enumerate(tried):
        if (found := error(space.for_solver(medium), truth)) <= TARGET:
            return seconds, f"{found:.1f} % in {count} iterations; it ends at {end}"
    raise SystemExit(f"invert got no further than {end}")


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
    runs = {"multiscale FWI, tuned": lambda: peer(true_model), "invert, no options": lambda: ours(true_model, data)}
    rounds = [[run() for run in runs.values()] for _ in range(3)]
    best = [min(results) for results in zip(*rounds, strict=True)]
    for name, (seconds, outcome) in zip(runs, best, strict=True):
        print(f"{name:24}{seconds:5.2f} s  {best[0][0] / seconds:4.1f} times  {outcome}")
    with tempfile.TemporaryDirectory() as folder:
        rom.write_gathers(shots := Path(folder, "shots.sgy"), data)
        invert = ["invert", shots, "-o", Path(folder, "model.npz"), "--quiet"]
        print(f"--help {command('--help')[0]:.1f} s, inspect {command('inspect', shots)[0]:.1f} s", end=", ")
        # Kernels are kept in the temporary folder, so a new one makes the first run compile them.
        first, later = (command(*invert, TMPDIR=folder)[0] for _ in range(2))
        print(f"invert {later:.1f} s, or {first:.1f} s when it compiles")
