"""The manual's tables and figures are those of the files in docs/results."""

import re
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import gmean

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
sys.path.append(str(ROOT / "docs/protocol"))
tables = import_module("tables")
read, ratio_of, interval = tables.read, tables.ratio_of, tables.interval
INTEGRALS = ROOT / "docs/results/learning-forecast-integrals.csv.xz"
SCHEMES = ROOT / "docs/results/learning-schemes-study-values.csv.xz"
INTERVAL = r"\d \([\d.]+ to [\d.]+\)"


def change(ratio):
    return f"{abs(ratio - 1):.0%}"


def span(values, digits=0):
    return f"{values.min(axis=None):.{digits}f} to {values.max(axis=None):.{digits}f}"


def findings():
    suite = read("learning-repairs-2", "Configuration")
    plus = read("learning-bdoaplus-v1", "Test", "Configuration")
    return (
        change(suite.loc["uniform", "Ratio to the paper's four"]),
        change(suite.loc["pretrained", "Ratio to epsilon-greedy"]),
        change(plus.loc[("generated-2", "per-instance"), "Ratio"]),
    )


def forecast_over(rival):
    ratios = read("learning-forecast", "Block").dropna(subset="Agent")
    return ratios[(ratios["Of"] == "forecast") & (ratios["Against"] == rival)]


def gain_of_schemes():
    suite = read("learning-schemes", "Configuration")
    assert tables.best_control(suite["Value"]) == "static"
    return change(suite.loc["static", "Ratio to static tuned on BDOARepairs-v0, by the least cost"])


def reached():
    return int(read("learning-forecast")["Reached"].dropna().item())


def readme():
    repairs, policy, recognition = findings()
    yield f"bandit**, by {change(forecast_over('epsilon-greedy').loc['repairs-2', 'Ratio'])}"
    yield from (f"choice by {repairs}", f"too**, by {policy}", f"{recognition} better")
    means = read("learning-repairs-2", "Configuration")["Value"]
    learner = means.filter(like="tuned ").min()
    yield f"stays {change(learner / means[tables.best_control(means)])} above"
    knapsack = read("learning-knapsack", "Configuration")
    yield f"best control, by {change(knapsack.loc['PPO', 'Ratio'])}"
    yield f"primal integral by {gain_of_schemes()}, on"
    yield "on {Reached} of {Instances} instances".format(**read("paper-summary").iloc[0])
    real = read("bench-real-summary", "measure")["ours"]
    yield f"on {real['at the best-known value']:.0f} of {real['instances']:.0f} real"


def learning():
    repairs, _, recognition = findings()
    public = read("learning-repairs-public", "Configuration")
    yield f"(p = {public.loc['forecast', 'Holm p']:.2f})"
    yield from (f"eight is {repairs} below", f"` is {recognition} below")
    means = read("learning-repairs-2", "Configuration")["Value"]
    learners = read("learning-knapsack", "Configuration").filter(like="tuned ", axis=0)
    yield f"We tuned {means.index.str.startswith('tuned ').sum()} on"
    assert (learners["Ratio low"] > 1).all()
    leaders = (set(each[learners.index].nsmallest(3).index) for each in (learners["Value"], means))
    assert [*leaders] == 2 * [{"tuned ucb", "tuned discounted-ucb", "tuned thompson"}]
    static = read("learning-schemes", "Configuration").loc["static"]
    yield f"is at {ratio_of(static, 'static tuned on BDOARepairs-v0, by the least cost')} of that"
    plain = read("learning-plain-ppo", "PPO", "Against").loc["pooled"]
    yield f"stays at {interval(*plain.loc[tables.best_control(means)])}"
    yield f"reaches {reached()} of 65"
    yield "bandit reaches {Reached} with".format(**read("paper-summary").iloc[0])
    control, four = forecast_over(tables.BEST_CONTROL), forecast_over(tables.FOUR)
    timed = control.index.str.fullmatch(tables.IS_TIMED)
    shown = control[~timed].drop(list(tables.SUITES))
    (above,) = shown.index[shown["Low"] > 1]
    yield f"below in {(shown['High'] < 1).sum()} of these {len(shown)} blocks"
    yield f"above only with {above}"
    assert (control["High"][timed] > 1).all()
    assert (four["High"].filter(regex=f"^{tables.IS_TIMED}$") < 1).all()
    plus = read("learning-bdoaplus-v1", "Test", "Configuration")
    for test in ("generated-2", "long"):
        yield ratio_of(plus.loc[test, "ppo from the selector"], "per-instance")
    yield f"(p = {plus.loc[('real-2', 'per-instance'), 'Holm p']:.2f})"


def forecast():
    bandit = forecast_over("epsilon-greedy")
    assert (bandit["High"] >= 1).sum() == 1
    yield "is {} to {} lower".format(*map(change, bandit["Ratio"].agg(["max", "min"])))
    yield f"and it reaches {reached()}"
    control = forecast_over(tables.BEST_CONTROL)["Ratio"]
    counted = control[~control.index.str.fullmatch(tables.IS_TIMED)]
    mean = read("learning-forecast", "Against").query("Agent.isna()").loc[tables.BEST_CONTROL]
    assert mean["Ratio"] == pytest.approx(gmean(counted), rel=1e-3)
    yield f"of the {len(counted)} blocks"
    yield f"{interval(*mean[tables.RATIO])} of the best control"


def protocol():
    values = pd.read_csv(INTEGRALS).query("Block == 'generated, 0.03 s'")
    table = values.pivot_table("Value", "Instance", "Agent", sort=False)
    ratios = (
        means["forecast"] / means[tables.best_control(means)]
        for means in (table[1:].mean(), table.mean())
    )
    yield "is {:.2f} instead of {:.2f}".format(*ratios)


def paper():
    summary, instances = read("paper-summary").iloc[0], read("paper-instances")
    yield "on {Reached} of {Instances}. The other four".format(**summary)
    assert list((instances["Best"] - instances["Reference"]).nlargest(5)) == [1, 1, 1, 1, 0]
    (far,) = set(instances["Best RPD"].nlargest(2))
    yield f"two are at {far:.2f}%"
    classic = instances[~instances["Instance"].str.startswith("scpnr")]
    yield f"it is {classic['Best RPD'].mean():.3f}"
    yield f"{summary['In zone']} of 65 do"
    friedman = read("alpha-friedman", "Measure")
    yield f"(p = {friedman.loc['Median RPD', 'p']:.2f})"
    normality = instances["p"]
    yield f"on {(normality < 0.05).sum()} instances. The other {normality.isna().sum()} are"
    rivals = read("metaheuristics-comparisons").query(
        "Measure == 'Mean RPD' and Against == 'DOA / bandit'"
        " and Configuration.str.match('(?!DOA).* / greedy')"
    )
    yield f"each with p {tables.p_value(rivals['Holm p'].max())}"
    deltas, losses = -rivals["Cliff's δ"], rivals["Wins"]
    yield f"δ is {deltas.min():.2f} to {deltas.max():.2f}, with {losses.min()} to {losses.max()}"
    times = read("selection-summary", "Configuration")["ms per iteration"]
    yield f"{change(times['epsilon-greedy'] / times['fixed:greedy'])} longer"
    operators = read("paper-operators")
    yield f"about {operators['Share'].min():.0f}% of the steps"
    policies = read("learning-paper-env-control", "Configuration")
    means = read("learning-paper-env", "Configuration")["Primal integral"]
    assert tables.best_control(means) == "fixed:hybrid"
    assert (policies["Ratio high"] > 1).all()
    yield f"is {ratio_of(policies.loc['pretrained'])} of that"
    yield f"is at {ratio_of(policies.loc['epsilon-greedy'])}"
    gains = operators["Activations"] @ operators["Success rate"] / 100
    yield f"about {gains / summary['Runs']:.0f} steps of 600"


def benchmarks():
    real = read("bench-real", "instance").drop("ramos3")
    costs = real["ours"].str.split(expand=True).astype(float)
    gaps = 100 * (costs.max(axis=1) / real["best known"] - 1)
    yield f"at most {gaps.max():.1f}% above"
    yield "On {} and {}, every seed".format(
        *gaps.index[gaps < 0].str.replace("-k.*", "", regex=True)
    )
    to_value, seconds, reached = read("bench-weighted-summary", "measure").to_numpy()
    yield f"all {reached[0]:.0f} best-known values in {seconds[0]:.0f} s"
    yield f"CFT {reached[1]:.0f} in {seconds[1]:.0f} s"
    yield "sums to {:.1f} s, and CFT's to {:.1f} s".format(*to_value)
    rail = read("bench-rail")
    assert (rail["our hits"] == 5).all()
    assert [(rail[each] == rail["best known"]).sum() for each in ("CFT", "HiGHS")] == [2, 0]
    yield f"up to {rail['CFT seconds'].max():.0f} s"
    yield f"at most {rail['our median seconds'].max():.1f} s"
    gaps = read("bench-threads-summary", "measure").loc["mean gap % without ramos3"]
    yield "is {:.3f}% after 4 s, {:.3f}% with two threads, and {:.3f}% after".format(*gaps)
    for name in ("speed", "knapsack"):
        yield f"{span(read(f'bench-{name}')['speed-up'])} times"
    overhead = read("bench-overhead", "loop")
    yield from (f"{span(overhead.filter(like=each, axis=0))} µs" for each in ("ours", "mealpy"))
    threads = read("bench-threads")
    more = threads["peak MB, 2 threads"] - threads["peak MB, 1 thread"]
    yield f"adds at most {more.max():.0f} MB"
    clock = read("bench-clock", "limit")["seconds"]
    yield f"takes up to {clock[0].max():.1f} s"
    yield f"by at most {(clock - clock.index).drop(0).max():.2f} s"
    startup = read("bench-startup")["seconds"]
    yield "takes {:.0f} to {:.0f} s, and a larger one {:.0f} to {:.0f} s".format(*startup)
    yield "in {:.1f} s and {:.0f} MB".format(*read("bench-reading", "instance").loc["gen-crew1m-0"])
    repairs = read("bench-repairs", "instance")
    guided = repairs[["fractional", "hard-rows", "regret", "displacing"]]
    yield f"{span(guided.median(), 1)} times as long, and at most {guided.max(axis=None):.1f} times"
    yield f"takes {span(repairs['relaxation ms'])} ms"
    yield f"takes {repairs.loc['gen-dsrandom-large-0', 'hybrid ms']:.0f} ms"
    yield f"takes {read('bench-training')['seconds'].item():.0f} s"


def knapsack():
    best = read("learning-knapsack-families", "family").idxmin(axis=1)
    for label in read("learning-knapsack-families", "family"):
        families = [f"`{each.removeprefix('gen-')}`" for each in best.index[best == label]]
        row = re.search(rf"`{label[6:]}` \|.*\| (.*) \|", (ROOT / "docs/knapsack.md").read_text())
        assert row[1] == (", ".join(families) or "no family")
    groups = read("bench-beasley-summary", "measure")
    seconds, ours, theirs, wins, losses = groups.loc["all"]
    yield f"takes {seconds:.1f} s on average"
    yield f"is {ours:.3f}%, and {groups['our gap %'].max():.3f}% in the worst"
    yield f"is at {theirs:.3f}%. It is ahead on {losses:.0f} instances, and behind on {wins:.0f}"


def solver():
    race = read("validation-broad-race", "label", "seconds").loc["per-instance"]
    yield from (ratio_of(race.loc[seconds]) for seconds in (1, 10))


# For each page with results: its phrases, and those whose numbers are no results of ours.
FIGURES = {
    "README.md": (readme, []),
    "docs/learning.md": (learning, ["95% intervals"]),
    "docs/forecast.md": (forecast, ["95% intervals", "aimed at 0.92"]),
    "docs/protocol/README.md": (protocol, ["ε = 0.1", "release 0.3.0"]),
    "docs/paper.md": (
        paper,
        ["D is 0.02", "within 1%", "1% and a CV of at most 2.5%", "above 0.8"],
    ),
    "docs/benchmarks.md": (benchmarks, ["to within 6%"]),
    "docs/knapsack.md": (knapsack, ["`5.100-00` to `30.500-29`", "`5.100`"]),
    "docs/solver.md": (solver, ["5% and 50% of a time limit"]),
}


def prose(page):
    text = re.sub(r"^```.*?^```", "", tables.TABLE.sub("", page.read_text()), flags=re.S | re.M)
    return " ".join(text.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_says_what_the_files_hold(page):
    assert page.read_text() == tables.with_tables(page), "run docs/protocol/tables.py"
    text = prose(page)
    if figures := FIGURES.get(page.relative_to(ROOT).as_posix()):
        phrases, others = figures
        for phrase in (*phrases(), *others):
            assert phrase in text
            text = text.replace(phrase, "")
        assert not re.findall(r".{0,30}(?:\d\.\d|\d%).{0,30}", text)
    assert not re.findall(INTERVAL, text)


def test_the_answers_on_schemes_are_those_of_their_instances():
    values, answers = pd.read_csv(SCHEMES), read("learning-schemes-study")
    means = values.groupby(["block", "label"])[["primal_integral", "rpd"]].mean()
    for row in answers.itertuples():
        own = means.loc[row.Block, row.Measure]
        assert row.Ratio == pytest.approx(own[row.Configuration] / own[row.Against], rel=1e-3)
    integrals = means["primal_integral"].unstack()
    authors = integrals[["Q-learning", "SARSA", "backward Q"]]
    assert (authors.div(integrals["uniform"], axis=0) - 1).abs().max(axis=None) < 0.12
    ahead = answers[answers["Rank"].isna() & (answers["High"] < 1) & (answers["Holm p"] < 0.05)]
    assert ahead.query("Measure == 'rpd'")["Block"].str.contains("GWO").all()


def test_the_ratios_of_forecast_are_those_of_its_instances():
    values = pd.read_csv(INTEGRALS)
    means = values.groupby(["Block", "Agent"])["Value"].mean()
    ratios = read("learning-forecast").dropna(subset="Agent")
    assert set(ratios["Block"]) == set(values["Block"]) - {"the paper's main experiment"}
    for row in ratios.itertuples():
        own = means[row.Block]
        assert row.Ratio == pytest.approx(own[row.Of] / own[row.Agent], rel=1e-3)
        assert row.Against != tables.BEST_CONTROL or row.Agent == tables.best_control(own)
