"""Links from names in code font to the API reference and the gallery, so that the pages stay plain Markdown."""

import re

from docutils import nodes
from sphinx.addnodes import pending_xref

import pylops_rom


def link_names(app, doctree):
    """Wrap each public name, and each example's path, in a reference."""
    if app.env.docname.startswith(("generated/", "gallery/")):
        return
    for literal in list(doctree.findall(nodes.literal)):
        text = literal.astext()
        if isinstance(literal.parent, nodes.reference | nodes.title | pending_xref):
            continue
        if example := re.fullmatch(r"examples/(plot_\w+)\.py", text):
            target = {"refdomain": "std", "reftype": "doc", "reftarget": f"/gallery/{example[1]}", "refexplicit": True}
        elif text in pylops_rom.__all__:
            target = {"refdomain": "py", "reftype": "obj", "reftarget": f"pylops_rom.{text}"}
        else:
            continue
        literal.replace_self(pending_xref("", literal.deepcopy(), refdoc=app.env.docname, refwarn=True, **target))


def join_attributes(app, what, name, thing, options, lines):
    """Sphinx would take all but the last of "x, z, line" for a type, and link them to other classes."""
    lines[:] = [re.sub(r"(?<=^:ivar )[\w, ]+", lambda names: names[0].replace(" ", ""), one) for one in lines]


def setup(app):
    """Sphinx's entry."""
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", join_attributes, priority=600)  # After Napoleon.
    app.connect("doctree-read", link_names)
