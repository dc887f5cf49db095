"""Redraw the manual's pictures: ``python docs/draw.py [NAME...]``, for ``examples/plot_NAME.py`` or ``geometry``.

The others are reports of the commands that the text beside them names.
"""

import runpy
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pylops_rom as rom

DOCS = Path(__file__).resolve().parent
SHOWN = "land_line nodes tied_line paper_2d own_start own_step fwi_starts backprojection poststack regularized_chain"
# The name of each figure that is kept, by its place among the example's figures.
KEPT = {name: {-1: name} for name in [*SHOWN.split(), "geometry"]}
KEPT |= {"reduced_model": {0: "reduced_model", 1: "proximal_chain"}, "devito_fwi": {0: "devito_fwi"}}
KEPT |= {"streamer_line": {0: "streamer_line", 1: "error_bar"}, "paper_1d": {0: "paper_1d"}}


def geometry():
    """A sketch of the axes and the depths."""
    _, (land, sea) = plt.subplots(1, 2, figsize=(9.5, 3), sharey=True, layout="constrained")
    x = np.linspace(0, 10, 101)
    ground, floor = 1.1 + 1.1 * np.cos(x / 1.6), 2.8 + 0.08 * x

    def depth(axis, at, top, bottom, name):
        axis.annotate("", (at, bottom), (at, top), arrowprops={"arrowstyle": "->", "shrinkA": 0})
        axis.text(at + 0.15, (top + bottom) / 2, name, va="center", family="monospace")

    land.fill_between(x, ground, 5, color="wheat")
    land.text(0.2, -0.15, "z = 0, at the elevation .datum")
    depth(land, 1, 0, ground[10], ".ground")
    depth(land, 2.9, ground[29], 2.7, "source_z")
    land.plot(2.9, 2.8, "r*", x[60:95:8], ground[60:95:8] - 0.1, "kv", markersize=9)
    land.text(6.6, 2.4, "receiver_z = 0", family="monospace")
    sea.fill_between(x, 0, floor, color="lightblue")
    sea.fill_between(x, floor, 5, color="wheat")
    sea.text(0.2, -0.15, "z = 0, at the sea's surface")
    depth(sea, 0.4, 0, floor[4], "\n\n.sea_floor")
    depth(sea, 4, 0, 0.9, "receiver_z")
    depth(sea, 7.7, 0, 0.7, "source_z")
    sea.plot(7.7, 0.8, "r*", x[16:65:8], np.ones(7), "kv", markersize=9)
    for axis, title in (land, "Land"), (sea, "Sea"):
        axis.axhline(0, color="k", linestyle=":")
        axis.set(title=title, xlabel="x", xlim=(0, 10), ylim=(4.2, -0.6), xticks=[], yticks=[])
    land.set(ylabel="z, downwards")


plt.show = lambda: None
for name in sys.argv[1:] or KEPT:
    start = time.perf_counter()
    if name == "geometry":
        geometry()
    else:
        names = runpy.run_path(str(DOCS.parent / "examples" / f"plot_{name}.py"))
    if name == "land_line":
        rom.plot_inversion(names["result"]).savefig(DOCS / "images" / "land_report.png", dpi=70)
    for place, picture in KEPT[name].items():
        plt.figure(plt.get_fignums()[place]).savefig(DOCS / "images" / f"{picture}.png", dpi=85)
    plt.close("all")
    print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
