"""Writing the evidence of a check to files."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from pylops_rom.io import check_output
from pylops_rom.io.formats.archives import is_archive, write_archive
from pylops_rom.io.formats.headers import encode_text
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES, POSITION_LEGEND, position_fields, write_segy
from pylops_rom.io.models.segy import depth_sampling
from pylops_rom.io.reading import PathLike, reading
from pylops_rom.io.tables.writer import along_the_line, to_digits, write_table

if TYPE_CHECKING:
    from pylops_rom.checking.result import Check
    from pylops_rom.imaging.image_gathers import ImageGathers


def write_image_gathers(path: PathLike, gathers: "ImageGathers", *, description: Iterable[str] = ()) -> None:
    """Write common-image gathers to a SEG-Y or npz file.

    The write is atomic: if it fails, any earlier file at that path is unchanged.

    Parameters
    ----------
    path
        A ``.sgy`` file, with one ensemble for each gather and the offset in byte 37; or a ``.npz`` file, which has
        every array of the gathers by its name.
    gathers
        The ``gathers`` of a :class:`Check` that was made with ``migrate=True``.
    description
        Paragraphs for the SEG-Y text header.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> axes = np.zeros(1), np.array([100.0, 300.0]), np.array([0.0, 10.0, 20.0])
    >>> gathers = rom.ImageGathers(*axes, np.ones((1, 2, 3)), np.zeros((1, 3)), np.ones((1, 3)))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_image_gathers(f"{folder}/gathers.npz", gathers)
    ...     print(dict(np.load(f"{folder}/gathers.npz"))["offset"].tolist())
    [100.0, 300.0]
    """
    check_output(path, OUTPUT_SUFFIXES)
    if is_archive(path):
        write_archive(path, gathers.line, **{name: one for name, one in vars(gathers).items() if name != "line"})
        return
    count, traces = gathers.offset.size, gathers.data.reshape(-1, gathers.z.size).astype(np.float32)
    with reading(path) as notes:
        fields, facts, legend = depth_sampling(gathers.z)
        for name, values in position_fields(gathers.x, gathers.line).items():
            fields[name] = np.repeat(values, count) if np.ndim(values) else values
        fields |= {"record": np.repeat(np.arange(gathers.x.size) + 1, count)}
        fields |= {"offset": np.tile(np.rint(gathers.offset), gathers.x.size)}
        text = encode_text("common-image gathers", facts, [legend, *POSITION_LEGEND], description)
        write_segy(path, text, fields, traces.shape, traces.__getitem__, notes)


def write_moveout(path: PathLike, gathers: "ImageGathers") -> None:
    """Write a table with a row for each gather and depth at which residual moveout was measured."""
    gather, row = np.nonzero(np.isfinite(gathers.moveout))
    columns = along_the_line(gathers.line, gathers.x[gather].round(3)) | {"z": to_digits(gathers.z[row])}
    columns["too_fast_percent"] = (100 * gathers.moveout[gather, row]).round(1)
    write_table(path, columns | {"semblance": gathers.semblance[gather, row].round(3)})


def write_trace_fit(path: PathLike, check: "Check") -> None:
    """Write a table of the misfit and the time lag of each trace."""
    fit, line = check.traces, check.verdict.line
    columns = {
        f"{station}_{name}": values
        for station, x in (("source", fit.source_x), ("receiver", fit.receiver_x))
        for name, values in along_the_line(line, x).items()
    }
    columns |= {"offset": to_digits(fit.offset), "misfit": fit.misfit.astype(float).round(4)}
    write_table(path, columns | {"lag_ms": to_digits(1e3 * fit.lag, 5)})
