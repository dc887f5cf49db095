"""Time, memory and error of the invert command on 3 km, on the whole 12 km model, and on 30 km.

On the whole model, image and one iteration of fwi follow.
The 30 km line repeats the model and its mirror image. Sensors are 60 m apart, with offsets to 2880 m.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from marmousi import error, parser, record, section

import pylops_rom as rom


def line(path, length):
    if length <= 3000:
        return section(path)
    whole = section(path, 0.0, 12000.0)
    x = np.arange(0, length + 1, 10.0)
    return rom.VelocityModel(whole.sample(12000 - np.abs(12000 - x % 24000), whole.z), x, whole.z)


def write_line(path, length, shots):
    stations = np.arange(60.0, length, 60.0)
    live = np.abs(stations - stations[:, None]) <= 2880
    rom.write_gathers(shots, record(line(path, length), stations=stations, live=live, spacing=15.0))


def run(*arguments):
    """Seconds and peak resident gigabytes of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--lengths", type=float, nargs="+", default=[3000, 12000, 30000], help="in metres")
    options.add_argument("--write", help="only write the gathers of the first length to this file")
    arguments = options.parse_args()
    if arguments.write:
        write_line(arguments.model, arguments.lengths[0], arguments.write)
        raise SystemExit
    for length in arguments.lengths:
        with tempfile.TemporaryDirectory() as folder:
            shots, output = Path(folder) / "shots.sgy", Path(folder) / "model.npz"
            # In a process of its own, as a child inherits its parent's peak memory.
            run(__file__, arguments.model, "--lengths", length, "--write", shots)
            known = ["--wavelet", "gaussian:0.028@0.2", "--surface-velocity", 1500]
            seconds, memory = run("-m", "pylops_rom", "invert", shots, "-o", output, *known)
            found = error(rom.read_model(output), line(arguments.model, length))
            print(f"{length / 1e3:4.0f} km  {seconds:6.1f} s  {memory:.2f} GB  error {found:.1f} %", flush=True)
            for name, *start in [("image", "--background"), ("fwi", "--iterations", 1, "--initial")] * (length == 12e3):
                seconds, memory = run("-m", "pylops_rom", name, shots, *start, output, "-o", f"{output}.npz", *known)
                print(f"{name:>7}  {seconds:6.1f} s  {memory:.2f} GB", flush=True)
