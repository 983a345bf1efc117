import gymnasium as gym
import pytest

from bdoa.agents import Cycle, Stay, make_agent, run_episode
from bdoa.agents.opening import Opening


def test_a_sequence_goes_round_and_starts_each_episode_afresh(env):
    agent = make_agent("sequence:hybrid*3, 0,penalized*1", env)
    for seed in range(2):
        assert run_episode(env, agent, seed).actions.tolist() == [3, 3, 3, 0, 1] * 3 + [3]
    assert run_episode(env, Cycle(), 0).actions.tolist() == [0, 1, 2, 3] * 4


def test_a_group_in_a_sequence_is_repeated(env):
    agent = make_agent("sequence:1*2, (0, hybrid*2) * 3,2", env)
    assert run_episode(env, agent, 0).actions.tolist() == [1, 1, *[0, 3, 3] * 3, 2, 1, 1, 0, 3]


@pytest.mark.parametrize(("spec", "ring"), [("stay", [0, 1, 2, 3]), ("stay:hybrid,greedy", [3, 0])])
def test_stay_moves_on_after_each_step_without_a_gain(env, spec, ring):
    episode = run_episode(env, make_agent(spec, env), 0)
    misses = (episode.rewards == 0).tolist()
    assert 2 < sum(misses) < 15
    assert episode.actions.tolist() == [ring[sum(misses[:step]) % len(ring)] for step in range(16)]


def test_an_opening_hands_over_for_good_after_three_steps_without_a_gain(env):
    agent = make_agent("opening:stay:hybrid,penalized", env)
    for _ in range(2):
        actions = []
        agent.reset(0)
        for reward in (5, 0, 0, 1, 0, 0, 0, 2, 0, 0):
            actions.append(agent.select())
            agent.update(actions[-1], reward)
        assert actions == [0] * 7 + [3, 3, 1]


def test_an_opening_passes_on_its_policys_seed_and_choice():
    env = gym.make("BDOA-v0", instance="gen-4-0", operators="all", population=5, iterations=60)

    def actions(spec, **choice):
        return run_episode(env, make_agent(spec, env), 0, **choice).actions.tolist()

    sampled, likeliest = (
        actions("opening:pretrained"),
        actions("opening:pretrained", deterministic=True),
    )
    assert actions("opening:pretrained") == sampled != likeliest
    assert actions("opening:pretrained:deterministic=true") == likeliest
    assert actions("opening:ucb", deterministic=True) == actions("opening:ucb")
    with pytest.raises(ValueError, match="needs the operator greedy"):
        make_agent("opening:ucb", gym.make("BDOAPlus-v1"))


@pytest.mark.parametrize("agent", [Stay(), Cycle([2, 2, "greedy"]), Opening(Stay([3, 1]))])
def test_predict_chooses_as_run_episode_does(env, agent):
    expected = run_episode(env, agent, 0).actions
    observation, _ = env.reset(seed=0)
    for action in expected:
        assert agent.predict(observation)[0] == action
        observation = env.step(action)[0]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("sequence:greedy*0", "repeats in 'greedy\\*0'"),
        ("sequence:greedy*", "repeats"),
        ("sequence:greedy,", "one of greedy"),
        ("sequence:(greedy,hybrid*2", "not '\\(greedy'"),
        ("sequence:(greedy*1000)*1001", "must be in 1..1000$"),
        ("stay:gredy", "not 'gredy'"),
        ("stay:4", "in 0..3"),
        ("opening", "the agent after `opening:`"),
        ("opening:opening:ucb", "not 'opening'"),
        ("opening:runs/mine", "not 'runs/mine'"),
    ],
)
def test_a_bad_list_of_operators_is_named(env, spec, message):
    with pytest.raises(ValueError, match=message):
        make_agent(spec, env)
