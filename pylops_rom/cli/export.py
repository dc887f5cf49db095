"""``pylops-rom export``."""

from pathlib import Path
from typing import Annotated

import typer

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.parsing import flag
from pylops_rom.cli.products import HAND_OVER, Products
from pylops_rom.cli.reader_options import Headers, ModelHeaders, Thomsen
from pylops_rom.cli.running import about, draw
from pylops_rom.io import files_beside
from pylops_rom.io.atomic import all_or_nothing
from pylops_rom.io.models.saved import on_survey, with_what_was_saved


def export(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="The velocity model to export.")],
    outputs: Annotated[
        list[Path] | None,
        flag(
            "FILE",
            f"Write the model in depth: {options.MODEL_FILES}. It may be repeated.",
            options.OUTPUT,
            "--output",
            "-o",
        ),
    ] = None,
    *,
    report: options.Report = None,
    products: Products,
    files: Annotated[
        list[Path] | None,
        flag("FILE", "Take the CDP numbers, stations and topography from these shot gathers.", HAND_OVER, "--survey"),
    ] = None,
    headers: Headers,
    model_headers: ModelHeaders,
    thomsen: Thomsen,
    quiet: options.Quiet = False,
) -> None:
    """Convert a stored model for another program. It can also write velocity in time, the wavelet and statics."""
    if not (outputs or products.files or report):
        raise typer.BadParameter(
            "there is nothing to write; give -o, --vint, --vrms, --save-wavelet or --statics", param_hint="-o"
        )
    if not files and (stray := [name for name, value in vars(headers).items() if value is not None]):
        raise typer.BadParameter(
            "it describes the gathers of --survey, which was not given", param_hint=f"--{stray[0].replace('_', '-')}"
        )
    # Two formats of one model share a name for its wavelet, and writing that again loses nothing.
    beside = [path for path in files_beside(model) if path.exists() and ".wavelet." not in path.name]
    products.check([model, *beside, *(files or ()), *headers.tables, *vars(thomsen).values()], outputs or (), report)
    survey = headers.open(files) if files else None
    saved = with_what_was_saved(model_headers.read(model, survey=survey, **thomsen.keywords()), model)
    title = f"Exported from {model.name}"
    with about(model), all_or_nothing():
        if survey is not None:
            products.check_survey(survey)
            saved = on_survey(saved, survey)
        result, description = (
            rom.regrid(saved, "native" if products.grid is None else products.grid),
            [title, *saved.description],
        )
        rows = [("Model", summary.grid(result)), *summary.distances(result.line), *summary.anisotropy(result)]
        for output in outputs or ():
            rom.write_model(output, result, description=description)
            rows += [("Written", str(output)), *summary.beside(output, result)]
        rows += products.write(result, survey, description)
    if not quiet:
        terminal.table(dict.fromkeys(rows))
    draw(report, lambda: rom.plot_model(result, title=title), model)
