"""SU traces as the bytes of a SEG-Y file that is like another.

Header words and samples that have not changed since `reader` converted them get the file's original bytes back.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array
from ..common.fields import HEADER_BYTES, SU_WIDTHS
from ..common.headers import EXACT, Block, Headers, Warn, refines, silent, swapping
from . import reader, samples
from .layout import EXTENSION_COUNT, EXTENSION_DT, EXTENSION_NAME, EXTENSION_NS, Layout
from .overrides import IBM, IEEE
from .reader import INTERVAL_BYTES, TAIL, bytes_of
from .remap import weights
from .traces import Stored, Survey

# SU's segyread leaves the tail unswapped. A little-endian SU then writes it as it is, an XDR one swaps it by SU's
# word widths, and suswapbytes swaps it up to byte 212.
_TAIL_ORDERS = [np.arange(HEADER_BYTES), swapping(SU_WIDTHS), np.r_[swapping(SU_WIDTHS)[:212], 212:HEADER_BYTES]]


class Encoder:
    """Encodes the traces of one output, which has this ``layout`` and is modelled on the file ``like``."""

    def __init__(self, like: Survey, layout: Layout, warn: Warn) -> None:
        self._like, self.layout, self._warn = like, layout, warn
        self._same_axis = layout.front_with(format=0) == like.layout.front_with(format=0)
        self._remapped = [name for name, _ in like.layout.told.remap]
        self._tail: Array | None = None
        self._tail_known = False

    def traces(self, block: Block, before: int) -> Array:
        """The bytes of these traces, which come after ``before`` others.

        The block's ``stored`` are the file's traces at the same places; past its end, as many of its last.
        """
        (given, values, stored), like, layout = block, self._like, self.layout
        assert isinstance(stored, Stored)
        as_read = reader.su_headers(like.layout, stored, layout.order, silent)
        headers, own = self._in_file_order(given, as_read.raw), Headers(stored.headers, layout.order)
        known = in_place(headers, as_read) & (before < like.count)
        if self._same_axis and known.all() and stored.ns < values.shape[1]:
            if values[:, stored.ns :].any():
                self._warn(f"samples that stand beyond a trace's length in {layout.title} are left out")
            values, headers["ns"][:] = values[:, : stored.ns], stored.ns
        if own.raw[:, reader.TIME_SCALAR].any():
            # Whether the reader put a trace's exact delay into f1 depended on the traces read along with it.
            f1, exact = headers["f1"].view("u4"), own["delrt"] * reader.time_factors(own) / 1000
            either = known & ((f1 == exact.astype(layout.order + "f4").view("u4")) | (f1 == own["f1"].view("u4")))
            f1[either] = as_read["f1"].view("u4")[either]
        further = self._further(stored, known, headers.raw != as_read.raw)
        if not np.array_equal(headers.raw, own.raw):
            self._restore(headers, as_read, own, known)
        return np.hstack([headers.raw, further, self._samples(headers, values, stored, known, before)])

    def _restore(self, headers: Headers, as_read: Headers, own: Headers, known: Array) -> None:
        """Give the ``known`` traces the file's ``own`` bytes, in each group of words that nobody has edited."""
        same = headers.raw == as_read.raw
        groups = [*reader.CHANGED_BYTES, *map(bytes_of, self._like.restored), *[INTERVAL_BYTES] * self._same_axis]
        back = [(same[:, group].all(axis=1), group) for group in groups]
        for name, (word, unit) in EXACT.items():
            # SU's exact dt and delay stand on SEG-Y's CDP coordinates. dt= and delay= set or clear them there.
            time, bits = headers[word] * unit, headers[name].view("u4")
            stale = refines(as_read[name], time, unit) | refines(as_read[name], as_read[word] * unit, unit)
            borrowed = same[:, bytes_of(name)].all(axis=1) | refines(headers[name], time, unit) | (stale & (bits == 0))
            back.append((borrowed & (own[name].view("u4") != 0), bytes_of(name)))
        restored = np.zeros_like(same)
        for chosen, group in back:
            restored[:, group] |= (known & chosen)[:, None]
        for name in set(self._remapped) - set(self._like.restored):
            restored[:, bytes_of(name)] = False
        np.copyto(headers.raw, own.raw, where=restored)

    def _samples(self, headers: Headers, values: Array, stored: Stored, known: Array, before: int) -> Array:
        like, layout = self._like.layout, self.layout
        weight, own, kept = weights(layout, headers.raw), stored.samples, np.zeros((1, 1), bool)
        alike = own.size and (layout.code, values.shape[1]) == (like.code, stored.ns)
        # Equal values may have other bytes: IBM floats that are not normalised, or digits that SU lost.
        if alike and not samples.are_plain(own, like.code, like.sample_order):
            same_scale = known[:, None] & (weight == weights(like, stored.headers))
            kept = (reader.su_samples(like, stored, silent) == values) & same_scale
        if layout.code == IBM and not (finite := np.isfinite(values)).all():
            if (lacking := ~(finite | kept)).any():  # infinity is how SU held an IBM float that was too large for it
                raise SugrollError(
                    f"trace {before + lacking.any(axis=1).argmax() + 1} holds NaN or infinity, which IBM floats "
                    "cannot; clear it with sunan, or leave out like="
                )
            values = np.where(finite, values, 0)
        scaled = values / weight if samples.is_integer(layout.code) or (weight != 1).any() else values
        body = samples.encode(scaled, layout.code, layout.sample_order)
        return np.where(np.repeat(kept, samples.width(layout.code), axis=1), own, body) if kept.any() else body

    def _in_file_order(self, given: Headers, theirs: Array) -> Headers:
        """A copy with the file's byte order. For the tail, that takes whichever swap makes it most like the file's."""
        headers = given.in_order(self.layout.order)
        if not self._tail_known and given.raw[:, TAIL].any() and theirs[:, TAIL].any():
            tails = [headers.raw[:, TAIL], *(given.raw[:, order[TAIL]] for order in _TAIL_ORDERS)]
            # A remapped word is in the stream's order, whatever has become of the others.
            telling = theirs[:, TAIL] != 0
            telling[:, [at - TAIL.start for at in bytes_of("ns", *self._remapped) if at >= TAIL.start]] = False
            best = int(np.argmax([((tail == theirs[:, TAIL]) & telling).sum() for tail in tails]))
            self._tail, self._tail_known = _TAIL_ORDERS[best - 1][TAIL] if best else None, True
        if self._tail is not None:
            headers.raw[:, TAIL] = given.raw[:, self._tail]
        for name in self._remapped:
            headers[name][:] = given[name]
        return headers

    def _further(self, stored: Stored, known: Array, edited: Array) -> Array:
        """Rev 2's further trace headers. A zero in them leaves the standard word in force."""
        further = stored.further.copy()
        if not stored.extras:
            return further
        keep = np.arange(further.shape[1]) % HEADER_BYTES >= EXTENSION_NAME[0]
        if stored.extended:
            keep[EXTENSION_COUNT] = True
            for (at, _), group in zip(reader.EXTENDED.values(), reader.CHANGED_BYTES[1:], strict=True):
                further[edited[:, group].any(axis=1), at : at + 8] = 0
            for word in (EXTENSION_NS, EXTENSION_DT):
                further[edited[:, INTERVAL_BYTES].any(axis=1), word] = 0
        if not known.all():
            self._warn(f"some traces are not in their places in {self.layout.title}; their further headers are blank")
            further[np.ix_(~known, ~keep)] = 0
        return further


def in_place(given: Headers, as_read: Headers) -> Array:
    """Which traces of a stream are the file's traces at the same places."""

    def same(names: str) -> Array:
        return np.asarray(np.all([given[name] == as_read[name] for name in names.split()], axis=0))

    # susort counts tracl and tracr anew, so without a channel number it takes the trace's position too.
    return np.asarray(same("tracl tracr fldr tracf") & ((given["tracf"] != 0) | same("offset sx sy gx gy")))


def with_floats(layout: Layout) -> Layout:
    return replace(layout, code=IEEE, front=layout.front_with(format=IEEE), told=replace(layout.told, trcwt=False))


def fits_integers(block: Block, layout: Layout) -> bool:
    whole = block.samples / weights(layout, block.headers.in_order(layout.order).raw)
    low, high = samples.limits(layout.code)
    return bool(((whole == np.rint(whole)) & (whole >= low) & (whole <= np.float32(high - 1))).all())
