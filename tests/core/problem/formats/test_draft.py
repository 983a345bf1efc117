import pytest
from format_samples import contents, doubts, understood

from bdoa import InstanceError, load


def test_names_that_differ_in_case_are_named_and_merged_on_request():
    text = "set,cost,elements\nNorth,3,Leeds;York\nSouth,2,york\nWest,2,LEEDS"
    reading, warned = doubts(text)
    assert reading == "North 3: Leeds/York; South 2: york; West 2: LEEDS"
    assert "'York' and 'york'" in warned
    assert "--ignore-case" in warned
    assert understood(text, ignore_case=True) == "North 3: Leeds/York; South 2: York; West 2: Leeds"


def test_the_sets_of_pairs_are_merged_too():
    text = "set,element,cost\nNorth,07,3\nWest,7,1\nnorth,8,3"
    assert "'North' and 'north'" in doubts(text)[1]
    assert understood(text, ignore_case=True) == "North 3: 07/8; West: 07"
    with pytest.raises(InstanceError, match="'North' and 'north' differ in cost"):
        doubts(text.replace("8,3", "8,4"), ignore_case=True)


def test_uncoverable_elements_are_all_listed_and_skipped_on_request(tmp_path):
    (path := tmp_path / "a.csv").write_text("site,cost,a,b,c,d,e,f,g,h\nNorth,3,1,0,0,0,0,0,0,0")
    with pytest.raises(InstanceError, match=r"'e', 'f' and 2 more .*--skip-uncoverable") as caught:
        load(path)
    assert caught.value.elements == list("bcdefgh")
    instance = load(path, skip_uncoverable=True)
    assert (contents(instance), instance.skipped) == ("North 3: a", tuple("bcdefgh"))
