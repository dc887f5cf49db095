"""What each stage adds: the error with each switched off in turn, and with rivals in place of the marine update."""

import time
import warnings
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import hammer
import marmousi
import numpy as np
import streamer

import pylops_rom as rom
from pylops_rom.conditioning.sea import line, spectra, weights
from pylops_rom.survey.interpolation import interpolation_matrix


def show(name, run, measure, change=None):
    start = time.perf_counter()
    with change or nullcontext():
        model = run()
    errors = "".join(f"{error:7.1f} %" for error in np.atleast_1d(measure(model)))
    count = getattr(model, "iterations", 0)
    print(f"{name:48}{errors}{count:4} iterations{time.perf_counter() - start:6.1f} s", flush=True)


def ideal(path):
    truth = marmousi.section(path)
    gathers, known = marmousi.record(truth), {"wavelet": marmousi.GAUSSIAN, "surface_velocity": 1500}
    constant = rom.GivenModel(rom.VelocityModel([[1500]], [0], [0]))
    for name, options in {
        "all stages": {},
        "the direct image alone": {"iterations": 0},
        "no migration": {"migrate": False},
        "no coefficients after the direct image": {"updates": [rom.Migration()]},
        "no reduced model at all": {"starts": [constant], "updates": [rom.Migration()]},
    }.items():
        show(name, lambda o=options: rom.invert(gathers, **known, **o), lambda model: marmousi.error(model, truth))


def land(_):
    truth = hammer.true_model()
    gathers, error = hammer.record(truth), partial(hammer.error, truth=truth)
    show("all stages", lambda: rom.invert(gathers), error)
    show("no reduced model at all", lambda: rom.invert(gathers, starts=[rom.FirstBreakTomography()]), error)
    show("the direct image alone", lambda: rom.invert(gathers, iterations=0), error)


def marine(path):
    truth = streamer.true_model(path)
    gathers, measured = streamer.record(truth), spectra.Spectra.of
    survey = rom.condition(gathers)

    def no_noise(traces):
        power = measured(traces)
        return replace(power, signal=power.signal + power.noise, noise=0 * power.noise)

    def measure(model):
        return streamer.errors(model, truth)

    show("all stages", lambda: rom.invert(gathers), measure)
    for start in rom.ProfileSearch(), rom.RefractionProfile(), rom.ReflectionMoveout():
        if isinstance(start(survey), rom.VelocityModel):
            show(f"{start.name}, not updated", lambda s=start: s(survey), measure)
            show(f"{start.name} as the only start", lambda s=start: rom.invert(gathers, starts=[s]), measure)
    one = {"starts": [rom.ProfileSearch()]}
    for name, options, change in [
        ("constant density", {"density": "constant"}, None),
        ("no attenuation", {"q": np.inf}, None),
        ("the wrong kind of source", {"point_source": True}, None),
        ("noise taken for signal", {}, patch.object(line.Spectra, "of", no_noise)),
        ("no gain on weak events", {}, patch.object(weights, "_LEVELLING", 0)),
    ]:
        show(f"  and {name}", lambda o=options: rom.invert(gathers, **one, **o), measure, change)
    unstated = rom.Gathers.on(gathers, gathers.data, gathers.time)
    show("  and no water depths in the headers", lambda: rom.invert(unstated, **one), measure)


def matching_filters(predicted, observed, share):
    """In place of the correlation: how near to a spike the filter is that turns each trace into its prediction."""
    size = 2 * predicted.shape[1]
    observed, lag = np.fft.rfft(observed, size), np.abs(np.fft.fftfreq(size, 1 / size))
    inverse = observed.conj() / (np.abs(observed) ** 2 + 0.1 * np.mean(np.abs(observed) ** 2, 1, keepdims=True) + 1e-30)
    filters, cost = np.fft.irfft(np.fft.rfft(predicted, size) * inverse), 1 - np.exp(-((lag / 6) ** 2))
    energy = np.sum(filters**2, axis=1, keepdims=True)
    energy += 1e-8 * energy.max()
    spread = np.sum(cost * filters**2, axis=1, keepdims=True) / energy
    slope = np.fft.irfft(np.fft.rfft(2 * (cost - spread) * filters / energy) * inverse.conj())[:, : size // 2]
    return float(share @ spread[:, 0]), share[:, None] * slope


def gauss_newton(survey, start, knots=6):
    """On the misfit of the string coefficients, for a change of the profile, with the record lengthened in steps."""
    waveforms = survey.waveforms
    space, medium = waveforms.space, waveforms.space.medium_of(start)
    depth = space.grid.traveltime / space.grid.traveltime[space.seen][-1]
    basis = interpolation_matrix(np.linspace(0, 1, knots), depth).toarray().T

    def residual(trial, reach):
        predicted = survey.predictor.with_blocks(space.for_solver(space.constrain(trial)))
        change = waveforms.coefficient_change(waveforms.residual(predicted.traces), predicted.blocks)
        return change[:, depth <= reach].ravel()

    for reach in 0.4, 0.6, 0.8, 1.0:
        left, free = residual(medium, reach), basis[: int(np.ceil(reach * knots))]
        jacobian = np.array([(residual(medium + 0.01 * one, reach) - left) / 0.01 for one in free])
        normal = jacobian @ jacobian.T
        step = np.linalg.solve(normal + 0.01 * np.trace(normal) / len(free) * np.eye(len(free)), -jacobian @ left)
        trials = [medium, medium + step @ free, medium + step @ free / 2]
        medium = min(trials, key=lambda trial, reach=reach: np.linalg.norm(residual(trial, reach)))
    return space.for_user(space.constrain(medium), survey.line)


def rivals(path):
    """With constant density and the wavelet given, so that the reduced model's physics is exact."""
    truth = streamer.true_model(path)
    gathers = streamer.record(truth, rom.Physics("constant"))
    start, water = rom.ProfileSearch()(rom.condition(gathers)), float(gathers.sea_floor.depth.min())
    known = {"wavelet": streamer.GUN, "surface_velocity": 1500, "surface": "free", "initial": start}
    array = {**known, "marine": False, "water_depth": water, "aperture": 6000}

    def measure(model):
        return streamer.errors(model, truth)

    def forgiving():
        def schedule(steps):
            return [replace(step, comparison=matching_filters) for step in steps]

        return rom.invert(gathers, **known, iterations=3, schedule=schedule)

    show("the start", lambda: start, measure)
    show("the marine update", lambda: rom.invert(gathers, **known), measure)
    show("  its first three steps", lambda: rom.invert(gathers, **known, iterations=3), measure)
    show("  the same with adaptive matching filters", forgiving, measure)
    show("string coefficients", lambda: rom.invert(gathers, **array, updates=[rom.StringCoefficients()]), measure)
    show("  and migration", lambda: rom.invert(gathers, **array), measure)
    show("Gauss-Newton on their misfit", lambda: gauss_newton(rom.condition(gathers, **array), start), measure)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (ideal, land, marine, rivals)}
    parser = marmousi.parser(__doc__)
    parser.add_argument("table", choices=tables)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rom.RomWarning)
    tables[arguments.table](arguments.model)
