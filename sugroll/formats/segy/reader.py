"""SEG-Y traces as SU headers and floats. This is the place for what a trace header's words mean."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...gather import Array
from ..common.fields import FIELDS, HEADER_BYTES, LONGEST_DELAY, MOST_SAMPLES, NS_AND_DT, SU_WIDTHS
from ..common.headers import Block, Headers, Warn, in_blocks, set_delay, set_interval, swapping
from ..common.lookahead import Input
from ..common.record import ReadOptions
from ..su import carrier, spare
from ..su.reader import GatherReader
from . import samples
from .layout import EXTENSION_DT, Layout, is_interval
from .overrides import IBM, IEEE
from .remap import remap, weights
from .traces import Stored, Traces

TIME_SCALAR = slice(214, 216)  # in a trace header, from rev 1 on
TIME_SCALARS = (10, 100, 1000, 10_000)  # that the standard allows besides 1; a negative one divides
TIMES = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute")  # that it applies to
TAIL = slice(180, HEADER_BYTES)  # where SU's words are not SEG-Y's
UNASSIGNED = slice(212, HEADER_BYTES)  # in SU
# Words of rev 2's extension 1 that stand in for the standard ones.
EXTENDED = {"fldr": (16, "i8"), "sx": (96, "f8"), "sy": (104, "f8"), "gx": (112, "f8"), "gy": (120, "f8")}
EXTENDED |= {"offset": (128, "f8")}


def bytes_of(*names: str) -> Array:
    return np.concatenate([FIELDS[name][0] + np.arange(int(FIELDS[name][1][1])) for name in names])


INTERVAL_BYTES = np.r_[NS_AND_DT, bytes_of("d1")]
CHANGED_BYTES = (np.r_[bytes_of(*TIMES, "f1"), TIME_SCALAR], *(bytes_of(name) for name in EXTENDED))
"""With `INTERVAL_BYTES` and remapped fields, all that `su_headers` may change, in groups that belong together."""


class SegyReader(GatherReader):
    """Its gathers keep the original bytes that are needed to write an output ``like`` the file."""

    format = "SEG-Y"

    def __init__(self, like: Traces, options: ReadOptions, source: Input, warn: Warn) -> None:
        self.like = like
        super().__init__(read_segy(like, ">", warn, keep=True), options, like.title, source)


def read_segy(traces: Traces, order: str, warn: Warn, keep: bool = False) -> Iterator[Block]:
    """Blocks of traces with headers in the byte order ``order``. They ``keep`` what an output like the file needs."""
    return (block for stored in traces for block in decoded(traces.layout, stored, order, warn, keep))


def decoded(layout: Layout, stored: Stored, order: str, warn: Warn, keep: bool) -> Iterator[Block]:
    headers = su_headers(layout, stored, order, warn)
    for rows in in_blocks(len(stored.block), stored.ns):
        values = su_samples(layout, own := stored.take(rows), warn)
        if keep:  # a copy, as a view would hold the whole input buffer; plain samples would only double a gather
            plain = samples.are_plain(own.samples, layout.code, layout.sample_order)
            own = replace(own, block=np.hstack([own.headers, own.further]) if plain else own.block.copy())
        yield Block(headers.take(rows), values, own)


def su_samples(layout: Layout, stored: Stored, warn: Warn) -> Array:
    """The samples as SU's floats."""
    exact, weight = (
        samples.decode(stored.samples, layout.code, layout.sample_order),
        weights(layout, stored.headers, warn),
    )
    if (weight != 1).any():
        exact = exact * weight
    elif layout.code == IEEE:
        return exact
    with np.errstate(over="ignore", invalid="ignore"):
        single: Array = exact.astype(np.float32, copy=False)
    if (beyond := np.isinf(single)).any() and (layout.code == IBM or np.isfinite(exact[beyond]).any()):
        warn(f"{layout.title} has samples beyond 3e38, which SU's floats hold as infinity; check format=")
    elif layout.code != IBM and not np.array_equal(single, exact, equal_nan=True):
        warn(f"{layout.title} has samples with more digits than SU's floats hold; they are rounded to 7")
    return single


def su_headers(layout: Layout, stored: Stored, order: str, warn: Warn) -> Headers:
    """The headers as SU needs them."""
    own, title = Headers(stored.headers, layout.order), layout.title
    headers = _in_order(own, order)
    if stored.ns <= MOST_SAMPLES and (headers["ns"] != stored.ns).any() and headers["ns"].any():
        warn(f"{title}: trace headers disagree with the file on ns; using {stored.ns}")
    headers["ns"][:] = min(stored.ns, MOST_SAMPLES)
    dt, first_dt = layout.dt, layout.first_dt
    if stored.extended:
        _fill_from_extension(headers, stored.further, layout, warn)
        long_dt = float(stored.further[0, EXTENSION_DT].view(layout.order + "f8")[0])
        dt, first_dt = (long_dt, 0) if is_interval(long_dt) else (dt, first_dt)
    if "dt" in dict(layout.told.remap):
        dt = 0
    if dt and (np.abs(headers["dt"] - float(dt)) >= 1)[headers["dt"] > 0].any():
        # Without the fixed-length flag, if the first trace has the right dt, each trace's own dt counts.
        if layout.stated("fixed") != 1 and abs(first_dt - dt) < 1:
            warn(f"{title}: dt changes along the file, and each trace keeps its own (or give dt=)")
            dt = 0
        else:
            warn(f"{title}: trace headers disagree with the binary header on dt; using {dt:g} us (or give dt=)")
    if dt:
        set_interval(headers, dt / 1e6, title, warn)
    else:
        headers["dt"][headers["dt"] == 0] = first_dt
    if layout.revision:
        _apply_time_scalar(headers, title, warn)
    elif headers["delrt"][time_factors(headers) != 1].any():
        warn(f"{title} is rev 0, so bytes 215-216 are not taken for a scalar of delrt; if they are one, give delay=")
    remap(headers, own, layout, warn)
    return headers


def _in_order(own: Headers, order: str) -> Headers:
    """A copy. A trace that carries a region was written by SU's segywrite, so its tail has SU's words."""
    headers = own.in_order(order)
    if order != own.order and (carrying := carrier.marks(own)).any():
        # Without XDR, segywrite swaps nothing there, and the region's label shows that.
        unswapped = (own.raw[:, UNASSIGNED].view(order + "u2") == spare.LABEL[0]).any(axis=1, keepdims=True)
        tail = np.where(unswapped, own.raw[:, TAIL], own.raw[:, swapping(SU_WIDTHS)[TAIL]])
        headers.raw[carrying, TAIL] = tail[carrying]
    return headers


def time_factors(headers: Headers) -> Array:
    """What SEG-Y multiplies each trace's header times by; 1 where the scalar is none that it allows."""
    scalar = headers.raw[:, TIME_SCALAR].view(headers.order + "i2")[:, 0].astype(float)
    scalar[~np.isin(np.abs(scalar), TIME_SCALARS)] = 1
    timed = headers.raw[:, bytes_of(*TIMES)].any(axis=1)
    return np.where(timed, np.where(scalar < 0, -1 / scalar, scalar), 1)


def _apply_time_scalar(headers: Headers, title: str, warn: Warn) -> None:
    """SU knows no such scalar, so the times become plain milliseconds, and the scalar 1."""
    factor = time_factors(headers)
    if (factor == 1).all():
        return
    delay = headers["delrt"] * factor / 1000
    if np.abs(delay).max() > LONGEST_DELAY:
        warn(f"the time scalar of {title} (bytes 215-216) makes delrt too long for SU, and is ignored (or give delay=)")
        return
    warn(f"{title} scales its header times (bytes 215-216); delrt, statics and mutes are converted to milliseconds")
    set_delay(headers, delay, title, warn)
    for name in set(TIMES) - {"delrt"}:
        headers[name][:] = np.clip(np.rint(headers[name] * factor), -32768, 32767)
    headers.raw[:, TIME_SCALAR].view(headers.order + "i2")[factor != 1] = 1


def _fill_from_extension(headers: Headers, further: Array, layout: Layout, warn: Warn) -> None:
    """A value in the extension overrides the standard word, if that can hold it and is not merely rounded."""
    scalar = headers["scalco"].astype(float)
    for name, (at, kind) in EXTENDED.items():
        with np.errstate(all="ignore"):
            value = further[:, at : at + 8].view(layout.order + kind)[:, 0].astype(float)
            if name not in ("fldr", "offset"):
                value = value / np.maximum(scalar, 1) * np.maximum(-scalar, 1)
            wanted = (np.abs(value - headers[name]) >= 1) & (value != 0) & (np.abs(value) < 2**31 - 1)
        if wanted.any():
            warn(f"{layout.title} has its true geometry in the extended trace headers; it is rounded into SU's words")
            headers[name][wanted] = np.rint(value[wanted])
