"""What the tests of this folder observe of bdoa.

Run as a script, with release 82a7630 installed and in a copy of `stored/` that holds study.toml
alone, it writes the other files there. They are never written again with a later bdoa.
"""

import gzip
import inspect
import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import asdict, fields, is_dataclass
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import typer

import bdoa
from bdoa.agents import load_policy, make_agent, run_episode, solve

ENVS = {
    "paper": ("BDOA-v0", {"instance": "gen-4-0", "iterations": 20}),
    "paper-unicost": ("BDOA-v0", {"instance": "gen-hyper-0", "population": 5, "iterations": 8}),
    "paper-options": (
        "BDOA-v0",
        {"instance": ["gen-6", "gen-unicost"], "population": 5, "iterations": 8, "prune": False}
        | {"transfer": "S2", "rule": "COM", "reward": "relative"},
    ),
    "plus": ("BDOAPlus-v0", {"instance": "gen-d-0", "iterations": 27}),
    "plus-crew": ("BDOAPlus-v0", {"instance": "gen-crew-0", "iterations": 18}),
    "plus-unicost": ("BDOAPlus-v0", {"instance": "gen-hyper-0", "iterations": 18}),
    "plus-budget": ("BDOAPlus-v0", {"instance": "gen-unicost", "reward": "anytime"}),
    "plus-proven": ("BDOAPlus-v0", {"instance": "gen-4-0"}),
}
AGENTS = ["epsilon-greedy", "ucb", "thompson", "discounted-ucb", "discounted-thompson", "linucb"]
AGENTS += ["adaptive-pursuit", "uniform", "mixture:greedy=3,hybrid=1", "fixed:2", "pretrained"]
PRESETS = ["paper/gen-4-0", "plus/gen-4-0", "plus/gen-d-0", "plus/gen-hyper-0"]
MODULES = ["", ".problem", ".search", ".envs", ".envs.sb3", ".agents", ".agents.training"]
MODULES += [".baselines", ".experiments.evaluation", ".experiments.study"]
TRAININGS = {"run": "ppo", "run-dqn": "dqn"}


def env_trace(name):
    """Two episodes in which the operators take turns. The second goes on from the first's seed."""
    env_id, options = ENVS[name]
    env = gym.make(env_id, **options)
    own, steps = env.unwrapped, []
    for seed in (7, None):
        observation, info = env.reset(seed=seed)
        steps.append([observation.tolist(), info, own.best_solution.tolist()])
        done = False
        while not done:
            observation, reward, done, truncated, info = env.step(len(steps) % env.action_space.n)
            cover = own.best_solution.tolist()
            steps.append([observation.tolist(), info, cover, reward, done, truncated])
    return {"operators": own.operator_names, "features": own.feature_names, "steps": steps}


def agent_trace(spec, env_id="BDOA-v0"):
    env = gym.make(env_id, instance="gen-unicost-0", population=5, iterations=25)
    episode = run_episode(env, make_agent(spec, env), seed=3)
    return {"actions": episode.actions.tolist(), "columns": episode.columns.tolist()}


def preset_trace(name):
    preset, instance = name.split("/")
    steps = []

    def note(info):
        steps.append([info["best_cost"], info["progress"]])
        return instance != "gen-4-0" and len(steps) == 150

    result = asdict(solve(instance, preset=preset, seed=1, on_step=note))
    kept = ("cost", "columns", "labels", "lower_bound", "optimal", "iterations", "interrupted")
    return {"steps": steps, **{key: result[key] for key in kept}}


def policy_outputs(source):
    observation, _ = gym.make("BDOA-v0", population=5).reset(seed=0)
    return load_policy(source).outputs(observation).tolist()


def instance_content(path):
    instance = bdoa.load(path)
    names = ("name", "fingerprint", "row_labels", "column_labels")
    content = {name: getattr(instance, name) for name in names}
    return content | {"costs": instance.costs.tolist(), "ones": instance.matrix.toarray().tolist()}


def store_content(path):
    from bdoa.experiments.study import load_results

    runs = load_results(path).sort_values(["block", "label", "instance", "seed"])
    return json.loads(runs.to_json(orient="records", double_precision=15))


def evaluation_json():
    line = "evaluate gen-4-0 depots.json -a ucb -a policy.json --seeds 3 --population 5"
    return json.loads(run_bdoa(f"{line} --iterations 6 --json"))


def parameters(function):
    """Each parameter's name and kind, with its default where that is plain data."""
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else _plain(each)]
        for each in listed
    ]


def members(kind):
    """The public methods, properties and fields that bdoa gives a class."""
    own = [each for each in kind.__mro__ if each.__module__.startswith("bdoa")]
    names = {name for each in own for name in vars(each)}
    names |= {each.name for each in fields(kind)} if is_dataclass(kind) else set()
    return sorted(name for name in names if not name.startswith("_"))


def commands():
    """Each command's arguments in order, and its flags, with their defaults."""
    from bdoa.experiments.cli import app
    from bdoa.experiments.learning.__main__ import app as learning

    found = {}

    def visit(words, command):
        for name, child in getattr(command, "commands", {}).items():
            visit(f"{words} {name}", child)
        found[words] = {}
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            flags = [*each.opts, *each.secondary_opts]
            for flag in [f"argument {arguments.index(each)}"] if each in arguments else flags:
                found[words][flag] = "required" if each.required else _plain(each)

    visit("bdoa", typer.main.get_command(app))
    visit("python -m bdoa.experiments.learning", typer.main.get_command(learning))
    return found


def _plain(parameter):
    default = parameter.default
    return [default] if isinstance(default, str | int | float) else []


def run_bdoa(line):
    command = [Path(sys.executable).with_name("bdoa"), *line.split()]
    return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout


def record_interface(modules):
    names = {}
    for module in (import_module(f"bdoa{name}") for name in modules):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            names[path] = parameters(value) if callable(value) else []
            for member in members(value) if isinstance(value, type) else ():
                method = getattr(value, member, None)
                names[f"{path}.{member}"] = parameters(method) if callable(method) else []
    for file, content in (("names.json", names), ("commands.json", commands())):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        Path(file).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _record_files():
    from bdoa.problem import save

    sets = {"North": {"covers": ["Leeds", "York"], "cost": 3}, "Süd": {"covers": ["Bath"]}}
    sets["Süd"]["cost"], sets["All"] = 1.5, {"covers": ["Leeds", "York", "Bath"], "cost": 5}
    Path("depots.json").write_text(json.dumps({"sets": sets}))
    save(bdoa.load("depots.json"), "depots.json")
    small = "gen-4 --steps 32 --n-envs 2 --population 5 --iterations 8 --no-tensorboard"
    options = {
        "ppo": "--set n_steps=16 --set batch_size=16",
        "dqn": "--set buffer_size=64 --set learning_starts=8 --set batch_size=8",
    }
    for folder, name in TRAININGS.items():
        run_bdoa(f"train {small} --algo {name} --out {folder} --set net_arch=[4] {options[name]}")
        shutil.rmtree(f"{folder}/checkpoints")
    run_bdoa("export run policy.json")
    run_bdoa("study run study.toml --output . --workers 1 --no-report")
    with closing(sqlite3.connect("study.sqlite", isolation_level=None)) as store:
        store.execute("UPDATE plan SET json = replace(json, ?, '')", [f"{Path.cwd()}/"])
        store.execute("VACUUM")
    Path("evaluation.json").write_text(json.dumps(evaluation_json()) + "\n")
    Path("answer.json").write_bytes(run_bdoa("solve depots.json --preset plus --json"))


def _record_outputs():
    outputs = {
        "envs": {name: env_trace(name) for name in ENVS},
        "agents": {spec: agent_trace(spec) for spec in AGENTS},
        "plus-pretrained": agent_trace("pretrained", "BDOAPlus-v0"),
        "presets": {name: preset_trace(name) for name in PRESETS},
        "policies": {folder: policy_outputs(folder) for folder in TRAININGS},
        "instance": instance_content("depots.json"),
        "store": store_content("study.sqlite"),
    }
    Path("outputs.json.gz").write_bytes(gzip.compress(json.dumps(outputs).encode(), mtime=0))


if __name__ == "__main__":
    record_interface(MODULES)
    _record_files()
    _record_outputs()
