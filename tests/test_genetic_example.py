import runpy
from pathlib import Path

import numpy as np

EXAMPLE = Path(__file__).parents[1] / "examples" / "genetic.py"


def test_the_genetic_algorithm_improves_and_keeps_true_covers(capsys):
    names = runpy.run_path(str(EXAMPLE))
    first, final = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines())
    instance = names["instance"]
    matrix = instance.matrix.toarray()
    assert all(matrix[:, cover].any(axis=1).all() for cover in names["population"])
    assert final == np.min([instance.costs[cover].sum() for cover in names["population"]]) < first
