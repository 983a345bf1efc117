from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdoa import Instance, InstanceError, load
from bdoa.agents import solve
from bdoa.problem import save

DEPOTS = Instance.from_sets(
    {"North": ["Leeds", "York"], "South": ["York"], "West": ["Leeds"], "Idle": []}, [0, 2, 1, 4]
)


def is_cover(instance, columns):
    try:
        instance.verify(columns)
    except InstanceError:
        return False
    return True


@given(
    sets=st.lists(st.sets(st.integers(1, 3), min_size=1), min_size=4, max_size=4),
    roles=st.lists(st.sampled_from("rf.."), min_size=4, max_size=4).filter(lambda r: "." in r),
)
def test_the_covers_are_just_those_that_keep_the_conditions(sets, roles):
    require, forbid = ({i for i, role in enumerate(roles) if role == kind} for kind in "rf")
    instance = load(
        Instance.from_sets(dict(enumerate(sets))),
        require=require,
        forbid=forbid,
        skip_uncoverable=True,
    )
    wanted = set().union(*(sets[i] for i in range(4) if i not in forbid))
    assert set(instance.skipped) == set().union(*sets) - wanted
    for chosen in (set(some) for size in range(5) for some in combinations(range(4), size)):
        covers = set().union(*(sets[i] for i in chosen)) >= wanted
        assert is_cover(instance, chosen) == (covers and require <= chosen and not forbid & chosen)


@pytest.mark.parametrize("preset", [{}, *({"preset": name} for name in ("plus-v1", "paper"))])
@pytest.mark.parametrize(
    ("conditions", "cost", "labels", "skipped"),
    [
        ({"require": ["Idle"]}, 4, ["North", "Idle"], []),
        ({"forbid": "North"}, 3, ["South", "West"], []),
        ({"forbid": ["North", "West"], "skip_uncoverable": True}, 2, ["South"], ["Leeds"]),
    ],
)
def test_solve(preset, conditions, cost, labels, skipped):
    result = solve(DEPOTS, **preset, **conditions)
    assert (result.cost, result.labels, result.skipped) == (cost, labels, skipped)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        ({"forbid": ["North", "West"]}, "element 'Leeds' is only in forbidden sets"),
        ({"forbid": ["North"], "require": ["North"]}, "'North' cannot be both"),
        ({"require": ["north"]}, "is 'North' meant"),
        ({"require": [0]}, "0, which is not a set"),
        ({"forbid": "North,South,West", "skip_uncoverable": True}, "no element is left"),
        ({"forbid": ["North"], "initial": [0, 1, 2]}, "holds the forbidden 'North'"),
        ({"require": ["West"], "initial": [0]}, "lacks the required 'West'"),
    ],
)
def test_faults(conditions, message):
    with pytest.raises(InstanceError, match=message):
        solve(DEPOTS, **conditions)


def test_conditions_add_up_and_outlast_other_costs_and_a_file(tmp_path):
    instance = load(load(DEPOTS, require=["Idle"]), require=["Idle"], forbid=["North"])
    save(instance, tmp_path / "a.json")
    for changed in (load(instance, unicost=True), load(tmp_path / "a.json")):
        assert is_cover(changed, [1, 2, 3])
        assert not is_cover(changed, [1, 2])
        assert not is_cover(changed, [0, 1, 2, 3])
