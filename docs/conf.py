"""Sphinx's settings for `make docs`."""

from rmfs_gym import __version__

project, release = "rmfs-gym", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme, html_title, html_show_copyright = "furo", project, False
myst_heading_anchors = 3
highlight_language = "text"
default_role = "literal"
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints_format = "short"
python_use_unqualified_type_names = True
maximum_signature_line_length = 90
