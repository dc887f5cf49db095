"""Declaring options to Typer, and parsing their values."""

import inspect
import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any

import typer


def flag(metavar: str | None, help: str, panel: str | None = None, *names: str, **more: Any) -> Any:
    """An option with the name of its value, its help, and the heading that it is listed under."""
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel=panel, show_default=False, **more)


def size(metavar: str, help: str, panel: str) -> Any:
    """An option that takes a positive number."""
    return flag(metavar, help, panel, callback=_positive)


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"{value:g} is not a positive number")
    return value


def not_zero(value: float | None) -> float | None:
    """The callback of an option that takes any finite number but zero."""
    if value is not None and not 0 < abs(value) < math.inf:
        raise typer.BadParameter(f"{value:g} is not a finite, non-zero number")
    return value


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that Typer sees each field of its dataclass parameters as a separate option."""
    declared = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in declared.items() if is_dataclass(p.annotation)}
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, own in declared.items()
        for parameter in (inspect.signature(groups[name]).parameters.values() if name in groups else [own])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        made = {name: group(**{f.name: values.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**made, **values)

    vars(run)["__signature__"] = inspect.Signature(flat)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def numbers(name: str, text: str | None, form: str, *counts: int) -> Any:
    """The comma-separated numbers of an option as a tuple, or None if it was not given."""
    if text is None:
        return None
    try:
        values = tuple(float(word) for word in text.split(","))
    except ValueError:
        values = ()
    if not values or (counts and len(values) not in counts):
        raise typer.BadParameter(f"{text!r} is not of the form {form}", param_hint=name)
    return values


def depths(name: str, text: str | None) -> Any:
    """Parse an option that gives one depth for all stations, or one for each."""
    values = numbers(name, text, "Z or Z1,Z2,...")
    return values[0] if values is not None and len(values) == 1 else values


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the library keeps its defaults for the rest."""
    return {name: value for name, value in options.items() if value is not None}
