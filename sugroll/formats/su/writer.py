"""Writes Seismic Unix streams."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ...region import Region
from ..common.fields import HEADER_BYTES, MOST_SAMPLES, fields_of
from ..common.headers import Headers, in_blocks, overrides_dt
from ..common.record import Axis, Record, Writer
from . import carrier

NEARLY_ZERO = 1e-30  # SU's plotters take f2=0 for unset, and start the axis at the trace number instead


def write_traces(out: BinaryIO, headers: Headers, data: Array) -> None:
    for rows in in_blocks(*data.shape):
        traces = np.empty((len(data[rows]), HEADER_BYTES + 4 * data.shape[1]), np.uint8)
        traces[:, :HEADER_BYTES] = headers.raw[rows]
        traces[:, HEADER_BYTES:].view(headers.order + "f4")[:] = data[rows]
        out.write(traces.data)
    out.flush()


class SuWriter(Writer):
    def __init__(self, out: BinaryIO, key: str) -> None:
        self.out, self.key = out, key

    def write(self, record: Record, data: Array) -> None:
        assert record.headers
        raw = record.headers.raw
        raw = raw if len(raw) == len(data) else np.resize(raw, (len(data), HEADER_BYTES))
        write_traces(self.out, Headers(raw, record.headers.order), data)

    def write_with_region(self, record: Record, region: Region, offset: Array | None, dt: float | None) -> None:
        """The gather with a region in its headers. ``offset`` is what the region goes by, and ``dt`` the user's."""
        assert record.headers
        gather, dt = replace(record.gather, offset=offset), dt if overrides_dt(dt, record.headers) else None
        write_traces(self.out, carrier.write(record.headers, gather, region, self.key, dt), gather.data)

    def write_images(self, record: Record, images: Array, samples: Axis, traces: Axis) -> None:
        assert record.headers
        count, width, ns = images.shape
        if ns > MOST_SAMPLES:
            raise SugrollError(f"an SU trace holds {MOST_SAMPLES} samples, not {ns}; lower the first range's count")
        number = np.arange(count * width)
        values: dict[str, Any] = {name: record.headers[name][0] for name in ("fldr", "ep", *fields_of(self.key))}
        values |= {"tracl": number + 1, "tracf": number % width + 1, "cdp": number // width + 1, "trid": 1}
        values |= {"ns": ns, "dt": np.clip(round(samples.step * 1e6), 1, 32767)}
        # The plotters read ntr traces and no more, so it is left unset unless these are all that the stream has.
        values["ntr"] = count * width if record.number == 1 and record.last else 0
        values["delrt"] = np.clip(round(samples.first * 1000), -32768, 32767)
        values |= {"d1": samples.step, "f1": samples.first, "d2": traces.step, "f2": traces.first or NEARLY_ZERO}
        write_traces(self.out, Headers.new(len(number), record.headers.order, **values), images.reshape(-1, ns))
