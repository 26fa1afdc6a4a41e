"""The network: a few convolutions over the picture of `measures`, in NumPy. `make train` fits its weights.

    fine    = relu(1 x 1 convolution of the picture)
    coarse  = relu(2 x 2 convolution of fine, to half the bands and half the rays)
    coarse += relu(3 x 3 convolution of coarse + its maxima over the bands and the rays), for each of `REACHES`
    points  = 1 x 1 convolution of relu(3 x 3 convolution of relu(fine + coarse))
    whole   = two dense layers on the mean and the maximum of coarse

Each layer is one (inputs + 1, outputs) matrix, whose last row is the bias. On a record unlike its examples, a fit's
answer depends on its first guess. So several are fitted, and their logits are averaged.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from ..gather import Array

WEIGHTS = Path(__file__).with_name("weights.npz")
REACHES = (1, 2, 4, 1)  # coarse rays between the taps of each block, so that a ray is compared with all others
# What the logits stand for: of each point, and of the whole gather.
POINTS = ("near", "far", "body", "stacking", "front", "core", "frequency", "fmax", "breaks")
WHOLE = ("roll", "on time", "in order", "worth filtering")

Layers = dict[str, Array]


@cache
def shipped() -> list[Layers]:
    """The fits that come with the package. The file stacks their matrices."""
    with np.load(WEIGHTS, allow_pickle=False) as file:
        stacks = {name: file[name].astype(np.float32) for name in file.files if name != "probe"}
    return [dict(zip(stacks, matrices, strict=True)) for matrices in zip(*stacks.values(), strict=True)]


def logits(picture: Array, fits: list[Layers]) -> tuple[Array, Array]:
    """For a (bands, rays, channels) picture, the logits of `POINTS` as (bands, rays, 9), and those of `WHOLE`."""
    points, whole = zip(*(_forward(picture, layers) for layers in fits), strict=True)
    return np.mean(points, axis=0), np.mean(whole, axis=0)


def _forward(picture: Array, layers: Layers) -> tuple[Array, Array]:
    def dense(name: str, values: Array) -> Array:
        out = values.reshape(-1, values.shape[-1]) @ layers[name][:-1]
        out += layers[name][-1]
        return np.asarray(out.reshape(*values.shape[:-1], -1))

    bands, rays = picture.shape[0] // 2, picture.shape[1] // 2
    fine = _relu(dense("fine", picture))
    coarse = _relu(dense("coarse", fine.reshape(bands, 2, rays, -1).swapaxes(1, 2).reshape(bands, rays, -1)))
    for block, reach in enumerate(REACHES):
        step = dense(f"block{block}", _taps(coarse, reach))
        step += dense(f"bands{block}", coarse.max(axis=0))
        step += dense(f"rays{block}", coarse.max(axis=1))[:, None]
        coarse += _relu(step)
    fine += dense("back", coarse).repeat(2, axis=0).repeat(2, axis=1)
    pooled = np.concatenate([coarse.mean(axis=(0, 1)), coarse.max(axis=(0, 1))])
    return dense("points", _relu(dense("mix", _taps(_relu(fine), 1)))), dense("whole", _relu(dense("pool", pooled)))


def _relu(values: Array) -> Array:
    return np.asarray(np.maximum(values, np.float32(0), out=values))


def _taps(values: Array, reach: int) -> Array:
    """(bands, rays, channels) values to (bands, rays, 9 channels): each point's 3 x 3 neighbours, or zeros."""
    bands, rays, channels = values.shape
    padded = np.zeros((bands + 2, rays + 2 * reach, channels), np.float32)
    padded[1:-1, reach:-reach] = values
    down, along, within = padded.strides
    view = np.ndarray((bands, rays, 3, 3, channels), np.float32, padded, 0, (down, along, down, reach * along, within))
    return view.reshape(bands, rays, -1)
