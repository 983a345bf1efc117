"""Tables as LaTeX that compiles as it is. A user's text stays text."""

import re
import unicodedata

from bdoa.experiments.study.export import cells, folded, numeric_columns
from bdoa.experiments.study.main_table import COLUMNS, MainTable
from bdoa.experiments.study.tables import Table

_NEEDS = r"% Needs \usepackage{booktabs,longtable}. In two columns, put \onecolumn before it."
_GREEK = "αβγδεζηθικλμνξπρστυφχψω"
_SIGNS = {"λ": "lambda", "∞": "infty", "≤": "leq", "≥": "geq", "Δ": "Delta", "Σ": "Sigma"}
_ESCAPES = str.maketrans(
    {symbol: f"\\{symbol}" for symbol in "&%$#_{}"}
    # A row that starts with [ or * would be read as an argument of the \\ before it.
    | {symbol: f"{{{symbol}}}" for symbol in "[*"}
    | {letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$" for letter in _GREEK}
    | {sign: f"$\\{name}$" for sign, name in _SIGNS.items()}
    | {"²": "$^2$", "–": "--", "−": "-"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
_BEYOND_PDFLATEX = re.compile(r"[^ -~À-ÏÑ-Ýßà-ïñ-ýÿ]")
_LINE_DIGITS = 84  # that fit across the text of the class `article`, in the tables' small type
_HEADING = 20  # letters on a line


def table_to_latex(table: Table, caption: str, label: str) -> str:
    """A table that is too wide for the page goes on in another, under its leading names again."""
    numeric = numeric_columns(table.frame)
    rows = [list(map(str, table.frame.columns)), *cells(table.frame)]
    lead = [place for place, is_number in enumerate(numeric) if not is_number] or [0]
    groups = [[place] for place in range(len(numeric)) if place not in lead]
    longest_words = [max(name.split(), key=len) for name in rows[0]]
    parts = []
    for places in _split(lead, groups, [longest_words, *rows[1:]]):
        head = _line([_stacked(rows[0][at].split()) for at in places])
        body = [_line([_text(row[at]) for at in places]) for row in rows[1:]]
        parts.append(("".join("r" if numeric[at] else "l" for at in places), [head], body))
    return _longtables(parts, caption, label)


def main_to_latex(table: MainTable, caption: str, label: str) -> str:
    width = len(COLUMNS)
    groups = [list(range(at, at + width)) for at in range(2, len(table.rows[0]), width)]
    names = ["Instance", "Ref.", *COLUMNS * len(groups)]
    set_rows = [
        [rf"\textbf{{{_text(text)}}}" if is_bold else _text(text) for text, is_bold in row]
        for row in table.rows
    ]
    headings = [folded(each, _HEADING).splitlines() or [""] for each in table.labels]
    # A heading may be wider than its three columns, which then share its width.
    shares = [" " * (max(map(len, lines)) // width) for lines in headings for _ in COLUMNS]
    texts = [names, ["", "", *shares], *([text for text, _ in row] for row in table.rows)]
    parts = []
    for places in _split([0, 1], groups, texts):
        over, rules = ["", ""], ""
        for at in range(2, len(places), width):
            name = _stacked(headings[(places[at] - 2) // width])
            over.append(rf"\multicolumn{{{width}}}{{c}}{{{name}}}")
            rules += rf"\cmidrule(lr){{{at + 1}-{at + width}}}"
        head = [_line(over), rules, _line([names[at] for at in places])]
        *body, means = (_line([row[at] for at in places]) for row in set_rows)
        parts.append(("l" + "r" * (len(places) - 1), head, [*body, r"\midrule", means]))
    return _longtables(parts, f"{caption}. {table.note}", label)


def _split(lead: list[int], groups: list[list[int]], rows: list[list[str]]) -> list[list[int]]:
    """Return the columns of each part: those that `lead`, and as many groups as fit beside them."""

    def digits(places: list[int]) -> int:
        return sum(2 + max(len(row[at]) for row in rows) for at in places)

    parts = [lead]
    for group in groups:
        if parts[-1] != lead and digits(parts[-1] + group) > _LINE_DIGITS:
            parts.append(lead)
        parts[-1] = parts[-1] + group
    return parts


def _longtables(parts: list[tuple[str, list[str], list[str]]], caption: str, label: str) -> str:
    """Each part has its alignment, and the lines of its head and of its body."""
    lines = [_NEEDS, r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}"]
    for number, (alignment, head, body) in enumerate(parts):
        title = rf"\caption{{{_text(caption)}}}\label{{tab:{label}}} \\"
        if number:
            title = rf"\caption[]{{{_text(caption.partition('. ')[0])} (continued)}} \\"
            lines.append(r"\addtocounter{table}{-1}")
        ruled = [r"\toprule", *head, r"\midrule"]
        lines += [rf"\begin{{longtable}}{{{alignment}}}", title, *ruled, r"\endfirsthead"]
        lines += [*ruled, r"\endhead", *body, r"\bottomrule", r"\end{longtable}"]
    return "\n".join([*lines, r"\endgroup", ""])


def _line(texts: list[str]) -> str:
    return " & ".join(texts) + r" \\"


def _stacked(lines: list[str]) -> str:
    return r"\shortstack{" + r"\\".join(map(_text, lines)) + "}"


def _text(text: str) -> str:
    """XeLaTeX and LuaLaTeX get any letter, and pdfLaTeX the code of one that it may lack."""
    return _BEYOND_PDFLATEX.sub(
        lambda found: rf"\ifdefined\Umathchar {found[0]}\else{{[}}U+{ord(found[0]):04X}]\fi{{}}",
        re.sub(r"\s", " ", text).translate(_ESCAPES),
    )
