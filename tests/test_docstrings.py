import inspect
import re
from importlib import import_module

import gymnasium as gym
import pytest

from bdoa.envs import BDOAEnv

MODULES = ["", ".problem", ".problem.instance", ".search", ".envs", ".envs.sb3", ".baselines"]
MODULES += [".agents", ".agents.training"]
MODULES += [f".experiments.{name}" for name in ("evaluation", "study", "scoring", "tuning")]
RESULTS = {"Answer", "Episode", "Evaluation", "Origin", "Result", "Run", "Score", "Summary"}
RESULTS |= {"Tuning"}


def unexplained(function, text):
    """An argument is explained where it stands in backticks, or before a colon in a list."""
    try:
        names = inspect.signature(function).parameters.keys() - {"self", "args", "kwargs"}
    except ValueError:  # an exception's class
        return []
    return [
        name for name in names if not re.search(rf"`{name}`|^[\w, ]*\b{name}\b[\w, ]*:", text, re.M)
    ]


def docs_of(kind, name):
    """A method may leave its arguments to the one that it overrides."""
    return "\n".join(
        inspect.getdoc(getattr(each, name)) or ""
        for each in kind.__mro__[:-1]
        if name in vars(each)
    )


@pytest.mark.parametrize("module_name", MODULES)
def test_public_functions_and_classes_explain_their_arguments(module_name):
    if module_name.endswith("sb3"):
        pytest.importorskip("stable_baselines3")
    module, missing = import_module(f"bdoa{module_name}"), {}
    for name in set(module.__all__) - RESULTS:
        value = getattr(module, name)
        if inspect.isfunction(value):
            missing[name] = unexplained(value, inspect.getdoc(value) or "")
        elif inspect.isclass(value):
            missing[name] = unexplained(value, f"{value.__doc__}\n{docs_of(value, '__init__')}")
            for member in vars(value):
                # `Metaheuristic` explains `move` for all.
                if (
                    member[0] != "_"
                    and member != "move"
                    and callable(method := getattr(value, member, None))
                ):
                    missing[f"{name}.{member}"] = unexplained(method, docs_of(value, member))
    assert missing
    assert {name: names for name, names in missing.items() if names} == {}


@pytest.mark.parametrize("env_id", ["BDOA-v0", "BDOARepairs-v0", "BDOAPlus-v1"])
def test_the_envs_table_has_each_ids_actions(env_id):
    lines = [line for line in BDOAEnv.__doc__.splitlines() if line.strip().startswith("| ")]
    header, *rows = ([cell.strip(" `") for cell in line.split("|")] for line in lines)
    listed = [row[header.index(env_id)] for row in rows]
    assert tuple(filter(None, listed)) == gym.make(env_id).unwrapped.operator_names
