"""The wave kernel, plain, with density and with VTI, beside Devito's example solvers and the machine's limits.

All run shots of 2 s on a 20 m grid at order 8, in float32. They take turns, so a busy machine hits all alike. The
peers have OpenMP and 40 boundary cells, and reuse their arrays. Only cells that are really updated count.
"""

import os
import time
import timeit
from functools import partial

import devito
import numpy as np
from devito_peer import DensePeer, Peer
from examples.seismic import AcquisitionGeometry, Model
from examples.seismic.tti import AnisotropicWaveSolver
from marmousi import GAUSSIAN, STATIONS, TIME, parser, section
from threadpoolctl import threadpool_limits

import pylops_rom as rom
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.parallel import core_count
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.sweep import sweep

GRID = {"spacing": 20.0, "space_order": 8}
THOMSEN = {"epsilon": 0.15, "delta": 0.05}
PEER_SOURCES = STATIONS[::8]  # A peer's shots all cost the same.
OPERATIONS = 25  # For one cell at constant density: the stencil's and the step's.
ROUNDS = 5


class VtiPeer(Peer):
    """The same survey on the anisotropic example solver, with no tilt."""

    def __init__(self, truth, spacing, sigma):
        super().__init__(truth, spacing, sigma)
        velocity, grid = self.truth[40:-40, 40:-40], {"origin": (0, 0), "spacing": (spacing, spacing), "nbl": 40}
        thomsen = {name: np.full(velocity.shape, value) for name, value in THOMSEN.items()}
        self.model = Model(vp=velocity / 1e3, shape=velocity.shape, space_order=8, bcs="damp", **thomsen, **grid)
        receivers = np.array(self.traces.coordinates.data)
        survey = AcquisitionGeometry(self.model, receivers, [[0.0, 0.0]], 0, 2e3, f0=0.006, src_type="Ricker")
        self.source, self.traces, self.steps = survey.src, survey.rec, survey.nt
        self.solver = AnisotropicWaveSolver(self.model, survey, space_order=8, language="openmp")
        self.field, self.second = (
            devito.TimeFunction(name=name, grid=self.model.grid, time_order=2, space_order=8) for name in "uv"
        )

    def shoot(self, position, field):
        self.second.data[:] = 0
        return super().shoot(position, field, v=self.second)


def ours(model, physics):
    """The cell updates of all shots, a job that runs them and samples their traces, and one that also plans."""
    geometry = rom.Geometry(STATIONS)
    plan = plan_for(model, geometry, GAUSSIAN, TIME[-1], physics=physics, **GRID)
    stride = plan.clock.stride
    time_filter = plan.clock.filter(GAUSSIAN, TIME, stride=stride)
    planned = partial(sweep, plan, cells_of(plan, model), time_filter, stride=stride)
    return plan.cell_updates, planned, partial(rom.simulate, model, geometry, GAUSSIAN, TIME, physics=physics, **GRID)


def seconds(job, number=1):
    time.sleep(0.1)  # OpenMP's threads spin for a while after a peer's run.
    return timeit.timeit(job, number=number) / number


def arithmetic():
    """Operations a second in a matrix product."""
    matrix = np.ones((1024, 1024), np.float32)
    return 2 * 1024**3 / min(seconds(lambda: matrix @ matrix, 2) for _ in range(ROUNDS))


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--compiler", default="gcc", help="of our kernels; the peers keep Devito's default")
    arguments.add_argument("--threads", type=int, default=core_count(), help="for all solvers; by default all cores")
    options = arguments.parse_args()
    os.environ.update(OMP_NUM_THREADS=str(options.threads), PYLOPS_ROM_THREADS=str(options.threads))
    threadpool_limits(1, "blas")
    truth = section(options.model)
    kinds = {
        "constant density": (truth, rom.Physics("constant"), Peer),
        "with density": (truth, rom.Physics("gardner"), DensePeer),
        "VTI": (rom.VelocityModel(truth.velocity, truth.x, truth.z, **THOMSEN), rom.Physics("constant"), VtiPeer),
    }
    jobs = {}
    for kind, (model, physics, peer_class) in kinds.items():
        updates, planned, whole = ours(model, physics)
        with devito.switchconfig(compiler=options.compiler):
            planned()
        peer = peer_class(truth, 20.0, 0.028)
        peer.sources = PEER_SOURCES
        peer.sweep()
        jobs[kind, "ours"], jobs[kind, "as simulate"] = (updates, planned), (updates, whole)
        jobs[kind, "Devito's"] = peer.cell_updates, peer.sweep
    rounds = [{name: updates / seconds(job) for name, (updates, job) in jobs.items()} for _ in range(ROUNDS)]

    print(f"{'':32}G updates/s, times the acoustic example, times the example of its kind; medians of the rounds")
    for name in jobs:
        peers = ("constant density", "Devito's"), (name[0], "Devito's")
        ratios = "".join(f"{np.median([rates[name] / rates[peer] for rates in rounds]):6.1f}" for peer in peers)
        print(f"{', '.join(name):32}{np.median([rates[name] for rates in rounds]) / 1e9:6.2f}{ratios}")
    limit, best = (
        options.threads * arithmetic(),
        OPERATIONS * max(rates["constant density", "ours"] for rates in rounds),
    )
    print(f"A matrix product reaches {limit / 1e9:.0f} Gflop/s, and the plain kernel {best / limit:.0%} of that")
