"""suklwrite: writes an SU stream as a SEG-Y file."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace

from ..errors import SugrollError
from ..formats.common.headers import Block, Warn
from ..formats.common.lookahead import open_input
from ..formats.common.record import ReadOptions
from ..formats.common.text import opened, shown
from ..formats.detect import format_of, open_reader
from ..formats.outputs.named import Outputs
from ..formats.segy.like import Like
from ..formats.segy.overrides import Overrides
from ..formats.segy.writer import write_revision_1
from ..formats.su import carrier
from ..formats.su.reader import GatherReader
from .cli import shared
from .cli.parameters import Parameter, Program, Values, word
from .common.run import standard_input


def run(values: Values) -> None:
    if len(values.files) != 1:
        raise SugrollError("one output file is needed; write suklwrite OUT.sgy like=IN.sgy, and give the data with <")
    if values["format"] and not values["like"]:
        raise SugrollError("format= only says how to read like=; give that too, or leave it out for IEEE samples")
    told, console = shared.overrides_of(values), shared.console_of(values)
    if told.remap and not values["like"] and values.typed("remap"):
        raise SugrollError("remap= only says how like= was read; give that too, or leave it out")

    (path,), like, hint = values.files, values["like"], values["remap"] is None
    with Outputs([0, like], stdout=False) as outputs:
        out, model = outputs.open(path, holds="SEG-Y"), _model(like, told, console.once) if like else None
        then = "| suklwrite OUT.sgy like=FILE"
        reader = open_reader(standard_input(), ReadOptions(endian=values["endian"]), "/dev/stdin", then)
        if not isinstance(reader, GatherReader):
            raise SugrollError("the input is RSF, which has no trace headers; use Madagascar's sfsegywrite")
        blocks = _without_regions(reader, console.once)
        if model is None:
            write_revision_1(out, blocks, console.once)
        elif (count := model.write(out, blocks, outputs.folder(out), hint)) != (theirs := model.survey.count):
            console.say(f"wrote {count} traces, and like= has {theirs}; if that is not meant, an earlier stage failed")


def _model(path: str, told: Overrides, warn: Warn) -> Like:
    title = f"like={shown(path)}"
    if os.path.exists(path) and not os.path.isfile(path):
        raise SugrollError(f"{title} is not a regular file, and must be read twice; save the data to one first")
    if not told.code and format_of(open_input(opened(path), title), title) != "segy":
        raise SugrollError(f"{title} is not SEG-Y; name a SEG-Y file, or leave like= out")
    return Like(lambda: open_input(opened(path), title), title, told, warn)


def _without_regions(reader: GatherReader, warn: Warn) -> Iterator[Block]:
    """The stream's traces as they were before sukloptimize. In SEG-Y, the words that it borrows have meanings."""
    count = 0
    for given in reader.blocks():
        if (block := carrier.without_regions(given)) is not given:
            warn("the regions from sukloptimize are left out of the SEG-Y file; to keep them, use picks= there")
        if len(block.samples):
            yield block
        count += len(block.samples)
    if not count:
        raise SugrollError("the input has only sukloptimize's dummy traces; check the window before")


PROGRAM = Program(
    name="suklwrite",
    purpose="write an SU stream as a SEG-Y file",
    usage="OUT.sgy <stdin [optional parameters]",
    groups={
        "output": [
            Parameter("like", word, None, "SEG-Y file whose text and binary headers, format and byte order to use"),
            Parameter("endian", shared.byte_order, None, "byte order of the SU input: big or little", "(data)"),
            replace(shared.SEGY_FORMAT, help="sample format of like=, if suklread needed format= for it"),
            *shared.BASICS,
        ],
        "how suklread read like=": [
            replace(one, unset="(data)") if one.name == "trcwt" else one for one in shared.SEGY_HEADERS
        ],
    },
    notes="""
        Without like=, the file is big-endian rev 1 with IEEE samples. With it, traces that have not changed get
        their own bytes back, and rev 2's further trace headers and trailers are copied. Integer samples become IEEE
        floats, with a message, if integers would lose anything. The file appears whole or not at all.

        Edited header words are kept. Only fields that remap= names here get the words of like= back: on all traces, or
        on none if any trace was dropped, moved or edited in that field. If an edited field equals another word of
        like=, a message names the remap= and byte= that would restore it; remap=none leaves that message out.
    """,
    examples=["suklread line.sgy | suklfilter | suklwrite clean.sgy like=line.sgy", "suklwrite shots.sgy <shots.su"],
    reads="tracl, tracr, fldr, tracf, ns, dt, trwf, d1",
    changes="those that suklread changed, back to the words in like=; those that carry a region, back to zero",
    run=run,
    takes_files=True,
)
