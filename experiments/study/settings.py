"""Turns a study file's table of settings into an env's id and arguments."""

import inspect
from pathlib import Path
from typing import Any

from bdoa.agents.environment import make_env
from bdoa.checks import check_names
from bdoa.envs import BDOAEnv
from bdoa.envs.parts import constants_of
from bdoa.experiments.study.recipes import Recipe
from bdoa.experiments.study.spec import Block, Table
from bdoa.ids import DEFAULT
from bdoa.options import split_spec
from bdoa.user.classes import names_class

_NOT_SETTINGS = ("instance", "variant", "metaheuristic", "render_mode")
_ARGUMENTS = [name for name in inspect.signature(BDOAEnv).parameters if name not in _NOT_SETTINGS]


def bare_recipe(block: Block, settings: Table, metaheuristic: str, folder: Path) -> Recipe:
    """Return a recipe that lacks only its agent."""
    check_names("setting", settings, ["env", "constants", "wrappers", *_ARGUMENTS])
    env_id = str(settings.get("env", DEFAULT.env_id))
    arguments = {name: value for name, value in settings.items() if name in _ARGUMENTS}
    arguments["metaheuristic"] = metaheuristic
    if "constants" in settings:
        arguments["operators"] = _with_constants(env_id, settings)
    wrappers = settings.get("wrappers", ())
    return Recipe(env_id, arguments, seeding=block.seeding, wrappers=wrappers, folder=str(folder))


def _with_constants(env_id: str, settings: Table) -> list[Any]:
    """Give `constants` to each operator of ours that has them. Those in its own spec come first."""
    if not isinstance(constants := settings["constants"], dict):
        raise ValueError(f"constants must be a table, not {constants!r}")
    variant = make_env(env_id, {}).get_wrapper_attr("variant")
    operators, settable = [], set()
    for operator in variant.listed(settings.get("operators")):
        if isinstance(operator, str) and not names_class(operator):
            name, own = split_spec(operator)
            if ours := variant.named_operators.get(name.lower()):
                settable.update(names := constants_of(ours))
                options = {each: constants[each] for each in names if each in constants} | own
                operator = f"{name}:{','.join(f'{n}={v!r}' for n, v in options.items())}"
        operators.append(operator)
    check_names("constant", constants, sorted(settable))
    return operators
