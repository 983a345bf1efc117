"""The import order of docs/architecture.md. Imports inside functions count too."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["core", "envs", "agents", "baselines", "experiments"]
SEARCH = [
    "kernels",
    "swarm",
    "relaxation",
    "repairs",
    "knapsack",
    "reductions",
    "improvers",
    "exact",
    "loops",
]
NEUTRAL = {
    *(f"bdoa.problem.{name}" for name in ("protocol", "sources", "catalogue", "generators")),
    *("bdoa.problem.errors", "bdoa.problem.formats.content"),
    *("bdoa.search.kernels.jit", "bdoa.search.repairs.protocol"),
    *("bdoa.search.repairs.action", "bdoa.search.swarm.binarization"),
}


def module_name(path):
    parts = path.with_suffix("").parts
    return ".".join(["bdoa", *parts[parts[0] == "core" :]]).removesuffix(".__init__")


PATHS = [path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
MODULES = {module_name(path): path for path in PATHS}


def imported_by(module):
    path, names = MODULES[module], set()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse((ROOT / path).read_bytes())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            members = (f"{source}.{alias.name}" for alias in node.names)
            names |= {member if member in MODULES else source for member in members}
    return {name for name in names if name.partition(".")[0] == "bdoa"}


@pytest.fixture(scope="module")
def imports():
    found = {module: imported_by(module) for module in MODULES}
    found["bdoa"].remove("bdoa.agents.solver")  # only when `bdoa.solve` is asked for
    return found


def test_bdoa_loads_the_solver_only_when_it_is_asked_for():
    program = """
import sys, bdoa
assert not {"numba", "scipy", "bdoa.envs", "bdoa.agents"} & set(sys.modules)
assert not hasattr(bdoa, "solv")
from bdoa import solve
assert solve is bdoa.agents.solve
print(bdoa.solve({"North": ["Leeds", "York"], "South": ["York"]}).labels)
"""
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"['North']"


def test_a_folder_imports_only_from_those_above_it(imports):
    rank = {module: FOLDERS.index(path.parts[0]) for module, path in MODULES.items()}
    pairs = [(module, other) for module, others in imports.items() for other in others]
    assert ("bdoa.agents.training", "bdoa.agents.training.trainer") in pairs  # in a function
    assert [(module, other) for module, other in pairs if rank[other] > rank[module]] == []


def test_the_search_has_its_folders_and_their_order(imports):
    inside = [module for module in MODULES if module.startswith("bdoa.search.")]
    assert {module.split(".")[2] for module in inside} == set(SEARCH)
    rank = {module: SEARCH.index(module.split(".")[2]) for module in inside}
    rank["bdoa.search"] = len(SEARCH)  # it gathers the public names of all
    pairs = [(module, other) for module in inside for other in imports[module] if other in rank]
    assert [(module, other) for module, other in pairs if rank[other] > rank[module]] == []


def test_no_module_imports_one_that_imports_it_back(imports):
    assert len(list(TopologicalSorter(imports).static_order())) == len(MODULES)


def knows_a_problem(module, others):
    """Tell whether a module imports a problem's class, or a part of the search that is for one."""
    tree = ast.parse((ROOT / MODULES[module]).read_bytes())
    names = {
        getattr(node, field, None) for node in ast.walk(tree) for field in ("id", "attr", "name")
    }
    of_one = (each for each in others if each.startswith(("bdoa.problem.", "bdoa.search")))
    own = {"Instance", "Knapsack", "matrix", "column_starts", "profits", "capacities"}
    return bool(names & own or {*of_one} - NEUTRAL)


def test_no_agent_trainer_tuner_study_or_report_knows_its_problem(imports):
    users = [module for module in MODULES if module.startswith(("bdoa.agents", "bdoa.experiments"))]
    knowing = {module for module in users if knows_a_problem(module, imports[module])}
    # The solver and the commands for files are for set covering, and forecast's tasks for both.
    solver = {module for module in knowing if module.startswith("bdoa.agents.solver")}
    commands = {f"bdoa.experiments.cli.{name}" for name in ("data", "reading", "solve")}
    drawn = {f"bdoa.agents.training.forecast.{name}" for name in ("tasks", "stand_ins")}
    assert knowing == {*solver, *commands, *drawn}


def test_the_loop_does_not_know_the_knapsacks_repairs(imports):
    inside = [module for module in MODULES if not module.startswith("bdoa.search.knapsack")]
    knowing = [each for each in inside if any("search.knapsack" in name for name in imports[each])]
    assert knowing == ["bdoa.envs.parts", "bdoa.agents.training.forecast.tasks"]
