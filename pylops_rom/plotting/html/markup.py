"""Building HTML, with all text escaped."""

import base64
from collections.abc import Iterable
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

from pylops_rom.plotting.page import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 110


class Markup(str):
    """HTML that this module has built. Any other string is text, and is escaped wherever it is put."""

    __slots__ = ()


def tag(name: str, /, *children: str | Iterable[str], **attributes: object) -> Markup:
    """An element. In an attribute's name an underscore stands for a hyphen, and one at its end is dropped."""
    own = "".join(f' {key.rstrip("_").replace("_", "-")}="{_text(str(value))}"' for key, value in attributes.items())
    if name in ("img", "input", "meta"):
        return Markup(f"<{name}{own}>")
    parts = (part for child in children for part in ([child] if isinstance(child, str) else child))
    return Markup(
        f"<{name}{own}>{''.join(part if isinstance(part, Markup) else _text(part) for part in parts)}</{name}>"
    )


def table(rows: Iterable[tuple[str, str]]) -> Markup:
    """Return a table with a label and a text in each row."""
    return tag("table", (tag("tr", tag("th", label, scope="row"), tag("td", text)) for label, text in rows))


def picture(figure: "Figure", description: str) -> Markup:
    """Return an image element with the figure embedded in it."""
    figure.savefig(stream := BytesIO(), format="png", dpi=_DPI)
    return tag("img", src=png_address(stream.getvalue()), alt=description)


def png_address(content: bytes) -> str:
    """Return a ``data:`` URL that holds a PNG file."""
    return f"data:image/png;base64,{base64.b64encode(content).decode()}"


def _text(text: str) -> str:
    return escape(plain(text))
