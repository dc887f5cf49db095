"""What a caller may put in place of the usual starts, steps and terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pylops_rom.arrays import Array
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.inversion.protocols import Start, Update
from pylops_rom.inversion.step import Step
from pylops_rom.objectives.term import Penalty, Term
from pylops_rom.survey import VelocityModel

Steps: TypeAlias = Sequence[Step | Update]
#: The steps themselves, or a function from the usual ones to those that are wanted.
Schedule: TypeAlias = Steps | Callable[[list[Step | Update]], Steps]
Terms: TypeAlias = Sequence[Term | Callable[[VelocityModel], tuple[float, Array]]]


@dataclass(frozen=True)
class Recipe:
    """None stands for what suits the survey."""

    starts: tuple[Start, ...] | None = None
    updates: tuple[Step | Update, ...] | None = None
    terms: tuple[Term, ...] = ()
    schedule: Schedule | None = None

    @classmethod
    def of(
        cls, options: Options, starts: Any = None, updates: Any = None, terms: Any = None, schedule: Any = None
    ) -> "Recipe":
        """From a caller's arguments, where one item may stand for a list."""
        recipe = cls(
            _listed("starts", starts),
            _listed("updates", updates, steps=True),
            tuple(one if isinstance(one, Term) else Penalty(one) for one in _listed("terms", terms) or ()),
            schedule if callable(schedule) else _listed("schedule", schedule, steps=True),
        )
        asked = [name for name in ("updates", "terms", "schedule") if getattr(recipe, name)] + options.steering
        if options.sweeps == 0 and asked:
            raise InputError(f"the direct image (iterations=0) takes no step; drop it or the {asked[0]}")
        if recipe.updates is not None and not (recipe.schedule is None or callable(recipe.schedule)):
            raise InputError("a list as the schedule replaces all steps; put the updates into it")
        if not options.migrate and recipe.has_own_steps and not callable(recipe.schedule):
            raise InputError("migrate=False changes the usual updates, which are replaced; leave it out")
        return recipe

    @property
    def has_own_steps(self) -> bool:
        """Whether the caller has said what follows the starts."""
        return self.updates is not None or self.schedule is not None

    @property
    def may_read_traces(self) -> bool:
        """Whether it may hold a function that is called with the survey."""
        return self.starts is not None or self.has_own_steps

    @property
    def for_checkpoint(self) -> list[Any]:
        """What tells its run from others. Terms and a schedule count only if given, as earlier releases had none."""
        return [self.starts, self.updates] + [self.terms, self.schedule] * bool(self.terms or self.schedule is not None)

    def steps(self, usual: list[Step | Update]) -> list[Step | Update]:
        """Those to take, where the survey and the updates ask for the ``usual`` ones."""
        if not callable(self.schedule):
            steps = usual if self.schedule is None else list(self.schedule)
        elif (chosen := _listed("the schedule's steps", self.schedule(usual), steps=True)) is None:
            raise InputError("the schedule returned None; return the steps to take")
        else:
            steps = list(chosen)
        return steps


def _listed(name: str, items: Any, *, steps: bool = False) -> tuple[Any, ...] | None:
    if items is None:
        return None
    listed = tuple(items) if isinstance(items, list | tuple) or hasattr(items, "__iter__") else (items,)
    for item in listed:
        if not (callable(item) or (steps and isinstance(item, Step))) or isinstance(item, type):
            example = {"starts": "DirectImage()", "terms": "Smoothness(along=500)"}.get(name, "Step(iterations=5)")
            raise InputError(f"{name} must be functions or instances, such as {example}, not {item!r}")
    return listed
