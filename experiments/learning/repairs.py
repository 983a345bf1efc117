"""The arenas of `BDOA-v0` with all repairs: instances, and eight candidates for each policy."""

from dataclasses import replace
from itertools import product
from typing import Any

from bdoa.experiments.learning.protocol import Arena
from bdoa.problem.families import MIXTURES

_RANDOM_MATRICES = ("4", "a", "b", "nre")  # in the sizes of those sets of the OR-Library


def _policies(rates: tuple[float, float], **fixed: Any) -> list[dict[str, Any]]:
    return [
        {"paired": paired, "gamma": gamma, "learning_rate": f"linear:{rate:g}", **fixed}
        for paired, gamma, rate in product((1, 4), (0.5, 0.95), rates)
    ]


REPAIRS = Arena(
    "BDOA-v0",
    {"operators": "all", "population": 10, "iterations": 60},
    MIXTURES["mixed"],
    seeds=1,
    training={"reward": "anytime"},
    n_envs=32,
    candidates={
        "ppo": _policies((1e-3, 3e-3), n_steps=60, batch_size=240, gae_lambda=0.9),
        "a2c": _policies((2e-3, 8e-3), n_steps=10),
        "dqn": _policies((5e-4, 2e-3), train_freq=1, target_update_interval=4000),
    },
    learner_runs=256,
    schedule_runs=256,
    tuning_steps=96_000,
    steps=dict.fromkeys(("ppo", "a2c", "dqn"), 576_000),
    polish=(768_000, "linear:3e-4"),
    polished=("dqn",),  # its curve alone still fell at the end
    checkpoint_steps=96_000,
    drawn=("mixed-small",) * 24 + ("mixed",) * 4 + _RANDOM_MATRICES,
    validated=(
        *(f"gen-mixed-small-{seed}" for seed in range(192)),
        *(f"gen-mixed-{seed}" for seed in range(32)),
        *(f"gen-{family}-{seed}" for family in _RANDOM_MATRICES for seed in range(8)),
    ),
    beside=("static",),
    kinds={},
)

# The schedules get more runs than the learners, so that the controls are no weaker.
LONG = replace(
    REPAIRS,
    settings=REPAIRS.settings | {"iterations": 400},
    candidates={},
    learner_runs=64,
    schedule_runs=128,
)
