"""What `score` returns: the figures, and their JSON, tables and plot."""

import io
import json
import math
import os
from dataclasses import dataclass, field
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bdoa.experiments.scoring.plot import write_plot
from bdoa.experiments.study.pooling import label_of

VERSION = 2  # in version 1, the primal integral included the first step
YOURS = "your agent"


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """An agent's mean primal integral in %, with its 95% interval. Less is better.

    Printing it shows the verdict and the ranking.

    Attributes:
        ratio: `value` over that of `best_control`, paired by instance. `ratio_low` and `ratio_high`
            are its 95% interval, and `p` is Wilcoxon's.
        geometric_mean: the shifted one, which a few instances cannot decide. `geometric_ratio` is
            that over the best control's.
        members: the `value` of each of the agents that were pooled.
        verdict: the same in sentences.
        ranking: these figures and the final `rpd` for every agent, the best first. A row that
            pools several is followed by theirs, such as `your agent (1 of 3)`.
        families: the agent's figures on each family of instances.
        instances: each agent's primal integral on each instance.
        curves: each agent's mean gap, by the share of the budget spent.
        start: the share at which the first step ends, and the primal integral starts.
    """

    env_id: str
    suite: str
    agent: str
    value: float
    low: float
    high: float
    best_control: str
    ratio: float
    p: float
    verdict: str
    ranking: pd.DataFrame
    instances: pd.DataFrame
    ratio_low: float = math.nan
    ratio_high: float = math.nan
    geometric_mean: float = math.nan
    geometric_ratio: float = math.nan
    members: tuple[float, ...] = ()
    families: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame)
    start: float = 0.0

    def __repr__(self) -> str:
        console = Console(file=io.StringIO(), width=120, color_system=None, force_jupyter=False)
        with console.capture() as table:
            console.print(self.table())
        lines = [*(fill(line, 100) for line in self.verdict.splitlines()), ""]
        return "\n".join([*lines, *map(str.rstrip, table.get().splitlines())])

    def as_json(self) -> dict[str, Any]:
        """Return all but the curves."""
        figures = {name: value for name, value in vars(self).items() if name != "curves"}
        figures |= {name: figures[name].to_dict("records") for name in ("ranking", "families")}
        text = json.dumps({"version": VERSION, **figures, "instances": self.instances.to_dict()})
        return dict(json.loads(text, parse_constant=lambda _: None))  # JSON has no NaN

    def table(self) -> Table:
        """Return the ranking, for Rich to print."""
        ratios = "over best\ncontrol", "95%\ninterval", "by geom.\nmean", "p"
        table = _table("agent", "primal\nintegral %", "95%\ninterval", *ratios, "final\nRPD %")
        for row in self.ranking.to_dict("records"):
            tested = row["agent"] != self.best_control
            is_member = label_of(row["agent"], self.instances) != row["agent"]
            table.add_row(
                Text("  " * is_member + row["agent"] + " *" * row["control"]),
                f"{row['value']:.3f}",
                _interval(row["low"], row["high"]),
                *(_ratios(row) if tested else [""] * 3),
                f"{row['p']:.1g}" if tested and not is_member else "",
                f"{row['rpd']:.3f}",
                style="bold" if row["agent"] == YOURS else None,
            )
        table.caption, table.caption_justify = "Lower is better. * marks a control.", "left"
        return table

    def family_table(self) -> Table:
        """Return the result by family, for Rich to print."""
        headings = "your\nagent %", "best\ncontrol %", "ratio", "95%\ninterval", "by geom.\nmean"
        table = _table("family", "instances", *headings)
        for row in self.families.to_dict("records"):
            means = (f"{row[name]:.3f}" for name in ("value", "control"))
            table.add_row(Text(row["family"]), str(row["instances"]), *means, *_ratios(row))
        return table

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw the gap over the budget, beside the controls, into a PNG, PDF or SVG file `path`."""
        controls = list(self.ranking.loc[self.ranking["control"], "agent"])
        leader = best_other(self.ranking, self.instances)
        own = shown_name(self.agent, self.instances)
        named = {YOURS: own, self.best_control: f"{self.best_control}, the best control"}
        if leader != own:  # a shipped agent may be the one that was scored
            named.setdefault(leader, leader)
        curves, title = self.curves.loc[self.start :], f"{self.env_id}, suite {self.suite}"
        write_plot(curves, named, controls, self.best_control, title, path)


def best_other(ranking: pd.DataFrame, instances: pd.DataFrame) -> str:
    """Return the best of the suite's own agents."""
    return next(str(each) for each in ranking["agent"] if label_of(each, instances) != YOURS)


def shown_name(name: str, instances: pd.DataFrame) -> str:
    """Tell the scored agent from another of the same name in the suite, as with two PPOs."""
    has_namesake = name in instances and not np.allclose(instances[name], instances[YOURS])
    return f"your {name}" if has_namesake else name


def _table(first: str, *headings: str) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column(first, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _interval(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{low:.2f} to {high:.2f}"


def _ratios(row: Any) -> list[str]:
    interval = _interval(row["ratio_low"], row["ratio_high"])
    return [f"{row['ratio']:.2f}", interval, f"{row['geometric_ratio']:.2f}"]
