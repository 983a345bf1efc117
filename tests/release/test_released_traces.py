import pytest
from release import release_probes as probes


@pytest.mark.parametrize("name", probes.ENVS)
def test_an_env_replays(name, released, assert_same):
    now, then = probes.env_trace(name), released["envs"][name]
    assert_same(now, then, ignore=["steps"])
    assert len(now["steps"]) == len(then["steps"])
    for step, old in zip(now["steps"], then["steps"], strict=True):
        assert_same(step[0], old[0], tolerance=1.2e-7)  # a float32's last bit
        assert_same(step[1:], old[1:])
        assert list(step[1]) == list(old[1])


@pytest.mark.parametrize("spec", probes.AGENTS)
def test_an_agent_replays(spec, released):
    assert probes.agent_trace(spec) == released["agents"][spec]


def test_the_policy_shipped_for_plus_replays(released):
    assert probes.agent_trace("pretrained", "BDOAPlus-v0") == released["plus-pretrained"]


@pytest.mark.parametrize("name", probes.PRESETS)
def test_a_preset_replays(name, released, assert_same):
    assert_same(probes.preset_trace(name), released["presets"][name])
