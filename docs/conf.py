"""The manual's settings for Sphinx. Nothing in the site comes from the network."""

import qwip_cli

project = "qwip"
version = release = qwip_cli.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
html_theme = "furo"
html_title = f"qwip {version}"
html_show_copyright = False
