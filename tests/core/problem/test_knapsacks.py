"""The class, its families, its files and its part of the catalogue."""

import csv
import gzip
import pickle

import gymnasium as gym
import numpy as np
import pytest

import bdoa
from bdoa.problem import Knapsack, best_known, expand
from bdoa.problem.catalogue import find_entry
from bdoa.problem.fetch import fetch
from bdoa.problem.sources import each_source

TWO = Knapsack([10, 7, 4], [[5, 4, 30], [1, 60, 2]], [34, 62])
ONE = Knapsack([10, 7, 4], [5, 4, 30], 34)
OR_LIBRARY = "3 2 17\n10 7 4\n5 4 30\n1 60 2\n34 62\n"
PISINGER = "knapPI_1_3_100_1\nn 3\nc 34\nz 17\ntime 0.00\n1,10,5,1\n2,7,4,1\n3,4,30,0\n-----\n\n"
PAIRS = "3 34\n10 5\n7 4\n4 30\n"


@pytest.fixture
def read(tmp_path):
    def read(content, suffix=""):
        path = tmp_path / "sack.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bdoa.load(f"{path}{suffix}", format="knapsack")

    return read


def test_verify_by_hand():
    assert (TWO.verify([0, 1]), TWO.verify([]), TWO.verify(np.array([2, 1]))) == (17, 0, 11)
    assert Knapsack([1, 1], [0.1, 0.2], 0.3).verify([0, 1]) == 2
    with pytest.raises(ValueError, match="constraint 0 they weigh 35, and the capacity is 34"):
        TWO.verify([0, 2])
    with pytest.raises(ValueError, match="do not fit"):
        Knapsack([1, 1], [1e14, 1], 1e14).verify([0, 1])
    for wrong, message in (([3], "not in 0..2"), ([-1], "not in"), ([1, 1, 0], "flatnonzero")):
        with pytest.raises(ValueError, match=message):
            TWO.verify(wrong)


def test_it_is_immutable_also_as_a_copy():
    twin = pickle.loads(pickle.dumps(TWO))
    assert twin.fingerprint == TWO.fingerprint != ONE.fingerprint
    with pytest.raises(ValueError, match="read-only"):
        twin.weights[0, 0] = 1
    with pytest.raises(AttributeError):
        twin.name = "other"


def test_the_features_by_hand():
    features = Knapsack([2, 4, 6], [[1, 2, 3], [2, 4, 6]], [3, 3]).features
    assert list(features.values()) == pytest.approx([3 / 203, 1 / 6, 3 / 8, 1])


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        (([1, 2, 3], [[1, 2], [3, 4], [5, 6]], [7, 8]), r"shape \(3, 2\), not \(2, 3\)"),
        (([1, -2], [1, 2], 3), "profits must be finite and not negative, and one is -2"),
        (([1, 2], [1, np.nan], 3), "weights must be finite"),
        (([], [], 3), "profits cannot have the shape"),
        (([1], [1], "much"), "capacities must be numbers"),
    ],
)
def test_bad_numbers_are_refused(numbers, message):
    with pytest.raises(bdoa.InstanceError, match=message):
        Knapsack(*numbers)


def test_the_families_are_as_their_names_say():
    drawn = [bdoa.load(f"gen-knapsack-{seed}") for seed in range(40)]
    assert len({each.name.rpartition("-")[0] for each in drawn}) == 10
    for each in drawn:
        _, kind, correlation, _ = each.name.split("-")
        rest = each.profits - each.weights.sum(axis=0) // each.n_rows
        assert (each.n_rows == 1) == (kind == "kp")
        assert (rest == 100).all() == (correlation == "strong")
        assert (np.abs(rest) <= 100).all() == (correlation in ("weak", "strong", "inverse"))
    env = gym.make("BDOAKnapsack-v0")
    assert len({(env.reset(), env.unwrapped.instance.fingerprint)[1] for _ in range(4)}) == 4


@pytest.mark.parametrize(
    ("text", "expected", "optimum"),
    [
        (OR_LIBRARY, TWO, 17),
        ("1\n" + OR_LIBRARY.replace("17", "0"), TWO, None),
        (OR_LIBRARY.replace("\n", " "), TWO, 17),
        ("1 " + OR_LIBRARY.replace("\n", " "), TWO, 17),
        (OR_LIBRARY.replace(" ", "\n"), TWO, 17),
        ("My knapsack\n\n" + OR_LIBRARY.replace(" ", ";").replace("\n", "\r\n\r\n"), TWO, 17),
        (OR_LIBRARY.strip().encode("utf-16"), TWO, 17),
        (gzip.compress(OR_LIBRARY.encode()), TWO, 17),
        (PISINGER, ONE, 17),
        (PISINGER.replace(",", ";").replace("\n", ";;\r\n").upper(), ONE, 17),
        (PAIRS.strip(), ONE, None),
        (PAIRS + "1 1 0\n", ONE, None),
        (PAIRS.replace("3 34", "\n3\n34\n"), ONE, None),
        (PAIRS.replace("34", "340000000"), Knapsack(ONE.profits, ONE.weights, 3.4e8), None),
    ],
)
def test_a_file_as_people_save_it(read, text, expected, optimum):
    knapsack = read(text)
    assert (knapsack.fingerprint, best_known(knapsack)) == (expected.fingerprint, optimum)


@pytest.mark.parametrize("text", [OR_LIBRARY, "2\n" + 2 * OR_LIBRARY, PISINGER[:-8], PAIRS[:-1]])
def test_a_file_that_is_cut_off_is_refused(read, text):
    for end in range(len(text) - 1):
        with pytest.raises(bdoa.InstanceError, match=r"sack\.txt"):
            read(text[:end], "#0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "2 3\n10 7 4\n34 62\n5 4 30\n1 60 2\n17\n",
            "line 1: expected `items constraints optimum`",
        ),
        (OR_LIBRARY + "5\n", "line 6: numbers go on"),
        (PAIRS + "8 9\n", "line 5: after 3 items"),
        (PAIRS.replace("7 4", "2 7 4"), "line 3: expected a profit and a weight"),
        (PISINGER.replace("2,7", "7,7"), "3 lines of `number,profit,weight,bit`"),
        (PISINGER.replace("1,10,", "1,ten,"), "line 6: 'ten' is not a number"),
        (OR_LIBRARY.replace("60", "sixty"), "line 4: 'sixty' is not a number"),
        (OR_LIBRARY.replace("60", "-60"), "weights must be finite and not negative"),
        (2 * PISINGER, r"holds the knapsacks #0 to #1: write .*sack\.txt#0"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(bdoa.InstanceError, match=message):
        read(text)


def test_a_file_of_several_stands_for_them_all(tmp_path):
    (path := tmp_path / "two.txt").write_text("2\n" + OR_LIBRARY + "1 1 0\n5\n2\n3\n")
    assert each_source(tmp_path, "knapsack") == [f"{path}#0", f"{path}#1"]
    env = gym.make("BDOAKnapsack-v0")
    env.unwrapped.set_instances(path)
    costs = [(env.reset()[1]["best_cost"], env.unwrapped.instance.name) for _ in range(2)]
    assert costs == [(-17, "two#0"), (-5, "two#1")]


def test_the_catalogue_has_chu_and_beasleys_instances(public_data, monkeypatch, cli):
    monkeypatch.setenv("BDOA_DATA", str(folder := public_data / "knapsack"))
    with (folder / "best_known.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert expand(["knapsack"]) == [row["instance"] for row in rows]
    for row in rows:
        unnamed = bdoa.load(f"{folder / row['file']}#{row['place']}", format="knapsack")
        assert best_known(unnamed) == float(row["best_known"])
    first = bdoa.load("5.100-00")
    assert (first.name, first.profits[0], first.weights.shape) == ("5.100-00", 504, (5, 100))
    assert "24381" in cli("data", "info", "5.100-00").stdout
    assert cli("data", "list", "30.500").stdout.count("on disk") == 30
    assert "is for set covering" in cli("solve", "5.100-00").stderr


def test_one_download_serves_a_set(public_data, monkeypatch, tmp_path):
    monkeypatch.setenv("BDOA_MIRROR", (public_data / "knapsack").as_uri())
    monkeypatch.setenv("BDOA_CACHE", str(tmp_path))
    with pytest.raises(bdoa.InstanceError, match=r"bdoa data fetch 10\.100-07"):
        bdoa.load("10.100-07")
    assert [fetch(find_entry(name)) for name in expand(["10.100"])] == [True] + 29 * [False]
    assert bdoa.load("10.100-07").n_rows == 10
