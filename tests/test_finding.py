"""The network that finds the roll: its weights, its measures, and what it makes of shots that it has not seen."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import split_spread
from quality import UNSEEN, random_shots
from steps import DOUBTS, SWITCHES, misjudge
from support import attempt, modelled, refused, ricker, run, snr, su, traces

from sugroll import Gather, filter_gather, find_region
from sugroll.finder import detection, network
from sugroll.finder.measures import CHANNELS, Excerpt, picture
from sugroll.geometry.placement import place
from sugroll.synthesis.table import KINDS, RANGES, VARIANTS, Dice
from sugroll.training.calibration import sharpness
from sugroll.training.examples import Example, _cost_of_a_miss, examples, moved
from sugroll.training.probe import probe_picture

CLEAN, ROLL, OFFSET = modelled(split_spread(48, 10), 751, 0.002)
SHOT = CLEAN + ROLL
STORED = dict(np.load(network.WEIGHTS, allow_pickle=False))
WITH_ROLL = 5  # the number of a scene that has plain roll


def seen(data, offset=OFFSET):
    excerpt = Excerpt.of(place(Gather.of(data, 0.002, offset), None).spread)
    return picture(excerpt, excerpt.rays())


def test_the_weights_belong_to_these_measures():
    assert np.abs(probe_picture() - STORED["probe"]).max() < 0.02, "the measures changed; run make train"


@pytest.mark.parametrize(
    ("name", "value"),
    [("measures.LAGS", (1, 2)), ("measures.CLIP", 2.7), ("semblance.STRETCH", 1.6), ("rays.NEAR_SHARE", 0.15)],
)
def test_a_change_of_the_measures_is_noticed(name, value, monkeypatch):
    monkeypatch.setattr(f"sugroll.finder.{name}", value)
    assert np.abs(probe_picture() - STORED["probe"]).max() > 0.02


def test_the_weights_are_small_and_need_neither_pickle_nor_torch():
    assert network.WEIGHTS.stat().st_size < 300_000
    assert STORED["fine"].shape[1] == CHANNELS + 1
    code = "import sys, numpy, sugroll; sugroll.find_region(numpy.eye(40), 0.004); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(network.__file__).parents[2]).returncode == 0


def test_the_answer_is_the_mean_of_fits_that_differ():
    picture, fits = seen(SHOT), network.shipped()
    alone = zip(*(network.logits(picture, [one]) for one in fits), strict=True)
    for together, each in zip(network.logits(picture, fits), alone, strict=True):
        assert np.allclose(together, np.mean(each, axis=0), atol=1e-5) and not np.allclose(together, each[0], atol=0.01)


def test_the_taps_are_a_dilated_convolution():
    values = np.random.default_rng(0).standard_normal((4, 9, 2)).astype("f4")
    padded = np.pad(values, ((1, 1), (2, 2), (0, 0)))
    wanted = np.concatenate([padded[b : b + 4, r : r + 9] for b in range(3) for r in (0, 2, 4)], axis=2)
    assert np.array_equal(network._taps(values, 2), wanted)


def test_the_measures_are_ratios():
    assert np.allclose(seen(1e6 * SHOT, OFFSET / 0.3048), seen(SHOT), atol=0.02)


def test_a_huge_spike_does_not_change_the_measures():
    faded = SHOT / np.linspace(1, 20, 751) ** 2
    spiked = faded.copy()
    spiked[10, 600] = 1e4 * np.abs(faded).max()
    assert np.allclose(seen(spiked), seen(faded), atol=0.02)


def test_the_measures_of_a_plane_wave():
    """Its products are real when turned back by its own slowness, and only then."""
    offset, time = 4.0 * np.arange(1, 61), 0.002 * np.arange(600)
    data = np.sin(2 * np.pi * 16 * (time - offset[:, None] / 300))
    data *= np.exp(-(((time - offset[:, None] / 300) * 4) ** 2))
    excerpt = Excerpt.of(place(Gather.of(data, 0.002, offset), None).spread)
    ray = np.abs(np.log(excerpt.rays().slowness * 300 / 240)).argmin()
    three_apart = seen(data, offset)[6, ray, 35:40] / 2  # in the farther zone, at the dominant frequency
    assert excerpt.dominant == 16 and three_apart.argmax() == 4 and three_apart[4] > 0.9 and three_apart[0] < -0.4


def test_plain_roll_on_a_long_line_is_mapped_from_even_steps(monkeypatch):
    clean, roll, offset = modelled(split_spread(300, 5))
    whole = filter_gather(clean + roll, 0.004, offset).data
    monkeypatch.setattr(*SWITCHES["near traces"])
    assert snr(clean, whole) > 15 and np.array_equal(filter_gather(clean + roll, 0.004, offset).data, whole)


def test_random_shots_are_judged_rightly_and_the_confidence_marks_the_errors():
    regions = [(find_region(gather), roll.any()) for gather, _, roll in random_shots(200)]
    right, confidence = [bool(one.sides()) == has for one, has in regions], [one.confidence for one, _ in regions]
    right, sure = np.array(right), np.array(confidence) >= 0.9
    assert len(right) > 150 and right.mean() > 0.85 and sure.mean() > 0.5 and right[sure].mean() > 0.96


def test_an_example_gives_the_answers_of_its_scene():
    without, *with_roll = examples(UNSEEN, WITH_ROLL)
    assert without.whole[0] == 0 == without.shares.max()
    assert all(one.shares.max() > 128 and one.core.sum() == pytest.approx(1) for one in with_roll)
    assert all(np.array_equal(a, b) for a, b in zip(without, examples(UNSEEN, WITH_ROLL)[0], strict=True))


@pytest.mark.parametrize("rays", [-1, 0, 1])
def test_a_moved_example_keeps_its_answers_on_its_picture(rays):
    stack = Example(*map(np.array, zip(*examples(UNSEEN, WITH_ROLL)[1:], strict=True)))
    after = moved(stack, rays)
    for old, new in (stack.picture, after.picture), (stack.shares, after.shares):
        assert np.array_equal(new, np.pad(old, ((0, 0), (0, 0), (1, 1), (0, 0)))[:, :, 1 - rays : 41 - rays])
    assert np.array_equal(after.core.argmax(axis=1), stack.core.argmax(axis=1) + rays)
    assert np.allclose(after.rays - stack.rays, rays)


@pytest.mark.parametrize("factor", [0.8, 1.5])
def test_the_calibration_finds_by_how_much_log_odds_are_off(factor):
    rng = np.random.default_rng(0)
    log_odds = rng.normal(0, 3, 20_000)
    answers = rng.random(20_000) < 1 / (1 + np.exp(-log_odds))
    assert sharpness(log_odds / factor, answers) == pytest.approx(factor, rel=0.05)


@pytest.mark.parametrize("kind", VARIANTS)
def test_a_variant_changes_rows_of_the_table_and_borrows_the_others(kind):
    column, rows = VARIANTS[kind]
    own, borrowed = (Dice(np.random.default_rng(0), one) for one in (kind, column))
    assert set(rows) <= set(RANGES) and own("samples a period") == borrowed("samples a period")
    assert own("traces") != borrowed("traces")


def test_every_row_of_the_table_is_drawn_from():
    package = Path(network.__file__).parents[1]
    files = [*package.glob("synthesis/*.py"), *package.glob("training/*.py")]
    source = "".join(path.read_text() for path in files)
    assert [
        name for name in RANGES if source.count(f'"{name}"') + source.count(f'"{name.removesuffix(", dB")}")') < 2
    ] == []


def test_the_removal_grows_smoothly_with_the_probability(monkeypatch):
    answer, removed = {}, []
    misjudge(monkeypatch, lambda found: answer)
    answer["probability"] = 0.85
    for answer["worth"] in np.linspace(0.45, 0.75, 61):
        removed.append(np.sum(filter_gather(SHOT, 0.002, OFFSET).noise * ROLL) / np.sum(ROLL**2))
    assert removed[0] == 0 and removed[-1] > 0.98 and np.diff(removed).min() > -0.01 and np.diff(removed).max() < 0.25


@pytest.mark.parametrize("seconds", [2, 30])
def test_a_quiet_tail_changes_little(seconds):
    tail = 0.1 * np.random.default_rng(0).standard_normal((48, 500 * seconds))
    assert snr(CLEAN, filter_gather(np.c_[SHOT, tail], 0.002, OFFSET).data[:, :751]) > 20


@pytest.mark.parametrize("lead", [50, 250, 1000])
@pytest.mark.parametrize("offset", [OFFSET, None], ids=["offsets", "none"])
def test_an_early_trigger_is_found(lead, offset):
    early = np.c_[0.1 * np.random.default_rng(0).standard_normal((48, lead)), SHOT]
    result = filter_gather(early, 0.002, offset)
    assert snr(CLEAN, result.data[:, lead:]) > 17
    assert lead < 100 or result.region.time_zero == pytest.approx(0.002 * lead, abs=0.08)


def test_an_early_trigger_is_told_once():
    early = np.c_[0.1 * np.random.default_rng(0).standard_normal((48, 250)), SHOT]
    raw = b"".join(su(early, dt=2000, offset=OFFSET, fldr=number) for number in (1, 2))
    done = attempt("suklfilter jobs=1", raw)
    assert done.stderr.count(b"after time zero") == 1 and b"delay=" in done.stderr
    assert run("sukloptimize | suklfilter", raw) == done.stdout


@pytest.mark.parametrize(
    "rows", [np.random.default_rng(0).permutation(48), np.r_[0:48, 47:-1:-1]], ids=["serial numbers", "out and back"]
)
def test_traces_out_of_order_pass_through_with_the_remedy(rows):
    raw = su(SHOT[rows], dt=2000)
    done = attempt("suklfilter report=r", raw)
    assert done.stdout == raw and b"give offsets or coordinates" in done.stderr
    assert "skipped:traces_out_of_order_roll_is_left" in Path("r").read_text()


def behind_the_onset(roll):
    """Where roll is the first arrival, its onset is spared as a first break would be."""
    return np.cumsum(roll**2, axis=1) > 0.3 * np.sum(roll**2, axis=1, keepdims=True)


def test_roll_without_first_breaks():
    clean, roll, offset = modelled(2.0 + 2 * np.arange(24), 500, 0.001, vroll=200, froll=22, breaks=False)
    output, behind = filter_gather(clean + roll, 0.001, offset).data, behind_the_onset(roll)
    assert snr(clean[behind], output[behind]) > 15 and np.sum((output - clean) ** 2) < 0.05 * np.sum(roll**2)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_roll_with_nothing_but_hiss_beside_it(seed):
    _, roll, offset = modelled(5.0 + 2 * np.arange(24), 500, 0.002, vroll=200, froll=22, seed=seed)
    hiss = 0.02 * roll.std() * np.random.default_rng(seed).standard_normal(roll.shape)
    output, behind = filter_gather(hiss + roll, 0.002, offset).data, behind_the_onset(roll)
    assert snr(hiss[behind], output[behind]) > 0 and np.sum((output - hiss) ** 2) < 0.05 * np.sum(roll**2)


@pytest.mark.parametrize("hz", [12, 20])
def test_a_textbook_shot(hz):
    offset, time = 10.0 * np.arange(1, 81)[:, None], 0.002 * np.arange(900)

    clean = sum(ricker(time - np.hypot(t0, offset / v), 30) for t0, v in ((0.4, 1800), (0.8, 2200), (1.3, 2800)))
    data = clean + sum(4 * ricker(time - offset / v, hz) for v in (350, 500))
    output = filter_gather(data, 0.002, offset[:, 0]).data
    assert snr(clean, output) > snr(clean, data) + 15
    assert snr(clean[0], output[0]) > snr(clean[0], data[0]) + 6  # where the roll is there from the first sample on


def test_weak_roll_leaves_the_first_breaks_at_the_source(monkeypatch):
    clean, roll, offset = modelled(snr=10)
    early = 0.004 * np.arange(500) < 0.15
    clean = clean * (1 + 30 * early * np.exp(-np.abs(offset)[:, None] / 60))

    def change():
        return np.sum((filter_gather(clean + roll, 0.004, offset).noise * early) ** 2) / np.sum((clean * early) ** 2)

    misjudge(monkeypatch, DOUBTS["apex"])
    spared = change()
    monkeypatch.setattr(*SWITCHES["apex"])
    assert spared < 0.01 and change() > 3 * spared


@pytest.mark.parametrize("unlikely", ["probability", "worth", "in_order"])
def test_a_gather_more_likely_without_roll_or_misplaced_is_not_filtered(unlikely, monkeypatch):
    misjudge(monkeypatch, lambda found: {"probability": 0.85} | {unlikely: 0.49})
    assert not find_region(SHOT, 0.002, OFFSET).sides()


def test_plain_roll_goes_although_the_headers_are_in_some_doubt(monkeypatch):
    misjudge(monkeypatch, lambda found: {"probability": 0.97, "worth": 0.5, "in_order": 0.6})
    assert snr(CLEAN, filter_gather(SHOT, 0.002, OFFSET).data) > 15


def test_a_miss_costs_most_for_plain_roll_under_the_dominant_band():
    clean = np.ones((14, 48, 40), "f4")
    plain, on_few = 100 * clean, 100 * clean * (np.arange(48) < 4)[:, None]
    costs = [_cost_of_a_miss(*case) for case in ((on_few, clean, 6), (plain, clean, 6), (plain, clean, 4))]
    assert 0 < costs[0] < costs[1] < costs[2] <= 1


def test_a_doubtful_answer_is_the_mean_over_several_grids(monkeypatch):
    answers, logits = iter([1.0, -1.0, -2.0, 0.0, -3.0]), detection.logits
    monkeypatch.setattr(detection, "logits", lambda *given: (logits(*given)[0], np.array([9, 9, 9, next(answers)])))
    found = detection.detect(place(Gather.of(SHOT, 0.002, OFFSET), None).spread)
    assert found.worth == pytest.approx(1 / (1 + np.e))


def test_a_guided_wave_well_ahead_of_the_core_stays():
    clean, roll, offset = modelled(16 * np.arange(1, 65), 750, vroll=300)
    guided = 5 * ricker(0.004 * np.arange(750) - offset[:, None] / 1200, 12) * (offset > 400)[:, None]
    assert np.sum(filter_gather(clean + guided + roll, 0.004, offset).noise * guided) < 0.05 * np.sum(guided**2)


@pytest.mark.parametrize("kind", KINDS)
def test_suklsynth_draws_shots_with_their_answers(kind):
    words = f"suklsynth draw={kind} seed=4 nshot=2"
    data, roll = (traces(run(f"{words} {more}"))["data"] for more in ("clean=c.su", "output=noise"))
    clean = traces(Path("c.su").read_bytes())["data"]
    assert np.allclose(data, clean + roll, atol=1e-5 * np.abs(data).max()) and not np.array_equal(*np.split(data, 2))
    assert roll.any() or kind in ("marine", "shelf")
    assert not traces(run(f"{words} modes=0 output=noise"))["data"].any()


def test_a_drawn_shot_takes_no_parameters_of_the_ground():
    assert "draw= chooses vroll=" in refused("suklsynth draw=any vroll=300")
