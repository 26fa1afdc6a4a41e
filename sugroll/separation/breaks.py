"""Keeps the removal off the first breaks. Near the source they lie behind the top line, and share the roll's band."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..signal.smoothing import blur, ramp
from .panel import Panel

CAUSAL = (0.1, 0.5)  # the energy so far over that which is removed, from ringing ahead of an onset to roll
# Times are in periods of the first breaks.
SPARED = 0.7  # from the onset on, which holds the lobe that is picked
FADE = 0.3  # over which the removal then sets in
LATEST = 1.5  # by which the onset lags the body waves' line at most; a later one is the roll's own
SLOWER = 1.5  # times that line's slowness that first breaks can have, through the weathering
LOW_PASS = 0.04  # width of the smoothing that keeps an air wave from passing for the onset
LEAD = 0.1  # ahead of a sample, at which the noise that it is compared with ends
ONSET = 6.0  # times the power of that noise
FAINTEST = 8e-4  # of the trace's peak power; a precursor that is fainter is not what would be picked
MOST_ENERGY = 0.1  # of a trace that is spared, as a first break is far weaker than the roll behind it
AT_THE_SOURCE = (0.5, 2.5)  # stations out, from where first breaks and roll come at once to where they have parted
PRESENT = (0.5, 0.7)  # probabilities that the record has first breaks, from sparing no onset to sparing all
LENGTHENING = 1.8  # their period near the source over that which the network reads off the whole spread


def causal(panel: Panel, roll: Array) -> Array:
    """(traces, ns) samples without their ringing ahead of each trace's first arrival; in place.

    Roll cannot have more energy than has arrived so far.
    """
    first = panel.prior.body * panel.distance
    if len(near := np.flatnonzero(panel.top < first)):  # elsewhere the top line keeps it off the first breaks
        early = np.s_[: int(panel.time.searchsorted(2 * (first[near].max() + 1 / panel.frequency)))]
        had, taken = (np.cumsum(np.square(part[near, early]), axis=1) for part in (panel.data, roll))
        fade = ramp(had / (taken + np.float32(1e-30)), *CAUSAL)
        # Smoothed over half a period of fmax, so that it adds nothing above that.
        roll[near, early] *= blur(fade, 0, min(0.5 / panel.fmax / panel.dt, roll.shape[1]))
    return roll


def behind_first_breaks(panel: Panel, roll: Array) -> Array:
    """(traces, ns) samples muted up to `SPARED` after each trace's onset; in place."""
    if (detection := panel.prior.detection) is None:
        return roll
    period = min(LENGTHENING / detection.breaks, 1 / panel.frequency)
    latest = SLOWER * panel.prior.body * panel.distance + LATEST * period
    if not len(near := np.flatnonzero(panel.top < latest + SPARED * period)):
        return roll
    data, latest = panel.data[near], latest[near]
    time = panel.time[: max(2, int(panel.time.searchsorted(latest.max() + 2 * period)))]
    onset = _onsets(data[:, : len(time)], np.abs(data).max(axis=1), period / panel.dt)
    weak = np.cumsum(np.square(data[:, : len(time)]), axis=1) < MOST_ENERGY * np.vecdot(data, data)[:, None]
    onset, strong = (panel.start + panel.dt * at for at in (onset, weak.sum(axis=1)))
    belief = (1 - ramp(onset - latest, 0, period / 2)) * ramp(panel.distance[near] / panel.spacing, *AT_THE_SOURCE)
    belief *= ramp(np.array(detection.has_breaks), *PRESENT)
    end = np.minimum(onset + SPARED * period, strong) - (1 - belief) * period
    since = (time - np.where(belief > 0, end, -np.inf)[:, None]) / period
    roll[near, : len(time)] *= ramp(since.astype(np.float32), -FADE / 2, FADE / 2)
    return roll


def _onsets(data: Array, peak: Array, period: float) -> Array:
    """The sample at which each trace first rises out of its noise, or its length; ``period`` is in samples."""
    own, lead = np.square(blur(data, 0, LOW_PASS * period)), min(max(1, int(LEAD * period)), data.shape[1] - 1)
    noise = np.cumsum(own[:, :-lead], axis=1) / np.arange(1, data.shape[1] - lead + 1, dtype=np.float32)
    risen = own[:, lead:] > np.maximum(ONSET * noise, FAINTEST * peak[:, None] ** 2)
    return np.asarray(np.where(risen.any(axis=1), lead + risen.argmax(axis=1), data.shape[1]))
