import json
import multiprocessing
import signal

import highspy
import numpy as np
import pandas as pd
import pytest
from exact import exact_optimum, excess, lopsided_instances
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances, optimum

import bdoa
from bdoa.agents import UCB, solve

pytestmark = pytest.mark.usefixtures("short_solves")


def first_step(info):
    return True


@pytest.mark.parametrize("preset", ["plus-v1", "paper"])
def test_the_tiny_optimum(tiny, preset):
    result = solve(tiny, preset=preset)
    assert (result.cost, result.columns) == (5, [1, 2])
    assert result.optimal == (preset == "plus-v1")
    assert result.iterations == (1 if preset == "plus-v1" else 600)


def test_a_seed_replays():
    first, again = (
        solve("gen-hyper-0", seed=3, on_step=lambda info: info["iteration"] == 40) for _ in range(2)
    )
    assert first.columns == again.columns


def test_it_stops_once_the_bound_is_met():
    result = solve("gen-4-0", agent=UCB(), time_limit=600)
    assert result.optimal
    assert result.cost == result.lower_bound == optimum(bdoa.load("gen-4-0"))


@pytest.mark.parametrize("preset", ["plus-v1", "paper"])
def test_no_time_still_gives_a_cover(preset):
    result = solve("gen-b-0", preset=preset, time_limit=0)
    assert result.iterations == 1
    assert bdoa.load("gen-b-0").verify(result.columns) == result.cost


def test_a_time_limit_replaces_the_budget(tiny):
    result = solve(tiny, preset="paper", time_limit=600, on_step=lambda i: i["iteration"] == 700)
    assert result.iterations == 700


@pytest.mark.parametrize("preset", ["auto", "plus-v1"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_returns_the_best_so_far(number, preset):
    def press(info):
        if info["iteration"] == 3:
            signal.raise_signal(number)

    result = solve("stn81", preset=preset, on_step=press)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert (result.interrupted, result.iterations) == (True, 3)
    assert bdoa.load("stn81").verify(result.columns) == result.cost


def test_ctrl_c_during_the_set_up_ends_it_at_once(monkeypatch):
    def compile_kernels(*_):
        signal.raise_signal(signal.SIGINT)
        pytest.fail("the set-up went on")

    monkeypatch.setattr("bdoa.agents.solver.presets.warm_up", compile_kernels)
    with pytest.raises(KeyboardInterrupt):
        solve("gen-4-0")


@settings(max_examples=40)
@given(instances(), st.sampled_from(["auto", "plus-v1", "paper"]))
def test_the_result_is_never_dearer_than_the_initial_cover(instance, preset):
    start = solve(instance, seed=1, on_step=lambda info: info["iteration"] == 10)
    result = solve(instance, preset=preset, initial=start.columns, on_step=first_step)
    assert result.cost <= start.cost * (1 + 1e-12)


@pytest.mark.parametrize("preset", ["auto", "plus-v1"])
def test_a_huge_cost_hides_no_better_column(preset):
    instance = bdoa.Instance([[0, 1, 1], [1, 1, 0]], [1e17, 1e17, 5])
    assert solve(instance, preset=preset, on_step=first_step).columns == [1]


@pytest.mark.parametrize("preset", ["auto", "plus-v1", "paper"])
@settings(max_examples=50)
@given(lopsided_instances())
def test_beside_huge_costs_no_proof_is_false_and_no_start_gets_dearer(preset, instance):
    options = {"preset": preset, "on_step": lambda info: info["iteration"] == 2}
    best, result = exact_optimum(instance), solve(instance, **options)
    assert result.lower_bound <= instance.verify(best)
    assert not result.optimal or excess(instance, result.columns) < 1e-9
    assert excess(instance, solve(instance, initial=best, **options).columns) == 0


def test_a_cover_that_only_rounding_makes_cheaper_does_not_replace_the_initial_one():
    # In floating point, 1e17 + 9 is 1e17 + 16, and 1e17 + 5 + 5 is 1e17.
    instance = bdoa.Instance.from_sets([[0], [1, 2], [1], [2]], [1e17, 9, 5, 5])
    result = solve(instance, preset="paper", agent="fixed:stochastic", initial=[0, 1])
    assert (result.columns, result.cost) == ([0, 1], 1e17 + 16)


@pytest.mark.parametrize("preset", ["plus-v1", "paper"])
def test_the_initial_cover_is_used(preset):
    good = solve("gen-hyper-0", on_step=lambda info: info["iteration"] == 200)
    cold, warm = (
        solve("gen-hyper-0", preset=preset, agent="fixed:hybrid", initial=start, on_step=first_step)
        for start in (None, good.columns)
    )
    assert warm.cost <= good.cost < cold.cost


def test_an_initial_that_is_no_cover_is_refused(tiny):
    with pytest.raises(bdoa.InstanceError, match="row 2 is uncovered"):
        solve(tiny, initial=[1])


@pytest.mark.parametrize(("name", "value"), [("scp41", 429), ("scpa1", 253), ("rail516", 182)])
def test_public_instances(public_data, name, value):
    assert solve(name, on_step=lambda info: info["best_cost"] <= value).cost == value


def test_the_command(cli, tmp_path):
    (tmp_path / "my sets.txt").write_text("3 4\n3 1 1 5\n2 1 2\n3 1 3 4\n2 3 4\n")
    done = cli("solve", "my sets.txt", "--json")
    answer = json.loads(done.stdout)
    assert (answer["cost"], answer["columns"], answer["labels"]) == (2, [1, 2], [2, 3])
    assert answer["seconds"] > 0
    (tmp_path / "cover.json").write_text(done.stdout)
    assert "2 (optimal)" in cli("solve", "my sets.txt", "--initial", "cover.json").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.txt"], "no such file"),
        (["gen-4-0", "--preset", "fast"], "preset must be one of auto, plus-v1, paper"),
        (["gen-4-0", "--time-limit", "-1"], "time_limit must"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, cause):
    done = cli("solve", *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


DEPOTS = {"North": ["Leeds", "York"], "South": ["Bath"], "All": ["Leeds", "York", "Bath"]}
TABLE = pd.DataFrame(
    {"North": [1, 1, 0], "South": [0, 0, 1], "All": [1, 1, 1]}, index=["Leeds", "York", "Bath"]
)


@pytest.mark.parametrize(
    "data",
    [
        DEPOTS,
        pd.Series(DEPOTS),
        list(map(set, DEPOTS.values())),
        [[0, 1], [2], [0, 1, 2]],
        TABLE,
        np.array(TABLE),
    ],
)
def test_sets_and_tables_in_memory(data):
    assert solve(data).columns == [2]
    assert solve(data, costs=[1, 1, 3]).columns == [0, 1]


@pytest.mark.parametrize("data", [DEPOTS, TABLE])
def test_their_names_are_the_labels(data):
    result = solve(data, costs={"All": 1, "North": 2, "South": 2}, forbid=["All"])
    assert (result.labels, result.cost) == (["North", "South"], 4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(5, "not 5"), (["a.txt"], "expected a list of elements"), (TABLE * 2, "0 or 1|0/1")],
)
def test_other_data_is_refused(data, cause):
    with pytest.raises(bdoa.InstanceError, match=cause):
        solve(data)


def test_the_command_refuses_an_agent_in_one_line(cli):
    done = cli("solve", "gen-4-0", "--agent", "fixed:1", "--operator", "auction")
    assert (done.returncode, done.stderr) == (2, "bdoa: the operator must be in 0..0, not 1\n")


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_it_answers_in_a_fork_after_the_users_own_threaded_highs():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 4)
    x, y = model.addBinary(), model.addBinary()
    model.addConstr(x + y >= 1)
    model.minimize(x + 2 * y)
    try:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            result = pool.apply_async(solve, [[[0, 1], [1, 2], [0, 2]]]).get(timeout=60)
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    assert (result.cost, result.optimal) == (2, True)


def test_the_command_escapes_a_name_that_the_terminal_lacks(cli_process, tmp_path, monkeypatch):
    for name, value in {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}.items():
        monkeypatch.setenv(name, value)
    (tmp_path / "depots.csv").write_text("set,elements\nZürich,a;b\nBern,a\n", "utf-8")
    done = cli_process("solve", "depots.csv", "--require", "Zürich")
    assert (done.returncode, "Z\\xfcrich" in done.stdout.splitlines()[-1]) == (0, True)
