"""The plots of one block, each as PNG and as PDF."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bdoa.arrays import Floats
from bdoa.experiments.study.export import folded
from bdoa.experiments.study.figures import COLUMN_WIDTH, STYLE, add_legend, as_pdf, as_png
from bdoa.experiments.study.results import start_of
from bdoa.experiments.study.tables import ZONE_CV, ZONE_RPD
from bdoa.measures import gap

_COLOURS = [f"C{number}" for number in range(10)]
_MARKERS = "os^Dv<>PX*"
_OPACITIES = (0.9, 0.4)
_MOST_OPERATORS, _OTHERS = len(_COLOURS) * len(_OPACITIES), "the others"
_DASHES = ("-", "--", ":", "-.")
_POINTS, _PAST_ROUNDING = 401, 1e-9
_TITLE_LETTERS = 22  # on a line above a panel or beside a box
_LINEAR_BELOW = 0.1
_GAP_TICKS = [0, 0.05, *(digit * 10.0**power for power in range(-1, 6) for digit in (1, 2, 5))]
_BUDGET = "Budget spent (%)"

Runs = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    note: str
    png: bytes
    pdf: bytes

    @classmethod
    def of(cls, name: str, title: str, note: str, figure: Figure) -> "Plot":
        png = as_png(figure)
        figure.set_layout_engine("none")  # the PDF takes the same layout, which is slow to find
        return cls(name, title, note, png, as_pdf(figure))


def plots_of(labels: list[str], runs: pd.DataFrame, instances: pd.DataFrame) -> list[Plot]:
    """Return the plots that have data, given a block's runs and its per-instance table."""
    colours = {label: place for place, label in enumerate(labels)}
    pooled = instances[instances["Configuration"].isin(labels)]
    with mpl.rc_context(STYLE):
        return list(_plots(colours, runs.dropna(subset="rpd"), pooled))


def mean_gap(runs: pd.DataFrame, grid: Floats) -> Floats:
    """Return the gap of the best cost at each progress, averaged by instance and then overall."""
    curves = []
    references = runs["reference"].mask(runs["maximize"], -runs["reference"])  # as costs
    for trace, reference in zip(runs["trace"], references, strict=True):
        gaps = np.array([gap(cost, reference) for cost in trace["best_costs"]])
        curves.append(gaps[np.searchsorted(trace["progress"], grid, side="right") - 1])
    by_instance = pd.DataFrame(np.array(curves)).groupby(runs["instance"].to_numpy())
    return np.asarray(by_instance.mean().mean(), float)


def _plots(places: dict[str, int], runs: pd.DataFrame, instances: pd.DataFrame) -> Iterator[Plot]:
    if not len(runs):
        return
    if len(points := instances.dropna(subset=["CV", "Best RPD"])):
        note = (
            f"A point per instance; many coincide. Green: RPD ≤ {ZONE_RPD:g}%, CV ≤ {ZONE_CV:g}%."
        )
        yield Plot.of("quality-zone", "Quality zone", note, _quality_zone(places, points))
    note = "All runs. A box spans the quartiles; the line is the median and the diamond the mean."
    yield Plot.of("rpd", "Final RPD", note, _boxes(places, runs))
    traced = _by(runs.dropna(subset="trace"), "label")
    if not traced:
        return
    note = f"The mean over instances, after the first step. Linear below {_LINEAR_BELOW}%."
    yield Plot.of("convergence", "Convergence", note, _convergence(places, traced))
    shares = {label: _shares(own) for label, own in traced.items()}
    if mixed := {label: own for label, own in shares.items() if (own.sum() > 0).sum() > 1}:
        note = "The share of steps. Configurations that used one operator only are left out."
        yield Plot.of("operator-share", "Operator share", note, _operator_shares(mixed))
    curves = {label: _mean_exploration(own) for label, own in traced.items()}
    if diverse := {label: curve for label, curve in curves.items() if curve.any()}:
        note = (
            "XPL% is the diversity over its greatest value in the run, and XPT% = 100 − XPL%. "
            "Configurations whose population never had any are left out."
        )
        yield Plot.of("exploration", "Exploration and exploitation", note, _exploration(diverse))


def _quality_zone(places: dict[str, int], points: pd.DataFrame) -> Figure:
    figure = Figure((COLUMN_WIDTH, 2.4))
    axes = figure.subplots()
    axes.add_patch(Rectangle((-100, -100), 100 + ZONE_RPD, 100 + ZONE_CV, color="#e2f2e0"))
    handles = {}
    for label, own in _by(points, "Configuration").items():
        place = places[label]
        marker = _MARKERS[(place + place // 10) % len(_MARKERS)]
        (handles[label],) = axes.plot(
            own["Best RPD"], own["CV"], marker, color=_COLOURS[place % 10], fillstyle="none"
        )
    if len(handles) == 1:
        outside = points[(points["Best RPD"] > ZONE_RPD) | (points["CV"] > ZONE_CV)]
        spot: Any
        for spot, names in outside.groupby(["Best RPD", "CV"])["Instance"]:
            axes.annotate(", ".join(names), spot, (4, -2), textcoords="offset points", size=6)
    right = max(1.3 * ZONE_RPD, 1.05 * points["Best RPD"].max())
    top = max(1.3 * ZONE_CV, 1.05 * points["CV"].max())
    left = min(0, points["Best RPD"].min()) - 0.03 * right
    axes.set(xlim=(left, right), ylim=(-0.04 * top, top), xlabel="Best RPD (%)", ylabel="CV (%)")
    add_legend(figure, handles)
    return figure


def _boxes(places: dict[str, int], runs: pd.DataFrame) -> Figure:
    """One box per configuration or, where there is only one, per family."""
    groups = _by(runs, "label" if len(places) > 1 else "family")
    names = [folded(name, _TITLE_LETTERS) for name in groups]
    figure = Figure((COLUMN_WIDTH, 0.6 + 0.14 * sum(1.3 + name.count("\n") for name in names)))
    axes = figure.subplots()
    drawn = axes.boxplot(
        [own["rpd"].to_numpy() for own in groups.values()],
        orientation="horizontal",
        tick_labels=names,
        widths=0.6,
        patch_artist=True,
        showmeans=True,
        medianprops={"color": "black"},
        meanprops={"marker": "D", "markersize": 3, "mfc": "white", "mec": "black"},
        flierprops={"markersize": 2, "mec": "grey", "mew": 0.5},
    )
    for name, box in zip(groups, drawn["boxes"], strict=True):
        box.set(facecolor=(_COLOURS[places.get(name, 0) % 10], 0.6))
    axes.invert_yaxis()
    axes.set(xlabel="RPD (%)", ylabel="" if len(places) > 1 else "Family")
    return figure


def _convergence(places: dict[str, int], traced: Runs) -> Figure:
    figure = Figure((COLUMN_WIDTH, 2.5))
    axes = figure.subplots()
    handles, lowest = {}, 100.0
    for label, own in traced.items():
        dashes, colour = divmod(places[label], 10)
        grid = np.linspace(start_of(own["configuration"].iloc[0]), 1, _POINTS)
        curve = mean_gap(own, grid + _PAST_ROUNDING)
        lowest = np.fmin.reduce(curve, initial=lowest)
        (handles[label],) = axes.plot(
            100 * grid, curve, color=_COLOURS[colour], ls=_DASHES[dashes % 4]
        )
    axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    bottom = 0.8 * lowest if lowest > _LINEAR_BELOW else min(0, lowest) - 0.01
    top = max(1.2 * axes.dataLim.y1, _LINEAR_BELOW)
    axes.set_yticks(_GAP_TICKS, [f"{tick:g}" for tick in _GAP_TICKS])
    axes.set_yticks([], minor=True)
    axes.set_ylim(bottom, top)
    axes.set(xlim=(0, 100), xlabel=_BUDGET, ylabel="Gap of the best solution (%)")
    axes.grid(axis="y", color="#e6e6e6")
    add_legend(figure, handles)
    return figure


def _shares(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each operator's share of the steps, by bin of progress."""
    counts: dict[str, Any] = {}
    for trace in runs["trace"]:
        names = trace["operators"]
        for name, column in zip(names, np.transpose(trace["choices"]), strict=True):
            counts[name] = counts.get(name, 0) + column
    frame = pd.DataFrame(counts)
    return 100 * frame.div(frame.sum(axis=1), axis=0)


def _operator_shares(shares: dict[str, pd.DataFrame]) -> Figure:
    figure, panels = _panels(list(shares), "Share (%)")
    totals = pd.concat(shares.values()).sum()
    is_crowded = len(totals) > _MOST_OPERATORS  # so their colours would repeat
    names = list((totals.nlargest(len(_COLOURS)) if is_crowded else totals).index)
    handles = {}
    for axes, whole in zip(panels, shares.values(), strict=True):
        own = whole.reindex(columns=names) if is_crowded else whole
        edges, below = np.linspace(0, 100, len(own) + 1), np.zeros(len(own))
        for name in own.columns:
            above = below + own[name].fillna(0).to_numpy()
            place = names.index(name)
            colour = (_COLOURS[place % 10], _OPACITIES[place // 10])
            handles[name] = axes.stairs(above, edges, baseline=below, fill=True, color=colour)
            below = above
        if is_crowded:
            above = whole.sum(axis=1).to_numpy()
            handles[_OTHERS] = axes.stairs(above, edges, baseline=below, fill=True, color="#e6e6e6")
    add_legend(figure, handles)
    return figure


def _mean_exploration(runs: pd.DataFrame) -> "pd.Series[float]":
    """Return the mean XPL%, indexed by the middle of each bin in % of the budget."""
    bins = pd.DataFrame([trace["exploration"] for trace in runs["trace"]], dtype=float)
    count = bins.shape[1]
    return bins.mean().set_axis(100 * (np.arange(count) + 0.5) / count).dropna()


def _exploration(curves: "dict[str, pd.Series[float]]") -> Figure:
    figure, panels = _panels(list(curves), "%")
    handles = {}
    for axes, curve in zip(panels, curves.values(), strict=True):
        (handles["XPL%"],) = axes.plot(curve, color="C0", clip_on=False)
        (handles["XPT%"],) = axes.plot(100 - curve, color="C1", clip_on=False)
    add_legend(figure, handles)
    return figure


def _panels(titles: list[str], unit: str) -> tuple[Figure, list[Axes]]:
    titles, columns = [folded(title, _TITLE_LETTERS) for title in titles], min(2, len(titles))
    rows, lines = math.ceil(len(titles) / columns), max(title.count("\n") for title in titles)
    figure = Figure((COLUMN_WIDTH, max(1.8, 0.3 + (1 + 0.12 * lines) * rows)))
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(titles))]
    for place, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        axes.set(xlim=(0, 100), ylim=(0, 100), title=title)
        axes.set_xlabel(_BUDGET if place + columns >= len(titles) else "")
        axes.set_ylabel("" if place % columns else unit)
    return figure, panels


def _by(frame: pd.DataFrame, column: str) -> Runs:
    return {str(name): own for name, own in frame.groupby(column, sort=False)}
