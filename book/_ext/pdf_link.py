"""Put the PDF of the book on the site, and link to it, only if ``make pdf`` has made one."""

import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util.osutil import relative_uri

PDF = "_build/optimisation-by-qubo-sampling.pdf"


def _look(app: Sphinx, config: Config) -> None:
    config.pdf_name = Path(PDF).name if Path(app.srcdir, PDF).is_file() else ""


def _add_sentence(app: Sphinx, tree: nodes.document, page: str) -> None:
    if app.builder.format == "html" and app.config.pdf_name and page == app.config.root_doc:
        address = relative_uri(app.builder.get_target_uri(page), app.config.pdf_name)
        link = nodes.reference("", "the whole book as a PDF", refuri=address, internal=True)
        sentence = nodes.paragraph("", "To print it or to read it offline, take ")
        sentence += [link, nodes.Text(".")]
        front = tree.next_node(nodes.section)
        first = front.first_child_matching_class((nodes.section, nodes.compound))
        front.insert(len(front) if first is None else first, sentence)


def _add_button(app: Sphinx, page: str, _: str, context: dict[str, Any], __: Any) -> None:
    for group in context.get("header_buttons", []):
        if app.config.pdf_name and group.get("label") == "download-buttons":
            button = {
                "type": "link",
                "url": context["pathto"](app.config.pdf_name, 1),
                "text": "Whole book",
                "tooltip": "Download the whole book as a PDF",
                "icon": "fas fa-book",
                "label": "download-book-button",
            }
            group["buttons"].append(button)


def _copy(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format == "html" and not error:
        Path(app.outdir, Path(PDF).name).unlink(missing_ok=True)
        if app.config.pdf_name:
            shutil.copy(Path(app.srcdir, PDF), app.outdir)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_config_value("pdf_name", "", "html")  # A change rewrites the pages, but runs none.
    app.connect("config-inited", _look)
    app.connect("doctree-resolved", _add_sentence)
    app.connect("html-page-context", _add_button, priority=900)  # after the theme's
    app.connect("build-finished", _copy)
    return {"parallel_read_safe": True}
