"""The one reader of `NAME=VALUE`, for specs, study files and the command line."""

import ast
import json
import tomllib
from contextlib import suppress
from itertools import accumulate
from typing import Any


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `doa:alpha=0.5,u=1` into a name and options."""
    name, _, options = spec.partition(":")
    return name.strip(), read_options(options)


def read_options(text: str) -> dict[str, Any]:
    """Read `rate=.5,layers=[64,64]`. A comma within brackets or quotes belongs to its value."""
    options, pieces = {}, text.split(",") if text else []
    while pieces:
        joined = (each.partition("=")[2].strip() for each in accumulate(pieces, "{},{}".format))
        count = next((n for n, value in enumerate(joined, 1) if read_value(value) != value), 1)
        option, pieces = ",".join(pieces[:count]), pieces[count:]
        if option:
            name, value = read_option(option)
            if name in options:
                raise ValueError(f"the option {name} is given twice")
            options[name] = value
    return options


def read_option(option: str) -> tuple[str, Any]:
    name, equals, text = (part.strip() for part in option.partition("="))
    if not (name and equals):
        raise ValueError(f"an option has the form NAME=VALUE, not {option!r}")
    return name, read_value(text)


def read_value(text: str) -> Any:
    """Read a literal of JSON, TOML or Python. Anything else is text."""
    for reader in (json.loads, lambda text: tomllib.loads(f"v = {text}")["v"], _python):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return reader(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _python(text: str) -> Any:
    value = ast.literal_eval(text)
    return value if isinstance(value, int | float | str | list | tuple | dict | None) else text
