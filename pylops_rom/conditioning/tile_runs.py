"""Running the parts of a long line, here or on a cluster. A part that cannot be used does not stop the rest."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Literal, TypeAlias, TypeVar

from pylops_rom.conditioning.running import Running, on_executor, on_workers
from pylops_rom.conditioning.tiles import Span
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding, found
from pylops_rom.modelling.tiles import is_cluster
from pylops_rom.progress import counted
from pylops_rom.survey import MapLine

Data = TypeVar("Data")
Result = TypeVar("Result")
#: Where a whole tile may be sent: nowhere, to a cluster's worker, which reports on the way, or to any executor too.
Travel: TypeAlias = Literal["never", "cluster", "executor"]


def over_tiles(
    spans: Sequence[Span],
    read: Callable[[int], Data],
    work: Callable[[Data, Running], Result],
    running: Running,
    travel: Travel,
    line: MapLine,
) -> tuple[list[tuple[Result, Span]], list[Finding]]:
    """The result of ``work`` on what ``read`` gives for each span, and a finding if some spans have none.

    Files are read here, one tile at a time.
    """
    places = [running.of_tile(index) for index in range(len(spans))]
    data = (or_error(partial(read, index)) for index in range(len(spans)))
    outcomes: dict[int, Result | InputError] = {}
    run = _here
    if travel != "never" and is_cluster(running.executor):
        run = on_workers
    elif travel == "executor" and running.executor is not None:
        run = on_executor
    with closing(run(partial(_attempt, work), data, places)) as finishing:
        for index, outcome in finishing:
            outcomes[index] = outcome
            running.progress("sub-arrays", len(outcomes), len(spans))
    return gathered([outcomes[index] for index in range(len(spans))], spans, line)


def _here(
    work: Callable[[Data, Running], Result], data: Iterator[Data], places: Sequence[Running]
) -> Generator[tuple[int, Result], None, None]:
    for index in counted(range(len(places)), "tiles"):
        yield index, work(next(data), places[index])


def _attempt(work: Callable[[Data, Running], Result], data: Data | InputError, running: Running) -> Result | InputError:
    return data if isinstance(data, InputError) else or_error(partial(work, data, running))


def gathered(
    outcomes: Sequence[Result | InputError], spans: Sequence[Span], line: MapLine
) -> tuple[list[tuple[Result, Span]], list[Finding]]:
    """The parts of a line that have a result, and a finding if some have none. If most have none, that is an error."""
    pairs = list(zip(outcomes, spans, strict=True))
    parts = [(part, span) for part, span in pairs if not isinstance(part, InputError)]
    if len(parts) == len(pairs):
        return parts, []
    reason, (first, last) = next(pair for pair in pairs if isinstance(pair[0], InputError))
    if 2 * len(parts) < len(pairs):
        raise InputError(f"from {line.name_range(first, last, '.7g')}, {reason}")
    counts = {"count": len(pairs) - len(parts), "total": len(pairs)}
    return parts, [found("subarrays_left_out", **counts, first=first, last=last, reason=reason)]


def _merged_warnings(parts: Sequence[tuple[Sequence[Finding], Span]]) -> list[Finding]:
    """Each kind of warning once, with the numbers of the first part that had it."""
    kinds: dict[str, list[tuple[Finding, Span]]] = {}
    for findings, span in parts:
        for finding in findings:
            if finding.is_warning:
                kinds.setdefault(finding.kind, []).append((finding, span))
    return [
        Finding(
            kind,
            {**all_of[0][0].numbers, "parts": len(all_of), "subarrays": len(parts)},
            (all_of[0][1][0], all_of[-1][1][1]),
        )
        for kind, all_of in kinds.items()
    ]


def merged_findings(parts: Sequence[tuple[Sequence[Finding], Span]], middle: Sequence[Finding]) -> list[Finding]:
    """The warnings of all parts, the notes in ``middle``, and every finding that names stations."""
    named = [one for findings, _ in parts for one in findings if "positions" in one.numbers]
    return [*_merged_warnings(parts), *(one for one in middle if not one.is_warning), *named]


def or_error(work: Callable[[], Result]) -> Result | InputError:
    """The result of ``work``, or its InputError, so that one unusable part does not stop a line.

    The error of a damaged file is still raised.
    """
    try:
        return work()
    except FileFormatError:
        raise
    except InputError as error:
        return error
