from __future__ import annotations

from .. import shared
from ..parameters import Parameter, Program, Values, word


def run(values: Values) -> None:
    settings = shared.settings_of(values)
    options = shared.run_options(values, searches=True)
    from ...stream.tasks.optimizing import optimize

    optimize(options, settings, values["picks"])


PROGRAM = Program(
    name="sukloptimize",
    purpose="find the region that ground roll fills in each shot gather",
    usage="<stdin >stdout [optional parameters]",
    groups={
        "the search": [shared.METHOD, *shared.LINES, *shared.SEARCH, shared.FMAX],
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
        the ranges come from the data. A closing line counts the doubtful gathers. Picks and headers do not keep the
        confidence; to see which gathers these are, run suklfilter with report= on the same input.
    """,
    examples=[
        "sukloptimize <shots.su | sugain tpow=2 | suklfilter >clean.su",
        "sukloptimize <shots.su picks=shots.picks >/dev/null",
    ],
    reads=shared.GEOMETRY_FIELDS,
    changes="without picks=, some of those that are zero throughout a gather, until suklfilter clears them",
    run=run,
)
