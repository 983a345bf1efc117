import csv
import gzip
import os
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from bdoa import InstanceError, load
from bdoa.problem import best_known, expand, save
from bdoa.problem.catalogue import entries


@pytest.fixture(autouse=True)
def no_files(monkeypatch, tmp_path):
    monkeypatch.setenv("BDOA_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("BDOA_DATA", raising=False)


def optimum(instance):
    rows = LinearConstraint(instance.matrix.astype(float), lb=1)
    return round(milp(instance.costs, constraints=rows, integrality=1, bounds=Bounds(0, 1)).fun)


def test_sets():
    sizes = {name: len(expand([name])) for name in ("4", "6", "NRH", "4-d", "weighted", "all")}
    assert sizes == {"4": 10, "6": 5, "NRH": 5, "4-d": 45, "weighted": 65, "all": 92}
    assert expand(["x.csv", "rail", "scp41"]) == ["x.csv", "rail507", "rail516", "rail582", "scp41"]


def test_a_missing_name_gives_the_fetch_command():
    with pytest.raises(InstanceError, match="`bdoa data fetch scp41`"):
        load("SCP41")


@pytest.mark.parametrize(
    ("name", "message"),
    [("weighted", "a set of"), (".", "a folder"), ("", "no such"), ("x" * 5000, "no such")],
    ids=["set", "folder", "empty", "long"],
)
def test_other_things_that_are_not_instances(name, message):
    with pytest.raises(InstanceError, match=message):
        load(name)


def test_own_folder_comes_before_the_cache_and_a_name_earns_no_value(tmp_path, monkeypatch, tiny):
    save(load("stn9"), tmp_path / "cache" / "instances" / "scp41.txt")
    assert best_known(load("scp41")) == 5
    save(tiny, tmp_path / "own" / "SCP41.TXT.gz")
    monkeypatch.setenv("BDOA_DATA", str(tmp_path / "own"))
    assert load("Scp41").fingerprint == tiny.fingerprint
    assert best_known(load("scp41")) is None


def test_unicost(tiny):
    assert load(tiny) is tiny
    plain = load(tiny, unicost=True)
    assert plain.costs.tolist() == [1] * 5
    assert (plain.matrix != tiny.matrix).nnz == 0
    assert best_known(load("stn9", unicost=True)) == 5


@pytest.mark.parametrize("name", expand(["steiner"]))
def test_each_pair_of_points_is_in_one_triple(name):
    instance = load(name)
    matrix = instance.matrix.astype(int)
    together = (matrix.T @ matrix).toarray()
    assert instance.n_columns == int(name[3:])
    assert (matrix.sum(axis=1) == 3).all()
    assert (together[np.triu_indices(instance.n_columns, 1)] == 1).all()
    assert best_known(instance) == entries()[name].best_known


@pytest.mark.parametrize(("name", "value"), [("stn9", 5), ("stn15", 9)])
def test_steiner_base_systems_have_the_published_optima(name, value):
    assert optimum(load(name)) == value


@pytest.mark.parametrize("dimension", range(6, 12))
def test_cyc_has_the_hypercubes_edges_and_squares(dimension):
    instance = load(f"cyc{dimension}")
    assert instance.n_columns == dimension * 2 ** (dimension - 1)
    assert instance.n_rows == dimension * (dimension - 1) * 2 ** (dimension - 3)
    assert set(np.diff(instance.row_starts)) == {4}
    assert set(np.diff(instance.column_starts)) == {dimension - 1}
    assert best_known(instance) == best_known(load(f"SCPCYC{dimension:02}")) is not None


def test_constructions_equal_the_published_files(public_data):
    files = {name: f"orlib/{name}.txt" for name in expand(["cyc"])}
    files |= {"stn27": "formats/data.27", "stn45": "formats/data.45"}
    for name, file in files.items():
        assert load(name).fingerprint == load(public_data / file).fingerprint


def test_stn81_is_the_published_system_renumbered(public_data):
    def thirds(instance):
        triples = (instance.columns_of(row).tolist() for row in range(instance.n_rows))
        return {frozenset(p): sum(t) - sum(p) for t in triples for p in combinations(t, 2)}

    def spanning_order(third):
        """List the points by their coordinates in a basis, as an affine space over GF(3) has."""
        points = [0]
        while len(points) < 81:
            new = min(set(range(81)) - set(points))
            far = [third[frozenset((point, new))] for point in points]
            points += far + [third[frozenset((0, point))] for point in far]
        return points

    ours, theirs = thirds(load("stn81")), thirds(load(public_data / "formats/data.81"))
    image = dict(zip(spanning_order(ours), spanning_order(theirs), strict=True))
    assert {frozenset(map(image.get, pair)): image[k] for pair, k in ours.items()} == theirs


def test_every_public_instance_is_detected_and_recognised(public_data):
    with (public_data / "best_known.csv").open() as file:
        values = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    for name in expand(["all"]):
        assert best_known(load(name)) == values[name]
    assert best_known(load("scp41", unicost=True)) is None


@pytest.mark.parametrize(
    ("file", "format", "value"),
    [
        ("orlib/scp41.txt", "orlib", 429),
        ("orlib/rail516.txt", "rail", 182),
        ("formats/bus1.txt", "balas", 27947),
        ("formats/data.27", "steiner", 18),
        ("formats/data.45", "steiner", 30),
        ("formats/data.81", "steiner", 61),
        ("formats/sc_27_0", "coursera", 18),
        ("formats/scp41.lp", "lp", 429),
    ],
)
def test_samples_are_recognised_under_any_name(public_data, tmp_path, file, format, value):
    path = tmp_path / "données été.csv"
    path.write_bytes(gzip.compress((public_data / file).read_bytes(), 1))
    instance = load(path)
    assert (instance.origin.format, best_known(instance)) == (format, value)


@pytest.mark.parametrize(
    ("file", "value"),
    [
        ("bus1.txt", 27947),
        ("data.27", 18),
        ("sc_157_0", 94400),
        ("scp41.lp", 429),
        ("bremen_subgraph_20.hgr", 9),
        ("bremen_subgraph_50.hgr", 17),
    ],
)
def test_highs_finds_the_listed_value_of_a_sample(public_data, file, value):
    assert optimum(load(public_data / "formats" / file)) == value


def test_mps_samples(public_data):
    ramos = load(public_data / "formats/ramos3.mps")
    assert (ramos.n_rows, ramos.n_columns, set(ramos.costs)) == (2187, 2187, {1})
    assert set(np.diff(ramos.row_starts)) == {15}
    with pytest.raises(InstanceError, match=r"line \d+: .* row 'OB2' .* >= 13"):
        load(public_data / "formats/stein27.mps")


def test_the_real_instances_load_by_name_from_several_folders(public_data, monkeypatch):
    folders = [str(public_data / name) for name in ("missing", "real", "orlib")]
    monkeypatch.setenv("BDOA_DATA", os.pathsep.join(folders))
    with (public_data / "real.csv").open() as file:
        published = list(csv.DictReader(file))
    assert expand("real") == [row["instance"] for row in published]
    for row in published:
        instance = load(row["instance"].upper())
        found = instance.n_rows, instance.n_columns, len(instance.column_rows), best_known(instance)
        assert found == tuple(int(row[key]) for key in ("rows", "columns", "entries", "best_known"))
        assert row["instance"] in expand(row["group"])
    assert best_known(load("scp41")) == 429


def test_a_file_comes_before_a_group_of_real_instances(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sites").touch()
    assert expand(["sites", "miplib"]) == ["sites", "glass-sc", "ramos3"]
