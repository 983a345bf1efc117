import gymnasium as gym
import numpy as np
import pytest
from registered import IDS

import bdoa
from bdoa.agents import EpsilonGreedy, Fixed, Uniform, agent_files, make_agent, run_episode
from bdoa.agents.specs import SCHEMES

SLICED = {"instance": "gen-correlated-small-0", "budget": 24_000}


def small(env_id="BDOA-v0", instance="gen-6-0", **options):
    if env_id == "BDOAPlus-v1":  # whose reset leaves nothing to gain on gen-6-0
        return gym.make(env_id, **SLICED, reward="absolute")
    options = {"population": 5, "iterations": 40, "reward": "absolute", **options}
    return gym.make(env_id, instance=instance, **options)


@pytest.mark.parametrize("spec", [*SCHEMES, "mixture:greedy=1,hybrid=2", "ucb:credit=extreme"])
def test_the_seed_fixes_an_episode_whatever_came_before(spec):
    env = small()
    agent = make_agent(spec, env)
    first, other, again = (run_episode(env, agent, seed) for seed in (3, 4, np.int64(3)))
    assert first.actions.tolist() == again.actions.tolist() != other.actions.tolist()
    assert first.mean_costs.tolist() == again.mean_costs.tolist()


@pytest.mark.parametrize("env_id", IDS)
def test_an_episode_equals_its_replay(env_id):
    env = small(env_id)
    episode = run_episode(env, Uniform(), 0)
    assert env.reset(seed=0)[1]["best_cost"] == episode.first_cost
    infos = [env.step(action)[4] for action in episode.actions]
    assert episode.best_costs.tolist() == [info["best_cost"] for info in infos]
    assert episode.mean_costs.tolist() == [info["mean_cost"] for info in infos]
    assert episode.diversity.tolist() == [info["diversity"] for info in infos]
    assert episode.progress.tolist() == [info["progress"] for info in infos]
    assert episode.rewards.sum() == episode.first_cost - episode.cost
    assert env.unwrapped.instance.verify(episode.columns) == episode.cost
    assert 0 < episode.elapsed[0] <= episode.elapsed[-1] <= episode.seconds


def test_on_step_stops_and_options_reach_the_reset(tiny):
    episode = run_episode(
        small(), Fixed("hybrid"), options={"instance": tiny}, on_step=lambda i: i["iteration"] == 3
    )
    assert episode.actions.tolist() == [3, 3, 3]
    assert tiny.verify(episode.columns) == episode.cost


@pytest.mark.parametrize("spec", SCHEMES)
def test_costs_times_1000_change_no_choice(spec):
    instance = bdoa.load("gen-shifts-small-0")
    sets = [instance.rows_of(column).tolist() for column in range(instance.n_columns)]
    envs = [small(instance=bdoa.Instance.from_sets(sets, instance.costs * k)) for k in (1, 1000)]
    for seed in range(3):
        plain, scaled = (run_episode(env, make_agent(spec, env), seed) for env in envs)
        assert np.count_nonzero(plain.rewards) > 2
        assert plain.actions.tolist() == scaled.actions.tolist()
        assert scaled.cost == 1000 * plain.cost


@pytest.mark.parametrize("credit", ["raw", "success", "extreme"])
@pytest.mark.parametrize("env_id", IDS)
def test_predict_learns_from_observations_what_run_episode_learns_from_info(env_id, credit):
    env, told, reader = small(env_id), EpsilonGreedy(credit=credit), EpsilonGreedy(credit=credit)
    episode = run_episode(env, told, 0)
    reader.predict(env.reset(seed=0)[0])
    for action in episode.actions:
        observation = env.step(action)[0]
        reader.predict(observation)
        assert reader.predict(observation)[0].shape == ()  # asking twice learns once
    assert reader.counts == told.counts
    shares = [np.array(agent.values) / max(agent.values) for agent in (reader, told)]
    assert shares[0] == pytest.approx(shares[1], rel=1e-4)


@pytest.mark.parametrize("spec", [*SCHEMES, "stay", "static"])
def test_on_v1_a_batch_plays_on_through_autoresets_as_run_episode_does(spec):
    env, envs = small("BDOAPlus-v1"), gym.make_vec("BDOAPlus-v1", 2, threads=1, **SLICED)
    episodes = ((seed, run_episode(env, make_agent(spec, env), seed)) for seed in range(5))
    seed, alone = next(each for each in episodes if np.count_nonzero(each[1].rewards) > 1)
    agent, observations, chosen = make_agent(spec, envs), envs.reset(seed=seed)[0], []
    agent.predict(observations)  # the second env's learner takes its seed from the first's stream
    agent.rng.seed(seed)
    agent.forget()
    for _ in range(len(alone.actions) + 3):
        chosen.append(agent.predict(observations)[0])
        observations = envs.step(chosen[-1])[0]
    assert np.array(chosen)[:-3, 0].tolist() == alone.actions.tolist()


def test_predict_does_not_repeat_an_explicit_update():
    env, agent = small(), EpsilonGreedy(seed=0)
    observation, _ = env.reset(seed=0)
    for _ in range(10):
        action, _ = agent.predict(observation)
        observation, reward, *_ = env.step(action)
        agent.update(action, reward)
    assert sum(agent.counts) == 10


def test_each_env_of_evaluate_policy_has_its_own_learner():
    evaluation = pytest.importorskip("stable_baselines3.common.evaluation")
    from stable_baselines3.common.env_util import make_vec_env

    limits = iter([9, 14, 25])  # episodes that end at different times
    envs = make_vec_env(lambda: gym.wrappers.TimeLimit(small(), next(limits)), 3, seed=0)
    tallies, informed = [np.zeros((2, 4)) for _ in range(3)], []

    def check(scope, _):
        index = scope["i"]
        (sums, counts), action = tallies[index], scope["actions"][index]
        means = sums / np.maximum(counts, 1)
        assert means[action] == pytest.approx(means.max())
        informed.append(means.max() > 0)
        sums[action] += scope["reward"]
        counts[action] += 1
        if scope["done"]:
            tallies[index][:] = 0

    evaluation.evaluate_policy(EpsilonGreedy(epsilon=0, seed=0), envs, 9, callback=check)
    assert sum(informed) > 100


def test_a_users_agent_gets_its_state_and_episode_start():
    class Cycle:
        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            step = 0 if episode_start[0] else state + 1
            return np.array(step % 4), step

    assert run_episode(small(), Cycle()).actions.tolist() == [0, 1, 2, 3] * 10


def test_specs_carry_options_and_operator_names():
    env = small(operators=["hybrid", "greedy"])
    agent = make_agent("ucb:exploration=0.5,credit=extreme,window=7", env)
    assert (agent.exploration, agent.credit.window, agent.n_actions) == (0.5, 7, 2)
    for spec in ("fixed:greedy", "fixed:1", "mixture:greedy=2,hybrid=0"):
        assert set(run_episode(env, make_agent(spec, env)).actions) == {1}
        assert agent_files(spec, "BDOA-v0") == []


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ucb1", "unknown agent 'ucb1'.*epsilon-greedy"),
        ("", "unknown agent"),
        ("ucb:c=1", "option of ucb 'c'.*exploration"),
        ("ucb:0.5", "NAME=VALUE"),
        ("ucb:discount=2", "discount must be"),
        ("ucb:credit=best", "credit must be one of raw"),
        ("epsilon-greedy:epsilon=much", "epsilon must be"),
        ("fixed:fast", "one of greedy, penalized"),
        ("fixed:4", r"0\.\.3"),
        ("mixture:greedy=0", "positive weight"),
        ("mixture:greedy=-1", "weight of greedy"),
        ("pretrained:deterministic=maybe", "true or false"),
    ],
)
def test_a_bad_spec_is_named(spec, message):
    with pytest.raises(ValueError, match=message):
        make_agent(spec, small())


def test_a_bandit_of_another_size_or_with_normalised_input_is_refused():
    with pytest.raises(ValueError, match="3 actions, the env 4"):
        run_episode(small(), EpsilonGreedy(3))
    with pytest.raises(ValueError, match="normalised"):
        EpsilonGreedy().predict(small().reset()[0] - 0.3)
