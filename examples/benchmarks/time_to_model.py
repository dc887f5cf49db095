"""Time to a model of 7.2 % error, beside multiscale FWI on Devito's example solver.

The peer is favoured: each band's data come from its own solver and grid, it is told the water depth, and it
is stopped the moment it gets there. Both sides' kernels are compiled before the clock starts.
"""

import time

from devito_peer import Peer, multiscale_fwi
from marmousi import GAUSSIAN, STATIONS, error, parser, record, section

import pylops_rom as rom

TARGET = 7.2
# Cell size, pulse width, every how many shots, gradients, and smoothing along and down in metres.
BANDS = [(60.0, 0.11, 4, 7, (240, 90)), (40.0, 0.06, 4, 8, (120, 40)), (30.0, 0.04, 2, 20, (60, 20))]


class Arrived(Exception):
    pass


def ours(truth):
    gathers = record(truth)
    for sweeps in range(1, 9):
        start = time.perf_counter()
        model = rom.invert(gathers, wavelet=GAUSSIAN, surface_velocity=1500, sweeps=sweeps)
        seconds = time.perf_counter() - start
        if error(model, truth) <= TARGET:
            break
    print(f"pylops-rom      {error(model, truth):4.1f} % in {seconds:5.2f} s, {sweeps} sweeps")
    return seconds


def peer(truth, bands=BANDS):
    stages = []
    for spacing, sigma, every, gradients, smoothing in bands:
        solver = Peer(truth, spacing, sigma, sources=STATIONS[::every], boundary=int(1200 / spacing), fastest=3800)
        observed = solver.sweep()
        solver.misfit(solver.truth, observed)
        stages.append((solver, observed, gradients, smoothing))
    errors, start = [], time.perf_counter()

    def report(model):
        errors.append(error(model, truth))
        if errors[-1] <= TARGET:
            raise Arrived

    try:
        multiscale_fwi(stages, report)
    except Arrived:
        seconds = time.perf_counter() - start
        print(f"multiscale FWI  {errors[-1]:4.1f} % in {seconds:5.2f} s, {len(errors) - 1} gradients")
        return seconds
    raise SystemExit(f"multiscale FWI got no further than {min(errors):.1f} %")


if __name__ == "__main__":
    true_model = section(parser(__doc__).parse_args().model)
    fast, slow = ours(true_model), peer(true_model)
    print(f"{slow / fast:.1f} times faster")
