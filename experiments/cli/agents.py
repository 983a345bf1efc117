"""`bdoa train` and `bdoa export`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bdoa.experiments.cli.options import (
    ENV_PANEL,
    Budget,
    EnvOptions,
    Iterations,
    Population,
    TimeLimit,
    env_arguments,
    given_values,
    pairs_of,
)


def train(
    instances: Annotated[
        list[str] | None,
        Argument(help="Names, sets, paths, folders or globs. By default, fresh generated ones."),
    ] = None,
    algorithm: Annotated[
        str | None,
        Option(
            "--algorithm",
            "--algo",
            help="ppo (the default), a2c, dqn, recurrent-ppo, or per-instance, which picks one "
            "operator at the reset.",
        ),
    ] = None,
    steps: Annotated[int | None, Option(help="Env steps in all; 200,000 by default.")] = None,
    out: Annotated[Path | None, Option(help="The run's folder; runs/ALGORITHM by default.")] = None,
    seed: Annotated[int | None, Option(help="0 by default.")] = None,
    n_envs: Annotated[int | None, Option(help="Envs stepped together; 8, or 16 on v1.")] = None,
    threads: Annotated[int | None, Option(help="Threads for the envs; all cores.")] = None,
    paired: Annotated[
        int | None, Option(help="Envs that play from each start, on BDOA-v0; 1 by default.")
    ] = None,
    hyperparameters: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A hyperparameter, such as gamma=0.9."),
    ] = None,
    norm_obs: Annotated[
        bool | None, Option(help="Normalise observations; on, except on v1.")
    ] = None,
    norm_reward: Annotated[bool | None, Option(help="Normalise rewards; on, except on v1.")] = None,
    checkpoint_every: Annotated[int | None, Option(help="Steps; 50,000 by default.")] = None,
    tensorboard: Annotated[bool | None, Option(help="On by default.")] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with the run in --out, under its own settings.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the run in --out.")] = False,
    env: Annotated[
        str | None,
        Option(
            help="The env's id; BDOA-v0, or BDOAPlus-v1 for per-instance.",
            rich_help_panel=ENV_PANEL,
        ),
    ] = None,
    population: Population = None,
    iterations: Iterations = None,
    budget: Budget = None,
    time_limit: TimeLimit = None,
    env_options: EnvOptions = None,
) -> None:
    """Train a policy to choose operators, with Stable-Baselines3 or from full information.

    Example: bdoa train --env BDOAPlus-v1 --steps 30000
    """
    from bdoa.agents import training
    from bdoa.problem import expand

    folder = out or Path("runs", algorithm or "ppo")
    if resume:
        config = training.TrainingConfig.read(folder)
    else:  # these decide the other defaults
        config = training.TrainingConfig(
            out=folder, **given_values(env_id=env, algorithm=algorithm)
        )
    env_kwargs = env_arguments(population, iterations, budget, time_limit, env_options)
    given = given_values(
        instances=expand(instances) if instances else None,
        algorithm=algorithm,
        steps=steps,
        seed=seed,
        n_envs=n_envs,
        threads=threads,
        paired=paired,
        hyperparameters={**config.hyperparameters, **pairs_of(hyperparameters)},
        normalize_observations=norm_obs,
        normalize_rewards=norm_reward,
        checkpoint_every=checkpoint_every,
        tensorboard=tensorboard,
        env_id=env,
        env_kwargs={**config.env_kwargs, **env_kwargs},
    )
    print(training.train(replace(config, **given), resume=resume, overwrite=overwrite))


def export(
    source: Annotated[Path, Argument(help="A run's folder, or an SB3 zip that you trust.")],
    target: Annotated[Path, Argument(help="The .json file to write.")],
    env: Annotated[
        str | None, Option(help="The env's id, for a zip that `bdoa train` did not write.")
    ] = None,
    statistics: Annotated[
        str | None, Option(help="The zip's VecNormalize file, where it is not found; or none.")
    ] = None,
) -> None:
    """Write an MLP policy as a JSON file that runs without torch.

    Example: bdoa export runs/ppo policy.json
    """
    from bdoa.agents import export_policy

    export_policy(source, target, env, statistics=statistics)
    print(target)
