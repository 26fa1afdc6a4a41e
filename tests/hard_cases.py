"""The kinds of record that single steps are there for.

Each function gives a figure in dB, the greater the better. `make ablation` prints its docstring beside it.
"""

from pathlib import Path

import numpy as np
import quality
import records
from cases import ORDINARY, USUAL, split_spread
from scipy.signal import fftconvolve
from support import modelled, ricker, snr

from sugroll import filter_gather, read_gathers

HARD = {"dip": 15, "diffractions": 6, "statics": 0.004, "coupling": 0.2, "ambient": 0.3}
TEXTBOOK = {"vroll": 180, "froll": 25, "vrefl": 900, "frefl": 70, "snr": -30, "reflectivity": 0.05, "ambient": 0.02}
SHORT = 2.0 + 2 * np.arange(41)


def _noise(shape):
    return np.random.default_rng(0).standard_normal(shape)


def _decibels(part, whole):
    """By how much a part lies under the whole."""
    return 10 * np.log10(np.sum(whole**2) / np.sum(part**2))


def _local(clean, roll, output):
    return quality.Answer(clean + roll, clean).local_snr(output)


def _mean_snr(offset, ns=500, measure=lambda clean, roll, output: snr(clean, output), vmax=None, **ground):
    """Over several shots."""
    shots = (modelled(offset, ns, seed=seed, **ground)[:2] for seed in quality.SEEDS)
    return np.mean([measure(*parts, filter_gather(sum(parts), 0.004, offset, vmax=vmax).data) for parts in shots])


def fading_roll():
    """SNR near the source, where roll fades within a fortieth of a long spread"""
    clean, roll, offset = modelled(split_spread(1200, 10), 750, vrefl=3000)
    roll, near = roll * np.exp(-((offset[:, None] / 150) ** 2)), np.abs(offset) < 150
    data = clean + 3 * clean[near].std() / roll[near].std() * roll
    return snr(clean[near], filter_gather(data, 0.004, offset).data[near])


def early_trigger():
    """SNR after a trigger that came 5 s early"""
    clean, roll, offset = modelled(split_spread(48, 10), 751, 0.002)
    early = np.c_[0.1 * _noise((48, 2500)), clean + roll]
    return snr(clean, filter_gather(early, 0.002, offset).data[:, 2500:])


def weak_roll():
    """`ozdata.9` ahead of its weak roll, over the change there"""
    gather = records.yilmaz(9)
    ahead = ~records.YILMAZ[9].roll._replace(end=np.inf).mask(gather)
    return _decibels(filter_gather(gather).noise * ahead, gather.data * ahead)


def east_texas():
    """the removed share of the East Texas line, whose weak roll lies under the reflections' band"""
    gathers = read_gathers(Path(records.FIELD, "east-texas.su"))
    return 10 * np.log10(np.mean([filter_gather(gather).changed for gather in gathers]))


def spike():
    """SNR of a raw trace with a spike"""
    clean, roll, offset = ORDINARY._replace(ground={"decay": 2}).made()
    spikes = np.zeros_like(clean)
    spikes[10, 800] = 10 * np.abs(clean + roll).max()
    return snr(clean[10], (filter_gather(clean + roll + spikes, ORDINARY.dt, offset).data - spikes)[10])


def hum(level=0.5):
    """roll removed under a power line"""
    clean, roll, _ = modelled(SHORT, 1000, 0.001, **TEXTBOOK | {"snr": -20})
    phase, size = np.random.default_rng(0).uniform((0, 1), (6, 2), (41, 2)).T[..., None]
    clean = clean + level * roll.std() * size * np.sin(2 * np.pi * 49.7 * 0.001 * np.arange(1000) + phase)
    return _decibels(filter_gather(clean + roll, 0.001, SHORT).data - clean, roll)


def raw_record():
    """SNR of a raw record with aliased roll"""
    clean, roll, offset = modelled(split_spread(64, 45), 900, decay=2, **HARD)
    gain = (0.05 + np.arange(900) / 900) ** 2
    return snr(clean * gain, filter_gather(clean + roll, 0.004, offset).data * gain)


def cut_off_roll():
    """roll removed from the last samples, where it runs off the record"""
    clean, roll, offset = modelled(ns=1000, dt=0.002, snr=-30, vroll=250)
    clean, roll = clean[:, :500], roll[:, :500]
    return _decibels((filter_gather(clean + roll, 0.002, offset).data - clean)[:, -10:], roll[:, -10:])


def loud_high_roll():
    """SNR under roll that is 40 dB stronger, in the reflections' band"""
    return _mean_snr(split_spread(96, 5), measure=_local, snr=-40, froll=22, frefl=28)


def loudest_roll():
    """SNR under roll that is 50 dB stronger, with `vmax=` ahead of it"""
    return _mean_snr(split_spread(96, 5), measure=_local, vmax=900, snr=-50, ambient=0.02, q=100)


def dense_line():
    """SNR on a line of 3 m"""
    return _mean_snr(np.linspace(5, 700, 240), measure=_local, vroll=700)


def uneven_gains():
    """SNR of traces whose gains scatter by 13 dB"""
    clean, roll, offset = modelled()
    gain = np.exp(1.5 * _noise((64, 1)))
    return snr(clean, filter_gather((clean + roll) * gain, 0.004, offset).data / gain)


def bright_patch():
    """a bright spot in the cone over its change"""
    clean, roll, offset = modelled(**HARD)
    patch = np.exp(-(((np.arange(64)[:, None] - 22) / 6) ** 2) - ((np.arange(500) - 380) / 50) ** 2)
    clean = clean * (1 + 8 * patch)
    return _decibels(filter_gather(clean + roll, 0.004, offset).noise * patch, clean * patch)


def incoherent_coda():
    """roll removed where its coda fills all traces"""
    time = 0.001 * np.arange(1000)
    clean, roll, _ = modelled(SHORT, 1000, 0.001, vroll=180, froll=25, snr=-30)
    coda = fftconvolve(_noise(roll.shape), ricker(time[None, :200] - 0.1, 32), "same", axes=1) * np.exp(-2 * time)
    coda *= np.clip(25 * (time - SHORT[:, None] / 144), 0, 1)
    roll = roll + 0.3 * roll.std() / coda.std() * coda
    return quality.roll_gain(clean, roll, filter_gather(clean + roll, 0.001, SHORT).data)


def aliased_roll():
    """SNR under aliased roll on a quiet record"""
    return _mean_snr(split_spread(64, 45), 900)


def aliased_mode():
    """SNR under an aliased mode in the reflections' band, on unevenly coupled receivers"""
    return _mean_snr(45.0 * np.arange(1, 65), 900, q=200, froll=18, vroll=800, snr=-10, frefl=25, coupling=0.3)


def side_scatter():
    """a dense record without reflections over its flat events, under roll that is scattered from the side"""
    ground = USUAL | {"snr": -25, "roughness": 0.03, "reflectivity": 0, "scatter": 0.5, "scatterers": 20}
    shots = (modelled(split_spread(120, 5), 600, 0.002, seed, **ground) for seed in quality.SEEDS)
    outputs = (filter_gather(clean + roll, 0.002, offset).data for clean, roll, offset in shots)
    return -10 * np.log10(np.mean([quality.semblance(one, 25, 50)[:, 150:] > quality.LOOKS_REAL for one in outputs]))


# For each step: its case, the least figure that a sound version reaches there, and the least that the step adds.
GENERATED = {
    "near traces": (fading_roll, 18, 20),
    "time zero": (early_trigger, 20, 10),
    "spikes": (spike, 25, 20),
    "hum": (hum, 30, 10),
    "time gain": (raw_record, 12, 1),
    "mirror": (cut_off_roll, 25.3, 4.8),
    "eight samples": (loud_high_roll, 0, 0.7),
    "rounded bands": (loudest_roll, 1, 0.5),
    "missed": (dense_line, 17, 0.5),
    "wavelength": (dense_line, 17, 1),
    "balance": (uneven_gains, 16, 0.5),
    "unequal gains": (uneven_gains, 16, 1),
    "amplitude": (bright_patch, 20, 4.8),
    "scatter": (aliased_roll, 16, 0.2),
    "growth": (aliased_roll, 16, 1),
    "eigenimages": (aliased_mode, 16, 0.2),
    "nearly flat waves": (side_scatter, 2, 0.3),
    "filled by scatter": (incoherent_coda, 15, 1),
}
REAL = {"apex": (weak_roll, 18, 3), "low bands": (east_texas, -20, 1.6)}
OWN_CASES = GENERATED | (REAL if records.FIELD and Path(records.FIELD, "east-texas.su").exists() else {})
