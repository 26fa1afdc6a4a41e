"""The formats that suklread leaves to ObsPy: files written by it, and the samples in its package."""

import gzip
import pickle
import shutil
from pathlib import Path

import numpy as np
import obspy
import obspy.io.sac
import pytest
from support import attempt, modelled, refused, run, snr, traces

import sugroll
from sugroll.formats.common.headers import Headers
from sugroll.formats.common.lookahead import open_input
from sugroll.formats.convert import Converter
from sugroll.formats.segy.overrides import Overrides

pytestmark = pytest.mark.filterwarnings("ignore")
PACKAGE = Path(obspy.__file__).parent / "io"
NOISE = np.random.default_rng(0).standard_normal((6, 2000)).astype("f4")
START = obspy.UTCDateTime(2024, 2, 3, 4, 5, 6)
SAMPLES = {
    "ah": "ah2.f",
    "alsep": "wth.1.5.mini",
    "css": "test_css.wfdisc",
    "cybershake": "test.grm",
    "dmx": "131114_090600.dmx",
    "gcf": "20160603_1910n.gcf",
    "gse2": "boa___00_07a.gse",
    "kinemetrics": "BI008_MEMA-04823.evt",
    "nied": "test.knet",
    "pdas": "p1246001.108",
    "sh": "101.QHD",
    "reftek": "065520000_013EE8A0.rt130",
    "sac": "testxy.sac",
    "seisan": "90010319.1320J90",  # it has a text header, and a SEG-Y format code by chance
    "ascii": "slist.ascii",
    "wav": "3cssan.near.8.1.RNON.wav",
    "win": "10030302.00",
    "y": "YAYT_BHZ_20021223.124800",
}


def stream_of(data=NOISE, start=START, each=lambda n: {}):
    usual = {"delta": 0.002, "starttime": start, "channel": "DPZ"}
    return obspy.Stream([obspy.Trace(row, usual | {"station": f"S{99 - n}"} | each(n)) for n, row in enumerate(data)])


def converted(*paths):
    """The headers, traces and messages of suklread, in this process."""
    converter, blocks, said = Converter("big", Overrides(), list(map(str, paths))), [], []
    for path in map(str, paths):
        with open(path, "rb") as file:
            blocks += (block[:2] for block in converter.blocks(open_input(file), path, "f", said.append))
    converter.finish(said.append)
    return (
        Headers(np.vstack([one.raw for one, _ in blocks]), ">"),
        [row for _, rows in blocks for row in rows],
        " ".join(said),
    )


@pytest.mark.parametrize("folder", SAMPLES)
def test_obspys_samples(folder):
    path = PACKAGE / folder / "tests" / "data" / SAMPLES[folder]
    expected = sorted(trace.data.astype("f4").tobytes() for trace in obspy.read(path))
    assert sorted(row.tobytes() for row in converted(path)[1]) == expected


def test_fairfield_nodes():
    path = PACKAGE / "rg16" / "tests" / "data" / "three_chans_six_traces.fcnt"
    headers, data, said = converted(path)
    assert np.array_equal(data, [trace.data for trace in obspy.read(path)]) and "shot times" in said
    assert list(headers["trid"]) == [14, 14, 13, 13, 12, 12] and list(headers["fldr"]) == [1, 2] * 3
    assert [headers[name][1] for name in ("gx", "gy", "scalco", "dt")] == [4695652, 52807097, -10, 2000]
    assert [headers[name][1] for name in ("year", "day", "hour", "minute", "sec")] == [2017, 221, 16, 0, 30]
    assert "RG16; convert it to SU with suklread" in refused(f"suklfilter < {path}")


def test_rg16_keeps_its_coordinates_beside_an_unknown_code():
    path = PACKAGE / "rg16" / "tests" / "data" / "three_chans_six_traces.fcnt"
    raw, theirs = bytearray(path.read_bytes()), obspy.read(path, details=True)[0].stats.rg16.trace_headers
    first = len(raw) - 6 * (20 + 10 * 32 + 4 * 15_000)
    raw[first + 52 + 30] = 99  # the kind of source
    raw[first + 52 + 17 : first + 52 + 25] = np.array([-120, 340], ">i4").tobytes()
    Path("odd").write_bytes(raw)
    with pytest.raises(KeyError):
        obspy.read("odd", details=True)
    headers, _, said = converted("odd")
    assert [headers[name][0] for name in ("sx", "sy", "ep")] == [-120, 340, theirs.shot_point] and "lacks" not in said
    assert set(headers["gx"]) == {round(10 * theirs.receiver_point_final_x)}


def test_miniseed_keeps_order_components_and_times():
    def each(n):
        return {"channel": "DP" + "ZNE"[n % 3], "starttime": START + 0.0125 * (n == 4)}

    stream_of(each=each).write("m", "MSEED")
    headers, data, _ = converted("m")
    assert np.array_equal(data, NOISE) and list(headers["tracf"]) == list(headers["tracl"]) == [1, 2, 3, 4, 5, 6]
    assert list(headers["trid"]) == [12, 13, 14] * 2 and set(headers["fldr"]) == {1}
    assert next(sugroll.read_gathers("m")).delay == pytest.approx([0, 0, 0, 0, 0.0125, 0])
    Path("z").write_bytes(gzip.compress(Path("m").read_bytes()))
    shutil.copy("m", "[m]*")
    assert run("suklread '[m]*'") == run("cat z | suklread")
    assert "miniSEED; convert it to SU with suklread" in refused("suklfilter < m")


def test_shots_are_told_apart_by_time_or_by_a_channel_that_comes_again():
    (stream_of() + stream_of(-NOISE, START + 60)).write("two", "MSEED")
    stream_of(2 * NOISE).write("again", "MSEED")
    headers, data, _ = converted("two", "again")
    assert (
        np.array_equal(data, np.r_[NOISE, -NOISE, 2 * NOISE]) and list(headers["fldr"]) == [1] * 6 + [2] * 6 + [3] * 6
    )


def test_a_shot_in_one_sac_file_a_trace():
    clean, roll, offset = modelled()
    for n, trace in enumerate(stream_of((clean + roll).astype("f4"), each=lambda n: {"delta": 0.004})):
        trace.stats.sac = {"evla": 0.0, "evlo": 1.0, "stla": offset[n] / 110_574, "stlo": 1.0, "stel": 12.5}
        trace.write(f"{n:02}.sac", "SAC")
    done = attempt("suklread *.sac | suklfilter")
    out = traces(done.stdout)
    assert not done.stderr and set(out["fldr"]) == {1} and list(out["offset"]) == list(np.abs(offset))
    assert set(out["sx"]) == {3_600_000} and set(out["counit"]) == {2} and snr(clean, out["data"]) > 10
    assert "SAC; convert it to SU with suklread" in refused("suklfilter < 00.sac")


@pytest.mark.parametrize(
    ("words", "delrt"),
    [
        ({"b": -0.1}, -100),
        ({"b": 2.0, "o": 2.25}, -250),
        ({"o": -900.0}, 0),
        ({"b": 2.0}, 0),
        ({"b": 2.0, "iztype": "io"}, 2000),
        ({"b": -0.1, "a": 0.0, "iztype": "ia"}, 0),
    ],
)
def test_sacs_origin_time(words, delrt):
    obspy.io.sac.SACTrace(data=NOISE[0], delta=0.002, dist=0.25, **words).write("s")
    headers, _, said = converted("s")
    assert (headers["delrt"][0], headers["offset"][0]) == (delrt, 250) and "all receivers together" in said


def test_traces_that_cannot_form_a_shot():
    gapped = stream_of()
    (gapped[1:] + gapped[:1].cutout(START + 1, START + 2)).write("gap", "MSEED")
    stream_of(np.zeros((1, 70_000), "f4")).write("long", "MSEED")
    stream_of([NOISE[0], NOISE[1, :1900]]).write("uneven", "MSEED")
    for name, remedy in (("gap", "fill_value=0"), ("long", "at the shot times")):
        with pytest.raises(sugroll.SugrollError, match=remedy):
            converted(name)
    done = attempt("suklread uneven")
    assert done.returncode == 1 and b"give ns=" in done.stderr
    stream_of(each=lambda n: {"delta": 0.002 * (1 + n // 3)}).write("rates", "MSEED")
    headers, _, said = converted("rates")
    assert list(headers["fldr"]) == [1, 1, 1, 2, 2, 2] and "resample" in said


@pytest.mark.parametrize("kind", ["MSEED", "SAC", "SLIST"])
@pytest.mark.parametrize("lost", [100, 1024])
def test_cut_files_are_refused(kind, lost):
    stream_of(NOISE[:1]).write("whole", kind)
    Path("cut").write_bytes(Path("whole").read_bytes()[:-lost])
    with pytest.raises(sugroll.SugrollError, match="again"):
        converted("cut")


class Touch:
    """Leaves a file behind if it is ever unpickled."""

    def __reduce__(self):
        return open, ("loaded", "w")


@pytest.mark.parametrize("protocol", [0, 2, 5])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pickles_are_never_loaded(protocol, pack):
    stream = stream_of()
    stream.note = Touch()
    Path("p").write_bytes(pack(pickle.dumps(stream, protocol)))
    for read in (converted, lambda name: list(sugroll.read_gathers(name))):
        with pytest.raises(sugroll.SugrollError, match="never loaded"):
            read("p")
    assert not Path("loaded").exists()
