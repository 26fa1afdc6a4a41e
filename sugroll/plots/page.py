"""Lays the rows of panels out on pages."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure, SubFigure

from ..formats.common.text import shown
from ..pipeline.views import View
from .classic import draw_classic
from .gathers import draw_gathers, draw_trials
from .patch import draw_map
from .spectra import draw_spectra

WIDTH = 14.0  # inches
HEIGHTS = {"gather": 6.0, "spectra": 3.6, "classic": 6.4, "map": 4.6, "trials": 9.6}
DPI = 100
# Titles, file names, units and reasons may hold dollar signs, which must not be read as mathematics.
AS_TYPED: dict[Any, bool] = {"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False}
# A page's height, and what draws it.
Page = tuple[float, Callable[[Figure | SubFigure], None]]


@rc_context(AS_TYPED)
def picture(pages: Iterable[Page], kind: str) -> bytes:
    """A PDF with these pages, or a PNG that has them one under another."""
    out = io.BytesIO()  # matplotlib seeks, and a pipe cannot
    if kind == "pdf":
        with PdfPages(out, metadata={"CreationDate": None}) as pdf:
            for height, fill in pages:
                fill(figure := Figure((WIDTH, height), layout="constrained"))
                pdf.savefig(figure, dpi=1.5 * DPI)
    else:
        heights, fills = zip(*pages, strict=True)
        figure = Figure((WIDTH, sum(heights)), layout="constrained")
        for part, fill in zip(_rows(figure, heights), fills, strict=True):
            fill(part)
        figure.savefig(out, format="png", dpi=DPI)
    return out.getvalue()


def _rows(figure: Figure | SubFigure, heights: Sequence[float]) -> list[SubFigure]:
    return list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0])


def shot_page(title: str, view: View, names: Sequence[str], gain: str, perc: float) -> Page:
    """A row of panels for each of the ``names`` in `HEIGHTS`."""
    return sum(HEIGHTS[name] for name in names), lambda figure: _fill(figure, title, view, names, gain, perc)


def _fill(figure: Figure | SubFigure, title: str, view: View, names: Sequence[str], gain: str, perc: float) -> None:
    result = view.result
    outcome = f"{result.region.method}, {result.removed_db:.1f} dB removed"
    if result.region.method == "adaptive":
        outcome += f", leak {result.leak:.3f}"
    remark = f"; doubtful, confidence {result.confidence:.2f}" * result.region.is_doubtful()
    remark += f"; {result.region.neighbours} from its neighbours" * bool(result.region.neighbours)
    heading = f"{shown(title, 110)} - {outcome if result.region.sides() else result.region.reason}"
    figure.suptitle((shown(title, 110) if view.trials else heading) + remark)
    for row, name in zip(_rows(figure, [HEIGHTS[name] for name in names]), names, strict=True):
        if name == "gather":
            draw_gathers(row, view, gain, perc)
        elif name == "trials":
            draw_trials(row, view, gain, perc)
        elif name == "spectra" and view.spread:
            draw_spectra(row, view, view.spread)
        elif name == "classic" and view.classic:
            draw_classic(row, view.classic, view.gather.dt)
        elif name == "map" and view.spread and (position := view.position()) is not None:
            draw_map(row, view, view.spread, position)
        else:
            reason = "the headers have no coordinates" if name == "map" and view.spread else result.region.reason
            row.text(0.5, 0.5, f"no {name} view: {reason}", ha="center")
