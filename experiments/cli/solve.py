"""`bdoa solve`."""

import dataclasses
import json
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bdoa.experiments.cli.reading import reads_instance, understood
from bdoa.problem.covers import pace_solution
from bdoa.problem.instance import Instance
from bdoa.problem.loading import as_covering

if TYPE_CHECKING:
    from bdoa.agents import Result

_WHOLE_LISTS = (["all"], ["schemes-40"], ["schemes-80"])
_SECONDS_BETWEEN_REPORTS = 2.0


@reads_instance
def solve(
    reading: dict[str, Any],
    instance: Annotated[str, typer.Argument(help="A file, a catalogue name or gen-FAMILY-SEED.")],
    preset: Annotated[str, typer.Option(help="auto, plus-v1, or the paper's: paper.")] = "auto",
    agent: Annotated[
        str | None, typer.Option(help="A name, a path or module.Class, in place of the preset's.")
    ] = None,
    operators: Annotated[
        list[str] | None,
        typer.Option(
            "--operator",
            help="A name or module.Class, in place of the env's. Repeatable. With the preset "
            "paper, all stands for every repair, and schemes-40 and schemes-80 for those lists.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="Fixes the result, unless time is limited.")] = 0,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds, in place of the preset's budget.")
    ] = None,
    threads: Annotated[
        int, typer.Option(help="Operators to run side by side. Only with 1 does a seed replay.")
    ] = 1,
    initial: Annotated[
        Path | None, typer.Option(help="A cover to start from: a file as for `bdoa check`.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")] = False,
    pace: Annotated[
        bool, typer.Option("--pace", help="Print a PACE solution: the size, then 1-based columns.")
    ] = False,
) -> None:
    """Find a cheap cover. Ctrl-C stops early and prints the best one so far.

    Example: bdoa solve gen-routes-0 --time-limit 2
    """
    from bdoa import agents, problem

    if as_json and pace:
        raise ValueError("pass --json or --pace, not both")
    loaded = as_covering(problem.load(instance, **reading), "solve")
    start = None if initial is None else problem.read_cover(initial, loaded)
    result = agents.solve(
        loaded,
        preset=preset,
        agent=agent,
        operators=operators[0] if operators and operators in _WHOLE_LISTS else operators or None,
        seed=seed,
        time_limit=time_limit,
        threads=threads,
        initial=start,
        on_step=_Progress(),
    )
    best_known = problem.best_known(loaded)
    for note in loaded.origin.notes if as_json or pace else ():
        print(f"bdoa: note: {note}", file=sys.stderr)
    if as_json:
        about = {"instance": loaded.name, "best_known": best_known}
        answer = about | dataclasses.asdict(result)
        if not reading["skip_uncoverable"]:
            del answer["skipped"]
        print(json.dumps(answer))
    else:
        print(pace_solution(result.columns) if pace else _describe(loaded, result, best_known))


class _Progress:
    def __init__(self) -> None:
        self._reported: float | None = None

    def __call__(self, info: dict[str, Any]) -> None:
        now = time.monotonic()
        if self._reported is None:
            self._reported = now
        elif now - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            bound = f", bound {info['lower_bound']:.12g}" if "lower_bound" in info else ""
            print(f"{info['progress']:4.0%} best {info['best_cost']:.12g}{bound}", file=sys.stderr)


def _describe(instance: Instance, result: "Result", best_known: float | None) -> str:
    lines = {
        "instance": f"{instance.name}, {instance.n_rows} rows, {instance.n_columns} columns",
        **understood(instance),
        "cost": f"{result.cost:.12g}" + (" (optimal)" if result.optimal else ""),
    }
    if result.lower_bound and not result.optimal:
        lines["lower bound"] = f"{result.lower_bound:.12g}"
    if best_known is not None:
        lines["best known"] = f"{best_known:.12g}"
    lines["seconds"] = f"{result.seconds:.2f}" + (" (interrupted)" if result.interrupted else "")
    lines[f"cover ({len(result.labels)})"] = ", ".join(map(str, result.labels))
    return "\n".join(f"{name + ':':13}{value}" for name, value in lines.items())
