"""The pages around the chapters cite real sections and exercises, and their code runs."""

import json
import re
from pathlib import Path

import pytest
from myst_parser.mdit_to_docutils.base import default_slugify

ROOT = Path(__file__).parents[2]
INSTRUCTORS = (ROOT / "book/instructors.md").read_text(encoding="utf-8")


def headings(chapter, marks):
    (path,) = ROOT.glob(f"notebooks/{int(chapter):02}_*.ipynb")
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    prose = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    return re.findall(f"^{marks} (.*)", prose, re.MULTILINE)


@pytest.mark.parametrize("page", ["notation", "glossary", "instructors"])
def test_section_numbers_match_their_links(page):
    text = (ROOT / f"book/{page}.md").read_text(encoding="utf-8")
    links = re.findall(r"\[§(\d+)\.(\d+)\]\(\.\./notebooks/(\d+)\w+\.ipynb#(.*?)\)", text)
    assert len(links) == text.count("§") > 0
    for chapter, section, file, slug in links:
        assert int(chapter) == int(file)
        assert default_slugify(headings(chapter, "##")[int(section) - 1]) == slug


def test_the_routes_set_exercises_that_exist():
    lists = re.findall(r"Exercises? ((?:\d+\.\d+(?:, | and )?)+)", INSTRUCTORS)
    numbers = re.findall(r"(\d+)\.(\d+)", " ".join(lists))
    assert numbers
    for chapter, number in numbers:
        assert any(h.startswith(f"Exercise {chapter}.{number}:") for h in headings(chapter, "###"))


@pytest.mark.parametrize("project", range(3))
def test_starting_code_finds_a_feasible_answer(project):
    names = {}
    exec(re.findall(r"```python\n(.*?)```", INSTRUCTORS, re.DOTALL)[project], names)
    assert names["run"].feasible
