"""Tables as text and as CSV. A user's text stays text in each."""

import math
import re
from collections.abc import Mapping, Sequence
from textwrap import fill

import pandas as pd

_P_VALUES = ("p", "Holm p")
_COSTS = ("Reference", "Best", "Median")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]


def cells(frame: pd.DataFrame) -> list[list[str]]:
    """Return the rows as they are shown to a reader."""
    return [
        [_cell(column, value) for column, value in zip(frame.columns, row, strict=True)]
        for row in frame.itertuples(index=False, name=None)
    ]


def folded(label: str, width: int) -> str:
    """Break a label into lines: at its spaces, and after the colon and the commas of a spec."""
    spaced = re.sub("(?<=[,:])(?! )", "\0 ", label)
    return re.sub("\0 ?", "", fill(spaced, width + 2, break_on_hyphens=False))


def inert(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and value.startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value


def to_csv(frame: pd.DataFrame) -> str:
    return frame.map(inert).to_csv(index=False, float_format="%.10g", lineterminator="\n")


def rows_to_csv(rows: Sequence[Mapping[str, object]]) -> str:
    """Keep each value as it is, where a frame would give a whole column one type."""
    plain = [{name: inert(value) for name, value in row.items()} for row in rows]
    return pd.DataFrame(plain, dtype=object).to_csv(index=False, lineterminator="\n")


def _cell(column: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if column in _COSTS:
        return f"{value:.10g}"
    if value and abs(value) < 0.001:  # never rounded to look like zero
        return f"{value:.1e}"
    return f"{value:.4f}" if column in _P_VALUES else f"{value:z.3f}"
