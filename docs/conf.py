"""The manual as a site that works offline: `sphinx-build -W docs site`."""

from importlib import metadata

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

project, release = "gridnash", metadata.version("gridnash")
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_heading_anchors = 4
default_role = "code"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
html_show_copyright = False
html_theme_options = {"page_width": "75rem", "fixed_sidebar": False}
lexers["output"] = lexers["csv"] = lexers["mermaid"] = TextLexer()
