"""Damaged inputs may be refused with one line. They may not raise anything else, hang, or ask for much memory."""

import contextlib
import ctypes
import io
import multiprocessing
import os
import random
import resource
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, Trickle, records, rsf, run, su
from test_conversion import segy
from test_seg2 import seg2
from test_segy import REVISION_2, blocks_in
from test_segy import segy as built_segy

from sugroll import Gather, SugrollError
from sugroll.formats.common.lookahead import Input
from sugroll.formats.detect import format_of
from sugroll.formats.seg2.reader import read_seg2
from sugroll.formats.segy.overrides import Overrides, byte_words, paired
from sugroll.formats.side.basis import BasisReader
from sugroll.formats.side.picks import PicksReader, applied
from sugroll.programs.cli import parameters, shared

ROUNDS = 1500
MOST_MEMORY = 50 * 2**20
DATA = np.random.default_rng(0).standard_normal((6, 20))
SPLINTERS = [
    b"=",
    b'"',
    b"'",
    b",",
    b":",
    b"#",
    b"\n",
    b"\0",
    b" ",
    b"-",
    b"\xff\xfe",
    b"\f\f\x04",
    b"1e999",
    b"9" * 7,
    b"9" * 30,
    b"0",
    b"nan",
]


def damaged(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.randint(1, 4)):
        at, kind = rng.randrange(min(len(raw), rng.choice([260, 10**6])) + 1), rng.random()
        if kind < 0.5:
            raw[at : at + 1] = rng.randbytes(1)
        elif kind < 0.85:
            raw[at : at + rng.randint(0, 3)] = rng.choice(SPLINTERS)
        else:
            del raw[at : at + rng.choice([1, 20, 10**6])]
    return bytes(raw)


def read_stream(raw):
    for record in records(raw, use_regions=True):
        assert record.gather.dt > 0 and np.isfinite(record.gather.delay).all()


def read_par(raw):
    Path("p").write_bytes(raw)
    shared.settings_of(parameters.parse(parameters.load("suklfilter"), ["par=p"]))


def read_picks(raw):
    reader = PicksReader(io.BufferedReader(io.BytesIO(raw)), "p")
    gather = Gather.of(DATA, 0.004, label="fldr=2")
    applied(reader.take(gather.label), gather, {"tracf": gather.channel}, lambda *_: None)
    reader.unused()


def convert_segy(raw):
    blocks_in(Input(Trickle(bytes(3200) + raw, 10**9)), None, print)


def convert_remapped(raw):
    told = Overrides(remap=paired(("offset", "d1", "trwf"), byte_words("225f,181l,9b")))
    blocks_in(Input(Trickle(bytes(3200) + raw, 10**9)), told, print, "<")


def convert_seg2(raw):
    if format_of(source := Input(Trickle(raw, 10**9))) == "seg2":
        list(read_seg2(source, "s", ">", None, None, print))


def read_basis(raw):
    BasisReader(io.BytesIO(raw), "b").entry("fldr=1", (6, 20))


def basis_file():
    run("sukltransform basis=b xline=0,5 top=0,0.01 bottom=0.02,0.05", su(DATA, offset=range(6)))
    return Path("b").read_bytes()


ROW = b"method=classic ns=20 source=3.5 side=left xline=0,5 top=0,0.1 mid=0.1,0.2 bottom=0.2,0.4\n"
PARSERS = {
    "su": (lambda: su(DATA, fldr=[1, 1, 1, 2, 2, 2], gx=range(6)), read_stream),
    "carrier": (
        lambda: run("sukloptimize xline=0,5 top=0,0.01 bottom=0.02,0.05", su(DATA, offset=range(6))),
        read_stream,
    ),
    "rsf": (lambda: rsf(DATA.reshape(2, 3, 20), d1=0.004, o1=0, d2=1, o2=5, unit1='"s"'), read_stream),
    "par": (
        lambda: b'xline=0,475 top=0,0.28:0.6:65 # lines\nbottom = 0.1, 0.9\nnoise="a b" jobs=2 fmax=30\n',
        read_par,
    ),
    "picks": (lambda: b"sugroll-picks=1\nfldr=1 skip='no roll'\nfldr=2 " + ROW + b"fldr=3 " + ROW, read_picks),
    "basis": (basis_file, read_basis),
    "segy": (lambda: segy()[3200:], convert_segy),
    "segy remapped": (lambda: segy()[3200:], convert_remapped),
    "segy rev 2": (lambda: built_segy(np.resize(DATA, (12, 20)), revision=2, **REVISION_2["all"])[3200:], convert_segy),
    "seg2": (lambda: seg2("a", DATA, range(6), DELAY=-0.1, DESCALING_FACTOR=2, STACK=3), convert_seg2),
    "carrier version 1": (lambda: (ROOT / "tests" / "released" / "v1-carried.su").read_bytes(), read_stream),
}


@contextlib.contextmanager
def little_memory():
    """Asking for more is an error. The system's limit costs no time, unlike tracing every object."""
    if not (give_back := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        tracemalloc.start()
        yield
        assert tracemalloc.get_traced_memory()[1] < MOST_MEMORY
        tracemalloc.stop()
        return
    np.linalg.eigh(np.ones((300, 300)) @ np.ones((300, 300)))  # BLAS takes its own work space on first use
    give_back(0)
    before, pages = resource.getrlimit(resource.RLIMIT_AS), int(Path("/proc/self/statm").read_text().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + MOST_MEMORY, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def refusals(read, sound, folder):
    os.chdir(folder)
    warnings.simplefilter("ignore", RuntimeWarning)
    rng, count = random.Random(1), 0
    read(sound)
    with little_memory():
        for _ in range(ROUNDS):
            try:
                read(damaged(sound, rng))
            except SugrollError as error:
                assert str(error).isprintable() and len(str(error)) < 1000
                count += 1
    return count


@pytest.fixture(scope="module")
def fresh():
    """A process that holds no freed memory from other tests, which would not count against its limit."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        yield process


@pytest.mark.parametrize("name", PARSERS)
def test_fuzz(name, fresh):
    make, read = PARSERS[name]
    assert 0 < fresh.submit(refusals, read, make(), os.getcwd()).result() < ROUNDS


def greedy(raw):
    np.empty(MOST_MEMORY + 2**20, np.uint8)


def test_a_greedy_parser_would_be_noticed(fresh):
    with pytest.raises((MemoryError, AssertionError)):
        fresh.submit(refusals, greedy, b"x", os.getcwd()).result()
