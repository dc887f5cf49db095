"""The starts, updates, terms and schedule that a caller may give in place of the defaults."""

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
    """The caller's starts, updates, terms and schedule. None stands for the default that suits the survey."""

    starts: tuple[Start, ...] | None = None
    updates: tuple[Step | Update, ...] | None = None
    terms: tuple[Term, ...] = ()
    schedule: Schedule | None = None

    @classmethod
    def of(
        cls, options: Options, starts: Any = None, updates: Any = None, terms: Any = None, schedule: Any = None
    ) -> "Recipe":
        """Check a caller's arguments and make a recipe of them. A single item may stand for a list."""
        recipe = cls(
            _listed("starts", starts),
            _listed("updates", updates, steps=True),
            tuple(one if isinstance(one, Term) else Penalty(one) for one in _listed("terms", terms) or ()),
            schedule if callable(schedule) else _listed("schedule", schedule, steps=True),
        )
        asked = [name for name in ("updates", "terms", "schedule") if getattr(recipe, name)] + options.steering
        if options.sweeps == 0 and asked:
            raise InputError(
                f"iterations=0 gives the direct image, which takes no step and so cannot use {asked[0]}; leave out "
                f"iterations=0 or {asked[0]}"
            )
        if recipe.updates is not None and not (recipe.schedule is None or callable(recipe.schedule)):
            raise InputError(
                "a schedule that is a list replaces all steps, including the updates; put the updates into that list"
            )
        if not options.migrate and (recipe.updates is not None or isinstance(recipe.schedule, tuple)):
            raise InputError(
                "migrate=False affects only the default updates, but you have replaced them; leave out migrate=False"
            )
        return recipe

    @property
    def has_own_steps(self) -> bool:
        """Whether the caller has given updates or a schedule."""
        return self.updates is not None or self.schedule is not None

    @property
    def may_read_traces(self) -> bool:
        """Whether it may hold a function that is called with the survey, and so may read the traces."""
        return self.starts is not None or self.has_own_steps

    @property
    def for_checkpoint(self) -> list[Any]:
        """The values that identify the run in a checkpoint.

        Terms and a schedule count only if they are given, because earlier releases had neither.
        """
        return [self.starts, self.updates] + [self.terms, self.schedule] * bool(self.terms or self.schedule is not None)

    def steps(self, usual: list[Step | Update]) -> list[Step | Update]:
        """The steps to take: the ``usual`` ones, as the caller's schedule changes or replaces them."""
        if not callable(self.schedule):
            steps = usual if self.schedule is None else list(self.schedule)
        elif (chosen := _listed("the schedule's steps", self.schedule(usual), steps=True)) is None:
            raise InputError("the schedule function returned None; make it return the list of steps to take")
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
