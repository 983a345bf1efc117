"""A user's own model acts here as it does in SB3."""

import copy
import shutil
import warnings

import gymnasium as gym
import numpy as np
import pytest
from small_runs import SMALL, VecNormalize, normalizer_of, sb3, sb3_probabilities, torch

from bdoa.agents import agent_files, export_policy, load_policy, make_agent, run_episode, solve
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.scoring import score
from bdoa.experiments.scoring.suite import write_suite

contrib = pytest.importorskip("sb3_contrib")
callbacks = pytest.importorskip("stable_baselines3.common.callbacks")
vec_env = sb3.common.vec_env
pytestmark = pytest.mark.filterwarnings("error::UserWarning:bdoa")

ON_POLICY = {"n_steps": 16, "batch_size": 16}
OFF_POLICY = {"buffer_size": 200, "learning_starts": 8, "batch_size": 8}
ALGORITHMS = {
    sb3.PPO: ON_POLICY | {"n_epochs": 1},
    sb3.A2C: {"n_steps": 8},
    sb3.DQN: OFF_POLICY,
    contrib.MaskablePPO: ON_POLICY | {"n_epochs": 1},
    contrib.TRPO: ON_POLICY | {"n_critic_updates": 1},
    contrib.QRDQN: OFF_POLICY,
    contrib.ARS: {"n_delta": 2, "zero_policy": False},
}


class Masked(gym.Wrapper):
    """Forbids repeating an operator."""

    last = 0

    def step(self, action):
        self.last = int(action)
        return super().step(action)

    def reset(self, **options):
        self.last = 0
        return super().reset(**options)

    def action_masks(self):
        return np.arange(4) != self.last


def make(wrap=Masked):
    return wrap(gym.make("BDOA-v0", **SMALL))


def vector(wrap=Masked, count=2):
    return vec_env.DummyVecEnv([lambda: make(wrap)] * count)


def learn(kind, envs, steps=32, seed=0, callback=None):
    return kind("MlpPolicy", envs, seed=seed, **ALGORITHMS[kind]).learn(steps, callback)


def assert_acts_as_in_sb3(spec, model, normalizer=None, env=None):
    env = env or make()
    agent = make_agent(spec, env)
    agent.deterministic = True
    actions, observation = run_episode(env, agent, 0).actions, env.reset(seed=0)[0]
    for action in actions:
        masks = {"action_masks": env.action_masks()} if type(model) is contrib.MaskablePPO else {}
        inputs = normalizer.normalize_obs(observation) if normalizer else observation
        assert action == model.predict(inputs, deterministic=True, **masks)[0]
        assert action == agent.predict(observation, **masks)[0]
        if hasattr(model.policy, "get_distribution"):
            expected = sb3_probabilities(model, inputs[None])[0]
            np.testing.assert_allclose(agent.probabilities(observation), expected, atol=1e-6)
        observation = env.step(action)[0]


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("kind", ALGORITHMS)
def test_each_discrete_algorithm_as_a_zip_and_as_an_object(kind, normalized, tmp_path):
    envs = vector(count=1)
    normalizer = VecNormalize(envs) if normalized else None
    model = learn(kind, normalizer or envs)
    path = tmp_path / "mine.zip"
    model.save(path)
    if normalized:
        with pytest.raises(ValueError, match=r"statistics are missing.*statistics=FILE"):
            load_policy(path)
        with pytest.raises(ValueError, match="has no statistics"):
            run_episode(make(), kind.load(path))
    (normalizer or VecNormalize(envs)).save(tmp_path / "vecnormalize.pkl")  # or another run's
    assert len(agent_files(path, "BDOA-v0")) == 1 + normalized
    assert_acts_as_in_sb3(path, model, normalizer)
    before = torch.get_rng_state()
    first, again, loaded = (
        run_episode(make(), each, 1) for each in (model, model, load_policy(path))
    )
    assert first.actions.tolist() == again.actions.tolist() == loaded.actions.tolist()
    assert torch.equal(before, torch.get_rng_state())
    assert kind is not contrib.MaskablePPO or np.diff(first.actions).all()


@pytest.mark.parametrize("kind", [sb3.PPO, sb3.DQN])
def test_each_checkpoint_gets_the_statistics_of_its_moment(kind, tmp_path):
    envs = VecNormalize(vector())
    learn(kind, envs, 64, callback=callbacks.CheckpointCallback(9, tmp_path, "my", False, True))
    envs.save(tmp_path / "vecnormalize.pkl")
    for steps in (18, 36, 54):
        path = tmp_path / f"my_{steps}_steps.zip"
        own = tmp_path / f"my_vecnormalize_{steps}_steps.pkl"
        assert agent_files(path, "BDOA-v0") == [path, own]
        assert_acts_as_in_sb3(path, kind.load(path), VecNormalize.load(own, vector()))
        own.unlink()
        with pytest.raises(ValueError, match="another run or moment"):
            load_policy(path)


def test_the_best_model_needs_the_statistics_of_its_moment(tmp_path):
    class SaveStatistics(callbacks.BaseCallback):
        def _on_step(self):
            envs.save(tmp_path / "best.pkl")
            return True

    envs, test = VecNormalize(vector()), VecNormalize(vec_env.VecMonitor(vector()))
    best = callbacks.EvalCallback(test, SaveStatistics(), None, 1, 20, None, tmp_path, verbose=0)
    learn(sb3.PPO, envs, 64, callback=best)
    envs.save(tmp_path / "vecnormalize.pkl")
    path, normalizer = (
        tmp_path / "best_model.zip",
        VecNormalize.load(tmp_path / "best.pkl", test.venv),
    )
    with pytest.raises(ValueError, match="another run or moment"):
        make_agent(path, make())
    model = sb3.PPO.load(path)
    assert_acts_as_in_sb3(f"{path}:statistics=best.pkl", model, normalizer)
    assert agent_files(f"{path}:statistics=best.pkl", "BDOA-v0")[1] == tmp_path / "best.pkl"
    assert_acts_as_in_sb3(f"{path}:statistics=none", model)
    export_policy(path, tmp_path / "best.json", "BDOA-v0", statistics=tmp_path / "best.pkl")
    assert_acts_as_in_sb3(tmp_path / "best.json", model, normalizer)
    shutil.copy(tmp_path / "best.pkl", tmp_path / "vecnormalize.pkl")
    assert_acts_as_in_sb3(path, model, normalizer)


def test_the_folders_of_rl_zoo_and_the_statistics_of_another_seed(tmp_path):
    run = tmp_path / "ppo" / "BDOA-v0_1"
    (run / "BDOA-v0").mkdir(parents=True)
    model = learn(sb3.PPO, envs := VecNormalize(vector()))
    model.save(run / "BDOA-v0.zip")
    envs.save(run / "BDOA-v0" / "vecnormalize.pkl")
    for source in (run, run / "BDOA-v0.zip", run / "BDOA-v0"):
        assert_acts_as_in_sb3(source, model, envs)
    learn(sb3.PPO, other := VecNormalize(vector()), seed=5)
    other.save(run / "BDOA-v0" / "vecnormalize.pkl")
    with pytest.raises(ValueError, match="another run or moment"):
        load_policy(run)


def test_normalised_rewards_need_no_statistics(tmp_path):
    model = learn(sb3.PPO, VecNormalize(vector(), norm_obs=False))
    model.save(tmp_path / "mine.zip")
    assert_acts_as_in_sb3(tmp_path / "mine.zip", model)


def test_one_of_our_runs_trained_on_by_a_users_script(trained, tmp_path):
    envs = normalizer_of(trained("a2c"), make())
    model = sb3.A2C.load(trained("a2c") / "model.zip", envs).learn(128)
    model.save(tmp_path / "tuned.zip")
    envs.save(tmp_path / "vecnormalize.pkl")
    assert_acts_as_in_sb3(tmp_path / "tuned.zip", model, envs)


def stacked(env):
    return gym.wrappers.FrameStackObservation(env, 3)


@pytest.mark.parametrize("wrap", [stacked, lambda e: gym.wrappers.FlattenObservation(stacked(e))])
def test_a_model_runs_under_the_wrappers_that_it_was_trained_with(wrap, tmp_path):
    model = learn(sb3.PPO, envs := VecNormalize(vector(wrap)))
    model.save(path := tmp_path / "mine.zip")
    envs.save(tmp_path / "vecnormalize.pkl")
    assert_acts_as_in_sb3(path, model, envs, make(wrap))
    direct, loaded = (run_episode(make(wrap), each, 0) for each in (model, load_policy(path)))
    assert direct.actions.tolist() == loaded.actions.tolist()
    with pytest.raises(ValueError, match="observations of the shape"):
        run_episode(make(), model)
    with pytest.raises(ValueError, match="does not fit"):
        export_policy(path, tmp_path / "mine.json", "BDOA-v0")


def test_frames_stacked_after_normalising_need_the_same_wrappers(tmp_path):
    envs = vec_env.VecFrameStack(normalizer := VecNormalize(vector()), 2)
    model = learn(sb3.PPO, envs)
    model.save(path := tmp_path / "mine.zip")
    normalizer.save(tmp_path / "vecnormalize.pkl")
    with pytest.raises(ValueError, match="not the last wrapper"):
        make_agent(path, envs)
    batch, agent = envs.reset(), make_agent(f"{path}:statistics=none", envs)
    expected = sb3_probabilities(model, batch)
    np.testing.assert_allclose(agent.probabilities(batch), expected, atol=1e-6)


def test_what_would_change_a_models_choices_is_named(env):
    model = learn(contrib.MaskablePPO, envs := VecNormalize(vector()))
    with pytest.warns(UserWarning, match="no action_masks"):
        run_episode(env, model)
    with pytest.raises(ValueError, match="leave VecNormalize out"):
        make_agent("pretrained", envs)
    model._vec_normalize_env = None
    by_hand = gym.wrappers.TransformObservation(make(), lambda raw: envs.normalize_obs(raw), None)
    with pytest.warns(UserWarning, match="no statistics"):
        run_episode(by_hand, model)


def rescaled(env):
    return gym.wrappers.RescaleObservation(env, np.float32(-1), np.float32(1))


@pytest.mark.parametrize("kind", [sb3.PPO, sb3.DQN])
@pytest.mark.parametrize("wrap", [gym.wrappers.NormalizeObservation, rescaled])
def test_a_model_that_saw_another_range_is_refused(kind, wrap, tmp_path):
    warnings.filterwarnings("ignore", ".*may have been trained under VecNormalize")  # as DQN seems
    model = learn(kind, vector(wrap))
    model.save(path := tmp_path / "mine.zip")
    for attempt in (
        lambda: run_episode(make(), model),
        lambda: make_agent(path, make()),
        lambda: evaluate([path], ["gen-4-0"], [0], progress=False),
        lambda: solve("gen-4-0", preset="paper", agent=model),
        lambda: export_policy(path, tmp_path / "mine.json", "BDOA-v0"),
    ):
        with pytest.raises(ValueError, match=r"trained on observations in \[-.*are in \[0, 1\]"):
            attempt()
    with pytest.raises(ValueError, match=r"trained on observations in \[0, 1\]"):
        run_episode(make(wrap), learn(sb3.PPO, vector()))


def test_it_is_evaluated_under_the_wrapper_with_the_statistics_of_its_training():
    def as_trained(env):
        env = gym.wrappers.NormalizeObservation(env)
        env.obs_rms, env.update_running_mean = copy.deepcopy(training.obs_rms), False
        return env

    model = learn(sb3.PPO, training := make(gym.wrappers.NormalizeObservation))
    options = {"env_kwargs": SMALL, "deterministic": True, "progress": False}
    (run,) = evaluate({"a": model}, ["gen-4-0"], [3], wrappers=[as_trained], **options).runs
    env = make(as_trained)
    (observation, _), done = env.reset(seed=3), False
    while not done:
        observation, _, done, *_ = env.step(model.predict(observation, deterministic=True)[0])
    assert run.columns == env.unwrapped.best_solution.tolist()
    with pytest.raises(ValueError, match="lacks the statistics"):
        run_episode(make(gym.wrappers.NormalizeObservation), model)


def test_a_model_of_stacked_frames_is_scored_with_the_wrapper_that_the_refusal_names(tmp_path):
    def as_in_sb3(env):
        frames = gym.wrappers.FrameStackObservation(env, 3, padding_type="zero")
        return gym.wrappers.FlattenObservation(frames)

    model = learn(sb3.PPO, envs := vec_env.VecFrameStack(vector(count=1), 3))
    envs.seed(0)
    ours = make(as_in_sb3)
    assert (envs.reset()[0] == ours.reset(seed=0)[0]).all()
    assert (envs.step([1])[0][0] == ours.step(1)[0]).all()

    text = 'instances = "gen-4-0..1"\nseeds = 1\nagents = "uniform"\nsettings.iterations = 4'
    (suite := tmp_path / "s.toml").write_text(text)
    write_suite(suite, tmp_path / "s.sqlite", workers=1, progress=False)
    with pytest.raises(ValueError, match=r"wrappers=.*padding_type='zero'"):
        score(model, suite=suite, jobs=1)
    with pytest.raises(ValueError, match="not for SB3's VecEnv"):
        score(model, suite=suite, wrappers=[lambda env: vec_env.VecFrameStack(env, 3)])
    alone, parallel = (score(model, suite=suite, jobs=n, wrappers=[as_in_sb3]) for n in (1, 2))
    assert alone.instances.equals(parallel.instances)
