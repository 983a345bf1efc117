import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances

from bdoa import Instance, load
from bdoa.envs import BDOAEnv
from bdoa.search.improvers import swap
from bdoa.search.improvers.flips import CLOCK
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.clock import Clock
from bdoa.search.reductions.reduction import Reduction
from bdoa.search.relaxation.part import Part


@numba.njit
def best_partner(state, notes, column, far):
    return swap._best_partner(state, notes, np.uint32(column), far)


def started(instance, seed):
    matrix = instance.matrix[:, np.flatnonzero(instance.matrix.sum(axis=0))]
    whole = Reduction.none(Part.whole(Instance(matrix)))
    space = Space(whole, None, np.random.default_rng(seed), Clock(None))
    task = swap.SWAPS[1].begin(space)
    task.follow(space)
    return matrix.toarray(), space, task


@given(instances(), st.integers(0, 99))
def test_the_losses_equal_a_recount_and_the_noted_cover_is_one(instance, seed):
    matrix, space, task = started(instance, seed)
    for _ in range(3):
        task.advance(space, 30)
        state = task._state
        coverage = matrix[:, state.chosen].sum(axis=1)
        loss = (state.weight * (coverage == 1)) @ matrix
        assert state.loss[state.chosen].tolist() == loss[state.chosen].tolist()
        assert matrix[:, task._notes.cover].any(axis=1).all()
        assert space.incumbent.cost <= task._notes.cover.sum()


@given(instances(), st.integers(0, 99))
def test_a_columns_partner_is_the_best_of_all_that_it_could_replace(instance, seed):
    matrix, space, task = started(instance, seed)
    task.advance(space, 30)
    state, numbers = task._state, np.arange(matrix.shape[1])
    state.counts[CLOCK] += 10  # past the tenure

    def uncovered(chosen):
        return state.weight[~matrix[:, chosen].any(axis=1)].sum()

    members = numbers[state.chosen]
    for column in numbers[~state.chosen][:5] if members.size else ():
        changes = {
            other: uncovered(state.chosen ^ np.isin(numbers, [column, other])) for other in members
        }
        far = np.uint32(min(members, key=state.loss.__getitem__))
        other, change = best_partner(state, task._notes, column, far)
        assert changes[other] == min(changes.values()) == uncovered(state.chosen) + change


@pytest.mark.parametrize("operator", swap.SWAPS)
def test_it_reaches_the_optimum_of_a_steiner_system(operator):
    env = BDOAEnv(load("stn81"), variant="plus-v1", operators=[operator], budget=300_000)
    _, info = env.reset(seed=0)
    assert info["best_cost"] > 61
    assert [env.step(0)[-1]["best_cost"] for _ in range(24)][-1] == 61
