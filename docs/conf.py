"""The manual's site: `make docs`. It loads nothing from other hosts, so it works offline."""

from docutils import nodes
from latex2mathml.converter import convert

project = "Fishnet circuits"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False  # Two prices or two shell variables are no formula.
myst_heading_anchors = 4

html_title = project
html_theme = "furo"
html_logo = html_favicon = "../service/fishnet_service/dashboard/static/icon.svg"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"


def _typeset(writer, formula):
    """Browsers typeset MathML themselves."""
    display = "block" if isinstance(formula, nodes.math_block) else "inline"
    writer.body.append(convert(formula.astext(), display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
