"""One reading of NAME=VALUE, wherever it is written."""

import json
import math
import shlex

import gymnasium as gym
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdoa.agents import make_agent
from bdoa.agents.training import TrainingConfig
from bdoa.experiments.cli.options import pairs_of
from bdoa.options import read_options, read_value

VALUES = {
    **{"False": False, "false": False, "TRUE": True, "None": None, "null": None},
    **{".5": 0.5, "5.": 5.0, "-.5": -0.5, "1e-3": 0.001, "+2": 2, "1_000": 1000, "inf": math.inf},
    **{"[64, 64]": [64, 64], "[.5,False]": [0.5, False], "(2,'step')": (2, "step")},
    **{'{"pi": [8], "on": true}': {"pi": [8], "on": True}, "{a=1,b=2}": {"a": 1, "b": 2}},
    **{"'False'": "False", '"a,b=c"': "a,b=c", "none": "none", "linear:1e-3": "linear:1e-3"},
    **{"runs/a.zip": "runs/a.zip", "it's": "it's", "5j": "5j", "007": "007", "[1": "[1", "": ""},
}
KEEPER = """
class Keeper:
    def __init__(self, value, last):
        self.value, self.last = value, last

    def predict(self, *_, **__):
        return 0, None
"""
plain = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e300, 1e300) | st.text("a ,=[.5"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab"), inner, max_size=2),
    max_leaves=5,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (path := tmp_path_factory.mktemp("own") / "keeping.py").write_text(KEEPER)
    return path.parent


@pytest.mark.parametrize(("text", "value"), VALUES.items())
def test_a_class_and_the_command_line_get_the_same_value(text, value, folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    kept = make_agent(f"keeping.Keeper:value={text},last=1", gym.make("BDOA-v0")).agent
    assert repr([kept.value, kept.last]) == repr([value, 1])
    assert repr(pairs_of([f"name={text}"])) == repr({"name": value})


def test_so_does_a_bandit():
    agent = make_agent("epsilon-greedy: epsilon = .5 ,credit='success'", gym.make("BDOA-v0"))
    assert (agent.epsilon, agent.credit(0, 9, 0.25, 1)) == (0.5, 0.25)


@given(st.dictionaries(st.sampled_from("xyz"), plain), st.sampled_from([repr, json.dumps]))
def test_what_python_or_json_writes_is_read_back(options, write):
    assert read_options(",".join(f"{k}={write(v)}" for k, v in options.items())) == options


@given(st.text())
def test_any_text_has_a_value_and_none_runs(text):
    assert read_value(f"__import__({text!r})") == f"__import__({text!r})"
    read_value(text)


@pytest.mark.parametrize(
    ("text", "message"), [("a=1,a=2", "a is given twice"), ("a=1,2", "not '2'"), ("=1", "NAME=")]
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        read_options(text)


def test_a_runs_command_gives_its_options_back():
    options = {"a": "False", "b": ".5", "c": "V3", "d": False, "e": [0.5], "f": None}
    words = shlex.split(TrainingConfig(out="run", env_kwargs=options).command())
    assert pairs_of(words[words.index("--env-option") + 1 :: 2]) == options


@pytest.mark.parametrize("text", ["1#2", "[1]#", "'a'#b", "true # no", "run#3"])
def test_a_hash_starts_no_comment(text):
    assert read_options(f"a={text},b='#,'") == {"a": text, "b": "#,"}


def test_a_long_list_is_parsed_a_few_times_only(monkeypatch):
    texts, loads = [], json.loads
    monkeypatch.setattr(json, "loads", lambda text: texts.append(text) or loads(text))
    assert read_options(f"w={[0.5] * 1000},b=1") == {"w": [0.5] * 1000, "b": 1}
    assert len(texts) <= 4
