from __future__ import annotations

from ..errors import SugrollError
from ..formats.common import text
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, flag, word


def mode_range(value: str) -> slice:
    """``N`` is the first N modes, ``A:B`` those from A to B, and ``A:`` all from A on."""
    first, colon, last = value.partition(":")
    start = text.integer(first or "1") if colon else 1
    stop = text.integer(last if colon else value) if last or not colon else None
    if start < 1 or (stop is not None and stop < (start if colon else 0)):
        raise SugrollError(f"{value} holds no modes; give a count, or FIRST:LAST or FIRST: counting from 1")
    return slice(start - 1, stop)


def run(values: Values) -> None:
    settings = shared.settings_of(values, method="classic", modes=None)
    output = values["output"] or ("eigenimages" if values["modes"] else "components")
    if values["inverse"] and not values["basis"]:
        raise SugrollError("inverse=1 needs the forward transform's basis; give both programs basis=FILE")
    if values["inverse"] and (values["modes"] or values["output"]):
        raise SugrollError("modes= and output= belong to the forward transform; give them there")
    if values["basis"] and output != "components":
        raise SugrollError(f"basis= goes with components, not {output}; add output=components")
    if values["modes"] and output == "aligned":
        raise SugrollError("output=aligned holds all modes; use output=eigenimages with modes=")
    options = shared.run_options(values, values["picks"], values["basis"] if values["inverse"] else None)
    from .tasks import transforming

    if values["inverse"]:
        transforming.inverse(options, values["basis"])
    else:
        modes = values["modes"] or slice(0, None)
        transforming.transform(options, settings, shared.picks_of(values), output, modes, values["basis"])


PROGRAM = Program(
    name="sukltransform",
    purpose="Karhunen-Loeve transform of each gather or of its aligned sectors, and its inverse",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the transform": [
            Parameter(
                "output",
                choice("components", "eigenimages", "aligned", "energies"),
                None,
                "components, eigenimages (the default with modes=), aligned, or energies (a text table)",
                "components",
            ),
            Parameter(
                "modes", mode_range, None, "modes to keep: 3 is the first three, 2:5 a range, 2: all but one", "(all)"
            ),
            Parameter("basis", word, None, "file of eigenvectors: written, or read with inverse=1"),
            Parameter("inverse", flag, "0", "1 turns components back into traces"),
            *shared.RSF_OUTPUT,
        ],
        "the region": [*shared.LINES, *shared.PICKS, shared.SEARCH[-1]],
        "input": shared.INPUT,
        "running": shared.RUNNING,
    },
    notes="""
        Components take the places of the live traces in order, the most energetic first, so sukill drops modes.

        With lines, picks= or a region in the stream, each side's sectors are aligned first. The output has the
        gather's traces once for each sector, from the top down, with zeros on those outside it. A sector is padded
        with zeros to ns samples, or squeezed if it is thicker than that. The inverse restores the whole gather.
    """,
    examples=[
        "sukltransform <shots.su modes=2: >highpass.su",
        "sukltransform <shot.su basis=shot.kl | sukill min=1 count=2 | sukltransform inverse=1 basis=shot.kl >out.su",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="none",
    run=run,
)
