"""Draws the examples, fits the network, and writes the weights: python -m sugroll.training [options]."""

from __future__ import annotations

import argparse
import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from ..finder.network import WEIGHTS
from .calibration import calibrated
from .examples import Example, examples
from .probe import probe_picture

FITS = 2  # from different first guesses, one on each core; each costs a shot another millisecond
GRAIN = 2**-9  # to which the weights are rounded, so that they compress
HELD_OUT = 24  # scenes of the fit for each further one on which the probabilities are calibrated


def drawn(seed: int, scenes: range) -> Example:
    """The examples of some scenes, stacked. They take about 100 kB a scene."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, which have a core each
    stack = Example(*(np.empty((3 * len(scenes), *one.shape), one.dtype) for one in examples(seed, 0)[0]))
    count = 0
    with get_context("spawn").Pool() as pool:
        for own in pool.imap(partial(examples, seed), scenes, chunksize=20):
            for one in own:
                for whole, part in zip(stack, one, strict=True):
                    whole[count] = part
                count += 1
    return Example(*(whole[:count] for whole in stack))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--seed", type=int, default=1, help="of the scenes and of the first guesses")
    parser.add_argument("--scenes", type=int, default=24000, help="random shots, each recorded in three ways")
    parser.add_argument("--steps", type=int, default=9000, help="of each fit")
    parser.add_argument("--out", type=Path, default=WEIGHTS, help="the file of weights")
    options, start = parser.parse_args(), time.monotonic()
    try:
        from .fitting import fitted
    except ImportError as error:
        parser.exit(1, f"training needs PyTorch ({error}); install it with pip install '.[train]'\n")

    def tell(words: str) -> None:
        print(f"{(time.monotonic() - start) / 60:4.1f} min  {words}", flush=True)

    stack = drawn(options.seed, range(options.scenes))
    tell(f"{len(stack.picture)} examples")
    with ThreadPoolExecutor(FITS) as pool:
        starts = np.random.default_rng(options.seed).spawn(FITS)
        fits = list(pool.map(partial(fitted, stack, options.steps, tell=tell), starts))
    fits = [{name: np.round(one / GRAIN) * GRAIN for name, one in layers.items()} for layers in fits]
    held_out = drawn(options.seed, range(options.scenes, options.scenes + -(-options.scenes // HELD_OUT)))
    fits = calibrated(fits, held_out)
    arrays = {name: np.array([layers[name] for layers in fits]) for name in fits[0]} | {"probe": probe_picture()}
    np.savez_compressed(options.out, **{name: one.astype(np.float16) for name, one in arrays.items()})  # type: ignore[arg-type]
    tell(f"wrote {options.out}")


if __name__ == "__main__":
    main()
