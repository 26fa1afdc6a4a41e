"""sukltransform: the KL transform of each gather or of its aligned sectors, and its inverse."""

from __future__ import annotations

from ..eigenbasis import Basis
from ..errors import SugrollError
from ..formats.common import text
from ..formats.common.record import Record
from ..formats.outputs.named import open_side_file
from ..formats.side.basis import HEADING, BasisReader, signs_in, write_entry
from ..formats.side.fingerprint import unrelated
from ..gather import Array, Gather
from ..pipeline.decomposition import Decomposition, backward, forward
from ..pipeline.passes import region_of
from ..pipeline.settings import Settings
from ..region import SIDES, Region
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, flag, word
from .common.regions import Regions, gather_cells
from .common.run import Run, standard_output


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
    if values["inverse"]:
        _inverse(values)
    else:
        _transform(values, settings, output)


def _transform(values: Values, settings: Settings, output: str) -> None:

    modes, basis = values["modes"] or slice(0, None), values["basis"]
    stdout = standard_output(binary=output != "energies")
    with Run(values, values["picks"]) as run:
        regions = Regions.of(values, settings, run.console)
        out = None if output == "energies" else run.writer(stdout)
        file = run.outputs.open(basis, growing=True) if basis else None
        if file:
            file.write(HEADING)
        if not out:
            stdout.write(b"#gather\tkey\tside\tsector\tmode\tenergy\trelative\tcomponent\n")
        wanted = settings, output, modes, bool(basis)
        for record, (region, result) in run.map(_forward, lambda record: (*regions.given(record), *wanted)):
            if region:
                regions.tell(record, region)
            if file and result.basis:
                # The components of several sectors outnumber the headers of head=, so the inverse goes without them.
                write_entry(file, record.alias or record.gather.label, result.basis, result.traces)
            if out:
                out.write(record, result.traces)
            else:
                stdout.write(_energy_rows(record, result, modes).encode())
                stdout.flush()
        regions.finish()


def _energy_rows(record: Record, result: Decomposition, modes: slice) -> str:

    cells, rows = gather_cells(record), []
    for side, sector, energies, component in result.energies:
        start, total = f"{cells}\t{SIDES[side]}\t{sector + 1}", energies.sum() or 1
        for mode, energy in list(enumerate(energies, 1))[modes]:
            rows.append(f"{start}\t{mode}\t{energy:.7g}\t{energy / total:.7g}\t{component}\n")
    return "".join(rows)


def _forward(
    gather: Gather, region: Region | None, settings: Settings, output: str, modes: slice, keep_basis: bool
) -> tuple[Region | None, Decomposition]:

    if settings.lines:
        region = region_of(gather, settings)
    if output == "aligned" and not region:
        raise SugrollError("output=aligned needs a region; give lines or picks=, or put sukloptimize ahead")
    return region, forward(gather, region, settings.dx, output, modes, keep_basis)


def _inverse(values: Values) -> None:

    stdout, basis = standard_output(), values["basis"]
    with Run(values, values["picks"], basis) as run:
        out, file = run.writer(stdout), BasisReader(open_side_file(basis, "basis"), basis)

        def with_basis(record: Record) -> tuple[Array, Basis]:
            found, signs = file.entry(record.alias or record.gather.label, record.gather.data.shape)
            if unrelated(signs, signs_in(record.gather.data)):
                warning = "its components are unlike those that the basis was written with; check that basis= is theirs"
                run.console.once(f"{record.name}: {warning}", kind="other components")
            return record.gather.data, found

        for record, restored in run.map(backward, with_basis):
            out.write(record, restored)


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
