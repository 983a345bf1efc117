"""The interface may grow: new names, new optional parameters, new flags."""

import json
from importlib import import_module
from pathlib import Path

import pytest
from release import release_probes as probes

FOLDERS = sorted(Path(__file__).parent.glob("stored*"))
NAMES = {each.name: json.loads((each / "names.json").read_text()) for each in FOLDERS}
COMMANDS = {each.name: json.loads((each / "commands.json").read_text()) for each in FOLDERS}
MODULES = sorted({(release, path.split(":")[0]) for release in NAMES for path in NAMES[release]})
FREE_DEFAULTS = ("preset", "--preset")


def assert_default_holds(name, now, then):
    """A default of None, recorded as [], may stand for the old value, chosen by the env."""
    if then != "required":
        assert now != "required", name
        assert name in FREE_DEFAULTS or not now or repr(now) == repr(then), name  # NaN too


def assert_takes_the_released_calls(function, released, path):
    current = probes.parameters(function)
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(current)}
    for place, (name, kind, default) in enumerate(released):
        assert name in by_name, f"{path} lost {name}"
        new_place, new_kind, new_default = by_name.pop(name)
        if kind == "KEYWORD_ONLY":
            assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), (path, name)
        else:
            assert new_kind == kind, (path, name)
            assert new_place == place or kind == "VAR_KEYWORD", (path, name)
        assert_default_holds(name, new_default, default)
    for name, (_, kind, default) in by_name.items():
        assert default != "required" or kind.startswith("VAR"), f"{path} now needs {name}"


@pytest.mark.parametrize(("release", "module_name"), MODULES)
def test_the_public_names_stay(release, module_name):
    if module_name.endswith("sb3"):
        pytest.importorskip("stable_baselines3")
    module, names = import_module(module_name), NAMES[release]
    paths = [path for path in names if path.startswith(f"{module_name}:")]
    assert paths
    for path in paths:
        name, _, member = path.partition(":")[2].partition(".")
        assert name in module.__all__, path
        value = getattr(module, name)
        if member:
            assert hasattr(value, member) or member in probes.members(value), path
            value = getattr(value, member, None)
        if names[path]:
            assert_takes_the_released_calls(value, names[path], path)


def test_the_names_of_the_released_examples_stay():
    assert callable(import_module("bdoa.files").atomic_path)


@pytest.mark.parametrize(
    ("release", "command"), [(release, each) for release in COMMANDS for each in COMMANDS[release]]
)
def test_a_command_keeps_its_flags(release, command):
    current = probes.commands()[command]
    for flag, default in COMMANDS[release][command].items():
        assert_default_holds(flag, current.pop(flag), default)
    assert "required" not in current.values()
