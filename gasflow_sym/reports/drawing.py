"""Matplotlib figures as inline SVG: once for a wide page and once for a phone, and the same bytes each time."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib as mpl
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from gasflow_sym.cache import digest
from gasflow_sym.codegen.escaping import one_line

INK, MUTED, LINE, WASH = "#1b2430", "#566273", "#dde2e8", "#f1f4f7"  # as in base.css


class Layout(NamedTuple):
    name: str  # a class in report.css, which shows one of the two
    width: int  # in points


WIDE, NARROW = Layout("wide", 672), Layout("narrow", 270)

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, in the page's font
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": LINE,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "xtick.major.width": 0.6,
    "ytick.color": MUTED,
    "ytick.major.size": 0,
}


def drawn(draw: Callable[[Layout], Figure], name: str) -> Markup:
    """`name` describes the chart to a screen reader, and must differ from the others on its page."""
    pictures = []
    for layout in (WIDE, NARROW):
        style = {**mpl.rcParamsDefault, **_STYLE, "svg.hashsalt": digest(name + layout.name)}  # not the user's own
        del style["backend"]
        with mpl.rc_context(style), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # the browser draws them
            draw(layout).savefig(text := io.StringIO(), format="svg", transparent=True)
        opening = f'<svg class="chart {layout.name}" role="img" aria-label="{escape(one_line(name))}"'
        pictures.append(_inline(text.getvalue(), opening))
    return Markup("\n".join(pictures))


def blank_figure(layout: Layout, height: float) -> Figure:
    return Figure(figsize=(layout.width / 72, height / 72), dpi=72)


def _inline(svg: str, opening: str) -> str:
    """Without the file's header, the ids that every chart repeats, and digits finer than a printer's dot."""
    box = re.findall(r'viewBox="[^"]*"', svg)[0]
    body = re.sub(r'<g id="[a-z0-9.]+_\d+"', "<g", svg.partition("</metadata>")[2], flags=re.IGNORECASE)
    body = re.sub(r'(?<=<path d=")[^"]*', lambda path: re.sub(r"(?<=\.\d\d)\d+|\s+(?=[A-Za-z])|\n", "", path[0]), body)
    return f"{opening} {box}>" + re.sub(r"\n +", "\n", body).strip()
