"""One instance, typed by hand in every format, and helpers to read such texts."""

import io
import warnings

import openpyxl

from bdoa import Instance, InstanceWarning
from bdoa.problem.formats.detection import parse
from bdoa.problem.formats.draft import Options

EXPECTED = Instance.from_sets([[0, 1], [1, 2], [2], [0, 2]], [3, 2.5, 1, 4])


NAMES = ("Zürich", "Köln", "Nice", "Orléans")


MPS = """NAME demo
ROWS
 N total
 G a
 L b
 G c
COLUMNS
 M 'MARKER' 'INTORG'
 Zürich total 3 a 1
 Zürich b -1
 Köln total 2.5 b -1
 Köln c 1
 Nice total 1 c 1
 Orléans total 4 a 1
 Orléans c 1
 M 'MARKER' 'INTEND'
RHS
 rhs a 1 b -1
 rhs c 1
ENDATA
"""


LP = """Minimize
 total: 3 Zürich + 2.5 Köln + Nice + 4 Orléans
Subject To
 a: Zürich + Orléans >= 1
 b: - Zürich - Köln <= -1
 c: Köln + Nice + Orléans >= 1
Binary
 Zürich Köln Nice Orléans
End
"""


WEIGHTED = {
    "orlib": "3 4\n3 2.5 1 4\n2 1 4\n2 2 1\n3 4 3 2\n",
    "rail": "3 4\n3 2 1 2\n2.5 2 2 3\n1 1 3\n4 2 3 1\n",
    "balas": "4 3\n3 2.5 1 4\n2 1 2\n2 2 3\n1 3\n2 1 3\n",
    "coursera": "3 4\n3 0 1\n2.5 1 2\n1 2\n4 0 2\n",
    "mps": MPS,
    "lp": LP,
    "json": '{"sets": {\n"Zürich": {"cost": 3, "elements": ["a", "b"]},\n'
    '"Köln": {"cost": 2.5, "elements": ["b", "c"]},\n"Nice": {"cost": 1, "elements": ["c"]},\n'
    '"Orléans": {"cost": 4, "elements": ["a", "c"]}}}\n',
    "matrix-columns": ",Zürich,Köln,Nice,Orléans\na,1,0,0,1\nb,1,1,0,0\nc,0,1,1,1\n"
    "cost,3,2.5,1,4\n",
    "matrix-rows": "depot,a,b,c,cost\nZürich,1,1,0,3\nKöln,0,1,1,2.5\nNice,0,0,1,1\n"
    "Orléans,1,0,1,4\n",
    "sets": "set,cost,elements\nZürich,3,a,b\nKöln,2.5,b,c\nNice,1,c\nOrléans,4,a,c\n",
    "pairs": "set,element,cost\nZürich,a,3\nZürich,b,3\nKöln,b,2.5\nKöln,c,2.5\nNice,c,1\n"
    "Orléans,a,4\nOrléans,c,4\n",
}


UNWEIGHTED = {
    "steiner": "4 2\n1 2 3\n2 3 4\n",
    "pace": "c a comment\np hs 4 2\n1 2 3\nc another\n2 3 4\n",
    "plain-sets": "set,elements\nA,p\nB,p q\nC,p q\nD,q\n",
}


SAMPLES = WEIGHTED | UNWEIGHTED


def read(text, format=None):
    return parse(text if isinstance(text, bytes) else text.encode(), "test", format)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append([float(x) if x[:1].isdigit() else x or None for x in line.split(",")])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def contents(instance):
    """Spell an instance out as `A 3: a/b; B: c`, with the costs that are not 1."""
    rows = instance.row_labels[: instance.n_rows - len(instance.required)]
    return "; ".join(
        f"{label}{f' {instance.costs[column]:g}' * bool(instance.costs[column] != 1)}"
        + " required" * (column in instance.required)
        + " forbidden" * (column in instance.forbidden)
        + ": "
        + "/".join(sorted(str(rows[row]) for row in instance.rows_of(column) if row < len(rows)))
        for column, label in enumerate(instance.column_labels)
    )


def doubts(text, format=None, **options):
    """Return what a text reads as, and the warnings on the way."""
    data = text if isinstance(text, bytes) else text.encode()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InstanceWarning)
        instance = parse(data, "test", format, Options(**options))
    return contents(instance), " ".join(str(warning.message) for warning in caught)


def understood(text, format=None, **options):
    """Return what a text reads as, which must be without a warning."""
    reading, warned = doubts(text, format, **options)
    assert not warned
    return reading
