"""The tuner, on problems whose best answer is known."""

import inspect
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from small_studies import stored_rows

from bdoa.agents import UCB, Bandit, Selector, make_agent, run_episode
from bdoa.agents.environment import Layout
from bdoa.agents.specs import SCHEMES
from bdoa.agents.training import TrainingConfig
from bdoa.experiments.scoring.shipped import shipped_instances
from bdoa.experiments.study.store import Key
from bdoa.experiments.tuning import cases, tune
from bdoa.experiments.tuning.cases import Cases
from bdoa.experiments.tuning.options import OptionSpace, Range
from bdoa.experiments.tuning.race import Race, _trails
from bdoa.experiments.tuning.schedules import Schedules
from bdoa.problem import Instance, load

optuna = pytest.importorskip("optuna")

TINY = {"population": 5, "iterations": 4}
QUICK = {"env_kwargs": TINY, "instances": "gen-4", "trials": 3, "runs": 5, "progress": False}
HERE = __name__


class Dearest:
    """A repair that is as bad as can be: it takes the dearest column of each open row."""

    name = "dearest"

    def repair(self, instance, columns, rng):
        rows = np.flatnonzero(instance.matrix[:, columns].sum(axis=1) == 0)
        dearest = (max(instance.columns_of(row), key=instance.costs.__getitem__) for row in rows)
        return sorted({*columns, *dearest})


class Failing:
    name = "failing"

    def repair(self, instance, columns, rng):
        raise RuntimeError("no idea")


class Coin(Selector):
    """Takes the second operator with this chance, and else the first."""

    def __init__(self, chance, rule="plain"):
        self.chance, self.rule = chance, rule
        super().__init__()

    def select(self, observation=None):
        if self.rule == "broken":
            raise RuntimeError("no idea")
        return int(self.rule == "plain" and self.rng.random() < self.chance)


class Ranged(Bandit):
    def __init__(self, rate=0, typo=False):
        self.typo = typo
        super().__init__()

    def search_space(self):
        return super().search_space() | {"rat" if self.typo else "rate": (0, 1)}

    def select(self, observation=None):
        return 0

    def learn(self, action, credit):
        pass


class Forwarding(UCB):
    def __init__(self, **options):
        super().__init__(**options)


class Scripted:
    failed = ()

    """A judge whose candidates are their own means, with a little noise."""

    def integrals(self, specs, cases):
        noise = {spec: np.random.default_rng(int(spec)).normal(0, 3, 64) for spec in specs}
        return {spec: int(spec) + (noise[spec] - noise[spec].mean())[cases] for spec in specs}


def test_a_users_class_is_led_to_the_better_operator():
    settings = {"operators": ["penalized", "displacing"], "population": 5, "iterations": 3}
    found = tune(
        f"{HERE}.Coin",
        space={"chance": (0.0, 1.0), "rule": ["first", "plain"]},
        **QUICK | {"env_kwargs": settings, "trials": 24, "runs": 12},
    )
    agent = make_agent(found.spec, gym.make("BDOARepairs-v0", **settings))
    assert (agent.rule, found.default, found.fresh) == ("plain", "uniform", True)
    assert agent.chance > 0.7
    assert found.low < found.ratio < found.high < 1
    assert found.trials.index[0] == found.spec


def test_static_leaves_out_a_users_bad_repair():
    settings = TINY | {"operators": [Dearest(), "regret"]}
    found = tune("static", **QUICK | {"env_kwargs": settings, "trials": 4})
    env = gym.make("BDOARepairs-v0", **settings)
    assert set(run_episode(env, make_agent(found.spec, env), 0).actions) == {1}
    assert {"fixed", "mixture", "sequence"} == {s.partition(":")[0] for s in found.trials.index}
    assert found.default == "uniform"


def test_the_shipped_schedule_is_in_the_final():
    assert "static" in tune("static", **QUICK | {"runs": 2}).trials.index


def test_a_sequence_lasts_the_longest_episode_and_opens_for_half_a_usual_one():
    space = Schedules("sequence", Layout(("a", "b"), ()))
    start = space.starts(["fixed:a", "fixed:b"], [18, 20, 709], None)[1]
    assert (
        space.suggest(optuna.trial.FixedTrial(start | {"opening": 9})) == "sequence:a*9,(a,b)*350"
    )
    with pytest.warns(UserWarning, match="high=10"):
        space.suggest(optuna.trial.FixedTrial(start | {"opening": 11}))


def test_on_a_long_list_the_best_first_step_opens_and_those_that_succeed_in_a_mix_follow():
    names = tuple("abcdefghijkl")
    # c ends best, but d leads after the first of ten steps.
    curves = {"fixed:c": ([0, 0.1, 0.2], [-10, -11, -30]), "fixed:d": ([0, 0.1], [-10, -12])}
    mixed = {"successes": [3, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5], "activations": [30, 0] + 10 * [10]}

    def traces(specs):
        found = {spec: curves.get(spec, ([0], [-10])) for spec in specs}
        return {spec: [mixed | {"progress": p, "best_costs": b}] for spec, (p, b) in found.items()}

    space = Schedules("stay", Layout(names, ()))
    starts = space.starts([f"fixed:{each}" for each in names], [10], traces)
    specs = [space.suggest(optuna.trial.FixedTrial(each)) for each in starts]
    assert specs[2:4] == ["stay:a,b,c,d", "stay:d,l,k,j,i,a"]


def test_a_long_list_with_a_failing_operator_is_tuned():
    operators = [f"greedy:keep=0.{tenths}5" for tenths in range(10)] + ["regret", "hybrid"]
    settings = TINY | {"operators": [*operators, f"{HERE}.Failing"]}
    found = tune("static", **QUICK | {"env_kwargs": settings, "runs": 2, "trials": 12})
    assert "fixed:failing" in found.failed
    assert any(spec.count("@") > 4 for spec in found.trials.index)


def test_operators_may_be_specs():
    settings = TINY | {"operators": [f"{HERE}.Dearest", "stochastic:choices=2"]}
    assert tune("fixed", **QUICK | {"env_kwargs": settings}).spec == "fixed:stochastic"


def test_a_scripts_operator_runs_in_processes_with_a_store(tmp_path):
    settings = f"{TINY} | {{'operators': [Dearest(), 'greedy']}}"
    call = f"tune('fixed', **{QUICK} | dict(env_kwargs={settings}), store='s.db', jobs=2)"
    imports = "import numpy as np\nfrom bdoa.experiments.tuning import tune"
    script = f"{imports}\n{inspect.getsource(Dearest)}\nprint({call}.spec)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=False
    )
    assert done.stdout.strip() == b"fixed:greedy", done.stderr


def test_the_ratio_is_that_of_plain_episodes_on_fresh_instances():
    found = tune("fixed", **QUICK)
    cases = Cases(["gen-4"], 0)
    met, (check, _) = cases.for_tuning(20), cases.for_check(10)
    assert not {case.fingerprint for case in met} & {case.fingerprint for case in check}
    gaps = []
    for case in check:
        env = gym.make("BDOARepairs-v0", instance=case.source, **TINY)
        seed = Key("", case.fingerprint, case.seed).episode_seed(shared=False)
        runs = [run_episode(env, make_agent(each, env), seed) for each in (found.spec, "uniform")]
        least = min(run.cost for run in runs)
        held = [np.array([least, *run.best_costs[:-1]]) for run in runs]
        gaps.append([costs.mean() / least - 1 for costs in held])
    own, uniform = np.sum(gaps, axis=0)
    assert found.ratio == pytest.approx(own / uniform)


def test_a_seed_fixes_the_result_whatever_the_store_holds_and_the_jobs(tmp_path):
    def outcome(**options):
        found = tune("ucb", **QUICK | options)
        return found.spec, found.ratio, found.trials.to_dict()

    store, alone = tmp_path / "runs.sqlite", outcome()
    assert outcome(seed=1, store=store) != alone
    assert outcome(store=store, jobs=2) == alone
    rows = stored_rows(store)
    assert outcome(store=store) == alone
    assert stored_rows(store) == rows


def test_a_race_drops_the_hopeless_and_keeps_the_close():
    race = Race(Scripted())
    race.run(["30", "11", "10", "25"], list(range(64)), 8)
    race.run(["40", "9"], list(range(64)), 8)
    runs = race.standings()["runs"]
    assert (race.leader, runs["9"], runs["10"]) == ("9", 64, 64)
    assert runs[["25", "30", "40"]].tolist() == [8, 8, 8]
    assert runs.index[-3:].tolist() == ["25", "30", "40"]


@pytest.mark.parametrize(
    ("ends", "value", "edge"),
    [
        *(((0.0, 1.0), value, edge) for value, edge in [(0.05, "lower"), (0.5, None)]),
        *(((1.0, 1e4), value, edge) for value, edge in [(3, None), (4000, "upper")]),
    ],
)
def test_an_edge_is_a_tenth_of_the_range_on_its_scale(ends, value, edge):
    assert Range(*ends).edge(value) == edge


def test_a_value_at_an_edge_is_named():
    edges = OptionSpace("ucb", {}).edges("ucb:exploration=0.004,credit=raw")
    assert edges == {
        "exploration": "exploration=0.004 lies at the lower edge of its range, 0.003 to 30.0"
    }


@pytest.mark.parametrize("name", [name for name in SCHEMES if name != "uniform"])
def test_each_learner_runs_at_the_ends_of_its_ranges(name):
    env = gym.make("BDOARepairs-v0", instance="gen-4-0", **TINY)
    specs = OptionSpace(name, {}).extremes()
    assert len(specs) > 1
    assert all(len(run_episode(env, make_agent(spec, env), 0).actions) == 4 for spec in specs)


def test_given_options_stay_and_a_space_amends_the_learners_own():
    ends = OptionSpace("ucb:credit=success", {"exploration": (1, 2)}).extremes()
    assert ends == ["ucb:credit=success,exploration=1.0", "ucb:credit=success,exploration=2.0"]
    assert OptionSpace(f"{HERE}.Ranged", {}).extremes()[1] == f"{HERE}.Ranged:rate=1.0"
    assert OptionSpace(f"{HERE}.Forwarding", {}).extremes()[0].endswith("=0.003,credit=raw")
    assert OptionSpace("ucb:credit=extreme", {"window": (2, 9)}).extremes()[1].endswith("window=9")


def test_drawn_instances_are_in_no_suite_and_a_suites_draw_a_warning():
    drawn = Cases(["gen-codes", "gen-4"], 0).for_tuning(12)
    assert not {case.fingerprint for case in drawn} & shipped_instances().keys()
    with pytest.warns(UserWarning, match=r"the suite \S+ holds 'gen-4-5000'"):
        Cases(["gen-4-5000", "gen-4-77"], 0)


@pytest.mark.parametrize(
    ("sources", "new"),
    [
        (["gen-4", "gen-4"], 20),
        ([f"gen-4-{n}" for n in range(100, 115)], 5),
        (["gen-4", "gen-4-7"], 20),
    ],
)
def test_no_case_comes_twice(sources, new):
    cases = Cases(sources, 0)
    met, (check, _) = cases.for_tuning(20), cases.for_check(20)
    assert len({case[1:] for case in met + check}) == 40
    assert len({case.fingerprint for case in check} - {case.fingerprint for case in met}) == new


@pytest.mark.parametrize(("count", "held_out"), [(3, 0), (15, 5)])
def test_a_third_of_many_own_instances_is_kept_for_the_check(count, held_out):
    cases = Cases([Instance.from_sets([[0], [0]], [1, 2 + n]) for n in range(count)], 0)
    met, (check, fresh) = cases.for_tuning(30), cases.for_check(30)
    new = {case.fingerprint for case in check} - {case.fingerprint for case in met}
    assert (len(new), fresh) == (held_out, bool(held_out))
    assert not {case.seed for case in check} & {case.seed for case in met}


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("uniform", {}, "uniform has no option to tune"),
        ("ubc", {}, "unknown agent 'ubc'"),
        (f"{HERE}.Ranged:typo=true", {}, "unknown option .* 'rat'"),
        ("ucb", {"space": {"speed": (0, 1)}}, "option of ucb"),
        ("ucb", {"space": {"exploration": (2, 1)}}, "must rise"),
        ("ucb", {"space": {"exploration": 3}}, "must be a range"),
        ("epsilon-greedy", {"space": {"epsilon": (0, 2)}}, "epsilon must be"),
        ("static", {"space": {"length": (1, 2)}}, "static takes no space"),
        ("ucb", {"trials": 0}, "trials must be"),
        ("ucb", {"instances": []}, "is empty"),
        ("ucb", {"env_kwargs": {"instance": load("gen-4-0")}}, "give instances apart"),
    ],
)
def test_bad_input_is_named_before_any_run(tmp_path, spec, options, message):
    with pytest.raises(ValueError, match=message):
        tune(spec, **QUICK | options, store=tmp_path / "runs.sqlite")
    assert not stored_rows(tmp_path / "runs.sqlite")


def test_a_run_that_fails_names_its_spec(tmp_path):
    with pytest.raises(ValueError, match=r"rule=broken.* failed with RuntimeError: no idea"):
        tune(f"{HERE}.Coin:rule=broken", space={"chance": [1]}, **QUICK, store=tmp_path / "a.db")


def test_the_command_ends_with_a_spec_or_names_the_extra(command, cli, monkeypatch):
    line = "tune opening:ucb gen-4 --population 5 --iterations 4 --trials 2 --runs 5"
    *verdict, spec = command(f"{line} --space 'exploration=[0.5, 2]'").stdout.splitlines()
    assert "opening:ucb" in verdict[-1]
    assert make_agent(spec, gym.make("BDOARepairs-v0")).agent.exploration in (0.5, 1, 2)
    monkeypatch.setitem(sys.modules, "optuna", None)
    failed = cli(*line.split())
    assert (failed.returncode, '".[tune]"' in failed.stderr) == (2, True)


@pytest.mark.parametrize(
    ("env_id", "operators"),
    [("BDOARepairs-v0", ["greedy", "penalized", "stochastic", "hybrid"]), ("BDOA-v0", "all")],
)
def test_the_named_id_picks_the_instances_whatever_the_operators(env_id, operators, monkeypatch):
    drawn, load = [], cases.load_problem
    monkeypatch.setattr(cases, "load_problem", lambda name: drawn.append(name) or load(name))
    arguments = {"env_id": env_id, "env_kwargs": {"operators": operators, "iterations": 2}}
    tune("ucb", trials=1, runs=4, jobs=1, progress=False, **arguments)
    families = {name.rpartition("-")[0] for name in drawn}
    assert drawn
    assert families <= set(TrainingConfig(out="", **arguments).instances)


class Frail(Coin):
    """Overflows at a high chance: when it is made, or after so many choices in this process."""

    choices = 0

    def __init__(self, chance=0.5, after=0):
        if chance > 0.9:
            raise OverflowError("at once")
        self.after = after
        super().__init__(chance)

    def select(self, observation=None):
        Frail.choices += 1
        if self.chance > 0.6 and Frail.choices > self.after:
            raise OverflowError("in a run")
        return super().select()


@pytest.mark.parametrize("has_store", [False, True])
def test_a_candidate_that_fails_is_dropped_and_listed(tmp_path, has_store):
    store = tmp_path / "runs.sqlite" if has_store else None
    options = QUICK | {"trials": 10, "runs": 2, "store": store, "jobs": 1}
    found = tune(f"{HERE}.Frail", space={"chance": [1, 0.1, 0.7]}, **options)
    assert found.failed == {
        f"{HERE}.Frail:chance=1": "OverflowError: at once",
        f"{HERE}.Frail:chance=0.7": "OverflowError: in a run",
    }
    assert set(found.trials.index) == {f"{HERE}.Frail", f"{HERE}.Frail:chance=0.1"}
    assert "chance=0.7 is dropped, as it failed with OverflowError" in found.verdict


@pytest.mark.parametrize("after", [0, 30, 70])  # in the search, the final and the check
def test_so_is_a_default_or_a_leader_that_fails_late(monkeypatch, after):
    monkeypatch.setattr(Frail, "choices", 0)
    spec, options = f"{HERE}.Frail:chance=0.8,after={after}", QUICK | {"runs": 2, "jobs": 1}
    found = tune(spec, space={"chance": [0.1]}, **options)
    assert (found.spec, [*found.failed]) == (spec.replace("0.8", "0.1"), [spec])
    assert np.isnan(found.ratio)
    assert "no ratio" in found.verdict


def test_queued_schedules_leave_optuna_its_random_start(monkeypatch):
    drawn, plain = set(), optuna.samplers.RandomSampler.sample_independent

    def spy(sampler, study, trial, name, distribution):
        drawn.update([trial.number] * name.startswith("weight"))
        return plain(sampler, study, trial, name, distribution)

    monkeypatch.setattr(optuna.samplers.RandomSampler, "sample_independent", spy)
    tune("static", **QUICK | {"trials": 17, "runs": 1, "jobs": 1})
    assert drawn == set(range(9, 17))  # after the nine that are queued


def test_the_race_takes_its_side_from_the_ranks():
    best, steps = np.full(32, 5.0), 1 + np.arange(32) / 1000
    # Their signs are even, or lean the other way than their ranks.
    trailing, leading = [-0.01] * 16 + [1] * 16, [-1.1] * 15 + [0.9] * 17
    assert stats.wilcoxon(trailing * steps, alternative="greater").pvalue < 0.05
    assert stats.wilcoxon(leading * steps, alternative="less").pvalue < 0.05
    assert [_trails(best + each * steps, best) for each in (trailing, leading)] == [True, False]
