"""The report on a command's model: a one-page figure, or all the evidence as HTML."""

import shlex
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from datetime import datetime
from pathlib import Path
from typing import Any

import pylops_rom as rom
from pylops_rom.cli import terminal
from pylops_rom.cli.running import draw, reporting
from pylops_rom.cli.terminal import Rows
from pylops_rom.plotting import REPORT_SUFFIXES

#: How many shots an HTML report shows.
SHOWN_SHOTS = 80
#: The words of the command that is running.
ARGUMENTS: ContextVar[tuple[str, ...]] = ContextVar("arguments", default=())


def is_html(report: Path | None) -> bool:
    """Whether a report is an HTML file, which holds all the evidence."""
    return report is not None and report.suffix.lower() in REPORT_SUFFIXES


def how_it_was_run() -> Iterator[tuple[str, str]]:
    """Yield the command and the date, as the last rows of a report."""
    yield "Command", shlex.join(["pylops-rom", *ARGUMENTS.get()])
    yield "Date", datetime.now().astimezone().isoformat(" ", "minutes")


def report_on(
    result: "rom.Inversion",
    report: Path | None,
    page: Callable[[], Any],
    saved: Path,
    title: str,
    rows: Rows,
    **data: Any,
) -> None:
    """Draw the ``page`` of an inversion, or check its model against the ``data`` and write all the evidence."""
    if report is None or not is_html(report):
        draw(report, page, saved)
        return
    rows = [row for row in rows if row[0] != "Verdict"]
    data |= {"shots": SHOWN_SHOTS, "migrate": True} if data.get("gathers") else {}
    rows += [("Note", note) for name in ("gathers", "picks") for note in getattr(data.get(name), "notes", ())]
    with reporting(report, saved):
        try:
            # The inversion has given its own warnings.
            with terminal.unheard():
                check = rom.check(model=result, **data)
        except rom.InputError as error:
            check = None
            rows.append(
                (
                    "Evidence",
                    f"only the inversion's own is shown, since the check failed: {terminal.one_line(error)}",
                )
            )
        lines = [(label, terminal.one_line(text)) for label, text in rows]
        rom.write_report(report, check, result=result, title=title, summary=lines, options=how_it_was_run())
