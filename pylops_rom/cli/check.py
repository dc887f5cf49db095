"""``pylops-rom check``."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import pylops_rom as rom
from pylops_rom.checking.files import write_moveout, write_trace_fit
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.evidence import SHOWN_SHOTS, how_it_was_run, is_html
from pylops_rom.cli.line import traces_of
from pylops_rom.cli.options import KNOWN, SURVEY
from pylops_rom.cli.parsing import flag, given
from pylops_rom.cli.reader_options import Headers, ModelHeaders, Thomsen
from pylops_rom.cli.running import about, check_paths, cluster
from pylops_rom.cli.summary import quantity
from pylops_rom.cli.terminal import Rows
from pylops_rom.io import GRID_SUFFIXES, files_beside
from pylops_rom.io.atomic import all_or_nothing
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES
from pylops_rom.io.gathers.selection import picks_of
from pylops_rom.io.models.reader import as_model
from pylops_rom.io.tables.writer import TEXT_SUFFIXES
from pylops_rom.io.wells.reader import path_and_place
from pylops_rom.progress import counted, stage
from pylops_rom.sentences import comparison_words

EVIDENCE = "The evidence as files"


@dataclass(frozen=True)
class Evidence:
    """The options that write the evidence of a check to files."""

    observed: Annotated[
        Path | None, flag("FILE", "Write the observed shots, processed as for the comparison: .sgy or .npz.", EVIDENCE)
    ] = None
    predicted: Annotated[
        Path | None, flag("FILE", "Write the predicted shots, processed in the same way.", EVIDENCE)
    ] = None
    shot: Annotated[
        list[float] | None,
        flag("X", "Write and report only the shot nearest this position. It may be repeated.", EVIDENCE),
    ] = None
    trace_fit: Annotated[Path | None, flag("TABLE", "Write the misfit and the time lag of each trace.", EVIDENCE)] = (
        None
    )
    image: Annotated[Path | None, flag("FILE", "Write the Kirchhoff depth migration with the model.", EVIDENCE)] = None
    image_gathers: Annotated[
        Path | None, flag("FILE", "Write the migration's common-image gathers: .sgy or .npz.", EVIDENCE)
    ] = None
    moveout: Annotated[Path | None, flag("TABLE", "Write the residual moveout of the image gathers.", EVIDENCE)] = None

    @property
    def files(self) -> list[tuple[Path, tuple[str, ...]]]:
        """The files that were asked for, each with the extensions that it may have."""
        traces = [(path, OUTPUT_SUFFIXES) for path in (self.observed, self.predicted, self.image_gathers)]
        planned = [*traces, (self.image, GRID_SUFFIXES), (self.trace_fit, TEXT_SUFFIXES), (self.moveout, TEXT_SUFFIXES)]
        return [(path, endings) for path, endings in planned if path is not None]

    def keywords(self, report: Path | None, *, has_traces: bool) -> dict[str, Any]:
        """Return the arguments of :func:`check` that make it compute what the files and the report need."""
        if self.shot and not (self.observed or self.predicted or is_html(report)):
            raise typer.BadParameter("it needs --observed, --predicted or an HTML report", param_hint="--shot")
        shots = "all" if self.observed or self.predicted else SHOWN_SHOTS * (is_html(report) and has_traces)
        migrate = self.image or self.image_gathers or self.moveout or (report and has_traces)
        return {"shots": self.shot or shots, "migrate": bool(migrate)}

    def write(self, check: "rom.Check", title: str) -> Iterator[tuple[str, str]]:
        """Write the files, and yield a summary row for each."""
        for name, path, traces in (
            ("Observed", self.observed, check.observed),
            ("Predicted", self.predicted, check.predicted),
        ):
            if path is not None:
                if traces is None:
                    raise rom.InputError(
                        f"{path}: no shot could be simulated, because no first arrival is clear of the ground roll; "
                        "leave out --observed and --predicted"
                    )
                about_them = f"{name} traces, as they are compared: filtered, gained, and normalised trace by trace."
                rom.write_gathers(path, traces, description=[title, about_them])
                yield name, f"{path}: {traces.source_x.size:,} of the shots"
        if self.trace_fit:
            write_trace_fit(self.trace_fit, check)
            yield "Trace fit", str(self.trace_fit)
        if (self.image or self.image_gathers or self.moveout) and not (check.image and check.gathers):
            why = next(one.numbers["reason"] for one in check.findings if one.kind == "not_migrated")
            raise rom.InputError(
                f"the line cannot be migrated, since {why}; leave out --image, --image-gathers and --moveout"
            )
        if self.image and check.image:
            rom.write_image(self.image, check.image, description=[title])
            yield "Image", f"{self.image}: {summary.grid(check.image)}"
        if self.image_gathers and check.gathers:
            rom.write_image_gathers(self.image_gathers, check.gathers, description=[title])
            yield (
                "Image gathers",
                f"{self.image_gathers}: {check.gathers.x.size} gathers of {check.gathers.offset.size} offsets",
            )
        if self.moveout and check.gathers:
            write_moveout(self.moveout, check.gathers)
            yield "Moveout", str(self.moveout)


def check(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILES...", help="Shot gathers: SEG-Y, SEG-2, SU or npz files, or a folder."),
    ] = None,
    *,
    models: Annotated[
        list[Path],
        flag("MODEL", f"The model to check: {options.MODEL_FORMS}. Repeat it to compare models.", None, "--model"),
    ],
    report: options.FullReport = None,
    picks: Annotated[Path | None, flag("FILE", "First breaks. The gathers may then be left out.", SURVEY)] = None,
    wells: Annotated[
        list[str] | None,
        flag("FILE[@X]", "A log or check shots to compare the model with.", KNOWN, "--well", "--wells"),
    ] = None,
    evidence: Evidence,
    survey: options.Survey,
    sea: options.Sea,
    headers: Headers,
    model_headers: ModelHeaders,
    thomsen: Thomsen,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
) -> None:
    """Judge whether FWI can start from a model. It also says where the model is too fast or too slow."""
    headers.require_data(files, picks)
    if len(models := list(dict.fromkeys(models))) > 1 and (evidence.files or (report and not is_html(report))):
        raise typer.BadParameter(
            "with several models, only an HTML report can be written; check one model at a time for the other files",
            param_hint="--model",
        )
    inputs = [*(files or ()), *models, picks, survey.wavelet, sea.sea_floor, *headers.tables, *vars(thomsen).values()]
    inputs += [
        *(path_and_place(text)[0] for text in wells or ()),
        *(one for path in models for one in files_beside(path)),
    ]
    check_paths(inputs, report=report, with_html=True)
    for index, (path, endings) in enumerate(evidence.files):
        check_paths(inputs, path, report, None, endings, [one for one, _ in evidence.files[:index]], with_html=True)
    chosen, wanted = given(**survey.keywords(), **sea.keywords()), evidence.keywords(report, has_traces=bool(files))
    read = {str(path): model_headers.read_optional(path, "--model", **thomsen.keywords()) or path for path in models}
    gathers = traces_of(headers.open(files, **chosen)) if files else None
    breaks = None if picks is None else rom.read_picks(picks, topography=None if files else headers.topography)
    if gathers is not None and breaks is not None and headers.selection:
        breaks = picks_of(gathers, breaks)
    data, checks = gathers.name if gathers else str(picks), dict[str, rom.Check]()
    with cluster(scheduler) as executor:
        for name, model in counted(read.items(), "models") if len(read) > 1 else read.items():
            model = as_model(model, gathers or breaks)
            with about(f"{name} on {data}"), terminal.unheard() as heard:
                checks[name] = rom.check(
                    gathers, model, picks=breaks, wells=wells, **wanted, **chosen, executor=executor
                )
            # The check's own warnings are printed later, with the name of their model.
            for text in heard:
                if text not in checks[name].warnings:
                    terminal.warn(text)
    first, title = (
        next(iter(checks.values())),
        f"Check of {' and '.join(one.name for one in models)} on {Path(data).name}",
    )
    rows = [
        *(summary.measured(first.assessment, survey, sea) if first.assessment else ()),
        *summary.distances(first.verdict.line),
    ]
    rows += [row for name, one in checks.items() for row in (("Model", name), *_found(one))]
    of_files = [*(gathers.notes if gathers else ()), *(breaks.notes if breaks else ())]
    with all_or_nothing():
        written = list(evidence.write(first, title))
        if report is not None:
            _report(report, checks, title, [*rows, *(("Note", note) for note in of_files)])
    for name, one in checks.items():
        for warning in one.warnings:
            terminal.warn(f"{name}: {warning}" if len(checks) > 1 else warning)
    if not quiet:
        notes = [str(one) for each in checks.values() for one in each.findings if _is_a_note(one)]
        better = [("Better", comparison_words(checks))] if len(checks) > 1 else []
        terminal.table([*rows, *better, *summary.noted([*of_files, *notes]), *written])


def _is_a_note(finding: "rom.Finding") -> bool:
    return not finding.is_warning and finding.kind != "departs"


def _found(check: "rom.Check") -> Rows:
    fit = f"the median time lag is {quantity(check.lag, 's')}"
    yield "Fit", fit if np.isnan(check.misfit) else f"the mean correlation is {1 - check.misfit:.2f}, and {fit}"
    if check.gathers is not None and np.isfinite(usual := check.gathers.usual_moveout):
        yield (
            "Residual moveout",
            f"{100 * usual:+z.0f} % of the velocity (median); positive means that the model is too fast",
        )
    yield from summary.wells(check.ties, is_check=True)
    departures = [one for one in check.findings if one.kind == "departs"]
    yield from (("Too fast" if one.numbers["excess"] > 0 else "Too slow", str(one)) for one in departures)
    yield "Verdict", str(check.verdict)


@stage("drawing the report")
def _report(path: Path, checks: "dict[str, rom.Check]", title: str, rows: Rows) -> None:
    first = next(iter(checks.values()))
    if not is_html(path):
        rom.save_figure(path, rom.plot_check(first, title=title))
        return
    lines = [
        (label, terminal.one_line(text)) for label, text in rows if label not in ("Verdict", "Too fast", "Too slow")
    ]
    rom.write_report(path, checks if len(checks) > 1 else first, title=title, summary=lines, options=how_it_was_run())
