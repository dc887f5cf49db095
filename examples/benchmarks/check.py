"""What `check` says of a true model, and of that model made too fast and too slow; and its cost against `invert`.

Usage: check.py GATHERS TRUE_MODEL [FIGURE]     The figure is the report on a model whose right half is too fast.
"""

import sys
import time
import warnings

import numpy as np

import pylops_rom as rom

PERCENTS = (-10, -5, -3, 0, 3, 5, 10)


def faster(truth, percent):
    """Any water stays as it is."""
    top = truth.velocity[:, :1]
    is_water = np.logical_and.accumulate(np.abs(truth.velocity / top - 1) < 0.01, axis=1) & (np.abs(top - 1500) < 30)
    return rom.VelocityModel(truth.velocity * (1 + ~is_water * percent / 100), truth.x, truth.z)


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def main(path, model, figure=None):
    warnings.simplefilter("ignore", rom.RomWarning)
    gathers, truth = rom.read_gathers(path), rom.read_model(model)
    for percent in PERCENTS:
        check = rom.check(gathers, faster(truth, percent), migrate=True)
        named = f"{100 * check.departures[0].excess:+.0f} %" if check.departures else "nothing"
        moveout = f"{100 * check.gathers.usual_moveout:+.0f} %" if check.gathers else "none"
        verdict = "doubtful" if check.verdict.doubtful else "fit"
        print(f"{percent:+3} %: {verdict}, error {100 * check.verdict.background_error:.1f} %, ", end="")
        print(f"names {named}, moveout {moveout}", flush=True)
    result, inverting = timed(lambda: rom.invert(gathers))
    check, checking = timed(lambda: rom.check(gathers, result))
    print(f"invert, in {inverting:.1f} s of processor time: {result.verdict}")
    print(f"check, in {checking:.1f} s: {check.verdict}")
    if figure:
        half = 8 * np.clip(10 * (truth.x[:, None] - truth.x.mean()) / np.ptp(truth.x), 0, 1)
        rom.save_figure(figure, rom.plot_check(rom.check(gathers, faster(truth, half), migrate=True)), dpi=80)


if __name__ == "__main__":
    main(*sys.argv[1:])
