"""The arguments that several commands share."""

import inspect
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import pylops_rom as rom
from pylops_rom.cli import terminal
from pylops_rom.cli.running import about
from pylops_rom.io.formats.words import word_map
from pylops_rom.io.gathers.files import record_time
from pylops_rom.io.gathers.selection import Selection
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.models.any_format import is_table
from pylops_rom.io.models.given import from_formula, is_formula
from pylops_rom.io.wells.reader import path_and_place
from pylops_rom.limits import Limits


def flag(metavar: str | None, help: str, panel: str | None = None, *names: str, **more: Any) -> Any:
    """An option with the name of its value, its help, and the heading that it is listed under."""
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel, show_default=False, **more)


def size(metavar: str, help: str, panel: str) -> Any:
    """An option that takes a positive number."""
    return flag(metavar, help, panel, callback=_positive)


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"{value:g} is not a positive number")
    return value


def _not_zero(value: float | None) -> float | None:
    if value is not None and not 0 < abs(value) < math.inf:
        raise typer.BadParameter(f"{value:g} is not a number other than zero")
    return value


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of a command's dataclass parameters as options of its own."""
    declared = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in declared.items() if is_dataclass(p.annotation)}
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in declared.items()
        for parameter in (inspect.signature(groups[name]).parameters.values() if name in groups else [own])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        made = {name: group(**{f.name: values.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**made, **values)

    vars(run)["__signature__"] = inspect.Signature(flat)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def numbers(name: str, text: str | None, form: str, *counts: int) -> Any:
    """The comma-separated numbers of an option as a tuple, or None if it was not given."""
    if text is None:
        return None
    try:
        values = tuple(float(word) for word in text.split(","))
    except ValueError:
        values = ()
    if not values or (counts and len(values) not in counts):
        raise typer.BadParameter(f"{text!r} is not of the form {form}", param_hint=name)
    return values


def depths(name: str, text: str | None) -> Any:
    """One depth for all stations, or one for each."""
    values = numbers(name, text, "Z or Z1,Z2,...")
    return values[0] if values is not None and len(values) == 1 else values


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the library keeps its defaults for the rest."""
    return {name: value for name, value in options.items() if value is not None}


class Top(StrEnum):
    """The kinds of top boundary."""

    rigid = "rigid"
    free = "free"
    absorbing = "absorbing"


class Velocities(StrEnum):
    """What the values of a model's file may be."""

    depth = "depth"
    time = "time"
    rms = "rms"


class DensityLaw(StrEnum):
    """The laws of density that have a name."""

    gardner = "gardner"
    constant = "constant"


SEA, OUTPUT, MODEL_FILE = "A marine line", "The output", "The model that is read"
PART, KNOWN = "A part of the line", "What is known of the earth"
MODEL_FORMS = "a file, one velocity, or a gradient TOP:BOTTOM"
MODEL_FILES = ".sgy, .npz, .su, .rsf, .nc, .csv, .txt, .npy or raw .bin"
HEADERS, SURVEY, METHOD, RUN = "Where the headers are wrong", "The survey", "The method", "The run"
WAVELET_FORMS = "gaussian:SIGMA, ricker:HZ, airgun:LOW,HIGH (each with an optional @TIME) or a file"

Files: TypeAlias = Annotated[
    list[Path], typer.Argument(metavar="FILES...", help="Shot gathers: SEG-Y, SEG-2, SU or npz files, or a folder.")
]
Output: TypeAlias = Annotated[
    Path, flag("FILE", "The file to write: .sgy, .npz, .su, .rsf, .npy or raw .bin.", OUTPUT, "--output", "-o")
]
ModelOutput: TypeAlias = Annotated[Path, flag("FILE", f"The model to write: {MODEL_FILES}.", OUTPUT, "--output", "-o")]
Report: TypeAlias = Annotated[Path | None, flag("FIGURE", "Draw a figure: .png, .pdf or .svg.", OUTPUT)]
FullReport: TypeAlias = Annotated[
    Path | None, flag("FILE", "Write a full report as .html, or a one-page figure as .png, .pdf or .svg.", OUTPUT)
]
Quiet: TypeAlias = Annotated[bool, flag(None, "Print only warnings and errors.", OUTPUT, "--quiet", "-q")]
Bounds: TypeAlias = Annotated[str | None, flag("LOW,HIGH", "The lowest and highest velocity allowed, in m/s.", METHOD)]
WaterDepth: TypeAlias = Annotated[float | None, flag("METRES", "Hold the surface velocity down to this depth.", METHOD)]
CellSize: TypeAlias = Annotated[float | None, size("METRES", "The grid spacing of the wave solver.", METHOD)]
Depth: TypeAlias = Annotated[float | None, size("METRES", "The depth of the model.", METHOD)]
Initial: TypeAlias = Annotated[Path | None, flag("MODEL", f"The starting model: {MODEL_FORMS}.", METHOD)]
Sigma: TypeAlias = Annotated[
    float | None, size("SECONDS", "The width of the Gaussian pulse that the data are shaped to.", METHOD)
]
Aperture: TypeAlias = Annotated[
    float | None, size("METRES", "The length of the sub-arrays that a long line is cut into.", METHOD)
]
Amplitude: TypeAlias = Annotated[
    float | None,
    flag("FACTOR", "The factor that scales simulated traces to the recorded ones.", METHOD, callback=_not_zero),
]
ModelFormat: TypeAlias = Annotated[str | None, flag("FORMAT", "The sample format of the model's file.", MODEL_FILE)]
ModelShape: TypeAlias = Annotated[
    str | None, flag("NX,NZ", "The grid size of a raw file.", MODEL_FILE, "--shape", "--model-shape")
]
ModelKind: TypeAlias = Annotated[
    Velocities | None,
    flag(
        "|".join(Velocities),
        "What the file holds: interval velocity in depth or in time, or RMS velocity.",
        MODEL_FILE,
        "--kind",
        "--model-kind",
    ),
]
Interval: TypeAlias = Annotated[float | None, size("SECONDS", "The sample interval.", HEADERS)]
StartTime: TypeAlias = Annotated[float | None, flag("SECONDS", "The time of the first sample.", HEADERS)]
Reduction: TypeAlias = Annotated[
    float | None, size("M/S", "The reduction velocity, if the data are in reduced time.", SURVEY)
]
SampleFormat: TypeAlias = Annotated[
    str | None, flag("FORMAT", "The sample format: ieee, ibm, int32 and so on.", HEADERS)
]
Scheduler: TypeAlias = Annotated[str | None, flag("ADDRESS", "Run on the Dask cluster of this scheduler.", RUN)]


@dataclass(frozen=True)
class Headers:
    """What overrides the headers of shot gathers, and which of their traces are used."""

    interval: Interval = None
    start_time: StartTime = None
    sample_format: SampleFormat = None
    source_depth: Annotated[str | None, flag("Z,...", "One depth for all sources, or one for each.", HEADERS)] = None
    receiver_depth: Annotated[str | None, flag("Z,...", "One depth for all receivers, or one for each.", HEADERS)] = (
        None
    )
    positions: Annotated[
        str | None,
        flag("TABLE", "The geometry: a table, SPS, or a layout such as sources=0:50,receivers=0:25.", HEADERS),
    ] = None
    topography: Annotated[Path | None, flag("TABLE", "A table of ground elevations along the line.", HEADERS)] = None
    shot_spacing: Annotated[
        float | None, flag("METRES", "The shot interval, if the headers hold only offsets.", HEADERS)
    ] = None
    header_bytes: Annotated[
        str | None,
        flag("WORDS", "The bytes of non-standard header words, as in source_x=197,receiver_x=221:ieee.", HEADERS),
    ] = None
    component: Annotated[
        str | None, flag("NAME", "The component to read: pressure, vertical, inline and so on, or a number.", HEADERS)
    ] = None
    x_range: Annotated[str | None, flag("A:B", "Keep the sources and receivers between these distances.", PART)] = None
    offsets: Annotated[str | None, flag("MIN:MAX", "Keep the traces in this range of offsets.", PART)] = None
    records: Annotated[list[str] | None, flag("LIST", "Keep these field records, as in 101-180,200.", PART)] = None
    kill_shots: Annotated[
        list[str] | None, flag("LIST", "Leave out these field records.", PART, "--kill-shots", "--kill-records")
    ] = None
    kill_channels: Annotated[
        list[str] | None, flag("LIST", "Leave out these channels; 7@105 is channel 7 of record 105.", PART)
    ] = None

    @property
    def selection(self) -> dict[str, Any]:
        """The options that leave traces out, as the library takes them. A list may be given in several parts."""
        chosen = given(**{field.name: getattr(self, field.name) for field in fields(Selection)})
        return {name: ";".join(value) if isinstance(value, list) else value for name, value in chosen.items()}

    @property
    def tables(self) -> list[Path | str | None]:
        """The files that the options may name."""
        return [self.positions, self.topography]

    def require_data(self, files: list[Path] | None, picks: Path | None) -> None:
        """Refuse a run with neither gathers nor picks, and options for gathers that are not there."""
        if not files and picks is None:
            raise typer.BadParameter("give shot gathers, or --picks", param_hint="FILES")
        stray = [name for name, value in vars(self).items() if value is not None and name != "topography"]
        if not files and stray:
            raise typer.BadParameter(
                "it describes shot gathers, and none are given", param_hint=f"--{stray[0].replace('_', '-')}"
            )

    def check(self, files: list[Path], **chosen: Any) -> None:
        """Refuse the ``chosen`` options that are absurd for the record, without waiting for all the headers."""
        # The words that give the times may lie elsewhere.
        if not word_map(self.header_bytes).keys() & {"interval", "delay", "time_scalar"}:
            time = record_time(files, self.interval, self.start_time, self.sample_format)
            if time is not None:
                Limits.of_record(time).check(**chosen)

    def open(self, files: list[Path], **chosen: Any) -> "rom.GatherFiles":
        """Read the headers of a line, and refuse the ``chosen`` options that are absurd for it."""
        if chosen:
            self.check(files, **chosen)
        line = self._open(files)
        Limits.of(line).check(**chosen)
        return line

    def _open(self, files: list[Path]) -> "rom.GatherFiles":
        return rom.open_gathers(
            files,
            interval=self.interval,
            start_time=self.start_time,
            sample_format=self.sample_format,
            source_depth=depths("--source-depth", self.source_depth),
            receiver_depth=depths("--receiver-depth", self.receiver_depth),
            positions=self.positions,
            topography=self.topography,
            shot_spacing=self.shot_spacing,
            header_bytes=self.header_bytes,
            component=self.component,
            **self.selection,
        )


@dataclass(frozen=True)
class ModelHeaders:
    """What overrides the headers of a velocity model."""

    spacing: Annotated[
        str | None,
        flag("DX,DZ", "The grid spacing of the model's file, or DZ alone.", MODEL_FILE, "--spacing", "--model-spacing"),
    ] = None
    model_format: ModelFormat = None
    shape: ModelShape = None
    kind: ModelKind = None

    def read(self, path: Path, **fields: Any) -> "rom.VelocityModel":
        """Read a model. Its messages name --model-format, since --sample-format belongs to the gathers."""
        spacing, shape = (
            numbers("--model-spacing", self.spacing, "DZ or DX,DZ", 1, 2),
            numbers("--shape", self.shape, "NX,NZ", 2),
        )
        counts = shape and [int(count) if count.is_integer() else count for count in shape]
        kind: Any = self.kind and self.kind.value
        with terminal.renaming("--sample-format", "--model-format"):
            return rom.read_model(
                path, spacing=spacing, sample_format=self.model_format, shape=counts, kind=kind, **fields
            )

    def read_optional(self, path: Path | None, name: str, **fields: Any) -> "rom.VelocityModel | Path | None":
        """Read the model of the option ``name``, if it was given. A gradient or a table is left for the survey."""
        if path is None and fields:
            raise typer.BadParameter(f"it belongs to {name}, which was not given", param_hint=f"--{next(iter(fields))}")
        if path is not None and is_formula(path) and not fields:
            with about(name):
                from_formula(path, 1.0)
            return path
        if path is not None and self == ModelHeaders() and not fields and is_table(path) and os.path.isfile(path):  # noqa: PTH113
            return path
        if path is None and (stray := [field for field, value in vars(self).items() if value]):
            raise typer.BadParameter(
                f"it describes the file of {name}, which was not given"
                + "; the solver's spacing is --cell-size" * (name == "--initial" and bool(self.spacing)),
                param_hint="--spacing (--model-spacing)" if self.spacing else f"--{stray[0].replace('_', '-')}",
            )
        return None if path is None else self.read(path, **fields)


@dataclass(frozen=True)
class Thomsen:
    """The anisotropy of a model, in place of any that was written with it."""

    epsilon: Annotated[
        str | None, flag("VALUE", "Thomsen's epsilon: one number for the rock, or a file.", MODEL_FILE)
    ] = None
    delta: Annotated[str | None, flag("VALUE", "Thomsen's delta: one number for the rock, or a file.", MODEL_FILE)] = (
        None
    )

    def keywords(self) -> dict[str, Any]:
        """The options as :func:`read_model` takes them."""
        return given(**vars(self))


@dataclass(frozen=True)
class Anisotropy:
    """How an inversion at sea treats it."""

    anisotropy: Annotated[
        bool | None,
        flag(
            None,
            "Invert for the anisotropy eta, or keep the model isotropic. By default the data decide.",
            SEA,
            "--anisotropy/--isotropic",
        ),
    ] = None
    delta: Annotated[
        float | None, flag("DELTA", "Thomsen's delta in the rock. By default it is fitted to any wells.", SEA)
    ] = None
    delta_ratio: Annotated[
        float | None, flag("RATIO", "The ratio delta / eta. Without a well, the default is 0.7.", SEA)
    ] = None


@dataclass(frozen=True)
class Survey:
    """What the user knows of the survey. The rest is estimated."""

    wavelet: Annotated[
        str | None, flag("W", f"The source wavelet: {WAVELET_FORMS}. By default it is estimated.", SURVEY)
    ] = None
    surface_velocity: Annotated[float | None, size("M/S", "The velocity at the sources and receivers.", SURVEY)] = None
    surface: Annotated[
        Top | None, flag("|".join(Top), "The top boundary. Marine data have a free surface.", SURVEY)
    ] = None

    def keywords(self) -> dict[str, Any]:
        """The options as the library takes them."""
        return given(
            wavelet=None if self.wavelet is None else rom.parse_wavelet(self.wavelet),
            surface_velocity=self.surface_velocity,
            surface=self.surface and self.surface.value,
        )


@dataclass(frozen=True)
class Sea:
    """What the user knows of a marine line. The rest is estimated."""

    marine: Annotated[
        bool | None,
        flag(None, "Treat the line as marine, or do not. By default the data decide.", SEA, "--marine/--no-marine"),
    ] = None
    sea_floor: Annotated[
        str | None, flag("DEPTH", "The water depth in metres, or a table of depths along the line.", SEA)
    ] = None
    density: Annotated[DensityLaw | None, flag("|".join(DensityLaw), "How the rock's density is modelled.", SEA)] = None
    q: Annotated[float | None, flag("Q", "The rock's quality factor; inf for no attenuation.", SEA, "--q")] = None
    point_source: Annotated[
        bool | None, flag(None, "Whether waves spread in 3D or in 2D.", SEA, "--point-source/--line-source")
    ] = None
    band: Annotated[str | None, flag("LOW,HIGH", "The frequency band of the signal, in Hz.", SEA)] = None

    def keywords(self) -> dict[str, Any]:
        """The options as the library takes them."""
        parsed = {"density": self.density and self.density.value, "band": numbers("--band", self.band, "LOW,HIGH", 2)}
        # A table waits for the survey, which places it.
        is_file = self.sea_floor is not None and os.path.isfile(self.sea_floor)  # noqa: PTH113
        return given(**vars(self) | parsed | {"sea_floor": self.sea_floor if is_file else as_sea_floor(self.sea_floor)})


@dataclass(frozen=True)
class Steering:
    """What the user knows of the earth."""

    wells: Annotated[
        list[str] | None,
        flag("FILE[@X]", "A log or check shots, as a table or LAS. It may be repeated.", KNOWN, "--well", "--wells"),
    ] = None
    hold: Annotated[
        list[Path] | None,
        flag("TABLE", "Zones to hold fixed: a table of their corners' x and z, and their velocity.", KNOWN),
    ] = None
    min_velocity: Annotated[
        Path | None, flag("MODEL", f"A lower bound that varies in space: {MODEL_FORMS}.", KNOWN)
    ] = None
    max_velocity: Annotated[
        Path | None, flag("MODEL", "An upper bound, in the same forms as the lower one.", KNOWN)
    ] = None
    horizons: Annotated[
        list[Path] | None, flag("TABLE", "Horizons at which the velocity may jump: a table of x and z.", KNOWN)
    ] = None
    mutes: Annotated[
        list[Path] | None,
        flag("TABLE", "Time windows to leave out: a table of offset, start time and end time.", KNOWN),
    ] = None
    prior: Annotated[Path | None, flag("MODEL", "A model to stay close to wherever the data say little.", KNOWN)] = None
    prior_uncertainty: Annotated[
        str | None,
        flag(
            "SIGMA",
            "The prior's standard deviation: m/s, a percentage such as 5%, or a file. By default its own error bar.",
            KNOWN,
        ),
    ] = None

    @property
    def files(self) -> list[Path | str | None]:
        """Those that the options may name."""
        wells = [path_and_place(text)[0] for text in self.wells or ()]
        tables = [*(self.hold or ()), *(self.horizons or ()), *(self.mutes or ())]
        return [*wells, *tables, self.min_velocity, self.max_velocity, self.prior, self.prior_uncertainty]

    def keywords(self) -> dict[str, Any]:
        """The options as the library takes them."""
        return given(**vars(self))


@dataclass(frozen=True)
class Sampling:
    """How the reduced model samples the data."""

    sigma: Sigma = None
    tau: Annotated[float | None, size("SECONDS", "The time step of the reduced-order model.", METHOD)] = None
    order: Annotated[int | None, flag("N", "The order of the reduced-order model.", METHOD, min=2)] = None
    amplitude: Amplitude = None
    aperture: Aperture = None


@dataclass(frozen=True)
class LongRun:
    """Where a long run works, and how it survives."""

    checkpoint: Annotated[Path | None, flag("FILE", "Save progress here instead of in OUTPUT.checkpoint.", RUN)] = None
    resume: Annotated[bool, flag(None, "Continue an interrupted run from its checkpoint.", RUN, "--resume")] = False
    scheduler: Scheduler = None

    def checkpoint_for(self, output: Path) -> Path:
        """The checkpoint's path."""
        return self.checkpoint or Path(f"{output}.checkpoint")
