import numpy as np
import plain
import pytest
from support import attempt, modelled, refused, run, su, traces

from sugroll import Gather, Lines, Range, coherence_index, filter_gather, find_region
from sugroll.classic import search
from sugroll.pipeline import expansion

GRID = Lines((0, 475), (0, Range(0.28, 0.6, 65)), (Range(0, 0.576, 65), 0.864))
FIXED = Lines((0, 475), (0.0003, 0.4301), (0.2702, 0.8644))
TOP, BOTTOM = np.linspace(0.3, 430.1, 96), np.linspace(270.2, 864.4, 96)
DATA = plain.planted(30, 30)


@pytest.mark.parametrize("point", [(30, 30), (51, 12)])
def test_the_published_search_recovers_a_planted_optimum(point):
    lines = find_region(plain.planted(*point), 0.001, plain.OFFSET, method="classic", lines=GRID).right
    assert lines.top == (0, pytest.approx(0.28 + 0.005 * point[0]))
    assert lines.bottom == (pytest.approx(0.009 * point[1]), 0.864)


def test_the_surface_is_ready_for_suximage_and_within_its_promised_error():
    image = traces(run(f"sucoherence {plain.PUBLISHED}", su(DATA, dt=1000, offset=plain.OFFSET)))
    assert image["data"].shape == (65, 65)
    assert [image[name][0] for name in ("f1", "d1", "f2", "d2")] == pytest.approx([0.28, 0.005, 0, 0.009])
    assert divmod(image["data"].argmax(), 65) == (30, 30)
    for k, m in np.random.default_rng(0).integers(0, 65, (60, 2)):
        assert image["data"][m, k] == pytest.approx(plain.index(DATA, *plain.published_lines(k, m)), abs=1e-4)


def test_one_range_gives_one_trace():
    image = traces(
        run("sucoherence xline=0,475 top=0,0.38:0.48:11 bottom=0.27,0.864", su(DATA, dt=1000, offset=plain.OFFSET))
    )
    assert image["data"].shape == (1, 11) and image["data"].argmax() == 5


@pytest.mark.parametrize("modes", [1, 3])
def test_index_and_filter_agree_with_the_plain_version(modes):
    result = filter_gather(DATA, 0.001, plain.OFFSET, method="classic", lines=FIXED, modes=modes)
    assert np.allclose(result.noise, plain.roll(DATA, TOP, BOTTOM, modes), atol=1e-7)
    assert np.allclose(result.data + result.noise, DATA)
    assert result.index == pytest.approx(plain.index(DATA, TOP, BOTTOM))
    assert coherence_index(DATA, 0.001, plain.OFFSET, region=FIXED) == pytest.approx(result.index)


def test_outside_samples_keep_their_bits_and_no_modes_is_the_identity():
    data = DATA.astype("f4")
    data[:, -1] = -0.0
    outside = (np.arange(1001) < TOP[:, None]) | (np.arange(1001) > BOTTOM[:, None])
    one, none = (filter_gather(data, 0.001, plain.OFFSET, method="classic", lines=FIXED, modes=n).data for n in (1, 0))
    assert one[outside].tobytes() == data[outside].tobytes() and (one != data)[~outside].mean() > 0.99
    assert none.tobytes() == data.tobytes()


def test_segmented_lines_and_several_sectors():
    rows = (0.0102, 0.1501, 0.4003), (0.1504, 0.4002, 0.6001), (0.3003, 0.6004, 0.9002)
    lines = Lines((0, 200, 475), rows[0], rows[2], (rows[1],))
    top, mid, bottom = (1000 * np.interp(plain.OFFSET, lines.xline, row) for row in rows)
    result = filter_gather(DATA, 0.001, plain.OFFSET, method="classic", lines=lines)
    assert np.allclose(result.noise, plain.roll(DATA, top, mid, 1) + plain.roll(DATA, mid, bottom, 1), atol=1e-7)
    assert result.index == pytest.approx((plain.index(DATA, top, mid) + plain.index(DATA, mid, bottom)) / 2)


def test_a_sample_on_a_line_between_sectors_is_removed_once():
    lines = Lines((0, 475), (0.1, 0.1), (0.3, 0.3), ((0.2, 0.2),))
    result = filter_gather(np.ones((96, 400)), 0.001, plain.OFFSET, method="classic", lines=lines)
    assert np.allclose(result.noise[:, 100:301], 1)


def test_traces_beyond_xline_are_left_alone():
    lines = Lines((100, 300), (0.1, 0.3), (0.4, 0.6))
    noise = filter_gather(DATA, 0.001, plain.OFFSET, method="classic", lines=lines).noise
    assert list(np.flatnonzero(noise.any(axis=1))) == list(range(20, 61))


def test_three_ranges_with_crossing_points_give_the_true_maximum():
    data, offset = DATA[::4, ::4], plain.OFFSET[::4]
    free = Range(0.3, 0.7, 5), Range(0.5, 0.8, 4), Range(0.1, 0.4, 4)
    lines = Lines((0, 475), (0, free[0]), (free[2], 0.9), ((0.05, free[1]),))
    surface = dict(expansion.surfaces(Gather.of(data, 0.004, offset), lines)[1])[1]
    for point in np.ndindex(surface.shape):
        a, b, c = (
            one.low + step * (one.high - one.low) / (one.count - 1) for one, step in zip(free, point, strict=True)
        )
        rows = [np.interp(offset, (0, 475), row) / 0.004 for row in ((0, a), (0.05, b), (c, 0.9))]
        expected = (plain.index(data, *rows[:2]) + plain.index(data, *rows[1:])) / 2 if a < b + 1e-9 else 0
        assert surface[point] == pytest.approx(expected, abs=1e-4)
    best = find_region(data, 0.004, offset, method="classic", lines=lines)
    assert coherence_index(data, 0.004, offset, region=best) == pytest.approx(surface.max(), abs=1e-4)


def test_a_huge_grid_gets_a_seeded_global_search_and_says_so():
    data = su(DATA[::4, ::2], dt=2000, offset=plain.OFFSET[::4])
    command = "sukloptimize method=classic xline=0,475 top=0,0.38:0.48:101 bottom=0.22:0.32:101,0.8:0.9:101 picks="
    first, _ = attempt(command + "a", data), run(command + "b", data)
    assert b"global search with seed=0" in first.stderr and search.LARGEST_GRID < 101**3
    with open("a") as a, open("b") as b:
        text = a.read()
        assert text == b.read()
    words = dict(word.split("=") for word in text.splitlines()[-1].split())
    found = [float(time) for line in ("top", "bottom") for time in words[line].split(",")]
    # Lines moved in proportion align the same train, so only their spacing at the two ends is pinned down.
    assert (found[3] - found[1]) / (found[2] - found[0]) == pytest.approx(434 / 270, rel=0.03)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_search_without_lines_keeps_the_roll_inside(seed):
    clean, roll, offset = modelled(seed=seed)
    data = clean + roll
    data[31] *= 100  # one loud trace is of rank one in any sliver
    region = find_region(data, 0.004, offset, method="classic")
    inside = filter_gather(data, 0.004, offset, region=region).noise != 0
    assert np.sum(roll[inside] ** 2) > 0.85 * np.sum(roll**2) and inside.mean() < 0.5


def test_each_side_of_a_split_spread_has_its_own_maximum():
    data = np.vstack([plain.planted(20, 40)[:0:-1], plain.planted(45, 15)[1:]])
    region = find_region(data, 0.001, np.r_[-plain.OFFSET[:0:-1], plain.OFFSET[1:]], method="classic", lines=GRID)
    assert (region.left.top[1], region.right.top[1]) == pytest.approx((0.38, 0.505))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("xline=0,475 top=0,0.9 bottom=0.2,0.8", "cross"),
        ("xline=0,475 top=0,0.4 bottom=0.2", "1 times for 2"),
        ("xline=0,475 top=0,0.4", "needs bottom="),
        ("xline=475,0 top=0,0.4 bottom=0.2,0.8", "rising"),
        ("xline=0,475 top=0,400 bottom=200,800", "in seconds"),
        ("xline=0,475 top=0,0.6:0.2:5 bottom=0.2,0.8", "no range"),
    ],
)
def test_bad_lines(words, cause):
    assert cause in refused(f"suklfilter method=classic {words}", su(DATA, dt=1000, offset=plain.OFFSET))
