"""Removes the roll's coherent modes: the classic KL filter, in small overlapping sectors and two bands.

Dispersion and uneven ground keep a whole cone from being of low rank, but a few traces and periods of it are.
Each sector is aligned along its own ray from the source.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...gather import Array
from ..geometry.spread import FEWEST_TRACES
from ..signal import kl
from ..signal.bands import fast_length, padded_length, ramp
from ..signal.sector import align
from .background import Background
from .panel import Panel

TRACES = 12  # in a sector; sectors overlap by half in both directions
PERIODS = 4.0  # of the roll, in a sector
CENTRES = (0.0, 1.5, 4.0)  # in roll frequencies: each band peaks at one and ends at its neighbours
MOST_MODES = 4  # a third of the traces; the others show the sector's own noise level
TRUST = 4.0  # times a sector's own noise up to which the background counts; where roll is everywhere, it is roll
ROLL_OFF = 0.75  # share of the highest frequency from which the upper band fades out
SAMPLING = 2.8  # samples per period of a band's highest frequency, where it has no energy left
STEEPEST = 3.0  # times the top line's slowness; behind that lies ringing and scatter, not slower waves


@dataclass(frozen=True, eq=False)
class Modes:
    """The removed modes as traces; and for each sector its energy, coherence index and number of modes."""

    roll: Array
    sectors: Array


def coherent_roll(panel: Panel, residual: Array, background: Background, strength: float) -> Modes:
    """The modes of ``residual``, the panel's traces less their reflections, that stand above the background."""
    count, ns = residual.shape
    length = padded_length(ns, panel.dt, panel.frequency)
    hz = np.fft.rfftfreq(length, panel.dt)
    spectrum = np.fft.rfft(residual.astype(np.float32), length, norm="forward")
    centres = panel.frequency * np.array(CENTRES)
    fmax = min(panel.fmax, centres[-1])
    sides = [_sectors(panel, side) for side in (np.flatnonzero(panel.offset < 0), np.flatnonzero(panel.offset >= 0))]
    out, figures = np.zeros_like(spectrum), [np.zeros((0, 3))]
    for band in range(len(centres) - 1):
        gain = np.interp(hz, centres, np.arange(len(centres)) == band) * (1 - ramp(hz, ROLL_OFF * fmax, fmax))
        if not gain.any():
            continue
        root = np.sqrt(gain[: np.flatnonzero(gain)[-1] + 1]).astype(np.float32)
        coarse = fast_length(int(SAMPLING * len(root)))
        step = length * panel.dt / coarse
        traces = np.fft.irfft(spectrum[:, : len(root)] * root, coarse, norm="forward").astype(float)
        width = max(4, int(PERIODS / panel.frequency / step))
        # Independent values in one tapered trace of a sector: twice its bandwidth times two thirds of its length.
        freedom = 2 * gain.sum() ** 2 / (gain**2).sum() * hz[1] * 2 / 3 * PERIODS / panel.frequency
        roll = np.zeros((count, coarse))
        for rows, centre in (side for side in sides if len(side[0])):
            top = (centre - panel.start) / step - (width - 1) / 2
            aligned = align(traces, top.ravel(), top.ravel() + width - 1, width, rows.ravel()).reshape(*rows.shape, -1)
            aligned *= _taper(np.arange(width), width)
            noise = background.variance(rows, centre, hz, gain).mean(axis=1) * width / 2
            modes, figure = _leading_modes(aligned, noise, freedom, strength)
            roll += _overlap(modes, rows, top, roll.shape)
            figures.append(figure)
        out[:, : len(root)] += np.fft.rfft(roll, norm="forward")[:, : len(root)] * root
    return Modes(np.fft.irfft(out, length, norm="forward")[:, :ns], np.concatenate(figures))


def _sectors(panel: Panel, side: Array) -> tuple[Array, Array]:
    """The traces of each sector of one side and the time of its middle on them, both (sectors, traces)."""
    side = side[panel.bottom[side] > panel.top[side]]
    side = side[np.argsort(panel.distance[side], kind="stable")]
    if len(side) < FEWEST_TRACES or not panel.distance[side[-1]]:
        return np.zeros((0, 0), int), np.zeros((0, 0))
    size, period, end = min(TRACES, len(side)), 1 / panel.frequency, panel.time[-1]
    steepest = STEEPEST * max(panel.top[side[-1]] + period, period) / panel.distance[side[-1]]
    rows, centres = [], []
    for first in np.linspace(0, len(side) - size, -(-2 * (len(side) - size) // size) + 1).round().astype(int):
        traces = side[first : first + size]
        x = panel.distance[traces] + 1e-9 * panel.distance[side[-1]]
        # A ray that has left the record on the middle trace can still be inside on the nearest.
        last = min(panel.bottom[traces].mean(), end * min(2, x.mean() / x[0]))
        times = np.arange(max(panel.top[traces].mean(), panel.start), last + PERIODS * period / 4, PERIODS * period / 2)
        slowness = np.clip((times - period / 2) / x.mean(), 0, steepest)
        rows.append(np.tile(traces, (len(times), 1)))
        centres.append(times[:, None] + slowness[:, None] * (x - x.mean()))
    return np.concatenate(rows), np.concatenate(centres)


def _leading_modes(aligned: Array, noise: Array, freedom: float, strength: float) -> tuple[Array, Array]:
    """The eigenimages of (sectors, traces, width) panels, each shrunk by what noise alone would give it."""
    size = aligned.shape[1]
    rank = max(1, min(MOST_MODES, size // 3))
    energies, basis = kl.modes(aligned)
    own = energies[:, rank:].mean(axis=1)
    noise = np.maximum(own, np.minimum(noise, TRUST * own) / strength)
    edge = (1 + np.sqrt(size / freedom)) ** 2 * noise  # the largest eigenvalue of noise (Marchenko-Pastur)
    weight = 1 - edge[:, None] / np.maximum(energies[:, :rank], edge[:, None] + 1e-300)
    weight, basis = weight * (energies[:, :rank] > 0), basis[..., :rank]
    figures = np.stack([energies.sum(axis=1), kl.shares(energies)[:, 0], (weight > 1e-9).sum(axis=1)], axis=1)
    return (basis * weight[:, None]) @ (basis.swapaxes(1, 2) @ aligned), figures


def _overlap(modes: Array, rows: Array, top: Array, shape: tuple[int, ...]) -> Array:
    """Map the sectors back and blend them."""
    (_, size, width), (count, ns) = modes.shape, shape
    across = _taper(np.arange(size), size)[:, None] ** 2
    whole = np.ceil(top)
    lag = (whole - top).ravel()
    values = align((modes * across * _taper(np.arange(width), width)).reshape(-1, width), lag, lag + width - 1, width)
    cover = across * _taper(np.minimum((whole - top)[..., None] + np.arange(width), width - 0.5), width) ** 2
    # Column ns collects what falls outside the record.
    at = rows[..., None] * (ns + 1) + np.clip(whole.astype(int)[..., None] + np.arange(width), -1, ns) % (ns + 1)
    total, weight = (
        np.bincount(at.ravel(), part.ravel(), count * (ns + 1)).reshape(count, -1)[:, :-1] for part in (values, cover)
    )
    return np.asarray(total / np.maximum(weight, 0.5 * weight.max(axis=1, keepdims=True) + 1e-9))


def _taper(at: Array, size: int) -> Array:
    return np.asarray(np.sin((np.pi / size * (at + 0.5)).astype(np.float32)))
