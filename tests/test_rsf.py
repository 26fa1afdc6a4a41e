import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support import attempt, from_rsf, records, refused, rsf, run, traces

from sugroll import SugrollError
from sugroll.formats.common.fields import KEYS
from sugroll.formats.rsf import reader

AXES = {"d1": 0.004, "o1": 0, "o2": -0.3525, "d2": 0.015, "unit2": '"km"'}
OFFSET = 15 * (np.arange(48) - 23.5)


@pytest.fixture
def cube(survey):
    return traces(survey)["data"].reshape(3, 48, 400)


@pytest.fixture
def expected(filtered):
    return traces(filtered)["data"].ravel()


@pytest.mark.parametrize("kind", ["native_float", "xdr_float"])
def test_the_same_shots_give_the_same_samples_as_in_su(cube, expected, kind):
    given = rsf(cube, kind, **AXES)
    out = run("suklfilter", given)
    keys, samples = from_rsf(out)
    assert np.array_equal(samples, expected) and keys["data_format"] == kind
    assert out.startswith(given.partition(b"\n\n\f")[0]) and b"suklfilter" in out and b"\n\f\f\x04" in out


def test_the_last_value_wins_and_time_may_be_in_ms(cube, expected):
    given = b'n1=7 d1=9 title="a n2=3 b"\n' + rsf(cube.reshape(3, 1, 48, 400), **AXES | {"d1": 4, "unit1": "ms"})
    assert np.array_equal(from_rsf(run("suklfilter verbose=n", given))[1], expected)


@pytest.mark.parametrize("offset", [OFFSET / 1000, np.tile(OFFSET, (3, 1))])
def test_offsets_from_a_file(cube, expected, offset):
    Path("o.rsf").write_bytes(rsf(offset))
    assert np.array_equal(from_rsf(run("suklfilter offset=o.rsf", rsf(cube, d1=0.004, d2=1)))[1], expected)


def test_a_flat_file_with_trace_headers(survey, cube, expected):
    table, headers = np.zeros((144, 91), int), traces(survey)
    for row, name in {2: "fldr", 3: "tracf", 7: "trid", 11: "offset", 20: "scalco", 21: "sx", 23: "gx"}.items():
        table[:, row] = headers[name]
    Path("t.rsf").write_bytes(rsf(table, "native_int"))
    flat = rsf(cube.reshape(144, 400), d1=0.004, d2=1, o2=0, label2="Trace")
    assert np.array_equal(from_rsf(run("suklfilter tfile=t.rsf", flat))[1], expected)
    image = from_rsf(run("sucoherence tfile=t.rsf xline=0,300 top=0,0.3:0.5:4 bottom=0.3,1", flat))
    assert (image[0]["n3"], image[1].size) == ("6", 24)
    assert "does not hold 48 trace headers" in refused("suklfilter tfile=t.rsf", rsf(cube[0], **AXES))


@pytest.mark.parametrize(
    ("command", "binary"),
    [
        ("suklfilter", "./out.rsf@"),
        ("DATAPATH=data/ suklfilter", "data/out.rsf@"),
        ("DATAPATH=nowhere/ suklfilter datapath=data/", "data/out.rsf@"),
        ("echo datapath=data/x_ > .datapath; DATAPATH=nowhere/ suklfilter", "data/x_out.rsf@"),
        ("suklfilter --out=data/samples", "data/samples"),
    ],
)
def test_a_file_gets_a_separate_binary_where_madagascar_puts_it(cube, expected, command, binary):
    run(f"mkdir data; export HOME=.; {command} > out.rsf", rsf(cube, **AXES))
    keys, packed = from_rsf(Path("out.rsf").read_bytes())
    assert keys["in"] == binary and not packed.size
    assert np.array_equal(np.fromfile(binary, "f4"), expected)
    assert np.array_equal(from_rsf(run("suklfilter strength=0 < out.rsf"))[1], expected)
    assert "also an input" in refused(f"suklfilter < out.rsf --out={binary} > again.rsf")


@pytest.mark.parametrize("words", ["--out=stdout", "out=stdin --readwrite=y --dryrun=n tmpdatapath=/nowhere/"])
def test_packed_files(cube, expected, words):
    run(f"suklfilter {words} noise=n.rsf > out.rsf", rsf(cube, **AXES))
    out, noise = (from_rsf(Path(name).read_bytes())[1] for name in ("out.rsf", "n.rsf"))
    assert np.array_equal(out, expected) and np.allclose(out + noise, cube.ravel(), atol=1e-4)


def test_a_dry_run_writes_the_header_alone(survey, cube):
    header = run("suklfilter --dryrun=y report=r", rsf(cube, **AXES))
    assert from_rsf(header)[0]["n3"] == "3" and header.endswith(b"\f\f\x04")
    run("HOME=. suklfilter --dryrun=y > out.rsf", header)
    assert from_rsf(Path("out.rsf").read_bytes())[0]["in"] == "./out.rsf@"
    assert run("suklplot --dryrun=y out=a.png", header) == run("suklfilter dryrun=1 noise=n", survey) == b""
    # sfomp opens the samples of its dry run.
    assert (
        sorted(path.name for path in Path().iterdir()) == ["out.rsf", "out.rsf@"] and not Path("out.rsf@").read_bytes()
    )
    assert run("echo kept > b; suklfilter --dryrun=y --out=b > out.rsf; cat b", header) == b"kept\n"


@pytest.mark.parametrize("piece", [b"x", b'x"y z"', b"a=b "])
def test_a_long_header_takes_a_few_times_its_size(cube, piece):
    size = 2**21
    raw = piece * (size // len(piece)) + b"\n" + rsf(cube[0], **AXES)
    tracemalloc.start()
    try:
        (record,) = records(raw)
        assert tracemalloc.get_traced_memory()[1] < 8 * size and record.gather.dt == 0.004
    finally:
        tracemalloc.stop()


def test_regions_travel_in_picks(cube, expected):
    given = rsf(cube, **AXES)
    assert "picks=FILE" in refused("sukloptimize", given)
    assert np.array_equal(from_rsf(run("sukloptimize picks=p | suklfilter picks=p", given))[1], expected)


@pytest.mark.parametrize(("words", "n2"), [("", "48"), ("xline=0,0.4 top=0,0.5 mid=0.2,0.9 bottom=0.3,1.4", "96")])
def test_transform_and_inverse(cube, words, n2):
    components = run(f"sukltransform basis=b {words}", rsf(cube, **AXES))
    keys, samples = from_rsf(run("sukltransform inverse=y basis=b", components))
    assert (from_rsf(components)[0]["n2"], keys["n2"]) == (n2, "48") and np.allclose(samples, cube.ravel(), atol=1e-4)


def test_the_surface_has_its_own_axes(survey, cube):
    ranges = "top=0,0.3:0.6:7 bottom=0.2:0.4:5,1.2"
    keys, samples = from_rsf(run(f"sucoherence xline=0,0.35 {ranges}", rsf(cube.reshape(3, 1, 48, 400), **AXES)))
    assert [float(keys[key]) for key in ["n1", "o1", "d1", "n2", "o2", "d2", "n3", "n4"]] == pytest.approx(
        [7, 0.3, 0.05, 5, 0.2, 0.05, 6, 1]
    )
    assert np.array_equal(samples, traces(run(f"sucoherence xline=0,350 {ranges}", survey))["data"].ravel())


def test_names_in_the_history_stay_text(cube):
    given = rsf(cube, **AXES)
    out = run("suklfilter report=$'a n1=5 \"\\n\\f\\f\\x04d1=9' fmax=40", given)
    assert from_rsf(out)[0] == from_rsf(given)[0] and from_rsf(out)[1].size == cube.size
    assert "cannot name" in refused("suklfilter '--out=a\" n1=5 \"' > out.rsf", given)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"n1": 0}, "n1=0"),
        ({"n2": "many"}, "not a number"),
        ({"n2": 10**9}, "over the limit"),
        ({"n3": 2}, "goes on after"),
        ({"d1": 0}, "dt="),
        ({"d1": 4}, "unit1"),
        ({"label2": "Time"}, "sftransp"),
        ({"data_format": "native_complex"}, "sfdd"),
        ({"data_format": "native_int"}, "sfdd"),
    ],
)
def test_bad_headers(cube, keys, cause):
    assert cause in refused("suklfilter", rsf(cube, **AXES | keys))


def test_missing_and_cut_samples(cube, expected):
    assert "gone.rsf@" in refused("suklfilter", b'n1=5 d1=1 data_format=native_float in="gone.rsf@"')
    done = attempt("suklfilter", rsf(cube, **AXES)[: -48 * 1600 + 10])
    assert done.returncode == 1 and b"cut inside trace 97" in done.stderr
    assert np.array_equal(from_rsf(done.stdout)[1], expected[: 96 * 400])


@pytest.mark.parametrize("axis", [{"d2": 1, "o2": 0}, {"d2": 2, "o2": 101, "label2": '"Channel number"'}])
def test_an_axis_that_counts_traces_is_not_offset(cube, axis):
    done = attempt("suklfilter", rsf(cube[0], d1=0.004, head="t.rsf", **axis))
    assert b"at trace 24.5" in done.stderr and b"head=t.rsf is missing" in done.stderr


def test_two_binaries_of_one_name_get_a_warning(cube):
    run("mkdir a; tee in | (cd a; HOME=. suklfilter > x.rsf); HOME=. suklfilter < in > x.rsf", rsf(cube, **AXES))
    assert b"not the one beside the header" in attempt("suklfilter < a/x.rsf").stderr


def with_table(data, axes=(), **columns):
    """The records of a flat file whose header file has these columns."""
    table = np.zeros((len(data), 91), int)
    for name, values in columns.items():
        table[:, KEYS.index(name)] = values
    Path("t.rsf").write_bytes(rsf(table, "native_int"))
    return list(records(rsf(data, d1=0.004, label2="Trace", **dict(axes)), tfile="t.rsf"))


@pytest.mark.parametrize(("o1", "delays", "warned"), [(-0.2, [-0.2, 0.1], False), (0, [0, 0.3], True)])
def test_each_trace_has_its_own_delay_and_o1_is_the_firsts(o1, delays, warned):
    found = with_table(np.ones((12, 20)), {"o1": o1}, fldr=np.repeat([1, 2], 6), delrt=np.repeat([-200, 100], 6))
    assert [record.gather.delay[-1] for record in found] == pytest.approx(delays)
    assert any("o1=" in warning for warning in found[0].warnings) == warned


def test_padding_does_not_split_a_shot(monkeypatch):
    monkeypatch.setattr(reader, "TABLE_ROWS", 5)
    fldr = np.array([0, 7, 7, 0, 0, 7, 7, 0, 8, 8, 0, 8])
    found = with_table(np.ones((12, 20)) * (fldr > 0)[:, None], fldr=fldr, gx=np.arange(900, 912) * (fldr > 0))
    assert [(record.gather.label, len(record.gather.data)) for record in found] == [("fldr=7", 8), ("fldr=8", 4)]
    assert np.array_equal(np.concatenate([record.gather.seismic for record in found]), fldr > 0)


@pytest.mark.parametrize("axis", [{"o2": 5, "d2": 15, "unit2": "m"}, {"o2": -352.5, "d2": 15}])
def test_an_axis_made_a_distance_with_sfput_keeps_its_old_label(cube, axis):
    (record,) = records(rsf(cube[0], d1=0.004, label2="Trace", **axis))
    assert np.array_equal(record.gather.offset, axis["o2"] + 15 * np.arange(48))


def test_a_cube_gets_no_advice_about_tfile(cube):
    assert [record.warnings for record in records(rsf(cube, head="t.rsf", **AXES))] == [()] * 3


@pytest.mark.parametrize(
    ("axis", "name"),
    [({"label1": "Depth"}, "depth"), ({"unit1": "km"}, "depth"), ({"unit1": "Hz", "d1": 2}, "frequency")],
)
def test_an_axis_that_is_not_time_is_refused_by_name(cube, axis, name):
    with pytest.raises(SugrollError, match=f"is {name}"):
        records(rsf(cube, **AXES | axis))
    assert len(list(records(rsf(cube, **AXES | axis), dt=0.004))) == 3


@pytest.fixture
def flat(survey, cube):
    """The survey as sfsegyread leaves it, in the folder ``line``."""
    table = np.zeros((144, 91), int)
    for name in ("fldr", "tracf", "trid", "offset", "scalco", "sx", "gx"):
        table[:, KEYS.index(name)] = traces(survey)[name]
    Path("line").mkdir()
    Path("line/t.rsf").write_bytes(rsf(table, "native_int"))
    Path("line/one.rsf").write_bytes(rsf(table[:48], "native_int"))
    return rsf(cube.reshape(144, 400), d1=0.004, d2=1, o2=0, label2="Trace", head='"line/t.rsf"')


def test_head_names_the_trace_headers(flat, cube, expected):
    Path("line/a.rsf").write_bytes(flat.replace(b"line/t", b"t"))
    shaped = rsf(cube, d1=0.004, label2="Trace", head="line/t.rsf")
    for command, given in (("", flat), ("key=sx", flat), ("< line/a.rsf", b""), ("", shaped)):
        done = attempt(f"suklfilter jobs=1 {command}", given)
        assert not done.stderr and np.array_equal(from_rsf(done.stdout)[1], expected)
    assert "also an input" in refused("suklfilter noise=line/t.rsf", flat)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"line/t.rsf", b"line/one.rsf", "does not hold 144"),
        (b"line/t.rsf", b"t.rsf", "is missing"),
    ],
)
def test_headers_that_are_no_longer_the_traces_are_not_used(flat, old, new, cause):
    (record,) = records(flat.replace(old, new))
    assert record.gather.offset is None and cause in record.warnings[0]
    with pytest.raises(SugrollError, match=cause):
        records(flat.replace(old, new), key="fldr")


def after(raw, *programs, words=""):
    """A packed file with these programs' entries in its history."""
    entries = "".join(f"4.2-git\t{name}\tdir:\tuser@host\tFri Jan  1 10:00:00 2027\n\n" for name in programs)
    return raw.replace(b"\f\f\x04", f'{entries}\t{words}\n\tin="stdin"\n\n\f\f\x04'.encode(), 1)


@pytest.mark.parametrize("program", ["sftransp", "sfheadersort", "sfreverse", "sfanything", "./mine.exe"])
def test_head_is_trusted_only_where_nothing_can_have_moved_traces(flat, program):
    moved, name = after(flat, "sfput", program, "sfpow"), os.path.basename(program)
    with pytest.raises(SugrollError, match=f"older than {name}.*tfile="):
        records(moved)
    cube = list(records(after(moved, "sfput", words="n2=3 n3=48")))
    assert len(cube) == 48 and cube[0].gather.offset is None and f"older than {name}" in cube[0].warnings[0]
    assert next(records(moved, key="none")).gather.offset is None
    for trusted in (records(moved, tfile="line/t.rsf"), records(after(moved, "sfput", words='head="line/t.rsf"'))):
        assert [record.gather.label for record in trusted] == ["fldr=1", "fldr=2", "fldr=3"]


def test_head_outlasts_programs_that_work_trace_by_trace(flat):
    given = run("suklfilter strength=0", after(flat, "sfbandpass", "sfwindow", "sfpow"))
    assert [record.gather.offset.tolist() for record in records(given)] == [OFFSET.tolist()] * 3


@pytest.mark.parametrize("form", ["packed", "apart", "piped on"])
def test_headers_that_were_written_after_the_data_get_a_message(flat, form):
    header, _, samples = flat.partition(b"\f\f\x04")
    apart = header.replace(b'in="stdin"', b'in="data@"')
    piped = apart + b'4.2\tsfpow\tdir:\tuser@host\n\n\tin="stdin"\n\n\f\f\x04' + samples
    Path("data@").write_bytes(samples)
    Path("a.rsf").write_bytes({"packed": flat, "apart": apart, "piped on": piped}[form])
    command = "cat a.rsf | suklfilter" if form == "piped on" else "suklfilter < a.rsf"
    assert not attempt(command).stderr
    os.utime("line/t.rsf", (later := os.path.getmtime("a.rsf") + 5, later))
    said = attempt(command).stderr
    assert b"newer than the data" in said and said.count(b"\n") == 1
    assert not attempt(f"{command} tfile=line/t.rsf").stderr


def test_head_leaves_an_axis_of_offsets_and_side_files_alone(flat, cube):
    (record,) = records(rsf(cube[0], head="line/one.rsf", **AXES))
    assert record.gather.offset == pytest.approx(OFFSET / 1000) and not record.warnings
    shot, lines = rsf(cube[0], d1=0.004, head="line/one.rsf"), "xline=0,400 top=0,0.5 mid=0.2,0.9 bottom=0.3,1.4"
    back = run(f"sukltransform {lines} basis=b | sukltransform inverse=1 basis=b", shot)
    assert np.allclose(from_rsf(back)[1], cube[0].ravel(), atol=1e-4)
    Path("p").write_text(f"sugroll-picks=2\ngather=1 traces=48 reach=0 source=24.5 dx=15 {lines}\n")
    assert np.array_equal(*(from_rsf(run(f"suklfilter {words}", shot))[1] for words in ("picks=p", lines)))
