"""The work of sukltransform."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...api import kl_transform
from ...errors import SugrollError
from ...formats.common.record import Record
from ...formats.outputs.named import open_side_file
from ...formats.side import basis as basis_format
from ...formats.side.basis import BasisReader, Entry, Part
from ...formats.side.fingerprint import unrelated
from ...formats.side.picks import Picks
from ...gather import Array, Gather
from ...methods.classic import expansion
from ...methods.settings import Settings
from ...methods.signal.sector import unalign
from ...region import Region
from ..engine.run import Run, RunOptions, standard_output
from .measuring import SIDES, gather_cells
from .regions import Regions, resolved


@dataclass(frozen=True, eq=False)
class Transformed:
    region: Region | None
    traces: Array
    energies: list[tuple[int, int, Array, int]]  # side, sector, eigenvalues, component
    basis: Entry | None


def transform(
    options: RunOptions, settings: Settings, picks: Picks | None, output: str, modes: slice, basis: str | None
) -> None:
    stdout = standard_output(binary=output != "energies")
    with Run(options) as run:
        regions, out = Regions(settings, picks, run.console), None if output == "energies" else run.writer(stdout)
        file = run.outputs.open(basis, growing=True) if basis else None
        if file:
            file.write(basis_format.HEADING)
        if not out:
            stdout.write(b"#gather\tkey\tside\tsector\tmode\tenergy\trelative\tcomponent\n")
        wanted = settings, output, modes, bool(basis)
        for record, result in run.map(_forward, lambda record: (*regions.given(record), *wanted)):
            if result.region:
                regions.tell(record, result.region)
            if file and result.basis:
                # The components of several sectors outnumber the headers of head=, so the inverse goes without them.
                basis_format.write_entry(file, replace(result.basis, label=record.alias or record.gather.label))
            if out:
                out.write(record, result.traces)
            else:
                stdout.write(_energy_rows(record, result, modes).encode())
                stdout.flush()
        regions.finish()


def _energy_rows(record: Record, result: Transformed, modes: slice) -> str:
    return "".join(
        f"{gather_cells(record)}\t{SIDES[side]}\t{sector + 1}\t{mode}\t{energy:.7g}\t{energy / (all_.sum() or 1):.7g}"
        f"\t{component}\n"
        for side, sector, all_, component in result.energies
        for mode, energy in list(enumerate(all_, 1))[modes]
    )


def _forward(
    gather: Gather, region: Region | None, settings: Settings, output: str, modes: slice, keep_basis: bool
) -> Transformed:
    """The output has the gather's layout once for each sector. Traces that are not live stay in their places."""
    count, ns = gather.data.shape
    region = resolved(gather, region, settings) if region or settings.lines else None
    if output == "aligned" and not region:
        raise SugrollError("output=aligned needs a region; give lines or picks=, or put sukloptimize ahead")
    sectors = expansion.sectors(gather, region, settings.dx, ns) if region else expansion.whole_gather(gather)
    copies = 1 + max((sector.number for sector in sectors), default=0)
    traces = np.tile(np.where(gather.live()[:, None], np.float32(0), gather.data), (copies, 1))
    parts, energies = [], []
    for sector in sectors:
        found, width = kl_transform(sector.aligned), sector.aligned.shape[1]
        rows = sector.number * count + sector.rows
        slots = np.sort(rows)[: len(found.components)]
        if output == "components":
            traces[slots[modes], :width] = found.components[modes]
        else:
            traces[rows, :width] = sector.aligned if output == "aligned" else found.eigenimages(modes.start, modes.stop)
        parts.append((Part(sector.rows, slots, found.basis, sector.lines, width), found.components))
        energies.append((sector.side, sector.number, found.energies, sector.component))
    if not keep_basis:
        return Transformed(region, traces, energies, None)
    # Interpolation cannot be undone exactly, so the basis file keeps all that the sectors do not give back.
    residual = gather.data[:0]
    if region:
        residual = _added(gather.data, [(part, -components.astype(np.float32)) for part, components in parts])
    entry = Entry(
        gather.label, (count, ns), copies, [part for part, _ in parts], residual, basis_format.signs_in(traces)
    )
    return Transformed(region, traces, energies, entry)


def inverse(options: RunOptions, basis: str) -> None:
    stdout = standard_output()
    with Run(options) as run:
        out, file = run.writer(stdout), BasisReader(open_side_file(basis, "basis"), basis)

        def with_entry(record: Record) -> tuple[Array, Entry]:
            entry = file.entry(record.alias or record.gather.label, record.gather.data.shape)
            if unrelated(entry.signs, basis_format.signs_in(record.gather.data)):
                warning = "its components are unlike those that the basis was written with; check that basis= is theirs"
                run.console.once(f"{record.name}: {warning}", kind="other components")
            return record.gather.data, entry

        for record, restored in run.map(_backward, with_entry):
            out.write(record, restored)


def _backward(traces: Array, entry: Entry) -> Array:
    if len(entry.residual):
        return _added(entry.residual, [(part, traces[part.slots, : part.width]) for part in entry.parts])
    restored = traces.copy()
    for part in entry.parts:
        restored[part.rows] = part.vectors @ traces[part.slots]
    return restored


def _added(traces: Array, parts: list[tuple[Part, Array]]) -> Array:
    """The traces plus the sectors that these components make; samples outside them keep their bits."""
    total = np.zeros(traces.shape)
    for part, components in parts:
        total[part.rows] += unalign(part.vectors @ components, part.lines[0], part.lines[1], traces.shape[1])
    return np.where(total != 0, (traces + total).astype(np.float32), traces)
