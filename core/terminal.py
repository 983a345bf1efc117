"""How progress is shown."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console
from rich.table import Column

_SECONDS_BETWEEN_LINES = 30
_TITLE_WIDTH = 32  # a longer one would crowd out the counts


@contextmanager
def progress_bar(title: str | None, done: int, total: int | None) -> Iterator[Callable[..., None]]:
    """Show a bar on stderr if there is a title. Yield what moves it, and may change its total."""
    # In a notebook Rich would else show nothing without ipywidgets.
    console, printed = Console(stderr=True, force_jupyter=False), time.monotonic()
    short = Column(max_width=_TITLE_WIDTH, no_wrap=True)
    label = progress.TextColumn("{task.description}", markup=False, table_column=short)
    columns = label, progress.BarColumn()
    times = progress.TimeElapsedColumn(), "left", progress.TimeRemainingColumn()
    parts = *columns, progress.MofNCompleteColumn(), *times
    bar = progress.Progress(*parts, console=console, refresh_per_second=2, disable=title is None)
    with bar:
        task = bar.add_task(title or "", total=total, completed=done)

        def move(done: int, total: int | None = None) -> None:
            nonlocal printed
            bar.update(task, completed=done, total=total)
            logged = not (bar.disable or console.is_terminal)  # a log file shows no live bar
            if logged and time.monotonic() - printed > _SECONDS_BETWEEN_LINES:
                console.print(bar.get_renderable())
                printed = time.monotonic()

        yield move
