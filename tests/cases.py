"""Generated shots that the tests and `make quality` share."""

from typing import NamedTuple

import numpy as np

from sugroll import Gather
from sugroll.synthesis.shots import Model, shot


class Case(NamedTuple):
    """The keywords of a `Model`, and the rest of what `shot` takes."""

    ground: dict
    offset: np.ndarray
    ns: int
    dt: float

    def made(self, seed=1, every=1):
        """The clean shot, its roll and their offsets. ``every`` thins out the receivers of that same shot."""
        clean, roll = shot(Model(**self.ground), self.offset, self.ns, self.dt, seed)
        return clean[::every], roll[::every], self.offset[::every]

    def gather(self, seed=1, every=1):
        """The shot with its roll as a `Gather`, and the clean samples."""
        clean, roll, offset = self.made(seed, every)
        if np.iscomplexobj(offset):
            return Gather.of(clean + roll, self.dt, position=np.c_[offset.real, offset.imag]), clean
        return Gather.of(clean + roll, self.dt, offset), clean


def split_spread(count, spacing):
    return spacing * (np.arange(count) - (count - 1) / 2)


USUAL = {"modes": 2, "scatter": 0.2, "dip": 8, "diffractions": 3, "statics": 0.002}
ORDINARY = Case(USUAL, split_spread(96, 10), 1001, 0.002)
ALIASED = Case(USUAL, split_spread(64, 30), 600, 0.004)
PATCH = Case(
    USUAL | {"anisotropy": 0.1}, (split_spread(48, 25) + 1j * split_spread(6, 150)[:, None]).ravel(), 500, 0.004
)

# These two are the examples of suklsynth's self-documentation.
SINGLE_SENSORS = Case(
    {"vroll": 350, "froll": 22, "modes": 5, "q": 50, "roughness": 0.04, "scatter": 0.15, "scatterers": 4, "snr": -43},
    split_spread(320, 5),
    1001,
    0.002,
)
HAMMER = Case(
    {"vroll": 170, "froll": 35, "modes": 4, "roughness": 0.06, "scatter": 0.8, "scatterers": 30, "snr": -35}
    | {"vrefl": 1800, "frefl": 90, "weathering": 5, "reflectivity": 0.03, "ambient": 0.05, "coupling": 0.2},
    split_spread(48, 3),
    1001,
    0.001,
)

_BARE = {
    "vroll": 170,
    "froll": 35,
    "modes": 4,
    "vrefl": 1800,
    "frefl": 90,
    "weathering": 5,
    "ambient": 0.05,
    "snr": -35,
}
_BARE |= {"reflectivity": 0}
NO_REFLECTIONS = {
    "48 traces at 3 m": Case(_BARE, split_spread(48, 3), 1001, 0.001),
    "72 traces at 2 m": Case(_BARE, split_spread(72, 2), 1001, 0.001),
    "96 traces at 1 m": Case(_BARE | {"vroll": 220}, split_spread(96, 1), 1001, 0.001),
    "with scatter": Case(
        _BARE | {"scatter": 0.5, "scatterers": 20, "roughness": 0.05}, split_spread(48, 3), 1001, 0.001
    ),
    "45 dB": Case(_BARE | {"snr": -45, "modes": 2}, split_spread(48, 3), 1001, 0.001),
}
