"""Saving a run's candidates in its checkpoint, and loading them again."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pylops_rom.findings import Finding
from pylops_rom.inversion.problem import Candidate, Problem
from pylops_rom.inversion.result import FwiIteration, Sweep
from pylops_rom.optimisers.lbfgs import Tape


@dataclass
class Saved:
    """The ``candidates`` after ``done`` steps, and the ``tape`` of the step that is under way."""

    candidates: list[Candidate]
    done: int = 0
    tape: Tape = field(default_factory=Tape)

    def save(self, problem: Problem[Any]) -> None:
        """Replace the problem's record in the checkpoint, unless one of the earths is better recomputed than saved."""
        if not problem.running.checkpoint.is_kept:
            return
        record = {"done": self.done, "origins": [one.origin for one in self.candidates], **problem.state}
        record |= problem.wells.state if problem.wells else {}
        record |= {
            "solves": problem.work.solves,
            "values": self.tape.values,
            "gradients": np.array(self.tape.gradients),
        }
        for index, one in enumerate(self.candidates):
            if (own := problem.record(one.earth)) is None:
                return
            own |= {f"earlier_{key}": value for key, value in (problem.record(one.earlier) or own).items()}
            own |= {"methods": [entry.method for entry in one.history], "misfits": [e.misfit for e in one.history]}
            own |= {"iterations": [(entry.frequency, entry.misfit) for entry in one.iterations]}
            own |= {"is_start": one.earth is one.start, "findings": json.dumps(list(map(_as_list, one.findings)))}
            record |= {f"{index}_{key}": value for key, value in own.items()}
        arrays = {key: np.asarray(value) for key, value in record.items()}
        problem.running.checkpoint.save(f"{problem.name}_models", problem.fingerprint, arrays)

    @classmethod
    def load(cls, problem: Problem[Any], starts: list[Candidate], iterations: Sequence[int]) -> "Saved":
        """The candidates that an earlier run saved, or else ``starts``. ``iterations`` has the count for each step."""
        record = _loaded(problem, f"{problem.name}_models")
        if record is None and (released := _loaded(problem, problem.released_name)) is not None:
            record = _of_starts(released, problem, starts) if "names" in released else _of_bands(released, iterations)
        if record is None:
            return cls(starts)
        problem.resume(record)
        if problem.wells:
            problem.wells.resume(record)
        problem.work.solves = int(record.get("solves", problem.work.solves))
        candidates = [
            _restored(problem, starts[origin], _under(record, f"{index}_"))
            for index, origin in enumerate(record["origins"])
        ]
        tape = Tape(np.asarray(record.get("values", ())).tolist(), list(record.get("gradients", ())))
        return cls(candidates, int(record["done"]), tape)


def _loaded(problem: Problem[Any], name: str | None) -> dict[str, Any] | None:
    checkpoint = problem.running.checkpoint
    if name is None or not checkpoint.has(name):
        return None
    return checkpoint.load(name, problem.fingerprint, is_derived=problem.is_picked)


def _as_list(finding: Finding) -> list[Any]:
    return [finding.kind, {key: str(one) if isinstance(one, Finding) else one for key, one in finding.numbers.items()}]


def _under(record: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): value for key, value in record.items() if key.startswith(prefix)}


def _restored(problem: Problem[Any], start: Candidate, own: dict[str, Any]) -> Candidate:
    return replace(
        start,
        earth=start.start if own.get("is_start") else problem.restored(own, start.start),
        earlier=problem.restored(own | _under(own, "earlier_"), start.start),
        history=tuple(Sweep(str(a), float(b)) for a, b in zip(own["methods"], own["misfits"], strict=True)),
        iterations=tuple(FwiIteration(*entry) for entry in np.asarray(own.get("iterations", ())).tolist()),
        findings=tuple(Finding(*one) for one in json.loads(own.get("findings", "[]"))),
    )


def _of_starts(released: dict[str, Any], problem: Problem[Any], starts: list[Candidate]) -> dict[str, Any] | None:
    """Convert a marine inversion from checkpoint format 2, which had a row for each start and raw term values."""
    names, done = [one.name for one in starts], released["misfits"].shape[1] - 1
    rows = [row for row, name in enumerate(released["names"]) if name in names]
    record = {"done": done, "origins": [names.index(released["names"][row]) for row in rows]}
    for index, row in enumerate(rows):
        own = {key: values[row] for key, values in released.items() if np.ndim(values)}
        own |= {"methods": ["start"] + ["waveforms"] * done, "misfits": list(map(problem.relative, own["misfits"]))}
        record |= {f"{index}_{key}": value for key, value in own.items()}
    return record | {"point_source": released["point_source"]} if rows else None


def _of_bands(released: dict[str, Any], iterations: Sequence[int]) -> dict[str, Any]:
    """Convert an FWI from checkpoint formats 1 and 2, which kept the model at the start of a band.

    Their tapes are dropped, because the present optimiser cannot replay them.
    """
    history = released["history"]
    done = max(released["band" if "band" in released else "step"], int(np.sum(np.cumsum(iterations) <= len(history))))
    own: dict[str, Any] = released | {"methods": [], "misfits": [], "iterations": history}
    return {"done": done, "origins": [0]} | {f"0_{key}": value for key, value in own.items()}
