"""The summary that a command prints, as rows of a label and a text."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import pylops_rom as rom
from pylops_rom.arrays import Array, step_of
from pylops_rom.cli import terminal
from pylops_rom.cli.options import Sea, Survey
from pylops_rom.cli.terminal import Rows
from pylops_rom.io import uncertainty_path
from pylops_rom.io.formats.archives import is_archive
from pylops_rom.io.reading import counted
from pylops_rom.io.tables.wavelet_files import wavelet_path
from pylops_rom.survey.model import ground_of


def quantity(value: float, unit: str) -> str:
    """Format a length, a time or a frequency to three digits, with a suitable SI prefix."""
    rounded = float(f"{value:.3g}")
    prefixes = {"m": {"k": 1e3, "": 1, "m": 1e-3}, "s": {"": 1, "m": 1e-3, "u": 1e-6, "n": 1e-9}}
    sizes = prefixes.get(unit, {"M": 1e6, "k": 1e3, "": 1})
    prefix = next(
        (prefix for prefix, size in sizes.items() if abs(rounded) >= size), list(sizes)[-1] if rounded else ""
    )
    return f"{rounded / sizes[prefix]:g} {prefix}{unit}"


def source(found: "rom.Assessment | rom.FwiResult", survey: Survey, *, is_first: bool = False) -> Rows:
    """Rows for the wavelet and the surface. ``is_first`` marks a marine line's estimates from before any model."""
    peak = found.wavelet.peak_frequency
    # To a hundredth of the wavelet's length, so that a centre at zero reads as zero.
    digits = 2 - int(np.floor(np.log10(np.ptp(found.wavelet.span(0.1)))))
    centre = round(found.wavelet.centre, digits) + 0.0
    shape = f"peak at {quantity(peak, 'Hz')}, centre at {quantity(centre, 's')}"
    if (signed := found.source_wavelet) is not None:
        times = np.linspace(*signed.span(0.5), 1001)
        swing = int(np.abs(values := signed(times)).argmax())
        at = quantity(round(times[swing], digits) + 0.0, "s")
        shape += f"; its largest swing is {'negative' if values[swing] < 0 else 'positive'}, at {at}"
    yield "Wavelet", f"{survey.wavelet or 'estimated'}: {shape}"
    yield "Surface", f"{found.surface} ({_origin(survey.surface)})"
    if getattr(found, "breaks", None) is not None:
        yield _of_the_nearest_breaks(found.surface_velocity)
        return
    origin = _fitted(survey.surface_velocity, is_first) if found.physics else _origin(survey.surface_velocity)
    yield "Surface velocity", f"{found.surface_velocity:.0f} m/s ({origin})"


def _of_the_nearest_breaks(velocity: float) -> tuple[str, str]:
    return "Surface velocity", f"{velocity:.0f} m/s, from the nearest first breaks"


def physics(found: "rom.Physics | None", sea: Sea, *, is_first: bool = False) -> Rows:
    """Rows for the sea floor and the physics of a marine line, each marked as given or estimated."""
    if found is None or found.sea_floor is None:
        return
    depth = found.sea_floor.depth
    yield "Sea floor", f"{between(depth.min(), depth.max())} ({_fitted(sea.sea_floor, is_first)})"
    kind = "a point, spreading in 3D" if found.point_source else "a line, spreading in 2D"
    yield "Source", f"{kind} ({_origin(sea.point_source)})"
    yield "Density", f"{found.density} ({_fitted(sea.density, is_first)})"
    amount = f"Q of {found.q:g}" if found.q else "none" + " detected" * (sea.q is None)
    if sea.q is not None:
        yield "Attenuation", f"{amount} (given)"
    elif is_first:
        yield "Attenuation", "not known yet: the near traces say little about Q, so invert fits Q with the model"
    else:
        yield "Attenuation", f"{amount} (fitted with this model; weaker reflectors can mimic a lower Q)"


def anisotropy(model: "rom.VelocityModel") -> Rows:
    """A row for the largest Thomsen parameters of a model, if it is anisotropic."""
    if model.thomsen:
        sizes = (f"{name} up to {values.max():.2f}" for name, values in model.thomsen.items())
        yield "Anisotropy", f"{' and '.join(sizes)}; the velocity is the vertical one"


def measured(found: "rom.Assessment", survey: Survey, sea: Sea, *, is_first: bool = False) -> Rows:
    """Rows for what was given or estimated of a survey. ``is_first`` marks estimates from before any model."""
    if not found.waveforms:
        yield "First arrivals", f"peak at {quantity(found.wavelet.peak_frequency, 'Hz')}"
        yield _of_the_nearest_breaks(found.surface_velocity)
        return
    yield from source(found, survey, is_first=is_first)
    band = f"{quantity(found.lowest_frequency, 'Hz')} to {quantity(found.highest_frequency, 'Hz')}"
    if found.physics is not None:
        yield from physics(found.physics, sea, is_first=is_first)
        yield (
            "Usable band",
            f"{band} ({_origin(sea.band)}); noise is {100 * found.noise_level**2:.1f} % of the weighted energy",
        )
        return
    yield "Amplitude", f"{found.amplitude:.3g} times the wavelet's response"
    yield "Usable band", f"{band}, with {100 * found.noise_level:.1f} % noise"
    sampling = f"sigma {quantity(found.sigma, 's')}, tau {quantity(found.tau, 's')}"
    yield "Reduced model", f"{sampling}, order {found.order}, {found.sensors} sensors"


def picked(picks: "rom.Picks") -> Rows:
    """A row for the number of picks and their median uncertainty."""
    usual = quantity(np.median(picks.uncertainty), "s")
    yield (
        "Picks",
        f"{len(picks):,} in {counted(picks.shot.max() + 1, 'shot')}, good to {usual} (median)",
    )


def inverted(result: "rom.Inversion", survey: Survey, sea: Sea) -> Rows:
    """Rows for what an inversion measured, how well its model fits, and how far the model can be trusted."""
    if result.assessment is not None:
        yield from measured(result.assessment, survey, sea)
    yield from anisotropy(result)
    yield "Start", result.start
    if result.subarrays > 1:
        yield "Sub-arrays", f"{result.subarrays}; the lines above describe the middle one"
    yield from _fit_of_waveforms(result) if result.rests_on == "waveforms" else _fit_of_first_breaks(result)
    yield from _trust(result)


def _trust(result: "rom.Inversion") -> Rows:
    trusted = np.maximum(result.trusted_depth - ground_of(result), 0)
    yield "Trusted depth", f"{quantity(np.median(trusted), 'm')} (median), {quantity(trusted.max(), 'm')} at most"
    if (sure := result.z <= result.trusted_depth[:, None]).any():
        yield "Uncertainty", f"{np.median(result.uncertainty[sure]):.0f} m/s (median, down to the trusted depth)"
    yield from wells(result.ties)
    yield "Verdict", str(result.verdict)


def wells(ties: "Iterable[rom.Tie]", *, is_check: bool = False) -> Rows:
    """A row for the tie at each well. A check uses no well, so its rows do not say which were left out."""
    for tie in ties:
        fit = f"the model differs by {100 * tie.mean:+.1f} % on average and {100 * tie.rms:.1f} % RMS"
        ending = "" if tie.is_used or is_check else "; left out"
        yield "Well", f"{tie.name}, {between(tie.top[0], tie.bottom[-1])} deep: {fit}{ending}"


def _fit_of_first_breaks(result: "rom.Inversion") -> Rows:
    is_mended = any(one.kind == "mended" for one in result.findings)
    yield "Rests on", "first breaks and the early arrivals" if is_mended else "first breaks alone"
    if result.breaks is not None and result.tomogram is not None:
        yield from picked(result.breaks.picks)
        yield "Misfit", f"{quantity(result.breaks.misfit, 's')} RMS, after residual statics"
        shots, receivers = (
            quantity(float(np.std(s)), "s") for s in (result.tomogram.shot_statics, result.tomogram.receiver_statics)
        )
        yield "Residual statics", f"{shots} RMS at the shots, {receivers} at the receivers"
        for one in result.tomogram.refractors:
            seen = one.is_seen if one.is_seen.any() else ~one.is_seen
            low, high, error = (
                quantity(float(size), "m")
                for size in (min(one.depth[seen]), max(one.depth[seen]), np.median(one.uncertainty[seen]))
            )
            above, below = (
                quantity(float(np.median(v[seen])), "m/s") for v in (one.velocity_above, one.velocity_below)
            )
            yield "Refractor", f"{low} to {high} deep, ± {error}; {above} over {below}"


def _fit_of_waveforms(result: "rom.Inversion") -> Rows:
    if np.isnan(result.misfit):
        yield "Iterations", "0: the direct image, which is not simulated and has no misfit"
    else:
        weighted = "weighted " * bool(result.assessment and result.assessment.physics)
        yield "Iterations", str(result.iterations)
        yield "Misfit", f"{result.misfit:.3g}, from {result.history[0].misfit:.3g} at the start"
        yield "Explained", f"{np.floor(1000 * max(result.explained, 0)) / 10:.1f} % of the data's {weighted}energy"


def iterated(result: "rom.FwiResult") -> Rows:
    """Rows for the iterations of a waveform inversion, its fit, and how far its model can be trusted."""
    bands = ", ".join(quantity(band, "Hz") for band in dict.fromkeys(entry.frequency for entry in result.history))
    yield "Iterations", f"{len(result.history)}" + (f", in bands up to {bands}" if bands else "")
    yield "Wave solves", f"{result.wave_solves:,}"
    yield "Misfit", f"{result.misfit:.3g}, from {result.initial_misfit:.3g} at the start"
    energy = (
        f"the data's {'weighted ' * bool(result.physics)}energy"
        if result.breaks is None
        else "the early arrivals' energy"
    )
    yield "Explained", f"{np.floor(1000 * max(1 - result.misfit**2, 0)) / 10:.1f} % of {energy}"
    if result.breaks is not None:
        yield "First breaks", f"{len(result.breaks.picks):,} predicted to {quantity(result.breaks.misfit, 's')} RMS"
    yield from _trust(result)


def stations(x: Array, z: Array, line: "rom.MapLine") -> str:
    """Describe the number, positions and depths of some sources or receivers."""
    text = f"1 at {line.name(x[0])}"
    if x.size > 1:
        steps = np.diff(x)
        apart = between(steps.min(), steps.max()) if np.ptp(steps) > 0.02 * steps.mean() else between(steps.mean())
        text = f"{x.size:,} from {line.name_range(x[0], x[-1])}, {apart} apart"
    return f"{text}, {between(z.min(), z.max())} deep" if z.any() else f"{text}, at the surface"


def distances(line: "rom.MapLine") -> Rows:
    """A row for the origin of the distances along a line, if the line is in map coordinates."""
    if line.origin:
        east, north = line.to_map(line.origin)
        start = f"({east:.8g}, {north:.8g}) m" if line != rom.MapLine() else "the line's start"
        towards = f", towards azimuth {(90 - np.degrees(line.angle)) % 360:.1f}°" * (line != rom.MapLine())
        yield "Distances", f"from {start}{line.name_numbers(line.origin)}{towards}, where x is {line.origin:.10g} m"


def record(time: Array) -> str:
    """Describe a time axis."""
    return f"{time.size:,} samples, {quantity(time[1] - time[0], 's')} apart, from {time[0]:.6g} to {time[-1]:.6g} s"


def between(*lengths: float) -> str:
    """Format a range of lengths, or one length if both ends print the same."""
    return " to ".join(dict.fromkeys(quantity(length, "m") for length in lengths))


def grid(result: "rom.VelocityModel | rom.Image") -> str:
    """Describe the grid of a model or an image, and a model's range of velocity."""
    size = f"{result.x.size} by {result.z.size} points, "
    if all(axis.size > 1 and np.ptp(np.diff(axis)) < 1e-3 * step_of(axis) for axis in (result.x, result.z)):
        size += f"{step_of(result.x):.6g} by {step_of(result.z):.6g} m apart, "
    size += f"{quantity(np.ptp(result.x), 'm')} long"
    size += f" and {quantity(result.z[-1], 'm')} deep"
    if result.datum is not None:
        size += f" below a datum of {result.datum:.6g} m"
    if isinstance(result, rom.VelocityModel):
        size += f", {result.velocity.min():.0f} to {result.velocity.max():.0f} m/s"
    return size


def beside(path: Path, model: "rom.VelocityModel") -> Rows:
    """Rows for the error bar and the wavelet that were written beside a model's file."""
    if (bar := uncertainty_path(path)) and getattr(model, "uncertainty", None) is not None:
        yield "Error bar", str(bar)
    if getattr(model, "source_wavelet", None) is not None:
        yield "Source wavelet", f"in {path}" if is_archive(path) else str(wavelet_path(path))


def statics(found: "rom.Statics") -> str:
    """Describe the number and the range of the datum statics."""
    shots, (low, high) = np.count_nonzero(found.is_shot), 1e3 * np.sort(found.datum_static)[[0, -1]]
    stations = f"{counted(shots, 'shot')} and {counted(found.x.size - shots, 'receiver')}"
    residual = "no residual statics are known" if np.isnan(found.residual_static).all() else "with the residual statics"
    return f"{stations if shots else counted(found.x.size, 'column')}, from {low:z.1f} to {high:z.1f} ms; {residual}"


def noted(notes: Iterable[str]) -> Rows:
    """Rows for the notes that have not already been printed as warnings."""
    return [("Note", note) for note in terminal.unwarned(notes)]


def paragraphs(title: str, rows: Rows, warnings: Iterable[str] = ()) -> Iterator[str]:
    """A summary for a file's text header."""
    yield title
    yield from (f"Warning: {terminal.one_line(warning)}" for warning in warnings)
    # A text header may have no room for the last rows.
    yield from (f"{label}: {text}" for label, text in sorted(rows, key=lambda row: row[0] != "Verdict"))


def _fitted(value: object, is_first: bool) -> str:
    """Say where a marine parameter came from. A fitted one differs a little from one model to the next."""
    if value is not None:
        return "given"
    return "first estimate, from the near traces; invert refines it" if is_first else "fitted with this model"


def _origin(value: object) -> str:
    return "estimated" if value is None else "given"
