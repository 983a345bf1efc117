"""What all figures share. Each has the width of a journal's column, and is legible at that size."""

import io
import math
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

from bdoa.experiments.study.export import folded

COLUMN_WIDTH = 3.4  # inches
STYLE: Any = {
    "text.parse_math": False,  # a label with $ in it is text
    "text.usetex": False,
    "font.size": 7,
    "axes.titlesize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.3,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}
_LEGEND_LETTERS, _HANDLE_LETTERS, _LINE_HEIGHT = 58, 7, 0.13  # the last in inches


def add_legend(figure: Figure, handles: dict[str, Any]) -> None:
    """Put a legend below the figure, which grows by its height."""
    names = [folded(name, _LEGEND_LETTERS - _HANDLE_LETTERS) for name in handles]
    columns = max(1, _LEGEND_LETTERS // (_HANDLE_LETTERS + max(map(len, names))))
    lines = math.ceil(sum(1 + name.count("\n") for name in names) / columns)
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * (lines + 1))
    figure.legend(list(handles.values()), names, loc="outside lower center", ncols=columns)


def as_png(figure: Figure) -> bytes:
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png")
    image = Image.open(full).convert("RGB")
    image.quantize(255, Image.Quantize.MAXCOVERAGE).save(small, "png", optimize=True)
    return small.getvalue()


def as_pdf(figure: Figure) -> bytes:
    figure.savefig(file := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return file.getvalue()
