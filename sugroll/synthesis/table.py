"""The one table of what random shots are drawn from. Units are metres, seconds and hertz.

A row gives one entry for all kinds of survey, or one for each of `COLUMNS`. An entry is a probability or a range. A
range above zero is drawn evenly in its logarithm, and any other evenly, as are decibels.
"""

from __future__ import annotations

import math

import numpy as np

# Each kind's share of the shots. Those of the second row borrow a column of the table.
KINDS = {
    "deep": 0.35, "dense": 0.11, "hammer": 0.18, "marine": 0.11,
    "shear": 0.07, "shelf": 0.03, "patch": 0.05, "textbook": 0.04, "plain": 0.06,
}  # fmt: skip
COLUMNS = ("deep", "dense", "hammer", "marine")

Entry = float | tuple[float, float]
# fmt: off
RANGES: dict[str, Entry | list[Entry]] = {
    #                              deep            dense           hammer          marine
    # The spread and the record
    "traces":                     [(18, 160),      (60, 160),      (12, 100),      (36, 140)],
    "spacing":                    [(8, 110),       (2, 16),        (0.25, 8),      (12, 70)],
    "least reach, wavelengths":   [(2.5, 25),      (2, 15),        (0.8, 8),       (5, 25)],
    "long offsets":               [0.15,           0.3,            0.2,            0.0],
    "long offsets, P wavelengths":(7, 45),
    "split":                      [0.6,            0.6,            0.55,           0.0],
    "source gap":                 [0.5,            0.25,           0.35,           1.0],
    "gap, spacings":              [(1, 14),        (1, 20),        (1, 12),        (2, 18)],
    "far window":                 [0.08,           0.05,           0.08,           0.08],
    "far window, spread lengths": (0.3, 1.3),
    "source aside":               [0.1,            0.12,           0.03,           0.0],
    "aside, spread lengths":      (0.02, 0.4),
    "uneven stations":            0.2,
    "lines":                      (2, 8),
    "stations on a line":         (16, 64),
    "line spacing, spacings":     (1, 12),
    "seconds":                    [(1.5, 6.5),     (0.8, 3.5),     (0.15, 1.6),    (2.5, 8)],
    "samples a period":           [(6, 20),        (6, 22),        (6, 40),        (5, 14)],
    "horizontal":                 [0.05,           0.15,           0.08,           0.0],
    "fibre":                      [0.0,            0.25,           0.05,           0.0],
    "vibrator":                   [0.38,           0.15,           0.03,           0.0],
    "roll alone":                 [0.0,            0.05,           0.22,           0.0],
    "first breaks alone":         [1.0,            1.0,            0.5,            1.0],
    "no shot":                    0.015,
    # Reflections
    "velocity":                   [(1500, 4500),   (1300, 3200),   (500, 2800),    (1470, 1540)],
    "velocity at the end, times": [(1.1, 2.3),     (1.1, 2.0),     (1.05, 2.0),    (1.2, 4.0)],
    "velocity curve, power":      [(0.6, 1.2),     (0.6, 1.2),     (0.6, 1.2),     (0.1, 1.2)],
    "frequency":                  [(14, 55),       (20, 70),       (45, 170),      (15, 55)],
    "wavelet order":              (1, 5),
    "late frequency, times":      (0.45, 1),
    "reflectors":                 [(25, 800),      (8, 250),       (3, 80),        (40, 500)],
    "first reflector, records":   (0.01, 0.2),
    "no reflections":             [0.04,           0.08,           0.25,           0.0],
    "weak reflections":           [0.25,           0.3,            0.2,            0.0],
    "weak reflections, dB":       (-30, -6),
    "hiding noise, dB":           (-12, 8),
    "slow reflections":           [0.2,            0.2,            0.1,            0.0],
    "slow reflections, times":    (0.4, 0.85),
    "slow reflections, dB":       (-12, 4),
    "slow reflectors":            (4, 300),
    "dip, degrees":               (0.5, 22),
    "relief, periods":            (0.01, 0.4),
    "diffractions":               (-8, 10),
    "steep dips":                 0.3,
    "steep dips, degrees":        (15, 60),
    "steep reflectors":           (1, 14),
    "steep dips, dB":             (-6, 16),
    "steep frequency, times":     (0.35, 1.1),
    "faults":                     (-4, 4),
    "throw, periods":             (0.2, 3),
    "decay, power of time":       (-0.3, 2.6),
    "statics, periods":           [(0.004, 0.35),  (0.004, 0.12),  (0.004, 0.15),  (0.002, 0.02)],
    "rough statics":              [0.15,           0.05,           0.0,            0.0],
    "rough statics, seconds":     (0.005, 0.02),
    "water time, records":        (0.008, 0.35),
    # First arrivals
    "no first breaks":            [0.1,            0.08,           0.08,           0.1],
    "late first breaks":          [0.2,            0.1,            0.05,           0.1],
    "late by, periods":           (0.7, 6),
    "first breaks, dB":           [(-3, 28),       (-3, 30),       (0, 36),        (-6, 30)],
    "refractor, times velocity":  [(0.85, 1.7),    (0.85, 1.7),    (0.85, 2.2),    (1.4, 5.2)],
    "top layer, times roll":      (1.8, 4.5),
    "crossover, spread lengths":  [(0.01, 0.3),    (0.02, 0.7),    (0.03, 0.9),    (0.02, 1.2)],
    "gradient":                   0.3,
    "first breaks' frequency":    [(0.5, 1.4),     (0.5, 1.4),     (0.35, 1.3),    (0.5, 1.4)],
    "reverberations":             [(-2, 11),       (-2, 11),       (-2, 14),       (0, 20)],
    "fading with offset, power":  (0, 2.6),
    "direct wave lasts, periods": [(0.7, 5),       (0.7, 9),       (1, 16),        (8, 400)],
    "lasting direct wave":        0.2,
    "guided waves":               [0.6,            0.6,            0.5,            0.85],
    "guided waves alone":         0.3,
    "guided waves, dB":           [(-3, 34),       (-3, 36),       (-3, 28),       (0, 36)],
    "guided, times velocity":     [(0.55, 1.1),    (0.55, 1.1),    (0.5, 1.1),     (0.85, 1.0)],
    "guided frequency, times":    [(0.3, 1.3),     (0.3, 1.3),     (0.4, 1.3),     (0.35, 2.0)],
    "guided cutoff, times":       (0.12, 0.8),
    "guided modes":               [(1, 7),         (1, 7),         (1, 7),         (1, 12)],
    "guided quality factor":      [(20, 500),      (20, 400),      (15, 250),      (50, 500)],
    "guided steepness":           (1.8, 8),
    "hard floor":                 [0.15,           0.15,           0.15,           0.65],
    "weathering waves":           [0.3,            0.45,           0.45,           0.0],
    "weathering waves lag, times":(1.0, 1.6),
    "slowest weathering, times":  [(0.55, 0.7),    (0.45, 0.7),    (0.2, 0.5),     (0.55, 0.7)],
    "weathering frequency, times":(0.45, 1.2),
    "weathering cutoff, times":   (0.3, 1.4),
    "soft layer":                 [0.1,            0.2,            0.4,            0.0],
    "soft layer, times roll":     (3.5, 8),
    "soft layer frequency, times":(1.1, 2.4),
    "soft layer, dB":             (-18, 3),
    "body coda":                  0.6,
    "body coda, dB":              (-18, 4),
    "side scatter":               [0.15,           0.15,           0.05,           0.5],
    "side scatter, dB":           (-10, 12),
    "source noise":               [0.3,            0.2,            0.15,           0.2],
    "source noise, dB":           (-3, 14),
    "rattle frequency, times":    (0.8, 1.8),
    # Ground roll, or at sea the like waves along the floor
    "has roll":                   [1.0,            1.0,            1.0,            0.15],
    "roll, dB":                   [(-12, 28),      (-3, 48),       (6, 52),        (-3, 24)],
    "weak roll":                  [0.35,           0.1,            0.0,            0.0],
    "weak roll, dB":              (-4, 9),
    "fading roll":                [0.35,           0.2,            0.08,           0.1],
    "fades beyond, spread lengths":(0.12, 0.5),
    "roll, times velocity":       [(0.1, 0.58),    (0.1, 0.55),    (0.05, 0.45),   (0.12, 0.5)],
    "fast roll":                  [0.1,            0.1,            0.05,           0.0],
    "fast roll, times velocity":  (0.5, 0.75),
    "fast roll frequency, times": (0.2, 0.5),
    "roll frequency, times":      [(0.2, 0.95),    (0.24, 1.25),   (0.14, 0.9),    (0.2, 0.7)],
    "swept roll frequency, times":(0.35, 1.0),
    "sweep starts, times roll":   (0.5, 1.3),
    "sweep ends, times":          (1.4, 3),
    "modes":                      [(1, 4.5),       (1, 5.5),       (1, 5.5),       (1, 3)],
    "broadband":                  [0.15,           0.15,           0.25,           0.0],
    "broadband fall, power":      (0.5, 2),
    "broadband quality, times":   (1, 6),
    "mode velocity, times":       (1.2, 1.9),
    "mode frequency, times":      [(0.9, 1.7),     (0.9, 1.7),     (0.9, 2.3),     (0.9, 1.7)],
    "mode, dB":                   [(-14, 3),       (-14, 3),       (-12, 8),       (-14, 3)],
    "dispersion, times":          [(1.03, 3),      (1.03, 3.5),    (1.05, 4.5),    (1.1, 3)],
    "one layer":                  [0.2,            0.35,           0.25,           0.2],
    "rock, times soil":           (1.4, 4),
    "layer's corner, times":      (0.3, 1.1),
    "layer's steepness":          (2, 6),
    "stiff crust":                [0.05,           0.1,            0.2,            0.0],
    "stiff crust, times":         (0.65, 1.0),
    "dispersion corner, times":   (0.5, 1.6),
    "dispersion steepness":       (1, 4),
    "fastest phase, times":       (0.8, 1.6),
    "quality factor":             [(7, 120),       (5, 100),       (4, 80),        (10, 100)],
    "spreading, power":           (0.25, 1.0),
    "source delay, periods":      (0.3, 1.5),
    "roughness":                  (0.004, 0.14),
    "patchy roll, dB":            (-4, 7),
    "anisotropy":                 (-0.1, 0.15),
    "phase scatter, radians":     (0.02, 0.9),
    "scatterers":                 (-5, 9),
    "scattered, dB":              (-24, -2),
    "roll coda":                  [0.6,            0.55,           0.8,            0.5],
    "roll coda, dB":              (-28, 14),
    "incoherent coda, dB":        (-20, 25),
    "coda frequency, times":      [(0.6, 1.15),    (0.6, 1.5),     (0.6, 1.7),     (0.6, 1.15)],
    "coda front, times roll":     (0.55, 1.8),
    "coda length, records":       (0.08, 3),
    "scattered alone":            [0.24,           0.03,           0.0,            0.0],
    "scattered alone, dB":        (6, 17),
    "scattered frequency, times": (0.4, 0.9),
    "scattered front, times":     (0.12, 0.45),
    "cone's width, spread lengths":(0.25, 0.9),
    "roll balanced":              [0.2,            0.1,            0.1,            0.1],
    # Noise
    "ambient, dB":                [(-44, 3),       (-40, 8),       (-32, 14),      (-50, -4)],
    "ambient frequency, times":   (0.12, 2.0),
    "white ambient":              0.3,
    "hiss, dB":                   (-35, 0),
    "station levels, dB":         (0, 6),
    "noisy stations":             0.5,
    "noisy stations, dB":         (4, 32),
    "noisy at the source":        0.1,
    "machine":                    [0.35,           0.2,            0.15,           0.15],
    "machine, dB":                (-6, 14),
    "machine frequency, times":   (0.3, 1.1),
    "machine reach, spread lengths":(0.02, 0.2),
    "low noise":                  [0.3,            0.3,            0.3,            0.6],
    "low noise, dB":              (-12, 14),
    "low frequency, times":       (0.06, 0.45),
    "traffic":                    [0.15,           0.25,           0.3,            0.35],
    "traffic, dB":                (-8, 24),
    "traffic, times roll":        (0.8, 2.5),
    "air wave":                   [0.25,           0.35,           0.5,            0.0],
    "air wave, dB":               (-4, 28),
    "air frequency, times":       [(0.6, 3.5),     (1.0, 3.5),     (1.1, 3.5),     (1.1, 3.5)],
    "hum":                        0.12,
    "bursts":                     0.15,
    "spikes":                     0.05,
    "spikes, dB":                 (-10, 40),
    # Recording and processing
    "coupling, dB":               (0.2, 5),
    "unequal gains":              [0.3,            0.15,           0.2,            0.15],
    "unequal gains, dB":          (1, 12),
    "gain with offset, power":    (-1.3, 1.0),
    "bad traces":                 0.3,
    "dead channels":              0.14,
    "dead channels, dB":          (-75, -15),
    "quiet tail":                 0.14,
    "tail, records":              (0.3, 6),
    "cut short":                  [0.25,           0.18,           0.1,            0.3],
    "cut to, records":            (0.13, 0.9),
    "part of the spread":         0.14,
    "overload":                   [0.08,           0.1,            0.3,            0.0],
    "overload, dB":               (-30, -3),
    "overload lasts, periods":    (0.5, 4),
    "uneven spectrum":            0.5,
    "common colour, dB":          (0, 5),
    "stations' colour, dB":       (0, 2.5),
    "band-pass":                  0.25,
    "resonance":                  [0.1,            0.1,            0.2,            0.15],
    "resonance, cycles":          (1, 12),
    "harmonic ghost":             0.4,
    "harmonic ghost, dB":         (-45, -18),
    "ghost after, records":       (0.4, 0.9),
    "clipped":                    0.08,
    "power gain":                 0.25,
    "gain control":               [0.3,            0.2,            0.15,           0.2],
    "gain window, records":       (0.04, 0.5),
    "traces balanced":            0.15,
    "bright zone":                0.05,
    "mute":                       [0.2,            0.12,           0.08,           0.12],
    "blank start":                [0.15,           0.05,           0.02,           0.12],
    "blank for, records":         (0.004, 0.06),
    "timing error":               0.3,
    "timing error, periods":      (-0.8, 1.6),
    "early trigger":              0.1,
    "early by, records":          (0.02, 0.5),
    "late start":                 0.03,
    "source misplaced":           0.25,
    "misplaced by, spacings":     (0.3, 5),
    "out of order":               0.12,
    "lost source, spread lengths":(0.12, 0.8),
}
# A shear-wave shot is a hammer shot but for these rows. Its first breaks are S waves, and hardly faster than the Love
# waves behind them, which are the only guided waves that it has.
SHEAR: dict[str, Entry] = {
    "traces":                     (24, 130),
    "spacing":                    (0.5, 2.5),
    "least reach, wavelengths":   (4, 15),
    "long offsets":               0.0,
    "far window":                 0.0,
    "velocity":                   (350, 1000),
    "frequency":                  (25, 60),
    "no first breaks":            0.0,
    "first breaks' frequency":    (0.45, 0.95),
    "roll alone":                 0.1,
    "horizontal":                 0.0,
    "fibre":                      0.0,
    "weak reflections":           0.6,
    "first breaks, dB":           (0, 24),
    "refractor, times velocity":  (0.9, 1.8),
    "top layer, times roll":      (0.8, 1.4),
    "crossover, spread lengths":  (0.05, 0.6),
    "gradient":                   0.6,
    "guided waves":               0.0,
    "guided waves alone":         0.0,
    "weathering waves":           0.0,
    "soft layer":                 0.0,
    "air wave":                   0.1,
    "fast roll":                  0.0,
    "roll, dB":                   (8, 40),
    "fading roll":                0.25,
    "one layer":                  0.45,
    "roll, times velocity":       (0.35, 0.72),
    "roll frequency, times":      (0.45, 1.0),
    "dispersion, times":          (1.1, 2.6),
    "quality factor":             (6, 35),
    "roughness":                  (0.02, 0.2),
    "roll coda":                  0.95,
    "roll coda, dB":              (-30, -6),
    "coda frequency, times":      (0.5, 1.2),
    "incoherent coda, dB":        (-20, 3),
    "noisy stations":             0.75,
}
# Shallow water over rock. The water's guided waves are the loudest thing on the record, and as slow against the first
# breaks and the reflections as roll is on land.
SHELF: dict[str, Entry] = {
    "traces":                     (60, 140),
    "spacing":                    (12, 35),
    "velocity at the end, times": (2.4, 4.2),
    "velocity curve, power":      (0.06, 0.35),
    "water time, records":        (0.006, 0.04),
    "weak reflections":           0.2,
    "no first breaks":            0.0,
    "first breaks, dB":           (0, 22),
    "refractor, times velocity":  (2.2, 4),
    "crossover, spread lengths":  (0.02, 0.15),
    "reverberations":             (4, 30),
    "fading with offset, power":  (0, 1.2),
    "guided waves":               1.0,
    "guided waves, dB":           (8, 32),
    "guided frequency, times":    (0.55, 1.05),
    "guided cutoff, times":       (0.15, 0.5),
    "guided modes":               (1, 5),
    "guided quality factor":      (40, 250),
    "guided steepness":           (1.5, 3.5),
    "hard floor":                 0.15,
    "direct wave lasts, periods": (1, 10),
    "lasting direct wave":        0.0,
    "seconds":                    (3, 7),
    "cut short":                  0.2,
    "cut to, records":            (0.2, 0.9),
    "side scatter":               0.7,
    "resonance":                  0.5,
}
VARIANTS = {"shear": ("hammer", SHEAR), "shelf": ("marine", SHELF)}
# fmt: on


class Dice:
    """Draws for a kind that is one of `COLUMNS` or of `VARIANTS`."""

    def __init__(self, rng: np.random.Generator, kind: str) -> None:
        self.rng, self.kind = rng, kind
        self.column, self._own = VARIANTS.get(kind, (kind, {}))

    def __call__(self, name: str) -> float:
        """A value in a row's range."""
        entry = self._entry(name)
        assert isinstance(entry, tuple)
        if entry[0] > 0 and not name.endswith("dB"):
            return self.between(*entry)
        return float(self.rng.uniform(*entry))

    def between(self, low: float, high: float) -> float:
        """Evenly in the logarithm."""
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def count(self, name: str) -> int:
        """A whole number; the part of the range under 1 gives none."""
        return max(0, int(self(name)))

    def amplitude(self, name: str) -> float:
        """A row in decibels, as a factor."""
        return float(10 ** (self(name + ", dB") / 20))

    def has(self, name: str) -> bool:
        """True with a row's probability."""
        entry = self._entry(name)
        assert isinstance(entry, float)
        return bool(self.rng.random() < entry)

    def _entry(self, name: str) -> Entry:
        row = self._own.get(name, RANGES[name])
        return row[COLUMNS.index(self.column)] if isinstance(row, list) else row
