"""The work of sukltransform."""

from __future__ import annotations

from ...eigenbasis import Basis
from ...engine.run import Run, RunOptions, standard_output
from ...errors import SugrollError
from ...formats.common.record import Record
from ...formats.outputs.named import open_side_file
from ...formats.side.basis import HEADING, BasisReader, signs_in, write_entry
from ...formats.side.fingerprint import unrelated
from ...formats.side.picks import Picks
from ...gather import Array, Gather
from ...pipeline.decomposition import Decomposition, backward, forward
from ...pipeline.settings import Settings
from ...region import Region
from .measuring import SIDES, gather_cells
from .regions import Regions, resolved


def transform(
    options: RunOptions, settings: Settings, picks: Picks | None, output: str, modes: slice, basis: str | None
) -> None:
    stdout = standard_output(binary=output != "energies")
    with Run(options) as run:
        regions, out = Regions(settings, picks, run.console), None if output == "energies" else run.writer(stdout)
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
    return "".join(
        f"{gather_cells(record)}\t{SIDES[side]}\t{sector + 1}\t{mode}\t{energy:.7g}\t{energy / (all_.sum() or 1):.7g}"
        f"\t{component}\n"
        for side, sector, all_, component in result.energies
        for mode, energy in list(enumerate(all_, 1))[modes]
    )


def _forward(
    gather: Gather, region: Region | None, settings: Settings, output: str, modes: slice, keep_basis: bool
) -> tuple[Region | None, Decomposition]:
    region = resolved(gather, region, settings) if region or settings.lines else None
    if output == "aligned" and not region:
        raise SugrollError("output=aligned needs a region; give lines or picks=, or put sukloptimize ahead")
    return region, forward(gather, region, settings.dx, output, modes, keep_basis)


def inverse(options: RunOptions, basis: str) -> None:
    stdout = standard_output()
    with Run(options) as run:
        out, file = run.writer(stdout), BasisReader(open_side_file(basis, "basis"), basis)

        def with_basis(record: Record) -> tuple[Array, Basis]:
            found, signs = file.entry(record.alias or record.gather.label, record.gather.data.shape)
            if unrelated(signs, signs_in(record.gather.data)):
                warning = "its components are unlike those that the basis was written with; check that basis= is theirs"
                run.console.once(f"{record.name}: {warning}", kind="other components")
            return record.gather.data, found

        for record, restored in run.map(backward, with_basis):
            out.write(record, restored)
