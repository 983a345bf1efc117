import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("core", "envs", "agents", "baselines", "experiments")


def test_no_two_classes_share_a_name():
    modules = (ast.parse(p.read_bytes()) for each in FOLDERS for p in (ROOT / each).rglob("*.py"))
    classes = (node for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    names = Counter(node.name.lstrip("_") for node in classes)
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
