"""What each repair costs under a time limit, judged from the progress that its steps make."""

import math

from bdoa.envs.profile import Profile
from bdoa.user.description import as_text

# Until a repair is timed, its step counts as so many of `greedy`'s.
_COMPILED, _IN_PYTHON = 1.3, 5.5
# A compiled repair's first step lays out its columns, and the first guided one solves the
# relaxation. They are charged as so many repairs of one individual. That is less than they take,
# since all later steps gain by them.
_SET_UP, _RELAXATION = 5.0, 30.0
_RECENCY = 0.2


class Times:
    """Running means of the logs of the steps' times, which a rare pause hardly moves."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._guesses = [
            0.0 if as_text(repair) == "greedy" else math.log(_COMPILED if compiled else _IN_PYTHON)
            for repair, compiled in zip(profile.operators, profile.compiled, strict=True)
        ]
        self.forget()

    def forget(self) -> None:
        pairs = zip(self._profile.compiled, self._guesses, strict=True)
        self._is_new = [compiled and guess > 0 for compiled, guess in pairs]  # a reset runs greedy
        self._is_solved = False
        self._progress = self._usual = 0.0
        self._means, self._counts = [0.0] * len(self._guesses), [0] * len(self._guesses)

    def note(self, action: int, progress: float) -> None:
        # The first step's progress also holds the reset.
        if 0 < self._progress < progress and not self._is_new[action]:
            time = math.log(progress - self._progress)
            count = self._counts[action] = self._counts[action] + 1
            self._means[action] += max(_RECENCY, 1 / count) * (time - self._means[action])
            surprise = time - self._guesses[action] - self._usual
            self._usual += max(_RECENCY, 1 / sum(self._counts)) * surprise
        self._progress, self._is_new[action] = progress, False
        self._is_solved |= self._profile.guided[action]

    def logs(self) -> list[float]:
        return [
            self._means[action] if count else self._guess(action)
            for action, count in enumerate(self._counts)
        ]

    def _guess(self, action: int) -> float:
        solves = self._profile.guided[action] and not self._is_solved
        charge = _SET_UP * self._is_new[action] + _RELAXATION * solves
        return self._usual + self._guesses[action] + math.log1p(charge / self._profile.population)
