"""``pylops-rom fwi``."""

from pathlib import Path
from typing import Annotated

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.evidence import report_on
from pylops_rom.cli.line import traces_of
from pylops_rom.cli.options import METHOD
from pylops_rom.cli.parsing import flag, given, numbers
from pylops_rom.cli.products import Products
from pylops_rom.cli.reader_options import Headers, ModelHeaders, Thomsen
from pylops_rom.cli.running import about, checkpointed, cluster
from pylops_rom.io.models.reader import as_model


def fwi(
    files: options.Files,
    initial: Annotated[Path, flag("MODEL", f"The starting model, usually from invert: {options.MODEL_FORMS}.", METHOD)],
    output: options.ModelOutput,
    *,
    report: options.FullReport = None,
    products: Products,
    survey: options.Survey,
    sea: options.Sea,
    steering: options.Steering,
    iterations: Annotated[
        int | None, flag("N", "The maximum number of iterations, summed over all bands.", METHOD)
    ] = None,
    frequencies: Annotated[
        str | None, flag("HZ,...", "The highest frequency of each band, in ascending order.", METHOD)
    ] = None,
    bounds: options.Bounds = None,
    water_depth: options.WaterDepth = None,
    headers: Headers,
    model_headers: ModelHeaders,
    thomsen: Thomsen,
    run: options.LongRun,
    quiet: options.Quiet = False,
) -> None:
    """Refine a velocity model by full-waveform inversion. It works from low frequencies to high."""
    checkpoint = run.checkpoint_for(output)
    inputs = [*files, initial, survey.wavelet, sea.sea_floor, *headers.tables, *steering.files, *vars(thomsen).values()]
    products.check(inputs, [output], report, checkpoint)
    chosen = given(
        **survey.keywords(),
        **sea.keywords(),
        iterations=iterations,
        frequencies=numbers("--frequencies", frequencies, "HZ1,HZ2,..."),
        bounds=numbers("--bounds", bounds, "LOW,HIGH", 2),
        water_depth=water_depth,
    )
    start = model_headers.read_optional(initial, "--initial", **thomsen.keywords())
    gathers = traces_of(headers.open(files, **chosen))
    start = as_model(start or initial, gathers)
    products.check_survey(gathers)
    with checkpointed(checkpoint, resume=run.resume):
        with cluster(run.scheduler) as executor, about(gathers.name):
            result = rom.fwi(
                gathers,
                start,
                **chosen,
                **steering.keywords(),
                **given(grid=products.grid),
                executor=executor,
                checkpoint=checkpoint,
                resume=run.resume,
                progress=terminal.under_way,
            )
        rows = [
            *summary.source(result, survey),
            *summary.physics(result.physics, sea),
            *summary.anisotropy(result),
            *summary.iterated(result),
        ]
        title = f"Waveform inversion of {Path(gathers.name).name} from {initial.name}"
        rom.write_model(output, result, description=summary.paragraphs(title, rows, result.warnings))
        made = products.write_after(output, result, gathers, title)
        if not quiet:
            written = [
                *summary.distances(result.line),
                ("Model", f"{output}: {summary.grid(result)}"),
                *summary.beside(output, result),
                *made,
            ]
            terminal.table([*rows, *summary.noted([*gathers.notes, *result.notes]), *written])
        data = {"gathers": gathers, **survey.keywords(), **sea.keywords()}
        report_on(result, report, lambda: rom.plot_fwi(result, initial=start, title=title), output, title, rows, **data)
