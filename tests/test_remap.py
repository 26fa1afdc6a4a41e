"""remap= and byte=, as SU's segyread has them, and their undoing by like=."""

import struct
from pathlib import Path

import numpy as np
import pytest
import su_programs as sp
from support import attempt, refused, run, su, traces
from test_seg2 import seg2
from test_segy import NOISE, WHOLE, converted, ibm, round_trip, segy, written

from sugroll import SugrollError
from sugroll.formats.segy.overrides import Overrides, byte_words, paired, remap_fields

COUNT = np.arange(12)
EXAMPLE = "remap=offset,sx byte=233l,225f"


def with_words(raw, words, order=">"):
    """Write in.sgy with more words, by their first byte from 1, as a struct letter and each trace's value."""
    table = np.frombuffer(raw[3600:], np.uint8).reshape(12, -1).copy()
    for first, (letter, values) in words.items():
        for row, value in zip(table, np.broadcast_to(values, 12).tolist(), strict=True):
            struct.pack_into(order + letter, row, first - 1, value)
    Path("in.sgy").write_bytes(raw[:3600] + table.tobytes())
    return raw[:3600] + table.tobytes()


def told(remap, byte):
    return Overrides(remap=paired(remap_fields(remap), byte_words(byte)))


@pytest.mark.parametrize("order", "<>")
def test_every_type_and_words_that_change_places(order):
    words = {233: ("i", -70_000 * COUNT), 229: ("h", -COUNT), 240: ("b", -3), 221: ("f", 0.25), 17: ("i", 7)}
    raw = with_words(segy(order=order), words, order)
    choice = told("SourceX,gy,tstat,d2,ep,fldr,ns,dt", "233l,229s,240b,221f,FieldRecord,17l,17l,17l")
    found, _ = round_trip(raw, choice)
    expected = {"sx": -70_000 * COUNT, "gy": -COUNT, "tstat": -3, "d2": 0.25, "ep": 1, "fldr": 7, "ns": 200, "dt": 7}
    assert all((found[name] == value).all() for name, value in expected.items())


@pytest.mark.parametrize(
    ("code", "stored", "letter", "kind"),
    [(1, "I", "f", "IBM"), (5, "f", "f", "IEEE"), (1, "f", "f", "IEEE"), (5, "I", "m", ""), (1, "f", "e", "")],
)
def test_floats_of_either_kind_lose_their_fractions_as_in_c(code, stored, letter, kind):
    values = -500_000.75 - COUNT
    raw = segy(ibm(NOISE)[0], "u4", code=1) if code == 1 else segy()
    raw = with_words(raw, {225: (stored, ibm(values)[0] if stored == "I" else values)})
    found, said = round_trip(raw, told("sx", f"225{letter}"))
    assert list(found["sx"]) == list(-500_000 - COUNT) and "cut off" in said
    assert f"as an {kind} float" in said if kind else "float" not in said


def test_a_remapped_weight_is_the_one_applied():
    raw = with_words(segy(WHOLE, "i2", code=3, each=lambda n: {"trwf": 5}), {233: ("h", 2)})
    assert np.array_equal(round_trip(raw, told("trwf", "233s"))[0]["data"], WHOLE / 4)


def test_a_value_that_does_not_fit_is_refused():
    with pytest.raises(SugrollError, match="70000, which does not fit into tstat"):
        converted(with_words(segy(), {233: ("i", 70_000)}), told("tstat", "233l"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("remap=sx", "differ in length"),
        ("remap=sx,sy byte=181l", "differ in length"),
        ("remap=sx byte=181", "first byte and its type"),
        ("remap=sx byte=238l", "from 1 to 240"),
        ("remap=sx byte=0s", "from 1 to 240"),
        ("remap=ofset byte=1l", "did you mean offset?"),
        ("a.seg2 remap=sx byte=1l", "is for SEG-Y"),
    ],
)
def test_bad_words(words, cause):
    seg2("a.seg2", WHOLE, COUNT)
    assert cause in refused(f"suklread {words}")


@pytest.mark.parametrize("endian", ["big", "little"])
def test_like_restores_the_original_only_on_request(endian):
    raw = with_words(segy(), {233: ("i", 25 * COUNT - 100), 225: ("f", 5000.5)})
    stream = run(f"suklread in.sgy endian={endian} {EXAMPLE}")
    assert run(f"suklwrite /dev/stdout like=in.sgy {EXAMPLE}", stream) == raw
    done = attempt("suklwrite /dev/stdout like=in.sgy", stream)
    assert done.stdout[3600:] == run(f"suklread in.sgy {EXAMPLE}") and b"remap=offset,sx byte=233l,225e" in done.stderr


def test_edits_are_never_undone():
    raw = with_words(segy(), {233: ("i", 25 * COUNT - 100), 189: ("i", 1000 + COUNT // 6), 13: ("i", 1 + COUNT)})
    stream = converted(raw)[0]
    for edited, words, hint in (
        (sp.sushw(stream, ep=1, trid=1), "", b""),
        (sp.sushw(stream, ep=7 * COUNT + 3), "", b""),
        (sp.sushw(stream, ep=1000 + COUNT // 6, offset=25 * COUNT - 100), "", b"remap=ep,offset byte=189l,233l"),
        (sp.sushw(stream, offset=25 * COUNT - 100), "remap=none", b""),
        (sp.sushw(stream, offset=3 * COUNT + 10), "remap=offset byte=233l", b"was edited"),  # trace 6 has 25 either way
    ):
        done = attempt(f"suklwrite /dev/stdout like=in.sgy {words}", edited)
        assert done.stdout[3600:] == edited and hint in done.stderr and bool(hint) == bool(done.stderr)


MOVES = {
    "the first are dropped": lambda raw: sp.suwind(raw, lambda t: t["tracl"] > 3),
    "one is dropped": lambda raw: sp.suwind(raw, lambda t: t["tracl"] != 9),
    "two change places": lambda raw: sp.rows(raw)[np.r_[:10, 11, 10]].tobytes(),
    "some are added": lambda raw: raw + raw,
}


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("ns", [200, 60_000])  # one block of traces, and several
def test_if_any_trace_has_moved_all_keep_their_remapped_fields(move, ns):
    raw = with_words(segy(np.resize(NOISE, (12, ns))), {233: ("i", 7 + COUNT)})
    moved = MOVES[move](converted(raw, told("sx", "233l"))[0])
    done = attempt("suklwrite /dev/stdout like=in.sgy remap=sx byte=233l", moved)
    assert done.stdout[3600:] == moved and b"all keep their remapped fields" in done.stderr


def test_an_edit_of_one_remapped_field_leaves_the_others_restored():
    raw, choice = (
        with_words(segy(), {233: ("i", 7 + COUNT), 229: ("i", 90 + COUNT), 13: ("i", 1 + COUNT)}),
        told("sx,gx", "233l,229l"),
    )
    out = traces(written(raw, sp.sushw(converted(raw, choice)[0], sx=np.minimum(7 + COUNT, 17)), choice)[0][3600:])
    assert list(out["sx"]) == [*range(7, 18), 17] and not out["gx"].any()


def test_a_copy_of_one_of_sus_own_fields_is_undone_on_request():
    raw = with_words(segy(), {17: ("i", 5 + COUNT // 6)})
    stream = run("suklread in.sgy remap=fldr byte=17l")
    assert b"remap=fldr byte=17l" in attempt("suklwrite out.sgy like=in.sgy", stream).stderr
    assert run("suklwrite /dev/stdout like=in.sgy remap=fldr byte=17l", stream) == raw


def test_infile_is_filtered_by_the_remapped_words_and_keeps_its_own(survey, filtered):
    table = sp.rows(survey)
    table[:, 232:240] = np.c_[table[:, 36:40], table[:, 8:12]]
    table[:, 36:40] = table[:, 8:12] = 0
    Path("p").write_text("remap=offset,fldr byte=233l,237l")
    run("suklwrite in.sgy; suklfilter infile=in.sgy outfile=out.sgy par=p", table.tobytes())
    out = Path("out.sgy").read_bytes()
    assert np.array_equal(sp.rows(out[3600:])[:, :240], table[:, :240])
    assert np.array_equal(traces(out[3600:])["data"], traces(filtered)["data"])
    assert run("suklread in.sgy par=p | suklfilter par=p | suklwrite /dev/stdout like=in.sgy par=p") == out
    assert "is for SEG-Y" in refused("cat > a.su; suklfilter infile=a.su par=p", su(NOISE))
