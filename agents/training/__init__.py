"""Training, with SB3 or by our own means. Importing this needs neither SB3 nor torch."""

from pathlib import Path

from bdoa.agents.forecast.model import FORECAST
from bdoa.agents.training.config import TrainingConfig
from bdoa.agents.training.defaults import DEFAULTS, PER_INSTANCE

__all__ = ["DEFAULTS", "TrainingConfig", "train"]


def train(
    config: TrainingConfig, *, resume: bool = False, overwrite: bool = False, progress: bool = True
) -> Path:
    """Train a policy as `config` says, and return the run's folder, which `make_agent` takes.

    With `resume`, a run already in the folder goes on from its last checkpoint until it has
    `config.steps` in all. With `overwrite`, it is replaced. Otherwise it is an error.
    `progress` shows a bar on stderr.

    Ctrl-C and SIGTERM save the run and raise `KeyboardInterrupt`. SB3 draws from the global random
    generators, so these are restored afterwards, and calls in several threads take turns.
    """
    if resume and overwrite:
        raise ValueError("choose one of resume and overwrite")
    if config.algorithm == PER_INSTANCE:
        from bdoa.agents.training.per_instance import run
    elif config.algorithm == FORECAST:
        from bdoa.agents.training.forecast.rounds import run
    else:
        from bdoa.agents.training.trainer import run

    run(config, resume, overwrite, progress)
    return Path(config.out)
