"""Where progress is shown."""

from rich.console import Console


def error_console() -> Console:
    """Return stderr, also in a notebook, where Rich would else show nothing without ipywidgets."""
    return Console(stderr=True, force_jupyter=False)
