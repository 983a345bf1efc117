"""Writes `stored/23dc710` and `expected.json.gz`. Only release 23dc710 may run it, in `stored`.

The argument is a checkout of that release, for its manual. The other folders of `stored` were
written by the commits that they are named after, each of which brought a format's version.
"""

import gzip
import json
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import chdir, closing
from pathlib import Path

import probes

SMALL = "gen-4 --population 5 --iterations 8"
PPO = "--steps 32 --n-envs 2 --set n_steps=16 --set batch_size=16 --set net_arch=[4]"


def run_bdoa(line):
    subprocess.run([Path(sys.executable).with_name("bdoa"), *shlex.split(line)], check=True)


def write_files():
    from own_parts import Thinning

    from bdoa.agents.training import TrainingConfig, train
    from bdoa.search import Hybrid

    run_bdoa(f"train {SMALL} {PPO} --no-tensorboard --env BDOAPlus-v0 --out plus-v0-run")
    operators = ["regret", Thinning(), Hybrid(noise=2)]
    shared = {"env_id": probes.REPAIRS, "instances": ["gen-4"], "threads": 1}
    shared["env_kwargs"] = {"population": 5, "iterations": 8, "operators": operators}
    sizes = {"n_steps": 16, "batch_size": 16, "net_arch": [4]}
    ppo = {"steps": 32, "n_envs": 2, "hyperparameters": sizes, "tensorboard": False}
    train(TrainingConfig(out="own-run", **shared, **ppo))
    train(TrainingConfig(out="forecast-run", algorithm="forecast", steps=128, **shared))
    for folder in Path().glob("*/checkpoints"):
        shutil.rmtree(folder)
    for lock in Path().glob("*/.lock"):
        lock.unlink()
    run_bdoa("study run study.toml plus-v0.toml --output . --workers 1 --no-report")


def manual(checkout):
    """Return each page's Python examples as one program, and the commands of all pages."""
    programs, commands = {}, []
    for page in [checkout / "README.md", *sorted(checkout.glob("docs/*.md"))]:
        blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M)
        if program := "\n".join(code for language, code in blocks if language == "python"):
            programs[page.name] = program
        shell = "".join(code for language, code in blocks if language == "sh")
        commands += re.findall(r"^bdoa .*", shell, re.M)
    return {"programs": programs, "commands": commands}


def expected():
    return {
        "envs": {name: probes.env_trace(name) for name in probes.ENVS},
        "agents": {line: probes.agent_trace(line) for line in probes.AGENTS},
        "forecast": [probes.forecast_choices(), probes.forecast_choices(noise=3)],
        "paired": probes.paired_trace(),
        "preset": probes.preset_trace(),
        "policies": {source: probes.policy_outputs(source) for source in probes.POLICIES},
        "instance": probes.instance_content("82a7630/depots.json"),
        "stores": {store: probes.store_content(store) for store in probes.STORES},
        "tunings": {spec: probes.tuning(spec) for spec in probes.TUNINGS},
    }


if __name__ == "__main__":
    sys.path.append(os.fspath(Path("23dc710").resolve()))
    with chdir("23dc710"):
        write_files()
    Path("expected.json.gz").write_bytes(gzip.compress(json.dumps(expected()).encode(), mtime=0))
    Path("manual.json").write_text(json.dumps(manual(Path(sys.argv[1])), indent=1) + "\n")
    for store in Path("23dc710").glob("*.sqlite"):
        with closing(sqlite3.connect(store, isolation_level=None)) as connection:
            connection.execute("VACUUM")
