"""Studies: run a TOML file into a store, load the results, and write a report."""

from bdoa.experiments.study.results import load_results
from bdoa.experiments.study.runner import Tally, run_study

__all__ = ["Tally", "load_results", "run_study"]
