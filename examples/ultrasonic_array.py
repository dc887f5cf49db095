"""Image a notched aluminium block from a real ultrasonic array record.

The record is ``examples/example-datasets/contact_notch_aluminium.mat`` of arim
(https://github.com/ndtatbristol/arim; MIT licence, copyright arim contributors): 64 elements 0.3 mm apart,
at 5 MHz, on a block with a notch and a back wall at 40 mm. It holds each pair of elements once. Its direct
wave is clipped, so the data's scale is unknown, and the warnings say what is assumed instead.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy.io import loadmat
from scipy.signal import hilbert

import pylops_rom as rom

ALUMINIUM = 6320.0  # m/s


def read_record(path):
    record = loadmat(path, simplify_cells=True)["exp_data"]
    positions, time = record["array"]["el_xc"], record["time"]
    # Pairs that were not recorded stay zero, which marks them as missing.
    data = np.zeros((positions.size, positions.size, time.size))
    data[record["tx"] - 1, record["rx"] - 1] = record["time_data"].T
    return rom.Gathers(data, time, positions)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", help="the path of contact_notch_aluminium.mat")
    parser.add_argument("-o", "--output", default="ultrasonic_array.png", help="the figure to write")
    arguments = parser.parse_args()

    image = rom.image(read_record(arguments.record), background=ALUMINIUM, depth=0.05)

    envelope = np.abs(hilbert(image.image, 2 * image.z.size, axis=1))[:, : image.z.size]
    x, z = 1e3 * image.x, 1e3 * image.z
    wall = z[np.argmax(envelope.mean(axis=0))]
    inside = envelope * ((z > 0.2 * wall) & (z < 0.8 * wall))
    column, row = np.unravel_index(inside.argmax(), inside.shape)
    contrast = 20 * np.log10(inside.max() / np.median(inside[inside > 0]))
    print(f"back wall at {wall:.1f} mm")
    print(f"notch at x = {x[column]:.1f} mm, z = {z[row]:.1f} mm, {contrast:.0f} dB above the block's median")

    figure, axes = plt.subplots(figsize=(4.5, 7), layout="constrained")
    decibels = 20 * np.log10(np.maximum(envelope / envelope.max(), 1e-6))
    shown = axes.pcolormesh(x, z, decibels.T, vmin=-40, vmax=0, cmap="magma")
    axes.set(xlabel="Position (mm)", ylabel="Depth (mm)", title="Backprojection", aspect="equal", ylim=(z[-1], 0))
    figure.colorbar(shown, label="Envelope (dB)")
    figure.savefig(arguments.output, dpi=110)


if __name__ == "__main__":
    main()
