"""Small tools for the single tree that holds every page of the book."""

from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.transforms.post_transforms import SphinxPostTransform


class MendParents(SphinxPostTransform):
    """Tell each node its parent, which Sphinx omits when it joins the pages."""

    default_priority = 1
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        for node in self.document.findall(nodes.Element):
            for child in node.children:
                child.parent = node


def latex(text: str) -> nodes.raw:
    """Return a node that is written out as it stands."""
    return nodes.raw("", text, format="latex")


def ancestors(node: nodes.Node) -> Iterator[nodes.Element]:
    """Yield the nodes that hold ``node``, from the nearest to the root."""
    while (node := node.parent) is not None:
        yield node


def page_of(node: nodes.Node) -> str:
    """Return the name of the page that a node came from."""
    pages = (addnodes.start_of_file, nodes.document)
    return next(above["docname"] for above in ancestors(node) if isinstance(above, pages))


def in_box(node: nodes.Node) -> bool:
    """Tell whether a node is inside a box, where nothing can float and no table can break."""
    return any(isinstance(above, nodes.Admonition) for above in ancestors(node))


def with_class(root: nodes.Element, name: str) -> list[nodes.Element]:
    """Return the elements of one class, in reading order."""
    return [node for node in root.findall(nodes.Element) if name in node["classes"]]
