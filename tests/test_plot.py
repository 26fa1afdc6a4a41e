import io
import re
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from support import attempt, modelled, refused, rsf, run, su, traces

from sugroll import Filtered, Gather, Region, SugrollError, filter_gather
from sugroll.formats.side.report import COLUMNS, read_report
from sugroll.geometry.shots import placed_shots
from sugroll.pipeline.settings import Settings
from sugroll.pipeline.views import Choice, view_of, views_of
from sugroll.plots import page
from sugroll.plots.section import Column, fill_section
from sugroll.plots.survey import fill_survey
from sugroll.programs.cli.parameters import load, parse
from sugroll.synthesis.shots import Model, shot


def viewed(gather, result, settings, classic, chosen=()):
    return view_of(placed_shots(gather, result.region)[0], None, result, settings, Choice(None, chosen, classic))


def drawn(view, *names):
    page.shot_page("title", view, names, "agc", 95)[1](figure := Figure())
    return [ax for row in figure.subfigs for ax in row.axes]


@pytest.fixture(scope="module")
def axes():
    clean, roll, offset = modelled()
    gather = Gather.of(clean + roll, 0.004, offset)
    found = drawn(viewed(gather, filter_gather(gather), Settings(), classic=True), "gather", "spectra", "classic")
    return {ax.get_title().split(" (")[0]: ax for ax in found if ax.get_title()}


def test_input_output_and_removed_share_one_gain(axes):
    before, after, removed = (axes[name].images[0] for name in ("Input", "Output", "Removed"))
    assert np.allclose(before.get_array(), after.get_array() + removed.get_array()) and removed.get_array().any()
    assert before.get_clim() == after.get_clim() == removed.get_clim() and len(axes["Input"].lines) == 2


def test_every_view_is_there_with_units(axes):
    wanted = {"Mean spectrum", "Input, f-k", "Output, f-k", "Aligned sector", "Eigenimage 2", "Relative energies"}
    assert wanted <= set(axes) and any(name.startswith("Coherence index, maximum") for name in axes)
    for ax in axes.values():
        assert all(re.search(r"\(.+\)|number", label) for label in (ax.get_xlabel(), ax.get_ylabel() or "(shared)"))


def test_png_and_pdf(survey):
    run("suklplot out=a.png gathers=1,3 view=gather 'title=$\\bad{$ \n'", survey)
    assert imread("a.png").shape[:2] == (1200, 1400) and imread("a.png").std() > 0.1
    run("suklplot a.pdf gathers=1:3 view=gather", survey)
    assert b"/Count 3" in Path("a.pdf").read_bytes()


def test_no_parameter_is_needed(survey):
    assert run("suklplot", survey).startswith(b"\x89PNG")


def test_a_segy_file_is_drawn(survey):
    assert run("suklwrite a.sgy; suklplot infile=a.sgy view=gather gathers=3 jobs=1", survey).startswith(b"\x89PNG")
    assert "does not fit into tstat" in refused("suklplot infile=a.sgy remap=tstat byte=115l")
    assert "or give it as infile=FILE" in refused("suklplot < a.sgy") and "infile" not in refused("sucoherence < a.sgy")
    assert "suklread FILE format=5" in refused("suklplot infile=a.sgy format=5")


def test_rsf_to_stdout(survey):
    given = rsf(traces(survey)["data"][:48], d1=0.004, o2=-0.3525, d2=0.015, unit2="km")
    assert run("suklplot method=classic", given).startswith(b"\x89PNG")


def test_gathers_that_are_not_filtered_are_still_drawn():
    raw = su(np.zeros((2, 100))) + su(np.random.default_rng(0).standard_normal((9, 100)), fldr=2)
    assert run("suklplot gathers=1,2 view=all", raw).startswith(b"\x89PNG")


def test_a_cut_gather_is_drawn_and_reported(survey):
    done = attempt("suklplot out=a.png view=gather", survey[: 40 * 1840 + 9])
    assert done.returncode == 1 and b"cut inside trace 41" in done.stderr and Path("a.png").exists()


def test_refusals(survey):
    assert "the input has 3" in refused("suklplot out=a.png gathers=4", survey) and not Path("a.png").exists()
    assert "neither .png nor .pdf" in refused("suklplot shots.su", survey)


def ticks(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def test_offset_ticks_are_round_and_in_place(axes):
    ax = axes["Input"]
    assert ticks(ax) == ["-400", "-200", "0", "200", "400"]
    assert 16 * (ax.get_xticks() - 31.5) == pytest.approx([-400, -200, 0, 200, 400])


def test_a_patch_is_drawn_by_line_with_a_map():
    place = (25 * (np.arange(24) - 11.3) + 100j * (np.arange(8)[:, None] - 3.4)).ravel()
    gather = Gather.of(sum(shot(Model(), place, 300, 0.004, 1)), 0.004, position=np.c_[place.real, place.imag])
    result = filter_gather(gather)
    panel, _, _, _, chart, _ = drawn(viewed(gather, result, Settings(), False), "gather", "map")
    assert ticks(panel) == list("234567") and [text.get_text() for text in chart.texts] == list("12345678")
    assert np.quantile(chart.collections[0].get_array().data, 0.75) == pytest.approx(result.removed_db, abs=0.1)
    panel = drawn(viewed(gather, result, Settings(), False, (8,)), "gather")[0]
    assert panel.get_xlabel().startswith("Line 8") and ticks(panel) == ["-200", "-100", "0", "100", "200"]
    with pytest.raises(SugrollError, match="there are 8"):
        viewed(gather, result, Settings(), False, (9,))


def test_a_patch_gets_its_map_unless_views_are_chosen():
    raw = run("suklsynth nline=4 ntr=16 dx=25 ns=200 dt=0.004")
    heights = [imread(io.BytesIO(run(f"suklplot {words}", raw))).shape[0] for words in ("", "view=gather,spectra")]
    assert heights == [1420, 960]


def test_each_component_has_its_own_picture():
    raw = run("suklsynth ntr=24 ns=200 dt=0.004 components=3")
    run("suklplot out=a.png view=gather", raw)
    assert imread("a.png").shape[0] == 1800
    assert "has 12, 13, 14" in refused("suklplot out=a.png component=1", raw)


def report_text(columns=14):
    rows = [
        [n, 100 + n, 96, 800 + n % 3, 0, 9, 40, 0.7, 2, 8 + n % 2, "filtered", 0.01, 0.1, 0.4] for n in range(1, 31)
    ]
    rows[6][9], rows[11][11], rows[19][10] = 19, 0.3, "skipped:no_ground_roll_found"
    if columns == 14:
        rows[23][10], rows[23][13], rows[26][12] = "hardly_changed", 0.01, 0.6
    return "#" + "".join("\t".join(map(str, row[:columns])) + "\n" for row in [COLUMNS.split(), *rows])


def report_in(text, encoding="utf-8"):
    return read_report(io.BufferedReader(io.BytesIO(text.encode(encoding))), "r")


@pytest.mark.parametrize(
    ("columns", "leaking", "left"),
    [
        (14, "12 (112)", "27 (127)"),
        (12, "12 (112)", "the report has no remnant"),
        (11, "the report has no leak", "the report has no remnant"),
    ],
)
def test_the_survey_marks_skipped_shots_and_outliers(columns, leaking, left):
    figure = Figure()
    fill_survey(figure, report_in(report_text(columns)), "line")
    assert [[text.get_text() for text in ax.texts] for ax in figure.axes] == [["7 (107)"], [leaking], [left], [], []]
    assert figure.axes[0].collections[0].get_segments()[0][0, 0] == 20
    assert "1 skipped (no ground roll found: 1)" in figure.get_suptitle()


def test_the_survey_marks_hardly_changed_shots_and_high_shares():
    fill_survey(figure := Figure(), report_in(report_text().replace("\t0.3\t", "\t0.31\t")), "line")
    assert "1 hardly changed, 1 with a high leak, 1 with a high remnant" in figure.get_suptitle()
    assert all(ax.collections[1].get_segments()[0][0, 0] == 24 for ax in figure.axes)
    high = [[line.get_xdata().tolist() for line in ax.lines if line.get_marker() == "^"] for ax in figure.axes]
    assert high == [[], [[12]], [[27]], [], []]


def test_reports_that_were_sorted_joined_or_saved_again():
    text = report_text()
    for other in (
        report_in("".join(sorted(text.splitlines(True), reverse=True))),
        report_in(text.replace("\t", ",").replace("\n", "\r\n"), "utf-16"),
        report_in(text.replace("\t", "  "), "utf-8-sig"),
    ):
        assert other.key == report_in(text).key and other.figures["removed_db"][6] == 19
    assert report_in(text + text).gather.tolist() == list(range(1, 61))
    for bad, cause in (
        (text[:-38], "line 31 has . columns"),
        (text.replace("hardly_", "much_"), "unknown status much_changed"),
        (text.replace("0.3", "0,3"), "decimal point"),
        ("", "no rows"),
    ):
        with pytest.raises(SugrollError, match=cause):
            report_in(bad)


@pytest.fixture
def section(monkeypatch, survey):
    """Runs suklplot here, and gives the columns that it would draw."""

    def columns(*words, raw=survey):
        drawn = []
        monkeypatch.setattr("sugroll.plots.section.fill_section", lambda figure, found, *_: drawn.extend(found))
        Path("in").write_bytes(raw)
        program = load("suklplot")
        program.run(parse(program, ["infile=in", "out=a.png", "jobs=1", *words]))
        return drawn

    return columns


@pytest.mark.parametrize(("offset", "channel"), [(100, 30), (-100, 17), (360, 47)])
def test_a_section_has_each_shots_nearest_trace_and_no_more(section, survey, filtered, offset, channel):
    found = section(f"offset={offset}")
    expected = np.stack([traces(raw)["data"][channel::48] for raw in (survey, filtered)], axis=1)
    assert np.array_equal([one.traces for one in found], expected) and all(one.traces.base is None for one in found)


def test_a_section_of_some_shots_and_of_shots_without_the_offset(section, survey):
    assert [one.number for one in section("offset=100", "gathers=2:3")] == [2, 3]
    cut = survey[: 68 * 1840] + survey[96 * 1840 :]
    assert [one.traces is None for one in section("offset=100", raw=cut)] == [False, True, False]
    with pytest.raises(SugrollError, match=r"offset=900; the nearest is 352\.5"):
        section("offset=900")


def test_a_section_of_components(section):
    raw = run("suklsynth ntr=24 ns=300 dt=0.004 dx=20 components=3")
    for words, row in (((), 45), (("component=13",), 47)):
        (found,) = section("offset=70", *words, raw=raw)
        assert np.array_equal(found.traces[0], traces(raw)["data"][row])


def test_offset_still_names_a_file(section, survey):
    data = traces(survey)["data"].reshape(3, 48, 400)
    Path("100").write_bytes(rsf(15 * (np.arange(48) - 23.5)))
    Path("p").write_text("offset=100")
    for words in (("offset=100", "offset=-100"), ("offset=-100", "par=p")):
        assert np.array_equal([one.traces[0] for one in section(*words, raw=rsf(data, d1=0.004))], data[:, 17])
    assert not section("offset=100", "view=gather", raw=rsf(data, d1=0.004)) and imread("a.png").shape[0] == 600


@pytest.mark.parametrize("count", [8, 300])
def test_a_shot_that_kept_its_roll_stands_out_in_the_section(count):
    clean, roll, _ = modelled([200])
    pair = np.r_[clean + roll, clean]
    columns = [Column(n + 1, pair[[0, int(n != 3)]], 0.004, 0, n == 3) for n in range(count)]
    columns[5] = Column(6, np.c_[pair[:, 10:], np.zeros((2, 10))], 0.004, 0.04, False)
    fill_section(figure := Figure(), columns, "title", "agc", 95)
    before, after, removed = (ax.images[0].get_array().T[:: max(1, 600 // count)] for ax in figure.axes[:3])
    assert np.allclose(before, after + removed, atol=1e-5) and np.allclose(before[3], before[0])
    assert after[3].std() > 1.5 * after[0].std() and np.allclose(before[5, 10:], before[0, 10:], atol=0.02)


def test_the_output_is_also_drawn_under_its_own_agc():
    wave = np.tile(np.sin(np.arange(500.0)), (8, 1))
    output = wave * np.where(np.arange(500) < 250, 1, 1e-4)
    gather = Gather.of(wave, 0.004, np.arange(8))
    result = replace(Filtered.unchanged(gather, Region("adaptive")), data=output, noise=wave - output)
    columns = [Column(n + 1, np.array([wave[n], output[n]]), 0.004, 0, False) for n in range(8)]
    fill_section(figure := Figure(), columns, "title", "agc", 95)
    for panels in (drawn(viewed(gather, result, Settings(), False), "gather"), figure.axes):
        shared, own = (ax.images[0].get_array()[300:] / ax.images[0].get_clim()[1] for ax in panels[1::2])
        assert panels[3].get_title() == "Output, own AGC" and shared.std() < 0.01 and own.std() > 0.6


def test_shots_are_chosen_by_key(section, survey):
    raw = bytearray(survey * 2)
    traces(raw)["fldr"] = np.repeat([107, 105, 120, 107, 3, 1], 48)
    for words, numbers in (("107", [1, 4]), ("1,110:1000000", [3, 6]), ("100:120:5", [2, 3])):
        assert [one.number for one in section("offset=100", f"shots={words}", raw=raw)] == numbers
    assert [one.label for one in section("offset=100", "gathers=2:3", raw=raw)] == ["fldr=105", "fldr=120"]
    assert run("suklplot shots=120 view=gather", raw) == run("suklplot gathers=3 view=gather", raw)
    assert "fldr 2, which no gather has; theirs run from 1 to 120" in refused("suklplot shots=2 out=b.png", raw)
    assert "gathers=" in refused("suklplot shots=1 key=fldr,ep", raw) and not Path("b.png").exists()
    assert "both choose" in refused("suklplot shots=1 gathers=1", raw)
    assert "12 gathers at most" in refused("suklplot shots=1:3 strength=0", survey * 5)


@pytest.mark.parametrize("keys", [range(1203, 1243), range(90, 10, -2), [5, 6, 9, 5, 6], [7], ["4,950", "4,975"]])
def test_a_sections_axis_shows_the_key(keys):
    columns = [Column(n + 1, np.ones((2, 20)), 0.004, 0, False, f"ep={key}") for n, key in enumerate(keys)]
    fill_section(figure := Figure(), columns, "title", "agc", 95)
    ax = figure.axes[0]
    assert ax.get_xlabel() == "Key (ep)" and len(ticks(ax)) >= min(2, len(keys))
    assert ticks(ax) == [str(keys[at]) for at in ax.get_xticks()]


def test_the_survey_marks_doubtful_shots_also_if_skipped():
    text = report_text().replace("changed\n", "changed\tconfidence\tparameters\n", 1).splitlines()
    values = {3: 0.9, 5: 0.89, 20: 0.6}
    rows = [f"{row}\t{values.get(n, 1)}\tsugroll=1&xline=0,9" for n, row in enumerate(text[1:], 1)]
    for sign in "\t ;":
        fill_survey(figure := Figure(), report_in("\n".join([text[0], *rows]).replace("\t", sign)), "line")
        assert "2 doubtful" in figure.get_suptitle()
        assert [one.get_text() for one in figure.axes[-1].texts] == ["20 (120)", "5 (105)"]
        assert all([one[0, 0] for one in ax.collections[-1].get_segments()] == [5, 20] for ax in figure.axes)


def test_dollar_signs_are_drawn_as_typed(survey, monkeypatch):
    typed, seen, draw = "L$1_$2", [], RendererAgg.draw_text

    def watched(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        seen.append((text, ismath))
        draw(self, gc, x, y, text, prop, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", watched)
    Path("in").write_bytes(survey[: 48 * 1840])
    Path("p").write_text("sugroll-picks=3\nfldr=1 skip=a$_$b\n")
    run(f"suklfilter picks=p 'report={typed}' < in")
    program, shot = load("suklplot"), f"infile=in picks=p title={typed}"
    for words in (f"survey={typed}", f"{shot} view=gather,classic", f"{shot} offset=100"):
        seen.clear()
        program.run(parse(program, [*words.split(), "out=a.png"]))
        assert any(typed in text for text, _ in seen) and not any(ismath for _, ismath in seen)


def test_a_long_line_is_drawn_in_little_memory(monkeypatch):
    for module in ("gathers", "spectra"):  # in proportion to this line, which is a tenth of a real one
        monkeypatch.setattr(f"sugroll.plots.{module}.BLOCK", 2**14)
        monkeypatch.setattr(f"sugroll.plots.{module}.MOST_PIXELS", 300)
    data = np.random.default_rng(0).standard_normal((4000, 300), np.float32)
    data[3000:, 200] = 50
    gather = Gather.of(data, 0.004, np.arange(4000))
    view = viewed(gather, Filtered.unchanged(gather, Region("adaptive")), Settings(), False)
    tracemalloc.start()
    panels = drawn(view, "gather", "spectra")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    image = panels[0].images[0]
    assert peak < 4 * data.nbytes  # the gather, its output and its noise take three more of the eight allowed
    assert np.mean(image.get_array()[200] > 0.9 * image.get_clim()[1]) == pytest.approx(0.25, abs=0.01)


def test_test_panels_show_each_output_and_its_removed_part_on_one_gain():
    clean, roll, offset = modelled()
    gather, values = Gather.of(clean + roll, 0.004, offset), (3, 10, 30)
    _, (view,) = views_of(gather, None, {f"maxdb={db}": Settings(maxdb=db) for db in values}, Choice())
    axes = drawn(view, "trials")[:7]
    assert [ax.get_title() for ax in axes[1:4]] == [f"Output\nmaxdb={db}" for db in values]
    assert len({ax.images[0].get_clim() for ax in axes}) == 1
    given, *parts = (ax.images[0].get_array().T[:: 600 // 64] for ax in axes)
    for db, output, removed in zip(values, parts[:3], parts[3:], strict=True):
        assert np.allclose(output * gather.data, given * filter_gather(gather, maxdb=db).data)
        assert np.allclose(output + removed, given)
    assert np.linalg.norm(parts[3]) < np.linalg.norm(parts[4]) < np.linalg.norm(parts[5])


@pytest.mark.parametrize("words", ["strength=0.5,2", "maxdb=6,20", "fmin=0,8", "fmax=15,30", "vmax=400,900"])
def test_a_list_draws_panels_that_differ(survey, monkeypatch, words):
    views, (name, values) = [], words.split("=")
    monkeypatch.setattr(page, "_fill", lambda figure, title, view, *_: views.append(view))
    Path("in").write_bytes(survey[: 48 * 1840])
    Path("p").write_text("sugroll-picks=4\nfldr=1 xline=0,400 top=0,0.4 bottom=2,2 strength=3\n")
    program = load("suklplot")
    program.run(parse(program, [words, "infile=in", "out=a.png", *["picks=p"] * (name != "vmax")]))
    first, second = (trials := views[0].trials).values()
    assert list(trials) == [f"{name}={value}" for value in values.split(",")]
    assert not np.allclose(first.result.data, second.result.data)


def test_test_panels_are_drawn_or_refused(survey):
    run("suklplot strength=0.5,1 out=a.png", survey)
    assert imread("a.png").shape[:2] == (960, 1400)
    for words, cause in {
        "suklplot strength=1,2 fmax=20,30": "both have a list",
        "suklplot strength=1,2,3,4,5,6,7": "6 different ones",
        "suklplot strength=1,-2": "out of range",
        "suklplot strength=1,2 method=classic": "belong to method=adaptive",
        "suklplot fmin=5,50 fmax=30": "not below",
        "suklplot strength=1,2 offset=100": "give one value",
        "(sukloptimize 2> /dev/null || true) | suklplot vmax=500,900": "regions are given",
    }.items():
        assert cause in refused(words, survey)
