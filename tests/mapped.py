"""A land line in UTM coordinates, with CDP and shot point numbers, written without the package."""

import numpy as np
from segy_files import noise, write_file

START, HEADING = 431_250 + 6_120_400j, np.exp(-0.9j)  # South-east, so that the stored x is negative.
SHOTS, RECEIVERS = 25 + 100.0 * np.arange(6), 25.0 * np.arange(24)
SOURCE, RECEIVER = (along.ravel() for along in np.meshgrid(SHOTS, RECEIVERS, indexing="ij"))


def on_map(distance, start=START):
    return start + HEADING * np.asarray(distance)


def cdp_at(distance):
    return 1001 + np.asarray(distance) / 12.5


def write_mapped(path, start=START, data=None, **more):
    source, receiver = 100 * on_map(SOURCE, start), 100 * on_map(RECEIVER, start)
    shot, channel = np.divmod(np.arange(SOURCE.size), RECEIVERS.size)
    fields = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag, "scalar": -100}
    fields |= {"record": shot + 1, "channel": channel + 1, "cdp": cdp_at((SOURCE + RECEIVER) / 2)}
    fields |= {"shot_point": 201 + SOURCE / 25, "source_depth": 1}
    return write_file(path, noise(SOURCE.size, 100) if data is None else data, **fields | more)


def write_table(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.3f", ",", header=",".join(columns), comments="")
    return path
