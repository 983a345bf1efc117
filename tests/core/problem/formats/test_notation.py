import pytest
from format_samples import contents, doubts, read, understood

from bdoa import InstanceError, load


@pytest.mark.parametrize(
    "text",
    [
        "U = {1, 2, 3}\nS1 = {1, 2}\nS2 = {3}",
        "Example 1\nUniverse: {1,2,\n 3}\nS1: {1,2}\nS2 = {3}.",
        "S1 = \\{1,2\\}\nS2 = \\{3\\}",
        "S1: 1, 2\nS2: 3",
        "S1 -> 1, 2\nS2 -> 3",
        "set,elements\nuniverse,1,2,3\nS1,1,2\nS2,3",
        '{"U": [1, 2, 3], "S1": [1, 2], "S2": [3]}',
    ],
)
def test_textbook_notation_and_its_universe(text):
    assert understood(text) == "S1: 1/2; S2: 3"


def test_costs_and_sets_that_only_look_like_a_universe():
    assert understood("U = {a, b}\nS1 = {a}, cost 2.5\nS2 = {b} (cost 4)") == "S1 2.5: a; S2 4: b"
    assert understood("1: 2 3\n2: 1 3\n3: 1 2") == "1: 2/3; 2: 1/3; 3: 1/2"
    assert understood("A = {[0,1]}\nB = {[1,1]}") == "A: [0,1]; B: [1,1]"
    assert understood("L = {a, b}\nU = {c}") == "L: a/b; U: c"
    assert understood("T = {a, b}\nU = {c}") == "T: a/b; U: c"
    assert understood("set,cost,elements\nU,3,a b\nS1,1,a") == "U 3: a/b; S1: a"
    assert "'X' is read as a set" in doubts("X = {a, b}\nS1 = {a}\nS2 = {b}")[1]
    assert doubts("U = {a, b}\nV = {a}")[0] == "U: a/b; V: a"
    assert "'All' is read as a set" in doubts("All = {a, b}\nS1 = {a}\nS2 = {b}")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("U = {a, b}\nS1 = {a}", "'b' is in no set"),
        ("U = {a}\nS1 = {a}\nS2 = {b}", "the universe lacks 'b'"),
        ("S1 = {a}\nS2 = {b} 4", "line 2: .* is not like"),
        ("S1 = {a}, cost 2\nS2 = {b}", "'S2' has no cost"),
        ("S1 = {1}\nS2 = {2}\nw = [4, 5]", "'w' may hold costs"),
        ("U = {1, ..., 3}\nS1 = {1, 2, 3}", "line 1: write the range in .* out"),
        ("S1 = {1, 2}, S2 = {3}", "line 1: .* give each set a line of its own"),
        ("S1 = {a}\nS2 = {b}\nc(S2) = 4", "line 3: .* is not like `S1 = {a, b} cost 3`"),
        ("S1 = {a} c=3\nS2 = {b} c=4", "line 1: .* is not like"),
        ("S1 = {1, 2}\nS2 = {3}\nF = {S1, S2}", "'F' is a family of sets"),
        ("U = {1,2,3}\nS = {{1,2}, {3}}", "'S' is a family of sets"),
        ("S1 = {1}\nS2 = {2}\nKosten = {2, 1}", "'Kosten' may name costs"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InstanceError, match=message):
        read(text)


@pytest.mark.parametrize(("name", "format"), [("a.GMT", None), ("a.txt", "gmt")])
def test_a_gmt_description_is_no_element(tmp_path, name, format):
    (tmp_path / name).write_text("P1\tgrowth\tTP53\tMYC\nP2\t7\tMYC\t\n")
    assert contents(load(tmp_path / name, format=format)) == "P1: MYC/TP53; P2: MYC"
