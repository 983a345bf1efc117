"""The protocol of the test of `forecast`, on toy blocks."""

from dataclasses import replace

import forecast_study as study
import foreign_repairs as repairs
import numpy as np
import pandas as pd
import pytest

import bdoa


def test_it_divides_by_the_best_of_each_kind_and_leaves_the_clock_out_of_the_mean():
    def block(forecast):
        means = {"forecast": forecast, "static": 4, "fixed:a": 2, "tuned ucb": 8, "pretrained": 1}
        return pd.DataFrame([means] * 3, index=list("abc")).mul([1, 2, 3], axis=0)

    table = study.compare({"one": block(1), "two": block(4), "timed": block(9)}, ["one", "two"])
    others = table.query("Block == 'two' and Of != 'forecast'").set_index("Of")["Ratio"]
    assert others.to_dict() == {"static": 2, "fixed:a": 1, "tuned ucb": 4, "pretrained": 0.5}
    ratios = table.query("Of == 'forecast'").set_index(["Block", "Against"])
    assert ratios.loc[("one", "the best control"), ["Agent", "Ratio"]].tolist() == ["fixed:a", 0.5]
    means = ratios.loc["geometric mean", ["Ratio", "Low", "High"]]
    np.testing.assert_allclose(means, [[1] * 3, [0.25] * 3])


def test_both_stages_run(monkeypatch, tmp_path):
    pytest.importorskip("optuna")
    monkeypatch.chdir(tmp_path)
    names = ("AOA", "three of ours", "generated, 0.03 s")
    toy = {"instances": ["gen-4-0..1"], "tuned_on": ["gen-4"], "runs": 1}
    blocks = [replace(block, **toy) for block in study.BLOCKS if block.name in names]
    for block, budget in zip(
        blocks, (study.of(5, 2),) * 2 + (study.of(5, None, 1e-3),), strict=True
    ):
        object.__setattr__(block, "settings", budget)
    tune, main = study.tune, study.MAIN | {"instances": ["gen-4-0"], "seeds": 1}
    changes = {"BLOCKS": blocks, "SUITES": (), "MAIN": main, "workers_for": lambda _: 1}
    changes |= {"CONTROLS": tmp_path / "controls.csv", "TABLE": tmp_path / "table.csv"}
    changes["NAMES"] = [*names, study.MAIN_NAME]
    changes["INTEGRALS"] = tmp_path / "integrals.csv.xz"
    changes["tune"] = lambda spec, **options: tune(spec, **options, trials=1)
    for name, value in changes.items():
        monkeypatch.setattr(study, name, value)
    study.tune_controls(["AOA"])
    with pytest.raises(SystemExit, match="tune the controls of 'three of ours' first"):
        study.run_test(names)
    study.run_test(["AOA"])
    assert set(pd.read_csv("table.csv")["Block"]) == {"AOA"}  # and so no mean yet

    study.tune_controls(study.NAMES)
    study.run_test(study.NAMES)
    table = pd.read_csv("table.csv")
    assert table[table["Against"] == "static tuned"]["Block"].tolist() == list(names)
    assert table["Reached"].dropna().tolist() == [1]
    best = table.query("Of == 'forecast' and Against == 'the best control'").set_index("Block")
    mean = np.sqrt(best.loc[list(names[:2]), "Ratio"].prod())
    assert best.loc["geometric mean", "Ratio"] == pytest.approx(mean, 1e-3)

    monkeypatch.setattr(study, "run", None)  # nothing is run again
    study.run_test(study.NAMES)
    sums = pd.read_csv("integrals.csv.xz").query("Block == 'AOA'").groupby("Agent")["Value"].sum()
    ratio = table.query("Block == 'AOA' and Against == 'uniform'")["Ratio"].item()
    assert ratio == pytest.approx(sums["forecast"] / sums["uniform"], 1e-3)


def test_the_foreign_repairs_do_as_their_rules_say(monkeypatch):
    for kernel in ("_start", "_take", "_by_rows", "_by_prices", "_by_columns"):
        compiled = getattr(repairs, kernel)
        monkeypatch.setattr(repairs, kernel, getattr(compiled, "py_func", compiled))
    # Column 0 is given. Row 3 has only column 4, which also covers row 2.
    matrix = [[1, 0, 0, 0, 0], [0, 1, 1, 0, 0], [0, 1, 0, 1, 1], [0, 0, 0, 0, 1]]
    instance, rng = bdoa.Instance(matrix, [1, 4, 3, 9, 5]), np.random.default_rng(0)

    def covers(name):
        repair = getattr(repairs, name)().repair
        return {tuple(repair(instance, np.array([0]), rng)) for _ in range(60)}

    early, late = (0, 1, 4), (0, 2, 4)  # column 1 is a bargain only while row 2 is uncovered
    assert covers("RarestFirst") == covers("Scarcity") == {late}
    assert covers("RowByRow") == {early, late} <= covers("Wheel")
    assert covers("PrimalDual") == {early, late, (0, 1, 2, 4)}  # row 1 paid 3 of column 1's 4
    assert early in covers("Powers")
