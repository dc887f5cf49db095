"""The C function that takes a kernel through all the stretches of a shot.

A return to Python after each stretch would make the threads queue for the interpreter. Between the stretches the
function does what ``Wavefield._enter`` does.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.equations import HALO
from pylops_rom.modelling.reach import Stretch

NAME = "through_stretches"

_C_TYPES = {"c_void_p": "void *", "c_int": "int", "c_long": "long", "c_float": "float", "c_double": "double"}
# The kernel's arguments that change from one stretch to the next.
_BOUNDS = {
    "time_m": "box->start",
    "time_M": "box->stop - 1",
    "z_m": "box->top",
    "z_M": "box->bottom - 1",
    "x_m": "box->left - shot->first",
    "x_M": "box->right - shot->first - 1",
    "injected_node_m": "nodes_before(shot->injected, box->left - shot->first)",
    "injected_node_M": "nodes_before(shot->injected, box->right - shot->first) - 1",
    "recorded_node_m": "nodes_before(shot->recorded, box->left - shot->first)",
    "recorded_node_M": "nodes_before(shot->recorded, box->right - shot->first) - 1",
}
_HELPERS = """
#include <stdint.h>
#include <string.h>
struct stretch { int64_t start, stop, top, bottom, left, right; };
struct planes { int64_t address, count, halo, plane_bytes, row_bytes, cell_bytes; };
struct nodes { int64_t address, count; };
struct shot { struct planes levels, memory; struct nodes injected, recorded; struct stretch box; int64_t first; };

static int nodes_before(struct nodes nodes, int64_t column)
{
  const int32_t *columns = (const int32_t *) (intptr_t) nodes.address;
  int low = 0, high = nodes.count;
  while (low < high)
    if (columns[(low + high) / 2] < column) low = (low + high) / 2 + 1;
    else high = (low + high) / 2;
  return low;
}

static void clear(struct shot *shot, int64_t top, int64_t bottom, int64_t left, int64_t right)
{
  struct planes both[] = {shot->levels, shot->memory};
  for (struct planes *own = both; own < both + 2; own++)
    for (int64_t plane = 0; plane < own->count; plane++)
      for (int64_t row = top ? own->halo + top : 0; row < own->halo + bottom; row++)
        memset((char *) (intptr_t) own->address + plane * own->plane_bytes + row * own->row_bytes
               + (own->halo + left - shot->first) * own->cell_bytes, 0, (right - left) * own->cell_bytes);
}

static void enter(struct shot *shot, const struct stretch *box)
{
  struct stretch old = shot->box;
  shot->box = *box;
  if (!old.bottom) return;
  if (box->top > old.top) clear(shot, 0, box->top, old.left, old.right);
  if (box->bottom < old.bottom) clear(shot, box->bottom, old.bottom, old.left, old.right);
  if (box->left > old.left) clear(shot, 0, old.bottom, old.left, box->left);
  if (box->right < old.right) clear(shot, 0, old.bottom, box->right, old.right);
}
"""


class Shot(NamedTuple):
    """What the function must know of a wavefield, whose frame begins at the column ``first``.

    ``levels`` and ``memory`` are cleared outside each new box. ``injected`` and ``recorded`` are the sorted columns of
    the sensors' nodes within the frame, as int32. ``box`` is the last stretch that was taken, if any.
    """

    levels: Array
    memory: Array
    injected: Array
    recorded: Array
    box: Stretch | None
    first: int

    def packed(self) -> Array:
        """The ``struct shot`` of the C code. It holds only the addresses of the arrays."""
        levels = self.levels.ctypes.data, 2 * len(self.levels), HALO, *self.levels.strides[1:]
        memory = self.memory.ctypes.data, len(self.memory), 0, *self.memory.strides
        nodes = self.injected.ctypes.data, self.injected.size, self.recorded.ctypes.data, self.recorded.size
        return np.array([*levels, *memory, *nodes, *(self.box or [0] * len(Stretch._fields)), self.first], np.int64)


def source(parameters: Mapping[str, str]) -> str:
    """The function for a kernel with these parameters, whose types are names in ``ctypes``.

    It takes the kernel, the shot, an array of stretches and their number, and then the kernel's own arguments.
    """
    declared = ", ".join(f"{_C_TYPES[kind]} {name}" for name, kind in parameters.items())
    return f"""{_HELPERS}
#ifdef __cplusplus
extern "C"
#endif
void {NAME}(int (*kernel)({declared}), struct shot *shot, const struct stretch *boxes, int count, {declared})
{{
  for (const struct stretch *box = boxes; box < boxes + count; box++)
  {{
    enter(shot, box);
    kernel({", ".join(_BOUNDS.get(name, name) for name in parameters)});
  }}
}}
"""
