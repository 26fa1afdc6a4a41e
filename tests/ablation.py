"""`make ablation`: what the default method loses when one of its steps is switched off."""

import numpy as np
import pytest
import quality
import records
from cases import NO_REFLECTIONS, ORDINARY
from hard_cases import OWN_CASES
from steps import SWITCHES

GENERATED = {
    "ordinary": ["ordinary, 10 m", "aliased, 30 m"],
    "single sensors": [f"single sensors, {metres} m" for metres in (5, 10, 20)],
    "3-D": ["3-D, 6 lines"],
}


def on_records():
    """The SNR under modelled roll; dB removed from real roll; the planted dips and picked first breaks that stay."""
    lines = [(shot, line.roll) for name, line in records.LINES.items() for shot in records.shallow(name)[::4]]
    return {
        "real reflections": np.mean([quality.real_snr(number) for number in records.WITHOUT_ROLL]),
        "near surface": np.mean([quality.removed_db(shot, quality.default(shot), zone) for shot, zone in lines]),
        "dips lost, %": 100 * np.mean([quality.dip_figures(number) for number in records.WITH_ROLL]),
        "first breaks lost, %": -100 * np.concatenate([quality.lost_breaks(name) for name in records.PICKED]).mean(),
    }


def figures():
    """Each column's figure; the greater is the better."""
    generated = {
        column: np.mean([quality.generated_snr(name, seed) for name in names for seed in quality.SEEDS[:2]])
        for column, names in GENERATED.items()
    }
    rough = ORDINARY._replace(ground=ORDINARY.ground | {"statics": 0.01, "reversed": 2, "spikes": 2}).gather()
    generated["rough"] = quality.Answer(rough[0].data, rough[1]).local_snr(quality.default(rough[0]))
    generated["false events, %"] = -100 * np.mean([quality.invented(case, 1) for case in NO_REFLECTIONS.values()])
    return generated | (on_records() if records.HAS_SHALLOW else {})


def without(step, measure):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(*SWITCHES[step])
        return measure()


def main():
    whole = figures()
    rows = [
        [step, *(f"{round(whole[column] - value, 1) + 0:.1f}" for column, value in without(step, figures).items())]
        for step in SWITCHES
    ]
    about = "The fall of each figure in dB when a step is switched off, and the rise of the shares."
    print(quality.table("What each step adds", about, ["switched off", *whole], rows))
    rows = [
        [step, case.__doc__, f"{case():.1f}", f"{without(step, case):.1f}"] for step, (case, *_) in OWN_CASES.items()
    ]
    about = "Each on the kind of record that it is for, in dB."
    print(quality.table("Steps for one kind of record", about, ["step", "figure", "with", "without"], rows))


if __name__ == "__main__":
    main()
