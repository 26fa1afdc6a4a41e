"""SEG-2 as recorders write it. These files are put together byte by byte."""

import struct
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import Trickle, attempt, modelled, records, refused, run, snr, traces

import sugroll
from sugroll.formats.common.lookahead import Input
from sugroll.formats.seg2.reader import read_seg2

VALUES = np.random.default_rng(0).integers(-100, 100, (7, 32))
TYPES = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}
USUAL = {"SAMPLE_INTERVAL": 0.001, "SOURCE_LOCATION": 10}


def seg2(name, data, receivers, each=lambda n: {}, about=None, order="<", code=4, ends=1, **notes):
    """A keyword whose value is None is left out. ``ends`` is the size of the terminators."""

    def strings(pairs):
        texts = [f"{key} {value}".encode("latin-1") + bytes(ends) for key, value in pairs.items() if value is not None]
        block = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + b"\0\0"
        return block + bytes(-len(block) % 4)

    blocks = []
    for n, (samples, receiver) in enumerate(zip(data, receivers, strict=True)):
        text, body = (
            strings(USUAL | {"RECEIVER_LOCATION": receiver} | notes | each(n)),
            samples.astype(order + TYPES[code]),
        )
        ns = len(samples) * 4 // 5 if code == 3 else len(samples)
        head = struct.pack(order + "HHIIB", 0x4422, 32 + len(text), body.nbytes, ns, code).ljust(32, b"\0")
        blocks.append(head + text + body.tobytes())
    front = struct.pack(order + "HHHHB2sB2s", 0x3A55, ends, 4 * len(data), len(data), ends, b"", ends, b"\n" * ends)
    shared = strings(about or {"ACQUISITION_DATE": "01/Jan/2020", "ACQUISITION_TIME": "12:00:00"})
    starts = 32 + 4 * len(data) + len(shared) + np.cumsum([0, *map(len, blocks[:-1])])
    raw = front.ljust(32, b"\0") + starts.astype(order + "u4").tobytes() + shared + b"".join(blocks)
    Path(name).write_bytes(raw)
    return raw


def shot(**words):
    """The headers, samples and messages of a file with receivers 10 to 70 from the source."""
    said, raw = [], seg2("a", VALUES, 20 + 10 * np.arange(7), **words)
    ((headers, data),) = read_seg2(Input(Trickle(raw, 999)), "a", ">", None, None, said.append)
    return headers, data, " ".join(said)


def test_geometry_delay_and_descaling():
    seg2("a.seg2", VALUES, 4 + 2 * np.arange(7), DELAY=-0.5, DESCALING_FACTOR=0.25)
    read = traces(run("gzip < a.seg2 | suklread a.seg2 -"))
    assert list(read["fldr"]) == [1] * 7 + [2] * 7 and list(read["tracl"]) == list(range(1, 15))
    assert list(read["offset"][:7]) == list(range(-6, 8, 2)) and set(read["delrt"]) == {-500}
    assert np.array_equal(read["data"], np.tile(VALUES / 4, (2, 1)))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", TYPES)
def test_every_sample_format_agrees_with_obspy(code, order):
    raw = seg2("a", np.random.default_rng(0).integers(-30_000, 30_000, (7, 40)), range(7), order=order, code=code)
    ((_, data),) = read_seg2(Input(Trickle(raw, 999)), "a", ">", None, None, print)
    assert np.array_equal(data, [trace.data for trace in obspy.read("a", "SEG2")])


def test_fractions_are_carried_and_named():
    seg2("a.seg2", VALUES, 9.5 + 0.25 * np.arange(7), SAMPLE_INTERVAL=0.00002083, DELAY=-0.0025)
    done = attempt("suklread a.seg2")
    (record,) = records(done.stdout)
    assert record.gather.offset == pytest.approx(0.25 * np.arange(-2, 5))
    assert (record.gather.dt, record.gather.delay[0]) == pytest.approx((20.83e-6, -0.0025))
    assert all(word in done.stderr for word in (b"20.83", b"delrt", b"offset is rounded"))


def test_traces_too_long_for_su_or_of_unequal_length():
    seg2("long.seg2", np.ones((2, 70_000)), [1, 2])
    seg2("short.seg2", [*VALUES[:6], VALUES[6, :9]], range(7))
    assert "70000 samples" in refused("suklread long.seg2")
    assert "trace 7 of short.seg2 has 9 samples, not 32" in refused("suklread short.seg2")
    read = traces(run("suklread short.seg2 long.seg2 ns=40"))
    assert read["data"].shape == (9, 40) and list(read["tracl"]) == list(range(1, 10))


UNNEEDED = "ACQUISITION_DATE ACQUISITION_TIME NOTE SKEW STACK CHANNEL_NUMBER SHOT_SEQUENCE_NUMBER TRACE_TYPE UNITS"
UNNEEDED += " SOURCE_LOCATION RECEIVER_LOCATION DESCALING_FACTOR"
ODD = ["11/27/2024", "2024-11-27", "27/November/2024", "", "N/A", "1e999", "9" * 400, "-1e300 1e300", "nan", "1,2,,3"]


@pytest.mark.parametrize("key", UNNEEDED.split())
@given(st.sampled_from(ODD) | st.text(st.characters(max_codepoint=255)))
def test_a_keyword_that_is_not_needed_never_refuses_a_file(key, value):
    headers, data, _ = shot(about={key: value}, **{key: value})
    assert set(headers["dt"]) == {1000} and (np.array_equal(data, VALUES) or key == "DESCALING_FACTOR")


@pytest.mark.parametrize(
    "spelling", ["{}\t0\t0", "{},0", "{}, 0, 0", "{}.0,0.0,0.0", "{};0", " {}.00 m", "{}0D-1", "+{}"]
)
def test_spellings_of_a_position(spelling):
    headers, _, said = shot(each=lambda n: {"RECEIVER_LOCATION": spelling.format(20 + 10 * n)})
    assert list(headers["offset"]) == list(range(10, 80, 10)) and not said


@pytest.mark.parametrize("spelling", ["0,004", "4E-3", "4,0E-003", ".004", "0.004 s", "4 ms", "\t0.004\r\n"])
def test_spellings_of_the_interval(spelling):
    assert set(shot(SAMPLE_INTERVAL=spelling)[0]["dt"]) == {4000}


def test_no_revision_and_no_terminators():
    seg2("a", VALUES, range(7), ends=0)
    assert np.array_equal(traces(run("suklread a"))["data"], VALUES)


def test_keywords_of_the_file_hold_for_its_traces():
    headers, _, _ = shot(about={"sample_interval": 0.002, "SHOT_SEQUENCE_NUMBER": 9}, SAMPLE_INTERVAL=None)
    assert set(headers["dt"]) == {2000} and set(headers["ep"]) == {9}


@pytest.mark.parametrize(("key", "remedy"), [("SAMPLE_INTERVAL", "dt=0.002"), ("DELAY", "delay=-0.1")])
def test_a_needed_keyword_that_cannot_be_read_names_its_parameter(key, remedy):
    seg2("a", VALUES, range(7), **{key: "unknown"})
    assert f"{key} unknown" in (message := refused("suklread a")) and remedy.split("=")[0] + "=" in message
    read = traces(run(f"suklread a {remedy}"))
    assert (read["dt"][0], read["delrt"][0]) == ((2000, 0) if key != "DELAY" else (1000, -100))


def test_channel_record_and_stack_are_kept():
    headers, _, _ = shot(each=lambda n: {"CHANNEL_NUMBER": 25 + n}, SHOT_SEQUENCE_NUMBER=1042, STACK=5)
    assert list(headers["tracf"]) == list(range(25, 32)) and set(headers["ep"]) == {1042} and set(headers["nvs"]) == {5}
    assert list(shot(each=lambda n: {"CHANNEL_NUMBER": 1 + n % 4})[0]["tracf"]) == list(range(1, 8))


@pytest.mark.parametrize(("kind", "trid"), [("UPHOLE", 5), ("DEAD", 2), ("TEST_DATA", 3), ("time_break", 4), (None, 3)])
def test_an_auxiliary_trace_without_a_position(kind, trid):
    odd = {"TRACE_TYPE": kind, "RECEIVER_LOCATION": None, "SOURCE_LOCATION": None}
    headers, _, said = shot(each=lambda n: odd if n == 2 else {"TRACE_TYPE": "SEISMIC_DATA"})
    assert list(headers["trid"]) == [1, 1, trid, 1, 1, 1, 1] and list(headers["offset"]) == [10, 20, 0, 40, 50, 60, 70]
    assert ("channel 3 has no position" in said) == (kind is None)


def test_only_a_summit_counts_its_delay_backwards():
    assert set(shot(DELAY=0.2)[0]["delrt"]) == {200}
    headers, _, said = shot(DELAY=0.2, UNIT_UNIQUE_ID=7)
    assert set(headers["delrt"]) == {-200} and "delay=" in said
    done = attempt("suklread a a")
    assert done.stderr.count(b"Summit") == 1 and set(traces(run("suklread a delay=0.2"))["delrt"]) == {200}


@pytest.mark.filterwarnings("ignore")
def test_an_obspy_stream_gets_the_same_reading():
    clean, roll, offset = modelled()
    data = np.pad(np.vstack([roll[:1], clean + roll]), ((0, 0), (50, 0))).astype("f4")
    notes = {"SAMPLE_INTERVAL": 0.004, "DELAY": 0.2, "UNIT_UNIQUE_ID": 1}
    seg2("a", data, [None, *offset + 10], lambda n: {} if n else {"TRACE_TYPE": "UPHOLE"}, **notes)
    out = np.array([trace.data for trace in sugroll.filter_stream(obspy.read("a", "SEG2"))])
    assert np.array_equal(out[0], data[0]) and snr(clean, out[1:, 50:]) > 10
    assert np.allclose(out, traces(run("suklread a | suklfilter"))["data"], atol=1e-4)


def test_faults_are_named_by_their_cause():
    raw = seg2("a", VALUES, range(7))
    last = int.from_bytes(raw[56:60], "little")
    assert "cut inside trace 7 of 7" in refused("suklread", raw[:-9])
    assert "no trace where it points to trace 7" in refused("suklread", raw[:last] + b"xx" + raw[last + 2 :])
    assert "second SEG-2 file begins" in refused("suklread", raw + bytes(50) + raw)
    assert "sample format 9" in refused("suklread", raw[: last + 12] + b"\x09" + raw[last + 13 :])
