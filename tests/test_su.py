import numpy as np
import obspy
import plain
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from support import attempt, header_bytes, records, refused, run, su, traces

from sugroll import SugrollError
from sugroll.formats.common import record as limits

AWKWARD = [1, 8, 257, 1028, 2048, 2056, 40000, 65535]
NOISE = np.random.default_rng(0).standard_normal((12, 50))


@given(
    order=st.sampled_from("<>"),
    ns=st.sampled_from(AWKWARD) | st.integers(1, 3000),
    dt=st.sampled_from([125, 250, 2000, 4000, 10000, 40000]),
    keys=st.lists(st.integers(1, 3), min_size=1, max_size=8),
    step=st.sampled_from([997, 4096, 10**9]),
    silent=st.booleans(),
)
def test_any_stream_is_read_whole_in_runs_of_its_key(order, ns, dt, keys, step, silent):
    data = np.random.default_rng(ns).standard_normal((len(keys), ns)).astype("f4") * (not silent)
    read = list(records(su(data, order, fldr=keys, dt=dt), step))
    runs = [key for i, key in enumerate(keys) if i == 0 or key != keys[i - 1]]
    assert [one.gather.label for one in read] == [f"fldr={key}" for key in runs]
    assert [one.last for one in read] == [False] * (len(runs) - 1) + [True]
    assert np.array_equal(np.vstack([one.gather.data for one in read]), data)
    assert (read[0].gather.dt, read[0].headers.order) == (dt / 1e6, order)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("count", "ns"), [(1, 2048), (31, 8), (62, 8), (2, 1028), (1, 1028), (1, 257)])
def test_lengths_that_fit_both_byte_orders(order, count, ns):
    data = np.rint(100 * np.random.default_rng(0).standard_normal((count, ns)))
    (record,) = records(su(data, order, dt=10000, tracl=0, fldr=0, trid=0))
    assert np.array_equal(record.gather.data, data) and record.gather.dt == 0.01


def test_an_undecidable_stream_asks_for_endian():
    raw = su(np.zeros((1, 257)), dt=257, tracl=0, fldr=0, trid=0)
    assert "endian=" in refused("suklfilter", raw)
    assert run("suklfilter endian=little", raw) == raw


@given(st.integers(1, 12 * 440 - 1))
def test_a_cut_stream_gives_its_whole_traces_and_then_an_error(length):
    count = 0
    try:
        for one in records(su(NOISE, fldr=np.arange(12) // 5)[:length]):
            count += len(one.gather.data)
        assert length % 440 == 0
    except SugrollError as error:
        assert length % 440 and f"trace {length // 440 + 1}" in str(error)
    assert count == length // 440


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_program_writes_the_whole_traces_of_a_cut_stream(survey, jobs):
    whole = survey[: 140 * 1840]
    done = attempt(f"suklfilter jobs={jobs}", survey[: len(whole) + 500])
    assert (done.returncode, done.stdout) == (1, run("suklfilter", whole))
    assert b"cut inside trace 141" in done.stderr


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"", "empty"),
        (b"this is a letter\n" * 40, "not RSF"),
        (np.random.default_rng(0).bytes(300_000), "not SU"),
        (bytes(1000), "ns=0"),
        (su(NOISE, ns=[50] * 7 + [49] * 5, offset=np.arange(12), trid=1), "from 50 to 49 at trace 8"),
        (su(NOISE, dt=0), "trace 1 has dt=0"),
        (su(NOISE, dt=[4000] * 3 + [2000] * 9), "at trace 4"),
        (su(NOISE, trid=201), "packed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(raw, cause):
    assert cause in refused("suklfilter key=none xline=0,20 top=0,0.1 bottom=0.1,0.2 dx=1", raw)


def test_dt_overrides_the_header_and_delrt_is_signed():
    (record,) = records(su(NOISE, dt=0, delrt=-120), dt=0.002)
    assert record.gather.dt == 0.002 and set(record.gather.delay) == {-0.12}


@pytest.mark.parametrize(
    ("d1", "dt"), [(20.83e-6, 20.83e-6), (21e-6, 21e-6), (0.004, 21e-6), (np.nan, 21e-6), (1e-40, 21e-6)]
)
def test_d1_counts_only_where_it_refines_dt(d1, dt):
    (record,) = records(su(NOISE, dt=21, d1=d1))
    assert record.gather.dt == pytest.approx(dt, rel=1e-6)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("data", [NOISE, NOISE * 1e-9, np.rint(NOISE * 100), NOISE * (np.arange(50) > 30)])
def test_samples_in_another_byte_order_than_their_headers(order, data):
    with pytest.raises(SugrollError, match="byte order is mixed"):
        list(records(su(data.astype("f4").byteswap(), order)))


@pytest.mark.parametrize(
    "data", [NOISE * 1e-42, NOISE * 1e37, NOISE * 10.0 ** np.tile([-30, 30], 25), np.sign(NOISE), NOISE * np.nan]
)
def test_odd_samples_are_not_taken_for_swapped_ones(data):
    (record,) = records(su(data))
    assert np.array_equal(record.gather.data, data.astype("f4"), equal_nan=True)


def test_other_keys():
    raw = su(NOISE, fldr=np.arange(12), ep=np.arange(12) // 6)
    assert [len(list(records(raw, key=key))) for key in (None, "ep", "none")] == [12, 2, 1]


def test_a_key_that_never_changes_is_refused_at_the_limit():
    raw = su(np.ones((limits.MOST_TRACES + 1, 1)))
    assert "key=fldr never changes" in refused("suklfilter", raw)


@pytest.mark.parametrize("order", "<>")
def test_every_header_byte_and_the_byte_order_are_kept(survey, filtered, order):
    given = traces(survey)
    raw = bytearray(
        su(
            given["data"],
            order,
            fldr=given["fldr"],
            offset=given["gx"] / 100 - given["sx"] / 100,
            gx=given["gx"],
            sx=given["sx"],
            scalco=-100,
        )
    )
    rows = np.frombuffer(raw, np.uint8).reshape(len(given), -1)
    rows[:, 118:240] = np.random.default_rng(0).integers(0, 256, (len(given), 122))
    rows[:, 126:156] = 0  # as on dynamite shots, which have no sweep; the region must make do with these
    out = run("sukloptimize | suklfilter", bytes(raw))
    assert header_bytes(out, order) == header_bytes(raw, order)
    assert np.array_equal(traces(out, order)["data"], traces(filtered)["data"])


@pytest.mark.parametrize(
    "command", ["suklfilter", "sukloptimize", "sukltransform", "sucoherence " + plain.PUBLISHED.replace(":65", ":9")]
)
def test_segyio_and_obspy_read_the_output(survey, command):
    run(f"{command} > out.su", survey)
    with open("out.su", "rb") as file:
        expected = traces(file.read())["data"]
    with segyio.su.open("out.su", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], expected)
    assert np.array_equal([trace.data for trace in obspy.read("out.su", "SU")], expected)
