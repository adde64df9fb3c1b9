"""What all figures share: colours, layout, and text that stays text."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vivarium_blame.results.report.words import SYNTHETIC, amount

# Okabe and Ito's colours, which are told apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
INK, GREY, PALE = "#222222", "#8C8C8C", "#DDDDDD"
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":")
WIDTH = 10


class Canvas(Figure):
    """A figure that shows itself in a notebook, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return self.render("png")

    def render(self, kind: str) -> bytes:
        picture = io.BytesIO()
        # A fixed salt and no date make equal results equal pages.
        with rc_context({"svg.hashsalt": "blame", "svg.fonttype": "none"}), _any_alphabet(kind):
            self.savefig(picture, format=kind, metadata={"Date": None} if kind == "svg" else None)
        return picture.getvalue()


def canvas(
    title: str, synthetic: bool, height: float, *shape: int, note: str = "", **grid: Any
) -> tuple[Canvas, list[Axes]]:
    """A titled figure and its panels, with any ``note`` at its foot. Its height is in inches."""
    foot = "\n".join(filter(None, (wrapped(note, 140), SYNTHETIC * synthetic)))
    figure = Canvas(figsize=(WIDTH, height + 0.15 * foot.count("\n")), layout="constrained")
    figure.suptitle(wrapped(title, 105), x=0.01, ha="left", fontsize=12, parse_math=False)
    if foot:
        figure.supxlabel(foot, x=0.01, ha="left", fontsize=9, color="#595959", parse_math=False)
    panels = list(figure.subplots(*shape, squeeze=False, **grid).flat)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
    return figure, panels


def frame_bars(panel: Axes, names: Sequence[str], centre: float = 0) -> None:
    """Lay a panel out for a horizontal bar from ``centre`` for each name, the first at the top."""
    panel.use_sticky_edges = False
    panel.axvline(centre, color=INK, linewidth=0.8)
    panel.spines["left"].set_visible(False)
    panel.tick_params(axis="y", length=0)
    panel.grid(axis="x", color=PALE, linewidth=0.5)
    panel.set_yticks(range(len(names)), [wrapped(name, 38, 2) for name in names], parse_math=False)
    panel.set(axisbelow=True, ylim=(len(names) - 0.4, -0.6))


def stacked(values: np.ndarray) -> np.ndarray:
    """Where bars by [piece, place] start, if gains pile up from 0 and losses down."""
    above, below = (part.cumsum(0) - part for part in (values.clip(min=0), values.clip(max=0)))
    return np.where(values >= 0, above, below)


def amounts(axis: Axis, label: str, ticks: int = 7) -> None:
    """Label an axis, and write its numbers briefly, as in ``2M``."""
    axis.set_label_text(label, parse_math=False)
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(
        lambda value, _: re.sub(r" (\w)\w+", lambda unit: unit[1].upper(), amount(value))
    )


def legend(panel: Axes, entries: Sequence[tuple[Artist, str]], left: float = 1.02) -> None:
    """Put a legend beside the panel, starting at ``left`` of its width."""
    handles = [handle for handle, _ in entries]
    # Matplotlib would drop a label that starts with an underscore, so the names go in afterwards.
    names = ["name"] * len(handles)
    box = panel.legend(handles, names, loc="upper left", bbox_to_anchor=(left, 1), frameon=False, fontsize=9)
    for text, (_, name) in zip(box.get_texts(), entries, strict=True):
        text.set(text=wrapped(name), parse_math=False)


def styles() -> Iterator[tuple[str, str, str]]:
    """A colour, a marker and a dash, of which no two series share all."""
    dashes = (dash for dash in cycle(DASHES) for _ in COLOURS)
    return zip(cycle(COLOURS), cycle(MARKERS), dashes)


def wrapped(text: str, width: int = 32, lines: int = 3) -> str:
    return textwrap.fill(text, width, max_lines=lines, placeholder="\N{HORIZONTAL ELLIPSIS}")


@contextmanager
def _any_alphabet(kind: str) -> Iterator[None]:
    """A browser draws an SVG's text in its own fonts, so a letter that ours lack does no harm."""
    with warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
