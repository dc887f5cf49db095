"""``pylops-rom invert-1d``."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.options import METHOD, SURVEY
from pylops_rom.cli.parsing import flag, given, size
from pylops_rom.cli.reader_options import (
    HEADERS,
    MODEL_FILE,
    Interval,
    ModelFormat,
    ModelHeaders,
    ModelKind,
    ModelShape,
    SampleFormat,
    StartTime,
)
from pylops_rom.cli.running import about, check_paths, draw
from pylops_rom.io import MODEL_SUFFIXES
from pylops_rom.io.models.netcdf import is_netcdf, require_xarray


def invert_1d(
    file: Annotated[Path, typer.Argument(metavar="SECTION", help="A zero-offset section: SEG-Y, SU or npz.")],
    output: options.ModelOutput,
    *,
    report: options.Report = None,
    survey: options.Survey,
    reflectivity_scale: Annotated[
        float | None,
        flag("FACTOR", "For a stack with no direct wave: the amplitude of a reflection coefficient of 1.", SURVEY),
    ] = None,
    background: Annotated[
        Path | None, flag("MODEL", "A smooth model that supplies the low frequencies.", METHOD)
    ] = None,
    density: Annotated[
        options.DensityLaw | None,
        flag("|".join(options.DensityLaw), "How the rock's density is modelled; constant by default.", SURVEY),
    ] = None,
    sigma: options.Sigma = None,
    depth: options.Depth = None,
    depth_step: Annotated[float | None, size("METRES", "The depth step of the model.", METHOD)] = None,
    spacing: Annotated[float | None, size("METRES", "The trace spacing of the section.", HEADERS)] = None,
    interval: Interval = None,
    start_time: StartTime = None,
    sample_format: SampleFormat = None,
    model_spacing: Annotated[
        str | None, flag("DX,DZ", "The grid spacing of the background's file.", MODEL_FILE)
    ] = None,
    model_format: ModelFormat = None,
    shape: ModelShape = None,
    kind: ModelKind = None,
    quiet: options.Quiet = False,
) -> None:
    """Invert a zero-offset section trace by trace. Give --surface-velocity or --background."""
    check_paths([file, background, survey.wavelet], output, report, suffixes=MODEL_SUFFIXES)
    if is_netcdf(output):
        require_xarray(f"{output}: netCDF")
    with terminal.renaming("--spacing", "--model-spacing"):
        guide = ModelHeaders(model_spacing, model_format, shape, kind).read_optional(background, "--background")
    chosen = given(
        **survey.keywords(),
        reflectivity_scale=reflectivity_scale,
        sigma=sigma,
        depth=depth,
        density=density and density.value,
    )
    section = rom.read_section(
        file, spacing=spacing, interval=interval, start_time=start_time, sample_format=sample_format
    )
    with about(file):
        result = rom.invert_section(
            section, background=guide, spacing=depth_step, **chosen, progress=terminal.under_way
        )
    rows = [
        ("Wavelet", survey.wavelet or "estimated from the direct wave"),
        ("Shaped to", f"sigma {summary.quantity(result.sigma, 's')}"),
        ("Traces", f"{np.count_nonzero(result.live):,} of {result.live.size:,} inverted"),
        ("Uncertainty", f"{100 * np.nanmedian(result.uncertainty):.2g} % at the bottom (median)"),
    ]
    title = f"Inverted trace by trace from {file.name}"
    rom.write_model(output, result, description=summary.paragraphs(title, rows, result.warnings))
    if not quiet:
        terminal.table([*rows, *summary.noted(section.notes), ("Model", f"{output}: {summary.grid(result)}")])
    draw(report, lambda: rom.plot_model(result, title=title), output)
