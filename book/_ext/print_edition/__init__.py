"""Make Sphinx's LaTeX output a textbook. ``book/pdf.py`` typesets it.

Nothing here acts while pages are read, so the site and the PDF share one run of the notebooks.
"""

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

from .cells import PrintCells
from .links import PrintLinks
from .pictures import PrintPictures
from .structure import PrintStructure
from .tree import MendParents
from .writer import TextbookTranslator

# textbook.sty takes the place of each empty element.
ELEMENTS = {
    "papersize": "a4paper",
    "pointsize": "11pt",
    "extraclassoptions": "openany",
    "babel": r"\usepackage{babel}",
    "preamble": r"\usepackage{textbook}",
    "maketitle": r"\booktitlepage",
    "tableofcontents": r"\bookcontents",
    **dict.fromkeys(["fontpkg", "fncychap", "fvset", "geometry", "makeindex", "printindex"], ""),
}


def _configure(app: Sphinx, config: Config) -> None:
    config.latex_elements = ELEMENTS
    config.latex_docclass = {"manual": "book"}
    config.latex_toplevel_sectioning = "chapter"
    config.latex_domain_indices = False
    config.latex_use_xindy = False
    config.latex_additional_files = [str(Path(__file__).with_name("textbook.sty"))]


def _choose_translator(app: Sphinx) -> None:
    # The site's theme would not install its own translator if it found any other.
    if app.builder.format == "latex":
        app.set_translator(app.builder.name, TextbookTranslator, override=True)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("config-inited", _configure)
    for transform in (MendParents, PrintCells, PrintPictures, PrintLinks, PrintStructure):
        app.add_post_transform(transform)
    app.connect("builder-inited", _choose_translator)
    return {"parallel_read_safe": True}
