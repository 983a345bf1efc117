"""Selects features for a classifier, in two searches.

In one, a bandit chooses how candidates are filled up. In the other, Q-learning chooses among 40
binarization schemes, and no repair is needed. Both see the training rows alone. The test rows judge
each result once, at the end.

Usage: python examples/feature_selection.py [ITERATIONS]
"""

import sys

import gymnasium as gym
import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.feature_selection import f_classif
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from bdoa.agents import UCB, QLearning, run_episode


def classifier() -> Pipeline:
    return make_pipeline(StandardScaler(), KNeighborsClassifier())


class Selection:
    """Minimise the error in cross-validation, plus a little for each feature."""

    def __init__(self, rows: np.ndarray, labels: np.ndarray) -> None:
        self.rows, self.labels, self.n_columns = rows, labels, rows.shape[1]
        self.relevance = f_classif(rows, labels)[0]
        self.likeness = np.abs(np.corrcoef(rows.T))

    def verify(self, columns: np.ndarray) -> float:
        if not len(columns):
            raise ValueError("a classifier needs a feature")
        accuracy = cross_val_score(classifier(), self.rows[:, columns], self.labels, cv=5).mean()
        return 0.99 * (1 - accuracy) + 0.01 * len(columns) / self.n_columns


class Add:
    """Adds two features: `any`, `relevant` to the label, or `unlike` those that are there."""

    def __init__(self, name: str) -> None:
        self.name = name

    def repair(
        self, problem: Selection, columns: np.ndarray, rng: np.random.Generator
    ) -> list[int]:
        weights = {
            "any": np.ones(problem.n_columns),
            "relevant": problem.relevance,
            "unlike": 1.01 - problem.likeness[columns].max(axis=0, initial=0),
        }[self.name]
        return [*columns, *rng.choice(problem.n_columns, 2, p=weights / weights.sum())]


def main(iterations: int = 30) -> None:
    data = load_breast_cancer()
    rows, test_rows, labels, test_labels = train_test_split(
        data.data, data.target, test_size=0.3, stratify=data.target, random_state=0
    )
    problem, repairs = Selection(rows, labels), [Add("any"), Add("relevant"), Add("unlike")]
    searches = {"repairs": (repairs, UCB(credit="success")), "schemes": ("schemes-40", QLearning())}
    chosen = {"all": np.arange(problem.n_columns)}
    for name, (actions, agent) in searches.items():
        env = gym.make(
            "BDOA-v0", instance=problem, operators=actions, population=10, iterations=iterations
        )
        chosen[name] = run_episode(env, agent, seed=0).columns
        print(f"Chosen by {name}:", ", ".join(data.feature_names[chosen[name]]))
    for name, columns in chosen.items():
        model = classifier().fit(rows[:, columns], labels)
        right = (model.predict(test_rows[:, columns]) == test_labels).sum()
        print(f"{name}, {len(columns)} features: {right} of {len(test_labels)} test rows are right")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
