"""The coherence index of many sectors, by ``kernels/coherence.h``."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .binding import Kernel, aligned

BLOCK, MARGIN, STEPS = 32, 48, 64  # as in coherence.h

_scan_index = Kernel(
    "scan_index",
    "data: float32, count: int, ns: int, top: float64, bottom: float64, points: int, seed: float64, tolerance: float, "
    "sector: out float32, basis: out float64, scratch: out float32, index: out float64",
)


class IndexScanner:
    """The coherence index of many sectors of the same traces, in single precision."""

    # Far under the promised error of 1e-4: a looser residual can settle on the second of two close modes.
    TOLERANCE = 5e-7
    # Length of the random part of each start vector, beside the previous sector's mode of length 1.
    FRESH = 0.5

    def __init__(self, data: Array) -> None:
        self.count, self.ns = data.shape
        padded = np.pad(data / (float(np.abs(data).max()) or 1.0), ((0, 0), (MARGIN, MARGIN)))
        self.padded = padded.astype(np.float32, "C", "same_kind", copy=False)
        seed = np.sin(np.arange(1.0, self.count + 1) ** 2)  # as good as random, without importing numpy.random
        self.seed = seed * self.FRESH / np.linalg.norm(seed)

    def __call__(self, top: Array, bottom: Array) -> Array:
        """Indices for (sectors, traces) lines in samples, top <= bottom; NaN where the iteration did not settle."""
        if not top.shape == bottom.shape == (len(top), self.count):
            raise ValueError(f"{top.shape} and {bottom.shape} lines do not fit {self.count} traces")
        blocks = (int(np.ceil((bottom - top).max())) + BLOCK) // BLOCK
        sector = aligned(blocks * self.count * BLOCK)
        basis, scratch = np.empty((STEPS + 2, self.count)), np.empty(9 * self.count, np.float32)
        index = np.empty(len(top))
        lines = top, bottom, len(top)
        work = sector, basis, scratch
        _scan_index(self.padded, self.count, self.ns, *lines, self.seed, self.TOLERANCE, *work, index)
        return index
