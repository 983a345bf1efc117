"""An id's seeds replay."""

import pytest
from release import probes


@pytest.mark.parametrize("name", probes.ENVS)
def test_an_env_replays(name, released, assert_same):
    now, then = probes.env_trace(name), released["envs"][name]
    assert [list(now["operators"]), list(now["features"])] == [then["operators"], then["features"]]
    for step, old in zip(now["steps"], then["steps"], strict=True):
        assert_same(step[0], old[0], tolerance=1.2e-7)  # a float32's last bit
        assert_same(step[1:], old[1:])
        assert list(step[1]) == list(old[1])


@pytest.mark.parametrize("line", probes.AGENTS)
def test_an_agent_replays(line, released):
    assert probes.agent_trace(line) == released["agents"][line]


def test_paired_starts_replay(released, assert_same):
    pytest.importorskip("stable_baselines3")
    assert_same(probes.paired_trace(), released["paired"], tolerance=1e-6)


def test_the_papers_preset_replays(released, assert_same):
    assert_same(probes.preset_trace(), released["preset"])
