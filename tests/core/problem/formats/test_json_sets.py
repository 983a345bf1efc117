import pytest
from format_samples import doubts, read, understood

from bdoa import InstanceError

TWO = '"sets": {"A": ["x", "y"], "B": ["x", "y"]}'


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (f'{{{TWO}, "forbidden": ["A"], "title": "t"}}', "A forbidden: ; B: x/y"),
        (f'{{{TWO}, "Required": {{"B": true}}}}', "A: x/y; B required: x/y"),
        (f'{{{TWO}, "allowed": ["B"]}}', "A forbidden: ; B: x/y"),
        (
            '[{"name": "A", "covers": [1], "required": true}, {"covers": [1]}]',
            "A required: 1; 1: 1",
        ),
        ('{"A": ["x"], "B": ["x"], "costs": [3, 2]}', "A 3: x; B 2: x"),
        ('[{"name": "Grand Prix", "covers": [1]}]', "Grand Prix: 1"),
        ('{"n_elements": 3, "sets": [[1, 2], [3]]}', "0: 1/2; 1: 3"),
        ('{"elements": [0, 1], "sets": [[0, 1], [1, 0]]}', "0: 0/1; 1: 0/1"),
    ],
)
def test_keys_that_are_understood(text, reading):
    assert understood(text) == reading


@pytest.mark.parametrize(
    ("text", "reading", "doubt"),
    [
        (f'{{{TWO}, "budget": 3}}', "A: x/y; B: x/y", "'budget'"),
        ('[{"covers": ["x"], "colour": "red"}]', "0: x", "'colour'"),
        (f'{{{TWO}, "objective": "maximize"}}', "A: x/y; B: x/y", "'objective'"),
    ],
)
def test_doubts(text, reading, doubt):
    found, warned = doubts(text)
    assert found == reading
    assert doubt in warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"num_elements": 4, "sets": [[0, 1], [1, 2]]}', "element 3 is covered by no set"),
        ('{"universe": 4, "sets": [[1, 2], [2, 4]]}', "element 3 is covered by no set"),
        (f'{{{TWO}, "num_elements": 3}}', "3 elements are stated, but 2"),
        ('[{"name": 7, "covers": [1]}, {"name": "7", "covers": [2]}]', "is used twice"),
        ('[{"name": "Dock", "cost": null, "elements": [1]}]', "'Dock' has no cost"),
        ('{"titulo": "Postos", "conjuntos": [{"id": "Sul"}]}', "conjuntos. is unknown: write"),
        ('{"titulo": "P", "conjuntos": {"Sul": {"custo": 1}}}', "'conjuntos' is unknown"),
        ('[{"name": "Dock", "fee": 3, "elements": [1]}]', "set 'Dock' has 'fee'"),
        (f'{{{TWO}, "forbidden": ["C"]}}', "names 'C', which is not a set"),
        (f'{{{TWO}, "forbidden": ["A", "B"]}}', "'x' and 'y' are only in forbidden sets"),
        ('[{"covers": [1], "custo": 3}]', "has 'custo' but no \"cost\""),
        ('[{"covers": [1], "custo": "3"}]', "'custo' may name costs"),
        ("[[1, 0, 1], [0, 1, 0]]", "0/1 vectors"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InstanceError, match=message):
        read(text)
