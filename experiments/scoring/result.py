"""What `score` returns: the figures, and their JSON, tables and plot."""

import json
import math
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from rich.table import Table
from rich.text import Text

from bdoa.experiments.scoring.plot import write_plot

VERSION = 1
YOURS = "your agent"


@dataclass(frozen=True, eq=False)
class Score:
    """An agent's mean primal integral in %, with its 95% interval. Less is better.

    Attributes:
        ratio: `value` over that of `best_control`, paired by instance. `ratio_low` and `ratio_high`
            are its 95% interval, and `p` is Wilcoxon's.
        geometric_mean: the shifted one, which a few instances cannot decide. `geometric_ratio` is
            that over the best control's.
        members: the `value` of each of the agents that were pooled.
        verdict: the same in sentences.
        ranking: these figures and the final `rpd` for every agent, the best first.
        families: the agent's figures on each family of instances.
        instances: each agent's primal integral on each instance.
        curves: each agent's mean gap, by the share of the budget spent.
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
    verdict: str = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    instances: pd.DataFrame = field(repr=False)
    ratio_low: float = math.nan
    ratio_high: float = math.nan
    geometric_mean: float = math.nan
    geometric_ratio: float = math.nan
    members: tuple[float, ...] = field(default=(), repr=False)
    families: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)

    def as_json(self) -> dict[str, Any]:
        """Return all but the curves."""
        figures = {name: value for name, value in vars(self).items() if name != "curves"}
        figures |= {name: figures[name].to_dict("records") for name in ("ranking", "families")}
        text = json.dumps({"version": VERSION, **figures, "instances": self.instances.to_dict()})
        return dict(json.loads(text, parse_constant=lambda _: None))  # JSON has no NaN

    def table(self) -> Table:
        """Return the ranking, for Rich to print."""
        headings = "primal\nintegral", "over best\ncontrol", "95%\ninterval", "by geom.\nmean"
        table = _table("agent", *headings, "p", "final\nRPD %")
        for row in self.ranking.to_dict("records"):
            tested = row["agent"] != self.best_control
            table.add_row(
                Text(row["agent"] + " *" * row["control"]),
                f"{row['value']:.3f}",
                *([*_ratios(row), f"{row['p']:.1g}"] if tested else [""] * 4),
                f"{row['rpd']:.3f}",
                style="bold" if row["agent"] == YOURS else None,
            )
        table.caption, table.caption_justify = "* a control", "left"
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
        leader = next(label for label in self.ranking["agent"] if label != YOURS)
        own = shown_name(self.agent, self.instances)
        named = {YOURS: own, self.best_control: f"{self.best_control}, the best control"}
        if leader != own:  # a shipped agent may be the one that was scored
            named.setdefault(leader, leader)
        write_plot(self.curves, named, controls, f"{self.env_id}, suite {self.suite}", path)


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


def _ratios(row: Any) -> list[str]:
    low, high = row["ratio_low"], row["ratio_high"]
    interval = "" if math.isnan(low) else f"{low:.2f} to {high:.2f}"
    return [f"{row['ratio']:.2f}", interval, f"{row['geometric_ratio']:.2f}"]
