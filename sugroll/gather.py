"""The gather: what the formats produce and the methods consume."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import SugrollError

Array = NDArray[Any]
USUAL = 0.9  # quantile of the traces that outliers are measured against
CORRUPT_PEAK = 1e6  # times the usual peak: beyond any recorder's range, and enough to swamp single precision
STRAY_OFFSET = 4.0  # times the usual distance: no spread has a gap that long before its last few traces


@dataclass(frozen=True, eq=False)
class Gather:
    """The traces of one shot.

    Attributes
    ----------
    data : (traces, samples) array
    dt : float
        Sample interval in seconds.
    offset : (traces,) array or None
        Source-receiver distance in any unit, with or without sign; None where unknown.
    delay : (traces,) array
        Time of each trace's first sample in seconds after the shot.
    seismic : (traces,) bool array
        False for dead and auxiliary traces, which take no part.
    channel : (traces,) array
        Order along the receiver lines; it restores the layout of shuffled traces.
    label : str
        Its name in the file that it came from, such as ``fldr=12``.
    unit : str
        What the offsets are measured in, for the axes of pictures.
    position : (traces, 2) array or None
        Each receiver's place east and north of the source, in the offsets' unit; None where unknown.
    component : (traces,) int array or None
        Traces with different numbers, such as the ``trid`` of three-component sensors, are filtered apart.
    """

    data: Array
    dt: float
    offset: Array | None
    delay: Array
    seismic: Array
    channel: Array
    label: str = ""
    unit: str = "m"
    position: Array | None = None
    component: Array | None = None
    _scan: tuple[Array, Array] | None = field(default=None, repr=False, kw_only=True)  # samples, and their peaks

    @classmethod
    def of(
        cls,
        data: ArrayLike,
        dt: float,
        offset: ArrayLike | None = None,
        *,
        delay: ArrayLike = 0.0,
        seismic: ArrayLike = True,
        channel: ArrayLike = 0,
        label: str = "",
        position: ArrayLike | None = None,
        component: ArrayLike | None = None,
    ) -> Gather:
        """Check the arguments and build a gather; a scalar stands for every trace, and positions give the offsets."""
        samples = np.asarray(data)
        if samples.ndim != 2 or samples.dtype.kind not in "fiu" or not samples.size:
            raise SugrollError(f"data is {samples.dtype} of shape {samples.shape}; give real (traces, samples) values")
        if not 0 < dt < np.inf:
            raise SugrollError(f"dt={dt} is no sample interval; give it in seconds, such as 0.004")
        count = len(samples)
        if position is not None:
            position = np.asarray(position, float)
            if position.shape != (count, 2) or not np.isfinite(position).all():
                raise SugrollError(f"position has shape {position.shape} or holds NaN; give ({count}, 2): east, north")
            offset = np.hypot(*position.T) if offset is None else offset
        return cls(
            samples if samples.dtype.kind == "f" else samples.astype(float),
            float(dt),
            None if offset is None else _per_trace("offset", offset, count),
            _per_trace("delay", delay, count),
            _per_trace("seismic", seismic, count) != 0,
            _per_trace("channel", channel, count),
            label,
            position=position,
            component=None if component is None else _per_trace("component", component, count).astype(int),
        )

    def take(self, rows: Array) -> Gather:
        """A gather of some of the traces. Evenly spaced ones share their samples with this one."""
        chosen = as_slice(rows)
        taken: dict[str, Any] = {name: one[chosen] for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        return replace(self, **taken, _scan=self._scan and (taken["data"], self._peak()[rows]))

    def finite(self) -> Array:
        """Which traces hold neither NaN nor infinity."""
        return np.asarray(np.isfinite(self._peak()))

    def live(self) -> Array:
        """Which traces are seismic, finite and not all zero."""
        return self._live(self._peak())

    def good(self) -> Array:
        """Which live traces can be filtered: all but the few with a wild sample or a stray offset."""
        peak = self._peak()
        live = self._live(peak)
        good = live & _within(CORRUPT_PEAK, peak, live)
        return good if self.offset is None else good & _within(STRAY_OFFSET, np.abs(self.offset), live)

    def _live(self, peak: Array) -> Array:
        return np.asarray(self.seismic & (peak > 0) & (peak < np.inf))

    def _peak(self) -> Array:
        return self._scan[1] if self._scan and self._scan[0] is self.data else _peaks(self.data)


def _peaks(data: Array) -> Array:
    """Each trace's largest magnitude, or NaN. This is the only look at the samples."""
    return np.asarray(np.maximum(data.max(axis=1), -data.min(axis=1)), float)


def scanned(gather: Gather) -> Gather:
    """The gather with its samples scanned for dead and bad traces once and for all, also for `take` and ``replace``.

    It does not see later changes in place, so it serves for one run or call and is never handed to a user.
    """
    return replace(gather, _scan=(gather.data, gather._peak()))


def as_slice(rows: Array) -> Array | slice:
    """Evenly spaced rows as a slice, which takes them without a copy; any others as they are."""
    step = int(rows[1] - rows[0]) if len(rows) > 1 else 1
    return slice(rows[0], rows[-1] + 1, step) if step > 0 and (rows[1:] - rows[:-1] == step).all() else rows


def _within(factor: float, values: Array, live: Array) -> Array:
    """Which values are at most ``factor`` times the usual one of the live traces; all, if that is 0."""
    ordered = np.sort(values[live])
    usual = ordered[int(USUAL * (len(ordered) - 1))] if len(ordered) else 0
    return np.asarray((values <= factor * usual) | (usual == 0))


def _per_trace(name: str, values: ArrayLike, count: int) -> Array:
    array = np.asarray(values, dtype=float)
    if array.shape not in ((), (count,)):
        raise SugrollError(f"{name} has shape {array.shape} for {count} traces; give one value a trace (a row of data)")
    if not np.isfinite(array).all():
        raise SugrollError(f"{name} holds NaN or infinity; give a finite value for every trace")
    return np.full(count, array)
