from __future__ import annotations

from dataclasses import replace

from ...errors import SugrollError
from .. import shared
from ..parameters import Parameter, Program, Values, word


def run(values: Values) -> None:
    if len(values.files) != 1:
        raise SugrollError("one output file is needed; write suklwrite OUT.sgy like=IN.sgy, and give the data with <")
    if values["format"] and not values["like"]:
        raise SugrollError("format= only says how to read like=; give that too, or leave it out for IEEE samples")
    from ...stream.tasks.converting import write_file

    write_file(shared.console_of(values), values.files[0], values["like"], values["endian"], values["format"])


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
        ]
    },
    notes="""
        Without like=, the file is big-endian rev 1 with IEEE samples. With it, traces that have not changed get
        their own bytes back, and rev 2's further trace headers and trailers are copied. Integer samples become IEEE
        floats, with a message, if integers would lose anything. The file appears whole or not at all.
    """,
    examples=["suklread line.sgy | suklfilter | suklwrite clean.sgy like=line.sgy", "suklwrite shots.sgy <shots.su"],
    reads="tracl, tracr, fldr, tracf, ns, dt, trwf, d1",
    changes="those that suklread changed, back to the words in like=; those that carry a region, back to zero",
    run=run,
    takes_files=True,
)
