"""A sweep of the wave kernel, and the whole invert command, beside Devito's example solver.

Both solvers run 49 shots for 2 s on a 20 m grid at order 8, in float32 on all cores. The peer has 40
boundary cells and OpenMP.
"""

import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

from devito_peer import Peer
from marmousi import GAUSSIAN, STATIONS, TIME, error, parser, record, section

import pylops_rom as rom
from pylops_rom.modelling.simulate import plan_for


def best_of_three(work):
    work()
    return min(timeit.repeat(work, number=1, repeat=3))


def command(*arguments):
    return best_of_three(
        lambda: subprocess.run([sys.executable, "-m", "pylops_rom", *arguments], check=True, capture_output=True)
    )


if __name__ == "__main__":
    truth = section(parser(__doc__).parse_args().model)
    peer = Peer(truth, 20.0, 0.028)
    sweep = best_of_three(peer.sweep)
    rate = peer.cell_updates / sweep
    print(f"Devito's example  {sweep:5.2f} s a sweep, {rate / 1e9:.2f} G cell updates a second")

    geometry, options = rom.Geometry(STATIONS), {"spacing": 20.0, "space_order": 8}
    seconds = best_of_three(lambda: rom.simulate(truth, geometry, GAUSSIAN, TIME, **options))
    ours = plan_for(truth, geometry, GAUSSIAN, TIME[-1], **options).cell_updates / seconds
    print(f"pylops-rom        {seconds:5.2f} s a sweep, {ours / 1e9:.2f} G cell updates a second")
    print(f"{ours / rate:.1f} times the rate; with the cells that are skipped, {sweep / seconds:.1f} times faster")

    with tempfile.TemporaryDirectory() as folder:
        shots, output = Path(folder) / "shots.sgy", Path(folder) / "model.npz"
        rom.write_gathers(shots, record(truth))
        seconds = command(
            "invert", shots, "-o", output, "--wavelet", "gaussian:0.028@0.2", "--surface-velocity", "1500"
        )
        found = error(rom.read_model(output), truth)
        print(f"invert            {seconds:5.2f} s, or {seconds / sweep:.1f} of the peer's sweeps, to {found:.1f} %")
        print(f"inspect           {command('inspect', shots):5.2f} s")
    print(f"--help            {command('--help'):5.2f} s")
