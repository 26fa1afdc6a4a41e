from __future__ import annotations

from dataclasses import replace

from ..errors import SugrollError
from .cli import shared
from .cli.parameters import Parameter, Program, Values, word


def run(values: Values) -> None:
    if len(values.files) != 1:
        raise SugrollError("one output file is needed; write suklwrite OUT.sgy like=IN.sgy, and give the data with <")
    if values["format"] and not values["like"]:
        raise SugrollError("format= only says how to read like=; give that too, or leave it out for IEEE samples")
    told, console = shared.overrides_of(values), shared.console_of(values)
    if told.remap and not values["like"] and any(given.startswith("remap=") for given in values.words):
        raise SugrollError("remap= only says how like= was read; give that too, or leave it out")
    from .tasks.converting import write_file

    write_file(console, values.files[0], values["like"], values["endian"], told, values["remap"] is None)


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
