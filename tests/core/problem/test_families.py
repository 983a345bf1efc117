import pytest

import bdoa
from bdoa.problem.families import FAMILIES

FINGERPRINTS = {
    "weighted": "441ce32a68ba",
    "correlated": "db3ffea8de80",
    "skewed": "84dad52c3927",
    "disks": "5be167e39786",
    "shifts": "edc3d6ffbb1c",
    "pairings": "04083ac18069",
    "routes": "bb1b5f4f0810",
    "hitting": "96d64b9e0a55",
    "formula": "2e38fd30ff96",
    "codes": "6cf21de47308",
    "vertexcover": "f471b18fbafb",
    "cliques": "e2bcc4ade97a",
    "dsrandom": "19f1d4e88953",
    "dsgeometric": "16df3d4883b0",
    "dsgrid": "6cb24c336384",
    "dspower": "470e01f7743b",
}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_name_means_one_instance_forever(family):
    assert bdoa.load(f"gen-{family}-0").fingerprint.startswith(FINGERPRINTS[family])


@pytest.mark.parametrize("family", FAMILIES)
def test_sizes_vary_and_no_column_is_empty_or_free(family):
    instances = [bdoa.load(f"gen-{family}-{seed}") for seed in range(12)]
    entries = [len(each.column_rows) for each in instances]
    assert max(entries) > 3 * min(entries)
    assert all(each.costs.min() > 0 and each.matrix.sum(axis=0).min() for each in instances)


def test_mixed_takes_each_family_in_turn():
    names = [bdoa.load(f"gen-mixed-small-{seed}").name for seed in range(len(FAMILIES))]
    assert names == [f"gen-{family}-small-{seed}" for seed, family in enumerate(FAMILIES)]
    assert bdoa.load("gen-mixed-16").fingerprint == bdoa.load("gen-weighted-16").fingerprint
    assert bdoa.load("gen-mixed-large-8").n_rows > 10 * bdoa.load("gen-mixed-small-8").n_rows
