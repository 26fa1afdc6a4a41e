"""The work of suklread and suklwrite."""

from __future__ import annotations

import os
from collections.abc import Iterator

from ...engine.console import Console
from ...engine.run import standard_input, standard_output
from ...errors import SugrollError
from ...formats.common.headers import Block, Warn
from ...formats.common.lookahead import open_input
from ...formats.common.record import ReadOptions
from ...formats.common.text import opened, shown
from ...formats.convert import Conversion, Converter
from ...formats.detect import format_of, open_reader
from ...formats.outputs.named import Outputs
from ...formats.segy.like import Like
from ...formats.segy.overrides import Overrides
from ...formats.segy.writer import write_revision_1
from ...formats.su import carrier
from ...formats.su.reader import GatherReader, equally_long
from ...formats.su.writer import write_traces

STDIN = "-"


def read_files(console: Console, paths: list[str], choices: Conversion) -> None:
    out, ns, count = standard_output(), 0, 0
    Outputs([0 if path == STDIN else path for path in paths])  # refuses a stdout that is one of the files
    for path in paths:
        # A missing file is named before anything is written. A named pipe is not tried, as closing ends it.
        if path != STDIN and (os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)):
            opened(path).close()
    converter = Converter(choices, paths)
    for path in paths:
        title = "stdin" if path == STDIN else shown(path)

        def warn(message: str, title: str = title) -> None:
            console.once(message, kind=message.replace(title, ""))

        source, name = (standard_input(), None) if path == STDIN else (open_input(opened(path).detach(), title), path)
        blocks = converter.blocks(source, name, title, warn)
        for headers, samples, _ in equally_long(blocks, title, "give ns= to cut or pad them", ns):
            write_traces(out, headers, samples)
            ns, count = samples.shape[1], count + len(samples)
        if console.verbose:
            console.say(f"{title}: {count} traces so far")
    converter.finish(console.once)


def write_file(console: Console, path: str, like: str | None, endian: str | None, told: Overrides, hint: bool) -> None:
    with Outputs([0, like], stdout=False) as outputs:
        out, model = outputs.open(path, holds="SEG-Y"), _model(like, told, console.once) if like else None
        then = "| suklwrite OUT.sgy like=FILE"
        reader = open_reader(standard_input(), ReadOptions(endian=endian), "/dev/stdin", then)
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
