"""What every stream format offers: gathers with their place in the stream, and a writer of the same format."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import SugrollError
from ...gather import Array, Gather
from ...region import Region
from .fields import LONGEST_DT, key_named
from .headers import FRACTION, Column, Headers, Original, is_seismic
from .keys import other_labels, several_shots
from .positions import components, geometry_of

MOST_TRACES = 200_000  # in a gather; the largest crews record about half as many channels
MOST_BYTES = 2**30  # of samples in a gather
UNIT = "m or ft"  # the headers do not say which
CODES = 100  # each shot of a gather that holds several numbers its components from a multiple of this
IN_ORDER = "; using trace order, dx= apart, and finding each source from the data"
DEFAULT_KEY = "fldr"
Axes = tuple[tuple[int, float, float], ...]  # the count, origin and step of each


class Unshared(SugrollError):
    """Why the files must be read and written by one process, from start to end."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a stream; None leaves it to the stream. ``offset`` and ``tfile`` are RSF files.

    With ``use_regions``, a gather that carries a region gets the offsets that the region was found with.
    With ``dryrun``, an RSF header need not be followed by its samples. ``largest`` is the size in bytes of the
    largest gather that there is memory for.
    """

    key: str | None = None
    endian: str | None = None
    dt: float | None = None
    offset: str | None = None
    tfile: str | None = None
    use_regions: bool = False
    dryrun: bool = False
    largest: int = MOST_BYTES

    def __post_init__(self) -> None:
        if self.key is not None:
            object.__setattr__(self, "key", key_named(self.key))
        if self.endian not in (None, "big", "little"):
            raise SugrollError(f"endian={self.endian} is unknown; use big or little")
        if self.dt is not None and not 0 < self.dt <= LONGEST_DT:
            raise SugrollError(f"dt={self.dt:g} is out of range; give it in seconds, such as 0.004")


@dataclass(frozen=True, eq=False)
class Record:
    """A gather as read: its number from 1, whether it is known to be the last, and what came with it."""

    number: int
    gather: Gather
    last: bool
    done: float | None  # share of the input read so far, where its size is known
    headers: Headers | None = None
    region: Region | None = None
    warnings: tuple[str, ...] = ()
    in_order: bool = False  # a warning says that the headers' geometry gives way to the order of the traces
    carrying: Headers | None = None  # the headers as read, where they hold a region; ``headers`` are without it
    other_labels: tuple[str, ...] = ()  # of a gather of very few traces, under the keys that might have been meant
    stored: tuple[Original, ...] = ()  # the traces as the file had them, for an output like it
    axis2: Array | None = None  # in a cube, each trace's coordinate
    cube: Axes = ()  # the axes of the shots, where these make the gathers
    alias: str = ""  # the gather's name in the side files of a run that did not use its trace headers

    @property
    def name(self) -> str:
        label = self.gather.label
        return f"gather {self.number}" + ("" if label.startswith("gather=") else f" ({label})")

    @property
    def numberings(self) -> dict[str, Array]:
        """The numberings that may identify the traces. Those that processing is least likely to change come first."""
        tracl = self.headers["tracl"].astype(float) if self.headers else None
        numbers = {"tracf": self.gather.channel, "axis2": self.axis2, "tracl": tracl}
        return {name: values for name, values in numbers.items() if values is not None}


@dataclass(frozen=True)
class Axis:
    first: float
    step: float
    label: str


class Writer:
    """Writes in the format of the input. ``fits`` says whether the input's sample format has held all so far."""

    fits = True

    def write(self, record: Record, data: Array) -> None:
        """New samples under the gather's own headers, repeated or cut to the length of ``data``."""
        raise NotImplementedError

    def write_images(self, record: Record, images: Array, samples: Axis, traces: Axis) -> None:
        """(images, traces, samples) values that are not seismic traces."""
        raise SugrollError("this format cannot hold the result; convert the input with suklread, and pipe that in")

    def close(self) -> None:
        """Complete the output, after the last gather."""

    def announce(self) -> None:
        """Tell the next program of named outputs, once they are in place."""


def check_size(traces: int, ns: int, where: str, remedy: str, largest: int = MOST_BYTES) -> None:
    if traces > MOST_TRACES or traces * ns * 4 > MOST_BYTES:
        raise SugrollError(f"{where} is over the limit of {MOST_TRACES} traces or 1 GiB a gather; {remedy}")
    if traces * ns * 4 > largest:
        raise SugrollError(
            f"{where} is over {largest / 1e6:.0f} MB, the most that the free memory has room for; "
            f"give the run more memory if it is one shot, but {remedy}"
        )


def record_of(headers: Headers, data: Array, dt: float, key: str, label: str, number: int) -> Record:
    """The gather that these traces make, with all that their headers say."""
    seismic, delay = is_seismic(headers.__getitem__), finer(headers["delrt"] / 1000, headers["f1"], 1e-3)
    bare = Gather(data, dt, None, delay, seismic, headers["tracf"].astype(float), label, UNIT)
    return with_geometry(Record(number, bare, False, None, headers), headers.__getitem__, key)


def with_geometry(record: Record, column: Column, key: str) -> Record:
    """The record with what its trace headers say of offsets, components and shots."""
    gather, seismic = record.gather, record.gather.seismic
    offset, position, fault = geometry_of(column, seismic, float(gather.delay.max()) + gather.data.shape[1] * gather.dt)
    in_order = bool(fault) and offset is None
    component, warnings = components(column, seismic), [fault + IN_ORDER * in_order]
    if found := several_shots(column, seismic, key):
        other, shot = found
        component = CODES * shot + (0 if component is None else component)
        warnings.append(f"it holds several shots ({shot.max()}), which are filtered apart; give key={other}")
    gather = replace(gather, offset=offset, position=position, component=component)
    said, others = tuple(filter(None, warnings)), other_labels(column, key)
    return replace(record, gather=gather, warnings=said, in_order=in_order, other_labels=others)


def finer(rounded: Array, exact: Array, unit: float) -> Array:
    """The float word if it refines the integer word on every trace, and else the integer word."""
    if not exact.view("u4").any():
        return rounded
    with np.errstate(invalid="ignore"):
        gap = np.abs(exact.astype(float) - rounded) / unit
    agree = (gap < 1).all() and (gap > FRACTION).any()
    return exact.astype(float) if agree else rounded
