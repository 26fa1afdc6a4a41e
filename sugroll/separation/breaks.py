"""Keeps the removal off the first breaks. Near the source they lie behind the top line, and share the roll's band."""

from __future__ import annotations

import numpy as np

from ..gather import Array
from ..signal.levels import median
from ..signal.smoothing import blur, ramp
from .panel import Panel

# Times are in periods of the first breaks.
SPARED = 0.7  # from the onset on, which holds the lobe that is picked
FADE = 0.3  # over which the removal then sets in
LATEST = 1.5  # by which the onset lags the body waves' line at most; a later one is the roll's own
SLOWER = 1.5  # times that line's slowness that first breaks can have, through the weathering
LOW_PASS = 0.04  # width of the smoothing that keeps an air wave from passing for the onset
LEAD = 0.1  # ahead of a sample, at which the noise that it is compared with ends
ONSET = 6.0  # times the power of that noise
FAINTEST = (8e-4, 1e-5)  # of the trace's peak power, for first breaks in the roll's band and for those above it
ABOVE = (2.2, 2.9)  # times the roll's frequency, from the one to the other; in its band, precursors are not picked
OUTWARDS = 7  # traces farther from the source, whose median onset a trace's own cannot follow
JITTER = 0.15  # by more than this, which statics account for
MOST_ENERGY = 0.1  # of a trace that is spared, as a first break is far weaker than the roll behind it
AT_THE_SOURCE = (0.5, 2.5)  # stations out, from where first breaks and roll come at once to where they have parted
PRESENT = (0.65, 0.8)  # probabilities that the record has first breaks, from sparing no onset to sparing all
LENGTHENING = 1.8  # their period near the source over that which the network reads off the whole spread


def behind_first_breaks(panel: Panel, roll: Array) -> Array:
    """(traces, ns) samples muted up to `SPARED` after each trace's onset; in place."""
    if (detection := panel.prior.detection) is None:
        return roll
    period = min(LENGTHENING / detection.breaks, 1 / panel.frequency)
    latest = SLOWER * panel.prior.body * panel.distance + LATEST * period
    if not len(near := np.flatnonzero(panel.top < latest + SPARED * period)):
        return roll
    near = near[np.argsort(panel.distance[near], kind="stable")]
    data, latest = panel.data[near], latest[near]
    time = panel.time[: max(2, int(panel.time.searchsorted(latest.max() + 2 * period)))]
    faintest = np.exp(np.interp(detection.breaks / panel.frequency, ABOVE, np.log(FAINTEST)))
    squares = np.square(data)
    onset = _onsets(data[:, : len(time)], faintest * squares.max(axis=1), period / panel.dt)
    weak = np.cumsum(squares[:, : len(time)], axis=1) < MOST_ENERGY * np.vecdot(data, data)[:, None]
    onset, strong = (panel.start + panel.dt * at for at in (onset, weak.sum(axis=1)))
    timely = 1 - ramp(onset - latest, 0, period / 2)
    belief = timely * ramp(panel.distance[near] / panel.spacing, *AT_THE_SOURCE)
    belief *= ramp(np.array(detection.has_breaks), *PRESENT)
    end = np.minimum(onset + SPARED * period, strong) - (1 - belief) * period
    # Whichever wave a timely onset belongs to, the trace holds no roll ahead of it.
    end = np.maximum(end, np.minimum(onset, strong) - FADE * period)
    since = (time - np.where(timely > 0, end, -np.inf)[:, None]) / period
    roll[near, : len(time)] *= ramp(since.astype(np.float32), -FADE / 2, FADE / 2)
    return roll


def _onsets(data: Array, least: Array, period: float) -> Array:
    """The sample at which each trace first rises out of its noise and over the power ``least``, or its length.

    The traces are nearest first, and ``period`` is in samples.
    """
    own, lead = np.square(blur(data, 0, LOW_PASS * period)), min(max(1, int(LEAD * period)), data.shape[1] - 1)
    noise = np.cumsum(own[:, :-lead], axis=1) / np.arange(1, data.shape[1] - lead + 1, dtype=np.float32)
    risen = own[:, lead:] > np.maximum(ONSET * noise, least[:, None])
    onset = np.where(risen.any(axis=1), lead + risen.argmax(axis=1), data.shape[1])
    # Next to the source the first break can be too faint beside the roll, whose own onset is then found.
    farther = np.r_[onset, [data.shape[1]] * OUTWARDS][np.arange(1, len(onset) + 1)[:, None] + np.arange(OUTWARDS)]
    return np.asarray(np.minimum(onset, median(farther, 1) + JITTER * period))
