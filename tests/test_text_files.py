"""par and picks files as people save them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import picked_region

from sugroll import Gather, Lines, Region, SugrollError
from sugroll.formats.side import picks
from sugroll.formats.side.fingerprint import size_words
from sugroll.programs.cli import parameters

PAR = 'fmax=30 # Hz, not fmax=50\n\nxline=0,475\nnoise="roll #1.su"\n'
PICKS = "sugroll-picks=1\n# don't filter the rest\n\nfldr=4 xline=0,475 top=0,0.3 bottom=0.2,0.9\n"
GATHER = Gather.of(np.ones((4, 20)), 0.004, label="fldr=4")
SAVED = {
    "plain": lambda text: text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1 comment": lambda text: ("# d\xe9j\xe0 vu\n" + text).encode("latin-1"),
    "tabs": lambda text: text.replace(" xline", "\t\txline").replace("\n", "\t\n\t").encode(),
    "spaces": lambda text: text.replace("=", " = ").replace(",", ", ").encode(),
    "no-break spaces": lambda text: text.replace("=", "\xa0=\xa0").encode(),
    "quotes": lambda text: text.replace("0,475", "'0,475'").encode(),
    "curly quotes": lambda text: text.replace("0,475", "\u201c0,475\u201d").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


def region_in(raw):
    return picked_region(raw, GATHER)


def par(raw):
    Path("p").write_bytes(raw)
    return parameters.parse(parameters.load("suklfilter"), ["par=p"])


@pytest.mark.parametrize("way", SAVED)
def test_par_files(way):
    values = par(SAVED[way](PAR))
    assert (values["fmax"], values["xline"], values["noise"]) == (30, (0, 475), "roll #1.su")


@pytest.mark.parametrize("way", SAVED)
def test_picks_files(way):
    lines = Lines((0, 475), (0, 0.3), (0.2, 0.9))
    assert region_in(SAVED[way](PICKS)) == Region("adaptive", lines, lines)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("strength=1,5", "decimal point"),
        ("top=0;0,3", "decimal commas"),
        ("top=0,05", "decimal commas"),
        ("top=0 0.3", "join lists with commas"),
        ("noise='roll", "quote"),
        ("fmax= vmin=3", "no value"),
        ("fmx=3", "did you mean fmax"),
        ("par=other", "cannot name another"),
    ],
)
def test_an_unclear_par_line_is_named(line, cause):
    with pytest.raises(SugrollError, match=f"p line 2.*{cause}"):
        par(f"verbose=1\n{line}\n".encode())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0,0.3", "0,0,3", "line 4.*3 times for 2.*decimal"),
        ("0,0.3", "0,1.3", "line 4.*cross"),
        ("top", "tpo", "line 4.*did you mean top"),
        ("top=0,0.3", "top=0,0.3 top=0,0.4", "line 4.*once"),
        ("fldr=4", "fldr=4 fmax=2 fmax=3", "line 4.*twice"),
        ("fldr=4", "fldr=4 signs=1.5E+30", "line 4.*signs.*delete"),
        ("picks=1", "picks=5", "upgrade"),
        ("picks=1", "picks=3 n3=4", "line 1.*only n3="),
        ("picks=1", "picks=3 n3=4 o3=1,5 d3=1", "line 1.*decimal point"),
        ("fldr=4", "fldr=4 traces=4 tracf=1:5:5", "line 4.*tracf= does not list"),
        ("fldr=4", "fldr=4 traces=4 offsets=1:5:9999999999", "line 4.*offsets= does not list"),
        ("sugroll-picks=1", "", "no picks file"),
    ],
)
def test_an_unclear_picks_line_is_named(old, new, cause):
    with pytest.raises(SugrollError, match=cause):
        region_in(PICKS.replace(old, new).encode())


@given(st.lists(st.floats(1e-9, 1e6), min_size=5, max_size=5), st.sampled_from(["left", "right", "both", "none"]))
def test_a_row_holds_its_region_exactly(values, sides):
    a, b, c, d, e = values
    lines = Lines((0, a), (-b, 0), (c, d + e), ((0, d),))
    left, right = (lines if sides in (side, "both") else None for side in ("left", "right"))
    region = Region("classic", left, right, a, b, -c, d, "too small: 3 live" if sides == "none" else "")
    assert region_in((picks.HEADING + picks.row(GATHER.label, size_words(GATHER), region)).encode()) == region
