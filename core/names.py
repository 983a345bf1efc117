"""Names and `name:key=value` specs in a study file, and the refusal of misspelt ones."""

import difflib
import tomllib
from collections.abc import Collection, Iterable
from typing import Any


def check_names(kind: str, given: Iterable[str], valid: Collection[str]) -> None:
    """Refuse the first name that is not valid, and give the nearest that is."""
    for name in given:
        if name in valid:
            continue
        if not valid:
            raise ValueError(f"unknown {kind} {name!r}; there are none")
        nearest = difflib.get_close_matches(name.lower(), valid, n=1, cutoff=0)[0]
        raise ValueError(
            f"unknown {kind} {name!r}; the nearest is {nearest!r} (of {', '.join(valid)})"
        )


def split_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `doa:alpha=0.5,u=1` into a name and options. Values are read as in TOML, or as text."""
    name, _, rest = spec.partition(":")
    options = {}
    for option in filter(None, rest.split(",")):
        key, equals, text = (part.strip() for part in option.partition("="))
        if not equals:
            raise ValueError(f"{spec}: an option is written key=value, not {option!r}")
        options[key] = _value(text)
    return name.strip(), options


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
