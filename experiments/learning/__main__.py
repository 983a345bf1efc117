"""`python -m bdoa.experiments.learning STAGE ENV`. Each stage resumes where it stopped."""

from pathlib import Path
from typing import Annotated

import typer
from joblib import effective_n_jobs

from bdoa.checks import check_choice
from bdoa.experiments.cli import run_app
from bdoa.experiments.learning import validation
from bdoa.experiments.learning.plots import plot
from bdoa.experiments.learning.protocol import ARENAS
from bdoa.experiments.learning.training import train_policies
from bdoa.files import write_text

STAGES = {
    "tune": validation.tune,
    "train": train_policies,
    "select": validation.select,
    "headroom": validation.headroom,
    "race": validation.race,
    "plot": plot,
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def run_stage(
    stage: Annotated[str, typer.Argument(help=f"One of {', '.join(STAGES)}.")],
    env: Annotated[str, typer.Argument(help=f"One of {', '.join(ARENAS)}.")],
    output: Annotated[Path, typer.Option("--output", "-o")] = Path("results/training"),
    workers: Annotated[int, typer.Option(help="Processes; -1 is one per core.")] = -1,
) -> None:
    """Run one stage of the work behind the study `learning`, on generated instances."""
    check_choice("the stage", stage, STAGES)
    check_choice("the env", env, ARENAS)
    table = STAGES[stage](ARENAS[env], output / env, effective_n_jobs(workers))
    if table is not None:
        write_text(output / env / f"{stage}.csv", table.round(4).to_csv())
        print(table.round(4).to_string())


if __name__ == "__main__":
    run_app(app)
