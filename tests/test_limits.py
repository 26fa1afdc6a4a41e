"""Each size in docs/limits.md is accepted, and one more is refused."""

from pathlib import Path

import numpy as np
import pytest
from support import modelled, picked_region, records, rsf

from sugroll import Gather, Lines, Range, SugrollError, filter_gather
from sugroll.classic.search import Grid
from sugroll.classic.sectors import Side
from sugroll.geometry.placement import place
from sugroll.pipeline.expansion import surfaces
from sugroll.programs.cli.parameters import read_par

CLEAN, ROLL, OFFSET = modelled([10, 20, 30, 40], ns=16)
GATHER = Gather.of(CLEAN + ROLL, 0.004, OFFSET, label="fldr=1")


def at_the_edge(function, most, cause):
    result = function(most)
    with pytest.raises(SugrollError, match=cause):
        function(most + 1)
    return result


def par(text, encoding="utf-8"):
    Path("p").write_bytes(text.encode(encoding))
    return [pair[:2] for pair in read_par("p")]


@pytest.mark.parametrize("end", ["\n", "\r\n", ""])
def test_lines_of_a_par_file(end):
    assert at_the_edge(lambda n: par("#\n" * (n - 1) + "a=1" + end), 10_000, "over 10000 lines") == [("a", "1")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\nb=2", "\r\nb=2", ""])
def test_characters_of_a_line(end, encoding):
    pairs = at_the_edge(lambda n: par("a=1 #".ljust(n, "\xe9") + end, encoding), 100_000, "line 1.*over 100000")
    assert pairs == [("a", "1"), ("b", "2")][: 1 + bool(end)]


def test_characters_of_a_picks_row():
    def region(length):
        text = "sugroll-picks=3\n" + "fldr=1 skip=test".ljust(length) + "\n"
        return picked_region(text.encode(), GATHER)

    assert at_the_edge(region, 100_000, "line 2.*over 100000").reason == "test"


@pytest.mark.parametrize("packed", [True, False])
def test_bytes_of_an_rsf_header(packed):
    header, mark, samples = rsf(GATHER.data, d1=0.004).partition(b"\f\f\x04")
    Path("data1").write_bytes(samples)

    def read(size):
        padded = header.rjust(size, b"x")
        return list(records(padded + mark + samples if packed else padded.replace(b"stdin", b"data1")))

    assert len(at_the_edge(read, 2**24, "over 16 MiB")) == 1


def test_ranges_in_a_search():
    def grid(count):
        lines = Lines(tuple(range(count)), (Range(0, 0.01, 2),) * count, (0.05,) * count)
        return Grid(Side.of(place(GATHER, None, from_first=True).spread, 1, lines), lines)

    assert len(at_the_edge(grid, 64, "65 ranges").ranges) == 64


def test_points_of_a_surface():
    def surface(count):
        return surfaces(GATHER, Lines((0, 40), (0, Range(0, 0.02, count)), (0.04, 0.06)), None)[1][0][1]

    assert at_the_edge(surface, 300_000, "300001 points").size == 300_000


@pytest.mark.parametrize("top", [0, 0.01, 0.03])
def test_thickness_of_a_sector(top):
    def filtered(samples):
        bottom = round(top + samples * 0.004, 6)
        return filter_gather(GATHER, method="classic", lines=Lines((0, 40), (top, top), (bottom, bottom)))

    assert np.any(at_the_edge(filtered, 20 * 16, "the lines are").noise)
