"""Restores the offsets and order that a gather had when its region was found, from the stream or a picks row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import SugrollError
from ...gather import USUAL, Array, Gather
from ...region import Region
from .fingerprint import Fingerprint, differs, reach_of, related, unrelated

USE_PICKS = "pass the regions with picks=FILE in both programs"
CHANGED = "the offsets have changed since sukloptimize; its lines stay on their traces, in the old offsets' unit"
RENUMBERED = "tracf has changed since sukloptimize; its lines go by the offsets"
NOT_AS_PICKED = "neither the samples of {} nor its offsets or channels are as they were picked"
OTHER_SAMPLES = "the samples are unlike those that were picked; if these are of another survey, pick them too"
DISORDER = 0.25  # share of the steps between channels that go down, above which traces look sorted
SAME_OFFSET = 2e-5  # of the greatest distance; RSF's axes have six digits
SAME_CHANNEL = 0.01  # of the least step between two channels, for the same reason
ROUNDING = 0.02  # of the greatest distance, up to which a difference of one unit is that of SU's integer word


@dataclass(frozen=True, eq=False)
class Carried:
    """A region as it arrives, with each trace's ``number`` from 0 and ``offset`` when it was found.

    ``count`` is the number of traces then, and ``dt`` the interval if dt= overrode the headers. ``lost`` is set
    where too few traces are left to give these.
    """

    region: Region
    number: Array
    offset: Array
    count: int = 0
    dt: float | None = None
    lost: bool = False


def placed(carried: Carried, gather: Gather) -> tuple[Gather, Region, str]:
    """The gather with its traces where the search saw them, the region for that, and a warning or an empty string."""
    region, number = carried.region, carried.number
    if not region.sides():
        return gather, region, ""
    whole = np.array_equal(number, np.arange(carried.count))
    if region.counts_traces():
        if whole:
            return gather, region, ""
        if region.components or region.source is None:
            raise SugrollError(
                f"the sources of the components of {gather.label} were counted in traces, which have moved since; "
                "window and sort ahead of sukloptimize, or set the offsets"
            )
        # The search counted traces, and they no longer stand where it counted them.
        offset = (number + 1 - region.source) * (region.dx or 1.0)
        gather = replace(gather, offset=offset, channel=number + 1.0, position=None)
        return gather, replace(region, source=None, dx=None), ""
    if not np.isfinite(carried.offset).all():
        raise SugrollError(f"the region carried by {gather.label} has no offsets to go with it; {USE_PICKS}")
    then, now = carried.offset.astype(float), gather.offset
    if now is None and not np.ptp(np.abs(then)):  # the traces left by a window all have one distance
        now = then
    # The search may have worked out signs that the headers lack.
    same = now is not None and np.allclose(now, then if (now < 0).any() else np.abs(then), rtol=1e-6, atol=0)
    if same and whole and now is not None and np.array_equal(now < 0, then < 0):
        return gather, region, ""
    channel = gather.channel if len(np.unique(gather.channel)) == len(number) else number + 1.0
    if same and now is not None:
        return replace(gather, offset=np.copysign(now, then), channel=channel), region, ""
    position = gather.position
    if position is not None and any(len(own.shift) == 2 for own in region.each()):  # which is in the old unit too
        position = position * np.median(np.abs(then)) / (np.median(np.hypot(*position.T)) or 1.0)
    return replace(gather, offset=then, channel=channel, position=position), region, CHANGED


def followed(
    picked: Fingerprint, gather: Gather, numbers: Mapping[str, Array], region: Region, where: str
) -> tuple[Gather, Region, list[str]]:
    """As `placed`, for the picks row at ``where``, with all its warnings. ``numbers`` are the gather's numberings."""
    ns, warnings = gather.data.shape[1], []
    if picked.dt is not None and picked.ns in (None, ns) and differs(picked.dt, gather.dt):
        warnings.append(
            f"the picks were made with dt={picked.dt:g}, not {gather.dt:g}; taking the traces for resampled"
        )
    if picked.offset is None and not (picked.numbering and region.counts_traces()):
        return gather, region, [*_check_sizes(picked, gather, region, where), *warnings]
    rows, doubt = _rows(picked, gather, numbers, region, where)
    if rows is None:
        return gather, region, doubt + warnings
    if not warnings and (signs := picked.signs_in(gather, rows)) and unrelated(*signs):
        warnings.append(OTHER_SAMPLES)
    then, now = np.zeros(len(rows)) if picked.offset is None else picked.offset[rows], gather.offset
    if now is not None:  # it has more digits than the row, and is all that is known of traces that are not live
        reach = 0.0 if picked.offset is None else _usual(picked.offset)
        near = np.abs(np.abs(now) - np.abs(then)) <= SAME_OFFSET * reach
        then = np.where(gather.good(), np.where(near, np.copysign(now, then), then), now)
    return *placed(Carried(region, rows, then, int(picked.traces or 0)), gather)[:2], doubt + warnings


def _rows(
    picked: Fingerprint, gather: Gather, numbers: Mapping[str, Array], region: Region, where: str
) -> tuple[Array | None, list[str]]:
    """Each trace's place among the picked ones, and a warning; no places if the lines can go by today's offsets.

    A trace is known by its channel, else by its offset, else in a whole gather by its order. Where the offsets have
    changed, the samples must bear that out. Only live traces need to have been picked.
    """
    live, now, name, counted = gather.good(), gather.offset, picked.numbering, region.counts_traces()
    known, whole = _channels(picked.number, numbers.get(name), live), len(live) == picked.traces
    rows = np.arange(len(live)) if known is None and whole else known
    lasting = known is not None and name != "tracl"  # which a sort numbers anew
    if counted and lasting:
        return rows, []
    if picked.offset is not None and now is not None and not counted:
        unsigned = now.min() >= 0 > picked.offset.min()
        then = np.abs(picked.offset) if unsigned else picked.offset
        if rows is not None and _same(then, rows, now, live):
            return rows, []
        nearest = _nearest(then, now)
        if not (lasting and whole) and live.sum() <= len(then) and _same(then, nearest, now, live):
            if unsigned and not whole and region.left != region.right:
                raise SugrollError(f"nothing tells which side of the source {gather.label} is on; sign its offsets")
            if len(np.unique(then)) < len(then):
                return None, [RENUMBERED] * (name == "tracf")
            if name != "tracf" or not ((signs := picked.signs_in(gather, nearest)) and unrelated(*signs)):
                return nearest, [RENUMBERED] * (name == "tracf")
            rows = nearest if rows is None else rows
    if rows is None:
        fault = f"traces={picked.traces:g}, but {gather.label} has {len(live)}, which are not known to be among them"
        raise _other_data(where, fault, "traces")
    if (signs := picked.signs_in(gather, rows)) and not related(*signs):
        raise _other_data(where, NOT_AS_PICKED.format(gather.label), "signs")
    if not counted:
        return rows, [CHANGED]
    if known is None and name:
        return rows, [f"{name} has changed since sukloptimize; taking the traces in their order"]
    return rows, ["tracf is not set, so the window is placed by tracl"] * (not whole)


def _check_sizes(picked: Fingerprint, gather: Gather, region: Region, where: str) -> list[str]:
    """For a row that does not list its traces: refuse what no window explains, and warn of what other data might."""
    count, reach, counted = len(gather.data), reach_of(gather), region.counts_traces()
    fewer, fault = count < (picked.traces or 0), f"but {gather.label} has {{:g}}, which a window does not explain"
    if picked.traces not in (None, count) and (counted or not (fewer and reach)):
        raise _other_data(where, f"traces={picked.traces:g}, {fault.format(count)}", "traces")
    # The farthest trace may have been windowed out, but none can have moved.
    if picked.reach is not None and differs(picked.reach, reach) and not (counted or (fewer and reach < picked.reach)):
        raise _other_data(where, f"reach={picked.reach:g}, {fault.format(reach)}", "reach")
    if fewer:
        one_side = region.left != region.right and gather.offset is not None and gather.offset.min() >= 0
        side = ", on the right side; if it is the left side, sign the offsets" * bool(one_side)
        return [
            f"the picks were made on {picked.traces:g} traces, not {count}; taking these for a window of them{side}"
        ]
    if picked.traces and counted and (np.diff(gather.channel[gather.seismic]) < 0).mean() > DISORDER:
        return ["source= counts traces in their order, and the row lists no channels; if these were sorted, pick again"]
    return []


def _other_data(where: str, cause: str, key: str) -> SugrollError:
    return SugrollError(f"{where} belongs to other data: {cause}; pick this data, or delete {key}= from the row")


def _channels(then: Array | None, now: Array | None, live: Array) -> Array | None:
    """Each trace's place among the picked ones, if the live ones have all kept their numbers."""
    if then is None or now is None or len(np.unique(now[live])) < live.sum():
        return None
    rows, step = _nearest(then, now), np.diff(np.sort(then)).min(initial=np.inf)
    return rows if (np.abs(then[rows] - now)[live] <= SAME_CHANNEL * step).all() else None


def _same(then: Array, rows: Array, now: Array, live: Array) -> bool:
    """Whether the live traces have the offsets of these rows, but for rounding."""
    rounded, reach = not ((now % 1).any() and (then[rows] % 1).any()), _usual(then)
    return bool(np.abs(now - then[rows])[live].max() <= max(SAME_OFFSET * reach, min(rounded, ROUNDING * reach)))


def _usual(offset: Array) -> float:
    """The greatest distance, without the few that a wrong header may have put far away."""
    return float(np.quantile(np.abs(offset), USUAL))


def _nearest(known: Array, values: Array) -> Array:
    order = np.argsort(known, kind="stable")
    return np.asarray(order[np.searchsorted((known[order][1:] + known[order][:-1]) / 2, values)])
