"""What the tests of this folder observe of bdoa. `record.py` asked release 23dc710 the same."""

import hashlib
import json
from contextlib import closing
from dataclasses import asdict

import gymnasium as gym
import numpy as np
from scipy.sparse import block_diag

import bdoa
from bdoa.agents import load_policy, make_agent, run_episode
from bdoa.baselines import GWO
from bdoa.experiments.study import load_results
from bdoa.search import Displacing, Fractional, Greedy, HardRows, Hybrid, Regret

PAPER, REPAIRS, PLUS = "BDOA-v0", "BDOARepairs-v0", "BDOAPlus-v1"


class Refill:
    work = 700

    def improve(self, instance, cover, rng):
        return Greedy().repair(instance, cover[rng.random(len(cover)) > 0.1], rng)


class FirstOfEachRow:
    work = 900

    def repair(self, instance, columns, rng):
        uncovered = np.flatnonzero(instance.matrix[:, columns].sum(axis=1) == 0)
        return [*columns, *(instance.columns_of(row)[0] for row in uncovered)]


def in_tenths(name):
    """Decimal costs, whose sums tie but for rounding."""
    matrix = bdoa.load(name).matrix
    return bdoa.Instance(matrix, (1 + np.arange(matrix.shape[1]) * 7 % 11) / 10)


def with_penalties(name):
    base = bdoa.load(name)
    costs = [*base.costs * 1.013, 1e9, 1e9 + 0.5, 1e9]
    return bdoa.Instance(block_diag([base.matrix, 1 - np.eye(3)]), costs)


SHORT = {"population": 5, "iterations": 12}
GUIDED = ["fractional", "hard-rows", "regret", "displacing"]
CONSTANTS = [Fractional(0.1, 2), HardRows(rate=0.5), Regret(noise=0), Displacing(rebate=0.4)]
SEARCHES = {
    "hybrid": "gen-hitting-0",
    "local-search": "gen-skewed-0",
    "wide-search": "gen-hitting-0",
    "auction": "gen-dsrandom-0",
    "bold-auction": "gen-formula-0",
    "sell-off": "gen-pairings-3",
    "rebuild": "gen-shifts-0",
    "slow-dive": "gen-shifts-0",
    "plateau": "gen-cliques-0",
}
# Each is an id, its instances or a function that makes one, and its other arguments.
ENVS = {
    "paper": (PAPER, None, {"iterations": 20}),
    "paper-unicost": (PAPER, "gen-hyper-0", SHORT),
    "paper-options": (
        PAPER,
        ["gen-6", "gen-unicost"],
        SHORT | {"prune": False, "transfer": "S2", "rule": "COM", "reward": "relative"},
    ),
    "paper-own": (PAPER, None, SHORT | {"operators": [FirstOfEachRow()], "metaheuristic": GWO()}),
    "repairs": (REPAIRS, None, {}),
    "repairs-constants": (REPAIRS, "gen-a-0", SHORT | {"operators": CONSTANTS}),
    "repairs-unpruned": (REPAIRS, "gen-4-0", SHORT | {"prune": False, "rule": "COM"}),
    **{
        f"repairs-{name}-{instance}": (REPAIRS, instance, SHORT | {"operators": [name]})
        for name in GUIDED
        for instance in ("gen-shifts-small-0", "gen-hitting-small-0")
    },
    "plus": (PLUS, None, {}),
    **{f"plus-{name}": (PLUS, each, {"operators": [name]}) for name, each in SEARCHES.items()},
    "plus-repairs": (PLUS, "gen-disks-small-0", {"operators": ["greedy", "stochastic", *GUIDED]}),
    "plus-own": (PLUS, "gen-disks-small-0", {"operators": [Refill(), FirstOfEachRow()]}),
    "plus-options": (
        PLUS,
        ["gen-routes-small", "gen-correlated-small"],
        SHORT | {"reward": "relative", "budget": 9e4, "budget_spread": 3, "rule": "STD"},
    ),
    # More than 8,192 rows, which NumPy summed in another order before its release 2.3.
    "plus-large": (PLUS, "gen-formula-20", {}),
    "plus-decimal-graph": (PLUS, lambda: in_tenths("gen-vertexcover-0"), {}),
    "plus-decimal-matrix": (PLUS, lambda: in_tenths("gen-disks-0"), {}),
    "plus-penalties": (PLUS, lambda: with_penalties("gen-a-0"), {}),
    "plus-proven": (PLUS, "gen-4-0", {}),
    "plus-reduced-away": (PLUS, lambda: bdoa.Instance(np.eye(3), [1, 0, 2.5]), {}),
}
LEARNERS = ["epsilon-greedy", "ucb", "thompson", "discounted-ucb", "discounted-thompson", "linucb"]
LEARNERS += ["adaptive-pursuit", "q-learning", "sarsa", "backward-q", "roulette", "exp3", "frrmab"]
LEARNERS += ["probability-matching"]
AGENTS = [
    *(f"{REPAIRS} {name}{credit}" for name in LEARNERS for credit in ("", ":credit=success")),
    *(f"{each} {name}" for each in (PAPER, REPAIRS, PLUS) for name in ("static", "pretrained")),
    *(f"{REPAIRS} {spec}" for spec in ("forecast", "opening:ucb", "stay:displacing,fractional")),
    *(f"{PAPER} {spec}" for spec in ("uniform", "mixture:greedy=3,hybrid=1", "forecast")),
    *(f"{PLUS} {spec}" for spec in ("per-instance", "linucb", "sequence:plateau*2,sell-off")),
]
POLICIES = ["82a7630/policy.json", "82a7630/run-dqn", "c39e0be/run", "c39e0be/selector"]
POLICIES += ["23dc710/own-run", "23dc710/plus-v0-run"]
STORES = ["82a7630/study.sqlite", "23dc710/study.sqlite", "23dc710/plus-v0.sqlite"]
TUNINGS = {"ucb": {"trials": 3}, "static": {"trials": 2, "instances": "gen-shifts-small"}}


def digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def env_trace(name):
    """Two episodes in which the operators take turns.

    The second goes on from the first's seed, and from its cover if the instance stays the same.
    """
    env_id, instance, arguments = ENVS[name]
    env = gym.make(env_id, instance=instance() if callable(instance) else instance, **arguments)
    own, steps, options = env.unwrapped, [], None
    for seed in (7, None):
        observation, info = env.reset(seed=seed, options=options)
        steps.append([observation.tolist(), info, digest(own.best_solution.tolist())])
        done = False
        while not done:
            observation, reward, done, truncated, info = env.step(len(steps) % env.action_space.n)
            cover = digest(own.best_solution.tolist())
            steps.append([observation.tolist(), info, cover, reward, done, truncated])
        options = None if isinstance(instance, list | None) else {"initial": own.best_solution}
    return {"operators": own.operator_names, "features": own.feature_names, "steps": steps}


def agent_trace(line, **arguments):
    """One episode of `ID SPEC` under `run_episode`, and one through `predict`."""
    env_id, spec = line.split()
    arguments = ({"population": 5, "iterations": 30} if env_id == PAPER else {}) | arguments
    env = gym.make(env_id, instance="gen-shifts-small-1", **arguments)
    episode = run_episode(env, make_agent(spec, env), seed=3)
    agent, (observation, _), predicted = make_agent(spec, env, 4), env.reset(seed=4), []
    done = False
    while not done:
        predicted.append(int(agent.predict(observation)[0]))
        observation, _, done, _, _ = env.step(predicted[-1])
    cover = digest(episode.columns.tolist())
    return {"actions": episode.actions.tolist(), "cover": cover, "predicted": predicted}


def forecast_choices(**constants):
    """What a user's forecast knows and chooses, beside their repair with these constants."""
    from own_parts import Thinning

    operators = ["regret", Thinning(**constants), Hybrid(noise=2)]
    known = make_agent("23dc710/forecast-run", gym.make(REPAIRS, operators=operators)).known
    trace = agent_trace(f"{REPAIRS} 23dc710/forecast-run", operators=operators)
    return trace | {"known": list(known)}


def paired_trace():
    """Two groups play two episodes and begin a third."""
    from bdoa.envs.sb3 import make_threaded_vec_env

    with closing(make_threaded_vec_env(REPAIRS, 6, 5, paired=3, iterations=4)) as envs:
        envs.reset()
        steps = []
        for step in range(9):
            _, rewards, dones, infos = envs.step((np.arange(6) * 3 + step) % 8)
            names = [instance.name for instance in envs.get_attr("instance")]
            steps.append([rewards.tolist(), dones.tolist(), [i["best_cost"] for i in infos], names])
    return steps


def preset_trace():
    result = asdict(bdoa.solve("gen-4-0", preset="paper", seed=1))
    return {key: value for key, value in result.items() if "seconds" not in key}


def policy_outputs(source):
    policy = load_policy(source)
    return policy.outputs(np.linspace(0, 1, policy.input_shape[0])).tolist()


def instance_content(path):
    instance = bdoa.load(path)
    names = ("name", "fingerprint", "row_labels", "column_labels")
    content = {name: getattr(instance, name) for name in names}
    return content | {"costs": instance.costs.tolist(), "ones": instance.matrix.toarray().tolist()}


def store_content(path):
    """Every column but `configuration`, whose form goes with the store's version."""
    runs = load_results(path).drop(columns="configuration")
    return json.loads(runs.to_json(orient="records", double_precision=15))


def tuning(spec):
    from bdoa.experiments.tuning import tune

    options = {"env_kwargs": {"iterations": 6}, "runs": 2, "jobs": 1, "progress": False}
    found = tune(spec, store="23dc710/tuning.sqlite", **options | TUNINGS[spec])
    return [found.spec, found.ratio, found.trials["primal_integral"].to_dict()]
