"""Lays the rows of panels out on pages."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, BinaryIO

from matplotlib import rc_context
from matplotlib.figure import Figure, SubFigure

from ..formats.common.text import shown
from ..pipeline.views import View
from .classic import draw_classic
from .gathers import draw_gathers, draw_trials
from .patch import draw_map
from .spectra import draw_spectra

WIDTH = 14.0  # inches
HEIGHTS = {"gather": 6.0, "spectra": 3.6, "classic": 6.4, "map": 4.6, "trials": 9.6}
PAGE_HEIGHT = 9.6  # inches, of a section or a survey, as of a shot's picture
DPI = 100
# Titles, file names, units and reasons may hold dollar signs, which must not be read as mathematics.
AS_TYPED: dict[Any, bool] = {"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False}


@dataclass(frozen=True)
class Style:
    """With ``maps``, a 3-D shot gets its map besides ``views``."""

    views: tuple[str, ...]
    gain: str
    perc: float
    maps: bool = False

    def rows(self, view: View) -> tuple[str, ...]:
        areal = view.spread is not None and view.spread.position is not None
        return (*self.views, "map") if self.maps and areal else self.views

    def height(self, view: View) -> float:
        return sum(HEIGHTS[name] for name in self.rows(view))


@rc_context(AS_TYPED)
def draw(pages: Iterable[tuple[str, View]], style: Style, out: BinaryIO, kind: str) -> None:
    """A PDF has a page for each gather; a PNG has them one under another."""
    if kind == "pdf":
        from matplotlib.backends.backend_pdf import PdfPages

        with PdfPages(out, metadata={"CreationDate": None}) as pdf:
            for title, view in pages:
                figure = Figure((WIDTH, style.height(view)), layout="constrained")
                fill(figure, title, view, style)
                pdf.savefig(figure, dpi=1.5 * DPI)
        return
    pages = list(pages)
    heights = [style.height(view) for _, view in pages]
    figure = Figure((WIDTH, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(pages), squeeze=False, height_ratios=heights)[:, 0]
    for part, (title, view) in zip(parts, pages, strict=True):
        fill(part, title, view, style)
    figure.savefig(out, format="png", dpi=DPI)


@rc_context(AS_TYPED)
def draw_page(filler: Callable[[Figure], None], out: BinaryIO, kind: str) -> None:
    """A picture of one page, such as a section or a survey."""
    filler(figure := Figure((WIDTH, PAGE_HEIGHT), layout="constrained"))
    figure.savefig(out, format=kind, dpi=DPI, metadata={"CreationDate": None} if kind == "pdf" else None)


def fill(figure: Figure | SubFigure, title: str, view: View, style: Style) -> None:
    result = view.result
    outcome = f"{result.region.method}, {result.removed_db:.1f} dB removed"
    if result.region.method == "adaptive":
        outcome += f", leak {result.leak:.3f}"
    remark = f"; doubtful, confidence {result.confidence:.2f}" * result.region.is_doubtful()
    remark += f"; {result.region.neighbours} from its neighbours" * bool(result.region.neighbours)
    heading = f"{shown(title, 110)} - {outcome if result.region.sides() else result.region.reason}"
    figure.suptitle((shown(title, 110) if view.trials else heading) + remark)
    heights = [HEIGHTS[name] for name in style.rows(view)]
    for row, name in zip(
        figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0], style.rows(view), strict=True
    ):
        if name == "gather":
            draw_gathers(row, view, style.gain, style.perc)
        elif name == "trials":
            draw_trials(row, view, style.gain, style.perc)
        elif name == "spectra" and view.spread:
            draw_spectra(row, view, view.spread)
        elif name == "classic" and view.classic:
            draw_classic(row, view.classic, view.gather.dt)
        elif name == "map" and view.spread and (position := view.position()) is not None:
            draw_map(row, view, view.spread, position)
        else:
            reason = "the headers have no coordinates" if name == "map" and view.spread else result.region.reason
            row.text(0.5, 0.5, f"no {name} view: {reason}", ha="center")
