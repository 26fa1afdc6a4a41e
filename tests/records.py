"""The real records that the tests and `make quality` use, and what is known of them.

They are not part of this project. SUGROLL_FIELD names the folder that holds the shots of O. Yilmaz, Seismic Data
Processing (SEG, 1987), as ozdata.1, ozdata.3 and so on. The near-surface lines are in ``shallow`` beside that folder.
Which records have roll, their sources' places, trace spacings, cones and first breaks are model-labelled from pictures.
"""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sugroll import Gather, read_gathers

FIELD = os.environ.get("SUGROLL_FIELD", "")
SHALLOW = Path(FIELD).absolute().parent / "shallow"
NO_FIELD = "SUGROLL_FIELD does not name the folder of field records"


class Zone(NamedTuple):
    """From ``start`` + x / ``fast`` to ``end`` + x / ``slow`` seconds into the traces, beyond x = ``nearest``."""

    fast: float
    slow: float = np.inf
    start: float = 0.0
    end: float = np.inf
    nearest: float = 0.0

    def mask(self, gather):
        distance, time = np.abs(gather.offset)[:, None], gather.dt * np.arange(gather.data.shape[1])
        between = (time >= self.start + distance / self.fast) & (time <= self.end + distance / self.slow)
        return between & (distance >= self.nearest)


class Labels(NamedTuple):
    """The source's place in traces from 0, the spacing in metres, the roll's cone, and the first breaks' m/s."""

    source: float
    spacing: float
    roll: Zone | None = None
    breaks: float = 0.0


class Line(NamedTuple):
    """All that lies behind the roll's front, and the first breaks where they are clear of it."""

    roll: Zone
    breaks: Zone


YILMAZ = {
    1: Labels(23.5, 100),
    3: Labels(-1, 100),
    5: Labels(23.5, 100, Zone(800), 2200),
    6: Labels(48.5, 100, Zone(1600, 300, end=0.3), 3700),
    8: Labels(23.5, 50, Zone(2000, 1200, end=0.3), 4500),
    9: Labels(47.5, 67, Zone(1400, 600, start=0.1, end=0.4), 3700),
    10: Labels(-12, 25, Zone(600), 1800),
    12: Labels(23.5, 100),
    13: Labels(51, 67),
    15: Labels(61, 25),
    18: Labels(128, 25),
    19: Labels(-4, 10, Zone(1100), 2500),
    21: Labels(23.5, 67),
    23: Labels(48, 67),
    24: Labels(23.5, 67),
    25: Labels(47.5, 50, Zone(650, 250, end=0.3), 2900),
    28: Labels(59, 25),
    30: Labels(104, 25),
    33: Labels(103, 25),
    36: Labels(52, 50),
    39: Labels(-3, 30, Zone(400, 320, end=0.3), 1500),
}
WITH_ROLL = [number for number, labels in YILMAZ.items() if labels.roll]
WITHOUT_ROLL = [number for number in YILMAZ if number not in WITH_ROLL]
LINES = {
    "geostack.su": Line(Zone(600, start=0.03), Zone(4500, 4500, start=0.02, end=0.05, nearest=30)),
    "hammer.su": Line(Zone(280, start=0.01), Zone(2500, 2500, start=0.045, end=0.085, nearest=40)),
}
# Runs of neighbouring shots as the recorders wrote them, and all that lies behind their roll's front.
RAW_LINES = {
    "geostack-raw.su": Zone(150, 100, start=0.04, end=0.25),
    "blows.su": Zone(400, 150, start=0.04, end=0.25),
    "refraction.su": Zone(400, 150, start=0.04, end=0.25),
    "shear.su": Zone(300, 200, start=0.04, end=0.25),
}
PICKED = ["refraction.su", "hammer.su", "shear.su"]  # by their authors, in NAME.breaks
# No choice was made for the sake of this one; see quality.md.
SET_ASIDE = ["ozdata.19"]
HAS_SHALLOW = bool(FIELD) and all((SHALLOW / name).exists() for name in LINES | RAW_LINES)


def path_of(number):
    return Path(FIELD, f"ozdata.{number}")


def as_stored(number):
    """A Yilmaz record as its file has it, without offsets."""
    return next(read_gathers(path_of(number), key="none"))


def yilmaz(number):
    """A Yilmaz record in double precision, with the labelled offsets, and with time counted from its first sample."""
    stored, (source, spacing, *_) = as_stored(number), YILMAZ[number]
    return Gather.of(stored.data.astype(float), stored.dt, spacing * (np.arange(len(stored.data)) - source))


def picks(name):
    """The first breaks of one of `PICKED` in seconds, as (shots, traces); NaN where there is none."""
    return np.loadtxt((SHALLOW / name).with_suffix(".breaks"))


def shallow(name):
    """The shots of one of `LINES`, in double precision."""
    return [Gather.of(one.data.astype(float), one.dt, one.offset) for one in read_gathers(SHALLOW / name)]
