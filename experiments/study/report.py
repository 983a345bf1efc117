"""Writes a store's report: one self-contained page, with its plots and tables as files."""

import base64
import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from bdoa.experiments.study import export, latex
from bdoa.experiments.study.main_table import MainTable, main_table
from bdoa.experiments.study.plots import Plot, plots_of
from bdoa.experiments.study.results import read_results
from bdoa.experiments.study.store import PlannedBlock
from bdoa.experiments.study.tables import Table, per_instance, tables_of
from bdoa.experiments.study.verdict import verdict_of
from bdoa.files import write_file
from bdoa.measures import SHIFT
from bdoa.terminal import progress_bar

_NAMED_AT_MOST = 8
_MANY_FIXED, _FEATURED_FIXED = 12, 3


@dataclass(frozen=True)
class _Section:
    block: PlannedBlock
    prefix: str
    notices: list[str]
    verdict: str
    standings: list[Table]
    tables: list[Table]
    plots: list[Plot]
    main: MainTable | None = None


def write_report(
    store: str | os.PathLike[str], folder: str | os.PathLike[str], *, progress: bool = False
) -> Path:
    """Write the report of the study in the file `store` into `folder`, and return its page.

    Beside `report.html` are its plots as PNG and PDF, and its tables as CSV and LaTeX. With
    `progress`, a study of several blocks shows a bar on stderr.
    """
    results, folder = read_results(store), Path(folder)
    blocks, runs = results.plan.blocks, results.runs
    sections = []
    with progress_bar("reporting" if progress and blocks[1:] else None, 0, len(blocks)) as show:
        for block, prefix in zip(blocks, _prefixes(blocks), strict=True):
            sections.append(_section(block, prefix, runs[runs["block"] == block.name]))
            show(len(sections))
    for section in sections:
        _write_files(section, folder)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    filters: dict[str, Any] = {
        "base64": lambda data: base64.b64encode(data).decode(),
        "json": partial(json.dumps, ensure_ascii=False),
        "cells": export.cells,
        "numeric_columns": export.numeric_columns,
    }
    environment.filters.update(filters)
    template = (files("bdoa.experiments.study") / "report.html").read_text("utf-8")
    versions = {", ".join(map(" ".join, each.items())) for each in runs["versions"] if each}
    page = environment.from_string(template).render(
        plan=results.plan,
        sections=sections,
        configurations=results.configurations,
        versions=sorted(versions),
        shift=SHIFT,
    )
    write_file(folder / "report.html", page)
    return folder / "report.html"


def _prefixes(blocks: list[PlannedBlock]) -> list[str]:
    """Return what starts the names of each block's files."""
    if len(blocks) == 1:
        return [""]
    slugs = [re.sub(r"[^a-z0-9]+", "-", block.name.lower()).strip("-")[:60] for block in blocks]
    if all(slugs) and len(set(slugs)) == len(slugs):
        return [f"{slug}-" for slug in slugs]
    return [f"{number}-" for number in range(1, len(blocks) + 1)]


def _section(block: PlannedBlock, prefix: str, runs: pd.DataFrame) -> _Section:
    notices = _notices(block, runs)
    if runs["error"].notna().all():
        return _Section(
            block, prefix, notices, "There is no verdict: no run has succeeded.", [], [], []
        )
    instances = per_instance(block, runs)
    if minor := _minor_labels(block, instances):
        notices.append(
            f"The plots, the pairwise tests and the tables of operators leave out the {len(minor)} "
            "fixed operators that trail. The other tables have them."
        )
    featured = instances[~instances["Configuration"].isin(minor)]
    labels = [label for label in block.labels if label not in minor]
    plots = plots_of(labels, runs[runs["label"].isin(labels)], featured)
    tables, main = tables_of(block, runs, instances, minor), main_table(block, instances)
    return _Section(block, prefix, notices, *verdict_of(block, instances), tables, plots, main)


def _minor_labels(block: PlannedBlock, instances: pd.DataFrame) -> list[str]:
    """Return all but the best of many fixed operators, whose pairs would take hours to test.

    A few that the study names as its references stay in.
    """
    fixed = {entry.label for entry in block.entries if entry.agent.startswith("fixed:")}
    if len(named := fixed.intersection(block.references)) <= _MANY_FIXED:
        fixed -= named
    means = instances.groupby("Configuration", sort=False)["Primal integral"].mean()
    ranked = means[means.index.isin(fixed)].sort_values(kind="stable").index
    return list(ranked[_FEATURED_FIXED:]) if len(ranked) > _MANY_FIXED else []


def _notices(block: PlannedBlock, runs: pd.DataFrame) -> list[str]:
    """Return what a reader has to know before trusting the figures."""
    notices = []
    planned = len(block.instances) * len(block.entries) * len(block.seeds)
    if len(runs) < planned:
        notices.append(
            f"Incomplete: {len(runs)} of {planned} runs are finished, so configurations may "
            "rest on different instances and seeds."
        )
    for error, count in runs["error"].value_counts().head(_NAMED_AT_MOST).items():
        notices.append(f"Runs that failed and are left out: {count}, with {error}")
    empty = runs[runs["error"].isna() & runs["cost"].isna()]
    for label, count in empty["label"].value_counts().items():
        notices.append(
            f"{label} found no solution in {count} of its runs. They count as misses in the hit "
            "rate and are left out of the RPD, which flatters it."
        )
    if block.gap_to == "best-run":
        notices.append("Each instance's reference is the best objective of any run compared here.")
    elif unknown := [each.name for each in block.instances if each.best_known is None]:
        named = ", ".join(unknown[:_NAMED_AT_MOST]) + (", …" if unknown[_NAMED_AT_MOST:] else "")
        notices.append(
            f"No best-known value for {len(unknown)} of {len(block.instances)} instances "
            f"({named}): their reference is the best objective in this study."
        )
    if zeros := runs.loc[runs["reference"] == 0, "instance"].nunique():
        notices.append(f"Instances whose reference is 0, so that their gaps divide by 1: {zeros}.")
    if maximised := sum(each.maximize for each in block.instances):
        notices.append(
            f"The objective is maximised on {maximised} of {len(block.instances)} instances. An "
            "RPD there is how far it lies below the reference."
        )
    if len(block.entries) > len(block.labels):
        notices.append(
            "Configurations that share a label are pooled. Such a label has more runs, which "
            "favours its best RPD and its count of instances reached, and no other measure. Its "
            "intervals cover the spread of its members, and its p-values do not."
        )
    return notices


def _write_files(section: _Section, folder: Path) -> None:
    def write(name: str, title: str, table: Any, to_latex: Callable[..., str]) -> None:
        name, caption = section.prefix + name, ": ".join(filter(None, [section.block.name, title]))
        write_file(folder / f"{name}.csv", export.to_csv(table.frame))
        write_file(folder / f"{name}.tex", to_latex(table, caption, name))

    for table in [*section.standings, *section.tables]:
        write(table.name, table.title, table, latex.table_to_latex)
    if section.main:
        write("main", "Results by instance", section.main, latex.main_to_latex)
    for plot in section.plots:
        write_file(folder / f"{section.prefix}{plot.name}.png", plot.png)
        write_file(folder / f"{section.prefix}{plot.name}.pdf", plot.pdf)
