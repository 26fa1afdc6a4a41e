"""The public functions. They work on one gather; the programs run them over streams."""

from __future__ import annotations

import functools
import os
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import SugrollError
from .formats.common.lookahead import open_input
from .formats.common.record import ReadOptions
from .formats.segy.overrides import TYPES, Overrides, byte_words, paired, remap_fields
from .gather import Gather
from .pipeline import expansion, passes
from .pipeline.remove import Filtered
from .pipeline.settings import Settings
from .region import Lines, Range, Region
from .remarks import ADVICE, faults_of, on_layout
from .signal import kl
from .signal.kl import Transform

if TYPE_CHECKING:
    from obspy import Stream
    from segyio import SegyFile

__all__ = ["Filtered", "Gather", "Lines", "Range", "Region", "SugrollError", "Transform"]


def read_gathers(
    path: str | os.PathLike[str] | SegyFile,
    *,
    key: str | int | Sequence[str | int] | None = None,
    endian: str | None = None,
    dt: float | None = None,
    offset: str | None = None,
    tfile: str | None = None,
    format: int | None = None,
    remap: str | None = None,
    byte: str | None = None,
    trcwt: bool | None = None,
) -> Iterator[Gather]:
    """The gathers of a file, one at a time: SU, RSF, SEG-Y, SEG-2, or whatever else suklread reads.

    ``path`` may also be an open segyio file, whose samples are taken as segyio gives them. The keywords are those of
    the programs; ``key`` may also be constants of ``segyio.TraceField``. What suklread would say is a warning.

    Raises
    ------
    SugrollError
        For a damaged file, after the gathers before the damage.
    """
    from .formats.convert import any_reader  # not sooner, as the programs start without these readers
    from .formats.segy.libraries import segyio_blocks
    from .formats.su.reader import GatherReader

    if key is not None and not isinstance(key, str):
        key = ",".join(
            name if isinstance(name, str) else str(int(name)) for name in (key if isinstance(key, Sequence) else [key])
        )
    if format not in (None, *TYPES):
        raise SugrollError(f"format={format} is no sample format of SEG-Y; give 1 for IBM or 5 for IEEE floats")
    moves = paired(remap_fields(remap) if remap else None, byte_words(byte) if byte else None)
    options, told = ReadOptions(key, endian, dt, offset, tfile), Overrides(format, trcwt, moves)
    warn = _warner()
    if not isinstance(path, str | bytes | os.PathLike):
        reader = GatherReader(segyio_blocks(path, told, warn), options, "the segyio file")
        yield from (record.gather for record in reader.records())
        return
    with open(path, "rb", buffering=0) as file:
        for record in any_reader(open_input(file), options, os.fsdecode(path), told, warn).records():
            yield record.gather


def find_region(
    data: Gather | ArrayLike,
    dt: float | None = None,
    offset: ArrayLike | None = None,
    *,
    position: ArrayLike | None = None,
    method: str | None = None,
    lines: Lines | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    fmax: float | None = None,
    dx: float | None = None,
    seed: int = 0,
) -> Region:
    """Where the ground roll lies; see `filter_gather` for the arguments.

    A gather without roll gives a region with no lines and a ``reason``.
    """
    settings = Settings(method, lines, vmin, vmax, fmax, dx=dx, seed=seed)
    return passes.region_of(_gather(data, dt, offset, position), settings)


def filter_gather(
    data: Gather | ArrayLike,
    dt: float | None = None,
    offset: ArrayLike | None = None,
    *,
    position: ArrayLike | None = None,
    region: Region | None = None,
    method: str | None = None,
    lines: Lines | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    fmax: float | None = None,
    strength: float = 1.0,
    modes: int | None = None,
    dx: float | None = None,
    seed: int = 0,
    threads: int = 1,
    fmin: float | None = None,
    maxdb: float | None = None,
    tnmo: Sequence[float] | float | None = None,
    vnmo: Sequence[float] | float | None = None,
) -> Filtered:
    """Remove the ground roll from one shot. The input is not changed.

    Parameters
    ----------
    data : Gather, or (traces, samples) array
        An array starts at the shot; use `Gather.of` for a delay, or to mark components.
    dt : float
        Sample interval in seconds, with an array.
    offset : (traces,) array
        Source-receiver distances in any unit, with an array. Without them the source is found from the data.
    position : (traces, 2) array
        Each receiver's place east and north of the source, with an array.
        It gives the offsets, and a 3-D shot's receiver lines.
    region : Region
        From `find_region`. Used unless ``lines`` are given; with neither, the region is searched for.
    method : {"adaptive", "classic"}
        By default the region's, else adaptive.
    lines : Lines
        The demarcation lines; their ranges are searched for the greatest coherence index.
    vmin, vmax : float
        The roll's least and greatest velocity, in offset units a second. Between them, slow or high-amplitude waves
        are removed even if the finder has not detected roll (adaptive).
    fmax : float
        The frequency in Hz at which the removal has faded out (adaptive).
    strength : float
        Above 1 removes more and below 1 less; 0 removes nothing. A region's own strength replaces it (adaptive).
    modes : int
        Eigenimages removed from each sector, 1 by default (classic).
    dx : float
        Trace spacing where there are no offsets; by default distances count traces.
    seed : int
        For the global search on very large grids.
    threads : int
        Cores among which the receiver lines of a large 3-D shot are shared; the result is the same (adaptive).
    fmin : float
        The frequency in Hz under which nothing is removed (adaptive).
    maxdb : float
        The most decibels by which any part of the record is turned down (adaptive).
    tnmo, vnmo : lists of float
        Rising zero-offset times, and the reflections' stacking velocities at them in offset units a second. They
        replace the velocity that is found from the data. One velocity needs no time (adaptive).
    """
    gather = _gather(data, dt, offset, position)
    settings = Settings(method, lines, vmin, vmax, fmax, strength, modes, dx, seed, threads, fmin, maxdb, tnmo, vnmo)
    if not isinstance(region, Region | None):
        raise SugrollError("region is no Region; take one from find_region, and give Lines as lines=")
    return passes.filtered(gather, region, settings)


def filter_stream(
    stream: Stream,
    offset: ArrayLike | None = None,
    *,
    position: ArrayLike | None = None,
    delay: float | None = None,
    **choices: Any,
) -> Stream:
    """A copy of an ObsPy ``Stream`` without its ground roll; ``choices`` are `filter_gather`'s keywords.

    The traces keep their order. Their shots, components, start times and geometry are found as ``suklread`` finds
    them, and what the programs would say is a warning.

    Parameters
    ----------
    offset, position : (traces,) array, (traces, 2) array
        As in `filter_gather`, for every trace of the stream. They go before ``stats.distance``, and that before
        the geometry of the file that ObsPy has read.
    delay : float
        Seconds from the shot to the start of its earliest trace; negative if the traces begin ahead of the shot.
    """
    from .formats.waveforms.memory import gathers_in

    result, warn = stream.copy(), _warner()
    count, faulty, layouts = 0, defaultdict[str, list[str]](list), dict[str, str]()
    for traces, gather in gathers_in(result, offset, position, delay, warn):
        filtered, start, count = filter_gather(gather, **choices), str(traces[0].stats.starttime), count + 1
        name, region = f"the shot of {start}", filtered.region
        if odd := [traces[at].id for at in np.flatnonzero(gather.live() & ~gather.good() | ~gather.finite())]:
            warn(f"{name}: NaN, a wild sample or a stray offset in {len(odd)} traces, first {odd[0]}; passed through")
        for message, kind in on_layout(name, gather, region, choices.get("dx")):
            warn(layouts.setdefault(kind, message))  # the first of each kind, as in the programs
        for number, own in region.components or [(None, region)]:
            if not own.sides():
                warn(f"{name}{'' if number is None else f', component {number},'} is unchanged: {own.reason}")
        for fault in faults_of(filtered):
            faulty[fault].append(start)
        for trace, samples, live in zip(traces, filtered.data, gather.live(), strict=True):
            if live:
                trace.data = samples[: len(trace)].astype(np.result_type(trace.data.dtype, np.float32))
    for fault, (matter, remedy) in ADVICE.items():
        if starts := faulty[fault]:
            warn(f"{len(starts)} of {count} gathers {matter}, first the shot of {starts[0]}; {remedy}")
    return result


def coherence_index(
    data: Gather | ArrayLike,
    dt: float | None = None,
    offset: ArrayLike | None = None,
    *,
    region: Region | Lines,
    position: ArrayLike | None = None,
) -> float:
    """The mean over a region's sectors of lambda_1 / sum(lambda), the first KL mode's share of the energy.

    Each side of a split spread has sectors of its own. The index is 0 where the region holds no sector.
    """
    gather = _gather(data, dt, offset, position)
    if isinstance(region, Lines):
        region = Region("classic", region, region)
    indices = [sector.energies().shares[0] for sector in expansion.sectors(gather, region)]
    return float(np.mean(indices)) if indices else 0.0


def kl_transform(data: ArrayLike) -> Transform:
    """The KL transform of a (traces, samples) array: A = U Psi, with U the eigenvectors of A A^T."""
    gather = Gather.of(data, 1.0)
    if not gather.finite().all():
        raise SugrollError("data holds NaN or infinity; leave those traces out")
    return kl.transform(gather.data)


def _warner() -> Callable[[str], None]:
    """Gives each message once, as a Python warning."""
    return functools.cache(lambda message: warnings.warn(message, stacklevel=1))


def _gather(data: Gather | ArrayLike, dt: float | None, offset: ArrayLike | None, position: ArrayLike | None) -> Gather:
    if isinstance(data, Gather):
        if dt is not None or offset is not None or position is not None:
            raise SugrollError("a Gather has its own dt, offsets and positions; give these only with an array")
        return data
    if dt is None:
        raise SugrollError("an array needs its sample interval; give dt in seconds")
    return Gather.of(data, dt, offset, position=position)
