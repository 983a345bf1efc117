"""`score` refuses a suite that no longer holds, and takes one that has moved."""

import json
import lzma
import sys
from pathlib import Path

import pytest
from small_studies import write_fixed_policy
from strategies import random_instance

import bdoa
from bdoa.experiments.scoring import score
from bdoa.experiments.scoring.suite import write_suite
from bdoa.problem import save

SUITE = """
instances = ["gen-6-0", "files"]
seeds = 2
agents = ["uniform", "fixed:0", "policy.json", "ucb", "thompson"]
settings = { population = 5, iterations = 6 }
"""
WITH_OPERATOR = """
instances = "gen-6-0..1"
seeds = 2
agents = "uniform"
settings = { population = 5, iterations = 6, operators = ["greedy", "suite_ops.Mine"] }
"""
OPERATOR = """
import os
from bdoa.search import Stochastic
class Mine:
    def repair(self, *arguments):
        return Stochastic(int(os.environ.get("CHOICES", {}))).repair(*arguments)
"""


def named(source, name):
    instance = bdoa.load(source)
    return bdoa.Instance(instance.matrix, instance.costs, name=name)


@pytest.fixture(autouse=True)
def _author(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "suite_ops", raising=False)
    save(named(random_instance(0, 80, 200, 0.04, "whole"), "a"), "author/files/a.json")
    save(named(random_instance(1, 210, 300, 0.02, "whole"), "large"), "author/files/large.json")
    write_fixed_policy("author/policy.json", 2)


def write(text, folder="author"):
    Path(folder, "s.toml").write_text(text)
    tally = write_suite(Path(folder, "s.toml"), Path("s.sqlite"), workers=1, progress=False)
    return tally.ran, tally.reused


def uniform_ties_with_itself(folder="author"):
    table = score("uniform", suite=f"{folder}/s.toml", jobs=1, progress=False).instances
    return table["your agent"].tolist() == table["uniform"].tolist()


def edit_data(change):
    path = Path("author/s.json.xz")
    data = json.loads(lzma.decompress(path.read_bytes()))
    change(data)
    path.write_bytes(lzma.compress(json.dumps(data).encode()))


@pytest.mark.parametrize("as_released", [False, True])
def test_a_suite_over_files_can_be_passed_on(tmp_path, as_released):
    def use_whole_paths(data):
        for instance in data["plan"]["blocks"][0]["instances"][1:]:
            instance["source"] = str(tmp_path / "author" / instance["source"])

    write(SUITE)
    assert str(tmp_path).encode() not in lzma.decompress(Path("author/s.json.xz").read_bytes())
    if as_released:
        edit_data(use_whole_paths)
    Path("author").rename("colleague")
    Path("s.sqlite").unlink()
    assert uniform_ties_with_itself("colleague")
    assert write(SUITE, "colleague") == (0, 30)


def test_an_agent_that_was_not_passed_on_is_named():
    write(SUITE)
    Path("author/policy.json").unlink()
    with pytest.warns(UserWarning, match=r"runs of policy\.json are taken on trust"):
        assert uniform_ties_with_itself()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda: save(bdoa.load("gen-4-1"), "author/files/a.json"), "a has changed or is gone"),
        (lambda: save(bdoa.load("gen-4-1"), "author/files/b.json"), r"no runs on .*b\.json"),
        (lambda: write_fixed_policy("author/policy.json", 3), r"policy\.json on .* replays"),
    ],
)
def test_other_files_are_refused_until_the_suite_is_renewed(change, cause):
    write(SUITE)
    change()
    with pytest.raises(ValueError, match=f"out of date: .*{cause}"):
        uniform_ties_with_itself()
    write(SUITE)
    assert uniform_ties_with_itself()


def test_a_run_on_the_largest_instance_is_among_those_replayed():
    def spoil_it(data):
        for curve in data["curves"][20:]:
            curve[1][-1] += 0.01

    write(SUITE)
    edit_data(spoil_it)
    with pytest.raises(ValueError, match="on large no longer replays"):
        uniform_ties_with_itself()


def test_score_forgives_the_last_digits_but_a_renewal_does_not():
    def nudge(data):
        for curve in data["curves"]:
            curve[1][-1] *= 1 + 1e-12

    write(SUITE)
    edit_data(nudge)
    score("uniform", suite="author/s.toml", jobs=1, progress=False)
    Path("s.sqlite").unlink()
    assert write(SUITE) == (30, 0)


@pytest.mark.parametrize("seen_by_the_key", [True, False])
def test_a_changed_operator_is_refused_until_the_suite_is_renewed(seen_by_the_key, monkeypatch):
    Path("author/suite_ops.py").write_text(OPERATOR.format(2))
    write(WITH_OPERATOR)
    Path("author/suite_ops.py").write_text(OPERATOR.format(2) + "# a comment\n" * seen_by_the_key)
    assert uniform_ties_with_itself()
    if seen_by_the_key:
        Path("author/suite_ops.py").write_text(OPERATOR.format(9))
    else:
        monkeypatch.setenv("CHOICES", "9")
    with pytest.raises(ValueError, match="out of date"):
        uniform_ties_with_itself()
    assert write(WITH_OPERATOR) == (4, 0)
    assert uniform_ties_with_itself()
