import pytest
from format_samples import doubts, understood

SETS = "set,cost,elements\n"


@pytest.mark.parametrize("pad", ["NA", "-", "n/a", "NaN", "nan", "NULL", "None", "#N/A", ".", "0"])
@pytest.mark.parametrize(
    "header", ["set,cost,elements,,\n", "set,cost,item 1,item 2,item 3\n", "set,cost,V1,V2,V3\n"]
)
def test_padding_is_an_empty_cell(header, pad):
    text = f"{header}S1,4,north,south,east\nS2,3,north,{pad},{pad}\nS3,3,south,east,{pad}\n"
    assert understood(text) == "S1 4: east/north/south; S2 3: north; S3 3: east/south"


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (SETS + "A,4,1,2,3\nB,3,1,0,0", "A 4: 1/2/3; B 3: 1"),
        (SETS + "A,4,0,2\nB,3,1,0", "A 4: 0/2; B 3: 0/1"),
        (SETS + "A,3,0;1;2\nB,1,0", "A 3: 0/1/2; B: 0"),
        (SETS + "R1: up,3,a;b\nR2: down,1,a", "R1: up 3: a/b; R2: down: a"),
        (SETS + "A,3,a;b\nB,1,NaN", "A 3: a/b; B: "),
        ("A,3,a,b\nB,1,a,NaN", "A 3: a/b; B: a"),
        (SETS + 'A,2,"Paris, TX; Rome"', "A 2: Paris, TX/Rome"),
        (",A,B\np,1,NA\nq,NA,1\ncost,1,2", "A: p; B 2: q"),
        (SETS + 'A,2,"[(0, 0), (0, 1)]"\nB,1,"[(0,1)]"', "A 2: (0, 0)/(0, 1); B: (0, 1)"),
        (SETS + "A,2,(0,0),(0,1)\nB,1,(1,0)", "A 2: (0,0)/(0,1); B: (1,0)"),
        (SETS + 'A,2,"(0,0) (0,1)"\nB,1,"(1,0)"', "A 2: (0,0)/(0,1); B: (1,0)"),
        (SETS + 'A,2,"[[0, 0], [0, 1]]"\nB,1,set()', "A 2: [0, 0]/[0, 1]; B: "),
        (SETS + "A,2,\"['Paris, TX', 'Rome']\"", "A 2: Paris, TX/Rome"),
        (SETS + 'A,2,"York (UK, north), Hull"', "A 2: Hull/York (UK, north)"),
        (SETS + "A,2,York (UK)\nB,1,York (US)", "A 2: York (UK); B: York (US)"),
        (SETS + 'A,2,"(1, 2)"\nB,1,"(2,)"', "A 2: 1/2; B: 2"),
        (SETS + 'A,2,"c(""a"", ""b"")"\nB,1,b', "A 2: a/b; B: b"),
        (SETS + "A,2,New York;\nB,1,York", "A 2: New York; B: York"),
        (SETS + "A,2,[1 2]\nB,1,[3]", "A 2: 1/2; B: 3"),
        ("set,element\nA,(0,0)\nA,(0,1)", "A: (0,0)/(0,1)"),
    ],
)
def test_what_a_cell_holds(text, reading):
    assert understood(text) == reading


@pytest.mark.parametrize(
    ("text", "reading", "doubt"),
    [
        ("set,element\nA,NA\nA,Chad\nB,-", "A: Chad/NA; B: ", "'NA'"),
        (SETS + "A,3,EU;NA\nB,1,NA", "A 3: EU/NA; B: NA", "'NA'"),
        (SETS + "A,3,ZA,NA\nB,1,ZA,BW", "A 3: NA/ZA; B: BW/ZA", "'NA'"),
        (SETS + "A,2,1-3;5", "A 2: 1-3/5", "range"),
    ],
)
def test_a_cell_that_may_mean_something_else(text, reading, doubt):
    found, warned = doubts(text)
    assert found == reading
    assert doubt in warned
