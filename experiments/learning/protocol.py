"""The instances, budgets and candidates. All instances here are generated."""

from dataclasses import dataclass, field, replace
from typing import Any

from bdoa.problem.families import MIXTURES

TUNING_STEPS = 24_000
TRAINING_STEPS = 80_000
TRAINING_SEEDS = range(3)
TUNING_SEED = 100

KINDS = {
    "weighted": ("4", "a", "c", "d", "nre", "nrg", "nrh"),
    "unicost": ("unicost", "hyper", "hyperdense"),
    "crew": ("crew", "crew50k"),
}

SOLVER = "bdoa.agents.solver.restless.Restless"
_RACED = tuple(
    f"gen-{family}-3" for family in ("a", "c", "nrg", "nrh", "unicost", "hyper", "crew", "crew50k")
)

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
    """An env at the study's budget.

    Training draws fresh instances of `families`, or else of `drawn`. Validation takes the first
    three of each family, or else those of `validated`. `training` amends the settings for training,
    and `polish` is the steps in all and the learning rate of a second phase. `tuning` is a cheaper
    arena in which to rank the candidates. `races` has the instances of each time limit. A
    candidate is a set of hyperparameters, which may hold the `paired` of `bdoa train` too.
    """

    env_id: str
    settings: dict[str, Any]
    families: tuple[str, ...]
    mixtures: tuple[str, ...] = ()
    seeds: int = 2
    training: dict[str, Any] = field(default_factory=dict)
    candidates: dict[str, list[dict[str, Any]]] = field(default_factory=lambda: POLICY_CANDIDATES)
    # The runs of a trial in tuning. None is a few, on the training's instances.
    learner_runs: int | None = None
    schedule_runs: int | None = None
    n_envs: int | None = None
    tuning_steps: int | None = None
    steps: dict[str, int] = field(default_factory=dict)
    polish: tuple[int, str] | None = None
    polished: tuple[str, ...] = ()  # the algorithms of that phase. If all, their mean is kept too
    checkpoint_steps: int = 20_000
    drawn: tuple[str, ...] = ()
    validated: tuple[str, ...] = ()
    beside: tuple[str, ...] = ()  # further agents in the plot of the learning curves
    tuning: "Arena | None" = None
    kinds: dict[str, tuple[str, ...]] = field(default_factory=lambda: KINDS)
    races: dict[float, tuple[str, ...]] = field(default_factory=lambda: {1.0: _RACED})
    racers: tuple[str, ...] = (SOLVER, "pretrained", "static")
    races_switcher: bool = False  # whether the policy of the stage `switching` races too

    @property
    def training_instances(self) -> list[str]:
        return [f"gen-{family}" for family in self.drawn or self.families]

    @property
    def validation_instances(self) -> list[str]:
        usual = (f"gen-{family}-{seed}" for family in self.families for seed in range(3))
        return list(self.validated or usual)


def _broad(usual: range, large: range) -> tuple[str, ...]:
    return *(f"gen-broad-{n}" for n in usual), *(f"gen-broad-large-{n}" for n in large)


_V1_RACED = tuple(
    f"gen-{family}-3"
    for family in (
        *("correlated", "skewed", "shifts", "routes", "codes", "cliques"),
        *("disks-large", "pairings-large", "formula-large", "dsrandom-large"),
    )
)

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
            MIXTURES["mixed"],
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
            races=dict.fromkeys((1.0, 10.0), _V1_RACED),
        ),
    )
}

# SB3's four learners on BDOAPlus-v1, with the selector's instances and two learning rates each.
_RATES: dict[str, tuple[dict[str, Any], tuple[float, float]]] = {
    "ppo": ({"ent_coef": 0.005}, (1e-3, 3e-3)),
    "recurrent-ppo": ({"ent_coef": 0.005}, (1e-3, 3e-3)),
    "a2c": ({"n_steps": 4}, (1e-3, 4e-3)),
    "dqn": ({"train_freq": 1, "gradient_steps": 4, "target_update_interval": 500}, (5e-4, 2e-3)),
}
_BROAD = Arena(
    "BDOAPlus-v1",
    {},
    MIXTURES["broad"],
    seeds=1,
    candidates={
        algorithm: [{**settings, "learning_rate": f"linear:{rate:g}"} for rate in rates]
        for algorithm, (settings, rates) in _RATES.items()
    },
    steps=dict.fromkeys(_RATES, 24_000),
    checkpoint_steps=6_000,
)
BROAD = replace(
    _BROAD,
    drawn=("broad", "broad", "broad-large"),
    validated=_broad(range(40), range(20)),
    beside=("per-instance",),
    # In 10 s every agent finishes most instances of the usual size.
    races={1.0: _broad(range(300, 320), range(300, 320)), 10.0: _broad(range(0), range(320, 340))},
    racers=(SOLVER, f"{SOLVER}:guide=per-instance", "per-instance", "static"),
    races_switcher=True,
    # Short episodes and no large instances, which is four times as quick.
    tuning=replace(_BROAD, settings={"budget": 30_000}, drawn=("broad",)),
)
ARENAS["broad"] = BROAD

# By the name of a budget: the env's settings, and the steps that PPO gets there after the selector.
# The long one is ten times the default of an instance of up to 240,000 entries.
SWITCHING: dict[str, tuple[dict[str, Any], int]] = {
    "default": ({}, 24_000),
    "long": ({"budget": 1_440_000}, 12_000),
}
# It leaves out the family `codes`, whose few distinct instances all occur in training.
LONG_TEST = [
    f"gen-{family}{name}"
    for family in MIXTURES["broad"]
    for name in ("-200", "-201", "-large-200")
    if family != "codes"
]
