"""One record for each env id, with all that differs between them. To add an id, add its record.

Records are plain data, so that `import bdoa` registers them without loading the search.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Training:
    """What `bdoa train` does on an id unless it is told otherwise."""

    instances: tuple[str, ...] = ("gen-4", "gen-5", "gen-6", "gen-a", "gen-b")
    per_instance_sources: tuple[str, ...] = ()  # in their place, for `per-instance`
    env_kwargs: Mapping[str, Any] = field(default_factory=dict)
    steps: int = 200_000
    n_envs: int = 8
    paired: int = 1
    normalize_observations: bool = True
    normalize_rewards: bool = True
    # By algorithm. They amend those of agents/training/defaults.py.
    hyperparameters: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    deterministic: bool = False  # whether its policies take their likeliest action


@dataclass(frozen=True, kw_only=True)
class Record:
    """An env id, with the defaults of `BDOAEnv` and what ships for it.

    A schedule and a policy go with the operators, so any env with these operators gets them.
    """

    env_id: str
    variant: str  # the argument of `BDOAEnv` that picks this record
    loop: str  # with `is_detailed`, a key of `LOOPS` in envs/variants.py
    is_detailed: bool = False  # whether the observation has those of envs/observers/details.py
    operators: tuple[str, ...]
    shorthand: str | None = None  # what stands for them in the argument `operators`
    population: int
    iterations: int | None
    instance: str = "gen-4-0"
    format: str | None = None  # of the files that it reads, if they are not of set covering
    accept: str = "better"
    reward: str = "absolute"
    whole: float = 1.0  # what the relative rewards pay for all of the first cost
    static: str | None = None  # the best schedule that ignores the observation, by validation
    policies: Mapping[str, str] = field(default_factory=dict)  # in agents/policies/pretrained
    training: Training = Training()
    suites: tuple[str, ...] = ()  # in the id's folder of suites. The first is the default

    @property
    def names(self) -> tuple[str, ...]:
        """Those of its operators."""
        return tuple(spec.replace(":keep=", "@") for spec in self.operators)

    @property
    def kind(self) -> tuple[str, str | None]:
        return self.loop, self.format

    @property
    def base(self) -> "Record":
        """The first id of its kind and observation. Later ones are that env with other defaults."""
        own = self.kind, self.is_detailed
        return next(each for each in RECORDS.values() if (each.kind, each.is_detailed) == own)


_FOUR = ("greedy", "penalized", "stochastic", "hybrid")
_V1 = {"net_arch": [64, 64], "gamma": 0.85}
_V1_PPO = _V1 | {"n_steps": 48, "n_epochs": 10, "learning_rate": 1e-3, "ent_coef": 0.01}
_REPAIRS_PPO = {"gamma": 0.5, "n_steps": 60, "batch_size": 240}
_REPAIRS_TRAINING = Training(
    instances=("gen-mixed-small",),
    steps=57_600,
    n_envs=32,
    paired=4,
    hyperparameters={
        "ppo": _REPAIRS_PPO,
        "recurrent-ppo": _REPAIRS_PPO,
        "a2c": {"n_steps": 10, "learning_rate": "linear:2e-3"},
        "dqn": {"train_freq": 1, "target_update_interval": 4000},
    },
)
_SCHEMES_PPO = _REPAIRS_PPO | {"net_arch": [64, 64], "learning_rate": "linear:1e-3"}
_SHORT_RUNS: dict[str, Any] = {
    "loop": "paper",
    "population": 10,
    "iterations": 60,
    "reward": "anytime",
    "whole": 100.0,
}

_RECORDS = (
    Record(
        env_id="BDOA-v0",
        variant="paper",
        loop="paper",
        operators=_FOUR,
        population=40,
        iterations=600,
        static="mixture:penalized=1,hybrid=3",
        policies={"pretrained": "BDOA-v0.json"},
        training=Training(env_kwargs={"reward": "relative"}),
        suites=("generated-1",),
    ),
    Record(
        env_id="BDOARepairs-v0",
        variant="repairs",
        **_SHORT_RUNS,
        operators=(*_FOUR, "fractional", "hard-rows", "regret", "displacing"),
        shorthand="all",
        instance="gen-mixed-small",
        static=(
            "sequence:displacing*2,regret,greedy,regret*2,displacing,greedy*3,regret*2,displacing,"
            "regret,greedy,displacing,regret,displacing,regret*2,penalized*2,regret,displacing*2,"
            "fractional,regret,greedy*2,hard-rows,displacing*2,penalized,greedy,regret*2,greedy,"
            "penalized,displacing,hybrid,displacing,greedy,hybrid,greedy,regret,greedy,displacing,"
            "stochastic,hard-rows,displacing*5,greedy,displacing*3,regret,penalized"
        ),
        policies={"pretrained": "BDOA-v0-all.json"},
        training=_REPAIRS_TRAINING,
        suites=("repairs-2", "repairs-long-1", "repairs-public-1"),
    ),
    Record(
        env_id="BDOASchemes-v0",
        variant="schemes",
        **_SHORT_RUNS,
        is_detailed=True,
        operators=tuple(
            f"{repair}:keep={keep}"
            for repair in ("greedy", "hard-rows", "regret", "displacing")
            for keep in (0.25, 0.5, 0.7, 0.85)
        ),
        instance="gen-mixed-small",
        accept="equal",
        static=(
            "sequence:displacing@0.25,regret@0.5,hard-rows@0.25,(displacing@0.85,regret@0.7,"
            "greedy@0.85,regret@0.5,displacing@0.7,hard-rows@0.85,regret@0.85,displacing@0.5,"
            "greedy@0.7)*7"
        ),
        policies={"pretrained": "BDOASchemes-v0.json"},
        suites=("schemes-1",),
        training=replace(
            _REPAIRS_TRAINING,
            steps=576_000,
            hyperparameters={**_REPAIRS_TRAINING.hyperparameters, "ppo": _SCHEMES_PPO},
        ),
    ),
    Record(
        env_id="BDOAKnapsack-v0",
        variant="knapsack",
        **_SHORT_RUNS,
        operators=("ratio", "duals", "heavy", "slack", "exchange", "pair"),
        instance="gen-knapsack",
        format="knapsack",
        static="sequence:slack,exchange,slack,exchange,slack",
        policies={"pretrained": "BDOAKnapsack-v0.json"},
        suites=("knapsack-1",),
        training=replace(_REPAIRS_TRAINING, instances=("gen-knapsack",)),
    ),
    Record(
        env_id="BDOAPlus-v1",
        variant="plus-v1",
        loop="plus-v1",
        operators=(
            *("hybrid", "local-search", "wide-search", "auction", "bold-auction", "sell-off"),
            *("rebuild", "slow-dive", "plateau"),
        ),
        population=20,
        iterations=None,
        instance="gen-mixed",
        reward="anytime",
        whole=100.0,
        static=(
            "sequence:local-search,rebuild*2,local-search*3,rebuild,auction*5,wide-search,rebuild,"
            "auction,rebuild*3,bold-auction,rebuild,bold-auction,wide-search,local-search,auction"
        ),
        policies={
            "pretrained": "BDOAPlus-v1.json",
            "per-instance": "per-instance/BDOAPlus-v1.json",
        },
        training=Training(
            instances=("gen-mixed",),
            # The selector must meet large instances often: what is best there differs most.
            per_instance_sources=("gen-broad", "gen-broad", "gen-broad-large"),
            n_envs=16,
            normalize_observations=False,
            normalize_rewards=False,
            hyperparameters={"ppo": _V1_PPO, "recurrent-ppo": _V1_PPO, "a2c": _V1, "dqn": _V1},
            deterministic=True,
        ),
        suites=("generated-2", "real-2"),
    ),
)
RECORDS = {record.env_id: record for record in _RECORDS}
DEFAULT = RECORDS["BDOA-v0"]  # of `BDOAEnv`, `evaluate` and study files
MAIN = RECORDS["BDOARepairs-v0"]  # of `train`, `tune` and `score`


def bare_id(env_id: str) -> str:
    """Return `BDOA-v0` for `bdoa:BDOA-v0`."""
    return env_id.rpartition(":")[2]


def find_record(env_id: str) -> Record | None:
    return RECORDS.get(bare_id(env_id))


def format_of(env_id: str) -> str | None:
    return record.format if (record := find_record(env_id)) else None


def record_with(operators: Sequence[str]) -> Record | None:
    """Return the first record whose operators have these names, or this shorthand."""
    names = operators if isinstance(operators, str) else tuple(operators)
    return next((each for each in _RECORDS if names in (each.shorthand, each.names)), None)
