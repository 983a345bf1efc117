"""`solve` on several threads."""

import json
import signal
import threading
import time

import pytest
from hypothesis import given, settings
from strategies import instances, optimum, sparse_instances

import bdoa
from bdoa.agents import solve
from bdoa.search.improvers.protocol import Runner

pytestmark = pytest.mark.usefixtures("short_solves")


def helpers():
    return [each for each in threading.enumerate() if each.name.startswith("bdoa-search")]


class Idle:
    """Leaves all gains to the other threads."""

    name, work = "idle", 5000

    def __init__(self):
        self.threads = set()

    def improve(self, instance, cover, rng):
        self.threads.add(threading.current_thread())
        time.sleep(0.002)
        return cover


@settings(max_examples=25)
@given(instances(50, 100) | sparse_instances())
def test_the_optimum_is_found_and_proven(instance):
    result = solve(instance, threads=3)
    assert (result.cost, result.optimal) == (pytest.approx(optimum(instance), rel=1e-7), True)
    assert not helpers()


def test_a_users_code_stays_on_its_thread_and_gets_the_others_gains():
    instance, idle, costs = bdoa.load("gen-hitting-3"), Idle(), []
    shared = {"operators": [idle, "wide-search"], "agent": "fixed:idle"}
    alone = solve(instance, on_step=lambda _: True, **shared).cost

    def until_a_gain(info):
        costs.append(info["best_cost"])
        return info["best_cost"] < alone

    result = solve(instance, threads=2, on_step=until_a_gain, **shared)
    assert instance.verify(result.columns) == result.cost == costs[-1] < alone
    assert idle.threads == {threading.current_thread()}
    assert not helpers()


@pytest.mark.parametrize("name", ["gen-hitting-3", "gen-codes-0", "gen-disks-2"])
def test_each_thread_searches_and_none_shares_a_state(name, monkeypatch):
    running, threads, run = {}, set(), Runner.run

    def watched(runner, space, work):
        own = threading.current_thread()
        for used in (runner, id(space.incumbent.chosen)):
            assert running.setdefault(used, own) is own
        threads.add(own)
        run(runner, space, work)
        del running[runner]

    instance = bdoa.load(name)
    solve(instance, time_limit=0)  # loads the kernels, in searches of its own
    monkeypatch.setattr(Runner, "run", watched)
    result = solve(instance, threads=8, on_step=lambda info: info["iteration"] == 3)
    assert len(threads) == 8
    assert instance.verify(result.columns) == result.cost


def test_an_error_in_a_thread_reaches_the_caller(monkeypatch):
    run = Runner.run

    def failing(runner, space, work):
        if threading.current_thread() in helpers():
            raise MemoryError("no room")
        run(runner, space, work)

    monkeypatch.setattr(Runner, "run", failing)
    with pytest.raises(MemoryError, match="no room"):
        solve("gen-codes-0", threads=2)
    assert not helpers()


def test_ctrl_c_gives_the_best_cover_and_a_second_aborts():
    def press(times):
        def on_step(_):
            assert len(helpers()) == 2
            for _ in range(times):
                signal.raise_signal(signal.SIGINT)

        return solve("gen-codes-0", threads=3, on_step=on_step)

    result = press(1)
    assert (result.interrupted, result.iterations) == (True, 1)
    assert bdoa.load("gen-codes-0").verify(result.columns) == result.cost
    with pytest.raises(KeyboardInterrupt):
        press(2)
    assert not helpers()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"threads": 0}, "threads must be a whole number of at least 1"),
        ({"threads": 1.5}, "threads must be a whole number"),
        ({"threads": 10**6}, "between 1 and 256"),
        ({"threads": 2, "preset": "paper"}, "the preset paper runs on one thread"),
        ({"threads": 2, "operators": ["hybrid", Idle()]}, "neither repairs nor your own"),
    ],
)
def test_what_cannot_run_on_threads_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve("gen-4-0", **arguments)


def test_the_command_takes_threads(cli):
    answer = json.loads(cli("solve", "gen-4-0", "--threads", "2", "--json").stdout)
    assert answer["cost"] == optimum(bdoa.load("gen-4-0"))


def test_the_others_search_on_while_the_leader_loads_its_kernels(monkeypatch):
    def compile_kernels(env, *_):
        clock = env.unwrapped.search.clock
        before = clock.seconds()
        skipped.append(1000)
        seen.append((clock.seconds() == before, env.unwrapped.search.is_short_of_time))

    skipped, seen = [], []
    monkeypatch.setattr(
        "bdoa.search.kernels.clock.perf_counter", lambda: time.perf_counter() + sum(skipped)
    )
    monkeypatch.setattr("bdoa.agents.solver.auto.warm_up", compile_kernels)
    result = solve("gen-unicost-0", threads=2, time_limit=5, on_step=lambda _: True)
    assert (seen, result.seconds < 1000) == ([(True, False)], True)
