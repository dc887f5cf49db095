"""Where a run is computed and saved, and how a whole piece of it is sent to a Dask worker and reports back."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.modelling.parallel import Executor, Progress, run_each
from pylops_rom.modelling.tiles import Tell, run_tiles
from pylops_rom.progress import Stage, stage, watching

Data = TypeVar("Data")
Result = TypeVar("Result")


def _silent(*_: Any) -> None:
    pass


@dataclass(frozen=True)
class Running:
    """Where a run is saved, where its shots are modelled, and who is told of its progress."""

    checkpoint: Checkpoint = NO_CHECKPOINT
    executor: Executor | None = None
    progress: Progress = _silent

    @classmethod
    def of(cls, checkpoint: Checkpoint, executor: Executor | None, progress: Progress | None) -> "Running":
        """Build from a caller's arguments, in which ``progress`` may be None."""
        return cls(checkpoint, executor, progress or _silent)

    def of_tile(self, index: int) -> "Running":
        """The same settings for one tile, with its own records in the checkpoint."""
        return Running(self.checkpoint.part(f"stretch{index}"), self.executor, self.progress)


def on_workers(
    work: Callable[[Data, Running], Result], data: Iterator[Data], places: Sequence[Running]
) -> Generator[tuple[int, Result], None, None]:
    """Yield the number and the result of each piece as it finishes, on the cluster of the ``places``.

    A worker gets a piece's data and its records. What it saves and reports is passed on to the piece's place here.
    """
    shares = [0.0] * len(places)

    def listen(index: int, message: tuple[str, Any]) -> None:
        kind, content = message
        if kind == "record":
            places[index].checkpoint.save(*content)
        elif kind == "progress":
            places[index].progress(*content)
        else:
            shares[index] = max(shares[index], content)
            if gained := int(100 * sum(shares) / len(shares)) - percent.done:
                percent.advance(gained)

    jobs = ((work, next(data), place.checkpoint.detached()) for place in places)
    finishing = run_tiles(_on_a_worker, jobs, len(places), places[0].executor, listen)
    with stage("percent done on the cluster", 100) as percent, closing(finishing):
        for index, result in finishing:
            listen(index, ("share", 1.0))
            yield index, result


def on_executor(
    work: Callable[[Data, Running], Result], data: Iterator[Data], places: Sequence[Running]
) -> Generator[tuple[int, Result], None, None]:
    """Yield the number and the result of each piece in order, on an executor that cannot report progress.

    A piece's records are saved when the piece is finished.
    """
    jobs = ((work, next(data), place.checkpoint.detached()) for place in places)
    with closing(run_each(_with_records, jobs, places[0].executor)) as finishing:
        for index, (result, records) in enumerate(finishing):
            for record in records:
                places[index].checkpoint.save(*record)
            yield index, result


def _with_records(
    work: Callable[[Data, Running], Result], data: Data, checkpoint: Checkpoint
) -> tuple[Result, list[Any]]:
    records: dict[str, Any] = {}
    checkpoint.send_to(lambda name, *rest: records.update({name: (name, *rest)}))
    return work(data, Running(checkpoint)), list(records.values())


def _on_a_worker(job: tuple[Callable[[Data, Running], Result], Data, Checkpoint], tell: Tell) -> Result:
    work, data, checkpoint = job

    def send(kind: str, *content: Any) -> None:
        tell((kind, content))

    checkpoint.send_to(partial(send, "record"))
    with watching(_Share(tell)):
        return work(data, Running(checkpoint, None, partial(send, "progress")))


@dataclass(frozen=True)
class _Share:
    """Reports the share of a piece that is done, from its main loop: the one stage that knows its costs."""

    tell: Tell

    def advanced(self, stage: Stage) -> None:
        if stage.costs is not None:
            self.tell(("share", sum(stage.costs[: stage.done]) / sum(stage.costs)))

    began = ended = advanced
