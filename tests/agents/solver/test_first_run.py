"""A run loads only the kernels that it needs, and none while its time limit runs."""

import json
import os
import subprocess
import sys

PROGRAM = """
import json, sys
import numpy as np
import bdoa
from bdoa.agents import solve

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("bdoa.search.")]
    kernels = {each for m in modules for each in vars(m).values() if hasattr(each, "signatures")}
    return sorted(k.py_func.__module__.rpartition(".")[2] for k in kernels for _ in k.signatures)

seen = {}
"""


def run(lines, **variables):
    command = [sys.executable, "-c", f"{PROGRAM}{lines}\nprint(json.dumps(seen))"]
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return json.loads(done.stdout), done.stderr


def test_a_table_needs_no_kernel_or_the_walks_and_gets_the_same_answer_from_cold(tmp_path):
    lines = """
seen["easy"] = solve({"North": ["Leeds", "York"], "All": ["Leeds", "York", "Bath"]}).labels
seen["none"] = loaded()
seen["hard"] = solve("stn81", on_step=lambda info: info["iteration"] == 2).columns
seen["walk"] = sorted(set(loaded()))
"""
    (cold, said), (warm, later) = (run(lines, NUMBA_CACHE_DIR=tmp_path) for _ in range(2))
    assert (cold["easy"], cold["none"]) == (["All"], [])
    assert warm["walk"] == ["layout", "walk"]
    assert cold["hard"] == warm["hard"]
    assert (said.count("compiling"), later) == (1, "")


def test_an_operator_is_loaded_when_it_is_chosen_but_ahead_of_a_time_limit():
    seen, _ = run("""
solve("gen-shifts-small-0", agent="fixed:auction", on_step=lambda info: True)
seen["auction"] = loaded()
solve("gen-shifts-small-0", time_limit=0, agent="fixed:auction")
seen["ahead"] = loaded()
every = "sequence:local-search,auction,rebuild,plateau"
solve("gen-shifts-0", agent=every, on_step=lambda info: info["iteration"] == 4)
seen["after"] = loaded()
""")
    others = {"walk", "dive", "plateau"}
    assert "auction" in seen["auction"]
    assert not (others | {"kernel"}) & set(seen["auction"])
    assert others <= set(seen["ahead"])
    assert seen["after"] == seen["ahead"]
