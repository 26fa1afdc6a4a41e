"""One shot held as an ObsPy ``Stream``, as a gather. ObsPy itself is not imported."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import SugrollError
from ..gather import Array, Gather
from .geometry import components, geometry_of
from .headers import is_seismic
from .seg2 import keywords

if TYPE_CHECKING:
    from obspy import Stream

OBSPY_NAMES = {
    "fldr": "original_field_record_number",
    "tracf": "trace_number_within_the_original_field_record",
    "trid": "trace_identification_code",
    "offset": "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group",
    "scalco": "scalar_to_be_applied_to_all_coordinates",
    "sx": "source_coordinate_x",
    "sy": "source_coordinate_y",
    "gx": "group_coordinate_x",
    "gy": "group_coordinate_y",
    "counit": "coordinate_units",
    "delrt": "delay_recording_time",
}
# The last letter of a SEED channel code, as a trid.
ORIENTATIONS = {"Z": 12, "N": 13, "2": 13, "E": 14, "1": 14, "T": 16, "R": 17}


def gather_of(stream: Stream, offset: ArrayLike | None, position: ArrayLike | None = None) -> Gather:
    stats = [trace.stats for trace in stream]
    if len({(one.npts, one.delta) for one in stats}) != 1:
        raise SugrollError("the stream is empty, or its traces differ in length or interval; trim and resample them")
    if any(np.ma.is_masked(trace.data) for trace in stream):
        raise SugrollError("the stream has gaps; fill them, as with merge(fill_value=0)")
    data, dt = np.array([trace.data for trace in stream]), float(stats[0].delta)
    headers: list[Any] = [(one.get("su") or one.get("segy") or {}).get("trace_header") for one in stats]

    def column(name: str) -> Array:
        return np.array([getattr(header, OBSPY_NAMES[name], 0) for header in headers])

    if np.ptp(column("fldr")):
        raise SugrollError("the stream holds several field records; filter one shot at a time")
    delay, seismic = column("delrt") / 1000, is_seismic(column)
    geometry = geometry_of(column, seismic, float(delay.max()) + data.shape[1] * dt)
    stated, placed, component = geometry.offset, geometry.position, components(column, seismic)
    codes = [str(one.channel)[-1:] for one in stats]
    if component is None and len(set(codes)) > 1 and set(codes) <= set(ORIENTATIONS) and "Z" in codes:
        component = np.array([ORIENTATIONS[code] for code in codes])
    if all("seg2" in one for one in stats):
        notes = [one.seg2 for one in stats]
        delay = keywords.delays(notes, "the stream", lambda _: None)
        seismic = keywords.trace_ids(notes) == keywords.SEISMIC
        found = keywords.geometry(notes, seismic)
        stated = found.offset if found else None
        placed = found.points[:, 2:] - found.points[:, :2] if found else None
        if found and offset is None and position is None:
            seismic &= found.placed
    if offset is None and position is None:
        offset = [one.distance for one in stats] if all("distance" in one for one in stats) else stated
        position = placed
    return Gather.of(
        data, dt, offset, delay=delay, seismic=seismic, channel=column("tracf"), position=position, component=component
    )
