import warnings

import gymnasium as gym
import pytest

from bdoa.agents.environment import make_env


@pytest.mark.parametrize("env_id", ["BDOAPlus-v0", "bdoa:BDOAPlus-v0"])
def test_we_do_not_call_an_older_id_out_of_date(env_id):
    sb3 = pytest.importorskip("bdoa.envs.sb3", exc_type=ImportError)
    with pytest.warns(DeprecationWarning, match="out of date"):
        expected = gym.make(env_id, population=5, disable_env_checker=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert make_env(env_id, {"population": 5}).spec == expected.spec
        assert sb3.make_threaded_vec_env(env_id).get_attr("spec")[0].id == "BDOAPlus-v0"
