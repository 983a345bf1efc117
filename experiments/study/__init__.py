"""Studies: run a TOML file into a store, load the results, and write a report."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bdoa.experiments.study.report import write_report
    from bdoa.experiments.study.results import load_results
    from bdoa.experiments.study.runner import run_study

__all__ = ["load_results", "run_study", "write_report"]
_MODULES = {"load_results": "results", "run_study": "runner", "write_report": "report"}


def __getattr__(name: str) -> Any:
    # Imported on use: a worker needs neither pandas nor Matplotlib, and a report needs no Numba.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
