"""The house style of figures: size, fonts, a colour-blind-safe palette, reproducible SVG."""

from __future__ import annotations

import io
import logging
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from functools import cache, wraps
from typing import Any, Literal, ParamSpec

import matplotlib as mpl
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure as Canvas
from matplotlib.rcsetup import cycler

from riskval.base.caveats import raise_caveats
from riskval.report import fonts, numbers
from riskval.report.blocks import Figure

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PURPLE",
    "SKY",
    "VERMILION",
    "amounts",
    "canvas",
    "house_style",
    "legend",
    "percents",
]

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, INK = "#CC79A7", "#56B4E9", "#7A828C", "#1F2933"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, GREY)
STATUS_COLOURS = {"green": GREEN, "amber": ORANGE, "red": VERMILION, "not_evaluated": GREY}
STATUS_TINTS = {
    "green": "#DFF2EA",
    "amber": "#FCF0D4",
    "red": "#F9E0D4",
    "not_evaluated": "#EEF0F2",
}
# The greatest height of a figure, in widths of the text.
_TALLEST = 1.2
WIDTH = 6.5  # inches: the text width of the PDF

_P = ParamSpec("_P")


@cache
def _style() -> dict[Any, Any]:
    """Matplotlib settings, on top of its defaults so that no user's own can change a report."""
    for path in fonts.main_files():
        font_manager.fontManager.addfont(path)
    # The fallback face has no semibold weight, and Matplotlib would say so in every notebook.
    logging.getLogger("matplotlib.font_manager").addFilter(
        lambda record: "Failed to find font weight" not in str(record.msg)
    )
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    return defaults | {
        "font.family": list(fonts.FAMILIES),
        "font.size": 9,
        "text.parse_math": False,
        "text.color": INK,
        "axes.labelcolor": INK,
        "axes.edgecolor": GREY,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.prop_cycle": cycler(color=PALETTE),
        "grid.color": "#E4E7EB",
        "grid.linewidth": 0.5,
        "xtick.color": GREY,
        "ytick.color": GREY,
        "xtick.labelcolor": INK,
        "ytick.labelcolor": INK,
        "lines.linewidth": 1.5,
        "lines.markersize": 4,
        "legend.frameon": False,
        "svg.fonttype": "path",
        "svg.hashsalt": "riskval",
    }


def house_style() -> AbstractContextManager[None]:
    """A block within which figures are drawn in the house style.

    Returns
    -------
    context manager
        It restores Matplotlib's settings on leaving.

    Examples
    --------
    >>> with house_style():
    ...     figure, ax = canvas()
    >>> ax.spines["top"].get_visible()
    False
    """
    return mpl.rc_context(_style())


def styled(draw: Callable[_P, Figure]) -> Callable[_P, Figure]:
    """Decorate a function that draws a figure, so that it runs in the house style."""

    @wraps(draw)
    def in_style(*args: _P.args, **kwargs: _P.kwargs) -> Figure:
        with house_style():
            return draw(*args, **kwargs)

    return in_style


def canvas(
    height: float = 2.7, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Canvas, Any]:
    """A figure of the text's width.

    Parameters
    ----------
    height
        In inches.
    rows, columns, **options
        As in Matplotlib's `subplots`.

    Returns
    -------
    figure, axes
        A Matplotlib figure, and its axes as from `subplots`.

    Examples
    --------
    >>> figure, (left, right) = canvas(3, columns=2, sharey=True)
    >>> figure.get_size_inches()
    array([6.5, 3. ])
    """
    figure = Canvas(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def finish(figure: Canvas, id: str, caption: str, *, lead: bool = False) -> Figure:
    """The figure as a block of the report; `Figure` explains `lead`."""
    out = io.StringIO()
    # The house style reads no mathematics, in which a logarithmic axis writes its powers of ten.
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
            axis.set_minor_formatter(ticker.LogFormatter())
    with (
        mpl.rc_context({"svg.hashsalt": "riskval", "svg.fonttype": "path"}),
        warnings.catch_warnings(record=True, action="always") as raised,
    ):
        # A user's own figure may have labels beyond its edge, so it grows to hold them.
        extent: str | None = "tight"
        if type(figure.canvas) is FigureCanvasBase and (engine := figure.get_layout_engine()):
            extent = None
            # One of `canvas`. Left to itself, savefig would draw it once more, just to lay it out.
            FigureCanvasSVG(figure)
            figure.set_dpi(72)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(
            out, format="svg", bbox_inches=extent, metadata={"Date": None, "Creator": None}
        )
    lacking = set()
    for warning in raised:
        if glyph := re.match(r"Glyph (\d+)", str(warning.message)):
            lacking.add(chr(int(glyph[1])))
        else:
            warnings.warn(warning.message, stacklevel=2)
    if lacking:
        raise_caveats([fonts.missing_caveat(sorted(lacking))])
    # Matplotlib repeats each label in a comment, where XML would refuse these.
    svg = re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "", out.getvalue())
    return Figure(id, caption, svg, lead=lead, alt=_described(figure), width=_width(svg))


def _width(svg: str) -> int:
    """The share of the line, in percent, at which the figure's height still fits on a page."""
    wide, high = map(float, re.findall(r'viewBox="0 0 ([\d.]+) ([\d.]+)"', svg)[0])
    return max(min(int(100 * _TALLEST * wide / high), 100), 10)


def _described(figure: Canvas) -> str:
    """What the axes and the legend hold, for a reader who cannot see them."""

    def names(labels: Iterable[str]) -> str:
        return numbers.listed([" ".join(label.split()) for label in dict.fromkeys(labels) if label])

    axes = names(label for ax in figure.axes for label in (ax.get_ylabel(), ax.get_xlabel()))
    keys = names(text.get_text() for box in figure.legends for text in box.get_texts())
    chart = f"A chart of {axes}." if axes else "A chart."
    return f"{chart} It marks: {keys}." if keys else chart


def legend(figure: Canvas, *axes: Axes, columns: int = 4) -> None:
    """One legend above the figure, for its labelled artists.

    Matplotlib's own would drop a user's label that starts with an underscore.

    Parameters
    ----------
    figure
        As from `canvas`.
    *axes
        Those to take labels from; by default all.
    columns
        The number of entries side by side.

    Examples
    --------
    >>> figure, ax = canvas()
    >>> lines = ax.plot([0.83, 0.79], label="Motor")
    >>> legend(figure)
    >>> figure.legends[0].get_texts()[0].get_text()
    'Motor'
    """
    entries: dict[str, Any] = {}
    for ax in axes or figure.axes:
        artists: list[Any] = [*ax.lines, *ax.collections, *ax.patches, *ax.containers]
        for artist in artists:
            label = str(artist.get_label() or "")
            if label and not re.fullmatch(r"_(child\d+|container\d+|nolegend_)", label):
                entries.setdefault(label, artist)
    box = figure.legend(
        entries.values(), ["-"] * len(entries), loc="outside upper left", ncols=columns
    )
    crowded = sum(sorted(len(label) + 8 for label in entries)[-columns:]) > 125
    for text, label in zip(box.get_texts(), entries, strict=True):
        text.set_text(shorten(label, 125 // min(columns, len(entries))) if crowded else label)


def shorten(label: str, length: int = 28) -> str:
    """A user's label, broken into lines so that it cannot squeeze the axes away."""

    return textwrap.fill(label, length, max_lines=3, placeholder=" …")


def amounts(axis: Axis) -> None:
    """Label ticks with thousands separators, in millions or billions where they are that large.

    Parameters
    ----------
    axis
        Such as ``ax.yaxis``.

    Examples
    --------
    >>> figure, ax = canvas(subplot_kw={"ylim": (0, 5e6)})
    >>> amounts(ax.yaxis)
    >>> ax.get_yticklabels()[-1].get_text()
    '5 m'
    """

    def label(value: float, _: object) -> str:
        top = max(map(abs, axis.get_view_interval()))
        scale, suffix = (1e9, " bn") if top >= 2e9 else (1e6, " m") if top >= 2e6 else (1, "")
        return numbers.stated(float(f"{value / scale:.10g}")) + (suffix if value else "")

    axis.set_major_formatter(ticker.FuncFormatter(label))


def percents(axis: Axis, *, sign: bool = False) -> None:
    """Label ticks that are fractions as percentages.

    Parameters
    ----------
    axis
        Such as ``ax.yaxis``.
    sign
        Whether positive ticks get a plus.

    Examples
    --------
    >>> figure, ax = canvas()
    >>> percents(ax.yaxis, sign=True)
    >>> ax.get_yticklabels()[1].get_text()
    '+20%'
    """
    axis.set_major_formatter(
        ticker.FuncFormatter(
            lambda value, _: ("+" if sign and value > 1e-12 else "") + numbers.level(value)
        )
    )


def log_scale(ax: Axes, which: Literal["x", "y"], ticks: Sequence[float] | None = None) -> None:
    """A logarithmic axis with plain numbers; call it once the data are drawn."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    low, high = ax.get_xlim() if which == "x" else ax.get_ylim()
    steps = (1, 2, 5) if abs(math.log10(high / low)) < 3.1 else (1,)
    axis.set_major_locator(
        ticker.LogLocator(subs=steps, numticks=12) if ticks is None else ticker.FixedLocator(ticks)
    )
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: numbers.stated(value)))
