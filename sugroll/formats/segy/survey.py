"""What must be known of a whole SEG-Y file before another is written like it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...gather import Array
from ..headers import Headers, Warn
from .layout import Layout, binary_field
from .reader import time_factors
from .traces import Traces


@dataclass(frozen=True, eq=False)
class Survey:
    """``first`` is the first trace header, ``lengths`` every ns that occurs, and ``trailer`` what ends the file."""

    layout: Layout
    first: Array
    count: int
    lengths: frozenset[int]
    scales_times: bool = False
    trailer: bytes = b""

    @classmethod
    def of(cls, traces: Traces) -> Survey:
        """Walk the file to its end, which also checks it."""
        lengths, scales_times = set(), False
        for run in traces:
            lengths.add(run.ns)
            scales_times |= bool((time_factors(Headers(run.headers, traces.layout.order)) != 1).any())
        return cls(traces.layout, traces.first, traces.count, frozenset(lengths), scales_times, traces.trailer)

    def adapted(self, first: Headers, ns: int, warn: Warn) -> Layout:
        """The file's layout, with ns and dt changed if these first traces have been cut or resampled."""
        like, dt = self.layout, int(first["dt"][0])
        changes: dict[str, int] = {}
        # Traces of several lengths had to be padded for SU, and get their own lengths back.
        if ns != like.ns if len(self.lengths) == 1 else ns < max(self.lengths):
            changes |= {"ns": ns} | ({"long_ns": ns} if like.stated("long_ns") else {})
        if dt and like.dt and abs(dt - like.dt) >= 1 and "dt" not in dict(like.told.remap):
            long_dt = binary_field(like.front, like.order, "long_dt")[0] == like.dt
            changes |= {"dt": dt} | ({"long_dt": dt} if long_dt else {})
        if changes:
            warn(f"the traces differ from {like.title} in ns or dt; the binary header now says ns={ns} dt={dt}")
        return replace(like, front=like.front_with(**changes), ns=ns if "ns" in changes else like.ns)
