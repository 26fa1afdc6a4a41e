"""Seismic Unix streams: traces of a 240-byte header and ns floats."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...errors import SugrollError
from ..fields import HEADER_BYTES
from ..headers import Block, Headers
from ..record import Input
from .byteorder import NOT_SU, ORDERS, detect


def read_su(source: Input, endian: str | None) -> Iterator[Block]:
    if (there := source.left(HEADER_BYTES)) < HEADER_BYTES:
        raise SugrollError(f"the input ends after {there} bytes, inside the header of trace 1; {NOT_SU}")
    order = ORDERS[endian] if endian else detect(source)
    ns = int(Headers(source.view(0, HEADER_BYTES)[None], order)["ns"][0])
    if not ns:
        raise SugrollError(f"trace 1 has ns=0, or the input is not SU; {NOT_SU}")
    yield from su_blocks(source, order, ns, endian)


def su_blocks(source: Input, order: str, ns: int, endian: str | None, count: int = 0) -> Iterator[Block]:
    """Whole traces as they arrive, after ``count`` others. A fault is raised after the traces before it."""
    length = HEADER_BYTES + 4 * ns
    while len(ahead := source.ahead(length)):
        whole = len(ahead) // length
        traces = ahead[: whole * length].reshape(whole, length) if whole else ahead[None]
        headers = Headers(traces[:, :HEADER_BYTES], order)
        stated = headers["ns"] if len(ahead) >= HEADER_BYTES else np.array([ns])
        if stated[0] != ns:
            raise SugrollError(
                f"ns changes from {ns} to {stated[0]} at trace {count + 1}; make the traces equally long (suvlength), "
                f"and check that this is SU{', and that endian= is right' if endian else ''}"
            )
        if not whole:
            raise SugrollError(
                f"the input is cut inside trace {count + 1} ({len(ahead)} of {length} bytes); "
                f"check the file or the program before, or keep the {count} whole traces (suwind count={count})"
            )
        good = int((stated != ns).argmax()) or whole
        source.skip(good * length)
        count += good
        yield Block(headers.take(slice(good)), traces[:good, HEADER_BYTES:].view(order + "f4"))
