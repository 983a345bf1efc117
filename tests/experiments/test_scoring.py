import json
import lzma
import os
import re
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import bdoa
from bdoa.agents import Fixed, make_agent, run_episode
from bdoa.experiments.cli import app
from bdoa.experiments.scoring import sampling, score, shipped, suite
from bdoa.experiments.study import planning
from bdoa.experiments.study.jobs import Case, Configuration
from bdoa.experiments.study.runner import JobRunner
from bdoa.experiments.study.statistics import ratio_estimate
from bdoa.ids import RECORDS
from bdoa.problem.catalogue import find_entry

SMALL = """
instances = "gen-6-0..5"
seeds = 2
seeding = "shared"
settings = { population = 5, iterations = 8 }
reference = ["uniform", "fixed:*"]
agents = ["uniform", "fixed:*", "thompson"]
"""
SHIPPED = sorted(shipped.SHIPPED.glob("*/*.toml"))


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
            held = np.array([run.best_costs[:-1] for run in own])  # in the steps 2 to 8
            expected[spec].append(100 * (held / least - 1).sum(axis=1).mean() / 8)
    best = min(controls, key=lambda spec: np.mean(expected[spec]))
    assert result.instances["your agent"].tolist() == pytest.approx(expected["ucb"])
    assert (result.best_control, result.value) == (best, pytest.approx(np.mean(expected["ucb"])))
    assert result.ratio == pytest.approx(result.value / np.mean(expected[best]))
    assert result.p == pytest.approx(stats.wilcoxon(expected["ucb"], expected[best]).pvalue)
    assert result.low < result.value < result.high
    assert result.ranking["value"].tolist() == pytest.approx(
        sorted(map(np.mean, expected.values()))
    )
    own, control = (stats.gmean(np.maximum(expected[s], 0) + 0.05) - 0.05 for s in ("ucb", best))
    assert (result.geometric_mean, result.geometric_ratio) == pytest.approx((own, own / control))
    pairs = expected["ucb"], expected[best]
    interval = stats.bootstrap(
        pairs, lambda a, b: a.mean() / b.mean(), paired=True, method="percentile", rng=0
    ).confidence_interval
    widened = result.ratio * (np.array(interval) / result.ratio) ** 1.437  # by Student's t for six
    assert (result.ratio_low, result.ratio_high) == pytest.approx(widened, rel=0.03)
    assert f"95% interval of {result.ratio_low:.2f} to {result.ratio_high:.2f}" in result.verdict
    assert result.curves["your agent"].iloc[25:-1].sum() / 200 == pytest.approx(result.value)
    printed = str(result)
    assert all(word in printed for word in ("integral %", "interval", "Lower is better"))
    assert re.search(rf"your agent +{result.value:.3f} +{result.low:.2f} to ", printed)


def test_several_agents_pool_into_one_row(write, tmp_path):
    write(SMALL)
    options = {"suite": tmp_path / "mine.toml", "jobs": 1, "progress": False}
    pooled = score([Fixed("greedy"), Fixed("hybrid"), "thompson"], **options)
    alone = pooled.instances[["fixed:greedy", "fixed:hybrid", "thompson"]]
    assert pooled.instances["your agent"].tolist() == pytest.approx(alone.mean(axis=1).tolist())
    assert pooled.members == pytest.approx(alone.mean().tolist())
    assert (pooled.agent, len(pooled.ranking)) == ("Fixed, thompson", 10)
    members = [f"your agent ({number} of 3)" for number in (1, 2, 3)]
    assert pooled.instances[members].to_numpy() == pytest.approx(alone.to_numpy())
    rows = pooled.ranking.set_index("agent").loc["your agent":].iloc[:4]
    assert (list(rows.index[1:]), rows["rank"].nunique()) == (members, 1)
    narrow = ratio_estimate(*pooled.instances[["your agent", pooled.best_control]].T.to_numpy())
    assert pooled.ratio_low < narrow.low < narrow.high < pooled.ratio_high
    assert "That pools 3 agents" in pooled.verdict
    with pytest.raises(ValueError, match="empty"):
        score([], **options)


@pytest.mark.parametrize("version", [2, 3])
def test_an_agent_joins_a_suite_without_a_change_to_the_others(write, tmp_path, version):
    def values():
        return score("ucb", suite=tmp_path / "mine.toml", jobs=1, progress=False).instances

    weak = SMALL.replace(', "fixed:*"', "").replace('"uniform"', '"fixed:0"')
    weak = weak.replace("iterations = 8", "iterations = 4").replace('"thompson"', '"fixed:1"')
    write(weak)
    before, file = values(), tmp_path / "mine.json.xz"
    if version == 2:  # which held no references
        data = json.loads(lzma.decompress(file.read_bytes())) | {"version": 2, "references": None}
        file.write_bytes(lzma.compress(json.dumps(data).encode()))
    assert write(weak.replace('"fixed:1"', '"fixed:1", "uniform", "fixed:3"')) == (24, 24)
    assert values()[before.columns].equals(before)
    assert suite.read_suite(tmp_path / "mine.toml").frame()["rpd"].min() < 0
    write(weak.replace("iterations = 4", "iterations = 40"))  # none of its runs is kept
    assert suite.read_suite(tmp_path / "mine.toml").frame()["rpd"].min() == 0


@pytest.mark.parametrize("name", RECORDS["BDOARepairs-v0"].suites)
def test_the_agent_that_we_recommend_is_in_each_suite_of_its_env(name):
    (block,) = suite.read_data(shipped.find_suite(name, None))["plan"]["blocks"]
    assert "forecast" in [entry["label"] for entry in block["entries"]]


def test_the_suites_of_schemes_and_repairs_are_on_one_scale():
    frames = (suite.read_suite(shipped.find_suite(e, None)).frame() for e in ("schemes", "repairs"))
    shared = ["instance", "episode_seed", "reference"]
    schemes, repairs = (each.query("label == 'uniform'")[shared].to_numpy() for each in frames)
    assert len(schemes) == 539
    assert (schemes == repairs).all()


def test_an_agent_is_told_from_its_namesake_in_the_suite(write, tmp_path):
    write(SMALL.replace('"thompson"', '{ label = "Fixed", spec = "thompson" }'))
    options = {"suite": tmp_path / "mine.toml", "jobs": 1, "progress": False}
    namesake = score(Fixed("hybrid"), **options)
    assert namesake.agent == "Fixed"
    assert "integral of your Fixed is" in namesake.verdict
    namesake.plot(tmp_path / "gap.svg")
    assert "your Fixed" in (tmp_path / "gap.svg").read_text()
    assert "integral of uniform " in score("uniform", **options).verdict


def test_a_familys_sizes_count_as_one_and_a_mixture_as_its_families(write, tmp_path):
    names = '["gen-mixed-small-0..1", "gen-weighted-0", "gen-6-0"]'
    write(SMALL.replace('"gen-6-0..5"', names).replace("seeds = 2", "seeds = 1"))
    result = score("ucb", suite=tmp_path / "mine.toml", jobs=1, progress=False)
    families = result.families.set_index("family")
    assert families["instances"].to_dict() == {"gen-weighted": 2, "gen-correlated": 1, "gen-6": 1}
    means = result.instances.filter(like="weighted", axis=0).mean()
    expected = means["your agent"] / means[result.best_control]
    assert families.loc["gen-weighted", "ratio"] == pytest.approx(expected)
    assert result.as_json()["families"][0]["ratio_low"] is None  # too few instances


def test_a_score_makes_no_instance_only_to_learn_its_size(write, tmp_path, monkeypatch):
    write(SMALL.replace('"gen-6-0..5"', '["gen-6-0", "gen-a-0", "gen-4-0"]'))
    assert suite.read_suite(tmp_path / "mine.toml").largest == bdoa.load("gen-a-0").fingerprint
    monkeypatch.delattr(sampling, "load_problem")
    assert score("ucb", suite=tmp_path / "mine.toml", jobs=1, progress=False).value


def test_the_commands_and_an_object_agree(tmp_path, monkeypatch):
    def run(line):
        return CliRunner().invoke(app, line, catch_exceptions=False).stdout

    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(SMALL)
    assert "72 run, 0 reused" in run("study suite mine.toml --workers 2")
    printed = json.loads(run("score fixed:hybrid --suite mine.toml -j 1 --json"))
    assert printed["instances"]["your agent"] == printed["instances"]["fixed:hybrid"]
    assert score(Fixed("hybrid"), suite="mine.toml", jobs=2).value == printed["value"]
    table = run("score uniform ucb --suite mine.toml -j 1 --plot plots/gap.png")
    assert (tmp_path / "plots/gap.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="a plot's ending"):
        run("score ucb --suite absent.toml --plot gap.txt")
    assert all(text in table for text in ("the best control", "pools 2", "uniform *"))


def test_only_an_added_agent_runs_while_the_others_replay(write, tmp_path, monkeypatch, capsys):
    assert write(SMALL) == (72, 0)
    more = SMALL.replace('"thompson"', '"thompson", "pretrained"')
    (tmp_path / "mine.toml").write_text(more)
    with pytest.raises(ValueError, match="has changed since its runs were made"):
        score("ucb", suite=tmp_path / "mine.toml")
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
    stored = suite.read_suite(path)
    (block,), (definition,) = stored.plan.blocks, suite.read_definition(path).blocks
    public = {each: entry for each in block.instances if (entry := find_entry(each.source))}
    if public:
        folders = request.getfixturevalue("public_data").iterdir()
        monkeypatch.setenv("BDOA_DATA", os.pathsep.join(map(str, folders)))
    few = sorted(public, key=lambda each: public[each].n_rows * public[each].n_columns)[:4]
    few = few or [each for each in block.instances if "-small" in each.source] or block.instances
    recipes = (recipe for _, recipe in planning.configurations_of(definition, path.parent))
    today = [Configuration.of(recipe, stored=True) for recipe in recipes]
    assert {each.digest for each in today} == stored.configurations.keys()
    cases = [Case(each.source, each.fingerprint, block.seeds[0]) for each in few]
    jobs = [each.job(case) for case in cases for each in today]
    runs = {run.key: run for run in stored.runs}
    for run in JobRunner(1).make(sampling.sample(jobs, runs, cases[0].fingerprint)[::-9]):
        assert suite.compact(run) == runs[run.key]


@pytest.mark.parametrize(
    ("name", "env_id", "found"),
    [
        (None, None, "BDOARepairs-v0/repairs-2"),
        ("repairs", None, "BDOARepairs-v0/repairs-2"),
        ("real", None, "BDOAPlus-v1/real-2"),
        ("generated", None, "BDOAPlus-v1/generated-2"),
        ("generated", "bdoa:BDOA-v0", "BDOA-v0/generated-1"),
        (None, "BDOAPlus-v1", "BDOAPlus-v1/generated-2"),
    ],
)
def test_a_suite_is_found_by_name_and_version(name, env_id, found):
    assert shipped.find_suite(name, env_id) == shipped.SHIPPED / f"{found}.toml"


def test_the_newest_version_is_the_highest_number(monkeypatch):
    record = replace(RECORDS["BDOA-v0"], suites=("real-10", "real-2"))
    monkeypatch.setitem(RECORDS, "BDOA-v0", record)
    assert shipped.find_suite("real", "BDOA-v0").stem == "real-10"


@pytest.mark.parametrize(
    ("name", "env_id", "message"),
    [
        ("repairs-1", None, "no suite repairs-1: take repairs-2"),
        ("real-1", None, "no suite real-1: take real-2"),
        ("generated-1", "BDOAPlus-v1", "no suite generated-1: take generated-2"),
        ("generated", "BDOAPlus-v0", "BDOAPlus-v1"),
        ("repairs-2", "BDOA-v0", "BDOARepairs-v0"),
        ("reel", "BDOAPlus-v1", "nearest is 'real-2'"),
    ],
)
def test_a_suite_that_is_gone_names_its_successor(name, env_id, message):
    with pytest.raises(ValueError, match=message):
        score("ucb", suite=name, env_id=env_id)


@pytest.mark.parametrize(
    ("change", "message"),
    [(("iterations = 8", "time_limit = 1"), "do not replay"), (("agents", "solvers"), "compares")],
)
def test_a_suite_is_one_comparison_that_replays(write, change, message):
    with pytest.raises(ValueError, match=message):
        write(SMALL.replace(*change))
