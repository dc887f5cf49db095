"""How soon and how well the command predicts a real line's published first breaks, which it does not see.

If pyGIMLi is installed, its tomography of those picks is timed too, from its import on and with its defaults.
"""

import argparse
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from timing import command

import pylops_rom as rom


def with_pygimli(path):
    """Seconds with the import and without it, and the RMS residual in seconds."""
    start = time.perf_counter()
    from pygimli.physics import traveltime

    imported, data = time.perf_counter(), traveltime.load(str(path))
    manager = traveltime.TravelTimeManager(data)
    manager.invert(verbose=False)
    residual = np.array(manager.inv.response) - np.array(data["t"])
    return time.perf_counter() - start, time.perf_counter() - imported, np.sqrt(np.mean(residual**2))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gathers", help="a SEG-Y file, or a folder of SEG-2 files")
    parser.add_argument("picks", help="the authors' picks, as a table or a .sgt file")
    arguments = parser.parse_args()

    published = rom.read_picks(arguments.picks)
    with tempfile.TemporaryDirectory() as folder:
        output, picks = Path(folder, "model.npz"), Path(folder, "picks.sgt")
        seconds = min(command("invert", arguments.gathers, "-o", output, "--quiet")[0] for _ in range(3))
        error = 1e3 * (rom.first_arrivals(rom.read_model(output), published) - published.time)
        print(f"from traces, in {seconds:.1f} s: {len(published)} published picks", end=" ")
        print(f"to {np.sqrt(np.mean(error**2)):.2f} ms RMS, {error.mean():+.2f} ms mean")
        if find_spec("pygimli"):
            rom.write_picks(picks, published.select((published.distance > 0) & (published.time > 0)))
            whole, solving, residual = with_pygimli(picks)
            print(
                f"pyGIMLi from those picks, in {whole:.1f} s ({solving:.1f} s once imported): {1e3 * residual:.2f} ms"
            )
