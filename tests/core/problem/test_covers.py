import pytest

from bdoa import InstanceError, InstanceWarning, load
from bdoa.problem import read_cover


@pytest.fixture
def cover(tmp_path):
    def read(text, instance="p hs 4 1\n1 2 3 4\n"):
        (tmp_path / "instance").write_text(instance)
        (tmp_path / "cover").write_text(text)
        return read_cover(tmp_path / "cover", load(tmp_path / "instance"))

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text", ["2\n1\n3\n", "c by hand\n2\n3\nc more\n1", "2\n1 3", "s vc 4 2\n1\n3", "1 3", "[3, 1]"]
)
def test_a_pace_solution_starts_with_its_size(cover, text):
    assert cover(text) == cover(text, "p ds 4 1\n1 2\n") == [0, 2]


@pytest.mark.parametrize("text", ["3\n1\n2", "2\n1\n1", "9\n1", "1\n1\n2", "c x\n1\n2\n3"])
def test_a_wrong_size(cover, text):
    with pytest.raises(InstanceError, match="states the size"):
        cover(text)


def test_a_list_that_may_be_either(cover):
    with pytest.warns(InstanceWarning, match="--pace"):
        assert cover("1\n2\n3") == [0, 1, 2]
    with pytest.warns(InstanceWarning, match="--pace"):
        assert cover("2\n1\n3", "1 3\n5 5 5\n3 1 2 3\n") == [0, 1, 2]
