import json
import shutil
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from bdoa import Instance, load
from bdoa.agents import Forecast, Uniform, make_agent
from bdoa.agents.forecast.model import SHIPPED_FILE, read_model
from bdoa.agents.training import TrainingConfig, train
from bdoa.agents.training.forecast import plays, pupil, rounds, stand_ins, tasks

fitting = pytest.importorskip("bdoa.agents.training.forecast.fitting")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SHORT = {"iterations": 10, "population": 5}
MINE = """
import numpy as np

class Dearest:
    def __init__(self, rank=1):
        self.rank = rank

    def repair(self, instance, columns, rng):
        uncovered = np.flatnonzero(instance.matrix[:, columns].sum(axis=1) == 0)
        return [*columns, *(instance.columns_of(row)[-self.rank] for row in uncovered)]
"""
LOOP = """
import random

def search(learner, seed):
    agent, rng, best = learner(n_actions=3, seed=seed), random.Random(seed), 0
    agent.start(best)
    for _ in range(10):
        action = agent.select()
        agent.report(action, cost := best + rng.gauss(-1 if action == 2 else 2, 1))
        best = min(best, cost)
"""


class Ones:
    n_columns, maximize, features = 30, True, {"size": 0.3}

    def verify(self, columns):
        return len(columns)


@dataclass
class Flip:
    count: int

    def repair(self, problem, columns, rng):
        return np.union1d(columns, rng.choice(30, self.count))


def tuned(out, *, resume=False, **changes):
    options = {"instances": ["gen-4-0"], "env_kwargs": SHORT, "steps": 600, "threads": 1} | changes
    config = TrainingConfig(out=out, algorithm="forecast", **options)
    return train(config, resume=resume, progress=False)


def test_the_shipped_file_has_the_default_settings():
    config, model = TrainingConfig(out="x", algorithm="forecast"), read_model(SHIPPED_FILE)
    assert (config.instances, config.steps) == (None, sum(model.rounds))
    usual = {"command": config.command(), "hyperparameters": config.all_hyperparameters()}
    assert model.training == usual


def test_a_rebuild_starts_from_nothing_and_fits_the_sharpness(tmp_path, monkeypatch):
    monkeypatch.setattr(pupil, "_MOST_WORK", 500)
    monkeypatch.setattr(tasks, "_CANDIDATES", (30, 40))
    options = {"net_arch": [7], "rounds": 1, "epochs": 1}
    run = tuned(tmp_path, instances=None, env_kwargs={}, steps=200, hyperparameters=options)
    model, examples = (
        read_model(run / "forecast.json"),
        plays.read_examples(run / "plays/1-200-0.npz"),
    )
    assert [len(biases) for _, biases in model.layers] == [7, 2]
    assert model.sharpness == plays.best_sharpness(examples.losses)
    assert examples.losses.sum(axis=2) == pytest.approx(0)
    assert TrainingConfig.read(run).instances is None


def test_the_best_sharpness_has_the_least_mean_loss():
    losses = np.array([[[3, -1, -2, 0], [1, 0, 0, -1]], [[-2, -1, 3, 0], [-1, 1, 0, 0]]])
    assert plays.best_sharpness(losses) == (8, 12)


def test_each_loss_belongs_to_its_own_power(tmp_path, monkeypatch):
    def play(task, model, start, rng):
        costs = (900, 100 + 2 * model.sharpness.late)  # the first does not count
        return [pupil.Step(np.zeros(1), 0, before, 100) for before in costs]

    monkeypatch.setattr(plays, "_play", play)
    stage = plays.Stage(TrainingConfig(out=tmp_path, algorithm="forecast"), [])
    plays.write_examples(tmp_path / "a.npz", stage, read_model(SHIPPED_FILE), [0], 24)
    expected = (np.array([1.5, 3, 6, 12]) - 5.625) / 6.125
    np.testing.assert_allclose(plays.read_examples(tmp_path / "a.npz").losses[:, 1], [expected] * 3)


def test_the_kept_steps_stand_for_all():
    play = [pupil.Step(np.zeros(1), 0.005 * (age % 100 == 0), 0, 0) for age in range(400)]
    rows, gains, weights = plays._labelled([play] * 50, np.random.default_rng(0))
    assert gains[gains > 0].tolist() == [0.5] * 200
    assert weights.sum() == pytest.approx(20_000, rel=0.05)
    assert len(rows) < 5000


def test_the_fit_finds_the_chance_and_the_mean_size():
    rng = np.random.default_rng(0)
    kind = rng.integers(2, size=20_000)
    chances, sizes = np.array([0.1, 0.6]), np.array([2.0, 0.3])
    gains = (rng.random(len(kind)) < chances[kind]) * rng.exponential(sizes[kind])
    kept = (gains > 0) | (rng.random(len(kind)) < 0.5)
    labels = (each[kept].astype(np.float32) for each in (gains, np.where(gains > 0, 1, 2)))
    examples = plays.Examples((5 + kind[kept, None]).astype(np.float16), *labels, None)
    blank = fitting.blank_layers(1, [8], rng)
    (w1, b1), (w2, b2) = fitting.fit(blank, examples, 4, 0.05, rng, lambda *_: None)
    odds, size = ((np.array([[5], [6]]) @ w1.T + b1).clip(0) @ w2.T + b2).T
    assert 1 / (1 + np.exp(-odds)) == pytest.approx(chances, rel=0.1)
    assert np.exp(size) == pytest.approx(sizes, rel=0.1)


def test_drawn_tasks_are_of_every_kind_and_play(monkeypatch):
    for name, value in (("_ITERATIONS", (3, 4)), ("_CANDIDATES", (5, 6)), ("_COVERING", {"4": 1})):
        monkeypatch.setattr(tasks, name, value)
    monkeypatch.setattr(tasks, "_KINDS", {"variation": 3, "loop": 1})
    rng, model, met = np.random.default_rng(0), read_model(SHIPPED_FILE), set()
    for task in (tasks.draw_task(rng) for _ in range(60)):
        steps = plays._play(task, model, 0, rng)
        assert all((step.gain > 0) == (step.after < step.before) for step in steps)
        if isinstance(task, pupil.EnvLoop):
            met |= {(type(task.instance).__name__, task.hidden), task.arguments["metaheuristic"]}
        else:
            met.add((type(task.problem).__name__, "loop"))
    problems = product(("Instance", "Knapsack", "Quadratic"), (True, False, "loop"))
    assert met >= {*problems, "doa", "gwo", "sca"}


def test_a_full_descent_ends_where_no_flip_gains():
    problem = stand_ins.Quadratic(rng := np.random.default_rng(0))
    columns = stand_ins.Descent(999, 1).repair(problem, np.arange(9), rng)
    bits = np.isin(np.arange(problem.n_columns), columns).astype(int)
    neighbours = bits ^ np.eye(len(bits), dtype=int)
    assert problem.verify(columns) == bits @ problem.weights @ bits
    assert (neighbours @ problem.weights * neighbours).sum(axis=1).min() >= problem.verify(columns)


def test_the_command_learns_a_users_loop(command):
    Path("my_loop.py").write_text(LOOP)
    line = "train --algorithm forecast --loop my_loop.search --threads 1 --steps"
    command(f"{line} 2000")
    (agent := Forecast("runs/forecast", n_actions=3)).start(0)
    agent.select()
    assert agent.forecasts.probabilities[2] > 0.9
    assert agent.origin.training["command"].endswith("--seed 0 --loop my_loop.search")
    config = replace(TrainingConfig.read("runs/forecast"), steps=2001)
    assert read_model(train(config, resume=True, progress=False) / "forecast.json").rounds[2] == 1
    Path("my_loop.py").write_text(f"{LOOP}# edited")
    with pytest.raises(ValueError, match="its loop has changed"):
        train(config, resume=True)


def test_training_in_an_env_also_serves_a_loop_with_its_actions(tmp_path):
    operators = [Flip(9), Flip(1)]
    options = {"operators": operators, "population": 5, "iterations": 4, "transfer": "V1"}
    run = tuned(tmp_path, instances=[Ones()], env_id="BDOA-v0", env_kwargs=options, steps=800)
    assert read_model(run / "forecast.json").features[-1] == "size"
    (agent := Forecast(run, n_actions=2)).start([-10] * 5)
    agent.select()
    assert agent.forecasts.probabilities[0] > 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loop": lambda learner: None}, r"as `def search\(learner, seed\):`"),
        ({"loop": lambda learner, seed: Uniform(3)}, "must make its agent as `learner"),
        ({"loop": lambda learner, seed: learner(n_actions=3)}, "made no report"),
        ({"loop": "nowhere.search"}, "No module named 'nowhere'"),
        ({"loop": print, "algorithm": "ppo"}, "a loop is for the algorithm forecast"),
        ({"loop": print, "instances": "gen-4"}, "takes no env or instances"),
    ],
)
def test_a_wrong_loop_is_told_what_to_write(options, message, tmp_path):
    usual = {"out": tmp_path / "run", "algorithm": "forecast", "threads": 1}
    with pytest.raises(ValueError, match=message):
        train(TrainingConfig(**usual | options), progress=False)


def test_without_learning_it_stays_the_shipped_one(tmp_path):
    env = gym.make("BDOARepairs-v0", instance="gen-4-0", operators=["regret", "hybrid"])
    run = tuned(tmp_path, steps=40, hyperparameters={"learning_rate": 0})
    agents = [make_agent(spec, env) for spec in ("forecast", run)]
    for agent in agents:
        agent.select(env.reset(seed=0)[0])
    np.testing.assert_allclose(agents[0].forecasts, agents[1].forecasts, rtol=1e-3)


def test_the_command_learns_a_users_repair(command):
    Path("my_dear_repairs.py").write_text(MINE)
    operators = 'operators=["my_dear_repairs.Dearest", "bdoa.search.Hybrid:noise=0.7"]'
    command(
        f"train gen-4-0 --algorithm forecast --env-option '{operators}' --iterations 3 "
        "--population 5 --steps 600 --threads 2"
    )
    done = command(
        f"evaluate gen-4-1 -a runs/forecast --env-option '{operators}' --iterations 1 --json"
    )
    assert json.loads(done.stdout)["env_id"] == "BDOARepairs-v0"
    arguments = TrainingConfig.read("runs/forecast").env_arguments()
    env = gym.make("BDOARepairs-v0", **arguments)
    shipped, own = make_agent("forecast", env), make_agent("runs/forecast", env)
    for agent in (shipped, own):
        agent.select(env.reset(seed=0)[0])
    assert (shipped.known, own.known) == ((), ("dearest", "hybrid"))
    assert shipped.forecasts.probabilities[0] == 0.5
    assert own.forecasts.probabilities[0] < 0.1
    Path("my_dear_repairs.py").write_text(MINE.replace("max(", "min(") + "# edited")
    with pytest.warns(UserWarning, match="as its code was in the training"):
        assert own.bind(gym.make("BDOARepairs-v0", **arguments)).known == ("hybrid",)
    arguments["operators"][0] += ":rank=2"
    with pytest.warns(UserWarning, match=r"knows Dearest\(rank=1.0\), so Dearest\(rank=2.0\)"):
        assert own.bind(gym.make("BDOARepairs-v0", **arguments)).known == ("hybrid",)


def test_an_interrupted_run_resumes_to_the_same_file(tmp_path, monkeypatch, capsys):
    whole, written = tuned(tmp_path / "whole"), []

    def write(path, *rest):
        written.append(path.name)
        if len(written) == 4:
            raise KeyboardInterrupt
        plays.write_examples(path, *rest)

    monkeypatch.setattr(rounds, "write_examples", write)
    with pytest.raises(KeyboardInterrupt):
        tuned(tmp_path / "parts")
    assert "use --resume" in capsys.readouterr().err
    with pytest.raises(FileExistsError, match="use --resume"):
        tuned(tmp_path / "parts")
    parts = tuned(tmp_path / "parts", resume=True)
    assert written == [f"{n}-300-{i}.npz" for n, i in ((1, 0), (1, 1), (2, 0), (2, 1), (2, 1))]
    assert (parts / "forecast.json").read_bytes() == (whole / "forecast.json").read_bytes()

    shutil.copy(parts / "config.json", parts / "plays/1-300-0.npz")
    with pytest.raises(ValueError, match=r"1-300-0\.npz is damaged"):
        tuned(parts, resume=True, steps=640)
    (parts / "plays/1-300-0.npz").unlink()
    with pytest.warns(UserWarning, match=r"lacks '1-300-0\.npz': the fit goes without"):
        tuned(parts, resume=True, steps=640)
    assert read_model(parts / "forecast.json").rounds == (300, 300, 40)


def test_it_resumes_on_the_same_instances_only(tmp_path):
    first, other = (
        Instance(load(name).matrix, load(name).costs) for name in ("gen-4-0", "gen-4-1")
    )
    tuned(tmp_path, instances=[first], steps=2)
    with pytest.raises(ValueError, match="its instances have changed"):
        tuned(tmp_path, instances=[other], steps=4, resume=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"env_id": "BDOAPlus-v1"}, "made for the repairs of BDOA-v0"),
        ({"hyperparameters": {"net_arch": [8]}}, "goes on from the shipped weights"),
        ({"hyperparameters": {"gamma": 0.5}}, "a hyperparameter of forecast must be one of"),
        ({"hyperparameters": {"rounds": 0}}, "rounds must be a whole number"),
        ({"hyperparameters": {"learning_rate": "linear:1"}}, "learning_rate must be a finite"),
        ({"n_envs": 3}, "n_envs is for SB3"),
        ({"paired": 2}, "paired is for SB3"),
        ({"instances": []}, "at least one"),
    ],
)
def test_bad_settings_leave_nothing_behind(changes, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        tuned(tmp_path / "run", **changes)
    assert not (tmp_path / "run").exists()
