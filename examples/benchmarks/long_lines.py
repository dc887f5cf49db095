"""Time, memory and error of the invert command, with no options, on a line and on one many times as long.

With --dask each is inverted again on a local cluster, and the two models are compared.
"""

import tempfile
from pathlib import Path

import hammer
import marmousi
import numpy as np
import streamer
from timing import command, on_a_cluster, python

import pylops_rom as rom


def array_model(path, times):
    """The test survey's ground, or the whole model and its mirror image in turn."""
    if times == 1:
        return marmousi.section(path)
    whole, x = marmousi.section(path, 0.0, 12000.0), np.arange(0, 3000 * times + 1, 10.0)
    return rom.VelocityModel(whole.sample(12000 - np.abs(12000 - x % 24000), whole.z), x, whole.z)


def array_record(truth):
    stations = np.arange(60.0, truth.x[-1], 60.0)
    return marmousi.record(truth, stations=stations, live=np.abs(stations - stations[:, None]) <= 2880, spacing=15.0)


# The true model, its gathers, and a model's error.
KINDS = {
    "array": (array_model, array_record, marmousi.error),
    "streamer": (streamer.true_model, streamer.record, lambda *pair: streamer.errors(*pair)[0]),
    "land": (lambda _, times: hammer.true_model(times), hammer.record, hammer.error),
}


if __name__ == "__main__":
    options = marmousi.parser(__doc__)
    options.add_argument("kind", choices=KINDS)
    options.add_argument("--times", type=int, nargs="+", default=[1, 10], help="lengths, in those of the short line")
    options.add_argument("--dask", action="store_true", help="run on a local cluster too")
    options.add_argument("--write", help="only write the gathers of the first length to this file")
    arguments = options.parse_args()
    true_model, record, error = KINDS[arguments.kind]
    if arguments.write:
        rom.write_gathers(arguments.write, record(true_model(arguments.model, arguments.times[0])))
        raise SystemExit
    for times in arguments.times:
        with tempfile.TemporaryDirectory() as folder:
            shots, output = Path(folder, "shots.sgy"), Path(folder, "model.npz")
            python(__file__, arguments.model, arguments.kind, "--times", times, "--write", shots)
            invert = ["invert", shots, "-o", output, "--quiet"]
            (seconds, memory), model = command(*invert), rom.read_model(output)
            found = error(model, true_model(arguments.model, times))
            print(
                f"{np.ptp(model.x) / 1e3:5.1f} km  {seconds:6.1f} s  {memory:.2f} GB  error {found:.1f} %", flush=True
            )
            if arguments.dask:
                seconds = on_a_cluster(*invert)[0]
                apart = np.abs(rom.read_model(output).velocity - model.velocity).max()
                print(f" on Dask  {seconds:6.1f} s  at most {apart:.2g} m/s from that model", flush=True)
