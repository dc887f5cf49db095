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


def unlink_attributes(app, doctree):
    """Sphinx would link the name in an Attributes section to any class's property of that name."""
    for fields in doctree.findall(nodes.field_list):
        for reference in list(fields.findall(pending_xref)):
            if reference.get("reftype") == "attr" and not reference.get("refdoc"):
                reference.replace_self(reference.children)


def setup(app):
    """Sphinx's entry."""
    app.connect("doctree-read", unlink_attributes)
    app.connect("doctree-read", link_names)
