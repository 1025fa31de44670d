"""The manual's site: `make docs`. It loads nothing from other hosts, so it works offline."""

from xml.etree import ElementTree

import ziamath
from docutils import nodes

project = "Fishnet circuits"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False  # Two prices or two shell variables are no formula.
myst_heading_anchors = 4

html_title = project
html_theme = "furo"
html_favicon = "../service/fishnet_service/dashboard/static/icon.svg"
html_show_copyright = html_copy_source = False
html_math_renderer = "svg"

ziamath.config.precision = 2
ziamath.config.svg2 = False  # Plain paths, since the ids of symbols would clash within a page.
_EM = 22
"""The formula's units in one em of the text. Its own font is a little smaller at equal size."""


def _typeset(writer, formula):
    """As an image, which needs no script and no mathematical font on the reader's machine."""
    inline = isinstance(formula, nodes.math)
    svg = ziamath.Latex(formula.astext(), size=24, inline=inline, color="currentColor").svgxml()
    _, top, width, height = (float(n) / _EM for n in svg.get("viewBox").split())
    place = (
        f"vertical-align: {-top - height:.2f}em"
        if inline
        else "display: block; margin: 1em auto; max-width: 100%"
    )
    svg.set("style", f"width: {width:.2f}em; height: {height:.2f}em; {place}")
    svg.attrib |= {"role": "img", "aria-label": formula.astext(), "fill": "currentColor"}
    writer.body.append(ElementTree.tostring(svg, encoding="unicode"))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("svg", (_typeset, None), (_typeset, None))
