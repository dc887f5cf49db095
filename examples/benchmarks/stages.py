"""What each stage adds: the error with each switched off in turn, and with rivals in place of the marine update."""

import time
import warnings
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import marmousi
import numpy as np
import streamer

import pylops_rom as rom
from pylops_rom.marine import line, noise, stage, weights
from pylops_rom.survey.interpolation import interpolation_matrix


def show(name, run, measure, change=None):
    start = time.perf_counter()
    with change or nullcontext():
        model = run()
    errors = "".join(f"{error:7.1f} %" for error in np.atleast_1d(measure(model)))
    print(f"{name:48}{errors}{time.perf_counter() - start:6.0f} s", flush=True)


def ideal(path):
    truth = marmousi.section(path)
    gathers, known = marmousi.record(truth), {"wavelet": marmousi.GAUSSIAN, "surface_velocity": 1500}
    constant = rom.GivenModel(rom.VelocityModel([[1500]], [0], [0]))
    for name, options in {
        "all stages": {},
        "the direct image alone": {"sweeps": 0},
        "no migration": {"migrate": False},
        "no coefficients after the direct image": {"updates": [rom.Migration()]},
        "no reduced model at all": {"starts": [constant], "updates": [rom.Migration()]},
    }.items():
        show(name, lambda o=options: rom.invert(gathers, **known, **o), lambda model: marmousi.error(model, truth))


def land(_):
    """The traces are pulses at the first arrivals' times, and ground roll."""
    x, z, geophones = np.arange(-4, 98.1, 0.5), np.arange(0, 24.1, 0.25), 2.0 * np.arange(48)
    bedrock = 4 + 5 * np.exp(-(((x[:, None] - 58) / 14) ** 2))
    truth = rom.VelocityModel(450 + 45 * z + 450 * (1 + np.tanh((z - bedrock) / 2)), x, z)
    shots, times = np.arange(-1.0, 98, 8.8), np.arange(-0.01, 0.3, 0.0005)
    source_x, receiver_x = (one.ravel() for one in np.meshgrid(shots, geophones, indexing="ij"))
    offset = np.abs(receiver_x - source_x)[:, None]
    arrival = rom.first_arrivals(truth, rom.Picks(source_x, receiver_x, 0 * source_x), spacing=0.5)[:, None]
    cycles = np.maximum([(times - arrival) / 0.016, (times - offset / 220) / 0.04], 0)
    data = np.tensordot([1, 6], -10 * np.sin(2 * np.pi * cycles) * cycles**1.5 * np.exp(-2.5 * cycles), 1)
    data += 0.02 * np.random.default_rng(0).standard_normal(data.shape)
    gathers = rom.Gathers((data / (1 + offset)).reshape(12, 48, -1), times, shots, geophones)

    def error(model):
        found, expected = (one.sample(np.arange(10, 85), np.arange(0, 14, 0.5)) for one in (model, truth))
        return 100 * np.linalg.norm(found - expected) / np.linalg.norm(expected)

    show("all stages", lambda: rom.invert(gathers), error)
    show("no reduced model at all", lambda: rom.invert(gathers, starts=[rom.FirstBreakTomography()]), error)
    show("the direct image alone", lambda: rom.invert(gathers, sweeps=0), error)


def marine(path):
    truth = streamer.true_model(path)
    gathers, measured = streamer.record(truth), noise.Spectra.of
    survey = rom.condition(gathers)

    def no_noise(traces):
        spectra = measured(traces)
        return replace(spectra, signal=spectra.signal + spectra.noise, noise=0 * spectra.noise)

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
        ("weak events not raised", {}, patch.object(weights, "_LEVELLING", 0)),
    ]:
        show(f"  and {name}", lambda o=options: rom.invert(gathers, **one, **o), measure, change)
    unstated = rom.Gathers.on(gathers, gathers.data, gathers.time)
    show("  and no water depths in the headers", lambda: rom.invert(unstated, **one), measure)


def matching_filters(predicted, gather):
    """In place of the correlation: how near to a spike the filter is that turns each trace into its prediction."""
    size = 2 * predicted.shape[1]
    observed, lag = np.fft.rfft(gather.observed, size), np.abs(np.fft.fftfreq(size, 1 / size))
    inverse = observed.conj() / (np.abs(observed) ** 2 + 0.1 * np.mean(np.abs(observed) ** 2, 1, keepdims=True) + 1e-30)
    filters, cost = np.fft.irfft(np.fft.rfft(gather.weigh(predicted), size) * inverse), 1 - np.exp(-((lag / 6) ** 2))
    energy = np.sum(filters**2, axis=1, keepdims=True)
    energy += 1e-8 * energy.max()
    spread = np.sum(cost * filters**2, axis=1, keepdims=True) / energy
    slope = np.fft.irfft(np.fft.rfft(2 * (cost - spread) * filters / energy) * inverse.conj())[:, : size // 2]
    slope = (gather.share[:, None] * slope).astype(np.float32)
    return 1 - spread[:, 0], ((gather.weights * slope) @ gather.bands).sum(axis=0) * gather.spreading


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
        with patch.object(stage, "compare", matching_filters):
            return rom.invert(gathers, **known, sweeps=3)

    show("the start", lambda: start, measure)
    show("the marine update", lambda: rom.invert(gathers, **known), measure)
    show("  its first three steps", lambda: rom.invert(gathers, **known, sweeps=3), measure)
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
