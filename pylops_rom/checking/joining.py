"""Joining the checks of a line's tiles into one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.checking.departures import departures_in
from pylops_rom.checking.result import Check
from pylops_rom.checking.tile import Checked
from pylops_rom.checking.trace_fit import Compared, joined_fits
from pylops_rom.conditioning.tile_runs import merged_findings
from pylops_rom.conditioning.tiles import Seams, Span, axis_over
from pylops_rom.conditioning.trace_list import resampling_matrix
from pylops_rom.findings import Finding
from pylops_rom.imaging.image_gathers import ImageGathers, joined_gathers
from pylops_rom.inversion.checks.verdict import joined
from pylops_rom.survey import GatherSource, Image, Traces, VelocityModel
from pylops_rom.survey.gathers import sea_floor_of, topography_of

_CELLS = 60  # The cells in depth of the error's grid. Few are needed, since the error is smooth.
_MOST_FREEDOM = 0.04  # In log velocity. Where the data leave more than this unconstrained, a cell is not checked.
_SAMPLES = 8  # Samples in the shortest period of the traces that are kept.


def joined_check(
    pieces: list[tuple[Checked, Span]], missing: list[Finding], model: VelocityModel, source: GatherSource | None
) -> Check:
    """Join the tiles' checks of a ``model``. Its findings are the tiles' own, after those about ``missing`` tiles."""
    parts, spans = [part for part, _ in pieces], _finite_spans(pieces)
    middle, depth = parts[len(parts) // 2], max(float(part.opinion.model.z[-1]) for part in parts)
    z = np.linspace(0, depth, _CELLS + 1)
    along = max(2 * z[1], min(step_of(part.opinion.model.x) for part in parts))
    seams = Seams(spans, x := axis_over((spans[0][0], spans[-1][1]), along))
    grids = [part.opinion.model for part in parts]

    def blended(fields: Iterable[Array | float]) -> Array:
        own = [(field + np.zeros(one.velocity.shape), one.x, one.z) for field, one in zip(fields, grids, strict=True)]
        return seams.on_grid(own, z)

    excess, freedom = np.expm1(blended(part.excess for part in parts)), blended(part.opinion.freedom for part in parts)
    illuminated = seams.along([np.interp(x, part.opinion.model.x, part.opinion.illuminated) for part in parts])
    is_covered = np.any([(x >= first) & (x <= last) for first, last in spans], axis=0)
    is_checked = (z <= illuminated[:, None]) & is_covered[:, None] & (freedom < _MOST_FREEDOM)
    findings = list(middle.findings)
    if len(parts) > 1:
        findings = merged_findings([(part.findings, span) for part, span in pieces], middle.findings)
    fits = [part.traces for part in parts]
    own = np.concatenate([seams.owner((one.source_x + one.receiver_x) / 2) == k for k, one in enumerate(fits)])
    observed, predicted = _kept_traces([shot for part in parts for shot in part.shots], source, middle.fmax)
    image, gathers = _joined_images(parts, spans, seams)
    return Check(
        model=model,
        verdict=joined([part.verdict for part in parts], complete=not missing),
        departures=departures_in(excess, x, z, is_checked),
        x=x,
        z=z,
        excess=np.where(is_checked, excess, np.nan),
        traces=joined_fits(fits, own),
        frequency=middle.fmax,
        observed=observed,
        predicted=predicted,
        image=image,
        gathers=gathers,
        assessment=middle.assessment,
        findings=(*missing, *findings),
    )


def _finite_spans(pieces: list[tuple[Checked, Span]]) -> list[Span]:
    return [(max(first, one.opinion.model.x[0]), min(last, one.opinion.model.x[-1])) for one, (first, last) in pieces]


def _joined_images(parts: list[Checked], spans: list[Span], seams: Seams) -> tuple[Image | None, ImageGathers | None]:
    images, gathers = [part.image for part in parts if part.image], [part.gathers for part in parts if part.gathers]
    if len(images) < len(parts):
        return None, None
    if len(parts) == 1:
        return images[0], gathers[0]
    x = axis_over((spans[0][0], spans[-1][1]), min(step_of(one.x) for one in images))
    z = axis_over((0, max(one.z[-1] for one in images)), min(step_of(one.z) for one in images))
    # Below its own last row a tile shows nothing.
    grids = [(np.pad(one.image, ((0, 0), (0, 1))), one.x, np.append(one.z, one.z[-1] + z[1])) for one in images]
    fine, first = Seams(spans, x), images[0]
    grounds = [np.interp(x, one.x, one.ground) for one in images if one.ground is not None]
    ground = fine.along(grounds) if grounds else None
    image = replace(first, image=fine.on_grid(grids, z), x=x, z=z, ground=ground)
    return image, joined_gathers([_only(one, seams.owner(one.x) == k) for k, one in enumerate(gathers)], z)


def _only(gathers: ImageGathers, kept: Array) -> ImageGathers:
    return replace(gathers, **{name: getattr(gathers, name)[kept] for name in ("x", "data", "moveout", "semblance")})


@dataclass(frozen=True, eq=False)
class _Held:
    data: Array
    notes: tuple[str, ...] = ()

    def faults(self) -> tuple[str, ...]:
        return ()

    def read(self, rows: Array) -> Array:
        return self.data[rows]


def _kept_traces(
    shots: Sequence[Compared], source: GatherSource | None, fmax: float
) -> tuple[Traces | None, Traces | None]:
    """Return the observed and predicted traces, decimated in time. Each shot is from the tile with most of it."""
    if not shots or source is None:
        return None, None
    by_place = {float(one.source_x[0]): one for one in sorted(shots, key=lambda one: len(one.observed))}
    kept = [by_place[x] for x in sorted(by_place)]
    time = source.time[:: max(1, int(1 / (_SAMPLES * fmax * step_of(source.time))))]
    time = time[(time >= min(one.time[0] for one in kept)) & (time <= max(one.time[-1] for one in kept))]
    source_x, source_z, receiver_x, receiver_z = (
        np.concatenate(column) for column in list(zip(*kept, strict=True))[:4]
    )
    (sources, first, shot), (receivers, heard, receiver) = (
        np.unique(x, return_index=True, return_inverse=True) for x in (source_x, receiver_x)
    )
    order, tables = np.lexsort((receiver, shot)), []
    for name in "observed", "predicted":
        data = np.concatenate([getattr(one, name) @ resampling_matrix(one.time, time) for one in kept])
        stations = sources, source_z[first], receivers, receiver_z[heard], shot[order], receiver[order]
        place = source.line, topography_of(source), sea_floor_of(source)
        tables.append(Traces(*stations, np.zeros(order.size, np.float32), time, *place, name, _Held(data), order))
    return tables[0], tables[1]
