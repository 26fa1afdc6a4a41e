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
from ..pipeline.decomposition import backward, forward
from ..pipeline.expansion import Energies, sectors
from ..pipeline.passes import region_of
from ..pipeline.settings import Settings
from ..region import SIDES, Region
from .cli import shared
from .cli.parameters import Parameter, Program, Values, choice, flag, word
from .common.regions import Regions, gather_cells
from .common.run import Run, standard_output

ALL = slice(0, None)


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
    elif output == "energies":
        _table(values, settings)
    else:
        _transform(values, settings, output)


def _table(values: Values, settings: Settings) -> None:
    out, modes = standard_output(binary=False), values["modes"] or ALL
    with Run(values, values["picks"]) as run:
        regions = Regions.of(values, settings, run.console)
        out.write(b"#gather\tkey\tside\tsector\tmode\tenergy\trelative\tcomponent\n")
        for record, (region, found) in run.map(_energies, lambda record: (*regions.given(record), settings)):
            if region:
                regions.tell(record, region)
            for one in found:
                start = f"{gather_cells(record)}\t{SIDES[one.side]}\t{one.number + 1}"
                for mode, share in list(enumerate(one.shares, 1))[modes]:
                    out.write(f"{start}\t{mode}\t{share * one.total:.7g}\t{share:.7g}\t{one.component}\n".encode())
            out.flush()
        regions.finish()


def _energies(gather: Gather, region: Region | None, settings: Settings) -> tuple[Region | None, list[Energies]]:
    region = region_of(gather, settings) if settings.lines else region
    return region, [one.energies() for one in sectors(gather, region, settings.dx, gather.data.shape[1])]


def _transform(values: Values, settings: Settings, output: str) -> None:
    stdout = standard_output()
    with Run(values, values["picks"]) as run:
        regions, out = Regions.of(values, settings, run.console), run.writer(stdout)
        file = run.outputs.open(values["basis"], growing=True) if values["basis"] else None
        if file:
            file.write(HEADING)
        wanted = settings, output, values["modes"] or ALL, bool(file)
        for record, (region, traces, basis) in run.map(_forward, lambda record: (*regions.given(record), *wanted)):
            if region:
                regions.tell(record, region)
            if file and basis:
                # The components of several sectors outnumber the headers of head=, so the inverse goes without them.
                write_entry(file, record.alias or record.gather.label, basis, traces)
            out.write(record, traces)
        regions.finish()


def _forward(
    gather: Gather, region: Region | None, settings: Settings, output: str, modes: slice, keep_basis: bool
) -> tuple[Region | None, Array, Basis | None]:
    region = region_of(gather, settings) if settings.lines else region
    if output == "aligned" and not region:
        raise SugrollError("output=aligned needs a region; give lines or picks=, or put sukloptimize ahead")
    return region, *forward(gather, region, settings.dx, output, modes, keep_basis)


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
