"""``pylops-rom image``."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.line import traces_of
from pylops_rom.cli.options import METHOD
from pylops_rom.cli.parsing import flag, given, numbers, size
from pylops_rom.cli.reader_options import Headers, ModelHeaders, Thomsen
from pylops_rom.cli.running import about, check_paths, cluster, draw

FINDING = "Finding the background, if none is given"


class Method(StrEnum):
    """The ways to image."""

    backprojection = "backprojection"
    rtm = "rtm"


@dataclass(frozen=True)
class Finding:
    """The options of ``invert`` that its warnings may ask for."""

    initial: Annotated[Path | None, flag("MODEL", "The starting model for invert.", FINDING)] = None
    bounds: Annotated[str | None, flag("LOW,HIGH", "The lowest and highest velocity allowed, in m/s.", FINDING)] = None
    sigma: Annotated[
        float | None, size("SECONDS", "The width of the Gaussian pulse that the data are shaped to.", FINDING)
    ] = None


def image(
    files: options.Files,
    output: options.Output,
    *,
    background: Annotated[
        Path | None,
        flag("MODEL", f"The migration velocity: {options.MODEL_FORMS}. By default invert finds it.", METHOD),
    ] = None,
    report: options.Report = None,
    survey: options.Survey,
    sea: options.Sea,
    method: Annotated[
        Method | None,
        flag(
            "|".join(Method),
            "The imaging method. The default is rtm on a marine line, otherwise backprojection.",
            METHOD,
        ),
    ] = None,
    highest_frequency: Annotated[float | None, size("HZ", "The highest frequency that is imaged.", METHOD)] = None,
    depth: Annotated[float | None, size("METRES", "The depth of the image.", METHOD)] = None,
    smoothing: Annotated[
        float | None, flag("METRES", "Smooth the background over this length; 0 turns smoothing off.", METHOD)
    ] = None,
    amplitude: options.Amplitude = None,
    aperture: options.Aperture = None,
    memory: Annotated[
        float | None, size("GB", "The memory for wavefield snapshots. With less, the run takes longer.", METHOD)
    ] = None,
    finding: Finding,
    headers: Headers,
    model_headers: ModelHeaders,
    thomsen: Thomsen,
    scheduler: options.Scheduler = None,
    quiet: options.Quiet = False,
) -> None:
    """Make a depth image of the reflectors. The method is backprojection or reverse-time migration."""
    check_paths(
        [*files, background, finding.initial, survey.wavelet, sea.sea_floor, *headers.tables, *vars(thomsen).values()],
        output,
        report,
    )
    if background is not None and finding != Finding():
        raise typer.BadParameter(
            "--initial, --bounds and --sigma have no use if a background is given; leave them out",
            param_hint="--background",
        )
    if smoothing is not None and not 0 <= smoothing < float("inf"):
        raise typer.BadParameter(f"{smoothing:g} is not zero or a positive number", param_hint="--smoothing")
    if method is Method.backprojection and any(
        value is not None and (name, value) != ("marine", False) for name, value in sea.keywords().items()
    ):
        raise typer.BadParameter(
            "backprojection has no marine physics; leave out either --method or the marine options",
            param_hint="--method",
        )
    shared = given(**survey.keywords(), **sea.keywords(), amplitude=amplitude, aperture=aperture)
    own = given(highest_frequency=highest_frequency, depth=depth, smoothing=smoothing, memory=memory and 1e9 * memory)
    bounds = numbers("--bounds", finding.bounds, "LOW,HIGH", 2)
    fields = thomsen.keywords()
    medium = model_headers.read_optional(background, "--background", **fields) if background or fields else None
    initial = (
        None
        if background is not None
        else model_headers.read_optional(finding.initial, "--initial" if finding.initial else "--background")
    )
    gathers = traces_of(headers.open(files, **shared, **own, bounds=bounds, sigma=finding.sigma))
    with cluster(scheduler) as executor, about(gathers.name):
        shared |= {"executor": executor, "progress": terminal.under_way}
        rows = [("Background", str(background or "") or "found by invert")]
        if medium is None:
            medium = found = rom.invert(
                gathers, initial=initial, bounds=bounds, sigma=finding.sigma, grid="native", **shared
            )
            rows += summary.inverted(found, survey, sea)
        result = rom.image(gathers, background=medium, method=None if method is None else method.value, **shared, **own)
    title = f"{'RTM' if result.method == 'rtm' else 'Backprojection'} image of {Path(gathers.name).name}"
    rom.write_image(output, result, description=summary.paragraphs(title, rows))
    if not quiet:
        notes = summary.noted(gathers.notes)
        terminal.table([("Method", str(result.method)), *rows, *notes, ("Image", f"{output}: {summary.grid(result)}")])
    draw(report, lambda: rom.plot_image(result, title=title), output)
