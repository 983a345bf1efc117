"""Which stored runs a study reuses."""

import hashlib
import inspect
from dataclasses import replace
from functools import cache

import gymnasium as gym
import pytest
from small_studies import ONE, OWN_MOVES, SMALL, write_fixed_policy

import bdoa
from bdoa.agents import Bandit, EpsilonGreedy, Selector
from bdoa.agents.solver.restless import Restless
from bdoa.baselines import Lookahead
from bdoa.experiments.study import keys, load_results
from bdoa.experiments.study.planning import expand_study
from bdoa.experiments.study.spec import read_study
from bdoa.problem import Instance, load, save
from bdoa.search import DOA
from bdoa.search.loops import plus_v0
from bdoa.user.classes import is_ours


def test_a_changed_default_reuses_nothing(run, monkeypatch):
    plus = ONE + 'settings = { env = "BDOAPlus-v0" }'
    monkeypatch.setattr(plus_v0, "DEFAULT_STEPS", 2)
    assert run(plus) == (2, 0)
    monkeypatch.setattr(plus_v0, "DEFAULT_STEPS", 3)
    assert run(plus) == (2, 0)
    monkeypatch.setattr(DOA.__init__, "__defaults__", (0.8, 0.9))
    assert run(plus) == (2, 0)
    monkeypatch.setattr(EpsilonGreedy.__init__, "__defaults__", (None, 0.3))
    assert run(plus) == (2, 0)
    assert run(plus) == (0, 2)


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("metaheuristics", "bfec239aa1c8"),
        ("ablation", "64faeffe6e39"),
        ("learning", "b9ca04f93d0f"),
    ],
)
def test_the_keys_of_release_0_1_0_hold_in_later_ones(name, digest, monkeypatch):
    """They span every released bandit, move, operator and policy."""
    monkeypatch.setattr(bdoa, "__version__", "9.9")
    blocks = expand_study(read_study(name, quick=True)).plan.blocks
    digests = sorted(entry.digest for block in blocks for entry in block.entries)
    assert hashlib.sha256(" ".join(digests).encode()).hexdigest()[:12] == digest


def test_runs_that_may_improve_count_by_bdoas_source(run, store, monkeypatch):
    monkeypatch.setitem(gym.registry, "Next-v0", replace(gym.spec("BDOA-v0"), id="Next-v0"))
    text = f"""{ONE}
        agents = "ucb"
        solvers = ["greedy", "solve:preset=paper,time_limit=0.01"]
        settings = [{{ iterations = 2 }}, {{ iterations = 2, env = "Next-v0" }}]
    """
    assert [run(text), run(text)] == [(8, 0), (0, 8)]
    ours = load_results(store).iloc[-1]
    assert load("gen-4-0").verify(ours["cover"]) == ours["cost"]
    read = keys.file_digest
    for edited, tally in [("BDOA-v0.json", (2, 6)), ("kernel.py", (4, 4))]:
        monkeypatch.setattr(keys, "_source_digest", cache(keys._source_digest.__wrapped__))
        monkeypatch.setattr(keys, "file_digest", lambda p, e=edited: read(p) + "!" * (p.name == e))
        assert run(text) == tally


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


def selectors(kind=Selector):
    for child in kind.__subclasses__():
        yield from [child] * is_ours(child)
        yield from selectors(child)


def test_each_option_of_our_agents_is_in_their_keys():
    # Files stand for a policy, a user's class for its predictor, and a digest for that policy.
    apart = ("Policy", "Predictor", "FirstChoice")
    kinds = [kind for kind in selectors() if kind.__name__ not in apart]
    assert {EpsilonGreedy, Lookahead, Restless} < set(kinds)
    for kind in kinds:
        options = inspect.signature(kind).parameters.keys() - {"seed"}
        assert options <= {name.rstrip("?") for name in keys._key_of(kind)}, kind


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
def test_a_later_option_counts_unless_it_has_its_default(run, name, usual, other):
    made = [run(f'{ONE}{SMALL}agents = "{name}{each}"') for each in ("", f":{usual}", f":{other}")]
    assert made == [(2, 0), (0, 2), (2, 0)]


def test_neither_a_new_attribute_nor_a_renamed_one_orphans_a_run(run, monkeypatch):
    def renamed(self):
        self.chance, self.new = 0.1, "cache"
        Bandit.__init__(self)

    assert run(ONE + SMALL) == (2, 0)
    monkeypatch.setattr(EpsilonGreedy, "__init__", renamed)
    with pytest.raises(AttributeError, match="epsilon"):
        run(ONE + SMALL)
    monkeypatch.setattr(EpsilonGreedy, "__run_key__", "epsilon=chance values counts")
    assert run(ONE + SMALL) == (0, 2)
