"""Full information for a selector: every operator's whole episode, from one start."""

import json
import os
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import cpu_count

from bdoa.agents.controls import Fixed
from bdoa.agents.environment import Layout, make_env
from bdoa.agents.episode import run_episode
from bdoa.agents.training.config import TrainingConfig
from bdoa.checks import check_version
from bdoa.envs.profile import first_step_end
from bdoa.envs.sources import Playlist
from bdoa.measures import primal_integral
from bdoa.problem.protocol import problem_name
from bdoa.problem.sources import Source
from bdoa.user.copies import fresh_copy

VERSION = 2
_AHEAD = 4  # trials for each thread, so that a long one does not hold up the others


class Trial(NamedTuple):
    """An instance's features at the reset, and each operator's primal integral from there.

    In `version` 1 the integrals include the first step, which adds the same to each operator's.
    """

    instance: str
    steps: int
    features: dict[str, float]
    integrals: list[float]
    version: int = 1


def make_trials(
    config: TrainingConfig, sources: Sequence[Source], first: int
) -> Generator[Trial, None, None]:
    """Yield the run's trials from the `first` on, without end. They take the sources in turn."""
    threads = config.threads or cpu_count()
    pool = ThreadPoolExecutor(threads)
    planned = (pool.submit(_trial, config, sources[n % len(sources)], n) for n in count(first))
    try:
        running = deque(islice(planned, _AHEAD * threads))
        for following in planned:
            running.append(following)
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def read_trials(path: Path) -> list[Trial]:
    """Return a file's trials, and drop from it a last line that a kill cut short."""
    if not path.exists():
        return []
    lines, _, rest = (content := path.read_bytes()).rpartition(b"\n")
    try:
        trials = [Trial(**json.loads(line)) for line in lines.splitlines()]
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    check_version(path, max((trial.version for trial in trials), default=1), VERSION)
    os.truncate(path, len(content) - len(rest))
    return trials


def _trial(config: TrainingConfig, source: Source, number: int) -> Trial:
    rng = np.random.default_rng([config.seed, number])
    arguments = config.env_arguments() | {"instance": Playlist(source).draw(rng)}
    seed = int(rng.integers(2**32))  # one for all episodes, which so have the same start
    episodes = []
    for action in range(len(Layout.of(make_env(config.env_id, arguments)).operators)):
        # Each has copies, so that none sees what another left in an operator of the user's.
        env: Any = make_env(config.env_id, fresh_copy(arguments)).unwrapped
        episodes.append(run_episode(env, Fixed(action), seed))
    features = dict(zip(env.feature_names, env.observe().tolist(), strict=True))
    least = min(episode.cost for episode in episodes)
    curves = (([0.0, *run.progress], [run.first_cost, *run.best_costs]) for run in episodes)
    start = first_step_end(vars(env.settings))
    return Trial(
        problem_name(arguments["instance"]),
        sum(len(episode.actions) for episode in episodes),
        {name: features[name] for name in env.variant.observer.of_problem(env.settings.features)},
        [primal_integral(*curve, least, start) for curve in curves],
        VERSION,
    )
