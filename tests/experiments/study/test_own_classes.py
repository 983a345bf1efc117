"""What identifies the runs of a user's class. Each is checked against a fixed operator's runs."""

import os
import subprocess
import sys
import time

import pytest
from small_studies import ONE, SMALL

from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.study import load_results, run_study

AGENT = """
from pathlib import Path
from bdoa.agents import Selector
{}
class Mine(Selector):
    {}
    def select(self, observation=None):
        return {}
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write files into the working folder, from which no module is imported yet."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.setattr("bdoa.user.modules._MET", {})

    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (1e9, 1e9))  # as if all edits came within one second

    yield write
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(getattr(module, "__dict__", {}).get("__file__")):
            del sys.modules[name]


def agent(action, methods="", top=""):
    return AGENT.format(top, methods, action)


def actions(store):
    """Return the one action that each label's runs took."""
    runs = load_results(store)
    assert runs["error"].isna().all(), runs["error"]
    return {row.label: row.trace["activations"].index(10) for row in runs.itertuples()}


@pytest.mark.parametrize(
    "init",
    [
        "def __init__(self, arm): self._arm = arm",
        "def __init__(self, **options): self._arm = options['arm']",
        "__slots__ = ['_arm']\n    def __init__(self, arm): self._arm = arm",
    ],
)
def test_each_value_of_an_option_is_a_configuration(write, run, store, init):
    write("mine.py", agent("self._arm", init))
    assert run(ONE + SMALL + 'agents = ["mine.Mine:arm=1", "mine.Mine:arm=2"]') == (4, 0)
    assert actions(store) == {"mine.Mine:arm=1": 1, "mine.Mine:arm=2": 2}


def test_so_it_is_for_operators_and_metaheuristics(write, run):
    write(
        "parts.py",
        """
from dataclasses import dataclass
from bdoa.search import DOA, Stochastic
@dataclass(slots=True)
class Repair:
    k: int
    def repair(self, *arguments): return Stochastic(self.k).repair(*arguments)
class Move:
    def __init__(self, u): self.move = DOA(u=u).move
""",
    )
    text = f"""{ONE}
        metaheuristics = ["parts.Move:u=0", "parts.Move:u=1"]
        settings = [
            {{ iterations = 1, population = 5, operators = ["greedy", "parts.Repair:k=1"] }},
            {{ iterations = 1, population = 5, operators = ["greedy", "parts.Repair:k=9"] }},
        ]
    """
    assert [run(text), run(text)] == [(8, 0), (0, 8)]


@pytest.mark.parametrize(
    ("option", "default", "opened"),
    [
        (":path=arm.txt", "None", "arm.txt"),
        ("", "'arm.txt'", "arm.txt"),
        (":path=model", "None", "model/arm.txt"),
        (":path=model", "None", "model.zip"),
    ],
)
def test_a_file_that_an_option_names_counts_by_content(write, run, store, option, default, opened):
    init = f"def __init__(self, path={default}): self._arm = int(Path({opened!r}).read_text())"
    write("mine.py", agent("self._arm", init))
    for arm, tally in [(1, (2, 0)), (2, (2, 0)), (1, (0, 2))]:
        write(opened, str(arm))
        assert run(ONE + SMALL + f'agents = "mine.Mine{option}"') == tally
        assert [*actions(store).values()] == [arm]


def test_a_named_file_that_changes_during_the_study_is_reported(write, run):
    write("log.txt", "")
    write("mine.py", agent("Path('log.txt').write_text('x')", "def __init__(self, log): pass"))
    with pytest.warns(UserWarning, match=r"log\.txt changed while the study ran"):
        run(ONE + SMALL + 'agents = "mine.Mine:log=log.txt"')


@pytest.mark.parametrize(
    ("files", "imported_first"),
    [
        ({"mine.py": agent("ARM")}, False),
        ({"mine.py": agent("ARM")}, True),
        ({"mine.py": "import base\nclass Mine(base.Mine): pass", "base.py": agent("ARM")}, True),
        ({"mine.py": agent("X", top="from base import X"), "base.py": "X = ARM"}, True),
        (
            {"mine.py": agent("self.x()", "def x(self): import base; return base.X")}
            | {"base.py": "X = ARM"},
            False,
        ),
        (
            {"mine.py": "from kit import Mine", "kit/__init__.py": "from .one import Mine"}
            | {"kit/one.py": agent("two.X", top="from . import two"), "kit/two.py": "X = ARM"},
            False,
        ),
    ],
)
def test_after_an_edit_the_new_code_runs(write, run, store, files, imported_first):
    def edit(arm):
        for name, text in files.items():
            write(name, text.replace("ARM", str(arm)))

    if imported_first:
        edit(3)
        __import__("mine")
    for arm, tally in [(1, (2, 0)), (2, (2, 0)), (2, (0, 2))]:
        edit(arm)
        assert run(ONE + SMALL + 'agents = "mine.Mine"') == tally
        assert actions(store) == {"mine.Mine": arm}


def test_an_edited_base_reaches_every_module_that_stands_on_it(write, run, store):
    for name in ("one", "two"):
        write(f"{name}.py", f"from base import Mine as Base\nclass Mine(Base): {name} = 0")
    for arm in (1, 2):
        write("base.py", agent(arm))
        assert run(ONE + SMALL + 'agents = ["one.Mine", "two.Mine"]') == (4, 0)
        assert actions(store) == {"one.Mine": arm, "two.Mine": arm}


def test_workers_do_not_keep_the_old_code(write):
    for arm in (1, 2):
        write("mine.py", agent(arm))
        options = {"env_kwargs": {"iterations": 4}, "jobs": 2, "progress": False}
        runs = evaluate(["mine.Mine", f"fixed:{arm}"], ["gen-4-0"], range(4), **options).runs
        assert [run.columns for run in runs[:4]] == [run.columns for run in runs[4:]]


def test_a_module_that_is_older_than_the_process_is_left_as_it_is(write, run, monkeypatch):
    write("mine.py", agent(1))
    before = __import__("mine").Mine
    monkeypatch.setattr("bdoa.user.modules._start_time", lambda: time.time() + 60)
    run(ONE + SMALL + 'agents = "mine.Mine"')
    assert sys.modules["mine"].Mine is before


def test_a_class_may_lie_beside_the_study(write, tmp_path, store):
    write("paper/beside.py", agent(2))
    write("paper/study.toml", ONE + SMALL + 'agents = "beside.Mine"')
    run_study(tmp_path / "paper/study.toml", store, workers=1)
    assert actions(store) == {"beside.Mine": 2}


def test_a_class_from_a_notebook_counts_by_its_code_and_the_globals_that_it_reads(study, store):
    path = study(ONE + SMALL + 'agents = "__main__.Mine"')
    cells = f"""
from bdoa.experiments.study import load_results, run_study
def show(workers):
    tally = run_study({str(path)!r}, {str(store)!r}, workers=workers)
    trace = load_results({str(store)!r})["trace"][0]
    print(tally.ran, tally.errors, trace["activations"].index(10))
"""
    cells += agent("helper()", top="ARM = 1\ndef helper(): return ARM")
    cells += "show(1)\nshow(1)\nARM = 2\nshow(2)\ndef helper(): return 3\nshow(1)\n"
    for tallies in ([2, 0, 2, 2], [0, 0, 0, 0]):  # a later process finds its runs again
        done = subprocess.run([sys.executable, "-"], input=cells, text=True, capture_output=True)
        expected = [f"{ran} [] {arm}" for ran, arm in zip(tallies, [1, 1, 2, 3], strict=True)]
        assert done.stdout.splitlines() == expected, done.stderr
