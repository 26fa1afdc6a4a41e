"""sukloptimize: finds each gather's region, and puts it into the stream or a picks file."""

from __future__ import annotations

import numpy as np

from ..along_line import decided, finding_in
from ..errors import SugrollError
from ..formats.common import text
from ..formats.common.positions import coordinates
from ..formats.common.record import Record
from ..formats.side import picks as picks_format
from ..formats.su.writer import SuWriter
from ..gather import Array
from ..geometry.region_measures import signed_offsets
from ..remarks import DOUBTFUL
from .cli import shared
from .cli.parameters import Parameter, Program, Values, within, word
from .common.regions import Regions, pass_on
from .common.run import Run, stdout_beside

MOST_NEIGHBOURS = 50  # as many gathers are held in memory
NEIGHBOURS = Parameter(
    "neighbours", within(text.integer, 0, MOST_NEIGHBOURS), "5", "gathers in view to either side; 0 judges each alone"
)


def run(values: Values) -> None:
    settings, picks = shared.settings_of(values), values["picks"]

    stdout = stdout_beside(picks)
    with Run(values, searches=True) as run:
        regions, out = Regions(settings, run.console), run.writer(stdout) if stdout else None
        if not picks and not isinstance(out, SuWriter):
            raise SugrollError("RSF has no trace headers to carry a region; give picks=FILE here and to suklfilter")
        file = run.outputs.open(picks, growing=True) if picks else None
        if file:
            file.write(picks_format.heading(run.reader.cube).encode())
        findings = run.map(finding_in, lambda record: (record.gather, _points(record), settings))
        for record, region in decided(findings, 0 if settings.lines else values["neighbours"]):
            regions.tell(record, region, f"; {region.neighbours} from its neighbours" * bool(region.neighbours))
            regions.count(region, [DOUBTFUL] * region.is_doubtful())
            offset = signed_offsets(record.gather, region)
            if file:
                # The row is there before its gather, for a later stage of this pipe.
                file.write(f"{picks_format.listed_row(record.gather, record.numberings, region, offset)}\n".encode())
                file.flush()
                pass_on(out, record, values["dt"])
            elif isinstance(out, SuWriter):
                out.write_with_region(record, region, offset, values["dt"])
            del record  # or it would be held while the next gather is read
        regions.finish()


def _points(record: Record) -> Array | None:
    """East and north of the gather's sources and receivers, if it has coordinates that are of use."""
    if not record.headers or record.gather.position is None:
        return None
    seismic = record.gather.seismic
    points = coordinates(record.headers.__getitem__, seismic)[:, seismic]
    return np.hstack([points[:2], points[2:]])


PROGRAM = Program(
    name="sukloptimize",
    purpose="find the region that ground roll fills in each shot gather",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the search": [shared.METHOD, *shared.LINES, *shared.SEARCH, shared.FMAX, NEIGHBOURS],
        "output": [
            Parameter("picks", word, None, "text file for the regions; the stream then passes unchanged"),
            *shared.RSF_OUTPUT,
        ],
        "input": shared.INPUT,
        "running": shared.RUNNING,
    },
    notes="""
        Without picks=, each gather's region goes into trace header words that the gather leaves zero, and suklfilter
        clears them again. No trace is added. Programs between the two may change samples, window, kill, resample,
        swap bytes, or sort within a gather. RSF has no trace headers, so it needs picks=.

        With ranges in the lines, the answer is the grid's greatest coherence index. Without lines, the region or
        the ranges come from the data, and the program looks along the line: a doubtful gather takes its verdict, roll
        or none, from the clear ones around it, and a top line that flips is replaced by a neighbour's. It does not
        look across a change of geometry. Closing lines count these gathers and the doubtful ones. Picks and headers
        keep both facts, so suklfilter's report= names them.
    """,
    examples=[
        "sukloptimize <line.su | suklfilter report=shots.txt >clean.su",
        "sukloptimize <shots.su | sugain tpow=2 | suklfilter >clean.su",
        "sukloptimize <shots.su picks=shots.picks >/dev/null",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="without picks=, some of those that are zero throughout a gather, until suklfilter clears them",
    run=run,
)
