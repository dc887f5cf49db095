"""``pylops-rom model``, and the choice of a survey that suits a velocity model."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import pylops_rom as rom
from pylops_rom.arrays import Array, positive
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.options import METHOD, SURVEY, WAVELET_FORMS, DensityLaw, Top
from pylops_rom.cli.parsing import depths, flag, given, numbers
from pylops_rom.cli.reader_options import ModelHeaders, Thomsen
from pylops_rom.cli.running import about, check_paths, cluster, draw
from pylops_rom.io import OUTPUT_SUFFIXES, check_time_axis
from pylops_rom.io.formats.trace_file import MOST_SAMPLES
from pylops_rom.io.tables.places import Place
from pylops_rom.limits import DEPTH_IN_WATER, INTERVAL, Limit
from pylops_rom.memory import require_memory
from pylops_rom.survey.physics import water_in

EARTH, RECORD = "The physics", "The record"
_STATIONS = "FIRST:STEP[:COUNT] or X1,X2,..."
_INTERVALS = 48  # Between the receivers of one array, which is at most 2.5 times as long as the model is deep.
_IN_A_WAVELENGTH = 4.4  # Receivers, at the wavelet's peak frequency.
_FEWER = "give fewer --sources and --receivers, or a --wavelet of lower frequency"
_FINEST = 1000  # The most cells in a wavelength.
_FARTHEST = 1000  # The greatest distance of a station from the model, in multiples of the model's size.
_WAVELENGTHS = Limit("wavelengths", 1e-3, "such long waves cannot resolve the model", 1e4, "no grid could hold more")
_STATION_COUNT = Limit("stations", most=1e5, why_most="no line has more")
_SAMPLES = Limit("samples", most=MOST_SAMPLES, why_most="the longest trace that can be read")
_NOISE = Limit("times the data's RMS", most=1e3, why_most="the noise would drown the signal")


@dataclass(frozen=True)
class Layout:
    """The source and the stations."""

    wavelet: Annotated[
        str | None, flag("W", f"The source wavelet: {WAVELET_FORMS}. By default the derivative of a Gaussian.", SURVEY)
    ] = None
    surface: Annotated[Top, flag("|".join(Top), "The top boundary; rigid by default.", SURVEY)] = Top.rigid
    receivers: Annotated[
        str | None, flag("POSITIONS", f"Receiver positions, as {_STATIONS} By default they cover the model.", SURVEY)
    ] = None
    sources: Annotated[
        str | None,
        flag("POSITIONS", "Source positions, in the same forms. By default they are at the receivers.", SURVEY),
    ] = None
    source_depth: Annotated[str | None, flag("Z,...", "One depth for all sources, or one for each.", SURVEY)] = None
    receiver_depth: Annotated[
        str | None,
        flag("Z,...", "One depth for all receivers, or one for each; or floor, for ocean-bottom nodes.", SURVEY),
    ] = None
    streamer: Annotated[
        str | None, flag("NEAR,FAR", "Record a streamer, with these offsets behind each shot.", SURVEY)
    ] = None
    max_offset: Annotated[float | None, flag("METRES", "The longest offset that is recorded.", SURVEY)] = None

    def on(self, model: "rom.VelocityModel") -> "tuple[rom.Geometry, rom.Wavelet]":
        """Return the geometry and the wavelet. A missing one follows from the other, or both from the model's size."""
        depth = model.z[-1] or np.ptp(model.x)
        first, last = (model.x[0], model.x[-1]) if model.x.size > 1 else (model.x[0], model.x[0] + 2.5 * depth)
        if not (depth > 0 and last > first):
            raise rom.InputError(
                "the model has no extent below the surface; give a model with at least two depths, from 0 down"
            )
        velocity = float(model.sample(model.x, [0.0]).min())
        wavelet = None if self.wavelet is None else rom.parse_wavelet(self.wavelet)
        step = min(last - first, 2.5 * depth) / _INTERVALS
        if wavelet is not None:
            _WAVELENGTHS.check(
                "the model's depth, in wavelengths of --wavelet,", depth / _wavelength(wavelet, velocity)
            )
            step = min(_wavelength(wavelet, velocity) / _IN_A_WAVELENGTH, (last - first) / 8)
        place = Place(model.line, (first, last))
        receivers = _stations("--receivers", self.receivers or f"{first}:{step:.2g}", place, self.receivers is None)
        # More shots than this cost much and add little.
        every = int(np.clip(receivers.size // _INTERVALS, 1, 4))
        sources = receivers[::every] if self.sources is None else _stations("--sources", self.sources, place)
        if wavelet is None:
            step = float(np.median(np.diff(receivers))) if receivers.size > 1 else step
            wavelet = rom.gaussian_wavelet(float(f"{_IN_A_WAVELENGTH * step / (2 * np.pi * velocity):.2g}"))
        for name, x in ("sources", sources), ("receivers", receivers):
            # A model of one column lies wherever the receivers are.
            ends = (first, last) if model.x.size > 1 else (receivers[0], receivers[0] + last - first)
            most = Limit("m", most=_FARTHEST * max(last - first, depth), why_most="1000 times the model's size")
            most.check(f"the distance of --{name} from the model", [ends[0] - x[0], x[-1] - ends[1]])
            if model.x.size > 1 and (x[0] < first - step or x[-1] > last + step):
                terminal.warn(
                    f"the {name} run from {place.line.name_range(x[0], x[-1])} but the model only from {place}; "
                    "the model is extended with the velocities at its edges"
                )
        # Sensors on a free surface record nothing, and the inversion would take those on an absorbing surface to be on
        # a rigid one. So both are buried by default.
        buried = f"{_wavelength(wavelet, velocity) / 12 * (self.surface != Top.rigid):.2g}"
        require_memory(32 * sources.size * receivers.size, "the geometry", _FEWER)
        reach = np.inf if self.max_offset is None else positive("--max-offset", self.max_offset) * (1 + 1e-9)
        live = np.abs(receivers - sources[:, None]) <= reach
        if not live.any():
            raise rom.InputError(f"no receiver is within {self.max_offset:g} m of a source; raise --max-offset")
        if (towed := numbers("--streamer", self.streamer, "NEAR,FAR", 2)) is not None:
            behind = sources[:, None] - receivers
            live &= (behind >= towed[0] - 1e-9 * step) & (behind <= towed[1] + 1e-9 * step)
            if not live.any():
                raise rom.InputError(
                    f"no receiver lies {towed[0]:g} to {towed[1]:g} m behind a source; check --streamer"
                )
            sources, receivers, live = sources[live.any(1)], receivers[live.any(0)], live[live.any(1)][:, live.any(0)]
        source_z = depths("--source-depth", self.source_depth or buried)
        if self.receiver_depth != "floor":
            receiver_z = depths("--receiver-depth", self.receiver_depth or buried)
        elif not (receiver_z := water_in(model)(receivers)).all():
            raise rom.InputError(
                "--receiver-depth floor needs water at the top of the model at every receiver, but some have none; "
                "give the depths as numbers"
            )
        for name, z in ("--source-depth", source_z), ("--receiver-depth", receiver_z):
            DEPTH_IN_WATER.check(name, z)
        return rom.Geometry(sources, receivers, source_z=source_z, receiver_z=receiver_z, live=live), wavelet


@dataclass(frozen=True)
class Record:
    """The time axis and the noise."""

    duration: Annotated[float | None, flag("SECONDS", "The time of the last sample.", RECORD)] = None
    interval: Annotated[float | None, flag("SECONDS", "The sample interval.", RECORD)] = None
    start_time: Annotated[float | None, flag("SECONDS", "The time of the first sample.", RECORD)] = None
    noise: Annotated[float, flag("FRACTION", "Add white noise, as a fraction of the data's RMS.", RECORD)] = 0.0
    swell: Annotated[
        float, flag("FRACTION", "Add swell noise below the wavelet's band, as a fraction of the data's RMS.", RECORD)
    ] = 0.0
    seed: Annotated[int, flag("N", "The seed of the noise; 0 by default.", RECORD)] = 0

    def __post_init__(self) -> None:
        for name, value in ("--noise", self.noise), ("--swell", self.swell), ("--seed", self.seed):
            if not 0 <= value < np.inf:
                raise typer.BadParameter(f"{value} is not zero or a positive number", param_hint=name)
        for name, value in ("--noise", self.noise), ("--swell", self.swell):
            _NOISE.check(name, value)

    def time(self, model: "rom.VelocityModel", wavelet: "rom.Wavelet") -> Array:
        """Return the time axis. By default it runs from before the wavelet to well after the deepest reflection."""
        highest, (onset, end) = wavelet.band(1e-3)[1], wavelet.span(1e-5)
        step = _rounded_down(0.2 / highest) if self.interval is None else positive("--interval", self.interval)
        if self.interval is not None:
            INTERVAL.check("--interval", step)
        if 2 * step * wavelet.band(1e-2)[1] > 1:
            terminal.warn(
                f"a sample interval of {step:g} s aliases the wavelet, which reaches {highest:.3g} Hz; lower --interval"
            )
        start = step * min(np.floor(onset / step) - 2, 0) if self.start_time is None else self.start_time
        down = np.linspace(0, model.z[-1] or np.ptp(model.x), 200)
        echo = 2 * down[-1] * np.mean(1 / model.sample(model.x, down))
        last = 1.25 * echo + end if self.duration is None else positive("--duration", self.duration)
        if not (np.isfinite(start) and last >= start + step):
            raise rom.InputError(f"a record from {start:g} to {last:g} s is empty; check --start-time and --duration")
        _SAMPLES.check(
            "the trace length, from --start-time, --duration, --interval and --wavelet,", (last - start) / step
        )
        _SAMPLES.check("the time from the wavelet's onset to --start-time", (start - onset) / step)
        return start + step * np.arange(int((last - start) / step + 1e-6) + 1)

    def noisy(self, gathers: "rom.Gathers", wavelet: "rom.Wavelet") -> "rom.Gathers":
        """Return the gathers with the white noise and the swell added."""
        if not (self.noise or self.swell):
            return gathers
        data = gathers.data
        energy = np.einsum("srt,srt->", data, data, dtype=float) / (gathers.live.sum() * gathers.time.size)
        random = np.random.default_rng(self.seed)
        noise = self.noise * random.standard_normal(data.shape, np.float32)
        if self.swell:
            size = 2 * gathers.time.size
            gain = (1 + (np.fft.rfftfreq(size, gathers.interval) / max(wavelet.band(0.5)[0], 1e-9)) ** 6) ** -0.5
            for shot in noise:
                swell = np.fft.irfft(np.fft.rfft(random.standard_normal((len(shot), size))) * gain)[:, : size // 2]
                shot += self.swell * swell / swell.std() * random.lognormal(0, 0.4, (len(shot), 1))
        return rom.Gathers.on(
            gathers,
            data + float(energy**0.5) * noise,
            gathers.time,
            line=gathers.line,
            topography=gathers.topography,
            sea_floor=gathers.sea_floor,
        )


@dataclass(frozen=True)
class Earth:
    """The physics beside velocity: density, attenuation and the kind of source."""

    density: Annotated[
        DensityLaw | None,
        flag(
            "|".join(DensityLaw),
            "How the rock's density is modelled; constant by default. Water has its own density.",
            EARTH,
        ),
    ] = None
    q: Annotated[float | None, flag("Q", "The rock's quality factor; no attenuation by default.", EARTH, "--q")] = None
    point_source: Annotated[
        bool, flag(None, "Model point sources, which spread in 3D. This is slow.", EARTH, "--point-source")
    ] = False

    def physics(self) -> "rom.Physics | None":
        """Return the physics, or None if no option was given, so that only velocity is modelled."""
        law = "gardner" if self.density is DensityLaw.gardner else "constant"
        return None if self == Earth() else rom.Physics(law, self.q, self.point_source)  # type: ignore[arg-type]

    def __str__(self) -> str:
        loss = f"Q of {self.q:g}" if self.q else "no attenuation"
        return f"density {self.density or 'constant'}, {loss}, {'point' if self.point_source else 'line'} sources"


def model(
    velocity: Annotated[
        Path, typer.Argument(metavar="VELOCITY", help="A velocity model: a file, or a gradient TOP:BOTTOM@DEPTH.")
    ],
    output: Annotated[
        Path, flag("FILE", "The gathers to write: .sgy, .segy or .npz.", options.OUTPUT, "--output", "-o")
    ],
    *,
    report: options.Report = None,
    layout: Layout,
    earth: Earth,
    record: Record,
    cell_size: options.CellSize = None,
    space_order: Annotated[
        int | None, flag("N", "The order of the spatial stencil: an even number from 4 to 16.", METHOD)
    ] = None,
    double: Annotated[bool, flag(None, "Compute in float64.", METHOD, "--double")] = False,
    model_headers: ModelHeaders,
    thomsen: Thomsen,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
) -> None:
    """Simulate shot gathers in a velocity model. Whatever you do not give is chosen to suit the model."""
    check_paths([velocity, layout.wavelet, thomsen.epsilon, thomsen.delta], output, report, suffixes=OUTPUT_SUFFIXES)
    medium = model_headers.read(velocity, **thomsen.keywords())
    with about(velocity):
        geometry, wavelet = layout.on(medium)
        time = record.time(medium, wavelet)
        require_memory(8.0 * geometry.live.size * time.size, "holding the gathers", f"{_FEWER}, or check --interval")
    wavelength = _wavelength(wavelet, float(medium.velocity.min()))
    Limit("m", wavelength / _FINEST, "a thousandth of the wavelength").check("--cell-size", cell_size or ())
    check_time_axis(output, time)
    solver = given(spacing=cell_size, space_order=space_order, dtype=np.float64 if double else None)
    with cluster(scheduler) as executor, about(velocity):
        clean = rom.simulate(
            medium,
            geometry,
            wavelet,
            time,
            surface=layout.surface.value,
            physics=earth.physics(),
            **solver,
            executor=executor,
            progress=terminal.under_way,
        )
        gathers = record.noisy(clean, wavelet)
    rows = [
        ("Wavelet", wavelet.name),
        ("Surface", layout.surface.value),
        ("Physics", str(earth)),
        *summary.anisotropy(medium),
        ("Shots", summary.stations(geometry.source_x, geometry.source_z, gathers.line)),
        ("Receivers", summary.stations(geometry.receiver_x, geometry.receiver_z, gathers.line)),
        ("Record", summary.record(time)),
        ("Noise", f"{100 * record.noise:g} % of the RMS, seed {record.seed}" if record.noise else "none"),
        *[("Swell", f"{100 * record.swell:g} % of the RMS")] * bool(record.swell),
    ]
    title = f"Modelled over {velocity.name}"
    rom.write_gathers(output, gathers, description=summary.paragraphs(title, rows))
    if not quiet:
        terminal.table([*rows, ("Gathers", f"{output}: {gathers.live.sum():,} traces")])
    draw(report, lambda: rom.plot_survey(gathers, title=title), output)


def _wavelength(wavelet: "rom.Wavelet", velocity: float) -> float:
    # A wavelet with a mean may peak at zero frequency.
    return velocity / max(wavelet.peak_frequency, wavelet.band(0.5)[1] / 2)


def _rounded_down(value: float) -> float:
    decade = 10.0 ** np.floor(np.log10(value))
    return float(max(digit for digit in (1, 2, 4, 5) if digit * decade <= value * (1 + 1e-9)) * decade)


def _stations(name: str, text: str, place: Place, are_positions: bool = False) -> Array:
    """Positions from a list, or from a first one and a step; without a count they run to the model's end."""
    last = place.extent[1]

    def placed(values: Array) -> Array:
        return values if are_positions else place.positions(values, "distance", f"give {name} as distances")

    if ":" not in text:
        listed = numbers(name, text, _STATIONS)
        return placed(np.unique(listed))
    try:
        first, step, *rest = map(float, text.split(":"))
        first = float(placed(np.array([first]))[0])
        (count,) = rest or [np.floor((last - first) / step + 1e-6) + 1]
        if not (np.isfinite([first, step, count]).all() and step > 0 and count == int(count)):
            raise ValueError
    except (ValueError, ZeroDivisionError):
        raise typer.BadParameter(f"{text!r} is not {_STATIONS} with a positive step", param_hint=name) from None
    if count < 1:
        raise typer.BadParameter(
            f"{text!r} gives no station before the model's end at {place.line.name(last)}", param_hint=name
        )
    _STATION_COUNT.check(name, count)
    return first + step * np.arange(int(count))
