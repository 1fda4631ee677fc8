"""A table of sites, as a spreadsheet saves it: a name, two coordinates and perhaps a demand."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from .._arrays import Bits, Matrix, Vector
from ..problems.base import Answer
from ..problems.qpmp import QpMP
from .numbers import parse, read_numbers
from .orlib import MAX_SITES

EARTH_RADIUS = 6371.0  # kilometres

_HEADINGS = {
    "name": ("name", "site", "site name", "city", "town", "place", "label", "id"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "latitude": ("latitude", "lat"),
    "demand": ("demand",),
}
_SUMMARY = r"(?i)((grand|sub)[ -]?)?(totals?|sum|average):?"
_AXES = (("x", "y"), ("longitude", "latitude"))
_RANGES = {"longitude": (-180, 360), "latitude": (-90, 90), "demand": (0, 1e15)}


@dataclass(frozen=True, eq=False, repr=False)
class Sites(QpMP):
    """A p-median problem on named sites. A result's ``values`` is 1 for each site that opens.

    Attributes
    ----------
    names, positions, demand
        Each site's name, its two coordinates and its demand.
    axes
        What the coordinates are: ``("x", "y")`` or ``("longitude", "latitude")``.
    """

    names: tuple[str, ...]
    positions: Matrix
    demand: Vector
    axes: tuple[str, str]

    def __repr__(self) -> str:
        return f"Sites({self.n} sites, total demand {self.demand.sum():.10g}, p={self.p})"

    def answer(self, x: Bits, y: Vector) -> Answer | None:
        """Return the point with its objective and names, or None if it is infeasible."""
        answer = super().answer(x, y)
        return answer and replace(
            answer, values=dict(zip(self.names, map(float, answer.x), strict=True))
        )


def read_sites(text: str, p: int | None, decimal: str | None = None) -> Sites:
    """Return the problem of opening ``p`` sites with the least sum of demand times distance."""
    separator, header, columns, rows = _find_table(text)
    axes = next(pair for pair in _AXES if set(pair) <= columns.keys())
    numeric = [role for role in (*axes, "demand") if role in columns]
    lines: dict[str, int] = {}
    cells = []
    for line, row in rows:
        if len(lines) == MAX_SITES:
            raise ValueError(
                f"line {line} holds site {MAX_SITES + 1:,}; the limit is {MAX_SITES:,}"
            )
        if any(row[len(header) :]):
            raise ValueError(
                f"line {line} has {len(row)} cells, but the header has {len(header)}. Put quotes "
                f"round any name or number that contains {separator!r}"
            )
        if re.fullmatch(_SUMMARY, "".join(row[columns["name"] :][:1])):
            raise ValueError(f"line {line} looks like a total, not a site; remove or rename it")
        for role in ("name", *numeric):
            if columns[role] >= len(row) or not row[columns[role]]:
                raise ValueError(
                    f"line {line} has no {role}; fill it in, or remove the line if it is no site"
                )
        for heading, cell in zip(header, row, strict=False):
            unknown = heading and not any(_word(heading) in words for words in _HEADINGS.values())
            if unknown and "demand" not in columns and (parse(cell, ".") or parse(cell, ",")):
                raise ValueError(
                    f"column {heading!r} holds numbers, and no column is headed 'demand'. Rename "
                    "it if it is the demand; otherwise remove it, or add a demand column"
                )
        name = row[columns["name"]]
        if lines.setdefault(name, line) != line:
            raise ValueError(f"lines {lines[name]} and {line} are both named {name!r}; rename one")
        cells += [(f"line {line}: {role}", row[columns[role]]) for role in numeric]
    if not lines:
        raise ValueError("the table has a header but no sites")
    # Commas between cells imply decimal points, unless a quoted number says otherwise.
    if decimal is None and separator == "," and not any("," in cell for _, cell in cells):
        decimal = "."
    ranges = [_RANGES.get(role, (-1e15, 1e15)) for role in numeric] * len(lines)
    table = np.reshape(read_numbers(cells, ranges, decimal), (len(lines), -1))
    if p is None:
        raise ValueError(f"p is needed: how many of the {len(lines)} sites to open (--p)")
    positions, demand = table[:, :2], table[:, 2] if "demand" in columns else np.ones(len(table))
    cost = _distances(positions, on_globe=axes[0] == "longitude") * demand
    return Sites(np.zeros_like(cost), cost, p, tuple(lines), positions, demand, axes)


def _distances(positions: Matrix, on_globe: bool) -> Matrix:
    """Return straight-line distances, or great-circle ones in kilometres by the haversine."""
    if not on_globe:
        return np.linalg.norm(positions[:, None] - positions, axis=2)
    east, north = np.radians(positions).T
    across = np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    haversine = np.sin((north[:, None] - north) / 2) ** 2 + across
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not empty, with its line number and its cells trimmed."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line}: {error}; is a closing quote missing?") from None


def _word(heading: str) -> str:
    """Return a heading without its case or its unit: "X (km)" is "x"."""
    return re.sub(r"[(\[].*|[_#]", " ", heading).strip().casefold()


def _find_table(
    text: str,
) -> tuple[str, list[str], dict[str, int], Iterator[tuple[int, list[str]]]]:
    """Find the header, below any title. Return the separator, it, its columns and later rows."""
    for separator in ",;\t|":
        rows = _rows(text, separator)
        for line, header in islice(rows, 20):
            words = [_word(cell) for cell in header]
            found = {
                role: next((word for word in options if word in words), None)
                for role, options in _HEADINGS.items()
            }
            columns = {role: words.index(word) for role, word in found.items() if word}
            if any({"name", *axes} <= columns.keys() for axes in _AXES):
                for word in found.values():
                    if word and words.count(word) > 1:
                        raise ValueError(f"line {line} has two columns {word!r}; rename one")
                while not header[-1]:
                    header.pop()
                return separator, header, columns, rows
    first = text.strip().partition("\n")[0][:60]
    raise ValueError(
        f"no header was found in the first 20 rows, which begin {first!r}. Expected the columns "
        "name, x, y (or name, latitude, longitude) and perhaps demand, separated by commas, "
        "semicolons or tabs"
    )
