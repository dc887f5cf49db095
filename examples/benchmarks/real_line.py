"""How well the model of a real line predicts its authors' first breaks, which `invert` does not see."""

import argparse
import time
import warnings

import numpy as np

import pylops_rom as rom

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gathers", help="a SEG-Y file, or a folder of SEG-2 files")
    parser.add_argument("picks", help="the authors' picks, as a table or a .sgt file")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rom.RomWarning)

    published, start = rom.read_picks(arguments.picks), time.perf_counter()
    gathers = rom.read_gathers(arguments.gathers)
    model = rom.invert(gathers)
    seconds = time.perf_counter() - start
    error = 1e3 * (rom.first_arrivals(model, published) - published.time)
    print(f"{gathers.source_x.size} shots into {gathers.receiver_x.size} geophones, inverted in {seconds:.1f} s")
    print(f"{len(published)} published picks: {np.sqrt(np.mean(error**2)):.2f} ms RMS, {error.mean():+.2f} ms mean")
    print(*model.notes, *model.warnings, sep="\n")
