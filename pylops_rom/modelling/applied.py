"""Running a kernel through ``Operator.apply``: the route that rests on Devito's public interface alone.

It checks its arguments at every call, so it is many times slower than calling the library.
"""

import threading
from collections.abc import Mapping
from typing import Any

from pylops_rom.modelling.kernel_build import Recipe, compiling, operator_for

# Operators are not made for several threads at once.
_applying = threading.Lock()


class Applied:
    """The operator of a recipe. ``defaults`` has an entry for each argument that a caller may set."""

    def __init__(self, recipe: Recipe) -> None:
        self._operator = compiling(lambda: operator_for(recipe, is_plain=True))
        self.defaults: dict[str, Any] = dict.fromkeys(part.name for part in self._operator.parameters)

    def __call__(self, arguments: Mapping[str, Any]) -> None:
        """Run the operator with those arguments that are not None."""
        import devito

        given = {name: value for name, value in arguments.items() if value is not None and name in self.defaults}
        with _applying, devito.switchconfig(log_level="ERROR"):
            self._operator.apply(**given)
