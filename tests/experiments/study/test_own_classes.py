"""What identifies the runs of a user's class. Each is checked against a fixed operator's runs."""

import os
import subprocess
import sys

import pytest
from small_studies import ONE, SMALL

from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.study import load_results, run_study, worker
from bdoa.experiments.tuning import tune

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
    ],
)
def test_a_file_that_an_option_names_counts_by_content(write, run, store, option, default, opened):
    init = f"def __init__(self, path={default}): self._arm = int(Path({opened!r}).read_text())"
    write("mine.py", agent("self._arm", init))
    for arm, tally in [(1, (2, 0)), (2, (2, 0)), (1, (0, 2))]:
        write(opened, str(arm))
        assert run(ONE + SMALL + f'agents = "mine.Mine{option}"') == tally
        assert [*actions(store).values()] == [arm]


def test_after_an_edit_the_new_code_runs(write, run, store):
    for arm, tally in [(1, (2, 0)), (2, (2, 0)), (2, (0, 2)), (1, (0, 2))]:
        write("mine.py", agent(arm))
        assert run(ONE + SMALL + 'agents = "mine.Mine"') == tally
        assert actions(store) == {"mine.Mine": arm}


@pytest.mark.parametrize(
    "action",
    ["int(Path('arm.txt').read_text())", "__import__('helper').ARM", "int(os.environ['ARM'])"],
)
def test_a_change_that_no_key_shows_makes_all_runs_of_a_users_code_again(
    write, run, store, action, monkeypatch, capsys
):
    write("mine.py", agent(action, top="import os"))
    write("steady.py", agent(3))
    for arm, tally in [(1, (6, 0)), (1, (0, 6)), (2, (4, 2)), (2, (0, 6))]:
        write("arm.txt", str(arm))
        write("helper.py", f"ARM = {arm}" + " " * arm)
        monkeypatch.setenv("ARM", str(arm))
        monkeypatch.delitem(sys.modules, "helper", raising=False)  # as in a new process
        assert run(ONE + SMALL + 'agents = ["mine.Mine", "steady.Mine", "fixed:0"]') == tally
        assert actions(store) == {"mine.Mine": arm, "steady.Mine": 3, "fixed:0": 0}
        assert ("no longer replay" in capsys.readouterr().err) == (tally == (4, 2))


def test_so_it_does_under_a_time_limit(write, run, store):
    write("mine.py", agent("int(Path('arm.txt').read_text())"))
    for arm, tally in [(1, (2, 0)), (1, (0, 2)), (2, (2, 0)), (2, (0, 2))]:
        write("arm.txt", str(arm))
        assert run(ONE + 'settings.time_limit = 0.01\nagents = "mine.Mine"') == tally
        runs = load_results(store)
        assert runs["seed"].tolist() == [0, 1]
        assert all(trace["activations"][arm] for trace in runs["trace"])


def test_a_replay_that_fails_loses_no_run(write, run, store, tmp_path):
    write("mine.py", agent("int(Path('arm.txt').read_text())"))
    write("arm.txt", "1")
    run(text := ONE + SMALL + 'agents = "mine.Mine"')
    (tmp_path / "arm.txt").unlink()
    with pytest.raises(ValueError, match=r"cannot be checked.*arm\.txt"):
        run(text)
    assert actions(store) == {"mine.Mine": 1}


def test_a_tuner_recommends_no_winner_of_stale_runs(write, store):
    pytest.importorskip("optuna")
    init = "def __init__(self, pick=0): self.pick = pick; super().__init__()"
    write("mine.py", agent("int(Path('table.txt').read_text().split()[self.pick])", init))
    options = {"space": {"pick": [0, 1]}, "trials": 2, "runs": 8, "jobs": 1, "progress": False}
    options |= {"env_kwargs": {"iterations": 10}, "instances": "gen-shifts-small", "store": store}
    winners = []
    for table in ("2 7", "7 2"):
        write("table.txt", table)
        winners.append(tune("mine.Mine", **options).spec)
    assert ["pick=1" in spec for spec in winners] == [True, False]  # `displacing` is action 7


def test_workers_do_not_keep_the_old_code(write):
    for arm in (1, 2):
        write("mine.py", agent(arm))
        options = {"env_kwargs": {"iterations": 4}, "jobs": 2, "progress": False}
        runs = evaluate(["mine.Mine", f"fixed:{arm}"], ["gen-4-0"], range(4), **options).runs
        assert [run.columns for run in runs[:4]] == [run.columns for run in runs[4:]]


def test_a_class_may_lie_beside_the_study(write, tmp_path, store):
    write("paper/beside.py", agent(2))
    write("paper/study.toml", ONE + SMALL + 'agents = "beside.Mine"')
    run_study(tmp_path / "paper/study.toml", store, workers=1)
    assert actions(store) == {"beside.Mine": 2}


def test_a_class_from_a_notebook_runs_again_after_a_change_of_what_it_reads(study, store):
    path = study(ONE + SMALL + 'agents = "__main__.Mine"')
    cells = f"""
from bdoa.experiments.study import load_results, run_study, worker
def show(workers):
    tally = run_study({str(path)!r}, {str(store)!r}, workers=workers)
    trace = load_results({str(store)!r})["trace"][0]
    print(tally.ran, tally.errors, trace["activations"].index(10))
"""
    cells += agent("helper()", top="ARM = 1\ndef helper(): return ARM")
    cells += "show(1)\nshow(1)\nARM = 2\nshow(2)\ndef helper(): return 3\nshow(1)\n"
    done = subprocess.run([sys.executable, "-"], input=cells, text=True, capture_output=True)
    assert done.stdout.splitlines() == ["2 [] 1", "0 [] 1", "2 [] 2", "2 [] 3"], done.stderr
    assert "Warning" not in done.stderr


def test_so_it_does_for_an_operator_that_is_charged_its_time(write, run):
    write(
        "parts.py",
        """
from pathlib import Path
from bdoa.search import Greedy
class Refill:
    def improve(self, instance, cover, rng):
        kept = rng.random(len(cover)) < float(Path("kept.txt").read_text())
        return Greedy().repair(instance, cover[kept], rng)
""",
    )
    settings = 'env = "BDOAPlus-v1", budget = 30_000, operators = ["parts.Refill"]'
    text = f'instances = "gen-nrg-0"\nseeds = 1\nagents = "uniform"\nsettings = {{{settings}}}'
    for kept, tally in [(0.9, (1, 0)), (0.9, (0, 1)), (0.3, (1, 0))]:
        write("kept.txt", str(kept))
        assert run(text) == tally


def test_and_for_a_class_that_an_sb3_zip_imports(write, run, store, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    source = """
from stable_baselines3.common.policies import ActorCriticPolicy
class Biased(ActorCriticPolicy):
    def get_distribution(self, observation):
        self.action_net.bias.data[:] = 0
        self.action_net.bias.data[{}] = 99
        return super().get_distribution(observation)
"""
    for arm, tally in [(1, (2, 0)), (1, (0, 2)), (2, (2, 0))]:
        write("networks.py", source.format(arm) + " " * arm)
        sys.modules.pop("networks", None)  # as in a new process
        worker._BENCH.digest = ""
        if not store.exists():
            sb3.PPO(__import__("networks").Biased, "BDOA-v0", device="cpu").save(tmp_path / "a.zip")
        assert run(ONE + SMALL + 'agents = "a.zip"') == tally
        assert [*actions(store).values()] == [arm]
