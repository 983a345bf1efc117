"""Writes the manual's result tables from the files in docs/results.

A page asks for a table with a line `<!-- table: NAME -->`, where NAME is a function of this file.

Usage: python docs/protocol/tables.py
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from result_files import DOCS, FOUR, best_control

from bdoa.files import write_file

Rows = Iterator[Sequence[str]]  # the headings come first

TABLE = re.compile(r"^(<!-- table: (\w+) -->\n)(?:\|.*\n)*", re.M)
IS_TIMED = ".* s"
RATIO = ["Ratio", "Low", "High"]
SUITES = "repairs-2", "repairs-long-1"
BEST_CONTROL, BEST_LEARNER = "the best control", "the best learner"
IN_WORDS = {
    "uniform": "uniform choice",
    FOUR: "uniform choice of the paper's four",
    "epsilon-greedy": "the paper's ε-greedy",
    "tuned ucb": "UCB, tuned",
    "tuned thompson": "Thompson, tuned",
    **{name: name for name in ("Q-learning", "SARSA", "backward Q")},
    "static ring of all": "all in turn",
    "ucb": "UCB",
    "thompson": "Thompson",
    "recurrent-ppo": "recurrent PPO",
    **{name: name.upper() for name in ("ppo", "a2c", "dqn", "PPO", "A2C", "DQN")},
}


def read(name: str, *index: str) -> Any:
    """Return a file's DataFrame. It is untyped, since pandas cannot know its cells' types."""
    return pd.read_csv(DOCS / "results" / f"{name}.csv", index_col=list(index) or None)


def named(label: str) -> str:
    return IN_WORDS.get(label, f"`{label}`")


def interval(ratio: float, low: float, high: float) -> str:
    return "1" if pd.isna(ratio) or low == high == 1 else f"{ratio:.2f} ({low:.2f} to {high:.2f})"


def ratio_of(row: "pd.Series[float]", to: str = "") -> str:
    """Format a row's ratio and interval, to the agent `to` or else to its table's control."""
    suffix = f" to {to}" if to else ""
    return interval(*(row[f"Ratio{end}{suffix}"] for end in ("", " low", " high")))


def p_value(p: float) -> str:
    return "" if pd.isna(p) else "< 0.001" if p < 0.001 else f"{p:.1g}"


def whole(number: float) -> str:
    return "" if pd.isna(number) else f"{number:,.0f}"


def mechanisms() -> Rows:
    titles = {"repairs-2": "60 iterations", "repairs-long": "400 iterations"}
    titles |= {"repairs-public": "public instances", "schemes": "schemes", "knapsack": "knapsack"}
    suites = [read(f"learning-{name}", "Configuration") for name in titles]

    def cell(suite: Any, label: str) -> str:
        if not len(means := suite["Value"].filter(regex=f"^{label}$")):
            return ""
        to_best = "Ratio" in suite  # else each ratio's column names its rival
        return ratio_of(suite.loc[means.idxmin()], "" if to_best else best_control(suite["Value"]))

    rows = {label: named(label) for label in ("forecast", "PPO", "pretrained")}
    rows |= {"tuned .*": "the best online learner", "fixed:.*": "the best fixed action"}
    rows |= {label: named(label) for label in ("uniform", "epsilon-greedy")}
    yield "agent", *titles.values()
    yield BEST_CONTROL, *(named(best_control(suite["Value"])) for suite in suites)
    for label, title in rows.items():
        yield title, *(cell(suite, label) for suite in suites)


def scheme_learners() -> Rows:
    tests = read("learning-schemes-study").query("Rank.isna()")
    shown = [f"{problem}, DOA, 80 schemes" for problem in ("covering", "knapsack")]
    yield "agent", *shown, "blocks ahead, behind", "the same by the final gap"
    for label, own in tests.groupby("Configuration", sort=False):
        ratios = own[own["Measure"] == "primal_integral"].set_index("Block").loc[shown, RATIO]
        clear = own[own["Holm p"] < 0.05]
        counts = (
            f"{(rows['High'] < 1).sum()}, {(rows['Low'] > 1).sum()}"
            for rows in (clear[clear["Measure"] == each] for each in ("primal_integral", "rpd"))
        )
        yield named(label), *(interval(*row) for row in ratios.to_numpy()), *counts


def papers_scheme() -> Rows:
    tests = read("learning-schemes-study").query("Rank.notna() and Block.str.contains('DOA')")
    yield "block", "rank", "primal integral", "rank", "final gap"
    for block, own in tests.groupby("Block", sort=False):
        cells = (
            (whole(row["Rank"]), f"{interval(*row[RATIO])} of {row['Against'].partition(':')[2]}")
            for _, row in own.iterrows()
        )
        yield block.replace(" DOA,", ""), *(cell for pair in cells for cell in pair)


def over_best_control(timed: bool, *labels: str) -> Rows:
    """The blocks of the test of `forecast` that have a time limit, or those without."""
    yield "block", "best control", *map(named, labels), "best online learner"
    table = read("learning-forecast", "Of", "Against").dropna(subset="Agent")
    for block, rows in table.groupby("Block", sort=False):
        if block not in SUITES and bool(re.fullmatch(IS_TIMED, block)) == timed:
            control, learner = rows.loc["forecast", "Agent"][[BEST_CONTROL, BEST_LEARNER]]
            ratios = rows.xs(BEST_CONTROL, level="Against")[RATIO]
            cells = (
                interval(*ratios.loc[label]) if label in ratios.index else ""
                for label in (*labels, learner)
            )
            yield block, named(control), *cells


def carry_over() -> Rows:
    return over_best_control(False, "forecast", "pretrained")


def by_the_clock() -> Rows:
    return over_best_control(True, "forecast", "pretrained", FOUR)


def aims() -> Rows:
    rows = read("learning-forecast").query("Of == 'forecast' and Agent.notna()")
    timed, unknown = (rows["Block"].str.fullmatch(each) for each in (IS_TIMED, r"\w+ unknown"))
    goals = {
        "the best control": (BEST_CONTROL, ~timed, 1.03),
        "the best online learner, with repairs of ours": (BEST_LEARNER, ~timed & ~unknown, 0.88),
        "the same, with unknown repairs only": (BEST_LEARNER, unknown, 0.95),
        f"{named(FOUR)}, under a time limit": (FOUR, timed, 0.8),
    }
    yield "primal integral over that of", "aim", "blocks that meet it", "worst block"
    for title, (rival, blocks, aim) in goals.items():
        ratios = rows[blocks & (rows["Against"] == rival)].set_index("Block")
        worst = ratios.loc[ratios["Ratio"].idxmax()]
        met = f"{(ratios['Ratio'] <= aim).sum()} of {len(ratios)}"
        yield title, f"{aim:.2f}", met, f"{interval(*worst[RATIO])} in {worst.name}"


def plus_v1() -> Rows:
    table = read("learning-bdoaplus-v1", "Test", "Configuration")
    suites = [table.loc[name] for name in ("generated-2", "real-2")]
    learners = "per-instance", "recurrent-ppo", "pretrained", "dqn", "ppo", "a2c"
    controls = [best_control(suite["Value"]) for suite in suites]
    yield "agent", "456 generated instances", "38 real instances"
    for label in (*learners, *controls, "thompson", "epsilon-greedy", "ucb", "uniform"):
        cells = (ratio_of(suite.loc[label]) if label in suite.index else "" for suite in suites)
        yield named(label), *cells


def moves() -> Rows:
    means = read("metaheuristics-summary", "Configuration")["Mean RPD"]
    names = "DOA", "SCA", "PSA", "GWO", "BGO", "AOA"
    yield "repair", *names
    for label, title in {"greedy": "`greedy`", "bandit": "ε-greedy"}.items():
        yield title, *(f"{means[f'{name} / {label}']:.2f}" for name in names)


def selection() -> Rows:
    means = read("selection-summary", "Configuration")["Mean RPD"].sort_values()
    control = best_control(means)
    tests = read("selection-comparisons", "Configuration")
    tests = tests[(tests["Measure"] == "Mean RPD") & (tests["Against"] == control)]
    yield "agent", "mean RPD", "over the best control", "p"
    for label, mean in means.items():
        ratio, low, high, p = tests.reindex([label]).iloc[0][["Ratio", "Low", "High", "Holm p"]]
        yield named(label), f"{mean:.2f}", interval(ratio, low, high), p_value(p)


def real() -> Rows:
    summary = read("bench-real-summary", "measure")
    summary.loc["another solver is cheaper"] -= summary.loc["refused"]
    rows = {
        "at the best-known value": ("at the best-known value", "{:.3g}"),
        "the same, of the 30 that CFT takes": ("the same, on those that no solver refused", "{:g}"),
        "no cover found": ("no cover", "{:g}"),
        "mean gap of the covers found, without ramos3": ("mean gap % without ramos3", "{:.2g}%"),
        "cost on ramos3 (best known: 186)": ("ramos3", "{:.4g}"),
        "proven optimal": ("proven optimal", "{:g}"),
        "another solver is cheaper": ("another solver is cheaper", "{:g}"),
        "longest time past the limit": ("most overrun, s", "{:.1f} s"),
        "peak memory": ("peak MB", "{:.0f} MB"),
    }
    yield "", *summary.columns
    for title, (measure, form) in rows.items():
        yield title, *map(form.format, summary.loc[measure])


def decisions() -> Rows:
    yield "agent", "budget", "`select`, µs", "`predict`, µs"
    for (label, budget), times in read("bench-decisions", "agent", "budget").iterrows():
        if label == "forecast" or "iterations" in budget:
            yield named(label), budget, *map("{:.1f}".format, times)


def vector() -> Rows:
    columns = {
        "single": "one env",
        "sync": "`SyncVectorEnv`",
        "async": "`AsyncVectorEnv`",
        "one_thread": "ours, one thread",
        "threaded": "ours, two threads",
        "repairs_alone": "the repairs alone",
    }
    table = read("bench-vector", "env", "instance").sort_index()
    yield "env", "instance", *columns.values()
    for (env, instance), row in table.iterrows():
        speeds = (whole(row[f"{column}_steps_per_second"]) for column in columns)
        yield f"`{env}`", f"`{instance}`", *speeds


def with_tables(page: Path) -> str:
    """Return the text of a page, with each table made anew."""

    def table(match: re.Match[str]) -> str:
        headings, *rows = globals()[match[2]]()
        lines = [f"| {' | '.join(cells)} |\n".replace("|  ", "| ") for cells in (headings, *rows)]
        return "".join([match[1], lines[0], "|---" * len(headings) + "|\n", *lines[1:]])

    return TABLE.sub(table, page.read_text())


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        if (text := with_tables(page)) != page.read_text():
            write_file(page, text)
