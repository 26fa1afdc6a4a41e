"""The measures of `make quality`, on methods whose scores are known."""

import numpy as np
import pytest
import quality
from cases import ORDINARY, PATCH
from records import Zone

GATHER, CLEAN = ORDINARY.gather()
CONE = Zone(800)


def test_the_local_snr_of_known_errors():
    answer = quality.Answer(GATHER.data, CLEAN)
    assert [answer.local_snr(share * CLEAN) for share in (0, 0.9, 1)] == pytest.approx([0, 20, quality.PERFECT])
    assert answer.error_elsewhere(0.9 * CLEAN) == pytest.approx(0.01)


def test_the_apex_cannot_decide_the_local_snr():
    left = 0.9 * CLEAN
    left[47:49, :100] = 100 * GATHER.data[47:49, :100]
    assert quality.Answer(GATHER.data, CLEAN).local_snr(left) > 19


def test_the_figures_of_a_method_that_halves_a_zone():
    def halve(gather):
        return np.where(CONE.mask(gather), 0.5, 1) * gather.data

    filtered = halve(GATHER)
    assert quality.removed_db(GATHER, filtered, CONE) == pytest.approx(20 * np.log10(2))
    assert quality.kept(GATHER, filtered, CONE, halve) == pytest.approx(0.5)
    assert quality.change_in(GATHER, filtered, CONE) == pytest.approx(0.25)
    assert quality.change_in(GATHER, filtered, Zone(3000, 900, end=-0.01)) == 0
    assert quality.change(GATHER, 0.5 * GATHER.data) == pytest.approx(0.25)


@pytest.mark.parametrize("case", [ORDINARY, PATCH], ids=["line", "patch"])
@pytest.mark.parametrize("window", quality.FAN_GAINS[::2])
def test_the_fan_takes_a_slow_wave_and_passes_a_fast_one(case, window):
    for velocity, low, high in ((700, 0, 0.1), (9000, 0.8, 1.05)):
        gather = case.gather()[0]
        phase = (np.pi * 8 * (case.dt * np.arange(case.ns) - 1 - case.offset.real[:, None] / velocity)) ** 2
        gather.data[:] = (1 - 2 * phase) * np.exp(-phase)
        assert low < np.sum(quality.Fan(gather, window)(1200) * gather.data) / np.sum(gather.data**2) + 1e-3 < high
