"""The bar that a training shows."""

from rich.progress import MofNCompleteColumn, Progress

from bdoa.terminal import error_console


def progress_bar(shown: bool) -> Progress:
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(*columns, console=error_console(), disable=not shown)
