"""Give plain notebooks the furniture of a textbook.

The chapters must also read well in JupyterLab and Colab, so they use ordinary Markdown where a
Jupyter Book would use directives. This Sphinx extension recognises five patterns:

- a paragraph that opens with ``**Figure.**`` is the caption of the code cell above it;
- a section headed ``Exercise 4.1: ...`` is a box, and one headed ``Solution`` is folded;
- a quotation that opens with ``**Proposition 9.2 (name).**``, or the like, is a box;
- the ``# @title`` line of a folded cell is the label of its fold;
- a link to ``bibliography.md#key`` is a citation.

What is read is the same for the site and the PDF. Only the post-transforms depend on the format.
"""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging

BIBLIOGRAPHY = "book/bibliography"
STATEMENT = re.compile(r"(Definition|Proposition|Theorem|Algorithm) (\d+)\.(\d+)")
logger = logging.getLogger(__name__)


def _warn(message: str, node: nodes.Node) -> None:
    logger.warning(message, location=node)


def _html(text: str) -> nodes.raw:
    return nodes.raw("", text, format="html")


def _containers(root: nodes.Element, kind: str) -> list[nodes.container]:
    return [node for node in root.findall(nodes.container) if node.get("nb_element") == kind]


def _is_picture(bundle: nodes.container) -> bool:
    return bool(bundle.next_node(nodes.image)) or "mbqp-slider" in bundle.astext()


def attach_caption(document: nodes.document, cell: nodes.container) -> None:
    """Turn a cell's picture and the caption below it into a numbered figure."""
    pictures = [bundle for bundle in _containers(cell, "mime_bundle") if _is_picture(bundle)]
    below = cell.next_node(descend=False, siblings=True)
    if not (isinstance(below, nodes.paragraph) and below.astext().startswith("Figure. ")):
        if pictures:
            _warn("a figure needs a '**Figure.** ...' paragraph below its cell", cell)
        return
    if len(pictures) != 1:
        _warn(f"the cell above a caption drew {len(pictures)} figures; expected one", cell)
        return
    if any(not image.get("alt") for image in pictures[0].findall(nodes.image)):
        _warn("a figure needs alternative text in its cell's mystnb.image.alt", cell)

    below.remove(below.next_node(nodes.strong))
    below.parent.remove(below)
    figure = nodes.figure()
    pictures[0].replace_self(figure)
    figure += [pictures[0], nodes.caption("", "", *below.children)]
    document.set_id(figure)


def label_fold(cell: nodes.container) -> None:
    """Move the title that JupyterLab and Colab show on a folded cell to the page's fold."""
    code = cell.next_node(nodes.literal_block)
    title = re.match(r"# @title (.*)\n+", code.astext()) if code else None
    if title and cell.get("hide_mode"):
        cell["prompt_show"] = cell["prompt_hide"] = f"Code: {title[1]}"
        code.rawsource = code.astext()[title.end() :]
        code[:] = [nodes.Text(code.rawsource)]


def mark_solution(section: nodes.section) -> None:
    """Replace a section by a container, which the site folds and the PDF moves to the back."""
    section.parent.replace(section, nodes.container("", *section[1:], classes=["solution"]))


def box_exercise(section: nodes.section) -> None:
    """Replace a section by a box, which keeps its anchor but takes no section number."""
    section.replace_self(nodes.admonition("", *section.children, classes=["exercise"]))


def box_statement(quote: nodes.block_quote) -> None:
    """Replace a quoted statement by a box, with its bold opening as the title and an anchor."""
    found, opening = STATEMENT.match(quote.astext()), quote.next_node(nodes.strong)
    if found and opening:
        first, kind = opening.parent, found[1].lower()
        first.remove(opening)
        if not first.astext().strip():
            quote.remove(first)
        title = nodes.title("", "", *opening.children)
        anchor = f"{kind}-{found[2]}-{found[3]}"
        classes = ["statement", kind]
        quote.replace_self(
            nodes.admonition("", title, *quote.children, classes=classes, ids=[anchor])
        )


class PlainNotebooks(SphinxTransform):
    """Apply the patterns, before Sphinx collects sections and figures for numbering."""

    default_priority = 200

    def apply(self, **kwargs: Any) -> None:
        for cell in _containers(self.document, "cell_code"):
            attach_caption(self.document, cell)
            label_fold(cell)
        for quote in list(self.document.findall(nodes.block_quote)):
            box_statement(quote)
        # Backwards, so that a solution is marked before the exercise that holds it is boxed.
        for section in reversed(list(self.document.findall(nodes.section))):
            if section[0].astext() == "Solution":
                mark_solution(section)
            elif re.match(r"Exercise \d", section[0].astext()):
                box_exercise(section)


class FoldSolutions(SphinxPostTransform):
    """Put each solution in a fold that the browser opens without any script."""

    default_priority = 300
    formats = ("html",)

    def run(self, **kwargs: Any) -> None:
        for node in list(self.document.findall(nodes.container)):
            if "solution" in node["classes"]:
                opening = _html('<details class="solution"><summary>Solution</summary>')
                node.parent.replace(node, [opening, *node.children, _html("</details>")])


class Citations(SphinxPostTransform):
    """Resolve the citations, before MyST looks for headings of their names."""

    default_priority = 8

    def run(self, **kwargs: Any) -> None:
        for link in list(self.document.findall(addnodes.pending_xref)):
            if link["reftarget"] == BIBLIOGRAPHY and link.get("reftargetid"):
                self.cite(link, link["reftargetid"])

    def cite(self, link: addnodes.pending_xref, key: str) -> None:
        """Point a link at its entry in the bibliography."""
        files = [Path(self.env.srcdir, name) for name in self.config.bibtex_bibfiles]
        if not any(f"{{{key}," in file.read_text(encoding="utf-8") for file in files):
            _warn(f"the bibliography has no entry {key!r}", link)
        page = self.app.builder.get_relative_uri(self.env.docname, BIBLIOGRAPHY)
        link.replace_self(
            nodes.reference("", "", *link.children, internal=True, refuri=f"{page}#{key}")
        )


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_transform(PlainNotebooks)
    app.add_post_transform(FoldSolutions)
    app.add_post_transform(Citations)
    return {"parallel_read_safe": True}
