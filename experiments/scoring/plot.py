"""A score's plot: the gap over the budget, beside the controls."""

import os
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from bdoa.checks import check_choice
from bdoa.experiments.study.figures import COLUMN_WIDTH, STYLE, add_legend
from bdoa.files import atomic_path, path_of


def plot_path(path: str | os.PathLike[str]) -> Path:
    check_choice("a plot's ending", Path(path).suffix.lower(), (".png", ".pdf", ".svg"))
    return path_of(os.fspath(path))


def write_plot(
    curves: pd.DataFrame,
    named: dict[str, str],
    controls: list[str],
    best: str,
    title: str,
    path: str | os.PathLike[str],
) -> None:
    """Draw the curves of `named` in colour and under those names, and the other controls grey.

    Good agents differ by little beside the fall of all gaps. So a second panel takes the gap of the
    `best` control from each.
    """
    path, budget = plot_path(path), 100 * curves.index
    rest = [label for label in controls if label not in named]
    with mpl.rc_context(STYLE):
        figure = Figure((COLUMN_WIDTH, 3.4))
        gaps, leads = figure.subplots(2, sharex=True)
        for axes, shown in ((gaps, curves), (leads, curves.sub(curves[best], axis=0))):
            lines = [axes.plot(budget, shown[label], zorder=3)[0] for label in named]
            limits = axes.get_ylim()  # of the named agents, which poor controls would squeeze
            lines += axes.plot(budget, shown[rest], color="0.8", lw=0.6)[:1] if rest else []
            axes.set(xlim=(0, 100), ylim=limits)
        if (lowest := curves[list(named)].min().min()) > 0:
            gaps.set(yscale="log", ylim=(0.9 * lowest, gaps.get_ylim()[1]))
            gaps.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
            gaps.minorticks_off()
        gaps.set(title=title, ylabel="Mean gap (%)")
        leads.set(xlabel="Budget spent (%)", ylabel="Minus the best\ncontrol's (points)")
        add_legend(figure, dict(zip([*named.values(), "the other controls"], lines, strict=False)))
        with atomic_path(path) as scratch:
            figure.savefig(scratch)
