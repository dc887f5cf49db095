"""Redraw the manual's pictures from the gallery: ``python docs/draw.py [NAME...]``, for ``examples/plot_NAME.py``."""

import runpy
import sys
import time
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
SHOWN = "streamer_line land_line nodes paper_2d own_start fwi_starts backprojection poststack regularized_chain"

plt.show = lambda: None
for name in sys.argv[1:] or SHOWN.split():
    start = time.perf_counter()
    runpy.run_path(str(DOCS.parent / "examples" / f"plot_{name}.py"))
    plt.savefig(DOCS / "images" / f"{name}.png", dpi=85)
    plt.close("all")
    print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
