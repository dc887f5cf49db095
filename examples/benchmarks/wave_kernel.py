"""The wave kernel, with and without density, beside Devito's example solvers and the machine's limits.

All run 49 shots for 2 s on a 20 m grid at order 8, in float32 on all cores. The peers have 40 boundary cells and
OpenMP, and reuse their arrays. Only cells that are really updated count.
"""

import timeit
from functools import partial

import numpy as np
from devito_peer import DensePeer, Peer
from marmousi import GAUSSIAN, STATIONS, TIME, parser, section
from threadpoolctl import threadpool_limits
from timing import best_in_turn

import pylops_rom as rom
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.parallel import core_count
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.sweep import sweep

GRID = {"spacing": 20.0, "space_order": 8}
# For one cell: the stencil's operations and the step's, and the arrays that are read or written.
OPERATIONS, BYTES = 25, {"constant": 16, "gardner": 20}


def planned(truth, physics):
    """The cell updates of a sweep, and a job that runs it and samples its traces."""
    plan = plan_for(truth, rom.Geometry(STATIONS), GAUSSIAN, TIME[-1], physics=physics, **GRID)
    stride = plan.clock.stride
    time_filter = plan.clock.filter(GAUSSIAN, TIME, stride=stride)
    return plan.cell_updates, partial(sweep, plan, cells_of(plan, truth), time_filter, stride=stride)


def machine_limits():
    """Operations a second in a matrix product, and bytes a second in a sum of arrays in and out of the cache."""

    def rate(work, amount, number):
        return core_count() * amount * number / min(timeit.repeat(work, number=number, repeat=7))

    matrix = np.ones((1024, 1024), np.float32)
    small, large = np.ones((2, 2**15), np.float32), np.ones((2, 2**25), np.float32)
    with threadpool_limits(1):
        arithmetic = rate(lambda: matrix @ matrix, 2 * 1024**3, 2)
    streams = [(small, 1000), (large, 1)]
    return arithmetic, *(rate(partial(np.add, *pair, out=pair[0]), 1.5 * pair.nbytes, n) for pair, n in streams)


if __name__ == "__main__":
    truth = section(parser(__doc__).parse_args().model)
    peers = {"acoustic": Peer(truth, 20.0, 0.028), "self-adjoint, with density": DensePeer(truth, 20.0, 0.028)}
    updates, jobs = {name: peer.cell_updates for name, peer in peers.items()}, {}
    for density in BYTES:
        physics = rom.Physics(density)
        updates[density], jobs[density] = planned(truth, physics)
        whole = partial(rom.simulate, truth, rom.Geometry(STATIONS), GAUSSIAN, TIME, physics=physics, **GRID)
        updates[f"{density}, planning included"], jobs[f"{density}, planning included"] = updates[density], whole
    seconds = best_in_turn(jobs | {name: peer.sweep for name, peer in peers.items()})
    rates = {name: updates[name] / seconds[name] for name in seconds}
    for name, rate in rates.items():
        ratios = "".join(f"{rate / rates[peer]:6.1f}" for peer in peers)
        print(f"{name:30}{seconds[name]:6.2f} s{rate / 1e9:6.2f} G updates a second, times the peers':{ratios}")

    arithmetic, cache, memory = machine_limits()
    print(f"The machine: {arithmetic / 1e9:.0f} Gflop/s; {cache / 1e9:.0f} GB/s in cache, {memory / 1e9:.0f} beyond")
    for density, size in BYTES.items():
        used = rates[density] * np.array([OPERATIONS / arithmetic, size / cache, size / memory])
        print("{}: {:.0%} of the arithmetic, {:.0%} of the cache's rate, {:.0%} of memory's".format(density, *used))
