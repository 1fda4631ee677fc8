"""Make notebooks ready to commit: remove what running them stored, and fold what should be."""

import sys

import nbformat


def tidy(notebook: nbformat.NotebookNode) -> None:
    """Tidy in place. The site, JupyterLab and Colab each need their own mark on a fold."""
    solutions = []
    for cell in notebook.cells:
        cell.metadata.pop("user_expressions", None)  # the stored values of {eval}
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
            if cell.source.startswith("# @title "):
                cell.metadata.update(jupyter={"source_hidden": True}, cellView="form")
                cell.metadata["tags"] = cell.metadata.get("tags") or ["hide-input"]
        elif cell.source.strip() == "#### Solution":
            cell.metadata.update({"jp-MarkdownHeadingCollapsed": True, "id": cell.id})
            solutions.append(cell.id)
    notebook.metadata["colab"] = {"collapsed_sections": solutions}


if __name__ == "__main__":
    for path in sys.argv[1:]:
        notebook = nbformat.read(path, 4)
        tidy(notebook)
        nbformat.write(notebook, path)
