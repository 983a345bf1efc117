"""MPS and LP files, read by HiGHS and accepted only if the model is a set-covering one.

It must minimise costs that are not negative, over binary or integer variables that start at 0. A
row may have either sign: `x + y >= 1` or `-x - y <= -1`. `OBJSENSE`, `OBJNAME` and PuLP's comment
`*SENSE:` are heeded, and a file of which HiGHS would skip a part is refused.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from bdoa.arrays import Floats
from bdoa.problem.errors import InstanceError, quoted
from bdoa.problem.formats import mps
from bdoa.problem.formats.content import line_at
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import check_size

_FLAGS = re.IGNORECASE | re.MULTILINE
_START = {
    "mps": re.compile(rb"^(NAME(?=[ \t\n])|OBJSENSE\b|[ \t]*+ROWS[ \t]*+$)", _FLAGS),
    "lp": re.compile(rb"^[ \t]*+(min|max)(imi[sz]e|imum)?([ \t]*+($|\\)|[ \t][^\n]*[:+])", _FLAGS),
}
_MARK = {
    "mps": re.compile(rb"^[ \t]*+ROWS[ \t]*+\n(?:\*.*\n|[ \t]*+\n)*+[ \t]*+[NGLE][ \t]", _FLAGS),
    "lp": re.compile(rb"^[ \t]*+(subject[ \t]+to|such[ \t]+that|st|s\.t\.)(\s|:)", _FLAGS),
}
_END = {"mps": "ENDATA", "lp": "End"}
# Any other warning means that HiGHS skipped or altered part of the file.
_HARMLESS = re.compile(r"more than once|section: ignored|with spaces|fixed format")
_MARK_WITHIN = 2**20


def model_format(text: bytes) -> str | None:
    if _MARK["mps"].search(text, 0, _MARK_WITHIN):
        return "mps"
    start = _START["lp"].search(text, 0, _MARK_WITHIN)
    if start and (_MARK["lp"].search(text, start.start()) or (start[2] and not start[3].strip())):
        return "lp"
    return None


def read_model(text: bytes, format: str) -> Draft:
    from scipy.sparse import csc_array

    text, doubts = mps.settle_headers(text) if format == "mps" else (text, [])
    model = _parse(text, format)
    lp = model.lp_
    check_size(lp.num_row_, lp.num_col_, len(entries := np.array(lp.a_matrix_.value_)))
    variables, rows = lp.col_names_, lp.row_names_
    if not lp.num_row_ or not lp.num_col_:
        raise InstanceError("the model has no rows or no variables")
    if len(variables) != lp.num_col_ or len(rows) != lp.num_row_:
        raise InstanceError("two rows or two variables have the same name")
    checker = _Checker(text, variables, rows)
    costs = checker.objective(model)
    checker.binary_variables(lp)
    matrix = csc_array(
        (entries, np.array(lp.a_matrix_.index_, dtype=np.int32), np.array(lp.a_matrix_.start_)),
        shape=(lp.num_row_, lp.num_col_),
    )
    checker.covering_rows(matrix, np.array(lp.row_lower_), np.array(lp.row_upper_))
    return Draft(
        matrix.astype(np.bool_),
        costs,
        variables,
        rows,
        cost_source="the objective",
        doubts=doubts,
        place=lambda row: checker.where("row", row),
        wording=("row", "without a variable"),
    )


def _parse(text: bytes, format: str) -> Any:
    import highspy

    if not re.search(rf"(^|\s){_END[format]}(\s|$)".encode(), text[-_MARK_WITHIN:], _FLAGS):
        last = line_at(text, len(text.rstrip()))
        raise InstanceError(f"line {last}: the file ends without {_END[format]}")
    if start := _START[format].search(text):  # blank a title out, keeping the line numbers
        text = b"\n" * text.count(b"\n", 0, start.start()) + text[start.start() :]
    with tempfile.TemporaryDirectory() as folder:
        # HiGHS reads only from a path, and goes by its suffix.
        path, log = Path(folder, f"model.{format}"), Path(folder, "log")
        path.write_bytes(text + b"\n")
        highs = highspy.Highs()
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("infinite_cost", highspy.kHighsInf)
        try:
            failed = highs.readModel(str(path)) == highspy.HighsStatus.kError
        except (ValueError, RuntimeError, IndexError) as error:
            raise InstanceError(f"not a readable {format.upper()} model ({error})") from None
        finally:
            highs.setOptionValue("log_file", "")
        report = log.read_text("utf-8", errors="replace").replace(str(path), "model")
    for complaint in re.finditer(r"^(WARNING|ERROR):\s*(.*)", report, re.MULTILINE):
        if failed or not _HARMLESS.search(complaint[2]):
            where = _complaint_line(report[complaint.start() :], text)
            cause = complaint[2][:200].removesuffix(": ignored")
            raise InstanceError(
                f"{where}not a readable {format.upper()} model: {cause}"
                + "; mend or delete that entry" * (not failed)
            )
    if failed:
        raise InstanceError(f"not a readable {format.upper()} model")
    return highs.getModel()


def _complaint_line(report: str, text: bytes) -> str:
    """HiGHS gives the line of a fault in an LP file, and quotes the words of one in an MPS file."""
    if numbered := re.search(r"model:(\d+):", report):
        return f"line {numbered[1]}: "
    pieces = re.findall(r'"([^"]+)"|\(([^)]+)\)', report.partition("\n")[0])
    words = {word for piece in pieces for word in "".join(piece).encode().split()}
    for number, line in enumerate(text.split(b"\n") if words else (), 1):
        if words.issubset(line.split()):
            return f"line {number}: "
    return ""


class _Checker:
    """Raises for the first row or variable that a set-covering model cannot have."""

    def __init__(self, text: bytes, variables: list[str], rows: list[str]) -> None:
        self.text = text
        self.names = {"variable": variables, "row": rows}

    def where(self, kind: str, index: Any) -> str:
        name = self.names[kind][index]
        word = rb"^(?![*\\]).*?(?<![^\s+-])" + re.escape(name.encode()) + rb"(?![^\s:<>=+-])"
        found = re.search(word, self.text, re.MULTILINE)
        return f"line {line_at(self.text, found.start())}: " if found else ""

    def fault(self, kind: str, index: Any, cause: str) -> InstanceError:
        where, name = self.where(kind, index), self.names[kind][index]
        return InstanceError(f"{where}not a set-covering model: {kind} {quoted(name)} {cause}")

    def objective(self, model: Any) -> Floats:
        lp, costs = model.lp_, np.array(model.lp_.col_cost_, dtype=np.float64)
        if (squared := np.flatnonzero(model.hessian_.value_)).size:
            raise self.fault("variable", model.hessian_.index_[squared[0]], "has a quadratic cost")
        if lp.sense_.name != "kMinimize":
            raise InstanceError("not a set-covering model: the objective is maximised")
        if lp.offset_:
            raise InstanceError(f"not a set-covering model: the objective adds {lp.offset_:g}")
        for column in np.flatnonzero(~np.isfinite(costs) | (costs < 0))[:1]:
            raise self.fault("variable", column, f"costs {costs[column]:g}")
        return costs

    def binary_variables(self, lp: Any) -> None:
        """An upper bound above 1 does no harm, as no cheapest cover takes a column twice."""
        kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"]
        for column, kind in enumerate(kinds):
            if kind != "kInteger":
                raise self.fault("variable", column, "is not binary or integer")
        lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
        for column in np.flatnonzero((lower != 0) | ~(upper >= 1))[:1]:
            bounds = f"{lower[column]:g}..{upper[column]:g}"
            raise self.fault("variable", column, f"has the bounds {bounds}, not 0..1")

    def covering_rows(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        """In a covering row any one variable meets the bound alone, and there is no other bound."""
        for row in np.flatnonzero(np.isfinite(lower) == np.isfinite(upper))[:1]:
            bounds = f"lies in {lower[row]:g}..{upper[row]:g}"
            raise self.fault("row", row, "is an equality" if lower[row] == upper[row] else bounds)
        bound = np.where(np.isfinite(lower), lower, upper)
        sense = np.where(np.isfinite(lower), 1.0, -1.0)
        rows = matrix.indices
        wrong = np.flatnonzero(~(sense[rows] * matrix.data >= (sense * bound)[rows]))
        for row in np.union1d(np.flatnonzero(~(sense * bound > 0)), rows[wrong])[:1]:
            cause = f"has the right-hand side {'>=' if sense[row] > 0 else '<='} {bound[row]:g}"
            for entry in wrong[rows[wrong] == row][:1]:
                variable = self.names["variable"][matrix.indptr.searchsorted(entry, "right") - 1]
                cause += f" and the coefficient {matrix.data[entry]:g} on {quoted(variable)}"
            raise self.fault("row", row, cause)
