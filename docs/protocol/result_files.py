"""Where the scripts of this folder find results, and where they write theirs."""

from pathlib import Path

import pandas as pd

from bdoa.experiments import scoring
from bdoa.experiments.scoring.suite import read_suite
from bdoa.files import write_file

DOCS = Path(__file__).parents[1]
STORES = Path("results/protocol")  # runs and trainings, from which a script resumes
FOUR = "the paper's four"
IS_CONTROL = f"(static|stay|uniform|fixed:|opening:|{FOUR}).*"


def best_control(means: "pd.Series[float]") -> str:
    return str(means[means.index.str.fullmatch(IS_CONTROL)].idxmin())


def suite_path(suite: str) -> Path:
    (path,) = Path(scoring.__file__).parent.glob(f"suites/*/{suite}.toml")
    return path


def shipped_runs(suite: str) -> pd.DataFrame:
    return read_suite(suite_path(suite)).frame()


def mean_measures(runs: pd.DataFrame) -> pd.DataFrame:
    means = runs.groupby("label")[["primal_integral", "rpd", "hit"]].mean()
    return means.sort_values("primal_integral")


def publish(name: str, table: pd.DataFrame, float_format: str = "%.5g") -> None:
    write_file(path := DOCS / "results" / f"{name}.csv", table.to_csv(float_format=float_format))
    print(path)
