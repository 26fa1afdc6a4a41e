"""suklread and suklwrite. SEG-Y files are made and checked by segyio."""

import struct
from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio
from support import attempt, modelled, refused, run, snr, su, traces
from test_seg2 import seg2

import sugroll

VALUES = np.random.default_rng(0).integers(-100, 100, (7, 30))


def segy(data=VALUES, code=5, endian="big", texts=0, name="in.sgy", **words):
    spec = segyio.spec()
    spec.samples, spec.tracecount = 2 * np.arange(data.shape[1]), len(data)
    spec.format, spec.endian, spec.ext_headers = code, endian, texts
    with segyio.create(name, spec) as file:
        for number, samples in enumerate(data):
            fields = {"fldr": 3, "offset": 25 * number, "cdpx": 70_000 + number, "ns": len(samples), "dt": 2000} | words
            file.header[number] = {getattr(segyio.su, key): value for key, value in fields.items()}
            file.trace[number] = samples.astype(file.dtype)
    return Path(name).read_bytes()


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 8])
def test_every_format_is_read_and_written_back_unchanged(code, endian):
    original = segy(code=code, endian=endian, texts=2)
    read = traces(run("suklread in.sgy"))
    assert np.array_equal(read["data"], VALUES) and list(read["offset"]) == list(range(0, 175, 25))
    run("suklread in.sgy endian=little | suklwrite out.sgy like=in.sgy")
    assert Path("out.sgy").read_bytes() == original


@pytest.mark.parametrize("words", [{"ns": 0, "dt": 0}, {"ns": 462}, {"dt": 4000}])
def test_wrong_trace_headers_are_corrected_and_restored(words):
    original = segy(**words)
    read = traces(run("suklread in.sgy"))
    assert set(read["ns"]) == {30} and set(read["dt"]) == {2000} and np.array_equal(read["data"], VALUES)
    run("suklread in.sgy | suklwrite out.sgy like=in.sgy")
    assert Path("out.sgy").read_bytes() == original


@pytest.mark.parametrize("ns", [0, 120])  # one trace of 120 samples is as long as two of 30
def test_a_wrong_binary_header_gives_way_to_the_traces(ns):
    raw = bytearray(segy(VALUES[:6]))
    raw[3216:3218], raw[3220:3222] = bytes(2), struct.pack(">H", ns)
    Path("in.sgy").write_bytes(raw)
    read = traces(run("suklread in.sgy"))
    assert np.array_equal(read["data"], VALUES[:6]) and set(read["dt"]) == {2000}


def test_a_variable_number_of_text_headers():
    raw = bytearray(segy(texts=2))
    raw[3504:3506], raw[6800:6816] = b"\xff\xff", "((SEG: EndText))".encode("cp037")
    Path("in.sgy").write_bytes(raw)
    assert np.array_equal(traces(run("suklread in.sgy"))["data"], VALUES)


def test_ibm_floats_are_written_to_their_precision():
    segy(code=1)
    data = np.random.default_rng(0).standard_normal((7, 30)) * 10.0 ** np.arange(-15, 15)
    run("suklwrite out.sgy like=in.sgy", su(data, dt=2000))
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert int(file.format) == 1 and np.allclose(file.trace.raw[:], data, rtol=6e-7, atol=0)
    assert "NaN" in refused("suklwrite out.sgy like=in.sgy", su(data * np.nan, dt=2000))


@pytest.mark.parametrize("data", [VALUES + 0.5, VALUES * 1000.0])
def test_floats_replace_integers_that_would_lose_data(data):
    segy(code=3, endian="little")
    assert b"IEEE floats" in attempt("suklwrite out.sgy like=in.sgy", su(data, dt=2000)).stderr
    with segyio.open("out.sgy", ignore_geometry=True, endian="little") as file:
        assert int(file.format) == 5 and np.array_equal(file.trace.raw[:], data)


def test_resampled_traces_update_the_binary_header():
    segy()
    run("suklwrite out.sgy like=in.sgy", su(VALUES[:, ::2], dt=4000))
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], VALUES[:, ::2]) and segyio.dt(file) == 4000


@pytest.mark.parametrize("order", "<>")
def test_without_like_the_file_is_rev_1(order):
    run("suklwrite out.sgy", su(VALUES, order, offset=np.arange(7)))
    stream = obspy.read("out.sgy", "SEGY")
    assert np.array_equal([trace.data for trace in stream], VALUES) and stream[0].stats.delta == 0.004
    assert stream.stats.binary_file_header.seg_y_format_revision_number == 0x0100
    assert stream.stats.textual_file_header[38 * 80 :].startswith(b"C39 SEG Y REV1")


def test_a_cut_file_gives_its_whole_traces_and_then_an_error():
    Path("cut.sgy").write_bytes(segy()[:-50])
    done = attempt("suklread cut.sgy")
    assert (
        done.returncode == 1 and b"trace 7" in done.stderr and np.array_equal(traces(done.stdout)["data"], VALUES[:6])
    )


def test_wrong_files_are_named():
    seg2("a.seg2", VALUES, range(7))
    assert "SEG-Y; convert it to SU with: suklread FILE | suklfilter" in refused("suklfilter", segy())
    assert "SEG-Y" in refused("sucoherence", bytes(3200) + segy()[3200:])
    assert "SEG-2; convert it to SU with: suklread" in refused("sukloptimize < a.seg2")
    assert "neither SEG-Y nor SEG-2" in refused("cat > a.su; suklread a.su", su(VALUES))
    assert "b.seg2" in refused("head -c 700 a.seg2 > b.seg2; suklread b.seg2")
    assert "also an input" in refused("suklwrite in.sgy like=in.sgy", su(VALUES))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["SU", "SEGY", "SEG2", "distance"])
def test_obspy_streams(kind):
    clean, roll, offset = modelled()
    data = (clean + roll).astype("f4")
    if kind == "SEG2":
        seg2("shot", data, offset + 10, SAMPLE_INTERVAL=0.004)
    else:
        run("suklwrite shot" if kind == "SEGY" else "cat > shot", su(data, offset=offset * (kind != "distance")))
    stream = obspy.read("shot", "SU" if kind == "distance" else kind)
    for trace, distance in zip(stream if kind == "distance" else [], offset, strict=False):
        trace.stats.distance = distance
    out = np.array([trace.data for trace in sugroll.filter_stream(stream, strength=2)])
    assert np.array_equal(out, sugroll.filter_gather(data, 0.004, offset, strength=2).data) and snr(clean, out) > 15
    assert np.array_equal([trace.data for trace in stream], data)


@pytest.mark.parametrize("junk", [b"\0\1", b"  ", b"\xff\xff"])
def test_junk_for_the_number_of_text_headers_and_padding_at_the_end(junk):
    data = np.tile(VALUES, (5, 1))
    raw = bytearray(segy(data))
    raw[3504:3506] = junk
    Path("in.sgy").write_bytes(raw + bytes(100))
    assert np.array_equal(traces(run("suklread in.sgy"))["data"], data)


def test_signs_of_an_incomplete_or_merged_stream_are_named():
    Path("cut.sgy").write_bytes(segy()[:-50])
    assert "like=cut.sgy is cut" in refused("suklwrite out.sgy like=cut.sgy", su(VALUES[:6], dt=2000))
    assert (
        b"wrote 6 traces, and like= has 7" in attempt("suklwrite out.sgy like=in.sgy", su(VALUES[:6], dt=2000)).stderr
    )
    assert b"one gather" in attempt("suklread in.sgy in.sgy").stderr
