"""What goes on all through a record: a recorder's bias, and hum."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from .fourier import fast_length, spectra
from .levels import median
from .sampling import thinned
from .smoothing import blur, power

TONE = 30.0  # times the power of the frequencies beside it from which a line is hum; reflections reach a third of that
SOME = 16  # traces that show a line, and that are fitted at once
LAST = 8  # the last of so many parts of a trace is its end
REFITS = 3  # of the hum by least squares, in which the strong parts of a trace count for ever less
LINE_WIDTH = 3  # of the record's frequency steps, beyond which the taper spreads no line
FINER = 4  # times those steps that the spectrum is sampled at, to place the line


def without_steady(data: Array, silent: Array) -> Array:
    """(traces, ns) samples less their bias and their strongest hum, where those are clear. Mutes stay zero."""
    if not (steady := _steady(data, silent)).any():
        return data
    varying = data - steady
    varying[silent] = 0
    return np.asarray(varying)


def _steady(data: Array, silent: Array) -> Array:
    centre = median(some := thinned(data), 1)[:, None]
    nearer = np.abs(some - centre) < np.abs(centre)  # samples that are nearer to the median than zero is
    # A bias lasts to the end. The slow swing with which an overloaded amplifier recovers does not. The mean is of
    # all samples, as thinned ones can fall on every crest of a hum.
    last = data[:, -1 - data.shape[1] // LAST :].mean(axis=1, keepdims=True)
    bias = centre * ((nearer.sum(axis=1, keepdims=True) > some.shape[1] // 2) & (np.abs(last - centre) < np.abs(last)))
    if not (cycles := _line(data[:: 1 + len(data) // SOME, data.shape[1] // 2 :])):
        return np.asarray(bias)
    # Its amplitude and phase may drift, which also makes up for an error in its frequency.
    phase, drift = 2 * np.pi * cycles * np.arange(data.shape[1]), np.linspace(-1, 1, data.shape[1])
    basis = np.array([part * trend for part in (np.cos(phase), np.sin(phase)) for trend in (1, drift)])
    parts = zip(*(np.array_split(part, 1 + len(data) // SOME) for part in (data - bias, silent)), strict=True)
    return np.asarray(bias + np.concatenate([_hum(some, mute, basis, cycles) for some, mute in parts]))


def _hum(data: Array, silent: Array, basis: Array, cycles: float) -> Array:
    hum = np.zeros(1)
    for _ in range(REFITS):
        level = blur((data - hum) ** 2, 0, 1 / cycles).astype(float)
        weight = ~silent / (level + 1e-9 * level.mean() + 1e-60)
        normal = np.einsum("xt,it,jt->xij", weight, basis, basis, optimize=True)
        hum = (np.linalg.pinv(normal, hermitian=True) @ ((weight * data) @ basis.T)[..., None])[..., 0] @ basis
    return hum.astype(np.float32)


def _line(late: Array) -> float:
    """The cycles a sample of a line that stands out of the spectrum of most traces, or 0."""
    ns = late.shape[1]
    length, taper = fast_length(FINER * ns), np.sin(np.pi / max(ns - 1, 1) * np.arange(ns, dtype=np.float32)) ** 2
    spectrum = power(spectra((late - late.mean(axis=1, keepdims=True)) * taper, length)) + np.float32(1e-30)
    side = LINE_WIDTH * length // ns
    usual = median(spectrum / spectrum.mean(axis=1, keepdims=True), 0)
    if len(usual) <= 2 * LINE_WIDTH * side:
        return 0.0
    beside = np.maximum(usual[: -2 * side], usual[2 * side :])
    lines = np.where(usual[side:-side] > TONE * blur(beside, side / LINE_WIDTH), usual[side:-side], 0)[side:]
    if not lines.max() > 1:
        return 0.0
    peak = 2 * side + int(lines.argmax())
    low, top, high = np.log(usual[peak - 1 : peak + 2]).tolist()
    between: float = 0.5 * (high - low) / max(2 * top - low - high, abs(high - low), 1e-9)  # the top of a parabola
    return float((peak + between) / length)
