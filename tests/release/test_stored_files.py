"""What users stored with a release opens whole, and goes on."""

import copy
import json
import sqlite3
from contextlib import chdir, closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from release import probes

import bdoa
from bdoa.agents import export_policy, load_policy
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.evaluation import Evaluation, Run, Summary
from bdoa.experiments.scoring.suite import write_suite
from bdoa.experiments.study import load_results, run_study, write_report
from bdoa.search import Hybrid

pytestmark = pytest.mark.usefixtures("stored")


@pytest.fixture
def sb3():
    return pytest.importorskip("stable_baselines3")


def read(path):
    return json.loads(Path(path).read_bytes())


def sql(store, statement):
    with closing(sqlite3.connect(store)) as connection, connection:
        return connection.execute(statement).fetchall()


def by_todays_measure(released, store):
    """Take the first step, or on v1 the first slice, out of the release's primal integrals."""
    runs = copy.deepcopy(released["stores"][store])
    for run, configuration in zip(runs, load_results(store)["configuration"], strict=True):
        if trace := run["trace"]:
            end = 1 / (configuration["settings"]["iterations"] or 24)
            spans = np.diff(np.minimum([*trace["progress"], 1], end))
            gaps = 100 * (np.array(trace["best_costs"]) / run["reference"] - 1)
            run["primal_integral"] -= float(spans @ gaps)
    return runs


def test_an_instance_opens_and_its_answer_checks(released, assert_same, command):
    assert_same(probes.instance_content("82a7630/depots.json"), released["instance"])
    command("check 82a7630/depots.json 82a7630/answer.json")


def test_an_evaluation_opens_and_is_made_again(assert_same, command):
    then = read("82a7630/evaluation.json")
    runs, summaries = [Run(**r) for r in then["runs"]], [Summary(**s) for s in then["summaries"]]
    assert_same(Evaluation(then["env_id"], runs, summaries).as_json(), then)
    Path("82a7630/policy.json").rename("policy.json")
    agents = "-a ucb -a policy.json --seeds 3 --population 5 --iterations 6"
    now = command(f"evaluate gen-4-0 82a7630/depots.json {agents} --json").stdout
    assert_same(json.loads(now), then, ignore=["seconds"])


@pytest.mark.parametrize("store", probes.STORES)
def test_a_store_opens_and_reading_leaves_it_as_it_is(store, released, assert_same):
    before = Path(store).read_bytes()
    assert_same(probes.store_content(store), by_todays_measure(released, store), 1e-9)
    assert Path(store).read_bytes() == before


def test_the_runs_of_a_removed_env_get_their_report():
    page = write_report("23dc710/plus-v0.sqlite", "report").read_text()
    assert "BDOAPlus-v0" in page
    assert "plus-v0-run" in page


@pytest.mark.usefixtures("sb3")
def test_a_study_makes_only_its_missing_runs_and_makes_them_alike(
    released, assert_same, monkeypatch
):
    monkeypatch.setattr(bdoa, "__version__", "9.9")
    store = "23dc710/study.sqlite"
    lost = len(sql(store, "DELETE FROM runs WHERE seed = 1 RETURNING seed"))
    tally = run_study("23dc710/study.toml", store, workers=1)
    assert (tally.reused, tally.ran, tally.errors) == (lost, lost, [])
    now, then = probes.store_content(store), by_todays_measure(released, store)
    assert_same(now, then, 1e-9, ignore=["seconds", "versions"])
    assert_same(now[::2], then[::2], 1e-9)


def test_the_first_releases_runs_are_reused_too():
    Path("82a7630/again.toml").write_text("""
        instances = ["gen-4-0", "depots.json"]
        seeds = 2
        agents = ["uniform", "ucb:exploration=0.5", "fixed:greedy", "policy.json"]
        solvers = ["greedy"]
        settings = { population = 5, iterations = 6 }
    """)
    count = sql("82a7630/study.sqlite", "SELECT count(*) FROM runs")
    tally = run_study("82a7630/again.toml", "82a7630/study.sqlite", workers=1)
    assert (tally.reused, tally.ran) == (20, 0)
    assert sql("82a7630/study.sqlite", "SELECT count(*) FROM runs") == count


@pytest.mark.parametrize(("release", "reused"), [("0.2.0", 0), ("0.3.0", 2)])
def test_timed_runs_from_before_the_fair_set_up_stay_but_are_made_again(release, reused):
    store, study = "82a7630/study.sqlite", Path("82a7630/timed.toml")
    study.write_text("""
        instances = "gen-4-0"
        seeds = 2
        agents = "uniform"
        settings = { population = 5, time_limit = 0.01 }
    """)
    timed = "json_set(json, '$.settings.time_limit', 0.01)"
    sql(store, f"UPDATE configurations SET json = {timed} WHERE json LIKE '%Uniform%'")
    sql(store, f"UPDATE versions SET json = json_set(json, '$.bdoa', '{release}')")
    ((before,),) = sql(store, "SELECT count(*) FROM runs")
    assert run_study(study, store, workers=1).reused == reused
    assert sql(store, "SELECT count(*) FROM runs") == [(before + 2 - reused,)]


def test_a_tuner_finds_the_same_from_its_store_alone(released):
    pytest.importorskip("optuna")
    query = "SELECT instance, seed, seconds FROM runs ORDER BY rowid"
    before = sql("23dc710/tuning.sqlite", query)
    for spec, (winner, _, trials) in released["tunings"].items():
        found, _, values = probes.tuning(spec)
        # The first step, which no longer counts, added the same to each trial.
        shifts = [trials[each] - values[each] for each in trials]
        assert (found, len(values)) == (winner, len(trials))
        assert shifts == pytest.approx([shifts[0]] * len(trials))
    assert sql("23dc710/tuning.sqlite", query) == before


def test_a_suite_gives_the_same_score_and_keeps_its_runs(assert_same, command):
    """That release counted the first step, which adds the same to each agent on an instance."""
    then = read("7c1411e/score.json")
    now = json.loads(command("score ucb --suite 7c1411e/suite.toml --jobs 1 --json").stdout)
    assert (then["version"], now["version"], then.keys() - now.keys()) == (1, 2, set())
    shifts = pd.DataFrame(then["instances"]) - pd.DataFrame(now["instances"])
    assert shifts.min(axis=1).sum() > 0
    assert (shifts.max(axis=1) - shifts.min(axis=1)).max() < 1e-4
    figures = ("agent", "rank", "rpd", "p", "control")
    rows = ([{key: row[key] for key in figures} for row in each["ranking"]] for each in (now, then))
    assert_same(*rows, tolerance=1e-9)
    tally = write_suite(Path("7c1411e/suite.toml"), Path("new.sqlite"), workers=1, progress=False)
    assert (tally.ran, tally.reused) == (0, 24)


@pytest.mark.parametrize("source", probes.POLICIES)
def test_a_policy_opens(source, released, assert_same):
    assert_same(probes.policy_outputs(source), released["policies"][source])


@pytest.mark.parametrize(
    ("folder", "algorithm", "rate"),
    [("82a7630/run-dqn", "DQN", 1e-3), ("23dc710/plus-v0-run", "PPO", 1.5e-3)],
)
def test_a_zip_opens_here_and_in_sb3(folder, algorithm, rate, sb3, assert_same, recwarn):
    export_policy(f"{folder}/model.zip", "again.json")
    assert_same(read("again.json"), read(f"{folder}/policy.json"))
    assert getattr(sb3, algorithm).load(f"{folder}/model.zip").lr_schedule(0.5) == rate
    assert not [each for each in recwarn if "deserialize" in str(each.message)]


@pytest.mark.usefixtures("sb3")
@pytest.mark.parametrize("folder", ["82a7630/run-dqn", "c39e0be/selector"])
def test_a_run_resumes(folder):
    config, before = TrainingConfig.read(folder), read(f"{folder}/policy.json")
    log = Path(folder, "trials.jsonl" if config.algorithm == "per-instance" else "episodes.csv")
    logged = log.read_text()
    train(replace(config, steps=2 * config.steps), resume=True, progress=False)
    after = read(f"{folder}/policy.json")
    assert after["training"]["steps"] > before["training"]["steps"]
    assert after["training"]["hyperparameters"] == before["training"]["hyperparameters"]
    assert after["layers"] != before["layers"]
    assert log.read_text().startswith(logged)


@pytest.mark.usefixtures("sb3")
@pytest.mark.parametrize("folder", ["own-run", "forecast-run"])
def test_a_run_with_a_users_repair_resumes_with_the_same_constants_only(folder):
    from own_parts import Thinning

    def resume(own, hybrid):
        config = TrainingConfig.read(folder)
        arguments = config.env_kwargs | {"operators": ["regret", own, hybrid]}
        train(replace(config, steps=192, env_kwargs=arguments), resume=True, progress=False)

    with chdir("23dc710"):
        for others in [(Thinning(share=0.3), Hybrid(noise=2)), (Thinning(), Hybrid(noise=3))]:
            with pytest.raises(ValueError, match="cannot resume"):
                resume(*others)
        resume(Thinning(), Hybrid(noise=2))
    if folder == "own-run":
        assert load_policy("23dc710/own-run").origin.training["steps"] == 192
    else:
        assert read("23dc710/forecast-run/forecast.json")["rounds"] == [64, 64, 64]
        assert probes.forecast_choices()["known"] == ["regret", "thinning", "hybrid"]


@pytest.mark.usefixtures("sb3")
def test_a_forecasts_run_that_was_cut_off_in_its_first_round_resumes():
    from own_parts import Thinning

    with chdir("23dc710"):
        for name in ("forecast.json", "plays/2-64-0.npz"):
            Path("forecast-run", name).unlink()
        config = TrainingConfig.read("forecast-run")
        arguments = config.env_kwargs | {"operators": ["regret", Thinning(), Hybrid(noise=2)]}
        train(replace(config, env_kwargs=arguments), resume=True, progress=False)
    assert probes.forecast_choices()["known"] == ["regret", "thinning", "hybrid"]


def test_a_users_forecast_makes_the_same_choices(released):
    assert probes.forecast_choices() == released["forecast"][0]
    with pytest.warns(UserWarning, match="counts as unknown"):
        assert probes.forecast_choices(noise=3) == released["forecast"][1]
    assert ["thinning" in each["known"] for each in released["forecast"]] == [True, False]
