import json
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from small_runs import QUICK, SMALL, config_of, sb3, torch

from bdoa.agents import load_policy
from bdoa.agents.training import train
from bdoa.search import DOA, Penalized
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS


class Terminated(DOA):
    """Sends SIGTERM once, in the step that `countdown` names."""

    countdown = 0

    def move(self, swarm, columns, rng):
        Terminated.countdown -= 1
        if Terminated.countdown == 0:
            signal.raise_signal(signal.SIGTERM)
        return super().move(swarm, columns, rng)


@pytest.fixture
def schedules(monkeypatch):
    """The step, learning rate and exploration rate of each of SB3's updates."""
    seen, base = [], sb3.common.base_class.BaseAlgorithm
    update = base._update_learning_rate

    def note(model, optimizers):
        update(model, optimizers)
        rate = model.policy.optimizer.param_groups[0]["lr"]
        seen.append((model.num_timesteps, rate, getattr(model, "exploration_rate", 0)))

    monkeypatch.setattr(base, "_update_learning_rate", note)
    return seen


def go(folder, algorithm="ppo", **changes):
    config = config_of(folder, algorithm, tensorboard=False, **changes)
    return train(config, resume=True, progress=False)


@pytest.mark.parametrize("algorithm", ["ppo", "dqn"])
@pytest.mark.parametrize("steps", [256, 1024])
def test_sigterm_saves_and_the_schedules_go_on(algorithm, steps, schedules, tmp_path):
    options = {"env_kwargs": SMALL | {"metaheuristic": Terminated()}, "checkpoint_every": 9999}
    Terminated.countdown = 0
    go(tmp_path / "whole", algorithm, steps=256, **options)
    planned = {step: values for step, *values in schedules}
    schedules.clear()
    Terminated.countdown = 66
    with pytest.raises(KeyboardInterrupt):
        go(tmp_path / "run", algorithm, steps=256, **options)
    assert load_policy(tmp_path / "run").origin.training["steps"] == 66
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    go(tmp_path / "run", algorithm, steps=steps, **options)
    at, rates, exploration = np.array(schedules).T
    assert (np.diff(rates) <= 0).all()
    assert (np.diff(exploration) <= 0).all()
    first = {"ppo": 0.03, "dqn": 0.002}[algorithm]
    expected = np.interp(at, [0, 66, steps], [first, first * (1 - 66 / 256), 0])
    np.testing.assert_allclose(rates, expected, atol=1e-12)
    ends = np.array([[step, values[1]] for step, values in planned.items()]).T
    np.testing.assert_allclose(exploration, np.interp(at, *ends), atol=0.03)


def test_a_finished_schedule_goes_on_from_its_last_rate_or_a_new_one(schedules, tmp_path):
    go(tmp_path)
    with pytest.warns(UserWarning, match="goes on from 0.015: --set learning_rate"):
        go(tmp_path, steps=256)
    go(tmp_path, steps=384, hyperparameters=QUICK["ppo"] | {"learning_rate": "linear:0.1"})
    assert [rate for _, rate, _ in schedules] == pytest.approx([0.015, 0, 0.0075, 0, 0.05, 0])


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ({"operators": [Penalized(2)]}, {"operators": [Penalized(3)]}, "penalty=2.*penalty=3"),
        ({"operators": [Penalized(2)]}, {"operators": ["penalized"]}, "penalty=2.*penalty=0.5"),
        ({"metaheuristic": DOA(alpha=0.5)}, {"metaheuristic": DOA()}, "alpha=0.5.*alpha=0.9"),
    ],
)
def test_other_constants_are_refused(before, after, message, tmp_path):
    go(tmp_path, "a2c", steps=32, env_kwargs=SMALL | before)
    with pytest.raises(ValueError, match=message):
        go(tmp_path, "a2c", steps=64, env_kwargs=SMALL | after)
    go(tmp_path, "a2c", steps=64, env_kwargs=SMALL | before)
    assert load_policy(tmp_path).origin.training["steps"] == 64


def test_other_constants_of_a_v1_operator_are_refused(tmp_path):
    def train_with(operator, steps):
        env_kwargs = {"budget": 8000, "operators": [operator]}
        go(tmp_path, "a2c", env_id="BDOAPlus-v1", steps=steps, env_kwargs=env_kwargs)

    auction = next(each for each in PLUS_V1_OPERATORS if each.name == "auction")
    train_with(auction, 32)
    with pytest.raises(ValueError, match=r"cannot resume.*not Auction.*increment=0\.123"):
        train_with(replace(auction, increment=0.123), 64)
    train_with("auction", 64)
    assert load_policy(tmp_path).origin.training["steps"] == 64


def test_threads_get_their_own_results_and_the_global_streams_stay(tmp_path):
    def streams():
        return torch.get_rng_state().tolist(), str(np.random.get_state()), random.getstate()

    def layers(name, seed):
        run = go(tmp_path / f"{name}-{seed}", "dqn", seed=seed, steps=64)
        load_policy(run / "model.zip")
        return json.loads((run / "policy.json").read_text())["layers"]

    before = streams()
    alone = [layers("alone", seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(layers, ["together"] * 3, range(3))) == alone
    assert alone[0] != alone[1]
    assert streams() == before
