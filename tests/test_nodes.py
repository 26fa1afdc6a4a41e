"""Node data takes one way in: files through suklread, and streams in memory through filter_stream."""

import gzip
import re
from pathlib import Path

import numpy as np
import obspy
import pytest
import su_programs as sp
from support import attempt, modelled, run, snr, su, traces
from test_seg2 import seg2
from test_waveforms import START, converted

from sugroll import SugrollError, filter_gather, filter_stream
from sugroll.formats.waveforms.memory import gathers_in

pytestmark = pytest.mark.filterwarnings("ignore")
DT = 0.004
CLEAN, ROLL, OFFSET = modelled(10 * (np.arange(48) - 19.5), ns=400)
SHOT = (CLEAN + ROLL).astype("f4")
OTHER = sum(modelled(10 * (np.arange(48) - 30.5), ns=400, seed=2)[:2]).astype("f4")
LATE = np.random.default_rng(0).integers(0, 15, 48) * (np.arange(48) > 0)  # samples
SHUFFLED = np.random.default_rng(1).permutation(48)


def nodes(data=SHOT, start=0.0, channel="DPZ", each=lambda n: {}):
    usual = {"delta": DT, "starttime": START + start, "channel": channel}
    return obspy.Stream([obspy.Trace(row, usual | {"station": f"N{n}"} | each(n)) for n, row in enumerate(data)])


def by_station(*streams):
    return obspy.Stream([trace for own in zip(*streams, strict=True) for trace in own])


def samples(stream):
    return np.array([trace.data for trace in stream])


def saved(stream, form):
    """The names of the stream's files: one for all, one a station, one a shot, or one a trace."""
    files = {}
    for n, trace in enumerate(stream):
        name = {"one": 0, "station": trace.stats.station, "shot": trace.stats.starttime.ns, "trace": n}[form]
        files.setdefault(f"{name}.node", obspy.Stream()).append(trace)
    for name, own in files.items():
        own.write(name, "SAC" if form == "trace" else "MSEED")
    return list(files)


def placed(n):
    return {"sac": {"evla": 0.0, "evlo": 1.0, "stla": OFFSET[n] / 110_574, "stlo": 1.0}}


def late():
    return nodes(
        [row[n : n + 380] for row, n in zip(SHOT, LATE, strict=True)],
        each=lambda n: {"starttime": START + LATE[n] * DT},
    )


STREAMS = {
    "start times that differ": (late, "one"),
    "coordinates in any order": (lambda: obspy.Stream([nodes(each=placed)[int(n)] for n in SHUFFLED]), "trace"),
    "several shots": (lambda: by_station(nodes(), nodes(OTHER, 30)), "one"),
    "shots that overlap": (lambda: by_station(nodes(), nodes(OTHER, 0.3)), "one"),
    "Z, X and Y": (lambda: by_station(nodes(), nodes(OTHER, 0, "DPX"), nodes(-SHOT, 0, "DPY")), "one"),
    "p0 and p1": (lambda: by_station(nodes(channel="p0"), nodes(OTHER, 0, "p1")), "one"),
}


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_comes_out_as_from_the_programs(name):
    make, form = STREAMS[name]
    files = saved(make(), form)
    stream = sum(map(obspy.read, files), obspy.Stream())
    given = run(f"suklread {' '.join(files)}")
    pairs = zip(traces(given)["data"], traces(run("suklfilter jobs=1", given))["data"], strict=True)
    expected = {before.astype("f4").tobytes(): after for before, after in pairs}
    out = filter_stream(stream)
    assert [trace.id for trace in out] == [trace.id for trace in stream] and (samples(out) != samples(stream)).any()
    assert np.allclose(samples(out), [expected[trace.data.tobytes()] for trace in stream], atol=1e-4)


def test_start_times_and_coordinates_are_those_of_the_true_gather():
    out = filter_stream(late(), OFFSET, delay=0)
    assert snr(np.array([row[n : n + 380] for row, n in zip(CLEAN, LATE, strict=True)]), samples(out)) > 15
    assert snr(CLEAN[SHUFFLED], samples(filter_stream(STREAMS["coordinates in any order"][0]()))) > 15


@pytest.mark.parametrize("start", [0, 0.3, 30])
@pytest.mark.parametrize("join", [by_station, obspy.Stream.__add__])
def test_each_shot_of_a_stream_is_filtered_with_its_own_offsets(start, join):
    first, second = nodes(each=lambda n: {"distance": OFFSET[n]}), nodes(OTHER, start)
    for trace, offset in zip(second, OFFSET - 110, strict=True):
        trace.stats.distance = offset
    alone = [nodes(filter_gather(one, DT, at).data) for one, at in ((SHOT, OFFSET), (OTHER, OFFSET - 110))]
    assert np.array_equal(samples(filter_stream(join(first, second))), samples(join(*alone)))


def test_shots_from_su_and_seg2_files_are_told_apart():
    expected = np.r_[filter_gather(SHOT, DT, OFFSET).data, filter_gather(OTHER, DT, OFFSET - 110).data]
    Path("two").write_bytes(su(SHOT, offset=OFFSET) + su(OTHER, offset=OFFSET - 110, fldr=2))
    assert np.array_equal(samples(filter_stream(obspy.read("two", "SU"))), expected)
    seg2("a", SHOT, OFFSET + 10, SAMPLE_INTERVAL=DT)
    seg2("b", OTHER, OFFSET - 100, SAMPLE_INTERVAL=DT)
    later = obspy.read("b", "SEG2")
    for trace in later:
        trace.stats.starttime += 60
    assert np.array_equal(samples(filter_stream(obspy.read("a", "SEG2") + later)), expected)


@pytest.mark.parametrize("unpacked", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_header_words_that_were_set_in_obspy_go_before_the_files(order, unpacked):
    Path("a").write_bytes(su(SHOT, order, offset=OFFSET, delrt=8))
    stream = obspy.read("a", "SU", byteorder=order, unpack_trace_headers=unpacked)
    stream[3].stats.su.trace_header.delay_recording_time = -20
    ((_, gather),) = gathers_in(stream, None, None, None, print)
    assert np.array_equal(gather.offset, OFFSET) and gather.delay[2:5].tolist() == [0.008, -0.02, 0.008]


def with_pretrigger(form, dated):
    """The shot as ObsPy reads it from a file that begins 0.4 s early, just before midnight if it is dated."""
    data = np.pad(SHOT, ((0, 0), (100, 0)))
    if form == "SEG2":
        date = {"ACQUISITION_DATE": "09/Jun/2017", "ACQUISITION_TIME": "23:59:59"} if dated else {}
        seg2("early", data, OFFSET + 10, SAMPLE_INTERVAL=DT, DELAY=-0.4)
        stream = obspy.read("early", form)
        for trace in stream if dated else ():
            trace.stats.seg2.update(date)
            trace.stats.starttime = obspy.UTCDateTime(2017, 6, 9, 23, 59, 59)
        return stream
    raw = su(data, offset=OFFSET, delrt=-400)
    raw = np.frombuffer(bytearray(raw), np.uint8).reshape(48, -1)
    raw[:, 156:166] = np.array([2017, 160, 23, 59, 59] if dated else [0] * 5, ">i2").view(np.uint8)
    run("cat > early" if form == "SU" else "suklwrite early", raw.tobytes())
    return obspy.read("early", form)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("form", ["SU", "SEGY", "SEG2"])
def test_a_trim_moves_the_delay_of_the_header(form, dated):
    def delays(stream, delay=None):
        ((_, gather),) = gathers_in(stream, None, None, delay, print)
        return pytest.approx(gather.delay, abs=1e-6)

    stream = with_pretrigger(form, dated)
    start = stream[0].stats.starttime
    assert snr(CLEAN, samples(filter_stream(stream.copy().trim(start + 0.4)))) > 15
    assert delays(stream) == np.full(48, -0.4)
    assert delays(stream.slice(start + 1.2)) == np.full(48, 0.8)
    assert delays(stream.copy().trim(start - 0.1, pad=True, fill_value=0)) == np.full(48, -0.5)
    uneven = obspy.Stream([trace.slice(start + 0.2 + n * DT) for trace, n in zip(stream, LATE, strict=True)])
    assert delays(uneven) == LATE * DT - 0.2 and delays(uneven, 0.1) == LATE * DT + 0.1
    for trace in stream:
        trace.stats.starttime += 3600
    assert delays(stream) == np.full(48, -0.4)
    with pytest.raises(SugrollError, match="give delay"):
        filter_stream(stream.trim(start + 3600.4))
    assert delays(stream, 0) == np.zeros(48)


def test_traces_keep_their_lengths_and_types():
    stream = nodes([np.rint(1000 * row[: 400 - n % 2]).astype("i4") for n, row in enumerate(SHOT)])
    out = filter_stream(stream, OFFSET)
    assert [len(trace) for trace in out] == [len(trace) for trace in stream] and stream[0].data.dtype == "i4"
    assert snr(1000 * CLEAN[:, :399], np.array([trace.data[:399] for trace in out])) > 15


def test_what_the_programs_would_say_is_a_warning():
    with pytest.warns(UserWarning, match="no offsets"):
        filter_stream(nodes())
    with pytest.warns(UserWarning, match="is unchanged: too small"):
        filter_stream(nodes(SHOT[:3]), OFFSET[:3])
    gapped = nodes()[1:] + nodes()[:1].cutout(START + 1.5, START + 1.55)
    for stream, cause in ((gapped, "gap at"), (gapped.copy().merge(), "has gaps"), (obspy.Stream(), "no samples")):
        with pytest.raises(SugrollError, match=cause):
            filter_stream(stream)


@pytest.mark.parametrize("form", ["one", "station", "trace"])
@pytest.mark.parametrize("codes", ["p0 p1 p2", "GP0 GP1 GP2", "DPZ HNZ", "001 002 003", "a b c", "DP1 DP2 DP3"])
def test_a_station_that_repeats_under_other_codes_has_components(codes, form):
    stream = by_station(*(nodes(SHOT[:5], 0, code) for code in codes.split()))
    del stream[len(codes.split())]  # the second station lacks its first component
    headers, _, _ = converted(*saved(stream, form))
    pairs = set(zip((trace.stats.channel for trace in stream), headers["trid"], strict=True))
    assert len(pairs) == len(set(headers["trid"])) == len(codes.split()) and set(headers["fldr"]) == {1}


@pytest.mark.parametrize("form", ["one", "trace"])
@pytest.mark.parametrize(
    "each",
    [
        lambda n: {"station": "BOX", "channel": f"CH{n + 1}"},
        lambda n: {"station": f"BOX{n // 8}", "channel": f"{n % 8}"},
        lambda n: {"channel": ("DPZ", "EHZ")[n % 2]},
    ],
    ids=["one recorder", "two recorders", "two kinds of node"],
)
def test_codes_that_count_traces_or_name_instruments_are_no_components(each, form):
    headers, _, _ = converted(*saved(nodes(SHOT[: 16 if each(0).get("station") == "BOX0" else 9], each=each), form))
    assert len(set(headers["trid"])) == 1 and set(headers["fldr"]) == {1}


@pytest.mark.parametrize("form", ["one", "station", "shot", "trace"])
@pytest.mark.parametrize("lost", [(), (0,), (1,), (7,), (0, 4), (0, 4, 8, 9, 13)])
@pytest.mark.parametrize("order", ["station", "starttime"])
def test_a_channel_that_repeats_starts_a_new_shot(form, lost, order):
    whole = by_station(*(nodes(np.full((5, 400), shot, "f4"), 0.3 * shot) for shot in range(3)))
    stream = obspy.Stream([trace for n, trace in enumerate(whole) if n not in lost]).sort([order])
    headers, data, _ = converted(*saved(stream, form))
    assert len(set(zip(headers["fldr"], (row[0] for row in data), strict=True))) == len(set(headers["fldr"])) == 3
    assert len(data) == len(stream) and not headers["delrt"].any()


def test_overlapping_shots_are_told_apart_in_compressed_files_with_uneven_starts():
    shots = (
        nodes(np.full((5, 400), shot, "f4"), each=lambda n, shot=shot: {"starttime": START + 0.5 * shot + n * DT})
        for shot in range(3)
    )
    files = saved(by_station(*shots)[1:], "trace")
    for name in map(Path, files):
        name.write_bytes(gzip.compress(name.read_bytes()))
    headers, data, _ = converted(*files)
    assert len(set(zip(headers["fldr"], (row[0] for row in data), strict=True))) == len(set(headers["fldr"])) == 3
    assert np.abs(headers["delrt"]).max() == 16


def test_a_gap_in_one_of_two_overlapping_shots_is_refused():
    first = nodes(SHOT[:5])
    stream = first[1:] + first[:1].cutout(START + 0.4, START + 0.45) + nodes(OTHER[:5], -0.3)
    with pytest.raises(SugrollError, match="gap at"):
        filter_stream(stream)


def test_a_given_delay_keeps_the_differences_between_start_times():
    late().write("late", "MSEED")
    assert list(traces(run("suklread late delay=-0.1"))["delrt"]) == list(4 * LATE - 100)


@pytest.mark.parametrize("origin", [False, True])
def test_sac_that_is_cut_from_a_longer_record_starts_at_the_shot(origin):
    long = nodes(
        np.pad(SHOT, ((0, 0), (2500, 0))), each=lambda n: {"sac": placed(n)["sac"] | ({"o": 10.0} if origin else {})}
    )
    cut = sum(map(obspy.read, saved(long, "trace")), obspy.Stream()).slice(START + 10)
    assert snr(CLEAN, samples(filter_stream(cut))) > 15
    assert not converted(*saved(cut, "trace"))[0]["delrt"].any()


@pytest.mark.parametrize("shots", [2, 3, 5])
def test_the_advice_for_one_file_a_node_works(shots):
    files = saved(by_station(*(nodes(start=30 * n) for n in range(shots))), "station")
    done = attempt(f"suklread {' '.join(files)}")
    said = [done.stderr, attempt("suklfilter jobs=1", done.stdout).stderr]
    said += [attempt("suklfilter jobs=1 key=tracf", done.stdout).stderr] if shots < 4 else []
    for message in said:
        assert b"susort fldr tracf" in message and not set(re.findall(rb"key=(\w+)", message)) - {b"fldr", b"none"}
    out = traces(run("suklfilter jobs=1", sp.susort(done.stdout, "fldr", "tracf")))["data"]
    assert snr(np.tile(CLEAN, (shots, 1)), out) > 15
