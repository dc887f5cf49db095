"""``pylops-rom pick``."""

from pathlib import Path
from typing import Annotated

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.line import traces_of
from pylops_rom.cli.options import METHOD
from pylops_rom.cli.parsing import flag, given
from pylops_rom.cli.reader_options import Headers
from pylops_rom.cli.running import about, check_paths, draw
from pylops_rom.io import PICK_SUFFIXES


def pick(
    files: options.Files,
    outputs: Annotated[
        list[Path],
        flag(
            "FILE", "A file to write: .csv, or .sgt for pyGIMLi. Repeat it for both.", options.OUTPUT, "--output", "-o"
        ),
    ],
    *,
    report: options.Report = None,
    shots: Annotated[int, flag("N", "How many shots the figure shows; 6 by default.", options.OUTPUT, min=1)] = 6,
    delay: Annotated[
        float | None,
        flag("SECONDS", "The time on the record at which the wavelet starts. By default it is estimated.", METHOD),
    ] = None,
    reduction_velocity: options.Reduction = None,
    headers: Headers,
    quiet: options.Quiet = False,
) -> None:
    """Pick the first breaks of shot gathers. You can edit the picks, and then give them to invert with --picks."""
    for output in outputs:
        check_paths([*files, *headers.tables], output, report, suffixes=PICK_SUFFIXES)
    gathers = traces_of(headers.open(files, **given(delay=delay)))
    with about(gathers.name):
        picks = rom.pick(gathers, delay=delay, reduction_velocity=reduction_velocity)
    for output in outputs:
        rom.write_picks(output, picks)
    if not quiet:
        written = [("Written", str(output)) for output in outputs]
        terminal.table([*summary.picked(picks), *summary.noted([*gathers.notes, *picks.notes]), *written])
    title = f"First breaks of {Path(gathers.name).name}"
    draw(report, lambda: rom.plot_picks(gathers, picks, shots=shots, title=title), outputs[0])
