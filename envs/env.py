"""The environment behind every registered id."""

import inspect
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from bdoa.arrays import Ints
from bdoa.checks import check_choice
from bdoa.envs.observation import Observation, Observer
from bdoa.envs.parts import FIRST_REPAIRS, METAHEURISTICS, read_choice, read_part
from bdoa.envs.plain import PlainSpec, to_plain
from bdoa.envs.player import INFO_KEYS, Player
from bdoa.envs.profile import Profile
from bdoa.envs.rendering import as_image, as_text
from bdoa.envs.rewards import REWARDS
from bdoa.envs.sources import Playlist
from bdoa.envs.trace import Trace
from bdoa.envs.variants import VARIANTS, Variant
from bdoa.measures import magnitude
from bdoa.problem.protocol import Problem, is_problem, problem_name, sign_of
from bdoa.problem.sources import Source
from bdoa.sealed import Sealed
from bdoa.search.loops.base import Loop, Outcome, Settings
from bdoa.search.repairs.protocol import as_columns
from bdoa.search.swarm.binarization import Binarization, Transfer
from bdoa.search.swarm.population import Metaheuristic

_RESET_OPTIONS = ("instance", "initial")
_report_of = itemgetter(*INFO_KEYS)


class BDOAEnv(gym.Env[Observation, Any]):
    """A search in which the agent chooses the operator of each step.

    **Action.** An index into `operator_names`. The operator runs for one iteration or, in
    `BDOAPlus-v1`, for one of 24 equal slices of the budget. The default operators are:

    | action | `BDOA-v0`    | `BDOARepairs-v0` | `BDOAPlus-v1`  |
    |--------|--------------|------------------|----------------|
    | 0      | `greedy`     | `greedy`         | `hybrid`       |
    | 1      | `penalized`  | `penalized`      | `local-search` |
    | 2      | `stochastic` | `stochastic`     | `wide-search`  |
    | 3      | `hybrid`     | `hybrid`         | `auction`      |
    | 4      |              | `fractional`     | `bold-auction` |
    | 5      |              | `hard-rows`      | `sell-off`     |
    | 6      |              | `regret`         | `rebuild`      |
    | 7      |              | `displacing`     | `slow-dive`    |
    | 8      |              |                  | `plateau`      |

    The four of `BDOA-v0` repair the population's candidates, by the least cost per uncovered
    row: plainly, with a penalty on overlap, at random among the best three, and with both penalty
    and noise. `BDOARepairs-v0` adds four repairs that the linear relaxation guides. The others
    improve the best cover. docs/algorithm.md describes each. `BDOAKnapsack-v0` has the six repairs
    of docs/knapsack.md. `BDOASchemes-v0` has sixteen pairs of a repair and a chance of keeping,
    which docs/schemes.md lists. For a problem of your own, give `instance` and `operators`.

    **Observation.** The features of `feature_names`, each in [0, 1]. docs/environments.md defines
    them, and the keys of `info`.

    **Reward.** The drop of the global best's cost (`absolute`), that drop over the cost at the
    reset (`relative`), or the latter times the share of the budget left (`anytime`). In
    all ids but `BDOA-v0` the last two are in per cent. A profit counts as a negative cost.

    **Episode end.** `terminated` when the budget is spent or, in `BDOAPlus-v1`, when the bound
    proves the cover optimal. Never `truncated`.

    **Reset options.** `instance` picks this episode's instance; `initial` is a first solution.

    Args:
        instance: a name, a path, a `bdoa.problem.Problem` or its `module.Class:option=value`; or a
            list, folder or glob to draw from at each reset. A family, `gen-FAMILY`, gives a new
            instance each time. A dict stands for all these arguments, as RLlib passes them.
        variant: which id this is: `paper` for `BDOA-v0`, `repairs`, `schemes`, `knapsack` or
            `plus-v1`. Arguments left as None take that id's default, from docs/environments.md.
        population: the number of individuals, at least 5.
        iterations: the steps of an episode.
        budget: on v1, an episode's work, in counted units that take about 1 µs each. The default
            is 6,000 a step, and more on a large instance.
        time_limit: seconds from the reset, in place of `iterations` and `budget`. Episodes then no
            longer replay.
        reward: `absolute`, `relative` or `anytime`.
        metaheuristic: what moves the population: `doa`, the default, `sca`, `psa`, `gwo`, `bgo` or
            `aoa`, with constants as in `doa:alpha=0.5`; or a `bdoa.search.Metaheuristic`.
        operators: the actions, as a list. Each is a name above, with constants as in
            `stochastic:choices=5`; a `bdoa.search.RepairOperator`; or on v1 a
            `bdoa.search.Improver`. An operator or a metaheuristic of yours may also be named as
            `module.Class:option=value`. An action with a binarization of its own is a
            `bdoa.search.Action`, or a spec such as `regret:keep=0.15`. "schemes-40" and
            "schemes-80" stand for lists of those, and on `BDOA-v0` "all" for the eight repairs. A
            name that recurs gets a number: `hybrid`, `hybrid-2`.
        transfer: what turns a position into a chance, for the actions that name none. `Action`
            lists the choices.
        rule: what turns that chance into a bit, likewise.
        prune: whether redundant columns are dropped from the population's covers.
        render_mode: `ansi` or `rgb_array`, which show the convergence and the operators' use.
        budget_spread: on v1, each episode's budget is drawn on a log scale, from so many times
            less to so many times more.
        features: the names of the problem's own features that the observation has. By default
            they are all that the problems of `instance` have.
        accept: which solutions replace the best: only a `better` one, or also an `equal` one.

    Attributes:
        last_solution: the best solution of the last finished episode, which autoreset leaves in
            place; None until there is one. `last_instance` is its instance.
        variant, settings, reward_name, playlist: the id's record and the arguments as they were
            understood. Like `search`, `profile` and `episode_parts`, they serve bdoa's own code,
            and their types may change.
    """

    spec: Any = PlainSpec()
    metadata: dict[str, Any] = {  # noqa: RUF012 (Gymnasium declares it as an instance attribute)
        "render_modes": ["ansi", "rgb_array"],
        "render_fps": 10,
    }

    def __init__(
        self,
        instance: Source | Sequence[Source] | Mapping[str, Any] | None = None,
        *,
        variant: str = "paper",
        population: int | None = None,
        iterations: int | None = None,
        budget: float | None = None,
        time_limit: float | None = None,
        reward: str | None = None,
        metaheuristic: Metaheuristic | str | None = None,
        operators: Sequence[Any] | None = None,
        transfer: Transfer = "V3",
        rule: str = "ELIT",
        prune: bool = True,
        render_mode: str | None = None,
        budget_spread: float = 1.0,
        features: Sequence[str] | None = None,
        accept: str | None = None,
    ) -> None:
        # RLlib passes all arguments as one config.
        if isinstance(instance, Mapping) and not is_problem(instance):
            BDOAEnv.__init__(self, **instance)
            return
        check_choice("variant", variant, VARIANTS)
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
        self._variant = variant  # by name, so that a copy of the env need not copy the record
        record = self.variant.record
        self.reward_name = record.reward if reward is None else reward
        check_choice("reward", self.reward_name, REWARDS)
        if budget is not None and record.loop == "paper":
            raise ValueError("budget counts the work units of BDOAPlus-v1; here, set iterations")
        if budget_spread != 1 and (record.loop != "plus-v1" or time_limit is not None):
            raise ValueError("budget_spread varies the work budget of BDOAPlus-v1, and no other")
        if accept == "equal" and record.loop != "paper":
            raise ValueError(f"accept is not for {record.env_id}, whose searches have own rules")
        # NumPy's numbers would pass their types on to `info` and `terminated`.
        population, iterations, budget = to_plain([population, iterations, budget])
        move = "doa" if metaheuristic is None else metaheuristic
        sources = record.instance if instance is None else instance
        self.playlist = Playlist(sources, format=record.format)
        examples = self.playlist.examples()
        self._settings = Settings(
            population=record.population if population is None else population,
            iterations=record.iterations if iterations is None else iterations,
            budget=budget,
            budget_spread=to_plain(budget_spread),
            time_limit=to_plain(time_limit),
            metaheuristic=read_part("metaheuristic", move, METAHEURISTICS),
            binarization=Binarization(read_choice(transfer), read_choice(rule)),
            operators=self.variant.read_operators(operators),
            prune=prune,
            features=self.variant.features_for(examples) if features is None else _names(features),
            accept=record.accept if accept is None else accept,
            first_repairs=FIRST_REPAIRS,
        )
        for example in examples if instance is not None else ():  # else a reset may name another
            self.variant.check_fit(self._settings.operators, example)
        for name, value in (("iterations", iterations), ("budget", budget)):
            if value is not None and time_limit is not None:
                warnings.warn(f"{name} is ignored, since time_limit replaces it", stacklevel=2)
        self._episode: EpisodeParts | None = None
        self._finished_at = 0  # the iteration at which `last_solution` was taken in this episode
        self.last_solution: Ints | None = None
        self.last_instance: Any = None
        # Vector envs write into `metadata`, which must not reach other envs through the class.
        self.metadata = dict(self.metadata)
        self.render_mode = render_mode
        self.profile = Profile.of(self._settings)
        self.operator_names = self.profile.names
        observer, shown = self.variant.observer, self._settings.features
        self.feature_names = observer.feature_names(self.operator_names, shown)
        if len(set(self.feature_names)) < len(self.feature_names) and shown:
            raise ValueError(f"the env has a feature of the same name as one of {', '.join(shown)}")
        self.action_space = gym.spaces.Discrete(len(self.operator_names))
        # The names go where the space goes, as into an SB3 zip. A wrapper's own space lacks them.
        vars(self.action_space)["operator_names"] = self.operator_names
        self.observation_space = gym.spaces.Box(0, 1, (len(self.feature_names),), np.float32)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _FIXED:
            raise ValueError(
                f"{name} is fixed when the env is made: make another env, or change its instances "
                "with set_instances"
            )
        super().__setattr__(name, value)
        if name == "np_random" and (episode := self._episode):
            episode.search.draw_from(value)
            self._episode = replace(episode, player=self._player(episode.search, episode.observer))

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """As in Gymnasium. An argument of the env is refused, with or without `force`."""
        return super().set_wrapper_attr(name, value, force=force or name in _FIXED)

    @property
    def instance(self) -> Any:
        """The instance of the current episode."""
        return self._running().instance

    @property
    def best_solution(self) -> Ints:
        """The best solution so far: 0-based column indices in the input's order."""
        return self.search.best_columns

    @property
    def variant(self) -> Variant:
        return VARIANTS[self._variant]

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def search(self) -> Loop:
        """The search of the current episode."""
        return self._running().search

    @property
    def episode_parts(self) -> "EpisodeParts | None":
        return self._episode

    def observe(self) -> Observation:
        """Return the observation of the search as it stands."""
        return self._running().observer.observe()

    def set_instances(self, names: Source | Sequence[Source], order: str = "cycle") -> None:
        """Play these instances from the next reset on: in a `cycle`, or drawn at `random`.

        `names` is whatever `instance` takes, and `order` is one of those two words. A seeded reset
        starts a cycle again from its first.
        """
        self.playlist = Playlist(names, order, self.variant.record.format)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode. `seed` fixes it, and `options` may hold `instance` and `initial`."""
        super().reset(seed=seed)
        options = options or {}
        for name in options:
            if name not in _RESET_OPTIONS:
                known = ", ".join(_RESET_OPTIONS)
                warnings.warn(f"reset ignores the option {name!r}; it knows {known}", stacklevel=2)
        # A wrapper that truncates an episode tells the env only by this reset.
        if self._episode and self.search.iteration != self._finished_at:
            self._finish()
        if seed is not None:
            self.playlist.played = 0
        playlist = self.playlist
        if "instance" in options:
            playlist = Playlist(options["instance"], format=self.variant.record.format)
        instance = playlist.draw(self.np_random)
        self.variant.check_fit(self._settings.operators, instance)
        initial = options.get("initial")
        if initial is not None:
            initial = as_columns(instance, initial)
            instance.verify(initial)
        search = self.variant.search(instance, self._settings, self.np_random, initial)
        observer = self.variant.observer(search)
        player, last = self._player(search, observer), self._episode
        is_prepared = playlist.drew_prepared or (last and last.instance is instance)
        if is_prepared and player and last and last.player:
            player.prepare_as(last.player)
        number = last.number + 1 if last else 0
        self._episode = EpisodeParts(number, instance, search, observer, Trace(search), player)
        self._finished_at = 0
        return self.observe(), search.info(0.0, Outcome())

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Run the operator at the place `action` of `operator_names`."""
        episode = self._running()
        operator = self.operator_index(action)
        if episode.is_within_step:
            raise ResetNeeded("an interrupt or an error cut the last step short: call reset()")
        episode.is_within_step = True
        if played := episode.player and episode.player.play(operator):
            observation, report = played
            info, relative = dict[str, Any](zip(INFO_KEYS, report, strict=False)), report[-1]
            info["iteration"], finished = int(info["iteration"]), info["progress"] >= 1
        else:
            observation, info, relative = self._step_in_parts(episode, operator)
            finished = episode.search.finished
        reward = REWARDS[self.reward_name](info["improvement"], relative, 1 - info["progress"])
        episode.trace.record(operator, reward, _report_of(info))
        if finished:
            self._finish()
        episode.is_within_step = False
        return observation, reward, finished, False, info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = as_text if self.render_mode == "ansi" else as_image
        problem, trace = self.instance, self._running().trace
        return draw(problem_name(problem), self.operator_names, trace, sign_of(problem))

    def operator_index(self, action: Any) -> int:
        """Return `action` as a plain number, if it is one of the env's."""
        if type(action) is int and 0 <= action < len(self.operator_names):
            return action
        index = action.item() if math.prod(getattr(action, "shape", [0])) == 1 else action
        if not isinstance(index, int | float) or index not in range(len(self.operator_names)):
            raise ValueError(
                f"action must be in 0..{len(self.operator_names) - 1}, as one whole number or an "
                f"array or tensor of one, not {action!r}"
            )
        return int(index)

    def _step_in_parts(
        self, episode: "EpisodeParts", operator: int
    ) -> tuple[Observation, dict[str, Any], float]:
        search = episode.search
        before = search.best_cost
        outcome = search.step(operator)
        improvement = before - search.best_cost
        episode.observer.record(operator, improvement, outcome)
        relative = self.variant.record.whole * (improvement / magnitude(search.first_cost))
        return episode.observer.observe(), search.info(improvement, outcome), relative

    def _player(self, search: Loop, observer: Observer) -> Player | None:
        return Player.of(search, observer, self.variant.record.whole)

    def _finish(self) -> None:
        self.last_solution, self.last_instance = self.best_solution, self.instance
        self._finished_at = self.search.iteration

    def _running(self) -> "EpisodeParts":
        if self._episode is None:
            raise _NoEpisodeError("call reset() first")
        return self._episode


def _names(features: Sequence[str]) -> tuple[str, ...]:
    if not (isinstance(features, list | tuple) and all(isinstance(each, str) for each in features)):
        raise ValueError(f"features must be a list of names, not {features!r}")
    return tuple(features)


_FIXED = inspect.signature(BDOAEnv).parameters.keys() - {"render_mode"}


class _NoEpisodeError(ResetNeeded, AttributeError):
    """Also an `AttributeError`, since `hasattr` and SB3's `has_attr` catch nothing else."""


@dataclass(eq=False)
class EpisodeParts(Sealed):
    """`number` counts the env's resets."""

    number: int
    instance: Problem
    search: Loop
    observer: Observer
    trace: Trace
    player: Player | None
    is_within_step: bool = False
