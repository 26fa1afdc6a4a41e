"""A whole survey on one page: the figures of a report against the shot, with the shots to check marked."""

from __future__ import annotations

import textwrap
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ..formats.common.text import shown
from ..formats.side.report import HIGH, Report
from ..gather import Array
from ..region import LEAST_CONFIDENCE
from .ticks import round_ticks, whole_ticks

# For each column: its axis, and the least difference that matters, in its own unit and as a share of its value.
PANELS = {
    "removed_db": ("Removed (dB)", 3.0, 0.0),
    "leak": ("Leak (share)", 0.05, 0.0),
    "remnant": ("Remnant (share)", 0.05, 0.0),
    "vtop": ("Velocity of the\ntop line\n(offset units/s)", 0.0, 0.4),
    "frequency": ("Roll frequency\n(Hz)", 0.0, 0.3),
}
NEIGHBOURS = 10  # shots to either side that a shot is compared with, since the ground changes along a survey
DEVIATIONS = 5.0  # median absolute deviations from them that make an outlier; 3.4 standard deviations
MOST_NAMED = 8  # outliers in a panel, the worst
BY_NEIGHBOURS = "decided by neighbours"
TITLE_LETTERS = 130  # in a line; matplotlib's own wrapping reads dollar signs as mathematics


def outlying(values: Array, least: float, share: float) -> Array:
    """How far each value lies from the median of its neighbours; above 1 is an outlier (Hampel's test)."""
    if len(values) < 4:
        return np.zeros(len(values))
    windows = np.lib.stride_tricks.sliding_window_view(values, min(len(values), 2 * NEIGHBOURS + 1))
    own = np.clip(np.arange(len(values)) - NEIGHBOURS, 0, len(windows) - 1)
    usual = np.median(windows, axis=1)
    scatter = np.median(np.abs(windows - usual[:, None]), axis=1)
    limit = np.maximum(DEVIATIONS * scatter, least + share * np.abs(usual)) + 1e-30
    return np.asarray(np.abs(values - usual[own]) / limit[own])


def fill_survey(figure: Figure | SubFigure, report: Report, title: str) -> None:
    skipped, outliers = np.array([bool(reason) for reason in report.skipped]), np.zeros(len(report.key), bool)
    confidence, doubtful = report.figures.get("confidence"), report.doubtful()
    axes = figure.subplots(len(PANELS) + (confidence is not None), sharex=True)
    for ax, name in zip(axes, PANELS, strict=False):
        outliers[_draw_panel(ax, report, name, skipped)] = True
    if confidence is not None:
        _draw_confidence(axes[-1], report, confidence, np.flatnonzero(doubtful))
    for ax in axes:
        _mark_gathers(ax, report, skipped, doubtful)
    whole_ticks(axes[-1].xaxis)
    axes[-1].set(xlabel="Gather number, as in gathers=", xlim=(report.gather.min() - 0.5, report.gather.max() + 0.5))
    marks = {label: mark for ax in axes for mark, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if marks:
        figure.legend(marks.values(), marks, loc="outside lower center", ncols=len(marks))
    reasons = Counter("too small" if reason.startswith("too small") else reason for reason in report.skipped)
    why = ", ".join(f"{reason}: {count}" for reason, count in reasons.most_common(4) if reason)
    counts = [f"{len(skipped)} gathers", f"{skipped.sum()} skipped{why and f' ({why})'}"]
    faults = {f"with a high {name}": report.figures.get(name, 0) > most for name, most in HIGH.items()}
    faults = {
        "doubtful": doubtful,
        BY_NEIGHBOURS: report.by_neighbours,
        "hardly changed": report.hardly_changed,
        **faults,
    }
    counts += [f"{np.sum(which)} {words}" for words, which in faults.items() if np.any(which)]
    summary = ", ".join([*counts, f"{outliers.sum()} outlying"])
    figure.suptitle(textwrap.fill(f"{shown(title, 60)} - {summary}", TITLE_LETTERS))


def _mark_gathers(ax: Axes, report: Report, skipped: Array, doubtful: Array) -> None:
    ax.grid(alpha=0.3)
    for which, words, looks in (
        (skipped, "skipped", {"colors": "tab:orange", "zorder": 1}),
        (report.hardly_changed, "hardly changed", {"colors": "tab:olive", "zorder": 1}),
        (doubtful, "doubtful", {"colors": "tab:cyan", "zorder": 0, "linewidth": 6, "alpha": 0.4}),
    ):
        if which.any():
            ax.vlines(report.gather[which], 0, 1, transform=ax.get_xaxis_transform(), label=words, **looks)  # type: ignore[arg-type]


def _draw_confidence(ax: Axes, report: Report, values: Array, doubtful: Array) -> None:
    """For a skipped gather, the confidence is the probability that skipping it was right."""
    ax.plot(report.gather, values, ".", markersize=8 if len(values) < 300 else 3)
    if (taken := report.by_neighbours).any():
        ax.plot(report.gather[taken], values[taken], "s", color="tab:green", fillstyle="none", label=BY_NEIGHBOURS)
    ax.axhline(LEAST_CONFIDENCE, color="tab:cyan", linestyle="--", linewidth=1)
    ax.set(ylabel="Confidence\n(probability)", ylim=(-0.05, 1.1))
    _name(ax, report, values, doubtful[np.argsort(values[doubtful], kind="stable")], "black")


def _name(ax: Axes, report: Report, values: Array, rows: Array, colour: str) -> None:
    for row in rows[:MOST_NAMED]:
        words, point = f"{report.gather[row]} ({report.key[row]})", (report.gather[row], values[row])
        ax.annotate(words, point, (8, 4), textcoords="offset points", color=colour)


def _draw_panel(ax: Axes, report: Report, name: str, skipped: Array) -> Array:
    """Draw one column, and return the rows of its outliers."""
    label, least, share = PANELS[name]
    ax.set_ylabel(label)
    round_ticks(ax.yaxis, 6)
    values = report.figures.get(name, np.full(len(skipped), np.nan))
    # A velocity or frequency of 0 stands for none, as with a flat line or the classic method.
    rows = np.flatnonzero(~skipped & np.isfinite(values) & ((values != 0) | (not share)))
    if not len(rows):
        ax.text(0.5, 0.5, f"the report has no {name}", ha="center", transform=ax.transAxes)
        ax.set_yticks([])
        return rows
    ax.plot(report.gather[rows], values[rows], ".", markersize=8 if len(rows) < 300 else 3, label="filtered")
    far = outlying(values[rows], least, share)
    if name in HIGH:
        far *= values[rows] > np.median(values[rows])  # only high values are faults
        if len(high := rows[values[rows] > HIGH[name]]):
            ax.plot(report.gather[high], values[high], "^", color="tab:purple", label="high leak or remnant")
    outliers = rows[np.argsort(-far, kind="stable")[: np.sum(far > 1)]]
    if len(outliers):
        ring = {"markerfacecolor": "none", "markersize": 11, "color": "tab:red"}
        ax.plot(report.gather[outliers], values[outliers], "o", label="outlier: gather (key)", **ring)  # type: ignore[arg-type]
    _name(ax, report, values, outliers, "tab:red")
    ax.set_ylim(min(0.0, 1.1 * values[rows].min()), max(1.2 * values[rows].max(), least))
    return np.asarray(outliers)
