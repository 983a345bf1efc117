import pytest
from release import release_probes as probes


@pytest.mark.parametrize("name", probes.ENVS)
def test_an_env_replays(name, released, assert_same_trace):
    assert_same_trace(probes.env_trace(name), released["envs"][name])


@pytest.mark.parametrize("spec", probes.AGENTS)
def test_an_agent_replays(spec, released):
    assert probes.agent_trace(spec) == released["agents"][spec]


def test_the_policy_shipped_for_plus_replays(released):
    assert probes.agent_trace("pretrained", "BDOAPlus-v0") == released["plus-pretrained"]


@pytest.mark.parametrize("name", probes.PRESETS)
def test_a_preset_replays(name, released, assert_same):
    assert_same(probes.preset_trace(name), released["presets"][name])
