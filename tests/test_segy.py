"""SEG-Y as recorders and other programs write it. These files are put together byte by byte."""

import bz2
import gzip
import io
import lzma
import struct
from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio
import su_programs as sp
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, Trickle, attempt, records, refused, rsf, run, su, traces

from sugroll import SugrollError
from sugroll.formats.common.headers import Block, Headers
from sugroll.formats.common.lookahead import Input
from sugroll.formats.segy import samples
from sugroll.formats.segy.like import Like
from sugroll.formats.segy.overrides import Overrides
from sugroll.formats.segy.reader import read_segy
from sugroll.formats.segy.traces import Traces
from sugroll.formats.su.writer import write_traces

NOISE = np.random.default_rng(0).standard_normal((12, 200)).astype("f4")
WHOLE = np.rint(1000 * NOISE)
BINARY = {"dt": (3216, "H"), "ns": (3220, "H"), "code": (3224, "h"), "long_ns": (3268, "I"), "revision": (3500, "B")}
BINARY |= {"fixed": (3502, "h"), "texts": (3504, "h"), "extras": (3506, "i"), "short_extras": (3506, "h")}
BINARY |= {"survey": (3508, "h"), "count": (3512, "Q"), "start": (3520, "Q"), "trailers": (3528, "i")}
WORDS = {"tracl": (0, "i"), "fldr": (8, "i"), "offset": (36, "i"), "tstat": (102, "h"), "delrt": (108, "h")}
WORDS |= {
    "tracr": (4, "i"),
    "ns": (114, "H"),
    "dt": (116, "H"),
    "trwf": (168, "h"),
    "cdpy": (184, "i"),
    "inline": (188, "i"),
}
WORDS |= {"scalco": (70, "h"), "unit": (202, "h"), "scalar": (214, "h"), "mantissa": (224, "i")}
WORDS |= {"own": (168, "i"), "own_float": (168, "f"), "grnors": (170, "h"), "grnofr": (172, "h"), "cdpx": (180, "i")}
EXTENSION = {"tracl": (0, "Q"), "gx": (112, "d"), "offset": (128, "d"), "ns": (136, "I"), "count": (156, "H")}
EXTENSION |= {"dt": (144, "d")}
STANZA = "((SEG: a trailer))".ljust(3200).encode()


def packed(size, places, order, words):
    block = bytearray(size)
    for name, value in words.items():
        struct.pack_into(order + places[name][1], block, places[name][0], value)
    return bytes(block)


def ibm(values, shift=0):
    """IBM words, with the fraction moved ``shift`` hexadecimal digits to the right; and the values that they hold."""
    power = np.floor(np.log2(np.abs(values).astype(float) + 1e-60) / 4).astype(int) + 1 + shift
    fraction = np.floor(np.abs(values) * 2.0 ** (24 - 4 * power)).astype(int)
    return (values < 0) * 2**31 + (power + 64) * 2**24 + fraction, np.sign(values) * fraction * 2.0 ** (4 * power - 24)


def extension(order=">", name=b"SEG00001", **words):
    return packed(232, EXTENSION, order, words) + name


def segy(data=NOISE, kind="f4", order=">", each=lambda n: {}, further=lambda n: b"", gap=b"", end=b"", **binary):
    """Write in.sgy. ``each`` and ``further`` give a trace's header words and further headers from its number."""
    binary = {"dt": 4000, "ns": len(data[0]), "code": 5, "revision": 1, "fixed": 1} | binary
    raw = "C 1 MADE BY A TEST".ljust(3200).encode("cp037") + packed(3600, BINARY, order, binary)[3200:] + gap
    for n, trace in enumerate(data):
        words = {"tracl": n + 1, "fldr": 1, "offset": 10 * n, "ns": len(trace), "dt": 4000} | each(n)
        if kind[1] == "3":
            way = "big" if order == ">" else "little"
            body = b"".join(int(value).to_bytes(3, way, signed=kind[0] == "i") for value in trace)
        else:
            body = np.asarray(trace).astype(order + kind).tobytes()
        raw += packed(240, WORDS, order, words) + further(n) + body
    Path("in.sgy").write_bytes(raw + end)
    return raw + end


def read(words="", like=""):
    """The traces and messages of in.sgy, which must read the same from a pipe, and make the round trip."""
    done = attempt(f"suklread in.sgy {words}")
    assert done.returncode == 0, done.stderr
    run(f"cat in.sgy | suklread {words} | tee piped.su | suklwrite out.sgy like=in.sgy {like}")
    assert Path("piped.su").read_bytes() == done.stdout
    assert Path("out.sgy").read_bytes() == Path("in.sgy").read_bytes()
    return traces(done.stdout), done.stderr.decode()


def overrides(code):
    return code if isinstance(code, Overrides) else Overrides(code)


def written(raw, stream, code=None):
    """The bytes and messages of suklwrite like=, in this process."""
    out, said, table = io.BytesIO(), [], sp.rows(stream)
    like = Like(lambda: Input(io.BytesIO(raw), len(raw)), "s", overrides(code), said.append)
    like.write(out, iter([Block(Headers(table[:, :240], ">"), traces(stream)["data"])]), ".")
    return out.getvalue(), " ".join(said)


def blocks_in(source, code, warn, order=">"):
    return [block[:2] for block in read_segy(Traces(source, "s", overrides(code), warn), order, warn)]


def converted(raw, code=None, size=None):
    """The bytes and messages of suklread, in this process. Without a ``size``, the input is a pipe."""
    out, said = io.BytesIO(), []
    for block in blocks_in(Input(Trickle(raw, 10**9), size), code, said.append):
        write_traces(out, *block)
    return out.getvalue(), " ".join(said)


def round_trip(raw, code=None):
    """As `read`, without starting the programs."""
    stream, said = converted(raw, code)
    assert converted(raw, code, len(raw)) == (stream, said) and written(raw, stream, code)[0] == raw
    return traces(stream), said


def in_process(raw):
    said = []
    blocks = blocks_in(Input(Trickle(raw, 10**9)), None, said.append)
    return [trace for _, block in blocks for trace in block], " ".join(said)


def with_extension(n):
    return extension(tracl=n + 1, offset=10 * n + 0.25) + bytes([n + 1]) * 232 + b"VENDOR01"


REVISION_2 = {
    "further headers": {"extras": 2, "further": with_extension},
    "further headers, rev 2.1": {"short_extras": 2, "survey": 1, "further": with_extension},
    "fewer on some traces": {
        "extras": 3,
        "fixed": 0,
        "further": lambda n: extension(count=1 + n % 3) + bytes(240 * (n % 3)),
    },
    "little-endian": {"extras": 1, "order": "<", "further": lambda n: extension("<", ns=200)},
    "an extension that is not counted": {"further": lambda n: extension()},
    "fewer than the most": {"extras": 3, "further": lambda n: extension()},
    "texts that are not counted": {"gap": STANZA * 2},
    "fewer texts than counted": {"texts": 2, "gap": STANZA.decode().encode("cp037")},
    "texts filled up with zeros": {"texts": 2, "gap": b"((SEG: EndText))".ljust(6400, b"\0")},
    "texts without their closing stanza": {"texts": -1, "gap": STANZA},
    "first trace's byte": {"start": 4321, "gap": b"x" * 721},
    "first trace's byte beats the texts": {"start": 10_000, "texts": 1, "gap": STANZA * 2},
    "trailers": {"trailers": 2, "end": STANZA * 2},
    "blank trailers": {"trailers": 2, "end": bytes(6400)},
    "counted traces": {"count": 12, "trailers": -1, "end": STANZA},
    "uncounted trailers": {"trailers": -1, "end": STANZA * 13},  # as long as 40 traces
    "long ns": {"long_ns": 200, "ns": 7},
    "all": {"extras": 2, "further": with_extension, "start": 3700, "gap": bytes(100), "count": 12, "trailers": 1}
    | {"end": STANZA},
}


@pytest.mark.parametrize("name", REVISION_2)
def test_revision_2(name):
    raw = segy(revision=2, **REVISION_2[name])
    found, said = read() if name == "all" else round_trip(raw)
    assert np.array_equal(found["data"], NOISE) and list(found["offset"]) == list(range(0, 120, 10)) and not said


@pytest.mark.parametrize("name", REVISION_2)
@pytest.mark.parametrize("stated", [True, False])
def test_revision_2_across_blocks_and_without_ns_in_the_trace_headers(name, stated, monkeypatch):
    monkeypatch.setattr("sugroll.formats.common.lookahead.BLOCK_BYTES", 777)
    monkeypatch.setattr("sugroll.formats.segy.traces.WALKED_BYTES", 3000)
    raw = segy(revision=2, each=lambda n: {} if stated else {"ns": 0, "dt": 0}, **REVISION_2[name])
    assert np.array_equal(in_process(raw)[0], NOISE)


def test_the_words_of_revision_2_mean_nothing_in_earlier_ones():
    assert np.array_equal(in_process(segy(extras=1, count=3, start=4000, trailers=1))[0], NOISE)


@pytest.mark.parametrize("fill", [b" ", b"\x40", b"0", b"\xf0", b"\xff", b"UNUSED ", b"\xde\xad\xbe\xef"])
@pytest.mark.parametrize("order", "<>")
def test_filling_in_the_words_of_revision_2(order, fill):
    raw = bytearray(segy(order=order, revision=2))
    raw[3260:3500], raw[3506:3600] = (fill * 240)[:240], (fill * 94)[:94]
    found, said = round_trip(bytes(raw))
    assert np.array_equal(found["data"], NOISE) and set(found["dt"]) == {4000} and not said


def test_a_window_of_revision_2_is_counted_anew():
    segy(revision=2, **REVISION_2["all"])
    window = sp.suwind_time(sp.suwind(run("suklread in.sgy"), lambda t: t["tracl"] % 4 != 0), 0, 150)
    assert b"further headers are blank" in attempt("suklwrite out.sgy like=in.sgy", window).stderr
    done, out = attempt("suklread out.sgy"), Path("out.sgy").read_bytes()
    assert (done.stdout, done.stderr) == (window, b"") and out.endswith(STANZA) and out[3519] == 9
    assert with_extension(2) in out and bytes([4]) * 232 not in out


def test_geometry_that_only_the_extension_holds():
    each = {"offset": 0, "scalco": -100}
    segy(revision=2, extras=1, each=lambda n: each, further=lambda n: extension(offset=5.0 * n, gx=5.25 * n))
    found, said = read()
    assert list(found["offset"][:3]) == [0, 5, 10] and list(found["gx"][:3]) == [0, 525, 1050] and "extended" in said


def test_the_extension_overrides_the_standard_words_of_each_trace():
    def further(n):
        return extension(offset=10.75 * n + 500 * (n > 1), dt=2000 if n > 5 else 4000)

    found, said = round_trip(segy(revision=2, fixed=0, extras=1, further=further))
    assert list(found["offset"][:3]) == [0, 10, 522] and list(found["dt"][5:7]) == [4000, 2000] and "extended" in said


def test_sorted_traces_do_not_get_the_further_headers_of_others():
    raw = segy(revision=2, extras=2, further=with_extension, each=lambda n: {"tracr": n + 1})
    out, said = written(raw, sp.susort(converted(raw)[0], "-offset"))
    assert "further headers are blank" in said and bytes([4]) * 232 not in out


def test_a_wrong_count_of_traces():
    found, said = in_process(segy(revision=2, count=5))
    assert np.array_equal(found, NOISE) and "more traces than the 5" in said
    segy(revision=2, count=13)
    assert "ends after trace 12" in refused("suklread in.sgy")


@pytest.mark.parametrize("fixed", [0, 1])
@pytest.mark.parametrize("ns", [70, 150, 460])  # two traces of 70 are as long as one of 200, and one of 460 as two
def test_traces_that_change_their_length(ns, fixed):
    data = [*NOISE[:8], *np.resize(NOISE, (4, ns))]
    segy(data, fixed=fixed)
    done = attempt("suklread in.sgy")
    assert done.returncode == 1 and np.array_equal(traces(done.stdout)["data"], NOISE[:8])
    assert f"trace 9 of in.sgy has {ns} samples, not 200" in done.stderr.decode() and b"ns=" in done.stderr
    found, _ = read(f"ns={max(ns, 200)}")
    assert np.array_equal(found["data"], [np.pad(trace, (0, max(ns, 200) - len(trace))) for trace in data])


@given(st.lists(st.sampled_from([1, 20, 50, 100]), min_size=1, max_size=6), st.sampled_from([0, 50, 100]))
def test_every_trace_may_have_its_own_length(lengths, stated):
    data = [NOISE[n, :ns] for n, ns in enumerate(lengths)]
    found, _ = in_process(segy(data, fixed=0, ns=stated))
    assert [trace.tolist() for trace in found] == [trace.tolist() for trace in data]


@pytest.mark.parametrize("ns", [0, 70, 999])
def test_one_wrong_ns_in_a_file_of_equal_traces(ns):
    assert np.array_equal(in_process(segy(each=lambda n: {"ns": ns} if n == 4 else {}))[0], NOISE)


def test_dt_may_change_unless_the_file_says_that_traces_are_alike():
    for fixed, last in ((0, 2000), (1, 4000)):
        found, said = round_trip(segy(fixed=fixed, each=lambda n: {"dt": 2000} if n > 5 else {}))
        assert list(found["dt"][[0, -1]]) == [4000, last] and "dt" in said


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize("damage", [b"", b"\x41" * 1000])
def test_a_header_that_cannot_be_one_stops_the_run_before_it(stated, damage):
    raw = segy(each=lambda n: {} if stated else {"ns": 0, "dt": 0})
    Path("in.sgy").write_bytes(raw[:9000] + damage + raw[9400:])
    done = attempt("suklread in.sgy")
    assert done.returncode == 1 and b"no trace header where trace 7 should begin" in done.stderr
    assert list(traces(done.stdout)["tracl"]) == [1, 2, 3, 4, 5, 6]


def test_muted_samples_do_not_pass_for_a_header_but_a_blank_trace_does():
    raw = segy(NOISE * (np.arange(200) > 150))
    with pytest.raises(SugrollError, match="no trace header where trace 7"):
        in_process(raw[:9000] + raw[9300:])
    assert len(in_process(raw[:8800] + bytes(1040) + raw[9840:])[0]) == 12


def test_whole_files_are_not_called_cut():
    raw = segy()
    assert "second SEG-Y file begins after trace 12" in refused("suklread", raw + raw)
    assert "no traces" in refused("suklread", raw[:3600])
    assert "format=" in refused("suklread", segy(code=4))
    assert "in pairs" in refused("suklread", segy(revision=2)[:3296] + b"\2\1\4\3" + segy(revision=2)[3300:])
    with pytest.raises(SugrollError, match="tape label"):
        converted(b"   1SY1.0RECORD".ljust(128) + raw)
    with pytest.raises(SugrollError, match="another byte order than its binary header"):
        converted(raw[:3600] + segy(order="<")[3600:])


@pytest.mark.parametrize(
    "end", [STANZA, b"\x1a", b"\r\n", b"\x40" * 1500, b"\xff" * 300, b"END OF FILE\n", bytes(5000)]
)
def test_what_follows_the_last_trace(end):
    found, said = round_trip(segy(end=end))
    assert np.array_equal(found["data"], NOISE) and (f"{len(end)} bytes after its last trace" in said) == any(end)


@pytest.mark.parametrize(
    ("code", "kind", "label"), [(3, "i2", 8), (3, "i2", 1), (5, "f4", 3), (5, "f4", 6), (6, "f8", 5)]
)
def test_samples_of_another_width_than_their_label_stop_the_run_before_any_trace(code, kind, label):
    raw = segy(WHOLE, kind, code=label)
    with pytest.raises(SugrollError, match=f"has {kind[1]}-byte samples.*format={code}"):
        next(iter(Traces(Input(io.BytesIO(raw)), "s", Overrides(), print)))
    assert np.array_equal(round_trip(raw, code)[0]["data"], WHOLE)


def test_ibm_floats_beyond_single_precision_make_the_round_trip():
    words = ibm(NOISE)[0]
    words[2, 5:9] = 0x7FFFFFFF
    found, said = round_trip(raw := segy(words, "u4", code=1))
    assert np.isinf(found["data"][2, 5]) and "beyond 3e38" in said
    with pytest.raises(SugrollError, match="trace 4 holds NaN or infinity"):
        written(raw, sp.sushw(converted(raw)[0], data=found["data"][[0, 1, 2, 2, *range(4, 12)]]))


@pytest.mark.parametrize(("scalar", "word", "delay"), [(-10, -1000, -0.1), (10, 12, 0.12), (-100, 250, 0.0025)])
def test_the_time_scalar(scalar, word, delay):
    raw = segy(each=lambda n: {"scalar": scalar, "delrt": word, "tstat": 2 * word, "cdpy": 77})
    (found, said), (stream, _) = round_trip(raw), converted(raw)
    (record,) = records(stream)
    assert record.gather.delay == pytest.approx(delay) and set(found["tstat"]) == {2000 * delay} and "215" in said
    assert converted(run("suklwrite /dev/stdout", stream))[0] == stream


def test_a_long_file_with_one_fractional_delay_makes_the_round_trip():
    segy(np.resize(NOISE, (300, 4000)), each=lambda n: {"scalar": -10, "delrt": 20 + 5 * (n == 9), "cdpy": 77})
    assert set(read()[0]["delrt"]) == {2}


@pytest.mark.parametrize(("revision", "scalar"), [(0, 10), (1, 10025)])
def test_what_is_no_time_scalar(revision, scalar):
    found, said = round_trip(segy(revision=revision, each=lambda n: {"scalar": scalar, "delrt": 4}))
    assert set(found["delrt"]) == {4} and ("delay=" in said) == (revision == 0)


def test_the_delay_can_be_given():
    segy(each=lambda n: {"scalar": -100, "delrt": 250})
    found = traces(run("suklread in.sgy delay=-0.2"))
    assert set(found["delrt"]) == {-200} and not found["f1"].any()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "kind"), [(2, "i4"), (3, "i2"), (7, "i3"), (15, "u3"), (9, "i8")])
def test_integers_are_weighted(code, kind, order):
    bits = 8 * int(kind[1]) - (kind[0] == "i")
    data = np.abs(WHOLE).astype("i8") if kind[0] == "u" else WHOLE.astype("i8")
    data[0, :3] = 2**bits - 1, -(2**bits) * (kind[0] == "i"), 2**bits - 3
    raw = segy(data, kind, order, code=code, each=lambda n: {"trwf": n - 2})
    assert np.array_equal(round_trip(raw)[0]["data"], (data * 2.0 ** (2 - np.arange(12))[:, None]).astype("f4"))


NO_WEIGHTS = {
    "a coordinate": lambda n: {"own": 400_000 + 25_000 * n},
    "a station": lambda n: {"own": 70_000 + n},
    "a constant": lambda n: {"own": 400_000},
    "a float": lambda n: {"own_float": 1.1 * n},
    "a short number": lambda n: {"trwf": 1 + 4 * n},
    "one that outgrows a weight": lambda n: {"trwf": 85 + n},
}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("name", NO_WEIGHTS)
def test_a_users_number_in_the_place_of_the_weight(name, order):
    found, said = round_trip(segy(WHOLE, "i4", order, code=2, each=NO_WEIGHTS[name]))
    assert np.array_equal(found["data"], WHOLE) and "trcwt=1" in said


def test_weighting_is_said_once_and_can_be_switched():
    segy(WHOLE, "i2", code=3, each=lambda n: {"trwf": 3, "grnors": 1001, "grnofr": 1001})
    found, said = read()
    assert np.array_equal(found["data"], WHOLE / 8) and said.count("\n") == 1 and "trcwt=0" in said
    found, said = read("trcwt=0")
    assert np.array_equal(found["data"], WHOLE) and not said
    raw = segy(WHOLE * (np.arange(12) > 2)[:, None], "i2", code=3, each=lambda n: {"trwf": 3})
    changed = bytearray(converted(raw, Overrides(trcwt=False))[0])
    traces(changed)["data"][3] += 1  # so the fifth trace is the first to show how the file was read
    assert written(raw, bytes(changed)) == written(raw, bytes(changed), Overrides(trcwt=False))
    raw = segy(WHOLE, "i4", code=2, each=lambda n: {"own": 2**17 + 300 * n})
    assert np.array_equal(round_trip(raw, Overrides(trcwt=True))[0]["data"], WHOLE / 4)
    raw = segy(each=lambda n: {"trwf": 2})
    assert np.array_equal(round_trip(raw, Overrides(trcwt=True))[0]["data"], NOISE / 4)


@pytest.mark.parametrize(
    ("words", "delrt"), [("delay=0.1", 100), ("delay=0", 0), ("delay=-0.0024", -2), ("dt=0.0003125", 0)]
)
def test_given_times_do_not_cost_the_cdp_coordinates(words, delrt):
    segy(each=lambda n: {"cdpx": 998_445_679 + n, "cdpy": 950_000_000 + n})  # as floats, 4 ms and 0.08 ms
    run(f"suklread in.sgy {words} endian=little | suklwrite out.sgy like=in.sgy")
    before, after = (sp.rows(Path(name).read_bytes()[3600:]) for name in ("in.sgy", "out.sgy"))
    assert np.array_equal(after[:, 118:], before[:, 118:]) and set(traces(after.tobytes())["delrt"]) == {delrt}


def test_an_edited_cdp_coordinate_is_kept():
    raw = segy(each=lambda n: {"cdpy": 60_000})
    assert not traces(written(raw, sp.segyclean(converted(raw)[0]))[0][3600:])["f1"].any()


@pytest.mark.parametrize("build", ["native", "xdr"])
@pytest.mark.parametrize("version", ["v1", "v2"])
def test_regions_outlast_segywrite_and_a_change_of_byte_order(version, build):
    big = (ROOT / "tests" / "released" / f"{version}-carried.su").read_bytes()
    little, table = sp.from_xdr(big), sp.rows(big)
    if build == "native":  # it leaves the last 60 bytes little-endian
        table[:, 180:240] = sp.rows(little, "<")[:, 180:240]
    raw = segy(traces(big)["data"], dt=int(traces(big)["dt"][0]))[:3600] + table.tobytes()
    stream = run("suklread endian=little", raw)
    regions = [[one.region for one in records(each, use_regions=True)] for each in (stream, big)]
    assert regions[0] == regions[1] and all(regions[0]) and (version == "v1" or stream == little)


def test_floats_are_not_weighted():
    assert np.array_equal(in_process(segy(each=lambda n: {"trwf": 3}))[0], NOISE)


def test_changed_samples_are_written_with_their_weight():
    segy(WHOLE, "i3", code=7, each=lambda n: {"trwf": 4})
    changed = sp.sushw(run("suklread in.sgy"), data=-WHOLE / 8)
    assert run("suklwrite out.sgy like=in.sgy; suklread out.sgy", changed) == changed
    assert Path("out.sgy").stat().st_size == Path("in.sgy").stat().st_size


SIGNALS = {
    "noise": lambda rng: rng.standard_normal((24, 200)),
    "even": lambda rng: rng.uniform(-1, 1, (24, 200)),
    "decaying": lambda rng: rng.standard_normal((24, 200)) * np.exp(-np.arange(200) / 20),
    "dead at first": lambda rng: rng.standard_normal((28, 200)) * (np.arange(28) > 3)[:, None],
    "sweep": lambda rng: np.sin(np.arange(1600).reshape(8, 200) ** 2 / 4000 + rng.random()),
    "short": lambda rng: rng.standard_normal((1, 200)),
}


@pytest.mark.parametrize("signal", SIGNALS)
@given(seed=st.integers(0, 999), decades=st.floats(-12, 9), share=st.sampled_from([0, 0.09, 0.3, 1]))
def test_floats_are_told_apart_whatever_their_label(signal, seed, decades, share):
    """A lone sweep or one short trace may keep its wrong label, but then a message names the way out."""
    rng, hard = np.random.default_rng(seed), signal in ("sweep", "short")
    data = (SIGNALS[signal](rng) * 10**decades).astype("f4")
    found, said = in_process(segy(data, code=1))
    assert "holds IEEE floats" in said if np.array_equal(found, data) else hard and "format=5" in said
    words, values = ibm(data, rng.integers(1, 3, data.shape) * (rng.random(data.shape) < share))
    found, said = in_process(segy(words * (data != 0), "u4", code=1))
    assert np.array_equal(found, values) and "holds" not in said
    found, said = in_process(segy(data))
    assert np.array_equal(found, data) and not said


def test_ieee_floats_labelled_ibm_and_the_reverse():
    segy(order="<", code=1)
    found, said = read()
    assert np.array_equal(found["data"], NOISE) and said.count("\n") == 1 and "format=1" in said
    assert not np.array_equal(traces(run("suklread in.sgy format=1"))["data"], NOISE)
    assert np.array_equal(in_process(segy(WHOLE, code=1))[0], WHOLE)


STORED = {1: ibm(NOISE), 2: (WHOLE.astype("i4").view("u4"), WHOLE), 5: (NOISE.view("u4"), NOISE)}


@pytest.mark.parametrize("label", STORED)
@pytest.mark.parametrize("code", STORED)
@pytest.mark.parametrize("order", "<>")
def test_four_byte_samples_are_read_whatever_their_label(order, code, label):
    found, said = round_trip(segy(STORED[code][0], "u4", order, code=label))
    assert np.array_equal(found["data"], STORED[code][1])
    assert f"format={label} overrides" in said if code != label else not said


@pytest.mark.parametrize("values", [WHOLE * 2**19, WHOLE + 2**30, np.sin(np.arange(2400).reshape(12, 200)) * 2e9])
def test_loud_integers_are_not_taken_for_floats(values):
    assert np.allclose(round_trip(segy(values, "i4", code=2))[0]["data"], values, atol=1)


@pytest.mark.parametrize(("code", "label", "given"), [(1, 1, None), (5, 5, None), (5, 1, None), (5, 0, 5)])
def test_floats_in_another_byte_order_than_the_headers(code, label, given):
    found, said = round_trip(segy(STORED[code][0].astype("u4").byteswap(), "u4", code=label), given)
    assert np.array_equal(found["data"], STORED[code][1]) and "byte order" in said


def test_an_odd_first_trace_does_not_decide_the_format():
    data = [np.eye(200)[3], *NOISE]
    raw = segy(data, code=1, each=lambda n: {} if n else {"dt": 0})
    assert np.array_equal(round_trip(raw)[0]["data"], data)


def test_weak_evidence_leaves_the_label_in_force_and_says_so():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        words, values = ibm(rng.standard_normal((1, 200)), rng.random(200) < 0.07)
        assert np.array_equal(in_process(segy(words, "u4", code=1))[0], values)
    assert "try format=1" in in_process(segy(ibm(NOISE[:1])[0], "u4"))[1]
    for data in (*NOISE[:, None], np.rint(30 * NOISE)):
        found, said = in_process(segy(data, code=1))
        assert "holds IEEE" in said if np.array_equal(found, data) else len(data) == 1 and "try format=5" in said


def test_ibm_floats_that_are_not_normalised_agree_with_obspy():
    words, values = ibm(NOISE, np.arange(200) % 3)
    segy(words, "u4", code=1)
    assert np.array_equal(read()[0]["data"], values)
    assert np.array_equal([trace.data for trace in obspy.read("in.sgy", "SEGY")], values)


def test_normalised_ibm_floats_agree_with_segyio():
    segy(ibm(NOISE * 10.0 ** np.linspace(-20, 20, 200))[0], "u4", code=1)
    with segyio.open("in.sgy", ignore_geometry=True) as file:
        assert np.array_equal(read()[0]["data"], file.trace.raw[:])


@pytest.mark.parametrize(("order", "code"), [(">", 0), ("<", 0), (">", 99)])
def test_a_missing_format_code_is_asked_for(order, code):
    raw = segy(order=order, code=code)
    assert "format=5" in refused("suklread in.sgy") and "SEG-Y" in refused("suklfilter", b" " * 3200 + raw[3200:])
    assert np.array_equal(read("format=5", "format=5")[0]["data"], NOISE)


@pytest.mark.parametrize("build", ["little", "xdr", "suswapbytes"])
@pytest.mark.parametrize("first", [0, 5])
def test_streams_from_segyread_whose_last_sixty_bytes_are_not_swapped(build, first):
    raw = segy(each=lambda n: {"inline": 111, "cdpy": 60_000 + n, "unit": 3, "mantissa": 70_000})
    table = sp.swapped(sp.rows(raw[3600:])[first:], [*sp.NAMED_WORDS, (240, 1040, 4)])
    if build != "little":
        rest = sp.UNASSIGNED if build == "xdr" else []
        table = sp.swapped(table, [*sp.NAMED_WORDS, *sp.SU_WORDS, *rest, (240, 1040, 4)])
    run("suklwrite out.sgy like=in.sgy", table.tobytes())
    assert Path("out.sgy").read_bytes() == raw[:3600] + raw[3600 + 1040 * first :]


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_files(module):
    raw = segy()
    Path("z").write_bytes(module.compress(raw))
    assert run("suklread z") == run("suklread < z") == run("suklread in.sgy")
    assert run("suklread z | suklwrite /dev/stdout like=z") == raw
    assert "suklread FILE" in refused("suklfilter < z") and "cut" in refused("head -c 2000 z | suklread")
    assert run("suklfilter", module.compress(su(NOISE))) == run("suklfilter", su(NOISE))


@pytest.mark.parametrize("tracl", [0x8B1F, 0x088B1F])
def test_a_trace_number_that_looks_like_gzips_mark(tracl):
    raw = su(NOISE, "<", tracl=tracl + np.arange(len(NOISE)))
    assert raw.startswith(gzip.compress(b"")[:2]) and run("suklfilter strength=0", raw) == raw


def test_pipes_by_name():
    segy()
    both = run("mkfifo f; cat in.sgy > f & suklread f - <(cat in.sgy) < in.sgy")
    assert both == run("suklread in.sgy") * 3


SEGD = bytes.fromhex("0012 8058 000000000000 24 2332 101500 13")
OTHERS = [(SEGD, "segdread"), (b"   1SD3.0RECORD", "segdread"), (b"PK\3\4", "unzip")]


@pytest.mark.parametrize(("start", "remedy"), OTHERS)
def test_other_formats_are_named_with_a_converter(start, remedy):
    raw = start + np.random.default_rng(0).bytes(9000)
    assert remedy in refused("suklread", raw) and remedy in refused("suklfilter", raw)


def test_unknown_bytes():
    assert "suklfilter" not in refused("suklread", np.random.default_rng(0).bytes(9000))
    assert "is RSF" in refused("suklread", rsf(NOISE, d1=0.004))


@pytest.mark.parametrize("start", [SEGD[:16], b"\x1f\x8b\x08\0", b"\x55\x3a\0\0\x55\x3a\1\0\1"])
def test_su_trace_numbers_that_look_like_another_format(start):
    table = sp.rows(su(NOISE, "<"), "<")
    table[:, : len(start)] = list(start)
    assert np.array_equal(next(records(table.tobytes())).gather.data, NOISE)


def shots_as(survey, kind, code, blank=0, change=lambda values: values):
    """in.sgy, with the three shots after some of zeros."""
    data = np.vstack([np.zeros((48 * blank, 400)), traces(survey)["data"]])
    offset = traces(survey)["offset"]
    return segy(change(data), kind, code=code, each=lambda n: {"fldr": n // 48, "offset": offset[n % 48]})


STORED_SHOTS = {
    "IBM": ("u4", 1, 0, lambda data: ibm(data)[0] * (data != 0)),
    "IBM, not normalised": ("u4", 1, 0, lambda data: ibm(data, np.arange(400) % 2)[0]),
    "integers of many digits": ("i4", 2, 0, lambda data: np.rint(data * 2**30 / np.abs(data).max()) // 2 * 2 + 1),
    "short integers after a blank shot": ("i2", 3, 1, lambda data: np.rint(100 * data)),
    "doubles": ("f8", 6, 0, lambda data: data / 3),
    "IEEE labelled as IBM, after 5 MB of zeros": ("f4", 1, 60, lambda data: data),
    "integers labelled as IEEE, after 5 MB of zeros": ("i4", 5, 60, lambda data: np.rint(1000 * data)),
}


@pytest.mark.parametrize("name", STORED_SHOTS)
def test_infile_is_read_once_and_gives_the_bytes_of_the_pipe(survey, name):
    """A named pipe cannot be read again."""
    raw = shots_as(survey, *STORED_SHOTS[name])
    run("suklread in.sgy | suklfilter jobs=1 noise=n.su | suklwrite a like=in.sgy; suklwrite b like=in.sgy < n.su")
    expected = Path("a").read_bytes(), Path("b").read_bytes()
    for jobs in (1, 2):
        out = run(f"suklfilter jobs={jobs} infile=<(cat in.sgy) noise=n")
        assert (out, Path("n").read_bytes()) == expected and out != raw
    assert run("suklfilter infile=in.sgy strength=0") == raw


def test_a_cut_infile_leaves_no_output(survey):
    Path("in.sgy").write_bytes(shots_as(survey, "f4", 5)[:-5])
    assert "cut inside trace 144" in refused("suklfilter infile=in.sgy outfile=out noise=n")
    assert not Path("out").exists() and not Path("n").exists()


def test_dummy_traces_in_an_infile_are_left_out_and_the_rest_keep_their_headers():
    big = (ROOT / "tests" / "released" / "v1-carried.su").read_bytes()
    Path("in.sgy").write_bytes(segy(traces(big)["data"], dt=int(traces(big)["dt"][0]))[:3600] + big)
    assert run("suklfilter infile=in.sgy")[3600:] == run("suklfilter", big)


def test_every_ibm_exponent_is_rounded_once_and_plain_words_come_back():
    words = (np.arange(256)[:, None] << 24 | np.array([0x100000, 0x9ABCDE, 0xFFFFFF])).astype(">u4")
    exact = (words & 0xFFFFFF) * (1 - 2.0 * (words >> 31)) * 16.0 ** ((words >> 24 & 127) - 70.0)
    with np.errstate(over="ignore"):
        assert np.array_equal(samples.decode(words.view(np.uint8), 1, ">"), exact.astype("f4"))
    plain = np.array([raw for raw in words.view(np.uint8) if samples.are_plain(raw[None], 1, ">")])
    assert len(plain) == 2 * 58 and np.array_equal(samples.encode(samples.decode(plain, 1, ">"), 1, ">"), plain)
