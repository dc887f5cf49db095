"""Sphinx configuration."""

import sys
from pathlib import Path

from sphinx_gallery.sorting import ExplicitOrder

import pylops_rom

sys.path.append(str(Path(__file__).parent))

project = "pylops-rom"
release = pylops_rom.__version__
html_theme = "pydata_sphinx_theme"
html_title = project
html_show_copyright = False
exclude_patterns = ["_build"]
extensions = [
    "_links",
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
templates_path = ["_templates"]
autodoc_typehints = "none"
napoleon_use_ivar = True
FIRST = "land_line streamer_line nodes ultrasonic reduced_model devito_fwi paper_1d paper_2d own_start"
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "backreferences_dir": "generated/examples",
    "download_all_examples": False,
    # It needs a data file.
    "ignore_pattern": "ultrasonic_array",
    "within_subsection_order": ExplicitOrder([*(f"plot_{name}.py" for name in FIRST.split()), "*"]),
}
