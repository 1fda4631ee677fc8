"""Lay a table out within the line: columns wrap first, and only then does the type shrink."""

import re
from dataclasses import dataclass

from docutils import nodes

LINE = 43.0  # the text's width, in ems of a table's type
BOXED_LINE = 40.5
GAP = 1.0  # between columns, as in textbook.sty
SIZE = 10.0  # points
LONG = 12  # A table of more lines than this may break across pages.
_NUMBER = re.compile(r"[-+−<>≤≥≈]? ?[\d.,]+(e[-+]?\d+)? ?(%|×|[mµμ]?s|[kMG]B)?|[-–—]|NaN|inf|")


@dataclass(frozen=True)
class Cell:
    """A cell's LaTeX and plain text, and its widths in ems when fully wrapped and on one line."""

    latex: str
    text: str
    least: float
    most: float


def _width(text: str) -> float:
    """Estimate from above the width of a text in Pagella."""
    classes = (("ijlft.,:;'’()[]! ", 0.34), ("0123456789acersxz-–§/", 0.51), ("mwMW%—", 0.97))
    usual = {True: 0.79, False: 0.61}
    return sum(next((w for group, w in classes if c in group), usual[c.isupper()]) for c in text)


def measure(entry: nodes.entry, latex: str) -> Cell:
    """Estimate the widths of a cell from the pieces between which a line can break."""
    pieces, total = [0.0], 0.0
    for text in entry.findall(nodes.Text):
        if isinstance(text.parent, nodes.math):
            symbols = re.sub(r"[{}^_ ]", "", re.sub(r"\\[a-zA-Z]+", "x", text))
            words = [0.62 * len(word) for word in re.split(r"(?<=[=+])", symbols)]
        elif isinstance(text.parent, nodes.literal):
            words = [0.5 * len(word) for word in re.split(r"(?<=[_./,( ])", text)]
        elif isinstance(text.parent, nodes.raw):
            words = [0.0, 4.0]  # a page reference
        else:
            words = [_width(word) for word in re.split(r"(?<=\s)", text)]
        pieces[-1] += words[0]
        pieces += words[1:]
        total += sum(words)
    weight = 1.06 if isinstance(entry.parent.parent, nodes.thead) else 1.0
    return Cell(latex, entry.astext(), weight * max(pieces) + 0.1, weight * total + 0.1)


def column_widths(head: list[list[Cell]], body: list[list[Cell]], line: float) -> list[float]:
    """Share out the line. The widths add up to more only if the unbreakable pieces do."""
    columns = list(zip(*head, *body, strict=True))
    room = line - GAP * (len(columns) - 1)
    least = [max(cell.least for cell in column) for column in columns]
    most = [max(cell.most for cell in column) for column in columns]
    unbroken = [
        max([low, *(cell.most for cell in column[len(head) :])])
        for low, column in zip(least, columns, strict=True)
    ]
    if sum(most) <= room:
        return most
    if sum(unbroken) <= room:  # It is enough to wrap the headings.
        least = unbroken
    else:
        most = unbroken
    # The spare room goes to the columns by the root of their need, so short ones stay whole.
    widths = least[:]
    while sum(widths) + 0.1 <= room:
        needy = (k for k in range(len(widths)) if widths[k] < most[k])
        widths[max(needy, key=lambda k: most[k] ** 0.5 / widths[k])] += 0.1
    return widths


def table(head: list[list[Cell]], body: list[list[Cell]], title: str, boxed: bool) -> str:
    """Return the LaTeX of a table."""
    line = BOXED_LINE if boxed else LINE
    widths = column_widths(head, body, line)
    size = SIZE * min(1, line / (sum(widths) + GAP * (len(widths) - 1)))
    numeric = [all(_NUMBER.fullmatch(row[k].text) for row in body) for k in range(len(widths))]
    heights = [max(-(-c.most // w) for c, w in zip(row, widths, strict=True)) for row in body]

    def columns(kinds: str) -> str:
        return "".join(f"{kinds[n]}{{{w:.2f}em}}" for n, w in zip(numeric, widths, strict=True))

    def heading(row: list[Cell]) -> str:
        cells = zip(row, numeric, strict=True)
        return " & ".join(rf"\bookhead{'lr'[n]}{{{cell.latex}}}" for cell, n in cells) + r"\\"

    top = "\n".join([r"\toprule", *map(heading, head), r"\midrule" if head else ""])
    space = r"\addlinespace[2.5pt]" if max(heights, default=1) > 1 else r"\relax"
    rows = [" & ".join(rf"\leavevmode {cell.latex}" for cell in row) + r"\\" for row in body]
    if sum(heights) > LONG and not boxed:
        kind, top = "longtable", top + r"\endhead\bottomrule\endfoot"
        end = ""
    else:
        kind, end = "tabular", r"\bottomrule"
    return "\n".join(
        [
            rf"\begin{{book{kind}}}{{{size:.2f}}}{{{title}}}",
            rf"\begin{{{kind}}}{{@{{}}{columns('PN')}@{{}}}}",
            top,
            f"{space}\n".join(rows),
            rf"{end}\end{{{kind}}}",
            rf"\end{{book{kind}}}",
        ]
    )
