"""Markdown tables, printed a row at a time."""


def heading(title: str, *columns: str) -> None:
    """Begin a table."""
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str) -> None:
    """Print one row."""
    print("|", " | ".join(cells), "|", flush=True)


def target(work: str, goal: str, measured: str, met: bool) -> None:
    """Print a row that holds a measurement against its target."""
    row(work, goal, measured, "met" if met else "**missed**")
