"""`make ablation`: what the default method loses when one of its steps is switched off. It prints method.md's table."""

import numpy as np
import pytest
import quality
import records
from cases import NO_REFLECTIONS
from steps import SWITCHES

GENERATED = {
    "ordinary": ["ordinary, 10 m", "aliased, 30 m"],
    "single sensors": [f"single sensors, {metres} m" for metres in (5, 10, 20)],
    "3-D": ["3-D, 6 lines"],
}


def on_records():
    """The SNR under modelled roll; dB removed from real roll; the worst change to a record without roll, in %."""
    clean = [form for number in records.WITHOUT_ROLL for form in quality.forms(records.yilmaz(number)).values()]
    lines = [(shot, line.roll) for name, line in records.LINES.items() for shot in records.shallow(name)]
    return {
        "real reflections": np.mean([quality.real_snr(number) for number in records.WITHOUT_ROLL]),
        "near surface": np.mean([quality.removed_db(shot, quality.default(shot), zone) for shot, zone in lines]),
        "harm, %": -100 * max(quality.change(gather, quality.default(gather)) for gather in clean),
    }


def figures():
    """Each column's figure; the greater is the better."""
    generated = {
        column: np.mean([quality.generated_snr(name, seed) for name in names for seed in quality.SEEDS])
        for column, names in GENERATED.items()
    }
    generated["false events, %"] = -100 * np.mean([quality.invented(case, 1) for case in NO_REFLECTIONS.values()])
    return generated | (on_records() if records.HAS_SHALLOW else {})


def main():
    whole, rows = figures(), []
    for step, switch in SWITCHES.items():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(*switch)
            rows.append([step, *(f"{round(whole[column] - value, 1) + 0:.1f}" for column, value in figures().items())])
    about = "The fall of each figure in dB when a step is switched off, and the rise of the shares."
    print(quality.table("What each step adds", about, ["switched off", *whole], rows))


if __name__ == "__main__":
    main()
