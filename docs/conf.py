"""The manual's site: make docs."""

import os
import sys
from pathlib import Path

import rbfp

sys.path.insert(0, str(Path(__file__).parent))

project = "rbfp"
author = "the rbfp contributors"
copyright = author
release = rbfp.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
    "sphinxarg.ext",
    "key_tables",
]
exclude_patterns = ["_build"]
default_role = "code"
html_theme = "furo"
html_title = f"rbfp {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "plot_gallery": os.environ.get("GALLERY", "1") == "1",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
}
