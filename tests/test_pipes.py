"""The programs working together: regions in the stream and in picks files, and the transform's round trip."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import plain
import pytest
import su_programs
from support import ROOT, attempt, from_rsf, header_bytes, modelled, refused, rsf, run, su, traces

from sugroll import __version__
from sugroll.pipeline import passes
from sugroll.programs.cli.parameters import load, parse

LINES = "xline=0,400 top=0,0.5 mid=0.15,0.9 bottom=0.3,1.4"


def table(text):
    names, *rows = (line.split("\t") for line in text.decode().splitlines())
    return [dict(zip(names, row, strict=True)) for row in rows]


def gained(raw):
    """What sugain tpow=1 does."""
    raw = bytearray(raw)
    traces(raw)["data"] *= np.arange(traces(raw)["ns"][0])
    return bytes(raw)


@pytest.mark.parametrize("words", ["", "method=classic", "fmax=25 vmax=900", f"method=classic {LINES}", "key=none"])
def test_optimize_then_filter_is_the_filter_alone(survey, words):
    assert run(f"sukloptimize {words} | suklfilter", survey) == run(f"suklfilter {words}", survey)


def test_the_same_without_offsets_and_without_roll():
    clean, roll, _ = modelled()
    raw = su(clean + roll) + su(clean, fldr=2) + su(clean[:2], fldr=3)
    assert run("sukloptimize | suklfilter", raw) == run("suklfilter", raw) != raw


def test_the_region_survives_a_gain_and_is_not_searched_again(survey):
    run("sukloptimize picks=p vmax=500", survey)
    through = run("suklfilter", gained(run("sukloptimize vmax=500", survey)))
    assert through == run("suklfilter picks=p", gained(survey)) != run("suklfilter", gained(survey))


def test_optimizing_twice_replaces_the_region(survey):
    assert run("sukloptimize method=classic | sukloptimize", survey) == run("sukloptimize", survey)


def test_picks_leave_the_stream_alone_and_give_the_same_result(survey, filtered):
    assert run("sukloptimize picks=p", survey) == survey
    assert run("suklfilter picks=p", survey) == filtered


def test_picks_pass_through_one_pipe_over_a_stale_file(survey, filtered):
    run("sukloptimize picks=p method=classic", survey)
    assert run("sukloptimize picks=p | suklfilter picks=p", survey * 8) == filtered * 8
    assert [path.name for path in Path().iterdir()] == ["p"]


def test_lines_beat_picks_and_picks_beat_the_stream(survey):
    run("sukloptimize method=classic picks=p", survey)
    carried = run("sukloptimize", survey)
    assert run("suklfilter picks=p", carried) == run("suklfilter method=classic", survey)
    assert run(f"suklfilter picks=p {LINES}", carried) == run(f"suklfilter {LINES}", survey)


def test_hand_written_picks_in_any_order(survey):
    Path("p").write_text(f"sugroll-picks=1\nfldr=3 {LINES}\nfldr=9 skip=gone\nfldr=2 skip=bad\nfldr=1 {LINES}\n")
    done, expected = attempt("suklfilter picks=p", survey), traces(run(f"suklfilter {LINES}", survey))["data"].copy()
    expected[48:96] = traces(survey)["data"][48:96]
    assert np.array_equal(traces(done.stdout)["data"], expected) and b"first fldr=9 (p line 3)" in done.stderr


def test_picks_that_lack_a_gather_or_belong_to_other_data(survey):
    run("sukloptimize picks=p", survey[: 96 * 1840])
    assert "no row for fldr=3" in refused("suklfilter picks=p", survey)
    assert "p line 5 belongs to other data: neither" in refused("suklfilter picks=p", run("suklsynth ntr=20"))
    assert "signs=" in refused("suklfilter picks=p", run("suklsynth ntr=48 ns=800 dt=0.004 dx=30"))


def test_noise_and_output_add_up_to_the_input(survey, filtered):
    assert run("suklfilter noise=n.su", survey) == filtered
    noise = Path("n.su").read_bytes()
    assert noise == run("suklfilter output=noise", survey) and header_bytes(noise) == header_bytes(survey)
    assert np.allclose(traces(noise)["data"] + traces(filtered)["data"], traces(survey)["data"], atol=1e-4)


def test_the_report_has_a_row_for_every_gather():
    clean, roll, offset = modelled()
    raw = su(clean + roll, offset=offset, fldr=7) + su(clean, offset=offset, fldr=8) + su(clean[:2], fldr=9)
    done = attempt("suklfilter report=r verbose=1", raw)
    rows = table(Path("r").read_bytes())
    assert [row["key"] for row in rows] == ["7", "8", "9"]
    assert float(rows[0]["vbottom"]) < 450 < float(rows[0]["vtop"]) < 2000 and float(rows[0]["removed_db"]) > 6
    assert 0.3 < float(rows[0]["index"]) <= 1 <= float(rows[0]["modes"])
    assert rows[1]["status"] == "skipped:no_ground_roll_found" and rows[2]["status"].startswith("skipped:too_small")
    assert b"gather 2 (fldr=8): no ground roll found; passed through" in done.stderr


def test_the_report_and_the_closing_lines_name_doubtful_gathers(survey, monkeypatch, capfd):
    shares = [(0.1, 0.3, 0.02, 0.9), (0.1, 0, 0.019, 1), (0.05, 0.5, 0.6, 1), (0.4, 0.2, 0, 0.89), (0.11, 0.1, 1, 1)]
    shares = iter([*shares, (0, 0, 0, 0.5)])

    def with_shares(*arguments):
        figures = dict(zip(("leak", "remnant", "changed", "confidence"), next(shares), strict=True))
        result = plain(*arguments)
        return replace(result, region=replace(result.region, confidence=figures.pop("confidence")), **figures)

    plain = passes.filtered
    monkeypatch.setattr(passes, "filtered", with_shares)
    Path("in").write_bytes(survey + survey[: 96 * 1840] + su(np.zeros((8, 400)), fldr=9))
    program = load("suklfilter")
    program.run(parse(program, ["infile=in", "outfile=out", "report=r", "jobs=1", "verbose=1"]))
    rows, said = table(Path("r").read_bytes()), capfd.readouterr().err.splitlines()
    assert list(rows[0])[10:] == ["status", "leak", "remnant", "changed", "confidence", "parameters", "neighbours"]
    assert list(rows[2].values())[11:15] == ["0.0500", "0.5000", "0.6000", "1.0000"]
    statuses = [row["status"].split(":")[0] for row in rows]
    assert statuses == ["filtered", "hardly_changed", "filtered", "hardly_changed", "filtered", "skipped"]
    assert said[0].endswith("leak 0.10, remnant 0.30, changed 0.02, confidence 0.90") and said[1].endswith(
        "; hardly changed"
    )
    assert [line.split("; ")[0] for line in said[-4:]] == [
        "suklfilter: 2 of 6 gathers are doubtful (confidence under 0.9)",
        "suklfilter: 1 of 6 gathers were hardly changed",
        "suklfilter: 1 of 6 gathers may have roll left (remnant over 0.3)",
        "suklfilter: 2 of 6 gathers may have lost reflections (leak over 0.1)",
    ]


def test_sukloptimize_counts_the_doubtful_gathers_as_suklfilter_does():
    shots = run("suklsynth draw=hammer modes=0 nshot=12")
    found, filtered = (
        [line.split(b": ", 1)[1] for line in attempt(name, shots).stderr.splitlines() if b"are doubtful" in line]
        for name in ("sukloptimize", "suklfilter")
    )
    assert len(found) == 1 and found[0].split(b";")[0] == filtered[0].split(b";")[0]
    assert b"sukloptimize | suklfilter" in filtered[0] and b"sukloptimize" not in found[0]


@pytest.mark.parametrize("picks", ["", "picks=p"])
def test_the_confidence_passes_through_the_two_stages(picks):
    shots = run("suklsynth draw=hammer modes=0 nshot=6")
    run(f"tee in | sukloptimize {picks} | suklfilter {picks} report=two; suklfilter report=one < in", shots)
    one, two = ([row["confidence"] for row in table(Path(name).read_bytes())] for name in ("one", "two"))
    assert one == two and len(set(one)) > 1


def test_a_row_keeps_its_confidence_and_sets_its_strength(survey):
    lines = "xline=0,400 top=0,0.4 bottom=2,2"
    rows = [f"fldr=1 {lines} strength=0.3 confidence=0.7", f"fldr=2 {lines}", f"fldr=3 strength=0 {lines}"]
    Path("p").write_text("\n".join(["sugroll-picks=4", *rows]))
    done, size = attempt("suklfilter picks=p strength=2 report=r", survey), len(survey) // 3
    weak, strong = (run(f"suklfilter {lines} strength={strength}", survey) for strength in (0.3, 2))
    assert done.stdout == weak[:size] + strong[size : 2 * size] + survey[2 * size :] and weak[:size] != strong[:size]
    assert [row["confidence"] for row in table(Path("r").read_bytes())] == ["0.7000", "1.0000", "1.0000"]
    assert b"1 of 3 gathers are doubtful" in done.stderr and b"sukloptimize" not in done.stderr
    assert "strength= belongs to method=adaptive" in refused("suklfilter picks=p method=classic", survey)
    for word in ("strength=-1", "strength=101", "confidence=70", "neighbours=yes", "method=classic strength=2"):
        Path("p").write_text(f"sugroll-picks=4\nfldr=1 {lines} {word}")
        assert "p line 2" in refused("suklfilter picks=p", survey)


def test_the_four_programs_chain_in_one_pipe(survey):
    out = run("sukloptimize | sucoherence table=index.txt | suklfilter | sukltransform modes=20", survey)
    assert out == run("sukloptimize | suklfilter | sukltransform modes=20", survey)
    assert Path("index.txt").read_bytes() == run("sukloptimize | sucoherence", survey)
    assert len(table(Path("index.txt").read_bytes())) == 6


def test_sucoherence_passes_its_input_on_as_it_came(survey):
    carried = run("sukloptimize vmax=500", survey)
    for raw, words in ((survey, ""), (carried, ""), (carried, LINES)):
        assert run(f"sucoherence table=t {words}", raw) == raw
    cube = rsf(traces(survey)["data"].reshape(3, 48, 400), d1=0.004, o2=-352.5, d2=15)
    chained = run("sukloptimize picks=p | sucoherence picks=p table=t | suklfilter picks=p", cube)
    assert np.array_equal(from_rsf(chained)[1], from_rsf(run("suklfilter picks=p", cube))[1])
    old = (ROOT / "tests/released/v1-carried.su").read_bytes()
    assert run("sucoherence table=t | suklfilter", old) == run("suklfilter", old)
    assert "leave out table=" in refused("sucoherence table=t xline=0,400 top=0,0.3:0.5:3 bottom=1,1", survey)


def test_the_report_records_the_version_and_the_parameters_that_count(survey):
    Path("par").write_text("strength=3 fmax=30 nshot=9 jobs=1")
    run("sukloptimize 'picks=a b;&.txt' | suklfilter par=par strength=1 strength=2 'picks=a b;&.txt' report=r", survey)
    (recorded,) = {row["parameters"] for row in table(Path("r").read_bytes())}
    assert recorded == f"sugroll={__version__}&strength=2&fmax=30&picks=a%20b%3B%26.txt"


@pytest.mark.parametrize("words", ["strength=0", "method=classic modes=0"])
def test_asking_for_nothing_hardly_changes_a_gather(survey, words):
    done = attempt(f"suklfilter {words} report=r", survey)
    assert done.stdout == survey and b"3 of 3 gathers were hardly changed; " in done.stderr
    assert {row["status"] for row in table(Path("r").read_bytes())} == {"hardly_changed"}


def test_su_plots_the_surface_on_its_own_axes(survey):
    ranges = "xline=0,350 top=0,0.28:0.6:5 bottom=0:0.5:3,1.2 side=left"
    one, all_ = (run(f"sucoherence {ranges}", raw) for raw in (survey[: 48 * 1840], survey))
    assert su_programs.plotted_axes(one) == pytest.approx((0.28, 0.08, 0, 0.25), abs=1e-7)
    # ntr is how many traces a plotter reads, and zero leaves it to count them.
    assert set(traces(one)["ntr"]) == {3} and set(traces(all_)["ntr"]) == {0} and set(traces(one)["delrt"]) == {280}


def test_the_coherence_table():
    data = plain.planted(30, 30).astype("f4")
    rows = table(
        run("sucoherence xline=0,475 top=0,0.43 mid=0.1,0.6 bottom=0.27,0.864", su(data, dt=1000, offset=plain.OFFSET))
    )
    lines = [np.linspace(*ends, 96) for ends in ((0, 430), (100, 600), (270, 864))]
    expected = [plain.index(data, *lines[:2]), plain.index(data, *lines[1:])]
    assert [float(row["index"]) for row in rows] == pytest.approx(expected, abs=1e-6)
    assert float(rows[0]["mean"]) == pytest.approx(np.mean(expected), abs=1e-6)
    assert rows[0]["e1"] == rows[0]["index"] > rows[0]["e2"]


@pytest.mark.parametrize("words", ["", LINES, "xline=0,400 top=0,0.1 bottom=0.3,4"])
def test_transform_and_inverse_restore_the_input_in_one_pipe(survey, words):
    raw = bytearray(survey * 4)
    traces(raw)["data"][3], traces(raw)["data"][50, 5] = 0, np.nan
    out = run(f"sukltransform basis=b {words} | sukltransform inverse=1 basis=b", bytes(raw))
    assert header_bytes(out) == header_bytes(raw)
    assert np.allclose(traces(out)["data"], traces(raw)["data"], atol=1e-4, equal_nan=True)


def test_more_traces_than_samples():
    raw = su(np.random.default_rng(0).standard_normal((30, 8)))
    out = run("sukltransform basis=b | sukltransform inverse=1 basis=b", raw)
    assert np.allclose(traces(out)["data"], traces(raw)["data"], atol=1e-5)


def test_killing_components_drops_modes(survey):
    shot = survey[: 48 * 1840]
    left, singular, right = np.linalg.svd(traces(shot)["data"].astype(float), full_matrices=False)
    components = bytearray(run("sukltransform basis=b", shot))
    assert np.allclose(np.linalg.norm(traces(components)["data"], axis=1), singular, rtol=1e-5)
    traces(components)["data"][:2] = 0
    high, low = left[:, 2:] * singular[2:] @ right[2:], left[:, :2] * singular[:2] @ right[:2]
    assert np.allclose(traces(run("sukltransform inverse=1 basis=b", bytes(components)))["data"], high, atol=1e-4)
    assert np.allclose(traces(run("sukltransform modes=3:", shot))["data"], high, atol=1e-4)
    assert np.allclose(traces(run("sukltransform modes=2", shot))["data"], low, atol=1e-4)
    rows = table(run("sukltransform output=energies modes=2:4", shot))
    assert [float(row["energy"]) for row in rows] == pytest.approx(singular[1:4] ** 2, rel=1e-5)


def test_the_energies_of_sectors_are_those_of_their_components(survey):
    shot = survey[: 48 * 1840]
    energies = np.sum(traces(run(f"sukltransform {LINES}", shot))["data"].astype(float) ** 2, axis=1)
    rows = table(run(f"sukltransform output=energies modes=2 {LINES}", shot))
    expected = energies.reshape(2, 2, 24)[..., :2].swapaxes(0, 1).ravel()  # by side, sector and mode
    assert [float(row["energy"]) for row in rows] == pytest.approx(expected, rel=1e-5)


def test_killing_a_sectors_first_component_is_the_classic_filter():
    raw, lines = su(plain.planted(30, 30), dt=1000, offset=plain.OFFSET), "xline=0,475 top=0,0.43 bottom=0.27,0.864"
    components = bytearray(run(f"sukltransform basis=b {lines}", raw))
    traces(components)["data"][0] = 0
    out = traces(run("sukltransform inverse=1 basis=b", bytes(components)))["data"]
    assert np.allclose(out, traces(run(f"suklfilter method=classic {lines}", raw))["data"], atol=1e-5)
    aligned = traces(run(f"sukltransform output=aligned {lines}", raw))["data"]
    assert np.allclose(
        aligned[:, :435], plain.rectangle(traces(raw)["data"], *plain.published_lines(30, 30)), atol=1e-5
    )
    assert aligned.shape == (96, 1001) and not aligned[:, 435:].any()


def test_a_basis_of_other_data_is_refused(survey):
    components = run("sukltransform basis=b", survey)
    assert "sukill" in refused("sukltransform inverse=1 basis=b", components[1840:])
    assert "no basis for fldr=1" in refused("sukltransform inverse=1 basis=b", components * 2)
    assert "damaged" in refused("head -c 500 b > c; sukltransform inverse=1 basis=c", components)


def test_the_generator_is_seeded_and_gives_its_answer():
    words = "suklsynth nshot=2 ntr=10 ns=200 spread=end-on snr=-6"
    data, roll = run(f"{words} clean=c.su"), traces(run(f"{words} output=noise"))["data"]
    clean = traces(Path("c.su").read_bytes())["data"]
    assert data == run(words) != run(f"{words} seed=2")
    assert np.allclose(clean + roll, traces(data)["data"], atol=1e-5)
    assert np.sum(roll**2) / np.sum(clean**2) == pytest.approx(10**0.6, rel=1e-4)
    assert list(traces(data)["offset"][:10]) == list(range(0, 100, 10))


@pytest.mark.parametrize(
    ("first", "second"),
    [("sukloptimize picks=f", "suklfilter picks=f"), ("sukltransform basis=f", "sukltransform inverse=1 basis=f")],
)
def test_a_cut_stream_passes_its_whole_traces_through_a_side_file(survey, first, second):
    done = attempt(f"{first} | (sleep 0.5; {second})", survey[: 60 * 1840 + 99])
    assert done.returncode == 1 and len(done.stdout) == 60 * 1840 and not list(Path().iterdir())
