"""The scripts for `BDOARepairs-v0`, at a toy size."""

from functools import partial
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from repairs_ranking import ranking


def test_the_ranking_divides_by_the_best_control_and_the_best_fixed_repair():
    means = {"PPO": 1, "stay": 2, "fixed:a": 5, "fixed:b": 4, "static": 8, "static ring": 8}
    means |= {"the paper's four": 10, "epsilon-greedy": 3}
    runs = pd.DataFrame(
        {"label": label, "instance": n, "primal_integral": n * mean, "rpd": mean + 10, "hit": n > 1}
        for label, mean in means.items()
        for n in (1, 2, 3)
    )
    table = ranking(runs.assign(member=runs["label"]))
    assert list(table.index[:3]) == ["PPO", "stay", "epsilon-greedy"]
    expected = {"Ratio to stay": 0.5, "Ratio to the best fixed repair": 0.25, "Reached": 2}
    expected["Ratio to the paper's four, by RPD"] = 11 / 20
    assert table.loc["PPO", list(expected)].to_dict() == pytest.approx(expected)


def test_plain_ppo_pools_its_seeds(written, command, monkeypatch):
    sb3 = pytest.importorskip("stable_baselines3")
    script = import_module("plain_ppo")
    Path("toy.toml").write_text(
        'instances = "gen-4-0..2"\nseeds = 1\nagents = "uniform"\n'
        'settings = { env = "BDOARepairs-v0", iterations = 2 }'
    )
    command("study suite toy.toml")
    toy = {"SUITE": "toy.toml", "STEPS": 8, "SEEDS": range(2), "RIVALS": ["uniform"]}
    for name, value in (toy | {"PPO": partial(sb3.PPO, n_steps=8, batch_size=8)}).items():
        monkeypatch.setattr(script, name, value)
    script.main()
    ratios = written("learning-plain-ppo", "PPO")["Ratio"]
    assert ratios["pooled"] == pytest.approx(ratios[["seed 0", "seed 1"]].mean(), abs=1e-4)
