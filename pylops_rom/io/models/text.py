"""A model as a text table, with a row for each node."""

from collections.abc import Mapping

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.reading import PathLike
from pylops_rom.io.tables.writer import along_the_line, on_the_map, to_digits, write_table
from pylops_rom.survey import MapLine, VelocityModel


def write_nodes(path: PathLike, line: MapLine, x: Array, columns: Mapping[str, Array]) -> None:
    """Write a row for each position in ``x``. Map coordinates come last, so the first three columns are x, z and v."""
    values = {name: to_digits(column) for name, column in columns.items()}
    write_table(path, along_the_line(line, x) | values | on_the_map(line, x, "CDP"))


def write_text(path: PathLike, model: VelocityModel, fields: Mapping[str, Array]) -> None:
    """Write the velocity and other ``fields`` against depth or, under topography, elevation from the ground down."""
    grids, x = {"velocity": model.velocity, **fields}, np.repeat(model.x, model.z.size)
    if model.ground is None or model.datum is None:
        down = {"z": np.tile(model.z, model.x.size)}
        write_nodes(path, model.line, x, down | {name: values.ravel() for name, values in grids.items()})
        return
    # The last node above the ground moves down onto it, and has its velocity already.
    top = np.maximum(np.searchsorted(model.z, model.ground + 1e-6 * np.ptp(model.z), side="right") - 1, 0)
    kept = np.arange(model.z.size) >= top[:, None]
    down = {"elevation": (model.datum - np.maximum(model.z, model.ground[:, None]))[kept]}
    write_nodes(path, model.line, x[kept.ravel()], down | {name: values[kept] for name, values in grids.items()})
