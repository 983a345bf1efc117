"""`bdoa learning STAGE ENV`. Each stage resumes where it stopped."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def learning(
    stage: Annotated[
        str,
        Argument(
            help="schedule, tune, train, select, headroom, race, curves or plot; for repairs and "
            "broad also test, for repairs and repairs-long suite, and for broad switching."
        ),
    ],
    env: Annotated[
        str,
        Argument(
            help="The env's id; repairs, for BDOARepairs-v0; repairs-long, for the same at 400 "
            "iterations; or broad, for SB3's learners on BDOAPlus-v1 and gen-broad."
        ),
    ],
    output: Annotated[Path, Option("--output", "-o")] = Path("results/training"),
    workers: Annotated[int, Option(help="Processes; -1 is one per core.")] = -1,
) -> None:
    """Run one stage of the work behind the shipped policies, on generated instances.

    Example: bdoa learning tune repairs
    """
    from joblib import effective_n_jobs

    from bdoa.checks import check_choice
    from bdoa.experiments.learning import final, mechanisms, plots, switching, training, validation
    from bdoa.experiments.learning.protocol import ARENAS
    from bdoa.experiments.learning.repairs import LONG, REPAIRS
    from bdoa.files import write_file
    from bdoa.ids import RECORDS

    stages = {
        "schedule": validation.schedule,
        "tune": validation.tune,
        "train": training.train_policies,
        "select": validation.select,
        "headroom": validation.headroom,
        "race": validation.race,
        "curves": plots.curves,
        "plot": plots.plot,
    }
    env = RECORDS[env].variant if env in RECORDS.keys() - ARENAS.keys() else env
    if env == "broad":
        stages |= {"switching": switching.train_switching, "test": final.test}
    if env == "repairs":
        stages |= {"test": mechanisms.test, "suite": mechanisms.suite}
    if env == "repairs-long":
        stages = {name: stages[name] for name in ("schedule", "tune")} | {"suite": mechanisms.suite}
    check_choice("the stage", stage, stages)
    arenas = ARENAS | {"repairs": REPAIRS, "repairs-long": LONG}
    check_choice("the env", env, arenas)
    table = stages[stage](arenas[env], output / env, effective_n_jobs(workers))
    if table is not None:
        write_file(output / env / f"{stage}.csv", table.to_csv(float_format="%.5g"))
        print(table.round(4).to_string())
