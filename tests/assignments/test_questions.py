"""The checks pass the model solutions, and fail mistakes and copied answers.

The cells run in this process, which is quick. ``test_course.py`` runs nbgrader itself.
"""

import copy
import functools
import itertools
import re
import tomllib
import warnings
from pathlib import Path

import nbformat
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
SETS = {
    path.stem: {cell.metadata.get("nbgrader", {}).get("grade_id"): cell for cell in notebook.cells}
    for path in sorted(ROOT.glob("assignments/source/*/*.ipynb"))
    for notebook in [nbformat.read(path, 4)]
}
MISTAKES = tomllib.loads(Path(__file__).with_name("mistakes.toml").read_text(encoding="utf-8"))
FUNCTIONS = [(name, key) for name, cells in SETS.items() for key in cells if f"test_{key}" in cells]
SEED = 31415


def run(source, names):
    with warnings.catch_warnings():  # The sets change how warnings are shown.
        warnings.simplefilter("ignore")
        exec(source.replace("SEED = 0", f"SEED = {SEED}"), names)


@functools.cache
def _solved(name):
    names = {}
    for key, cell in SETS[name].items():
        if cell.cell_type == "code" and not re.match("colab|study|test_", key):
            run(cell.source, names)
    return names, dict(names)


def solved(name):
    """The variables of a model solution. Its functions see any change that is made to them."""
    names, original = _solved(name)
    names.update(original)
    return names


def checks(name, function):
    """The visible and the hidden part of each of a function's test cells."""
    cells = [cell for key, cell in SETS[name].items() if str(key).startswith(f"test_{function}")]
    return [cell.source.split("### BEGIN HIDDEN TESTS") for cell in cells]


def run_all(parts, names):
    for part in parts:
        run(part, names)


@pytest.mark.parametrize(("name", "function"), FUNCTIONS)
def test_model_solution_passes(name, function, capsys):
    run_all(itertools.chain(*checks(name, function)), solved(name))
    shown = capsys.readouterr()
    assert "The visible checks pass." in shown.out
    assert not shown.err  # nbgrader would give no marks


@pytest.mark.parametrize(
    ("name", "function", "right", "wrong", "message"),
    [
        pytest.param(name, *mistake, id=f"{name}-{mistake[0]}-{number}")
        for name, mistakes in MISTAKES.items()
        for number, mistake in enumerate(mistakes)
    ],
)
def test_mistake_loses_marks_and_is_named(name, function, right, wrong, message):
    names, model = solved(name), SETS[name][function].source
    assert model.count(right) == 1
    run(model.replace(right, wrong), names)
    parts = [part for pair in checks(name, function) for part in pair[: 1 if message else 2]]
    with pytest.raises(AssertionError, match=message or None):
        run_all(parts, names)


@pytest.mark.parametrize(("name", "function"), FUNCTIONS)
def test_answers_copied_from_the_visible_checks_fail_the_hidden_ones(name, function):
    for visible, hidden in checks(name, function):
        names, answers = solved(name), []

        def remember(*arguments, model=names[function], answers=answers, **options):
            answer = model(*arguments, **options)
            answers.append(copy.deepcopy(answer))
            return answer

        names[function] = remember
        run(visible, names)
        for replies in [answers, *([answer] for answer in answers)]:  # in turn, or one constant
            cycle = itertools.cycle(replies)
            names[function] = lambda *_, cycle=cycle, **__: next(cycle)
            with pytest.raises((AssertionError, TypeError, ValueError)):
                run(hidden, names)


@pytest.mark.parametrize("tiers", [True, False])
def test_race_of_set_4_can_reach_the_maximiser_with_either_sector(tiers):
    names = solved("ps4")
    form = names["factories"](names["stream"](0), tiers)
    residual, ceiling = names["mt"].dual.Potential(form, 0.5).residual, form.sector.domain[1] - 0.5
    project = functools.partial(np.minimum, ceiling)
    path = names["ascend"](residual, project, names["bb_size"], np.zeros(3), 0.01, 40)
    assert np.linalg.norm(residual(path[-1])) < 1e-6


def test_every_function_has_a_typical_mistake():
    assert {(name, row[0]) for name, rows in MISTAKES.items() for row in rows} == set(FUNCTIONS)


def test_sets_share_their_tools():
    assert len({cells["tools"].source for cells in SETS.values()}) == 1


@pytest.mark.parametrize("name", SETS)
def test_stated_marks_are_those_that_nbgrader_gives(name):
    notebook = nbformat.read(ROOT / f"assignments/source/{name}/{name}.ipynb", 4)
    stated, given, totals = [], [], {"code": 0, "markdown": 0}
    for cell in notebook.cells:
        if heading := re.match(r"### Question (\d+): .* \((\d+) marks\)", cell.source):
            stated.append(int(heading[2]))
            given.append(0)
            assert int(heading[1]) == len(stated)
        if points := cell.metadata.get("nbgrader", {}).get("points"):
            given[-1] += points
            totals[cell.cell_type] += points
            assert ("BEGIN HIDDEN" if cell.cell_type == "code" else "BEGIN MARK") in cell.source
    assert stated == given
    assert sum(given) == 50
    page = (ROOT / "book/assignments.md").read_text(encoding="utf-8")
    assert re.search(rf"{name}\.ipynb>`.*\| {totals['code']} \| {totals['markdown']} \|", page)
