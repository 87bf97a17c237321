"""How Sphinx builds the manual: `make docs`. The site needs no network and no server."""

import re
from importlib import metadata

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer

project = html_title = "resight"
version = release = metadata.version("resight")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "cyclopts.sphinx_ext"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "py:obj"
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

autodoc_default_options = {
    "members": True,
    "exclude-members": "model_config, model_post_init",
}
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]  # Several names may share an entry.
napoleon_use_rtype = False

html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = html_show_sphinx = html_copy_source = False
html_static_path, html_css_files = ["static"], ["manual.css"]


def write_mathml(writer, node):
    """Write an equation as MathML, which browsers draw without fetching a script or a font."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def name_shapes(app, what, name, documented, options, lines):
    """Write an array's shape as "shape n, T", since the page puts it in brackets of its own."""
    lines[:] = [re.sub(r"^(\w[\w, ]* : )\((.*?),?\)$", r"\1shape \2", line) for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", name_shapes, priority=400)  # before napoleon
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
