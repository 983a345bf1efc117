"""Turns a name or a path into an instance."""

import os

from bdoa.problem.generators import generate, parse_generated_name
from bdoa.problem.instance import Instance, InstanceError


def load(source: str | os.PathLike[str] | Instance) -> Instance:
    """Return the instance with this generated name."""
    if isinstance(source, Instance):
        return source
    family, seed = parse_generated_name(str(source)) or (None, None)
    if family is None or seed is None:
        raise InstanceError(f"{source}: not a name of the form gen-FAMILY-SEED")
    return generate(family, seed)
