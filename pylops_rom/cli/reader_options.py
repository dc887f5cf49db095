"""The options that say how to read shot gathers and velocity models."""

import os
from dataclasses import dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import pylops_rom as rom
from pylops_rom.cli import terminal
from pylops_rom.cli.parsing import depths, flag, given, numbers, size
from pylops_rom.cli.running import about
from pylops_rom.io.formats.words import word_map
from pylops_rom.io.gathers.files import record_time
from pylops_rom.io.gathers.selection import Selection
from pylops_rom.io.models.any_format import is_table
from pylops_rom.io.models.given import from_formula, is_formula
from pylops_rom.limits import Limits


class Velocities(StrEnum):
    """What the values of a model's file may be."""

    depth = "depth"
    time = "time"
    rms = "rms"


HEADERS, PART, MODEL_FILE = "Where the headers are wrong", "A part of the line", "The model that is read"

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
SampleFormat: TypeAlias = Annotated[
    str | None, flag("FORMAT", "The sample format: ieee, ibm, int32 and so on.", HEADERS)
]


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
                "it describes shot gathers, but none were given", param_hint=f"--{stray[0].replace('_', '-')}"
            )

    def check(self, files: list[Path], **chosen: Any) -> None:
        """Refuse the ``chosen`` options that are absurd for the record, without waiting for all the headers."""
        # If --header-bytes moves the words that give the times, the standard bytes cannot be trusted.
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
        """Read the model of the option ``name``, if it was given. A gradient or a table stays a path.

        Those two are read later, since they depend on the survey.
        """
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
