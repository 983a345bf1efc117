import pytest
from format_samples import read, understood

from bdoa import InstanceError

PATH = "c a path, with an edge twice\np edge 4 4\ne 2 3\ne 1 2\ne 4 3\ne 2 1\n"


@pytest.mark.parametrize(
    "text", [PATH, PATH.replace("p edge", "p col"), PATH.replace("\ne ", "\n")]
)
@pytest.mark.parametrize(
    ("problem", "reading"),
    [
        ("vertex-cover", "1: 1-2; 2: 1-2/2-3; 3: 2-3/3-4; 4: 3-4"),
        ("complement-vertex-cover", "1: 1-3/1-4; 2: 2-4; 3: 1-3; 4: 1-4/2-4"),
        ("dominating-set", "1: 1/2; 2: 1/2/3; 3: 2/3/4; 4: 3/4"),
    ],
)
def test_a_graph_is_one_of_three_problems(text, problem, reading):
    assert understood(text, problem) == reading
    with pytest.raises(InstanceError, match=f"line 2: .*--format {problem}"):
        read(text)


def test_loops_and_lone_vertices():
    assert understood("p ds 3 2\n1 2\n1 1\n") == "1: 1/2; 2: 1/2; 3: 3"
    assert understood("p edge 2 1\ne 1 1\n", "vertex-cover") == "1: 1-1; 2: "


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PATH.replace("e 2 1\n", ""), "line 2: the header states 4 edges, but 3 follow"),
        (PATH.replace("4 3", "5 3"), r"line 5: vertex 5 is not in 1\.\.4"),
        (PATH.replace("4 3", "4 3 7"), "line 5: 3 numbers"),
        (PATH + "n 1 5\n", "line 7: 'n' is not a number"),
        ("1 2\n2 3\n", "starts with a line `p edge"),
        ("p edge 2 1\ne 1 2\n", "no edge to cover"),
        ("p edge 9000000 1\ne 1 2\n", "in the complement, .* over the limit"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InstanceError, match=message):
        read(text, "complement-vertex-cover")
