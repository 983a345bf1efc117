"""What we add to Typer: options that commands share, and flags that are shown without a type."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from typer.core import TyperCommand, TyperGroup

_Function = Callable[..., Any]


def with_options(group: _Function, name: str) -> Callable[[_Function], _Function]:
    """Give a command the options of `group`. Its parameter `name` gets the result."""
    shared = inspect.signature(group).parameters

    def decorate(command: _Function) -> _Function:
        @wraps(command)
        def run(**given: Any) -> Any:
            result = group(**{key: given.pop(key) for key in shared})
            return command(**given, **{name: result})

        every = {**inspect.signature(command).parameters, **shared}.values()
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in every if each.name != name]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


class _BareFlags:
    """Typer prints `<bool>` after a flag, as if it took a value."""

    def get_params(self: Any, ctx: Any) -> Any:
        for parameter in (parameters := cast(Any, super()).get_params(ctx)):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class Command(_BareFlags, TyperCommand): ...


class Group(_BareFlags, TyperGroup): ...
