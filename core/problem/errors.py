"""What bad or doubtful input raises, and the wording that the messages share."""

from collections.abc import Hashable, Sequence

_NAMED = 5


class InstanceError(ValueError):
    """An instance or a cover is malformed. The message names the place.

    Where elements cannot be covered, the message names the first few and `elements` has them all.
    """

    elements: Sequence[Hashable] = ()


class InstanceWarning(UserWarning):
    """The input was read, but may mean something else. The message says what settles it."""


def quoted(text: object) -> str:
    """Quote a piece of the input for a message, cut to a readable length."""
    shown = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    return repr(shown if len(shown) <= 40 else shown[:37] + "...")


def listed(labels: Sequence[object], most: int = _NAMED) -> str:
    """Name the first few, and count the rest."""
    names = [quoted(label) if isinstance(label, str) else str(label) for label in labels[:most]]
    if len(labels) > most:
        names.append(f"{len(labels) - most:,} more")
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def uncoverable(
    elements: Sequence[Hashable], kind: str = "row", state: str = "covered by no column"
) -> InstanceError:
    plural = len(elements) > 1
    error = InstanceError(
        f"{kind}{'s' * plural} {listed(elements)} {'are' if plural else 'is'} {state}; to cover "
        "the rest, pass --skip-uncoverable (in Python, skip_uncoverable=True)"
    )
    error.elements = elements
    return error
