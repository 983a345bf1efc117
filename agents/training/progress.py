"""The bar that a training shows."""

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


def progress_bar(shown: bool) -> Progress:
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(*columns, console=Console(stderr=True), disable=not shown)
