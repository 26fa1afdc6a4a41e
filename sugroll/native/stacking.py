"""Stacking along hyperbolas, by ``kernels/stacking.h``."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .binding import LANES, Kernel

_stack_power = Kernel(
    "stack_power",
    "data: complex64, count: int, ns: int, first: float, offset: float32, group_end: int64, t0: float32, times: int, "
    "slowness: float32, trials: int, stretch: float, stack: out float32, at: out int32, power: out float32, "
    "used: out float32",
)


def stack_power(
    analytic: Array,
    first: float,
    offset: Array,
    group_end: Array,
    stretch: float,
    t0: Array,
    slowness: Array,
) -> tuple[Array, Array]:
    """Power of the stacks along hyperbolas, and their numbers of traces; see ``stack_power`` in stacking.h.

    Both results are (trials, times), for each ``slowness`` and ``t0``. Times are in samples.
    """
    (count, ns), times = analytic.shape, len(t0)
    if offset.shape != (count,) or group_end.max(initial=0) != count:
        raise ValueError(f"{offset.shape} offsets, or groups that end at {group_end}, do not fit {count} traces")
    t0 = t0.take(np.arange(times + -times % LANES), mode="clip")  # whole vectors are quicker
    power, used = np.zeros((2, len(slowness), len(t0)), np.float32)
    traces = analytic, count, ns, float(first), offset
    trials = t0, len(t0), slowness, len(slowness), float(stretch)
    work = np.empty(2 * len(t0), np.float32), np.empty(len(t0), np.int32)
    _stack_power(*traces, group_end, *trials, *work, power, used)
    return power[:, :times], used[:, :times]
