"""The closing lines that count the gathers which need a look, and say what to do about them."""

from __future__ import annotations

from ...formats.side.report import HARDLY_CHANGED, HIGH, LEAST_CONFIDENCE
from ...region import Region
from ..engine.console import Console

DECIMALS = 4  # of the report's shares; a gather is judged by the figure as printed
ADVICE = {
    "confidence": f"are doubtful (confidence under {LEAST_CONFIDENCE}); "
    "look at them with suklplot, and give vmax=, lines or picks= where they are wrong",
    HARDLY_CHANGED: "were hardly changed; if they have roll, give vmax= or lines, or raise strength= (classic: modes=)",
    "remnant": f"may have roll left (remnant over {HIGH['remnant']}); raise strength= or fmax=",
    "leak": f"may have lost reflections (leak over {HIGH['leak']}); lower strength= or fmax=",
}


def is_doubtful(region: Region) -> bool:
    return round(region.confidence, DECIMALS) < LEAST_CONFIDENCE


def advise(console: Console) -> None:
    """One line for each entry of `ADVICE` that the console has counted."""
    for fault, words in ADVICE.items():
        if count := console.tally[fault, ""]:
            console.say(f"{count} of {console.tally['gathers', '']} gathers {words}")
