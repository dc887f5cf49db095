"""``pylops-rom invert``."""

from pathlib import Path
from typing import Annotated

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.line import Line
from pylops_rom.cli.options import METHOD, flag, given, numbers
from pylops_rom.cli.running import about, check_paths, checkpointed, cluster, draw


def invert(
    files: options.Files,
    output: options.Output,
    *,
    report: options.Report = None,
    survey: options.Survey,
    sweeps: Annotated[int | None, flag("N", "The most sweeps; 0 gives the direct image.", METHOD)] = None,
    initial: options.Initial = None,
    bounds: options.Bounds = None,
    water_depth: options.WaterDepth = None,
    depth: options.Depth = None,
    cell_size: options.CellSize = None,
    smooth: Annotated[
        bool, flag(None, "Find the background only, and migrate nothing.", METHOD, "--no-migrate")
    ] = False,
    sampling: options.Sampling,
    headers: options.Headers,
    model_headers: options.ModelHeaders,
    run: options.LongRun,
    quiet: options.Quiet = False,
) -> None:
    """Find a velocity model from shot gathers. Whatever is not given follows from the data."""
    checkpoint = run.checkpoint_for(output)
    check_paths([*files, initial, survey.wavelet, headers.positions], output, report, checkpoint)
    chosen = given(
        **survey.keywords(),
        **vars(sampling),
        sweeps=sweeps,
        initial=model_headers.read_optional(initial, "--initial"),
        bounds=numbers("--bounds", bounds, "LOW,HIGH", 2),
        water_depth=water_depth,
        depth=depth,
        spacing=cell_size,
        migrate=not smooth,
    )
    gathers = Line(headers.open(files))
    with checkpointed(checkpoint, resume=run.resume):
        with cluster(run.scheduler) as executor, about(gathers.name), terminal.progress(quiet=quiet) as progress:
            result = rom.invert(
                gathers, **chosen, executor=executor, checkpoint=checkpoint, resume=run.resume, progress=progress
            )
        rows = [*summary.measured(result.assessment, survey), *summary.fitted(result)]
        title = f"Inverted from {Path(gathers.name).name}"
        rom.write_model(output, result, description=summary.paragraphs(title, rows, result.warnings))
        if not quiet:
            notes = summary.noted([*gathers.notes, *result.assessment.notes])
            terminal.table([*rows, *notes, ("Model", f"{output}: {summary.grid(result)}")])
        draw(report, lambda: rom.plot_inversion(result, title=title), output)
