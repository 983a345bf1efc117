"""The one reader of `NAME=VALUE`, for specs, study files and the command line."""

import ast
import json
import re
import tomllib
from contextlib import suppress
from typing import Any

_MARK = re.compile(r""" "(?:[^"\\]|\\.)*+" | '(?:[^'\\]|\\.)*+' | [][(){},#] """, re.VERBOSE)


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `doa:alpha=0.5,u=1` into a name and options."""
    name, _, options = spec.partition(":")
    return name.strip(), read_options(options)


def read_options(text: str) -> dict[str, Any]:
    """Read `rate=.5,layers=[64,64]`. A comma within brackets or quotes belongs to its value."""
    options, start = {}, 0
    while start < len(text):
        end = _end_of_option(text, start)
        if option := text[start:end]:
            name, value = read_option(option)
            if name in options:
                raise ValueError(f"the option {name} is given twice")
            options[name] = value
        start = end + 1
    return options


def _end_of_option(text: str, start: int) -> int:
    """Return the place of the first comma after a literal, or else of the very first."""
    depth, end = 0, len(text)
    for mark in _MARK.finditer(text, start):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] == "," and not depth:
            end = mark.start()
            break
    value = text[start:end].partition("=")[2].strip()
    return end if read_value(value) != value else f"{text},".index(",", start)


def read_option(option: str) -> tuple[str, Any]:
    name, equals, text = (part.strip() for part in option.partition("="))
    if not (name and equals):
        raise ValueError(f"an option has the form NAME=VALUE, not {option!r}")
    return name, read_value(text)


def read_value(text: str) -> Any:
    """Read a literal of JSON, TOML or Python. Anything else is text."""
    if "#" in _MARK.findall(text):  # TOML and Python would drop the rest as a comment
        return text
    for reader in (json.loads, lambda text: tomllib.loads(f"v = {text}")["v"], _python):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return reader(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _python(text: str) -> Any:
    value = ast.literal_eval(text)
    return value if isinstance(value, int | float | str | list | tuple | dict | None) else text
