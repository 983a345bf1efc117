"""A contextual bandit on the observation."""

import numpy as np

from bdoa.agents.bandits.base import Bandit, CreditSums, SearchSpace
from bdoa.agents.bandits.credit import Credit
from bdoa.arrays import Floats
from bdoa.checks import check_range
from bdoa.envs.observation import Observation
from bdoa.sealed import Sealed


class LinUCB(Bandit, Sealed):
    """Picks the highest θ·x + `exploration` · σ · √(xᵀA⁻¹x), x being the observation and a 1.

    Each action has its own ridge regression: A = `ridge` · I + Σxxᵀ and θ = A⁻¹Σrx (Li et al.
    2010). The standard deviation σ of all credits makes it scale-free. `update` refers to the
    observation of the `select` that chose its action, or else of the latest.

    `Bandit` explains `n_actions`, `credit` and `seed`.
    """

    def __init__(
        self,
        n_actions: int | None = None,
        exploration: float = 1.0,
        *,
        ridge: float = 1.0,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.exploration = check_range("exploration", exploration, 0)
        self.ridge = check_range("ridge", ridge, 1e-6)
        super().__init__(n_actions, credit=credit, seed=seed)

    def search_space(self) -> SearchSpace:
        return {"exploration": (0.01, 100.0), "ridge": (0.01, 100.0), **super().search_space()}

    def forget(self) -> None:
        super().forget()
        self._credits = CreditSums(self.n_actions)
        self._context: Floats | None = None

    def scores(self, observation: Observation | None = None) -> list[float]:
        """Return the upper bounds at `observation`, in units of the first credit that was not 0."""
        context = np.append([] if observation is None else observation, 1.0)
        if self._context is None:
            self._start(len(context))
        self._fit()
        self._context = context
        # Summed row by row: BLAS rounds equal rows differently, which would decide the ties.
        variances = ((self._inverses @ context) * context).sum(axis=1)
        widths = self.exploration * self._credits.deviation * np.sqrt(np.maximum(variances, 0))
        scores: list[float] = ((self._weights * context).sum(axis=1) + widths).tolist()
        return scores

    def select(self, observation: Observation | None = None) -> int:
        return self._choices.add(self._best_action(self.scores(observation)), self._context)

    def learn(self, action: int, credit: float) -> None:
        if self._context is None:
            raise ValueError("LinUCB needs a `select` before its first `update`")
        self._choices.report(action, credit)

    def _start(self, size: int) -> None:
        self._inverses = np.tile(np.eye(size) / self.ridge, (self._count(), 1, 1))
        self._weights = np.zeros((self.n_actions, size))

    def _fit(self) -> None:
        for context, action, credit in self._choices.settle(self._context):
            # Recursive least squares: A⁻¹ changes by a matrix of rank one.
            direction = self._inverses[action] @ context
            gain = direction / (1 + direction @ context)
            error = self._credits.add(action, credit) - self._weights[action] @ context
            self._weights[action] += gain * error
            self._inverses[action] -= gain[:, None] * direction

    def _drop_scale(self) -> None:
        self._choices.blank_reports()
        self._credits = CreditSums(self.n_actions)
        self._start(self._weights.shape[1])
