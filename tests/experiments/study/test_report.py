import html
import math
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from bdoa.experiments.study import export, load_results, write_report
from bdoa.experiments.study.plots import _operator_shares, mean_gap
from bdoa.experiments.study.store import (
    FinishedRun,
    Key,
    Plan,
    PlannedBlock,
    PlannedEntry,
    PlannedInstance,
    open_store,
)
from bdoa.experiments.study.verdict import contrast, verdict_of

pytestmark = pytest.mark.filterwarnings("error")
TIMED = {"time_limit": 1}  # so the primal integral starts at 0
PLOTS = ["convergence", "exploration", "operator-share", "quality-zone", "rpd"]


def make_run(key, cost):
    """A run that starts at 200 and finds its cover halfway."""
    trace = {
        "progress": [0, 0.5],
        "best_costs": [200, cost],
        "exploration": [100, None, 20],
        "operators": ["first", "second"],
        "activations": [6, 4],
        "successes": [1, 0],
        "rewards": [0.5, 0],
        "improvements": [200 - cost, 0],
        "choices": [[5, 0], [0, 0], [1, 4]],
    }
    return FinishedRun(
        key, {"bdoa": "0.1.0"}, cost=cost, seconds=0.02, steps=10, cover=[0], trace=trace
    )


def make_store(path, costs, *, best_known=100.0, title="Study", n_instances=6, references=1):
    """Store `costs[label][seed]` for each instance. Text stands for a failure, None for no run."""
    instances = [
        PlannedInstance(f"i{number}", "", str(number), "ab"[number % 2], best_known)
        for number in range(n_instances)
    ]
    labels = list(costs)
    entries = [PlannedEntry(label, label, agent=label) for label in labels]
    seeds = list(range(len(costs[labels[0]])))
    block = PlannedBlock("", "", instances, entries, seeds, labels[:references])
    with open_store(path, create=True) as store:
        store.set_plan(
            Plan(title, "", False, [block]),
            {label: {"seeding": "shared", "agent": title, "settings": TIMED} for label in labels},
        )
        for _, entry, key in block.runs():
            if isinstance(cost := costs[entry.label][key.seed], str):
                store.add(FinishedRun(key, error=cost))
            elif cost is not None:
                store.add(
                    FinishedRun(key, seconds=1.0) if cost == math.inf else make_run(key, cost)
                )
    return path


@pytest.fixture
def report(tmp_path):
    def report(costs, **options):
        store = make_store(tmp_path / "store.sqlite", costs, **options)
        return write_report(store, tmp_path).read_text("utf-8")

    return report


@pytest.fixture
def without_plots(monkeypatch):
    monkeypatch.setattr("bdoa.experiments.study.report.plots_of", lambda *_: [])


@pytest.fixture
def row(tmp_path):
    def row(table, **where):
        frame = pd.read_csv(tmp_path / f"{table}.csv")
        (found,) = frame[(frame[list(where)] == pd.Series(where)).all(axis=1)].to_dict("records")
        return found

    return row


def has(row, expected):
    return {key: row[key] for key in expected} == pytest.approx(expected)


@pytest.mark.usefixtures("without_plots")
def test_one_seed_gives_no_count_of_the_quality_zone(report, row):
    report({"base": [100], "other": [100]})
    assert math.isnan(row("summary", Configuration="base")["In zone"])


def test_figures_by_hand(report, row, tmp_path):
    page = report({"base": [100, 102, 110], "good": [100, 100, 100], "twin": [110, 100, 102]})
    deviation = math.sqrt((16 + 4 + 36) / 2)
    sample = {"Best": 100, "Median": 102, "Mean": 104, "SD": deviation, "IQR": 5}
    sample |= {"CV": 100 * deviation / 104, "Best RPD": 0, "Mean RPD": 4, "Hit rate": 100 / 3}
    assert has(row("instances", Instance="i0", Configuration="base"), sample)
    summary = {"Reached": 6, "In zone": 0, "Primal integral": 52, "ms per iteration": 2}
    assert has(row("summary", Configuration="base"), summary)
    assert has(row("families", Family="a", Configuration="good"), {"Instances": 3, "In zone": 3})
    better = {"Wins": 6, "Ties": 0, "Losses": 0, "p": 2 / 64, "Holm p": 4 / 64, "Cliff's δ": 1}
    for measure, ratio in [("Mean RPD", 0), ("Hit rate", 3), ("Primal integral", 50 / 52)]:
        found = row("comparisons", Measure=measure, Configuration="good")
        assert has(found, better | {"Ratio": ratio, "Low": ratio, "High": ratio})
        tied = row("comparisons", Measure=measure, Configuration="twin")
        assert has(tied, {"Ties": 6, "Holm p": 1, "Ratio": 1})
        assert row("measures", Measure=measure, Configuration="good")["Mean rank"] == 1
    assert has(row("friedman", Measure="Mean RPD"), {"χ²": 12, "p": 3 / 3**6})
    assert has(row("friedman", Measure="Best RPD"), {"χ²": 0, "p": 1})
    operator = {"Activations": 108, "Share": 60, "Total reward": 9, "Mean reward": 1 / 12}
    operator |= {"Mean improvement": 96, "Success rate": 100 / 6}
    assert has(row("operators", Configuration="base", Operator="first"), operator)
    runs = load_results(tmp_path / "store.sqlite").query("label == 'base'")
    assert mean_gap(runs, np.array([0, 0.49, 0.5, 1])).tolist() == [100, 100, 4, 4]

    assert sorted(path.stem for path in tmp_path.glob("*.png")) == PLOTS
    assert sorted(path.stem for path in tmp_path.glob("*.pdf")) == PLOTS
    assert b"/MediaBox [ 0 0 244.8 " in (tmp_path / "rpd.pdf").read_bytes()  # 3.4 inches
    links = re.findall(r'(?:src|href)="(.{5})', page)
    assert set(links) == {"data:"}
    assert 'class="notice"' not in page


@pytest.mark.parametrize(
    ("costs", "verdict"),
    [
        (
            {"base": [200], "good": [100], "fair": [150]},
            "good is ahead: its primal integral is 0.50 times that of base (the best control), "
            "with a 95% interval of 0.50 to 0.50: 50% against 100%. By the shifted geometric mean "
            "it is 0.50 times. The difference is significant (lower on 8 and higher on 0 of 8 "
            "instances; p = 0.016). Its primal integral is 0.67 times that of fair, with",
        ),
        ({"a": [120], "b": [120]}, "a shares the lead: its primal integral is 60%, the same as"),
        (
            {"a": [120], "b": [121], "c": [122], "d": [123], "e": [124], "f": [125], "g": [126]}
            | {"h": [127]},
            "a has the lowest mean, but no clear lead: its",  # Holm's p is 7/128
        ),
        ({"a": [120]}, "a has a primal integral of 60%."),
    ],
)
@pytest.mark.usefixtures("without_plots")
def test_the_page_opens_with_a_verdict_over_a_ranking(report, row, costs, verdict):
    page = report(costs, n_instances=8)
    assert re.search(r'</h1>\s*<p class="verdict">(.*)</p>\s*<details id="ranking"', page)
    assert f'"verdict">{verdict}' in html.unescape(page)
    assert row("ranking", Configuration=min(costs, key=costs.get))["Rank"] == 1


def test_a_lead_is_not_called_significant_on_thin_or_contrary_evidence():
    values = pd.DataFrame({"a": [1, 1, 1, 1], "b": [0, 0, 0, 8]})
    thin = contrast(values, "a", "b", 0.05)
    assert thin.startswith("is 0.50 times that of b: 1% against 2%.")  # too few for an interval
    assert "is not significant" in thin
    assert "due to a minority of the instances" in contrast(values, "a", "b", 0.01)


@pytest.mark.parametrize(
    ("last", "p", "judgement"),
    [
        (1, 0.01, "is significant ("),
        (1, 0.2, "is significant by the interval alone"),
        (9, 0.01, "is significant by the ranks alone"),
        (9, 0.2, "is not significant"),
    ],
)
def test_a_difference_is_plainly_significant_only_by_both_tests(last, p, judgement):
    values = pd.DataFrame({"a": [1] * 9 + [last], "b": 2})
    assert judgement in contrast(values, "a", "b", p)


def test_the_side_of_a_significant_difference_is_that_of_the_ranks():
    values = pd.DataFrame({"a": [2.01] * 6 + [1] * 5, "b": 2})
    assert "minority" not in contrast(values, "a", "b", 0.01)


def test_a_leading_control_is_still_set_against_the_next_one():
    labels = ["first", "learner", "second"]
    instances = [PlannedInstance(f"i{n}", "", str(n), "a", None) for n in range(6)]
    entries = [PlannedEntry(label, label) for label in labels]
    block = PlannedBlock("", "", instances, entries, [0], ["first", "second"])
    rows = pd.DataFrame(
        {"Instance": each.name, "Configuration": label, "Primal integral": value, "Mean RPD": 0}
        for each in instances
        for label, value in zip(labels, (1, 2, 4), strict=True)
    )
    text, _ = verdict_of(block, rows)
    assert "0.25 times that of second" in text
    assert "0.50 times that of learner" in text


def test_a_mean_below_the_reference_has_no_ratio():
    text = contrast(pd.DataFrame({"a": [-1] * 6, "b": 2}), "a", "b", 0.03)
    assert text.startswith("is -1%, against the 2% of b. The difference is significant")


@pytest.mark.usefixtures("without_plots")
def test_each_configuration_is_set_against_the_best_control_and_by_family(report, row):
    report({"base": [200], "good": [100], "fair": [150]}, n_instances=10)
    ratios = ["Ratio", "Ratio low", "Ratio high", "Geometric ratio", "Geometric high"]
    assert has(row("control", Configuration="fair"), dict.fromkeys(ratios, 0.75))
    assert has(row("ranking", Configuration="fair"), dict.fromkeys(ratios, 1.5))
    assert has(row("ranking", Configuration="fair"), {"Geometric mean": 75})
    expected = {"Instances": 5, "Value": 50, "Control": 100, **dict.fromkeys(ratios, 0.5)}
    assert has(row("family-control", Family="b", Configuration="good"), expected)


@pytest.mark.usefixtures("without_plots")
@pytest.mark.parametrize(("references", "against"), [(1, {0}), (14, {11, 12, 13})])
def test_of_many_fixed_operators_the_best_are_tested(report, tmp_path, references, against):
    costs = {f"fixed:{number}": [120 - number] for number in range(14)} | {"mine": [130]}
    page = report(costs, references=references, n_instances=1)
    tests, ranking = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("comparisons", "ranking"))
    assert set(tests["Against"]) == {f"fixed:{number}" for number in against}
    kept = {f"fixed:{number}" for number in {11, 12, 13} | against} | {"mine"}
    assert {*tests["Configuration"], *tests["Against"]} == kept
    assert f"leave out the {15 - len(kept)} fixed" in page
    assert set(ranking["Configuration"]) == set(costs)


def test_many_operators_get_no_colour_twice():
    shares = pd.DataFrame([range(21)], columns=[f"op{number}" for number in range(21)]) / 2.1
    figure = _operator_shares({"mine": shares})
    names = [text.get_text() for text in figure.legends[0].texts]
    assert names == [*(f"op{number}" for number in range(20, 10, -1)), "the others"]
    others = figure.axes[0].patches[-1].get_data()
    assert (others.baseline, others.values) == pytest.approx((155 / 2.1, 100))


def test_gaps_in_the_data_are_announced(report, row):
    costs = {"a": [110, None], "b": ["Boom: no", 121], "c": [math.inf, 110], "d": [None, None]}
    page = report(costs, best_known=None)
    assert "Incomplete: 30 of 48 runs" in page
    assert "6, with Boom: no" in page
    assert "c found no solution in 6" in page
    assert "their reference is the best objective in this study" in page
    assert has(row("summary", Configuration="b"), {"Mean RPD": 10, "Runs": 6})
    assert has(row("summary", Configuration="c"), {"Mean RPD": 0, "Hit rate": 50})


@pytest.mark.parametrize(
    ("cost", "best_known", "shown"),
    [
        (None, 100, "Incomplete: 0 of 1"),
        ("Boom", 100, "with Boom"),
        (math.inf, None, "found no solution"),
        (0, 0, "Summary"),
        (5, 0, "whose reference is 0"),
        (90, 100, "-10.000"),
    ],
)
def test_a_single_odd_run_still_gives_a_page(report, cost, best_known, shown):
    assert shown in report({"only": [cost]}, best_known=best_known, n_instances=1)


def test_a_users_text_stays_text(report, tmp_path):
    label = r"=1+1 <script>$\oops{$ 50% a_b"
    page = report({label: [100, 101], "_α": [100, 100]}, title="<script>", n_instances=2)
    assert "<script>" not in page
    assert "=1+1 &lt;script&gt;" in page
    assert pd.read_csv(tmp_path / "summary.csv")["Configuration"].tolist() == [f"'{label}", "_α"]
    latex = (tmp_path / "summary.tex").read_text("utf-8")
    assert r"\textless{}script\textgreater{}\$\textbackslash{}oops\{\$ 50\% a\_b & 2" in latex
    assert r"\_$\alpha$ & 2" in latex


@pytest.mark.usefixtures("without_plots")
def test_the_main_table_by_hand(report, tmp_path):
    page = report({"steady": [102, 102], "lucky": [101, 107]}, n_instances=2)
    latex = (tmp_path / "main.tex").read_text()
    cells = r"102 & \textbf{102.00} & 2.00 & \textbf{101} & 104.00 & \textbf{1.00} \\"
    assert f"i1 & 100 & {cells}\n\\midrule\nMean & 100.00 & 102.00 & \\textbf{{102.00}}" in latex
    assert re.search(r"\\caption\{Results by instance.*\}\\label\{tab:main\}", latex)
    assert "<td>102</td><td><b>102.00</b></td><td>2.00</td><td><b>101</b></td>" in page
    table = pd.read_csv(tmp_path / "main.csv", index_col=0)
    assert table.loc["Mean", ["lucky Best", "lucky Mean", "lucky RPD"]].tolist() == [101, 104, 1]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.usefixtures("without_plots")
def test_the_tables_compile_and_fit_the_page(report, tmp_path):
    labels = [r"=1+1 <$\oops{ 50% a_b", "[ε 中]", "ucb:exploration=0.104,credit=success", *"*bcdef"]
    report({label: [100 + number, 120] for number, label in enumerate(labels)})
    tables = "".join(rf"\input{{{name}}}" for name in ("main", "ranking", "summary", "instances"))
    head = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(head + tables + r"\end{document}")
    command = ["pdflatex", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull \\hbox" not in done.stdout


def test_small_numbers_do_not_pass_for_zero():
    frame = pd.DataFrame({"p": [3e-9, 0.04996], "Best RPD": [0.0002, 0], "Best": [429, math.nan]})
    assert export.cells(frame) == [["3.0e-09", "2.0e-04", "429"], ["0.0500", "0.000", "–"]]


def test_a_store_keeps_the_first_success(tmp_path):
    path = make_store(tmp_path / "store.sqlite", {"a": [101]}, n_instances=1)
    with open_store(path) as store:
        store.add(make_run(Key("a", "0", 0), 102))
        store.add(FinishedRun(Key("a", "0", 0), error="late"))
    assert load_results(path)["cost"].tolist() == [101]


def test_the_commands(cli, tmp_path):
    done = cli("study", "run", "paper", "alpha", "--quick", "--workers", 1, "--no-report")
    assert done.returncode == 0, done.stderr
    assert "alpha-quick.sqlite: 75 run, 0 reused, 0 failed" in done.stdout
    done = cli("study", "report", "paper", "--quick")
    assert "This is the quick form" in (tmp_path / done.stdout.strip()).read_text("utf-8")
    for arguments, cause in [(("report", "paper"), "no such store"), (("run", "papr"), "'paper'")]:
        done = cli("study", *arguments)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert cause in done.stderr
