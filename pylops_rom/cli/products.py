"""The outputs that are derived from a model: velocity in time, the wavelet and statics."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import typer

import pylops_rom as rom
from pylops_rom.cli import summary
from pylops_rom.cli.parsing import flag, given, size
from pylops_rom.cli.running import check_paths
from pylops_rom.cli.terminal import Rows
from pylops_rom.io import MODEL_SUFFIXES, check_time_axis, files_beside
from pylops_rom.io.atomic import all_or_nothing
from pylops_rom.io.models.in_time import TIME_SUFFIXES
from pylops_rom.io.models.netcdf import is_netcdf, require_xarray
from pylops_rom.io.tables.statics import STATICS_SUFFIXES
from pylops_rom.io.tables.wavelet_files import WAVELET_SUFFIXES
from pylops_rom.io.tables.writer import is_text
from pylops_rom.survey.output_grid import OutputGrid
from pylops_rom.survey.statics import check_statics

HAND_OVER = "The hand-over"


@dataclass(frozen=True)
class Products:
    """The options for a model's output grid, and for the files that are derived from the model."""

    grid: Annotated[
        str | None, flag("DX,DZ", "The output grid: its steps in metres, or cdp, cdp,DZ, round or native.", HAND_OVER)
    ] = None
    vint: Annotated[Path | None, flag("FILE", "Write interval velocity against two-way time.", HAND_OVER)] = None
    vrms: Annotated[Path | None, flag("FILE", "Write RMS velocity against two-way time.", HAND_OVER)] = None
    save_wavelet: Annotated[Path | None, flag("FILE", "Write the source wavelet: .sgy, .csv or .txt.", HAND_OVER)] = (
        None
    )
    time_step: Annotated[
        float | None, size("SECONDS", "The sample interval for --vint, --vrms and --save-wavelet.", HAND_OVER)
    ] = None
    statics: Annotated[Path | None, flag("FILE", "Write datum statics by station, as CSV.", HAND_OVER)] = None
    datum: Annotated[
        float | None,
        flag("METRES", "The elevation of the datum for statics. By default that of the highest ground.", HAND_OVER),
    ] = None
    replacement_velocity: Annotated[
        float | None, size("M/S", "The velocity between the base of the statics and the datum.", HAND_OVER)
    ] = None
    base_depth: Annotated[
        float | None,
        flag(
            "METRES",
            "The depth of the base of the statics. By default, where the replacement velocity is reached.",
            HAND_OVER,
        ),
    ] = None

    @property
    def files(self) -> list[tuple[Path, tuple[str, ...]]]:
        """The files that were asked for, each with the extensions that it may have."""
        planned = [(self.vint, TIME_SUFFIXES), (self.vrms, TIME_SUFFIXES), (self.save_wavelet, WAVELET_SUFFIXES)]
        return [(path, endings) for path, endings in [*planned, (self.statics, STATICS_SUFFIXES)] if path is not None]

    @property
    def _of_the_datum(self) -> dict[str, float]:
        return given(datum=self.datum, replacement_velocity=self.replacement_velocity, base_depth=self.base_depth)

    def check(
        self,
        inputs: Iterable[Path | str | None],
        models: Iterable[Path],
        report: Path | None = None,
        checkpoint: Path | None = None,
    ) -> None:
        """Refuse, before the work starts, an option that has no use, and any file that could not be written."""
        sampled = [path for path in (self.vint, self.vrms, self.save_wavelet) if path is not None]
        if self.time_step is not None and not sampled:
            raise typer.BadParameter("it needs --vint, --vrms or --save-wavelet", param_hint="--time-step")
        if self._of_the_datum and not (self.statics or self.vint or self.vrms):
            name = next(iter(self._of_the_datum)).replace("_", "-")
            raise typer.BadParameter("it needs --statics, --vint or --vrms", param_hint=f"--{name}")
        check_statics(None, self.datum, self.replacement_velocity, self.base_depth)
        OutputGrid.of(self.grid or "native")
        inputs, written, beside = list(inputs), list[Path](), list[Path]()
        for path, endings in [*((path, MODEL_SUFFIXES) for path in models), *self.files]:
            check_paths(inputs, path, report, checkpoint, endings, outputs=[*written, *beside], with_html=True)
            for other in files_beside(path) if endings is MODEL_SUFFIXES else ():
                check_paths(inputs, other, report, checkpoint, (other.suffix,), outputs=written, with_html=True)
                beside.append(other)
            written.append(path)
            if is_netcdf(path):
                require_xarray(f"{path}: netCDF")
        for path in sampled:
            if self.time_step is not None and not is_text(path):
                check_time_axis(path, self.time_step * np.arange(2))

    def check_survey(self, survey: "rom.GatherSource | rom.Picks | None") -> None:
        """Refuse the outputs that a survey cannot give, whatever model is found."""
        if self.statics or self._of_the_datum:
            check_statics(survey, None, None, None)
        if self.save_wavelet and isinstance(survey, rom.Picks):
            raise typer.BadParameter(
                "first breaks alone give no wavelet; leave out this option", param_hint="--save-wavelet"
            )

    def write(
        self, model: "rom.VelocityModel", survey: "rom.GatherSource | rom.Picks | None", description: list[str]
    ) -> Rows:
        """Write all the files, or none if one fails, and return their summary rows."""
        with all_or_nothing():
            return list(self._written(model, survey, description))

    def write_after(
        self, saved: Path, model: "rom.VelocityModel", survey: "rom.GatherSource | rom.Picks | None", title: str
    ) -> Rows:
        """Call :meth:`write` after the model has been ``saved``, and say in any error that the model is safe."""
        try:
            return self.write(model, survey, [title])
        except rom.RomError as error:
            error.add_note(f"{saved} is saved, and pylops-rom export can make the other files from it")
            raise

    def _written(
        self, model: "rom.VelocityModel", survey: "rom.GatherSource | rom.Picks | None", description: list[str]
    ) -> Iterator[tuple[str, str]]:
        statics = None
        if self.statics or self._of_the_datum:
            statics = rom.datum_statics(model, survey, **self._of_the_datum)
            origins = (
                "given" if name in self._of_the_datum else "chosen" for name in ("datum", "replacement_velocity")
            )
            words = "elevation {:.6g} m ({{}}), with a replacement velocity of {:g} m/s ({{}})"
            yield "Datum", words.format(statics.datum, statics.replacement_velocity).format(*origins)
        if self.statics and statics:
            rom.write_statics(self.statics, statics)
            yield "Datum statics", f"{self.statics}: {summary.statics(statics)}"
        kinds: dict[Literal["interval", "rms"], Path | None] = {"interval": self.vint, "rms": self.vrms}
        for kind, path in kinds.items():
            if path is not None:
                found = rom.velocity_in_time(model, kind, interval=self.time_step, statics=statics)
                rom.write_time_velocity(path, found, description=description)
                zero = "the surface" if statics is None else "the datum"
                label = "RMS velocity" if kind == "rms" else "Interval velocity"
                yield label, f"{path}: {summary.record(found.time)} below {zero}"
        if self.save_wavelet:
            if (wavelet := getattr(model, "source_wavelet", None)) is None:
                raise rom.InputError(
                    "the model has no source wavelet, since it was found from first breaks or was stored without "
                    "one; leave out --save-wavelet"
                )
            rom.write_wavelet(self.save_wavelet, wavelet, interval=self.time_step)
            yield "Source wavelet", str(self.save_wavelet)
