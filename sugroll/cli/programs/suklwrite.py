from __future__ import annotations

from ...errors import SugrollError
from .. import shared
from ..parameters import Parameter, Program, Values, word


def run(values: Values) -> None:
    if len(values.files) != 1:
        raise SugrollError("one output file is needed; write suklwrite OUT.sgy like=IN.sgy, and give the data with <")
    from ...stream.converting import write_file

    write_file(shared.console_of(values), values.files[0], values["like"], values["endian"])


PROGRAM = Program(
    name="suklwrite",
    purpose="write an SU stream as a SEG-Y file",
    usage="OUT.sgy <stdin [optional parameters]",
    groups={
        "output": [
            Parameter("like", word, None, "SEG-Y file whose text and binary headers, format and byte order to use"),
            Parameter("endian", shared.byte_order, None, "byte order of the SU input: big or little", "(data)"),
            *shared.BASICS,
        ]
    },
    notes="""
        Without like=, the file is big-endian rev 1 with IEEE samples. With it, integer samples become IEEE floats,
        with a message, if integers would lose anything. The file appears whole or not at all.
    """,
    examples=["suklread line.sgy | suklfilter | suklwrite clean.sgy like=line.sgy", "suklwrite shots.sgy <shots.su"],
    reads="ns, dt, d1",
    changes="ns and dt, back to the words in like= where suklread corrected them",
    run=run,
    takes_files=True,
)
