"""The invert and fwi commands on the streamer line, with no options, beside a script on Deepwave.

The rock has constant density and no loss, so that the script's physics is exact. It needs `pip install deepwave`.
"""

import tempfile
import time
from pathlib import Path

import marmousi
import streamer
from timing import command

import pylops_rom as rom


def show(name, seconds, model, more=""):
    error, background = streamer.errors(model, truth)
    print(f"{name:22}{seconds:6.1f} s  error {error:.1f} %, background {background:.1f} %{more}", flush=True)


if __name__ == "__main__":
    truth = streamer.true_model(marmousi.parser(__doc__).parse_args().model)
    gathers = streamer.record(truth, rom.Physics("constant"))
    with tempfile.TemporaryDirectory() as folder:
        shots, start, finer = (Path(folder, name) for name in ("shots.sgy", "start.npz", "finer.npz"))
        rom.write_gathers(shots, gathers)
        for name, output, *more in ("invert", start), ("fwi", finer, "--initial", start):
            seconds, memory = command(name, shots, "-o", output, "--quiet", *more)
            show(name, seconds, rom.read_model(output), f", in {memory:.2f} GB")

    from deepwave_peer import multiscale_fwi

    began = time.perf_counter()
    for step, model in enumerate(multiscale_fwi(gathers, streamer.GUN)):
        show(f"the script, band {step}" if step else "the script's scan", time.perf_counter() - began, model)
