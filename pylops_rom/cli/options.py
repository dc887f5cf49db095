"""The arguments that several commands share."""

import os
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import pylops_rom as rom
from pylops_rom.cli.parsing import flag, given, not_zero, numbers, size
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.wells.reader import path_and_place


class Top(StrEnum):
    """The kinds of top boundary."""

    rigid = "rigid"
    free = "free"
    absorbing = "absorbing"


class DensityLaw(StrEnum):
    """The laws of density that have a name."""

    gardner = "gardner"
    constant = "constant"


SEA, OUTPUT, KNOWN = "A marine line", "The output", "What is known of the earth"
MODEL_FORMS = "a file, one velocity, or a gradient TOP:BOTTOM"
MODEL_FILES = ".sgy, .npz, .su, .rsf, .nc, .csv, .txt, .npy or raw .bin"
SURVEY, METHOD, RUN = "The survey", "The method", "The run"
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
    flag("FACTOR", "The factor that scales simulated traces to the recorded ones.", METHOD, callback=not_zero),
]
Reduction: TypeAlias = Annotated[
    float | None, size("M/S", "The reduction velocity, if the data are in reduced time.", SURVEY)
]
Scheduler: TypeAlias = Annotated[str | None, flag("ADDRESS", "Run on the Dask cluster of this scheduler.", RUN)]


@dataclass(frozen=True)
class Anisotropy:
    """How the inversion of a marine line treats anisotropy."""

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
        # A table is read later, since its positions depend on the survey.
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
        """The files that the options may name."""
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
    """The checkpoint and the cluster of a long run."""

    checkpoint: Annotated[Path | None, flag("FILE", "Save progress here instead of in OUTPUT.checkpoint.", RUN)] = None
    resume: Annotated[bool, flag(None, "Continue an interrupted run from its checkpoint.", RUN, "--resume")] = False
    scheduler: Scheduler = None

    def checkpoint_for(self, output: Path) -> Path:
        """The checkpoint's path."""
        return self.checkpoint or Path(f"{output}.checkpoint")
