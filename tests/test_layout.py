"""Components, shots that share a gather, and headers that are wrong."""

from pathlib import Path

import numpy as np
import obspy
import pytest
from records import FIELD, NO_FIELD, YILMAZ, as_stored
from support import attempt, modelled, picked_region, records, refused, run, snr, su, traces

from sugroll import Gather, Lines, SugrollError, filter_gather, filter_stream, find_region, read_gathers
from sugroll.geometry.components import split
from sugroll.geometry.placement import place
from sugroll.pipeline.find import shot_of
from sugroll.synthesis.shots import Model, shot

OFFSET = 16 * (np.arange(32) - 11.5)
THREE = np.array([sum(shot(Model(), OFFSET * np.exp(0.6j), 300, 0.004, 1, 0, axis)) for axis in (0, 1, 1j)], "f4")
BLOCKS = np.arange(96)
INTERLEAVED = BLOCKS.reshape(3, 32).T.ravel()
TRID = np.repeat([12, 14, 13], 32)
CLEAN, ROLL, LINE = modelled(10 * (np.arange(48) - 19.5), ns=400)
SHOT = CLEAN + ROLL
LINES = Lines((0, 320), (0, 0.4), (0.3, 1.2))


def three(order, **fields):
    given = {"trid": TRID, "offset": np.tile(OFFSET, 3)} | fields
    columns = {name: np.broadcast_to(value, 96)[order] for name, value in given.items()}
    return su(THREE.reshape(96, -1)[order], tracf=np.arange(len(order)) + 1, **columns)


def gather_in(raw, **options):
    (record,) = records(raw, **options)
    return record.gather


@pytest.mark.parametrize("order", [BLOCKS, INTERLEAVED], ids=["blocks", "interleaved"])
@pytest.mark.parametrize(
    ("fields", "choices"),
    [
        ({}, {}),
        ({}, {"method": "classic", "lines": LINES}),
        ({"trid": 1}, {}),
        ({"trid": 1, "offset": np.abs(np.tile(OFFSET, 3))}, {}),
        ({"trid": 1, "gx": np.tile(OFFSET, 3)}, {}),
        ({"offset": 0}, {}),
    ],
    ids=["trid", "classic", "offsets", "unsigned", "coordinates", "no offsets"],
)
def test_each_component_comes_out_as_it_would_alone(order, fields, choices):
    offset = OFFSET if np.any(fields.get("offset", 1)) else None
    alone = np.vstack([filter_gather(one, 0.004, offset, **choices).data for one in THREE])
    assert (alone != THREE.reshape(96, -1)).reshape(3, -1).any(axis=1).all()
    assert np.array_equal(filter_gather(gather_in(three(order, **fields)), **choices).data, alone[order])


@pytest.mark.parametrize("order", [BLOCKS, INTERLEAVED], ids=["blocks", "interleaved"])
def test_a_dead_or_missing_trace_does_not_mix_unmarked_components(order):
    for kept, trid in ((order, np.where(BLOCKS == 40, 2, 1)), (order[order != 70], 1)):
        found = split(gather_in(three(kept, trid=trid)))
        assert [set(kept[rows] // 32) for rows in found.values()] == [{0}, {1}, {2}]


def test_offsets_that_merely_repeat_are_no_components():
    fine = np.arange(2, 50) / 2
    clean, roll, _ = modelled(fine, ns=300)
    lines = np.hypot(np.arange(-8, 8), np.array([[3], [1], [1], [3]])).ravel()
    assert len(split(Gather.of(clean + roll, 0.004, np.floor(fine)))) == 1
    assert len(split(Gather.of(SHOT, 0.004, np.abs(np.arange(48) - 23.5)))) == 1
    assert len(split(Gather.of(np.ones((64, 20)), 0.004, lines))) == 1


def test_channel_codes_mark_the_components_of_an_obspy_stream():
    stream = obspy.Stream(
        [
            obspy.Trace(row, {"delta": 0.004, "channel": f"DP{c}"})
            for c, one in zip("ZEN", THREE, strict=True)
            for row in one
        ]
    )
    with pytest.warns(UserWarning, match="no offsets"):
        output = filter_stream(stream)
    assert np.array_equal([trace.data for trace in output[32:64]], filter_gather(THREE[1], 0.004).data)


def test_components_in_picks_streams_and_sectors():
    raw = three(INTERLEAVED)
    expected = run("suklfilter", raw)
    assert run("sukloptimize | suklfilter", raw) == run("sukloptimize picks=p | suklfilter picks=p", raw) == expected
    assert Path("p").read_text().count(" component=") == 3
    inline = traces(raw)["trid"] == 14
    window = np.frombuffer(raw, np.uint8).reshape(96, -1)[inline].tobytes()
    assert np.array_equal(traces(run("suklfilter picks=p", window))["data"], traces(expected)["data"][inline])
    assert "components 12, 13, 14" in refused("suklfilter picks=p", three(INTERLEAVED, trid=1))
    words = "xline=0,320 top=0,0.4 bottom=0.3,1.2"
    rows = [line.split("\t") for line in run(f"sucoherence {words} side=right", raw).decode().splitlines()[1:]]
    assert [(row[4], row[-1]) for row in rows] == [("20", "12"), ("20", "13"), ("20", "14")]
    back = run(f"sukltransform {words} basis=b | sukltransform inverse=1 basis=b", raw)
    assert np.allclose(traces(back)["data"], traces(raw)["data"], atol=1e-3)


def region_in(row):
    return picked_region(f"sugroll-picks=2\n{row}\n".encode(), gather_in(three(BLOCKS)))


def test_picks_by_hand_for_components():
    lines, gather = "xline=0,320 top=0,0.4 bottom=0.3,1.2", gather_in(three(BLOCKS))
    for row, changed in {
        f"fldr=1 {lines}": [True, True, True],
        f"fldr=1 component=12 {lines} component=14 skip=noisy component=13 {lines}": [True, False, True],
        f"fldr=1 skip=test component=12 {lines}": [False, False, False],
    }.items():
        assert filter_gather(gather, region=region_in(row)).noise.reshape(3, -1).any(axis=1).tolist() == changed
    for row, cause in {
        f"fldr=1 fmax=30 component=12 {lines}": "ahead of component=",
        f"fldr=1 component=12 {lines} component=12 {lines}": "stands twice",
        f"gx,gy=1 {lines}": "for each field",
        f"fldr=1 shift=1,2,3 {lines}": "shift=",
    }.items():
        with pytest.raises(SugrollError, match=cause):
            region_in(row)


def test_auxiliary_codes():
    assert gather_in(su(np.ones((6, 20)), trid=[-1, 0, 1, 22, 12, 21])).seismic.tolist() == [0, 1, 1, 0, 1, 0]
    assert not gather_in(su(np.ones((16, 20)), trid=np.arange(23, 39))).seismic.any()
    rotation = gather_in(su(np.ones((4, 20)), trid=[12, 39, 40, 41]))
    assert rotation.seismic.all() and rotation.component.tolist() == [12, 39, 40, 41]


@pytest.mark.parametrize(
    ("fields", "key"),
    [
        ({"fldr": 0, "ep": np.repeat([1, 2], 48)}, "ep"),
        ({"ep": np.repeat([1, 2], 48), "tracf": np.tile(np.arange(48), 2)}, "ep"),
        ({"sx": np.repeat([0, 40], 48), "gx": np.r_[LINE, LINE + 40]}, "sx,sy"),
        ({"sx": np.repeat([0, 1], 48), "gx": np.r_[LINE, LINE]}, "sx,sy"),
        ({"sx": np.repeat([0, 903], 48), "gx": np.r_[LINE, LINE + 903]}, "sx,sy"),
    ],
)
def test_several_shots_in_a_gather_are_named_and_filtered_apart(fields, key):
    (record,) = records(su(np.r_[SHOT, -SHOT], **fields))
    assert record.warnings[0].endswith(f"give key={key}")
    assert snr(np.r_[CLEAN, -CLEAN], filter_gather(record.gather).data) > 15
    assert [one.warnings for one in records(su(np.r_[SHOT, -SHOT], **fields), key=key)] == [(), ()]


def test_one_shot_whose_ep_counts_cables_is_one_shot():
    (record,) = records(su(SHOT, ep=np.arange(48) // 12, tracf=np.arange(48), offset=LINE))
    assert not record.warnings and record.gather.component is None


@pytest.mark.parametrize("wobble", [np.arange(48) % 3, np.arange(48) // 16], ids=["by trace", "by cable"])
@pytest.mark.parametrize(("scalco", "gx"), [(1, 1000 + LINE), (-100, 100 * (1000 + LINE)), (-100, 0)])
def test_a_source_whose_coordinates_vary_a_little_is_one_shot(wobble, scalco, gx):
    sx = abs(scalco) * (999 + wobble)
    (record,) = records(su(SHOT, sx=sx, gx=gx, scalco=scalco, tracf=np.arange(48) + 1, offset=LINE))
    assert not record.warnings and record.gather.component is None


@pytest.mark.parametrize("sizes", [[4, 3, 5] * 4, [4] * 12, [6] * 8])
def test_a_supergather_is_one_gather(sizes):
    ep = np.repeat(np.arange(len(sizes)), sizes)
    sx = 1000 - np.array([LINE[ep == one].mean() for one in ep]) // 2
    raw = su(SHOT, fldr=0, ep=ep + 1, sx=sx, gx=sx + LINE, offset=LINE)
    (record,) = records(raw)
    assert not record.warnings and record.gather.component is None
    assert np.array_equal(record.gather.offset, LINE)


@pytest.mark.parametrize(
    "fields",
    [
        {"gx": 42_500, "gy": 486_100 + np.arange(48) // 24, "scalco": -10_000, "offset": 49},
        {"gx": 42_500, "gy": 486_100 + np.arange(48), "scalco": -10_000, "offset": 49},
        {"gx": 50 + np.arange(48) // 12 * 120, "offset": 50 + np.arange(48) // 12 * 120},
    ],
    ids=["a fix in degrees for each box", "degrees, and no source", "a fix in metres for each box"],
)
def test_places_that_cannot_be_the_receivers_give_way_to_trace_order(fields):
    (record,) = records(su(SHOT, **fields))
    assert record.gather.offset is None and "using trace order" in record.warnings[0]
    assert snr(CLEAN, filter_gather(record.gather).data) > 15
    gather = gather_in(su(SHOT, **fields | {"offset": LINE}))
    assert np.array_equal(gather.offset, LINE) and gather.position is None


@pytest.mark.parametrize(("fields", "key"), [({"tracf": 7}, "tracf"), ({"gx": 900, "gy": 5}, "gx,gy"), ({}, "none")])
def test_a_run_of_one_trace_gathers_gets_one_line(fields, key):
    raw = su(SHOT, fldr=np.arange(48), offset=LINE, **fields)
    done = attempt("suklfilter jobs=1", raw)
    assert done.stdout == raw and done.stderr.count(b"\n") == 1 and f"give key={key}".encode() in done.stderr


def test_a_few_small_gathers_are_counted_and_the_first_is_named():
    small = su(SHOT[:2], fldr=[7, 8])
    (said,) = attempt("suklfilter", su(SHOT, offset=LINE) + small).stderr.decode().splitlines()
    assert said.endswith("skipped 2 of 3 gathers: too small (2); the first with under 4 traces is gather 2 (fldr=7)")
    assert attempt("suklfilter verbose=1", small).stderr.count(b"4 needed; passed through") == 2


@pytest.mark.parametrize(
    "offset",
    [LINE + 195, LINE + 5000, LINE[::-1] - 90, np.abs(LINE - 120), np.random.default_rng(0).permutation(LINE)],
    ids=["from the end", "positions", "reversed", "unsigned", "scrambled"],
)
@pytest.mark.parametrize("gain", [1, np.arange(400) ** 2], ids=["raw", "gained"])
def test_wrong_offsets_give_way_to_the_arrivals(offset, gain):
    placed = shot_of(Gather.of(SHOT * gain, 0.004, offset), dx=10).spread
    assert placed.distance * placed.reach == pytest.approx(np.abs(LINE[placed.rows]), abs=10.1)  # one station
    assert snr(CLEAN * gain, filter_gather(SHOT * gain, 0.004, offset).data) > 18


def test_a_moved_source_is_told_once_and_travels_with_the_region():
    raw = su(SHOT, offset=LINE + 195) + su(SHOT, offset=LINE + 195, fldr=2)
    done = attempt("suklfilter jobs=1", raw)
    assert done.stderr.count(b"\n") == 1 and b"source at offset 195" in done.stderr
    assert run("sukloptimize picks=p | suklfilter picks=p", raw) == done.stdout == run("sukloptimize | suklfilter", raw)
    assert "shift=195 " in Path("p").read_text()


def test_given_lines_go_by_the_headers():
    assert find_region(SHOT, 0.004, LINE + 195, method="classic", lines=LINES).shift == ()


@pytest.mark.parametrize("word", [LINE.astype("f4").view("i4"), LINE.astype("i4").byteswap(), LINE + 3_700_000])
def test_absurd_offsets_are_set_aside(word):
    (record,) = records(su(SHOT, offset=word))
    assert record.gather.offset is None and "cannot be distances" in record.warnings[0]
    assert np.array_equal(gather_in(su(SHOT, offset=word, gx=LINE)).offset, LINE)


def test_the_surface_has_the_filters_geometry_and_warnings():
    data = SHOT.copy()
    data[3, 9] = 1e20
    raw, words = su(data, offset=50 * (np.arange(48) == 9)), "dx=10 xline=0,270 top=0,0.3:0.5:3 bottom=0.3,1.2"
    said = [attempt(f"{program} {words}", raw).stderr for program in ("sucoherence", "suklfilter method=classic")]
    assert said[0].replace(b"sucoherence", b"suklfilter") == said[1] and said[0].count(b"\n") == 2
    moved = run("sukloptimize", su(SHOT, offset=LINE + 195))
    assert np.array_equal(
        *(traces(run(f"sucoherence {words}", one))["data"] for one in (moved, su(SHOT, offset=LINE + 195)))
    )


def forms(data, offset):
    """A record as different flows would deliver it: gained, cut, padded, and windowed in offset."""
    ns, far = data.shape[1], np.abs(offset) >= np.median(np.abs(offset))
    power = np.cumsum(np.pad(data**2, ((0, 0), (ns // 16 + 1, ns // 16))), axis=1)
    level = np.sqrt(np.abs(power[:, -ns:] - power[:, :ns]) + 1e-8 * power[:, -1:] + 1e-300)
    for gained in (data, data * np.arange(ns) ** 2, data / level):
        yield from ((one, offset) for one in (gained, gained[:, : ns // 2], np.pad(gained, ((0, 0), (0, ns // 3)))))
        yield from ((gained[rows], offset[rows]) for rows in (far, ~far))


def overruled(data, dt, offset, delay=0.0):
    placed = (
        shot_of(Gather.of(one, dt, at, delay=delay), None).placed for one, at in forms(data.astype(float), offset)
    )
    return [one.shift or one.source for one in placed if one.shift or one.source is not None]


@pytest.mark.parametrize("first", [-31.5, -8.5, 1, 30])
@pytest.mark.parametrize("ground", [{}, {"modes": 0}, {"scatter": 0.6, "statics": 0.01, "coupling": 0.5, "decay": 2}])
def test_right_headers_stand(first, ground):
    clean, roll, offset = modelled(16 * (first + np.arange(64)), **ground)
    assert overruled(clean + roll, 0.004, offset) == []


def test_right_headers_stand_on_a_few_traces_of_a_long_spread():
    clean, roll, offset = modelled(16 * (np.arange(96) + 20), scatter=0.6, statics=0.01, coupling=0.5, decay=2)
    for first in range(0, 80, 16):
        assert overruled((clean + roll)[first : first + 17], 0.004, offset[first : first + 17]) == []


@pytest.mark.skipif(not FIELD, reason=NO_FIELD)
def test_right_headers_stand_on_field_records():
    for number, (source, *_) in YILMAZ.items():
        gather = as_stored(number)
        assert overruled(gather.data, gather.dt, 25 * (np.arange(len(gather.data)) - source)) == [], number
        # Off the end, the labels give the side but only a nominal gap.
        found, true = np.clip(
            [place(Gather.of(gather.data, gather.dt), None).source - 1, source], 0, len(gather.data) - 1
        )
        assert found == pytest.approx(true, abs=1), number
        if number == 19:
            assert place(gather, None).source == pytest.approx(source + 1, abs=4)
    for name in ("east-texas.su", "unsigned-split.su", "little-endian.su"):
        for gather in read_gathers(Path(FIELD, name), key="none" if name.startswith("little") else None):
            assert overruled(gather.data, gather.dt, gather.offset, gather.delay[0]) == [], gather.label
