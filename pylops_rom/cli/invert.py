"""``pylops-rom invert``."""

from pathlib import Path
from typing import Annotated

import typer

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.evidence import report_on
from pylops_rom.cli.line import traces_of
from pylops_rom.cli.options import METHOD, SURVEY
from pylops_rom.cli.parsing import flag, given, numbers
from pylops_rom.cli.products import Products
from pylops_rom.cli.reader_options import Headers, ModelHeaders
from pylops_rom.cli.running import about, check_paths, checkpointed, cluster
from pylops_rom.io import REFRACTOR_SUFFIXES, files_beside
from pylops_rom.io.gathers.selection import picks_of


def invert(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILES...", help="Shot gathers: SEG-Y, SEG-2, SU or npz files, or a folder."),
    ] = None,
    *,
    output: options.ModelOutput,
    picks: Annotated[
        Path | None, flag("FILE", "First breaks, as CSV or .sgt. With these, the gathers are optional.", SURVEY)
    ] = None,
    reduction_velocity: options.Reduction = None,
    report: options.FullReport = None,
    refractors: Annotated[Path | None, flag("FILE", "Write the depths of refractors as CSV.", options.OUTPUT)] = None,
    products: Products,
    survey: options.Survey,
    sea: options.Sea,
    rock: options.Anisotropy,
    steering: options.Steering,
    sweeps: Annotated[
        int | None,
        flag(
            "N",
            "The maximum number of iterations. 0 gives the direct image, which needs no simulation.",
            METHOD,
            "--iterations",
            "--sweeps",
        ),
    ] = None,
    initial: options.Initial = None,
    bounds: options.Bounds = None,
    water_depth: options.WaterDepth = None,
    layers: Annotated[
        int | None,
        flag("N", "For first breaks: 1 gives a smooth model, and 2 to 4 a model with that many layers.", METHOD),
    ] = None,
    depth: options.Depth = None,
    cell_size: options.CellSize = None,
    smooth: Annotated[
        bool, flag(None, "Find only the smooth background, without the detail from migration.", METHOD, "--no-migrate")
    ] = False,
    sampling: options.Sampling,
    headers: Headers,
    model_headers: ModelHeaders,
    run: options.LongRun,
    quiet: options.Quiet = False,
) -> None:
    """Find a velocity model from shot gathers or first breaks. Whatever you do not give is estimated from the data."""
    checkpoint = run.checkpoint_for(output)
    headers.require_data(files, picks)
    inputs = [*(files or ()), picks, initial, survey.wavelet, sea.sea_floor, *headers.tables, *steering.files]
    products.check(inputs, [output], report, checkpoint)
    if refractors is not None:
        others = [output, *files_beside(output), *(path for path, _ in products.files)]
        check_paths(inputs, refractors, report, checkpoint, REFRACTOR_SUFFIXES, others, with_html=True)
    chosen = given(
        **survey.keywords(),
        **sea.keywords(),
        **vars(sampling),
        **vars(rock),
        sweeps=sweeps,
        initial=model_headers.read_optional(initial, "--initial"),
        bounds=numbers("--bounds", bounds, "LOW,HIGH", 2),
        water_depth=water_depth,
        layers=layers,
        depth=depth,
        spacing=cell_size,
        migrate=not smooth,
    )
    gathers = traces_of(headers.open(files, **chosen)) if files else None
    reduced, first_breaks = given(reduction_velocity=reduction_velocity), None
    if picks is not None:
        first_breaks = rom.read_picks(picks, topography=None if files else headers.topography, **reduced)
    if gathers is not None and first_breaks is not None and headers.selection:
        first_breaks = picks_of(gathers, first_breaks)
    names = [str(name) for name in (gathers and gathers.name, picks) if name]
    if reduced and gathers is not None:  # Waveforms in reduced time cannot be modelled.
        with about(gathers.name):
            first_breaks, gathers = rom.pick(gathers, **reduced) if first_breaks is None else first_breaks, None
    products.check_survey(gathers or first_breaks)
    with checkpointed(checkpoint, resume=run.resume):
        with (
            cluster(run.scheduler) as executor,
            about(" with ".join(names)),
        ):
            result = rom.invert(
                gathers,
                picks=first_breaks,
                **chosen,
                **steering.keywords(),
                **given(grid=products.grid),
                executor=executor,
                checkpoint=checkpoint,
                resume=run.resume,
                progress=terminal.under_way,
            )
        rows = [*summary.inverted(result, survey, sea)]
        title = f"Inverted from {Path(names[0]).name}"
        rom.write_model(output, result, description=summary.paragraphs(title, rows, result.warnings))
        if refractors is not None:
            rom.write_refractors(refractors, result.tomogram.refractors if result.tomogram else (), line=result.line)
        made = products.write_after(output, result, gathers, title)
        if not quiet:
            notes = summary.noted(
                [*(gathers.notes if gathers else ()), *(first_breaks.notes if first_breaks else ()), *result.notes]
            )
            written = [
                *summary.distances(result.line),
                ("Model", f"{output}: {summary.grid(result)}"),
                *summary.beside(output, result),
                *made,
            ]
            terminal.table([*rows, *notes, *written, *[("Refractors", str(refractors))] * bool(refractors)])
        data = {"gathers": gathers, "picks": first_breaks, **survey.keywords(), **sea.keywords()}
        report_on(result, report, lambda: rom.plot_inversion(result, title=title), output, title, rows, **data)
