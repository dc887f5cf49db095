"""All the evidence for a model, with the verdict first and the options last."""

import base64
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

import pylops_rom as rom
from pylops_rom.io import atomic_output, check_output
from pylops_rom.plotting.check_figures import draw_section
from pylops_rom.plotting.evidence import MOST_GATHERS, draw_excess, draw_gathers, draw_moveout, draw_trace_fit
from pylops_rom.plotting.html.markup import Markup, picture, table, tag
from pylops_rom.plotting.html.shots import shot_viewer
from pylops_rom.plotting.page import new_figure, rows_of
from pylops_rom.plotting.reports import plot_fwi, plot_inversion
from pylops_rom.plotting.ties import draw_ties, tie_rows
from pylops_rom.progress import counted
from pylops_rom.sentences import comparison_words

#: The extensions that an HTML report may have.
REPORT_SUFFIXES = (".html", ".htm")
_MOST_PANELS = 8  # The most panels of image gathers.


def write_report(
    path: str | os.PathLike[str],
    checks: "rom.Check | Mapping[str, rom.Check] | None",
    *,
    result: "rom.Inversion | None" = None,
    title: str = "Check of a velocity model",
    summary: Iterable[tuple[str, str]] = (),
    options: Iterable[tuple[str, str]] = (),
) -> None:
    """Write the evidence for a model as one HTML file, which opens without a network connection.

    The verdict comes first. Then come the velocity over the image, the error of the background, the image gathers with
    their moveout, the fit of each trace, the shots, and the well ties, as far as the check has them. The options and
    the version come last. Any text is shown as it is, and is never read as HTML.

    Parameters
    ----------
    path
        An ``.html`` file.
    checks
        The result of :func:`check`, best made with some ``shots`` and ``migrate=True``. To compare models of one line,
        give a mapping from their names to their checks. It may be None if you give a ``result``.
    result
        The inversion that made the model. The report then takes the verdict and the ties from the inversion, and adds
        the inversion's one-page figure.
    title
        The heading.
    summary, options
        Rows of a label and a text. ``summary`` describes the survey, and ``options`` says how the run was made.

    Raises
    ------
    OutputError
        If the file cannot be written. Any earlier file at that path is unchanged.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> check = rom.check(model=820.0, picks=rom.Picks(source, receiver, np.abs(receiver - source) / 800))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_report(Path(folder, "line.html"), check, title="Line <7>")
    ...     print("<h1>Line &lt;7&gt;</h1>" in Path(folder, "line.html").read_text("utf-8"))
    True
    """
    check_output(path, REPORT_SUFFIXES)
    named = {"": checks} if isinstance(checks, rom.Check) else dict(checks or {})
    if not (named or result) or (result and len(named) > 1):
        raise rom.InputError(
            "a report needs a check, several checks, or the result of an inversion with at most one check"
        )
    judged: dict[str, Any] = {"": result} if result else named
    body = [tag("h1", title), *(_verdict(name, one) for name, one in judged.items())]
    body += [tag("p", tag("strong", comparison_words(named)))] if len(named) > 1 else []
    body += [tag("h2", "Summary"), table(rows)] if (rows := list(summary)) else []
    if result is not None:
        page = plot_fwi(result) if isinstance(result, rom.FwiResult) else plot_inversion(result)
        body += [tag("h2", "The inversion"), picture(page, "The model, its uncertainty and its fit")]
    for name, check in named.items():
        body += [tag("h2", f"The evidence for {name}" if name else "The evidence"), *_evidence(check, result)]
    if notes := dict.fromkeys(f"{name}{': ' * bool(name)}{note}" for name, one in judged.items() for note in one.notes):
        body += [tag("h2", "Notes"), tag("ul", (tag("li", note) for note in notes))]
    body += [tag("h2", "Options and version"), table([*options, ("Version", f"pylops-rom {rom.__version__}")])]
    with atomic_output(path) as temporary:
        temporary.write_text(_document(title, body), "utf-8")


def _document(title: str, body: list[Markup]) -> str:
    style, script = (files(__package__).joinpath(f"report.{ending}").read_text("utf-8") for ending in ("css", "js"))
    allowed = (
        f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'" for text in (style, script)
    )
    policy = "default-src 'none'; img-src data:; style-src {}; script-src {}".format(*allowed)
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(style)),
    ]
    return "<!DOCTYPE html>\n" + tag(
        "html", tag("head", head), tag("body", body, tag("script", Markup(script))), lang="en"
    )


def _verdict(name: str, judged: "rom.Check | rom.Inversion") -> Markup:
    verdict = judged.verdict
    is_fit = verdict is not None and not verdict.doubtful and bool(verdict.stretches)
    heading = "Fit to start FWI" if is_fit else "Doubtful" if verdict and verdict.doubtful else "Not checked"
    doubt = next((one for one in judged.findings if one.kind == "doubtful"), None)
    points = [*(doubt.numbers["causes"] if doubt else ()), *(one for one in judged.warnings if one != str(doubt))]
    points += [str(one) for one in judged.findings if one.kind == "departs" and not doubt]
    return tag(
        "section",
        tag("h2", f"{name}: {heading.lower().replace('fwi', 'FWI')}" if name else heading),
        [tag("p", f"The model is {verdict}.")] if verdict else [],
        [tag("ul", (tag("li", f"{one[0].upper()}{one[1:].rstrip('.')}.") for one in points))] if points else [],
        class_="verdict" if is_fit else "verdict doubtful",
    )


def _evidence(check: "rom.Check", result: "rom.Inversion | None") -> Iterator[Markup]:
    for heading, explanation, panels in counted(list(_parts(check)), "figures"):
        figure = new_figure(10, sum(height for _, height in panels), None)
        for (axes,), (draw, _) in zip(rows_of(figure, *((1, height) for _, height in panels)), panels, strict=True):
            draw(axes)
        yield from (tag("h3", heading), tag("p", explanation), picture(figure, heading))
    if check.observed is not None:
        yield tag("h3", "Observed and predicted gathers")
        yield tag("p", "The gathers are shown as they are compared: filtered, gained, and normalised trace by trace.")
        yield shot_viewer(check)
    if check.ties and result is None:
        rows = [(1, 3.0), *tie_rows(check)]
        figure = new_figure(10, sum(height for _, height in rows), None)
        (section,), *others = rows_of(figure, *rows)
        draw_ties(others, section, draw_section(section, check), check.ties, is_check=True)
        yield from (tag("h3", "Well ties"), picture(figure, "Each well beside the model"))


def _parts(check: "rom.Check") -> Iterator[tuple[str, str, Sequence[tuple[Callable[..., object], float]]]]:
    """A heading, what the reader should look for, and the panels with their heights in inches."""
    yield (
        "The model",
        "Changes of velocity should follow the reflectors of the Kirchhoff depth migration."
        if check.image
        else "The model is shown as it was given.",
        [(partial(draw_section, check=check), 4.0)],
    )
    yield (
        "Where the model is too fast or too slow",
        "A few steps of inversion updated a copy of the model. The change in its background is taken as the error. "
        "Errors under 2 % are within the accuracy of the check.",
        [(partial(draw_excess, check=check), 3.0)],
    )
    if (gathers := check.gathers) is not None and gathers.x.size:
        chosen = np.arange(0, gathers.x.size, -(-gathers.x.size // (_MOST_PANELS * MOST_GATHERS)))
        groups = np.array_split(chosen, -(-chosen.size // (MOST_GATHERS // 2 if chosen.size <= 48 else MOST_GATHERS)))
        yield (
            "Common-image gathers",
            "In the right model a reflector lies at the same depth for every offset. Any multiples that remain "
            "bend down in any model.",
            [(partial(draw_gathers, gathers=gathers, chosen=group), 3.6) for group in groups]
            + [(partial(draw_moveout, gathers=gathers), 2.8)],
        )
    kinds = ["misfit", "lag"] if np.isfinite(check.misfit) else ["lag"]
    yield (
        "Every shot and offset",
        "A bad shot is a column that differs from its neighbours, and a wrong part of the model is a broad patch. "
        "Beyond half a cycle, a lag may have either sign. Grey traces were not recorded, or were left out.",
        [(partial(draw_trace_fit, check=check, what=kind), 2.8) for kind in kinds],  # type: ignore[arg-type]
    )
