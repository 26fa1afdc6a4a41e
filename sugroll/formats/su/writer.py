"""Writes Seismic Unix streams."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ...region import Region
from ..fields import FIELDS, HEADER_BYTES, MOST_SAMPLES
from ..headers import Headers
from ..record import Axis, Record
from . import carrier_v1 as carrier


def write_traces(out: BinaryIO, headers: Headers, data: Array) -> None:
    traces = np.empty((len(data), HEADER_BYTES + 4 * data.shape[1]), np.uint8)
    traces[:, :HEADER_BYTES] = headers.raw
    traces[:, HEADER_BYTES:].view(headers.order + "f4")[:] = data
    out.write(traces.data)
    out.flush()


class SuWriter:
    def __init__(self, out: BinaryIO, key: str) -> None:
        self.out, self.key = out, key

    def write(self, record: Record, data: Array) -> None:
        assert record.headers
        raw = record.headers.raw
        raw = raw if len(raw) == len(data) else np.resize(raw, (len(data), HEADER_BYTES))
        write_traces(self.out, Headers(raw, record.headers.order), data)

    def write_region(self, record: Record, region: Region) -> None:
        """The dummy traces that carry a region; the gather itself must follow."""
        assert record.headers
        headers = carrier.write(record.headers, record.gather, region, self.key)
        write_traces(self.out, headers, np.zeros((len(headers.raw), record.gather.data.shape[1])))

    def write_images(self, record: Record, images: Array, samples: Axis, traces: Axis) -> None:
        assert record.headers
        count, width, ns = images.shape
        if ns > MOST_SAMPLES:
            raise SugrollError(f"an SU trace holds {MOST_SAMPLES} samples, not {ns}; lower the first range's count")
        number = np.arange(count * width)
        headers = Headers.new(
            len(number),
            record.headers.order,
            **{name: record.headers[name][0] for name in ("fldr", "ep", self.key) if name in FIELDS},
        )
        values = {"tracl": number + 1, "tracf": number % width + 1, "cdp": number // width + 1, "trid": 1}
        values |= {"ns": ns, "dt": np.clip(round(samples.step * 1e6), 1, 32767), "ntr": count * width}
        values |= {"d1": samples.step, "f1": samples.first, "d2": traces.step, "f2": traces.first}
        for name, value in values.items():
            headers[name][:] = value
        write_traces(self.out, headers, images.reshape(-1, ns))

    def finish(self) -> None:
        pass
