"""Which stored runs a study reuses."""

import inspect
from functools import cache

import gymnasium as gym
import pytest
from small_studies import ONE, OWN_MOVES, SMALL, write_fixed_policy

from bdoa.agents import EpsilonGreedy, make_agent
from bdoa.agents.solver.restless import Restless
from bdoa.agents.specs import SCHEMES
from bdoa.envs.parts import METAHEURISTICS
from bdoa.experiments.study import keys, load_results
from bdoa.problem import Instance, load, save
from bdoa.search import DOA
from bdoa.user.description import describe


def test_a_changed_default_reuses_nothing(run, monkeypatch):
    assert run(ONE + SMALL) == (2, 0)
    monkeypatch.setitem(METAHEURISTICS, "doa", DOA(alpha=0.8))
    assert run(ONE + SMALL) == (2, 0)
    monkeypatch.setattr(EpsilonGreedy.__init__, "__defaults__", (None, 0.3))
    assert [run(ONE + SMALL), run(ONE + SMALL)] == [(2, 0), (0, 2)]


def test_the_solvers_runs_count_by_bdoas_source(run, store, monkeypatch):
    text = f"""{ONE}{SMALL}
        agents = "ucb"
        solvers = ["greedy", "solve:preset=paper,time_limit=0.01"]
    """
    assert [run(text), run(text)] == [(6, 0), (0, 6)]
    ours = load_results(store).iloc[-1]
    assert load("gen-4-0").verify(ours["cover"]) == ours["cost"]
    read = keys.file_digest
    for edited in ("BDOA-v0.json", "kernel.py"):
        monkeypatch.setattr(keys, "_source_digest", cache(keys._source_digest.__wrapped__))
        monkeypatch.setattr(keys, "file_digest", lambda p, e=edited: read(p) + "!" * (p.name == e))
        assert run(text) == (2, 4)


def test_instances_and_policies_count_by_content(run, store, tiny, tmp_path):
    text = 'instances = "mine.json"\nseeds = 2\nagents = "policy.json"\n' + SMALL
    save(tiny, tmp_path / "mine.json")
    write_fixed_policy(tmp_path / "policy.json", 1)
    assert run(text) == (2, 0)
    (tmp_path / "policy.json").rename(tmp_path / "moved.json")
    text = text.replace("policy", "moved")
    assert run(text) == (0, 2)
    assert run(text.replace("moved.json", "moved.json:deterministic=true")) == (2, 0)
    write_fixed_policy(tmp_path / "moved.json", 2)
    assert run(text) == (2, 0)
    save(Instance(tiny.matrix, 2 * tiny.costs), tmp_path / "mine.json")
    assert run(text) == (2, 0)
    results = load_results(store)
    assert results["cost"].tolist() == [10, 10]
    assert results["trace"][0]["activations"] == [0, 0, 10, 0]


def test_an_edited_class_reuses_nothing(run, tmp_path):
    text = ONE + SMALL + 'metaheuristics = "own_moves.Troubled:how=raise"'
    assert [run(text), run(text)] == [(2, 0), (0, 2)]
    (tmp_path / "own_moves.py").write_text(OWN_MOVES + "\nSTEP = 2\n")
    assert run(text) == (2, 0)


def test_each_option_of_our_agents_is_in_their_keys():
    env = gym.make("BDOARepairs-v0")
    tabular = ("q-learning", "sarsa", "backward-q")  # whose `top` counts only where it is set
    specs = [name + ":top=0.5" * (name in tabular) for name in SCHEMES]
    specs += ["fixed:0", "mixture:regret=1", "sequence", "stay", "opening:ucb"]
    for agent in [*(make_agent(spec, env) for spec in specs), Restless()]:
        options = inspect.signature(type(agent)).parameters.keys() - {"seed", "n_actions"}
        assert options <= describe(agent).keys(), agent


@pytest.mark.parametrize(
    ("name", "usual", "other"),
    [
        ("probability-matching", "initial=0", "initial=1"),
        ("adaptive-pursuit", "initial=0", "initial=1"),
        ("roulette", "segment=1", "segment=5"),
        ("q-learning", "choose_first=false", "choose_first=true"),
        ("backward-q", "diversity_from=observation", "diversity_from=info"),
    ],
)
def test_an_option_at_its_default_is_the_same_configuration(run, name, usual, other):
    made = [run(f'{ONE}{SMALL}agents = "{name}{each}"') for each in ("", f":{usual}", f":{other}")]
    assert made == [(2, 0), (0, 2), (2, 0)]
