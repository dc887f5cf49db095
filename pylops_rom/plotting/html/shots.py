"""A viewer of observed and predicted gathers. They are drawn as bare pixels, since a figure for each is slow."""

from io import BytesIO

import numpy as np

import pylops_rom as rom
from pylops_rom.arrays import Array
from pylops_rom.plotting.along import Along
from pylops_rom.plotting.html.markup import Markup, png_address, tag
from pylops_rom.plotting.page import Unit
from pylops_rom.plotting.panels import clip_level
from pylops_rom.plotting.shot_pairs import Pair, shot_pairs

_LEFT, _TOP, _WIDTH, _HEIGHT, _BETWEEN, _BELOW = 56, 24, 300, 440, 14, 44  # Pixels.
_LEVELS = 31
_MOST_SHOWN = 100


def shot_viewer(check: "rom.Check") -> Markup:
    """Return the gathers that were kept, with a slider that shows one at a time. Nodes get receiver gathers."""
    assert check.observed is not None
    of_receivers = 2 * check.observed.receiver_x.size < check.observed.source_x.size
    pairs, kind = list(shot_pairs(check, of_receivers=of_receivers)), "Receiver" if of_receivers else "Shot"
    pairs = pairs[:: -(-len(pairs) // _MOST_SHOWN)]
    slider = tag("input", type="range", min=0, max=len(pairs) - 1, value=len(pairs) // 2, aria_label=kind)
    figures = (_figure(pair, kind, check.verdict.line) for pair in pairs)
    return tag("div", tag("label", f"{kind} ", slider, hidden=""), figures, class_="shots")


def _figure(pair: Pair, kind: str, line: "rom.MapLine") -> Markup:
    along, clock, clip = Along.of(line, pair.x), Unit.suiting(pair.time, "s"), clip_level(pair.observed)
    shown = {"Observed": pair.observed, "Predicted": pair.predicted, "Difference": pair.observed - pair.predicted}
    parts = [
        tag("text", label, x=_LEFT - 6, y=f"{_TOP + _HEIGHT * share + 4:.0f}", text_anchor="end")
        for label, share in _ticks(clock(pair.time), 8)
    ]
    parts.append(_centred(clock.label("Time"), -_TOP - _HEIGHT / 2, 14, transform="rotate(-90)"))
    for number, (heading, traces) in enumerate(shown.items()):
        left, bottom = _LEFT + number * (_WIDTH + _BETWEEN), _TOP + _HEIGHT
        box = {"x": left, "y": _TOP, "width": _WIDTH, "height": _HEIGHT}
        parts.append(tag("image", href=png_address(_pixels(traces / clip)), preserveAspectRatio="none", **box))
        parts += [tag("rect", **box), tag("text", heading, x=left, y=_TOP - 8)]
        parts += [_centred(label, left + _WIDTH * share, bottom + 16) for label, share in _ticks(along(pair.x), 4)]
        parts.append(_centred(along.label("Receiver" if kind == "Shot" else "Shot"), left + _WIDTH / 2, bottom + 36))
    caption = f"{kind} at {line.name(pair.position, '.7g')}"
    size = f"0 0 {_LEFT + 3 * (_WIDTH + _BETWEEN)} {_TOP + _HEIGHT + _BELOW}"
    return tag("figure", tag("figcaption", caption), tag("svg", parts, viewBox=size, role="img", aria_label=caption))


def _centred(text: str, x: float, y: float, **more: str) -> Markup:
    return tag("text", text, x=f"{x:.0f}", y=f"{y:.0f}", text_anchor="middle", **more)


def _ticks(centres: Array, most: int) -> list[tuple[str, float]]:
    """Round values among the ``centres`` of even cells, each with its share of the way across them."""
    from matplotlib.ticker import MaxNLocator

    if centres.size == 1:
        return [(f"{centres[0]:.6g}", 0.5)]
    values = np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(centres[0], centres[-1]))
    shares = ((values - centres[0]) / (centres[1] - centres[0]) + 0.5) / centres.size
    return [(f"{value:z.6g}", share) for value, share in zip(values, shares, strict=True) if 0 <= share <= 0.97]


def _pixels(traces: Array) -> bytes:
    from matplotlib import colormaps
    from PIL import Image

    image, stream = (
        Image.fromarray(np.rint((np.clip(traces.T, -1, 1) + 1) * (_LEVELS // 2)).astype(np.uint8)),
        BytesIO(),
    )
    image.putpalette(colormaps["RdBu_r"](np.linspace(0, 1, _LEVELS), bytes=True)[:, :3].tobytes())
    image.save(stream, "png")
    return stream.getvalue()
