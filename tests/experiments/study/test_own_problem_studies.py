"""Training, evaluating, tuning, studies and suites on a problem of the user's."""

import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from own_problems import Add, Cut, Target, steep
from small_studies import outcomes

from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.scoring import score
from bdoa.experiments.scoring.suite import write_suite
from bdoa.experiments.study import cluster, load_results, run_study, write_report
from bdoa.experiments.study.planning import expand_study
from bdoa.experiments.study.spec import read_study
from bdoa.experiments.tuning import tune
from bdoa.search import Action
from bdoa.user.problems import fingerprint_of

SETTINGS = {"operators": [Add(0), Add(5)], "population": 5, "iterations": 8}
CUTS = """
instances = "mine.Cut:seed=0..4"
seeds = 2
agents = ["uniform", "fixed:*", "linucb"]
settings = { operators = ["mine.Add:count=0", "mine.Add:count=5"], population = 5, iterations = 8 }
"""
STEPS = """
class Stairs:
    n_columns = 3

    def __init__(self, values, maximize=False):
        self.values, self.maximize, self.name = values, maximize, f"from {values[0]}"

    def verify(self, columns):
        return self.values[columns[0]]

class To:
    def __init__(self, column):
        self.name, self.column = f"to{column}", column

    def repair(self, problem, columns, rng):
        return [self.column]
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    return Path(shutil.copy(sys.modules["own_problems"].__file__, tmp_path / "mine.py"))


def test_gaps_and_tables_by_hand(study, store, module, tmp_path):
    module.write_text(STEPS)
    path = study("""
        instances = [
            "mine.Stairs:values=[50,150,200],maximize=true",
            "mine.Stairs:values=[10,-40,-50]",
            "mine.Stairs:values=[7,0.25,0]",
        ]
        seeds = 1
        agents = ["fixed:to1", "fixed:to2"]
        [settings]
        operators = ["mine.To:column=0", "mine.To:column=1", "mine.To:column=2"]
        iterations = 4
    """)
    run_study(path, store, workers=1).check(store)
    runs = load_results(store)
    assert runs["objective"].tolist() == [150, 200, -40, -50, 0.25, 0]
    assert runs["cost"].tolist() == [-150, -200, -40, -50, 0.25, 0]
    assert runs["reference"].tolist() == [200, 200, -50, -50, 0, 0]
    assert runs["rpd"].tolist() == [25, 0, 20, 0, 25, 0]
    assert runs["primal_integral"].tolist() == [18.75, 0, 15, 0, 18.75, 0]

    page = write_report(store, tmp_path / "report").read_text()
    assert "maximised on 1 of 3" in page
    table = pd.read_csv(tmp_path / "report/main.csv").iloc[:3]
    assert table["fixed:to1 Best"].tolist() == [150, -40, 0.25]
    latex = (tmp_path / "report/main.tex").read_text()
    assert r"from 50 & 200 & 150 & 150.00 & 25.00 & \textbf{200} & \textbf{200.00} &" in latex
    assert r"-40.00 & 20.00 & \textbf{-50}" in latex


def test_workers_agree_and_an_edit_of_the_problem_renews_the_runs(study, store, module, tmp_path):
    operators = CUTS.replace('"mine.Add', '"own_problems.Add')  # so that they stay as they are
    path, local = study(operators), tmp_path / "local.sqlite"
    assert run_study(path, store, workers=2).errors == []
    assert (run_study(path, local, workers=1).ran, run_study(path, local, workers=1).ran) == (40, 0)
    assert outcomes(store) == outcomes(local)
    job = expand_study(read_study(path)).jobs()[0]
    remote = cluster._perform_remotely(cluster._Held(job), job.source, None)
    assert remote.cost == outcomes(store)[0]["cost"]

    module.write_text(module.read_text().replace("+ self.shift", "+ 1000 * (self.seed == 1)"))
    assert run_study(path, local, workers=1).ran == 40
    before, after = (
        load_results(each).groupby("instance")["objective"].max() for each in (store, local)
    )
    assert (after - before).tolist() == [0, 1000, 0, 0, 0]


@pytest.mark.parametrize(
    "settings",
    [
        'operators = "schemes-40"',
        'operators = ["none:rule=STD"], transfer = "mine.steep"',
        'operators = ["none:rule=STD,transfer=mine.steep"]',
    ],
)
def test_an_edit_of_a_transfer_function_renews_the_runs(settings, run, module):
    text = f'instances = "own_problems.Cut"\nseeds = 2\nsettings = {{ iterations = 3, {settings} }}'
    assert (run(text), run(text)) == ((2, 0), (0, 2))
    module.write_text(module.read_text().replace("3 * x", "4 * x"))
    assert run(text) == ((2, 0) if "mine" in settings else (0, 2))


def test_a_policy_gets_its_actions_back_unless_they_hold_a_users_code(tmp_path):
    pytest.importorskip("stable_baselines3")
    policies = []
    for transfer in ("V2", steep):
        actions = [Action("regret", transfer), Action(None, keep=0.5)]
        config = TrainingConfig(
            out=tmp_path / str(len(policies)),
            instances=["gen-4-0"],
            env_kwargs={"operators": actions, "iterations": 4, "accept": "equal"},
            steps=32,
            n_envs=4,
            threads=1,
            hyperparameters={"n_steps": 8, "batch_size": 32},
        )
        policies.append(train(config, progress=False))
        runs = evaluate(policies[-1:], "gen-6-0", [0], env_kwargs=config.env_kwargs).runs
        if transfer == "V2":
            assert evaluate(policies, "gen-6-0", [0]).runs[0].columns == runs[0].columns
    with pytest.raises(ValueError, match=r"regret:.*transfer=steep, which is not bdoa's"):
        evaluate(policies[1:], "gen-6-0", [0])


def test_a_problem_that_comes_out_anew_each_time_is_refused(study, store, module):
    module.write_text(module.read_text().replace("default_rng(self.seed)", "default_rng()"))
    assert "seed what it draws" in run_study(study(CUTS), store, workers=1).errors[0]


def test_covering_repairs_are_refused_before_any_run(study, store, module):
    with pytest.raises(ValueError, match="greedy is for set covering, and not for Cut"):
        run_study(study('instances = "mine.Cut"'), store)


def test_a_suite_scores_also_after_it_has_moved_and_gained_a_comment(study, module, tmp_path):
    write_suite(path := study(CUTS), tmp_path / "suite.sqlite", workers=1, progress=False)
    module.write_text(module.read_text() + "# A comment.\n")
    standing = score("linucb", suite=path, jobs=1, progress=False)
    assert standing.instances["your agent"].tolist() == standing.instances["linucb"].tolist()
    assert (standing.curves.to_numpy() >= 0).all()
    module.write_text(module.read_text().replace("+ self.shift", "+ 1"))
    with pytest.raises(ValueError, match="out of date"):
        score("linucb", suite=path, jobs=1, progress=False)


def test_a_fingerprint_sees_a_frame_and_survives_a_graph_of_objects():
    def holding(value):
        problem, nodes = Target(), [SimpleNamespace() for _ in range(60)]
        for node in nodes:
            node.neighbours = list(nodes)
        problem.nodes, problem.frame = nodes, pd.DataFrame({"weight": [1, value]})
        return fingerprint_of(problem)

    assert holding(2) == holding(2) != holding(3)


def test_evaluate_tells_apart_problems_whose_attributes_show_nothing():
    def worth(value):
        class Hidden:
            n_columns, maximize, best_known = 2, True, 8

            def verify(self, columns):
                return value

        return Hidden()

    result = evaluate(["uniform"], [worth(2), worth(6)], [0], env_kwargs=SETTINGS, progress=False)
    rows = [(each.instance, each.best, each.reference, each.best_rpd) for each in result.summaries]
    assert rows == [("Hidden", 2, 8, 75), ("Hidden (2)", 6, 8, 25)]


@pytest.mark.parametrize("problems", [[*map(Cut, range(15))], Target()], ids=["cuts", "zero"])
def test_tune_finds_the_repair_that_adds(problems):
    pytest.importorskip("optuna")
    options = {"trials": 1, "runs": 4, "jobs": 1, "progress": False}
    settings = SETTINGS | {"operators": [Add(0), Add(2)], "iterations": 60}
    assert tune("fixed", env_kwargs=settings, instances=problems, **options).spec == "fixed:add2"


@pytest.mark.parametrize("algorithm", ["ppo", "per-instance", "forecast"])
def test_a_trained_agent_evaluates(algorithm, tmp_path):
    pytest.importorskip("stable_baselines3")
    more = {"n_envs": 4, "hyperparameters": {"n_steps": 8, "batch_size": 32}}
    config = TrainingConfig(
        out=tmp_path,
        env_id="BDOARepairs-v0",
        algorithm=algorithm,
        instances=[Cut(0), Cut(1)],
        env_kwargs=SETTINGS,
        steps=192,
        threads=1,
        **(more if algorithm == "ppo" else {}),
    )
    policy = train(config, progress=False)
    given = {"operators": SETTINGS["operators"]}
    (run,) = evaluate([policy], Cut(2), [0], env_kwargs=given, progress=False).runs
    assert -run.cost == Cut(2).verify(np.array(run.columns, int)) > 0


def test_a_study_reads_knapsacks_beside_it_and_compares_with_highs(study, store, tmp_path):
    (tmp_path / "two.txt").write_text("2\n3 1 0\n8 6 5\n6 5 5\n10\n1 1 7\n5\n2\n3\n")
    axes = 'instances = "two.txt"\nseeds = 1\nsolvers = "highs"\nagents = "fixed:pair"\n'
    run_study(study(axes + 'settings.env = "BDOAKnapsack-v0"'), store, workers=1).check(store)
    rows = load_results(store)[["instance", "objective", "reference"]].to_numpy().tolist()
    assert rows == 2 * [["two#0", 11, 11]] + 2 * [["two#1", 5, 7]]
