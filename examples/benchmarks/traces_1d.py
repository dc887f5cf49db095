"""Accuracy of the 1D inversion, and its speed on a whole section beside PyLops's PoststackInversion.

All data come from the exact layered-medium recursion, with sigma = 8 ms and tau = 1.5 sigma. Errors are
relative errors of velocity at the nodes, in traveltime. Rough media are compared with their log velocity
smoothed by a Gaussian of sigma / 2 in one-way time, which is the pulse in two-way time.
"""

import argparse
import timeit
import warnings
from functools import partial

import numpy as np
from pylops.avo.poststack import PoststackInversion
from scipy.ndimage import gaussian_filter1d

from pylops_rom.modelling.layered import Profile, layered_response
from pylops_rom.zero_offset.traces import invert_1d

SIGMA = 0.008
TAU = 1.5 * SIGMA
invert = partial(invert_1d, tau=TAU, sigma=SIGMA)
record = partial(layered_response, tau=TAU, sigma=SIGMA)


def smoothed(profile, traveltime, width=SIGMA / 2):
    time = np.arange(0, np.max(traveltime) + 5 * width, width / 200)
    return np.exp(np.interp(traveltime, time, gaussian_filter1d(np.log(profile.velocity(time)), 200)))


def report(name, velocity, truth, note=""):
    error = 100 * np.abs(velocity / truth - 1)
    rms = np.sqrt(np.mean(error**2))
    print(f"  {name:48} mean {error.mean():6.2f} %  rms {rms:6.2f} %  max {error.max():6.2f} %{note}")


def smooth_profile():
    depth = np.linspace(0, 2500, 2501)
    velocity = 1500 + 0.8 * depth + 300 * np.sin(depth / 120)
    trace, profile = record(depth, velocity, 140), Profile.from_depth(depth, velocity)
    print("Smooth profile, 1500 + 0.8 z + 300 sin(z / 120) m/s, against itself")
    for nodes in ("sensitivity", "centre_of_mass", "optimal_grid"):
        result = invert(trace, surface_velocity=velocity[0], nodes=nodes)
        report(nodes, result.velocity, profile.velocity(result.traveltime))


def sonic_log(path):
    with np.load(path) as file:
        depth, velocity = file["z"] - file["z"][0], file["vp"]
    top = smoothed(Profile.from_depth(depth, velocity), 0.0)

    def under(cover):
        return np.append([0, 100], 100 + depth), np.append([cover, cover], velocity)

    cases = {
        "under 100 m of its first value": (under(velocity[0]), {}),
        "the same, smooth=False": (under(velocity[0]), {"smooth": False}),
        "the same, centres of mass": (under(velocity[0]), {"nodes": "centre_of_mass"}),
        "under 100 m of its smoothed first value": (under(top), {}),
        "under 100 m of water": (under(1500), {}),
        "bare, known amplitude": ((depth, velocity), {"amplitude": 1}),
        "bare, scaled to its smoothed first value": ((depth, velocity), {"surface_velocity": top}),
        "bare, scaled to its first value": ((depth, velocity), {}),
    }
    for part in (1.0, 0.6):
        print(f"Sonic log of {depth[-1]:.0f} m, unblocked, to {part:.0%} of its traveltime, against the smoothed log")
        for name, (medium, options) in cases.items():
            profile = Profile.from_depth(*medium)
            trace = record(*medium, 2 * int(part * profile.traveltime[-1] / TAU))
            result = invert(trace, **{"surface_velocity": medium[1][0], **options})
            truth = smoothed(profile, result.traveltime)
            norm = 100 * np.linalg.norm(result.velocity - truth) / np.linalg.norm(truth)
            report(name, result.velocity, truth, f"  L2 {norm:6.2f} %")


def blocky_medium(seed, duration):
    """Forty layers under water, with a trend and jumps of about 20 %."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(0.1, duration, 40))
    speeds = np.append(1500, (1800 + 2000 * times / duration) * np.exp(0.15 * random.standard_normal(40)))
    bottoms = np.cumsum(speeds[:-1] * np.diff(times, prepend=0))
    return np.append(0, np.repeat(bottoms, 2)), np.repeat(speeds, 2)[:-1]


def poststack(models, samples, step, *, multiples=True):
    """PoststackInversion at its best, as a function of the traces to invert, and its truth.

    It gets the exact wavelet, traces scaled to reflectivity and freed of the direct wave, a smoothed true
    model to start from, and the damping that is best against the truth.
    """
    times, profiles = step * np.arange(samples), [Profile.from_depth(*model) for model in models]

    def pulse(time):
        return np.exp(-0.5 * (time / SIGMA) ** 2)

    if multiples:
        traces = np.array([record(*model, samples, tau=step) for model in models])
        data = (traces / traces[:, :1] - pulse(times)).T
    else:
        data = np.transpose(
            [pulse(times[:, None] - 2 * p.traveltime[1:]) @ np.diff(p.log_velocity) / 2 for p in profiles]
        )
    wavelet = pulse(step * np.arange(-12, 13)) / 2
    truth = np.array([smoothed(profile, times / 2) for profile in profiles])
    start = np.log([smoothed(profile, times / 2, width=0.1) for profile in profiles]).T

    def solve(damping, which):
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            model, _ = PoststackInversion(data[:, which], wavelet, m0=start[:, which], explicit=True, epsI=damping)
        return np.exp(model.T)

    best = min(np.logspace(-8, 1, 10), key=lambda e: np.linalg.norm(solve(e, slice(None)) / truth - 1))
    return partial(solve, best), truth


def section(count, samples, media=20):
    models = [blocky_medium(seed, samples * TAU / 2) for seed in range(media)]
    which = np.arange(count) % media
    traces = np.array([record(*model, samples) for model in models])[which]
    print(f"{count} traces of {samples} samples from {media} blocky media, against the smoothed media")

    def timed(name, work, truth):
        seconds = min(timeit.repeat(work, number=1, repeat=2))
        report(name, work()[:media], truth, f"  {seconds:6.2f} s")

    nodes = invert(traces[0], surface_velocity=1500).traveltime
    truth = np.array([smoothed(Profile.from_depth(*model), nodes) for model in models])
    timed("invert_1d", lambda: invert(traces, surface_velocity=1500).velocity, truth)
    timed("invert_1d, smooth=False", lambda: invert(traces, surface_velocity=1500, smooth=False).velocity, truth)
    solve, truth = poststack(models, samples, TAU)
    timed("PoststackInversion", partial(solve, which), truth)
    # Its centred difference wants finer sampling, and its model has no multiples: grant it one, then both.
    for name, multiples in (("3 times the samples", True), ("and no multiples", False)):
        solve, truth = poststack(models, 3 * samples, TAU / 3, multiples=multiples)
        report(f"PoststackInversion, {name}", solve(slice(None)), truth)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", nargs="?", help="a sonic log: .npz with depths z in m and velocities vp in m/s")
    parser.add_argument("--small", action="store_true", help="a tiny section, to check that the script runs")
    arguments = parser.parse_args()
    smooth_profile()
    if arguments.log:
        sonic_log(arguments.log)
    section(*((40, 100) if arguments.small else (10_000, 500)))
