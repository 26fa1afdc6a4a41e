"""What a user should know of a gather's result. The programs print it, and `filter_stream` gives it as warnings."""

from __future__ import annotations

from collections.abc import Iterator

from .formats.side.report import HARDLY_CHANGED, HIGH, LEAST_CHANGE, excess_of
from .gather import Gather
from .geometry.placement import has_offsets
from .pipeline.remove import Filtered
from .region import DECIMALS, LEAST_CONFIDENCE, Region

DOUBTFUL = "doubtful"
# For each fault: what is the matter with the gathers that have it, and what to do.
ADVICE = {
    DOUBTFUL: (
        f"are doubtful (confidence under {LEAST_CONFIDENCE})",
        "look at them with suklplot, and give vmax=, lines or picks= where they are wrong",
    ),
    HARDLY_CHANGED: (
        "were hardly changed",
        "if they have roll, give vmax= or lines, or raise strength= (classic: modes=)",
    ),
    "remnant": (f"may have roll left (remnant over {HIGH['remnant']})", "raise strength= or fmax="),
    "leak": (
        f"may have lost reflections (leak over {HIGH['leak']})",
        "check vnmo= if you gave it, or lower strength= or fmax=",
    ),
}


def status_of(result: Filtered) -> str:
    """As the report has it, without spaces."""
    if not result.region.sides():
        return "skipped:" + "_".join(result.region.reason.replace(":", "").split())
    return HARDLY_CHANGED if result.changed < LEAST_CHANGE else "filtered"


def faults_of(result: Filtered) -> list[str]:
    """A gather's entries of `ADVICE`. Lost reflections are told whatever else is the matter."""
    excess = excess_of(round(result.leak, DECIMALS), round(result.remnant, DECIMALS))
    if result.region.is_doubtful():
        return [DOUBTFUL] + ["leak"] * (excess == "leak")
    fault = HARDLY_CHANGED if status_of(result) == HARDLY_CHANGED and excess != "leak" else excess
    return [fault] if fault else []


def on_layout(
    name: str, gather: Gather, region: Region, dx: float | None, in_order: bool = False
) -> Iterator[tuple[str, str]]:
    """What was taken from the data instead of the headers: each message with its kind.

    With ``in_order``, the reader has already said that the traces go by their order.
    """
    if region.components and (gather.component is None or not set(dict(region.components)) <= set(gather.component)):
        yield f"{name}: stations repeat, so it is filtered as {len(region.components)} components", "repeats"
    for own in region.each():
        if own.time_zero and own.sides():
            late = f"the arrivals put the shot {own.time_zero:.3g} s after time zero, and the filter goes by that"
            yield f"{name}: {late}; to say so, set delrt, or delay= of suklread", "time zero"
        if own.shift:
            moved = ", ".join(f"{part:.5g}" for part in own.shift)
            where = f"at offset {moved}" if len(own.shift) == 1 else f"{moved} east and north of the headers' source"
            yield f"{name}: the arrivals put the source {where}; using that instead of the headers", "shift"
        elif own.source is not None and not in_order:
            wrong, spaced = has_offsets(gather), dx or own.dx not in (None, 1)
            cause = "the offsets do not fit the arrivals" if wrong else "no offsets in the headers"
            unit = "distances count traces (set dx= for metres)" if not spaced else f"dx={own.dx:g}"
            place = f"{own.source:g}" + ("" if 1 <= own.source <= len(gather.data) else ", off the end,")
            found = f"finding each source from the data (at trace {place} in {name}); {unit}"
            yield f"{cause}: using trace order, and {found}", "scrambled" if wrong else "offsets"
