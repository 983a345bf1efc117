"""`bdoa train`, `bdoa evaluate` and `bdoa export`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_ENV = "Environment"
Population = Annotated[int | None, Option(help="Individuals.", rich_help_panel=_ENV)]
Iterations = Annotated[int | None, Option(help="Steps of an episode.", rich_help_panel=_ENV)]
Budget = Annotated[float | None, Option(help="Work units of BDOAPlus-v0.", rich_help_panel=_ENV)]
TimeLimit = Annotated[float | None, Option(help="Seconds per episode.", rich_help_panel=_ENV)]
EnvOptions = Annotated[
    list[str] | None,
    Option(
        "--env-option",
        metavar="NAME=VALUE",
        help="Any other argument of the env, such as transfer=S2. Repeatable.",
        rich_help_panel=_ENV,
    ),
]
_ENV_ID = "BDOA-v0 (the default) or BDOAPlus-v0."


def train(
    instances: Annotated[
        list[str] | None,
        Argument(help="Names, sets or paths. By default, fresh instances of five families."),
    ] = None,
    algorithm: Annotated[
        str | None,
        Option("--algorithm", "--algo", help="ppo (the default), a2c, dqn or recurrent-ppo."),
    ] = None,
    steps: Annotated[int | None, Option(help="Env steps in all; 200,000 by default.")] = None,
    out: Annotated[Path | None, Option(help="The run's folder; runs/ALGORITHM by default.")] = None,
    seed: Annotated[int | None, Option(help="0 by default.")] = None,
    n_envs: Annotated[int | None, Option(help="Envs stepped together; 8 by default.")] = None,
    threads: Annotated[int | None, Option(help="Threads for the envs; all cores.")] = None,
    hyperparameters: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A hyperparameter, such as gamma=0.9."),
    ] = None,
    norm_obs: Annotated[bool | None, Option(help="Normalise observations; on.")] = None,
    norm_reward: Annotated[bool | None, Option(help="Normalise rewards; on.")] = None,
    checkpoint_every: Annotated[int | None, Option(help="Steps; 50,000 by default.")] = None,
    tensorboard: Annotated[bool | None, Option(help="On by default.")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with the run in --out, under its own settings.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the run in --out.")] = False,
    env: Annotated[str | None, Option(help=_ENV_ID, rich_help_panel=_ENV)] = None,
    population: Population = None,
    iterations: Iterations = None,
    budget: Budget = None,
    time_limit: TimeLimit = None,
    env_options: EnvOptions = None,
) -> None:
    """Train a Stable-Baselines3 policy to choose operators."""
    from bdoa.agents import training
    from bdoa.problem import expand

    folder = out or Path("runs", algorithm or "ppo")
    config = training.TrainingConfig.read(folder) if resume else training.TrainingConfig(out=folder)
    env_kwargs = _env_kwargs(population, iterations, budget, time_limit, env_options)
    given = _given(
        instances=expand(instances) if instances else None,
        algorithm=algorithm,
        steps=steps,
        seed=seed,
        n_envs=n_envs,
        threads=threads,
        hyperparameters={**config.hyperparameters, **_pairs(hyperparameters)},
        normalize_observations=norm_obs,
        normalize_rewards=norm_reward,
        checkpoint_every=checkpoint_every,
        tensorboard=tensorboard,
        env_id=env,
        env_kwargs={**config.env_kwargs, **env_kwargs},
    )
    print(training.train(replace(config, **given), resume=resume, overwrite=overwrite))


def evaluate(
    instances: Annotated[
        list[str] | None,
        Argument(
            help="Names, sets or paths. By default scp41, scpa1 and scpnrg1, or generated "
            "instances of their sizes where those are absent."
        ),
    ] = None,
    agents: Annotated[
        list[str] | None,
        Option(
            "--agent",
            "-a",
            help="Such as ucb, fixed:greedy, pretrained or a run's folder. Repeatable. By default "
            "the newest policy under runs/, pretrained, three bandits and uniform.",
        ),
    ] = None,
    controls: Annotated[
        bool, Option("--controls", help="Add uniform choice and each fixed operator.")
    ] = False,
    seeds: Annotated[int, Option(help="Runs of each agent on each instance.")] = 5,
    first_seed: Annotated[int, Option("--first-seed", "--seed", help="The first run's seed.")] = 0,
    jobs: Annotated[int, Option("--jobs", "-j", help="Processes.")] = 1,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every run.")] = False,
    csv: Annotated[Path | None, Option(help="Also write the table to this file.")] = None,
    env: Annotated[str, Option(help=_ENV_ID, show_default=False, rich_help_panel=_ENV)] = "BDOA-v0",
    population: Population = None,
    iterations: Iterations = None,
    budget: Budget = None,
    time_limit: TimeLimit = None,
    env_options: EnvOptions = None,
) -> None:
    """Compare agents on instances, over the same seeds."""
    from rich.console import Console

    from bdoa.agents.loading import make_env
    from bdoa.experiments import evaluation

    if csv and csv.is_dir():
        raise IsADirectoryError(f"--csv needs a file's name, and {csv} is a folder")
    env_kwargs = _env_kwargs(population, iterations, budget, time_limit, env_options)
    sample = make_env(env, env_kwargs)
    specs = agents or evaluation.default_agents(sample)
    result = evaluation.evaluate(
        specs + evaluation.controls(sample) if controls else specs,
        instances or evaluation.default_instances(),
        range(first_seed, first_seed + seeds),
        env_id=env,
        env_kwargs=env_kwargs,
        jobs=jobs,
    )
    if as_json:
        print(json.dumps(result.as_json()))
    else:
        console = Console()
        if not console.is_terminal:  # a file or a pipe has no width to fold names into
            console.width = 1000
        console.print(result.table())
    if csv:
        result.write_csv(csv)


def export(
    source: Annotated[Path, Argument(help="A run's folder, or an SB3 zip that you trust.")],
    target: Annotated[Path, Argument(help="The .json file to write.")],
    env: Annotated[
        str | None, Option(help="The env's id, for a zip that `bdoa train` did not write.")
    ] = None,
) -> None:
    """Write an MLP policy as a JSON file that runs without torch."""
    from bdoa.agents import export_policy

    export_policy(source, target, env)
    print(target)


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _env_kwargs(
    population: int | None,
    iterations: int | None,
    budget: float | None,
    time_limit: float | None,
    others: list[str] | None,
) -> dict[str, Any]:
    return _pairs(others) | _given(
        population=population, iterations=iterations, budget=budget, time_limit=time_limit
    )


def _pairs(options: list[str] | None) -> dict[str, Any]:
    """Read NAME=VALUE options. A value is JSON where it can be, and text otherwise."""
    pairs = {}
    for option in options or ():
        name, equals, text = option.partition("=")
        if not (name and equals):
            raise ValueError(f"expected NAME=VALUE, not {option!r}")
        try:
            pairs[name] = json.loads(text.lower() if text in ("True", "False") else text)
        except ValueError:
            pairs[name] = text
    return pairs
