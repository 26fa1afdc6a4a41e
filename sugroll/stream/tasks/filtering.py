"""The work of suklfilter."""

from __future__ import annotations

from dataclasses import replace

from ...api import filter_gather
from ...formats.record import Record
from ...formats.side.report import COLUMNS
from ...gather import Gather
from ...methods.remove import Filtered
from ...methods.settings import Settings
from ...region import Region
from ..engine.run import Run, RunOptions, standard_output
from .regions import Regions, velocities


def filter_traces(
    options: RunOptions, settings: Settings, picks: str | None, noise: str | None, report: str | None, output: str
) -> None:
    stdout = standard_output()
    with Run(options) as run:
        regions, out = Regions(settings, picks, run.console), run.writer(stdout)
        removed = run.writer(run.outputs.open(noise), is_stdout=False) if noise else None
        table = run.outputs.open(report) if report else None
        if table:
            table.write(("#" + "\t".join(COLUMNS.split()) + "\n").encode())
        keep_noise = bool(noise) or output == "noise"
        for record, result in run.map(filtered, lambda r: (r.gather, regions.given(r), settings, keep_noise)):
            figures = f", index {result.index:.3f}, {result.modes:.3g} modes, {result.removed_db:.1f} dB removed"
            regions.tell(record, result.region, figures)
            out.write(record, result.noise if output == "noise" else result.data)
            if removed:
                removed.write(record, result.noise)
            if table:
                table.write(_row(record, result).encode())
        regions.finish()


def filtered(gather: Gather, region: Region | None, settings: Settings, keep_noise: bool = True) -> Filtered:
    result = filter_gather(gather, region=region, **vars(settings))
    # Unwanted noise would double what a worker sends back.
    return result if keep_noise else replace(result, noise=result.noise[:0])


def _row(record: Record, result: Filtered) -> str:
    """Numbers in every column, so that any of them sorts; the status has no spaces, so that it is one column."""
    region = result.region
    speeds = velocities(region) if region.sides() else (0, 0)
    band = (region.frequency or 0, region.fmax or 0) if region.method == "adaptive" else (0, 0)
    status = "filtered" if region.sides() else "skipped:" + "_".join(region.reason.replace(":", "").split())
    cells = [record.number, record.gather.label.split("=")[1], len(result.data)]
    cells += [f"{value:.5g}" for value in (*speeds, *band)]
    cells += [f"{result.index:.4f}", f"{result.modes:.2f}", f"{result.removed_db:.2f}", status, f"{result.leak:.4f}"]
    return "\t".join(map(str, cells)) + "\n"
