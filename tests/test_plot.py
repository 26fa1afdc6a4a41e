import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from support import attempt, modelled, refused, rsf, run, su, traces

from sugroll import Gather, filter_gather
from sugroll.methods.settings import Settings
from sugroll.methods.views import view_of
from sugroll.plots import page


@pytest.fixture(scope="module")
def axes():
    clean, roll, offset = modelled()
    gather = Gather.of(clean + roll, 0.004, offset)
    view, figure = view_of(gather, filter_gather(gather), Settings(), classic=True), Figure()
    page.fill(figure, "title", view, page.Style(("gather", "spectra", "classic"), "agc", 95))
    return {ax.get_title().split(" (")[0]: ax for row in figure.subfigs for ax in row.axes if ax.get_title()}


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


def test_rsf_to_stdout(survey):
    shot = rsf(traces(survey)["data"][:48], d1=0.004, o2=-0.3525, d2=0.015, unit2="km")
    assert run("suklplot method=classic", shot).startswith(b"\x89PNG")


def test_gathers_that_are_not_filtered_are_still_drawn():
    raw = su(np.zeros((2, 100))) + su(np.random.default_rng(0).standard_normal((9, 100)), fldr=2)
    assert run("suklplot gathers=1,2 view=all", raw).startswith(b"\x89PNG")


def test_a_cut_gather_is_drawn_and_reported(survey):
    done = attempt("suklplot out=a.png view=gather", survey[: 40 * 1840 + 9])
    assert done.returncode == 1 and b"cut inside trace 41" in done.stderr and Path("a.png").exists()


def test_refusals(survey):
    assert "the input has 3" in refused("suklplot out=a.png gathers=4", survey) and not Path("a.png").exists()
    assert "neither .png nor .pdf" in refused("suklplot shots.su", survey)
