"""Time and memory of the commands on lines of 480 channels at 2 ms, with no options.

The earth is flat, so that one gather serves every shot. Each shot has a file and noise of its own, and at sea a
position that is 2 m off. The lines are written to the temporary folder: 0.2 GB a km on land and 0.3 GB at sea.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from timing import command, on_a_cluster

import pylops_rom as rom

CHANNELS, FLOOR = np.arange(480), 250.0
Z = np.arange(0, 4001, 10.0)


def at_sea():
    """The true profile, the depths that count, the shot interval, and the gather of a shot at zero."""
    beds = 120 * np.sign(np.sin(Z / 70) + np.sin(Z / 113))
    truth = rom.VelocityModel([np.where(Z < FLOOR, 1500, 1720 + 0.5 * (Z - FLOOR) + beds * (Z > 400))], [0.0], Z)
    geometry = rom.Geometry([0.0], -150 - 12.5 * CHANNELS[::-1], source_z=7, receiver_z=9)
    gun, physics = rom.airgun_wavelet(3.5, 14, start=0.02), rom.Physics("gardner", q=120)
    gather = rom.simulate(truth, geometry, gun, 0.002 * np.arange(4001), surface="free", physics=physics, spacing=15)
    return truth, (FLOOR, 2500), 25.0, gather


def on_land():
    """The same, from pulses at the times of a diving wave and of ground roll."""
    truth = rom.VelocityModel([1000 + 2.0 * Z], [0.0], Z)
    offset, time = 10 * (CHANNELS - 239.5), 0.002 * np.arange(2001)
    far = np.abs(offset)[:, None]
    cycles = np.maximum([30 * (time - np.arcsinh(far / 1000)), 10 * (time - far / 400)], 0)
    data = np.tensordot([1, 8], np.sin(2 * np.pi * cycles) * cycles**1.5 * np.exp(-2.5 * cycles), 1) / (far + 10)
    return truth, (0, 500), 20.0, rom.Gathers(data[None], time, [0.0], offset)


def write(folder, gather, interval, shots):
    random, is_marine = np.random.default_rng(0), gather.source_z.any()
    noise = 0.02 * np.median(gather.data.std(axis=-1)) * random.standard_normal(2 * gather.data.size, np.float32)
    sensors = {"source_z": gather.source_z, "receiver_z": gather.receiver_z}
    sensors["sea_floor"] = rom.SeaFloor.level(FLOOR) if is_marine else None
    for shot in range(shots):
        x = 7000 + interval * shot + round(2 * random.standard_normal(), 1) * is_marine
        data = gather.data + noise[random.integers(gather.data.size) :][: gather.data.size].reshape(gather.data.shape)
        moved = rom.Gathers(data.astype(np.float32), gather.time, [x], x + gather.receiver_x, **sensors)
        rom.write_gathers(folder / f"{shot:05}.sgy", moved)


def background_error(model, truth, depths):
    """In per cent, of slowness averaged over 200 m of depth, under the middle half of the line."""
    x, z = np.quantile(model.x, np.linspace(0.25, 0.75, 50)), np.arange(*depths, 10.0)
    found, expected = (
        np.lib.stride_tricks.sliding_window_view(1 / one.sample(x, z), 20, axis=1).mean(axis=-1)
        for one in (model, truth)
    )
    return 100 * np.linalg.norm(found - expected) / np.linalg.norm(expected)


def report(name, kilometres, seconds, memory):
    speed = f"{seconds:5.0f} s  {seconds / kilometres:5.1f} s a km"
    return f"{name:16}{kilometres:5.1f} km  {speed}  {memory:.2f} GB  {memory / kilometres:.3f} GB a km"


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("kind", choices=["land", "marine"])
    options.add_argument("--kilometres", type=float, nargs="+", default=[5, 50], help="from the first shot to the last")
    options.add_argument("--dask", action="store_true", help="run invert on a local cluster too")
    options.add_argument("--commands", nargs="+", default=["invert"], help="fwi and image start from invert's model")
    arguments = options.parse_args()
    truth, depths, interval, gather = (on_land if arguments.kind == "land" else at_sea)()
    for kilometres in arguments.kilometres:
        with tempfile.TemporaryDirectory() as folder:
            line, model, other = Path(folder, "line"), Path(folder, "model.npz"), Path(folder, "other.npz")
            line.mkdir()
            write(line, gather, interval, round(1e3 * kilometres / interval))
            words = {
                "inspect": [],
                "pick": ["-o", other.with_suffix(".csv")],
                "invert": ["-o", model],
                "fwi": ["--initial", model, "--iterations", 4, "-o", other],
                "image": ["--background", model, "-o", other],
            }
            for name in arguments.commands:
                runs = {name: command} | (
                    {"invert on Dask": on_a_cluster} if arguments.dask and name == "invert" else {}
                )
                for label, run in runs.items():
                    text = report(label, kilometres, *run(name, line, *words[name]))
                    if name == "invert":
                        text += f"  background {background_error(rom.read_model(model), truth, depths):.1f} %"
                    print(text, flush=True)
