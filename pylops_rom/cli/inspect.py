"""``pylops-rom inspect``."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.line import MOST_BYTES, is_short
from pylops_rom.cli.parsing import given
from pylops_rom.cli.reader_options import Headers, ModelHeaders
from pylops_rom.cli.running import about, check_paths
from pylops_rom.cli.summary import quantity
from pylops_rom.cli.terminal import Rows
from pylops_rom.io import header_words
from pylops_rom.io.models.reader import as_model
from pylops_rom.limits import Limits


def inspect(
    files: options.Files,
    *,
    report: options.Report = None,
    survey: options.Survey,
    sea: options.Sea,
    initial: options.Initial = None,
    sampling: options.Sampling,
    headers: Headers,
    model_headers: ModelHeaders,
) -> None:
    """Describe a survey, and say whether it suits the method."""
    check_paths([*files, initial, survey.wavelet, sea.sea_floor, *headers.tables], report=report)
    chosen = given(
        **survey.keywords(),
        **sea.keywords(),
        **vars(sampling),
        initial=model_headers.read_optional(initial, "--initial"),
    )
    headers.check(files, **chosen)
    try:
        line = headers.open(files)
    except rom.InputError:
        # The header words that vary show where another program has put the positions.
        with suppress(rom.InputError):
            terminal.table(_words(files, headers))
        raise
    if "initial" in chosen:
        chosen["initial"] = as_model(chosen["initial"], line)
    Limits.of(line).check(**chosen)
    with about(line.name):
        whole = is_short(line)
        traces = None if whole else line.traces()
        sample = line.read() if traces is None else _sample(traces)
        notes = (traces or sample).notes
        terminal.table([*_contents(line), *_traces(sample, whole), *_words(files, headers), *summary.noted(notes)])
        found = None
        try:
            found = rom.assess(traces or sample, **chosen)
        except rom.FileFormatError:
            raise
        except (rom.InputError, rom.IndefiniteDataError, rom.TooLargeError) as error:
            terminal.table([("Verdict", f"the survey does not suit the method: {error}"), *_doubts(sample.notes)])
        else:
            terminal.table(
                [
                    *summary.measured(found, survey, sea, is_first=True),
                    *summary.noted(found.notes),
                    *_verdict(found, sample.notes),
                ]
            )
    if report is not None:
        title = Path(line.name).name + ("" if whole else ", the middle of the line")
        rom.save_figure(report, rom.plot_survey(sample, assessment=found, title=title))


def _sample(traces: "rom.Traces") -> "rom.Gathers":
    """Read as many whole shots from the middle of the line as fit in ``MOST_BYTES``."""
    middle = traces.source_x.size // 2
    first = max(middle - traces.shots_that_fit(middle, MOST_BYTES) // 2, 0)
    return traces.of_shots(first, traces.shots_that_fit(first, MOST_BYTES)).gathers()


def _contents(line: "rom.GatherFiles") -> Rows:
    yield "File", line.name
    yield "Shots", summary.stations(line.source_x, line.source_z, line.line)
    yield "Receivers", summary.stations(line.receiver_x, line.receiver_z, line.line)
    yield "Record", summary.record(line.time)
    if line.line != rom.MapLine():
        east, north = line.line.to_map(line.receiver_x[[0, -1]])
        yield "On the map", f"from ({east[0]:.8g}, {north[0]:.8g}) to ({east[1]:.8g}, {north[1]:.8g}) m"
    yield from summary.distances(line.line)
    if line.sea_floor is not None:
        yield "Water depth", f"{summary.between(line.sea_floor.depth.min(), line.sea_floor.depth.max())} in the headers"
    yield "Traces", f"{line.trace_count:,}"


def _traces(sample: "rom.Gathers", whole: bool) -> Rows:
    if not whole:
        yield "Looked at", f"the middle of the line, from {sample.line.name_range(*sample.extent)}"
    live = np.count_nonzero(sample.live)
    yield "Live", f"{live:,} of {sample.live.size:,} shot-receiver pairs"
    if live:
        offsets = np.abs(sample.offsets[sample.live])
        yield "Offsets", f"{quantity(offsets.min(), 'm')} to {quantity(offsets.max(), 'm')}"


def _words(files: list[Path], headers: Headers) -> Rows:
    words = header_words(files, sample_format=headers.sample_format)
    return [("Words that vary", "; ".join(words))] * bool(words)


def _doubts(notes: Iterable[str]) -> list[tuple[str, str]]:
    return [("Because", note) for note in notes if getattr(note, "kind", None) == "header"]


def _verdict(found: "rom.Assessment", notes: Iterable[str]) -> Rows:
    if doubts := _doubts(notes):
        yield "Verdict", "the headers are in doubt, so check them before the survey is judged"
        yield from [*doubts, *(("Because", warning) for warning in found.warnings)]
        return
    if not found.waveforms:
        yield "Verdict", "the survey suits first-break tomography; its whole waveforms cannot be used"
        yield from (("Because", warning) for warning in found.warnings)
        return
    yield "Verdict", f"the survey {'does not suit the method well' if found.warnings else 'suits the method'}"
    yield from (("Because", warning) for warning in found.warnings)
