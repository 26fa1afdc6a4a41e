"""The closing lines that count the gathers which need a look, and say what to do about them."""

from __future__ import annotations

from ...engine.console import Console
from ...region import TOP, VERDICT, Region
from ...remarks import ADVICE, DOUBTFUL

ALONG_THE_LINE = "on a line, run sukloptimize | suklfilter, which lets their neighbours decide; else "


def count(console: Console, region: Region, faults: list[str]) -> None:
    """Count a gather under its entries of `ADVICE`, and under what it took from its neighbours."""
    console.tally.update((fault, "") for fault in faults)
    console.tally["neighbours", region.neighbours] += 1


def advise(console: Console, judged_alone: bool) -> None:
    """A line for each thing that was counted. ``judged_alone`` says that this program searched the gathers singly."""
    tally, total = console.tally, console.tally["gathers", ""]
    taken = {"their verdict": tally["neighbours", VERDICT], "their top line": tally["neighbours", TOP]}
    if parts := [f"{number} took {what}" for what, number in taken.items() if number]:
        console.say(f"of {total} gathers, {' and '.join(parts)} from their neighbours")
    for fault, (matter, remedy) in ADVICE.items():
        if number := tally[fault, ""]:
            first = ALONG_THE_LINE if fault == DOUBTFUL and judged_alone else ""
            console.say(f"{number} of {total} gathers {matter}; {first}{remedy}")
