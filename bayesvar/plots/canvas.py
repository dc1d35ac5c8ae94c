"""The page that every plot is drawn on: size, colours, labels and legend."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from bayesvar.errors import BayesvarWarning
from bayesvar.plots.fonts import add_fallback_fonts

# Inches; the text width of a page with one-inch margins.
PAGE_WIDTH = 6.5
_LONE_HEIGHT = 2.6  # of a page's only panel
FONT_SIZE = 9
GUIDE_COLOR = "0.35"
# Okabe and Ito's colour-blind safe colours, each with its own dashes so that grey print works.
LINE_STYLES: tuple[dict[str, Any], ...] = (
    {"color": "#0072B2", "linestyle": "-"},
    {"color": "#D55E00", "linestyle": (0, (4, 1.5))},
    {"color": "#000000", "linestyle": (0, (1, 1.2))},
    {"color": "#009E73", "linestyle": (0, (5, 1.2, 1, 1.2))},
    {"color": "#CC79A7", "linestyle": (0, (9, 2))},
    {"color": "#E69F00", "linestyle": (0, (4, 1.2, 1, 1.2, 1, 1.2))},
)
# Users' names are set as they are written, never read as mathematics or TeX.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": FONT_SIZE}


class Page(Figure):
    """A Figure that pyplot does not hold, so that it appears only when it is asked for."""

    _lacks_font = False

    def draw(self, renderer: Any) -> None:
        with _fonts_for(self):
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        # Text is also measured and embedded outside `draw`.
        with _fonts_for(self):
            super().savefig(*arguments, **options)

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window."""
        from matplotlib import pyplot

        window = pyplot.figure(figsize=tuple(self.get_size_inches())).canvas
        window.figure = self
        self.set_canvas(window)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        """The image that a notebook shows, whether or not pyplot has been loaded."""
        image = BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


@contextmanager
def _fonts_for(page: Page) -> Iterator[None]:
    """Find fonts for the page's text, or give one notice in place of one for each character."""
    if add_fallback_fonts(page.findobj(Text)):
        yield
        return
    if not page._lacks_font:
        page._lacks_font = True
        BayesvarWarning.warn(
            "No installed font has all the characters of the names, so figures show boxes for "
            "some. Install one that does, such as Noto Sans CJK for Chinese, Japanese and Korean."
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def new_grid(
    count: int,
    columns: int,
    *,
    row_height: float = 1.55,
    margin: float = 0.8,
    width: float = PAGE_WIDTH,
) -> tuple[Page, list[Axes]]:
    """A page and its `count` panels, row by row. `margin` is the room for legend and labels."""
    rows = math.ceil(count / columns)
    height = margin + (_LONE_HEIGHT if count == 1 else row_height * rows)
    page = Page(figsize=(width, height), layout="constrained")
    for position in range(count):
        panel = page.add_subplot(rows, columns, position + 1)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=FONT_SIZE - 1, length=2.5)
        panel.yaxis.get_offset_text().set_fontsize(FONT_SIZE - 1)
        panel.margins(x=0)
    return page, page.axes


def usual_columns(count: int) -> int:
    """Up to three panels in a row, but four make a square."""
    return min(count, 2 if count == 4 else 3)


def line_entries(labels: Iterable[str], linewidth: float = 1.4) -> list[tuple[Artist, str]]:
    """Legend entries for lines drawn in the order of `LINE_STYLES`."""
    pairs = zip(labels, LINE_STYLES, strict=False)
    return [(Line2D([], [], linewidth=linewidth, **style), label) for label, style in pairs]


def add_legend(page: Page, entries: list[tuple[Artist, str]]) -> None:
    """Put one legend above the panels, in as few rows as fit the page."""
    handles = [handle for handle, _ in entries]
    for columns in range(len(entries), 0, -1):
        # Matplotlib drops labels that begin with "_", so the real ones are set afterwards.
        legend = page.legend(
            handles,
            ["label"] * len(entries),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            fontsize=FONT_SIZE,
            columnspacing=1.4,
            handlelength=2.4,
        )
        for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
            text.set(text=label, **PLAIN_TEXT)
        with _fonts_for(page):
            if columns == 1 or legend.get_window_extent().width <= page.bbox.width:
                return
        legend.remove()
