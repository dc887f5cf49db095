"""A sweep of the wave kernel, and the whole invert command, beside Devito's example solver.

Both solvers run 49 shots for 2 s on a 20 m grid at order 8, in float32 on all cores. The peer has 40
boundary cells and OpenMP.
"""

import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

from devito_peer import Peer
from marmousi import GAUSSIAN, STATIONS, TIME, error, parser, record, section

import pylops_rom as rom
from pylops_rom.modelling.simulate import plan_for


def best_in_turn(jobs, rounds=5):
    """The least time of each job. They take turns, so that a busy spell hits all alike."""
    times = [{name: timeit.timeit(job, number=1) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(round_[name] for round_ in times) for name in jobs}


def command(*arguments, first_ever=False):
    """A job that runs the command. Kernels are kept in the temporary folder, so an empty one makes it compile them."""

    def run():
        with tempfile.TemporaryDirectory() as empty:
            variables = os.environ | ({"TMPDIR": empty} if first_ever else {})
            subprocess.run(
                [sys.executable, "-m", "pylops_rom", *arguments], check=True, capture_output=True, env=variables
            )

    return run


if __name__ == "__main__":
    truth = section(parser(__doc__).parse_args().model)
    peer, geometry, options = Peer(truth, 20.0, 0.028), rom.Geometry(STATIONS), {"spacing": 20.0, "space_order": 8}
    with tempfile.TemporaryDirectory() as folder:
        shots, output = Path(folder) / "shots.sgy", Path(folder) / "model.npz"
        rom.write_gathers(shots, record(truth))
        known = ["--wavelet", "gaussian:0.028@0.2", "--surface-velocity", "1500"]
        seconds = best_in_turn(
            {
                "inspect": command("inspect", shots),
                "ours": lambda: rom.simulate(truth, geometry, GAUSSIAN, TIME, **options),
                "as in its tutorials": peer.plain_sweep,
                "with arrays reused": peer.sweep,
                "invert": command("invert", shots, "-o", output, *known),
                "first invert": command("invert", shots, "-o", output, *known, first_ever=True),
                "--help": command("--help"),
            }
        )
        found = error(rom.read_model(output), truth)

    rate = plan_for(truth, geometry, GAUSSIAN, TIME[-1], **options).cell_updates / seconds["ours"]
    print(f"pylops-rom: {seconds['ours']:.2f} s a sweep, {rate / 1e9:.2f} G cell updates a second")
    for name in ("as in its tutorials", "with arrays reused"):
        theirs = peer.cell_updates / seconds[name]
        print(
            f"Devito's example {name}: {seconds[name]:.2f} s, {theirs / 1e9:.2f} G; ours has {rate / theirs:.1f} times "
            f"the rate and {seconds[name] / seconds['ours']:.1f} times the speed, and invert takes "
            f"{seconds['invert'] / seconds[name]:.1f} of its sweeps, or "
            f"{seconds['first invert'] / seconds[name]:.1f} when it compiles"
        )
    print(f"invert {seconds['invert']:.1f} s, to {found:.1f} %; {seconds['first invert']:.1f} s when it compiles")
    print(f"inspect {seconds['inspect']:.2f} s, --help {seconds['--help']:.2f} s")
