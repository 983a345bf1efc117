"""`bdoa train` and `bdoa export`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bdoa.experiments.cli.flags import with_options
from bdoa.experiments.cli.options import (
    env_option,
    falling_back_on,
    given_values,
    pairs_of,
    takes_env_options,
)

_by_env = partial(Option, show_default="the env's own")
_ALGORITHMS = (
    "ppo (the default), a2c, dqn or recurrent-ppo; per-instance, which picks only once; or "
    "forecast, which goes on from the shipped one if you name instances, env options or a loop."
)
_ENV = "The env's id; BDOARepairs-v0, or BDOAPlus-v1 for per-instance."
_LOOP = "For forecast: module.function, a search of your own that takes a learner and a seed."


def _choices(
    algorithm: Annotated[str | None, Option("--algorithm", "--algo", help=_ALGORITHMS)] = None,
    steps: Annotated[int | None, _by_env(help="Env steps in all.")] = None,
    seed: Annotated[int | None, Option(help="0 by default.")] = None,
    n_envs: Annotated[int | None, _by_env(help="Envs stepped together.")] = None,
    threads: Annotated[int | None, Option(help="Threads for the envs; all cores.")] = None,
    paired: Annotated[int | None, _by_env(help="Envs that play from each start.")] = None,
    normalize_observations: Annotated[
        bool | None, _by_env("--norm-obs/--no-norm-obs", help="Normalise observations.")
    ] = None,
    normalize_rewards: Annotated[
        bool | None, _by_env("--norm-reward/--no-norm-reward", help="Normalise rewards.")
    ] = None,
    checkpoint_every: Annotated[int | None, Option(help="Steps; 50,000 by default.")] = None,
    tensorboard: Annotated[bool | None, Option(help="On by default.")] = None,
    env_id: Annotated[str | None, env_option("--env", help=_ENV)] = None,
    loop: Annotated[str | None, Option(help=_LOOP)] = None,
) -> dict[str, Any]:
    """Return the fields of `TrainingConfig` that are given."""
    return given_values(**locals())


@takes_env_options
@with_options(_choices, "given")
def train(
    given: dict[str, Any],
    env_kwargs: dict[str, Any],
    instances: Annotated[
        list[str] | None,
        Argument(
            help="Names, sets, paths, folders, globs or module.Class:seed=0..99. By default, fresh "
            "generated ones."
        ),
    ] = None,
    out: Annotated[Path | None, Option(help="The run's folder; runs/ALGORITHM by default.")] = None,
    hyperparameters: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A hyperparameter, such as gamma=0.9."),
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with the run in --out, under its own settings.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the run in --out.")] = False,
) -> None:
    """Train an agent to choose operators, with Stable-Baselines3 or by our own means.

    Example: bdoa train --algorithm a2c
    """
    from bdoa.agents import training
    from bdoa.problem.sources import each_source

    folder = out or Path("runs", given.get("algorithm", "ppo"))
    earlier: Any = vars(training.TrainingConfig.read(folder)) if resume else {"out": folder}
    given |= {"instances": each_source(instances, None)} if instances else {}
    for name, pairs in (("hyperparameters", pairs_of(hyperparameters)), ("env_kwargs", env_kwargs)):
        given[name] = earlier.get(name, {}) | pairs
    config = training.TrainingConfig(**earlier | given)
    if "env_id" not in earlier | given and config.instances:
        falling_back_on(config.env_id)
    print(training.train(config, resume=resume, overwrite=overwrite))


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
