"""`bdoa study run`, `report` and `suite`."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from bdoa.experiments.cli.flags import Command, Group
from bdoa.experiments.cli.options import Output, Scheduler, falling_back_on, resumable
from bdoa.ids import DEFAULT

study_app = typer.Typer(cls=Group, help="Run experiments and report on them.", no_args_is_help=True)

Quick = Annotated[bool, typer.Option("--quick", help="The small form, which needs no download.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes.", show_default="one per core")]


@study_app.command(cls=Command)
def run(
    studies: Annotated[
        list[str], typer.Argument(help="TOML files, or shipped studies by name, such as paper.")
    ],
    quick: Quick = False,
    output: Output = Path("results"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    report: Annotated[bool, typer.Option(help="Write each report afterwards.")] = True,
) -> None:
    """Make the runs that are still missing, then write each study's report.

    Example: bdoa study run selection --quick
    """
    from bdoa.experiments.study.planning import expand_study
    from bdoa.experiments.study.runner import JobRunner, run_expansion
    from bdoa.experiments.study.spec import read_study

    if workers and scheduler:
        raise ValueError("--workers counts local processes, so it cannot go with --scheduler")
    stores = [_store_of(study, output, quick) for study in studies]
    if len(set(stores)) < len(stores):
        raise ValueError("two of the studies have one name, and would share a store")
    # All are checked first: a mistake in the last should not show after hours.
    definitions = [read_study(study, quick=quick) for study in studies]
    expansions = list(map(expand_study, definitions))
    blocks = (block for study in definitions for block in study.blocks if block.agents)
    if any("env" not in settings for block in blocks for settings in block.settings.values()):
        falling_back_on(DEFAULT.env_id)
    failed = False
    for expansion, store in zip(expansions, stores, strict=True):
        with resumable(store):
            tally = run_expansion(expansion, store, JobRunner(workers, scheduler, progress=True))
        print(f"{store}: {tally.ran} run, {tally.reused} reused, {len(tally.errors)} failed")
        for error, count in Counter(tally.errors).most_common(5):
            print(f"{count} failed with {error}", file=sys.stderr)
        failed |= bool(tally.errors)
        if report:
            _report(store)
    raise typer.Exit(int(failed))


@study_app.command("report", cls=Command)
def report_command(
    studies: Annotated[list[str], typer.Argument(help="Studies as for `run`, or .sqlite stores.")],
    quick: Quick = False,
    output: Output = Path("results"),
) -> None:
    """Write the HTML page, its plots, and its tables as CSV and LaTeX, beside each store.

    Example: bdoa study report selection --quick
    """
    for study in studies:
        _report(Path(study) if study.endswith(".sqlite") else _store_of(study, output, quick))


@study_app.command(cls=Command)
def suite(
    suites: Annotated[list[Path], typer.Argument(help="The suites' TOML files.")],
    output: Output = Path("results"),
    workers: Workers = None,
) -> None:
    """Bring the runs that `bdoa score` compares with up to date, beside each suite's file.

    Example: bdoa study suite my-suite.toml
    """
    from bdoa.experiments.scoring.suite import write_suite

    for path in suites:
        store = output / f"{path.resolve().parent.name}-{path.stem}.sqlite"
        with resumable(store):
            tally = write_suite(path, store, workers=workers)
        print(f"{path}: {tally.ran} run, {tally.reused} reused")


def _store_of(study: str, output: Path, quick: bool) -> Path:
    return output / f"{Path(study).stem}{'-quick' if quick else ''}.sqlite"


def _report(store: Path) -> None:
    from bdoa.experiments.study.report import write_report

    print(write_report(store, store.with_suffix(""), progress=True))
