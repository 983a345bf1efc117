"""The README, the tutorial and the demo, shortened, and the names that all examples import."""

import ast
import importlib
import json
import re
import runpy
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from bdoa.agents import EpsilonGreedy
from bdoa.experiments.scoring.suite import write_suite

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "examples" / "tutorial.ipynb"
SUITE = """
instances = ["gen-shifts-small-0..5"]
seeds = 1
settings = { env = "BDOARepairs-v0" }
reference = ["static*", "uniform", "fixed:*"]
agents = [
    "static", "uniform", "fixed:regret", "epsilon-greedy", { label = "tuned ucb", spec = "ucb" },
    { label = "static tuned", spec = "sequence" }, "forecast",
]
"""


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    pytest.importorskip("stable_baselines3")
    path = tmp_path_factory.mktemp("suite") / "few.toml"
    path.write_text(SUITE)
    write_suite(path, path.with_suffix(".sqlite"), workers=1)
    return path


def readmes():
    """Return today's example, and the released one if that is another."""
    (program,) = re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(), re.S | re.M)
    released = json.loads((ROOT / "tests/release/stored/manual.json").read_text())["programs"]
    return {released["README.md"]: "released", program: "today"}


@pytest.mark.parametrize("program", readmes(), ids=readmes().get)
def test_the_readmes_example_runs(program, suite, capsys):
    assert len(program.splitlines()) <= 10
    short = program.replace(".learn(100_000)", ".learn(0)").replace("repairs-2", str(suite))
    assert "100_000" not in short
    exec(short, {})
    printed = capsys.readouterr().out
    assert len(re.findall(r"^(your agent|epsilon-greedy) +[-\d]", printed, re.M)) == 2


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_the_tutorial_runs(suite, tmp_path):
    pytest.importorskip("optuna")
    notebook = nbformat.read(TUTORIAL, as_version=4)
    stored = outputs_of(notebook)
    (parameters,) = (
        cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())
    )
    parameters.source += f"\nTRAINING_STEPS, INSTANCES_PER_FAMILY, SUITE = 0, 1, {str(suite)!r}"
    parameters.source += "\nTUNING = dict(trials=1, runs=1, jobs=1, instances='gen-4')"
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.coalesce_streams = True
    client.execute()
    outputs = outputs_of(notebook)
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)
    assert stored[0] in outputs  # the first episode, which no parameter changes
    for each in (stored, outputs):
        assert sum("image/png" in output.get("data", ()) for output in each) == 3
    ranking = pd.read_csv(tmp_path / "tutorial" / "report" / "ranking.csv")
    assert {"forecast", "mine", "static"} <= set(ranking["Configuration"])


def test_the_tutorial_is_stored_after_one_whole_run():
    notebook = nbformat.read(TUTORIAL, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert all(cell.outputs for cell in notebook.cells[2:] if cell.cell_type == "code")


def test_the_demo_runs(suite, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["demo", "--steps=1", f"--suite={suite}", f"--out={tmp_path}"])
    runpy.run_path(str(ROOT / "examples" / "demo.py"), run_name="__main__")
    table = pd.read_csv(tmp_path / "results.csv", index_col=0)
    integrals, ratios = table.iloc[:, 0], table["over the best control's"]
    assert {"PPO, just trained", "forecast, as shipped"} < set(table.index)
    assert integrals.is_monotonic_increasing
    control = integrals.filter(like="best control").item()
    assert list(ratios) == pytest.approx(list(integrals / control))
    assert ratios.between(table["low"], table["high"]).all()
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def programs():
    yield from (path.read_text() for path in ROOT.glob("examples/**/*.py"))
    cells = nbformat.read(TUTORIAL, as_version=4).cells
    yield from (cell.source for cell in cells if cell.cell_type == "code")
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        yield from re.findall(r"^```py\w*\n(.*?)^```", page.read_text(), re.S | re.M)


def test_examples_import_public_names_only():
    imported = {
        (node.module, alias.name)
        for program in programs()
        for node in ast.walk(ast.parse(program))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bdoa")
        for alias in node.names
    }
    assert ("bdoa.agents.training", "train") in imported
    for module, name in imported:
        assert name in getattr(importlib.import_module(module), "__all__", ()), (module, name)


def test_feature_selection_never_shows_the_search_a_test_row(capsys):
    names = runpy.run_path(str(ROOT / "examples" / "feature_selection.py"))
    verify, seen = names["Selection"].verify, set()
    names["Selection"].verify = lambda own, chosen: seen.add(len(own.rows)) or verify(own, chosen)
    names["main"](1)
    results = re.findall(r"(\d+) features: (\d+) of 171", capsys.readouterr().out)
    (every, _), *chosen = ([*map(int, each)] for each in results)
    assert (seen, every) == ({569 - 171}, 30)
    assert [count < 30 and right > 150 for count, right in chosen] == [True, True]


def test_ppo_on_the_records_runs_on_another_list(monkeypatch):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setattr(sys, "argv", ["any_repairs", "1"])
    names = runpy.run_path(str(ROOT / "examples" / "any_repairs.py"))
    trained, moved = names["model"], names["moved"]
    assert (trained.action_space.n, moved.action_space.n) == (8, 5)
    assert (trained.policy.parameters_to_vector() == moved.policy.parameters_to_vector()).all()
    assert len(names["result"].summaries) == 6


def test_a_learner_chooses_the_coupled_operators_of_alns():
    pytest.importorskip("alns")
    names = runpy.run_path(str(ROOT / "examples" / "with_alns.py"))
    names["solve"].__globals__["ITERATIONS"], agents = 60, []

    def learner(**options):
        agents.append(EpsilonGreedy(epsilon=1, **options))
        return agents[0]

    coupling = [[1, 0]] * 5 + [[0, 1]]
    result = names["solve"](lambda first: names["Learned"](learner, first, 6, 2, coupling, 0), 0)
    (agent,), best, statistics = agents, result.best_state, result.statistics
    assert sorted(best.order) == list(range(100))
    assert sum(statistics.repair_operator_counts["repair 1"]) == agent.counts[5] > 0
    gains = sum(value * count for value, count in zip(agent.values, agent.counts, strict=True))
    assert 0 < gains == pytest.approx(statistics.objectives[0] - best.objective())
