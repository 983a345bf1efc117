"""The instances, budgets and candidates. All instances here are generated."""

from dataclasses import dataclass, field
from typing import Any

from bdoa.problem.families import FAMILIES

TUNING_STEPS = 24_000
TRAINING_STEPS = 80_000
CHECKPOINT_STEPS = 20_000
TRAINING_SEEDS = range(3)
TUNING_SEED = 100

KINDS = {
    "weighted": ("4", "a", "c", "d", "nre", "nrg", "nrh"),
    "unicost": ("unicost", "hyper", "hyperdense"),
    "crew": ("crew", "crew50k"),
}

_HORIZONS = (0.5, 0.9)
POLICY_CANDIDATES: dict[str, list[dict[str, Any]]] = {
    algorithm: [{"gamma": gamma, "learning_rate": rate} for gamma in _HORIZONS for rate in rates]
    for algorithm, rates in {
        "ppo": ("linear:1e-3", "linear:3e-3"),
        "a2c": ("linear:1e-3", "linear:4e-3"),
        "dqn": ("linear:5e-4", "linear:2e-3"),
    }.items()
}


@dataclass(frozen=True)
class Arena:
    """An env at the study's budget. Training draws fresh instances of `families`; validation takes
    the first three of each. `training` amends the settings for training, and `polish` is
    the steps in all and the learning rate of a second phase."""

    env_id: str
    settings: dict[str, Any]
    families: tuple[str, ...]
    mixtures: tuple[str, ...] = ()
    seeds: int = 2
    training: dict[str, Any] = field(default_factory=dict)
    candidates: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: POLICY_CANDIDATES)
    steps: dict[str, int] = field(default_factory=dict)
    polish: tuple[int, str] | None = None
    drawn: tuple[str, ...] = ()
    kinds: dict[str, tuple[str, ...]] = field(default_factory=lambda: KINDS)
    raced: tuple[str, ...] = ("a", "c", "nrg", "nrh", "unicost", "hyper", "crew", "crew50k")
    race_seconds: tuple[float, ...] = (1.0,)

    @property
    def training_instances(self) -> list[str]:
        return [f"gen-{family}" for family in self.drawn or self.families]

    @property
    def validation_instances(self) -> list[str]:
        return [f"gen-{family}-{seed}" for family in self.families for seed in range(3)]


ARENAS = {
    arena.env_id: arena
    for arena in (
        Arena(
            "BDOA-v0",
            {"population": 10, "iterations": 100},
            (*KINDS["weighted"], *KINDS["unicost"], "crew"),
            (
                "greedy=1,hybrid=1",
                "penalized=1,hybrid=3",
                "stochastic=1,hybrid=1",
                "greedy=1,penalized=1,stochastic=1,hybrid=5",
            ),
        ),
        Arena(
            "BDOAPlus-v0",
            {},
            (*KINDS["weighted"], *KINDS["unicost"], *KINDS["crew"]),
            (
                "local-search=1,wide-search=1",
                "local-search=8,wide-search=8,rebuild=1",
                "local-search=12,wide-search=4,rebuild=2",
                "local-search=16,wide-search=16,rebuild=2,restart=1",
            ),
        ),
        Arena(
            "BDOAPlus-v1",
            {},
            tuple(FAMILIES),
            seeds=1,
            training={"budget": 100_000, "budget_spread": 4},
            candidates={"ppo": [{"learning_rate": "linear:2e-3", "ent_coef": 0.005}]},
            steps={"ppo": 60_000},
            polish=(105_000, "linear:6e-4"),
            drawn=("mixed",) * 15 + ("mixed-large",),
            kinds={
                "matrices": ("weighted", "correlated", "skewed", "codes"),
                "plans": ("disks", "shifts", "pairings", "routes"),
                "hitting": ("hitting", "formula", "vertexcover", "cliques"),
                "dominating": ("dsrandom", "dsgeometric", "dsgrid", "dspower"),
            },
            raced=(
                *("correlated", "skewed", "shifts", "routes", "codes", "cliques"),
                *("disks-large", "pairings-large", "formula-large", "dsrandom-large"),
            ),
            race_seconds=(1.0, 10.0),
        ),
    )
}

# Every learner gets four candidates, judged on the same validation runs.
BANDIT_CANDIDATES = {
    "epsilon-greedy": (
        "epsilon=0.03",
        "epsilon=0.1,credit=per-work",
        "epsilon=0.3,credit=extreme",
        "epsilon=0.1,credit=success",
    ),
    **dict.fromkeys(
        ("ucb", "thompson", "discounted-ucb", "discounted-thompson", "linucb"),
        (
            "exploration=1",
            "exploration=0.1,credit=per-work",
            "exploration=0.1,credit=extreme",
            "exploration=0.3,credit=success",
        ),
    ),
    "adaptive-pursuit": (
        "exploration=0.2",
        "exploration=0.05,credit=per-work",
        "exploration=0.1,credit=extreme",
        "exploration=0.1,credit=success",
    ),
}
