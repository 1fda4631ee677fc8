"""Leave folded code out of print, and turn the HTML tables of pandas into real ones."""

from typing import Any

from bs4 import BeautifulSoup, Tag
from docutils import nodes
from sphinx.transforms.post_transforms import SphinxPostTransform

from .tree import with_class


def _grid(rows: list[Tag]) -> list[list[str]]:
    """Return the rows' texts. A cell that spans several places has its text in the first."""
    places: dict[tuple[int, int], str] = {}
    for top, row in enumerate(rows):
        left = 0
        for cell in row.find_all(["th", "td"]):
            while (top, left) in places:
                left += 1
            for down in range(int(cell.get("rowspan", 1))):
                for across in range(int(cell.get("colspan", 1))):
                    places[top + down, left + across] = ""
            places[top, left] = cell.get_text().strip()
    width = 1 + max((left for _, left in places), default=0)
    return [[places.get((top, left), "") for left in range(width)] for top in range(len(rows))]


def _row(texts: list[str]) -> nodes.row:
    return nodes.row("", *(nodes.entry("", nodes.paragraph("", text)) for text in texts))


def html_table(table: Tag) -> nodes.table:
    """Convert a table that pandas wrote."""
    grid, heads = _grid(table.select("tr")), len(table.select("thead tr"))
    head, body = grid[:heads], grid[heads:]
    # pandas gives the name of the index a line of its own, under the names of the columns.
    if heads > 1 and not any(map(all, zip(*head[-2:], strict=True))):
        head[-2:] = [[upper or lower for upper, lower in zip(*head[-2:], strict=True)]]
    group = nodes.tgroup("", nodes.thead("", *map(_row, head)), nodes.tbody("", *map(_row, body)))
    caption = [nodes.title("", table.caption.get_text())] if table.caption else []
    return nodes.table("", *caption, group)


class PrintCells(SphinxPostTransform):
    """Prepare the code cells, before MyST-NB chooses among the forms of each output."""

    default_priority = 2
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        for cell in with_class(self.document, "cell"):
            if cell.get("hide_mode") in ("input", "input+output", "all"):
                for code in with_class(cell, "cell_input"):
                    code.parent.remove(code)
        for form in list(self.document.findall(nodes.container)):
            if form.get("mime_type") == "text/html":
                tables = BeautifulSoup(form.astext(), "html.parser").find_all("table")
                if tables:
                    form.parent.replace_self([html_table(table) for table in tables])
