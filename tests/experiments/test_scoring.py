import json
import os
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

from bdoa.agents import Fixed, make_agent, run_episode
from bdoa.experiments.cli import app
from bdoa.experiments.scoring import replay, score, suite
from bdoa.experiments.study import keys, planning
from bdoa.experiments.study.runner import make_runs
from bdoa.problem.catalogue import find_entry

SMALL = """
instances = "gen-6-0..5"
seeds = 2
seeding = "shared"
settings = { population = 5, iterations = 8 }
reference = ["uniform", "fixed:*"]
agents = ["uniform", "fixed:*", "thompson"]
"""
SHIPPED = sorted(suite.SHIPPED.glob("*/*.toml"))


@pytest.fixture
def write(tmp_path):
    """Write a suite, always with a new store, and return the numbers of new and reused runs."""

    def write(text):
        (tmp_path / "mine.toml").write_text(text)
        (tmp_path / "store.sqlite").unlink(missing_ok=True)
        tally = suite.write_suite(
            tmp_path / "mine.toml", tmp_path / "store.sqlite", workers=1, progress=False
        )
        return tally.ran, tally.reused

    return write


def test_a_score_is_that_of_the_episodes(write, tmp_path):
    write(SMALL)
    result = score("ucb", suite=tmp_path / "mine.toml", jobs=1, progress=False)
    controls = ["uniform", "fixed:greedy", "fixed:penalized", "fixed:stochastic", "fixed:hybrid"]
    expected = {spec: [] for spec in ["ucb", "thompson", *controls]}
    for number in range(6):
        env = gym.make("BDOA-v0", instance=f"gen-6-{number}", population=5, iterations=8)
        runs = {
            s: [run_episode(env, make_agent(s, env), seed) for seed in (0, 1)] for s in expected
        }
        least = min(run.cost for spec in runs if spec != "ucb" for run in runs[spec])
        for spec, own in runs.items():
            held = [[run.first_cost, *run.best_costs[:-1]] for run in own]
            expected[spec].append(100 * (np.mean(held) / least - 1))
    best = min(controls, key=lambda spec: np.mean(expected[spec]))
    assert result.instances["your agent"].tolist() == pytest.approx(expected["ucb"])
    assert (result.best_control, result.value) == (best, pytest.approx(np.mean(expected["ucb"])))
    assert result.ratio == pytest.approx(result.value / np.mean(expected[best]))
    assert result.p == pytest.approx(stats.wilcoxon(expected["ucb"], expected[best]).pvalue)
    assert result.low < result.value < result.high
    assert result.ranking["value"].tolist() == pytest.approx(
        sorted(map(np.mean, expected.values()))
    )


def test_the_commands_and_an_object_agree(tmp_path, monkeypatch):
    def bdoa(line):
        return CliRunner().invoke(app, line, catch_exceptions=False).stdout

    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(SMALL)
    assert "72 run, 0 reused" in bdoa("study suite mine.toml --workers 2")
    printed = json.loads(bdoa("score fixed:hybrid --suite mine.toml -j 1 --json"))
    assert printed["instances"]["your agent"] == printed["instances"]["fixed:hybrid"]
    assert score(Fixed("hybrid"), suite="mine.toml", jobs=2).value == printed["value"]
    table = bdoa("score uniform --suite mine.toml -j 1")
    assert all(text in table for text in ("the best control", "your agent", "uniform *"))


def test_only_an_added_agent_runs_while_the_others_replay(write, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(keys, "_FROZEN", ())
    assert write(SMALL) == (72, 0)
    more = SMALL.replace('"thompson"', '"thompson", "pretrained"')
    (tmp_path / "mine.toml").write_text(more)
    with pytest.raises(ValueError, match="has changed since its runs were made"):
        score("ucb", suite=tmp_path / "mine.toml")
    monkeypatch.setattr(keys, "_source_digest", lambda _: "edited")
    assert write(more) == (12, 72)
    grown = suite.read_suite(tmp_path / "mine.toml").frame()
    (tmp_path / "mine.json.xz").unlink()
    assert write(more) == (84, 0)
    assert suite.read_suite(tmp_path / "mine.toml").frame().equals(grown)
    monkeypatch.setattr(Fixed, "select", lambda *_: 0)
    assert write(more) == (84, 0)
    assert "no longer replay" in capsys.readouterr().err


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_sample_of_the_shipped_runs_replays(path, request, monkeypatch):
    shipped = suite.read_suite(path)
    (block,), (definition,) = shipped.plan.blocks, suite.read_definition(path).blocks
    public = {each: entry for each in block.instances if (entry := find_entry(each.source))}
    if public:
        folders = request.getfixturevalue("public_data").iterdir()
        monkeypatch.setenv("BDOA_DATA", os.pathsep.join(map(str, folders)))
    few = sorted(public, key=lambda each: public[each].n_rows * public[each].n_columns)[:4]
    today = planning.Expansion(replace(shipped.plan, blocks=[]))
    entries = today.enter(planning.configurations_of(definition, path.parent))
    today.plan.blocks.append(replace(block, entries=entries, instances=few or block.instances))
    runs = suite.runs_by_key(shipped, today)
    assert len(runs) == len(shipped.runs)  # no agent or setting has changed
    for run in make_runs(replay.sample(today.jobs(), runs)[::-3], 1):
        assert replay.compact(run) == runs[run.key]


def test_a_suite_is_found_by_name_and_version(tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "SHIPPED", tmp_path)
    (tmp_path / "BDOA-v0").mkdir()
    for stem in ("real-2", "real-10"):
        (tmp_path / "BDOA-v0" / f"{stem}.toml").touch()
    assert suite.find_suite("real", "bdoa:BDOA-v0").stem == "real-10"
    assert suite.find_suite("real-2", "BDOA-v0").stem == "real-2"
    with pytest.raises(ValueError, match="nearest is 'real'"):
        suite.find_suite("reel", "BDOA-v0")


@pytest.mark.parametrize(
    ("change", "message"),
    [(("iterations = 8", "time_limit = 1"), "do not replay"), (("agents", "solvers"), "compares")],
)
def test_a_suite_is_one_comparison_that_replays(write, change, message):
    with pytest.raises(ValueError, match=message):
        write(SMALL.replace(*change))
