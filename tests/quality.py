"""`make quality`: the default filter beside an f-k fan, on generated shots and, with SUGROLL_FIELD, on real ones.

The measures take a ``method``: any function from a `Gather` to its filtered samples.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from dataclasses import replace
from functools import cache, partial
from itertools import product

import cases
import numpy as np
import records
from scipy import fft
from scipy.ndimage import uniform_filter1d
from support import modelled, ricker, snr

from sugroll import Gather, filter_gather
from sugroll.formats.side.report import excess_of
from sugroll.region import LEAST_CONFIDENCE
from sugroll.synthesis.recording import recorded
from sugroll.synthesis.scenes import scene
from sugroll.training.examples import example, gather_of

SEEDS = (1, 2, 3)
# Each row's case, and every how-manieth of its receivers is kept.
GENERATED = {
    "ordinary, 10 m": (cases.ORDINARY, 1),
    "aliased, 30 m": (cases.ALIASED, 1),
    "single sensors, 5 m": (cases.SINGLE_SENSORS, 1),
    "single sensors, 10 m": (cases.SINGLE_SENSORS, 2),
    "single sensors, 20 m": (cases.SINGLE_SENSORS, 4),
    "hammer, 3 m": (cases.HAMMER, 1),
    "3-D, 6 lines": (cases.PATCH, 1),
}
WINDOWS = 16  # along each trace, for the local measures: a few periods of the roll each
AUDIBLE = 0.1  # of a window's clean energy, from which the window counts as having roll
PERFECT = 30.0  # dB; a cleaner window looks no better, and must not make up for bad ones
MISSED = 6.0  # dB removed, under which a shot counts as missed
LOOKS_REAL = 0.4  # semblance from which an event could be picked as a horizon
UNSEEN = 1000  # a seed of random shots that the network was not fitted to
PLANTED = 0.5  # amplitude of planted reflections against the record's: visible, but too weak to steer the filter
DIPS = (30, 50, None)  # degrees of planted reflectors; None stands for diffractions
BREAK = 0.01  # seconds from a pick on that count as its first break

# The grid on which the fan is tuned.
FAN_VELOCITIES = np.geomspace(200, 4000, 12)  # m/s, up to which it rejects
FAN_TAPERS = (1.3, 2.0)  # times that velocity, from which it passes
FAN_TOPS = (2.5, np.inf)  # times the roll's mean frequency, above which it passes everything
FAN_CUTS = (0.0, 0.7, 1.2)  # times that frequency, the middle of a low cut: all that helps against aliased roll
FAN_GAINS = (None, 1 / 16, 1 / 4)  # windows of a gain control that is undone afterwards, in record lengths
FAN_KEEPS = 0.9  # of planted reflections, at least, where it is tuned on those


def default(gather):
    return filter_gather(gather).data


def agc(data, dt, seconds=1.0):
    """The gain of an automatic gain control."""
    power = np.maximum(uniform_filter1d(data**2, round(seconds / dt), axis=1), 0)
    return (power + 1e-9 * power.mean()) ** -0.5


# The f-k fan


class Fan:
    """F-k fans along each receiver line of an evenly spaced gather, whose lines run east."""

    def __init__(self, gather, window=None):
        along, lines = gather.offset, 1
        if gather.position is not None:
            along, lines = gather.position[:, 0], len(np.unique(gather.position[:, 1]))
        data, ns = gather.data, gather.data.shape[1]
        self._gain = 1.0 if window is None else agc(data, gather.dt, window * ns * gather.dt)
        self._count, self._ns = len(data) // lines, ns
        # Padded, so that little wraps round.
        self._shape = fft.next_fast_len(3 * self._count // 2), fft.next_fast_len(5 * ns // 4, real=True)
        self._spectrum = fft.rfft2((data * self._gain).astype("f4").reshape(lines, -1, ns), self._shape)
        self._hz = fft.rfftfreq(self._shape[1], gather.dt).astype("f4")
        wavenumber = np.abs(fft.fftfreq(self._shape[0], np.median(np.abs(np.diff(along))))).astype("f4")
        self._velocity = self._hz / np.maximum(wavenumber, 1e-9)[:, None]

    def __call__(self, velocity, taper=FAN_TAPERS[0], top=np.inf, cut=0.0):
        """The samples without what is slower than ``velocity`` and under ``top`` Hz, and all under ``cut`` Hz."""
        rejected = np.clip((taper - self._velocity / float(velocity)) / (taper - 1), 0, 1)
        rejected *= np.clip(3 - 3 * self._hz / float(top), 0, 1)
        passed = (1 - rejected) * (np.clip(1.5 * self._hz / float(cut) - 1, 0, 1) if cut else 1)
        traces = fft.ifft(self._spectrum * passed, axis=1)[:, : self._count]
        return fft.irfft(traces, self._shape[1])[..., : self._ns].reshape(-1, self._ns) / self._gain


def tuned_fans(gather, clean, score):
    """The best ``score`` of the filtered samples on the grid: of the plain fans, and of those under a gain control."""
    power = np.sum(np.abs(fft.rfft(gather.data - clean)) ** 2, axis=0)
    hz = np.average(fft.rfftfreq(clean.shape[1], gather.dt), weights=power)
    grid = list(product(FAN_VELOCITIES, FAN_TAPERS, hz * np.array(FAN_TOPS), hz * np.array(FAN_CUTS)))
    fans = (Fan(gather, window) for window in FAN_GAINS)
    plain, *gained = (max(score(fan(*choice)) for choice in grid) for fan in fans)
    return plain, max(gained)


def best_fan(figures, zone):
    """Where there is no answer: the ``figures(method)`` of the fan under AGC that removes most and keeps enough.

    They begin with dB removed and the share kept, in one row or in one for each shot. The fan acts only in ``zone``.
    """

    def fan(velocity, gather):
        return np.where(zone.mask(gather), Fan(gather, FAN_GAINS[-1])(velocity), gather.data)

    tried = [figures(partial(fan, velocity)) for velocity in FAN_VELOCITIES]
    means = np.array([np.atleast_2d(one).mean(axis=0) for one in tried])
    return tried[np.where(means[:, 1] >= FAN_KEEPS, means[:, 0], -np.inf).argmax()]


# Where the answer is known


class Answer:
    """Scores filtered samples window by window on each trace, so that the loud apex counts no more than the rest."""

    def __init__(self, data, clean):
        self._clean, self._signal = clean, _in_windows(clean)
        self._has_roll = (_in_windows(data - clean) > AUDIBLE * self._signal) & (self._signal > 0)

    def local_snr(self, filtered):
        """The mean over the windows with roll of their SNR in dB. Muting them would give 0."""
        error = _in_windows(filtered - self._clean)[self._has_roll] / self._signal[self._has_roll]
        return float(np.mean(-10 * np.log10(np.maximum(error, 10 ** (-PERFECT / 10)))))

    def error_elsewhere(self, filtered):
        """The error's share of the clean energy in the other windows."""
        return _in_windows(filtered - self._clean)[~self._has_roll].sum() / self._signal[~self._has_roll].sum()


def _in_windows(data):
    return np.add.reduceat(data**2, np.arange(WINDOWS) * data.shape[1] // WINDOWS, axis=1)


@cache
def generated(name, seed):
    """One of `GENERATED`: the gather and its clean samples, which must not be changed."""
    case, every = GENERATED[name]
    return case.gather(seed, every)


def generated_snr(name, seed, method=default):
    gather, clean = generated(name, seed)
    return Answer(gather.data, clean).local_snr(method(gather))


def with_modelled_roll(number):
    """A Yilmaz record's first three seconds, gained, under roll 8 dB above them: the gather and its clean samples."""
    record = records.yilmaz(number)
    clean = (record.data * agc(record.data, record.dt))[:, : round(3 / record.dt)]
    roll = modelled(record.offset, clean.shape[1], record.dt, seed=number, vroll=400, scatter=0.2)[1]
    return replace(record, data=clean + 2.5 * clean.std() / roll.std() * roll), clean


def real_snr(number, method=default):
    """The SNR in dB over the whole of `with_modelled_roll`."""
    gather, clean = with_modelled_roll(number)
    return snr(clean, method(gather))


@cache
def random_shots(count):
    """Shots like those that the network learnt from, of another seed: each gather, its clean samples and its roll.

    Every third has no roll. Those whose roll hardly shows are left out.
    """
    shots = []
    for number in range(count):
        made = scene(np.random.default_rng([UNSEEN, number]))
        recording = recorded(made, with_roll=number % 3 > 0, faults=False)
        if not recording.roll.any() or example(made, recording).whole[0] == 1:
            shots.append((gather_of(recording, made.site.lines), recording.clean, recording.roll))
    return shots


def roll_gain(clean, roll, filtered):
    """By how many dB the error falls under the roll, in the windows where that is the stronger part."""
    before, after = _in_windows(roll), _in_windows(filtered - clean)
    strong = (before > _in_windows(clean)) & (before > 1e-12 * before.max())
    return (
        float(np.mean(10 * np.log10(before[strong] / (after[strong] + 1e-12 * before[strong]))))
        if strong.any()
        else np.nan
    )


def true_loss(clean, filtered):
    """The share of the answer's amplitude that is gone."""
    return float(1 - np.vdot(filtered, clean) / np.vdot(clean, clean))


def follows(loss, leak):
    """Whether a leak is near enough to the true loss to be relied on."""
    return np.abs(leak - loss) < 0.03 + loss / 3


def leaks(shots):
    """The true losses and the leaks of some shots, each a gather, its clean samples and `filter_gather`'s keywords."""
    results = ((clean, filter_gather(gather, **choices)) for gather, clean, choices in shots)
    return np.array([(true_loss(clean, one.data), one.leak) for clean, one in results if one.region.sides()]).T


def harmed_shots(seed):
    """Generated shots for `leaks`, on most of which the filter is misled."""
    plain = cases.ORDINARY._replace(ground={})
    yield from ((*plain.gather(seed), {"vnmo": vnmo}) for vnmo in (None, 450, 700, 1000, 1400))
    yield from ((*plain.gather(seed), {"strength": strength}) for strength in (5, 30))
    for ground in {"vrefl": 600}, {"vrefl": 800}, {"ambient": 1}, {"statics": 0.02}, {"decay": 2}, {"steep": 8}:
        yield *plain._replace(ground=ground).gather(seed), {}
    gather, clean = plain.gather(seed)
    sample = np.arange(plain.ns) + np.rint(np.abs(plain.offset) / 2000 / plain.dt).astype(int)[:, None]
    data, clean = (np.take_along_axis(np.pad(a, ((0, 0), (0, plain.ns))), sample, 1) for a in (gather.data, clean))
    yield Gather.of(data, plain.dt, plain.offset), clean, {}  # reduced at 2000 m/s


def followed_advice(shots, strengths):
    """For each piece of advice on the strength: the local SNR that a shot gains by following it."""
    gains = {"remnant": [], "leak": []}
    for (gather, clean, _), strength in product(shots, strengths):
        result = filter_gather(gather, strength=strength)
        if advice := excess_of(result.leak, result.remnant):
            followed = filter_gather(gather, strength=strength * (4 if advice == "remnant" else 1 / 4))
            error = [_in_windows(one.data - clean) + 1e-3 * _in_windows(clean) for one in (result, followed)]
            live = _in_windows(clean) > 0
            gains[advice].append(np.mean(10 * np.log10(error[0][live] / error[1][live])))
    return gains


# Where it is not


def forms(gather):
    """A record as different flows would deliver it, by name."""
    data, time = gather.data, gather.dt * np.arange(gather.data.shape[1])
    samples = {
        "as recorded": data,
        "gained by time squared": data * time**2,
        "under AGC": data * agc(data, gather.dt),
        "cut at 2.8 s": data[:, time < 2.8],
        "padded with zeros": np.pad(data, ((0, 0), (0, 400))),
    }
    made = {name: replace(gather, data=one) for name, one in samples.items()}
    return made | {"without offsets": replace(gather, offset=None)}


def pieces(gather):
    """Parts of a record, by name."""
    rows, time = np.arange(len(gather.data)), gather.dt * np.arange(gather.data.shape[1])
    made = {f"the first {end:g} s": replace(gather, data=gather.data[:, time < end]) for end in (1, 1.4)}
    halves = dict(zip(("the first half", "the second half"), np.array_split(rows, 2), strict=True))
    return made | {name: gather.take(part) for name, part in (halves | {"every other trace": rows[::2]}).items()}


def change(gather, filtered):
    """The energy of the change as a share of the record's, under the record's gain control."""
    gain = agc(gather.data, gather.dt)
    return np.sum(((gather.data - filtered) * gain) ** 2) / np.sum((gather.data * gain) ** 2)


def _energies(mask, gather, *others):
    """The energy in a mask on each trace that has any there: of the gather, and of other samples."""
    energy = np.array([np.sum(data**2, axis=1, where=mask) for data in (gather.data, *others)])
    return energy[:, energy[0] > 0]


def removed_db(gather, filtered, zone):
    """The energy in a zone before against after: the median over the traces."""
    before, after = _energies(zone.mask(gather), gather, filtered)
    return float(np.median(10 * np.log10(before / np.maximum(after, 1e-12 * before))))


def change_in(gather, filtered, zone):
    """The energy of the change in a zone as a share of the record's there: the mean over the traces."""
    before, changed = _energies(zone.mask(gather), gather, gather.data - filtered)
    return float(np.mean(changed / before))


def kept(gather, filtered, zone, method=default, vrefl=2500, frefl=30):
    """The share of the amplitude of planted reflections that comes through in a zone; ``filtered`` is without them.

    They follow the usual trace's level in time, and all times count alike.
    """
    ns, mask = gather.data.shape[1], zone.mask(gather) & (gather.data != 0)
    events = modelled(gather.offset, ns, gather.dt, modes=0, breaks=False, ambient=0, vrefl=vrefl, frefl=frefl)[0]
    level = PLANTED / np.median(agc(gather.data, gather.dt, ns * gather.dt / 4), axis=0)
    through = method(replace(gather, data=gather.data + level * events * (gather.data != 0))) - filtered
    return float(np.sum(through / level * events, where=mask) / np.sum(events**2, where=mask))


def field_figures(number, method=default):
    """For a Yilmaz record with roll: dB removed in its cone, and the share of planted reflections kept there."""
    gather, cone = records.yilmaz(number), records.YILMAZ[number].roll
    filtered = method(gather)
    return removed_db(gather, filtered, cone), kept(gather, filtered, cone, method)


def steep_events(gather, velocity, dip, hz=16):
    """Four events of unit amplitude under ground of one velocity: reflectors that dip both ways, or diffractions."""
    time, x = gather.dt * np.arange(gather.data.shape[1]), gather.offset[:, None] / velocity
    events = np.zeros(gather.data.shape)
    for t0, side in zip(min(time[-1], 3) * np.array([0.3, 0.47, 0.64, 0.8]), (1, -1, -1, 1), strict=True):
        angle = side * np.radians(dip or 30)
        if dip:  # from the source's mirror image
            arrival = np.hypot(x + t0 * np.sin(angle), t0 * np.cos(angle))
        else:
            arrival = t0 / 2 + np.hypot(x + t0 / 2 * np.sin(angle), t0 / 2 * np.cos(angle))
        events += ricker(time - arrival, hz)
    return events


def steep_kept(gather, zone, velocity, dip, method=default):
    """The share of the amplitude of `steep_events` that comes through in a zone, where they show in the input.

    They are three times as high as the usual trace's level at their time.
    """
    level = 3 / np.median(agc(gather.data, gather.dt, 0.5), axis=0)
    events = steep_events(gather, velocity, dip) * (gather.data != 0)
    shows = zone.mask(gather) & (level > 1 / agc(gather.data, gather.dt, 0.1))
    through = (method(replace(gather, data=gather.data + level * events)) - method(gather)) / level
    return float(np.sum(through * events, where=shows) / np.sum(events**2, where=shows))


def dip_figures(number, method=default):
    """For a Yilmaz record with roll: `steep_kept` behind the roll's front, for each of `DIPS`."""
    labels = records.YILMAZ[number]
    behind = labels.roll._replace(end=np.inf)
    return [steep_kept(records.yilmaz(number), behind, labels.breaks, dip, method) for dip in DIPS]


def lost_breaks(name, method=default):
    """For each clear first break that the line's authors picked: whether over a quarter of its energy changes.

    The three stations nearest the source are left out, as first break and roll come at once there.
    """
    lost = []
    for gather, picks in zip(records.shallow(name), records.picks(name), strict=True):
        since = gather.dt * np.arange(gather.data.shape[1]) - picks[:, None]
        ahead, within = (since < 0) & (since >= -BREAK), (since >= 0) & (since < BREAK)
        bias = np.sum(gather.data, axis=1, where=ahead) / np.maximum(ahead.sum(axis=1), 1)
        noise, energy = (np.sum((gather.data - bias[:, None]) ** 2, axis=1, where=part) for part in (ahead, within))
        stations = np.abs(gather.offset) / np.median(np.abs(np.diff(gather.offset)))
        counted = (energy > 4 * noise) & (stations.round(1) >= 3)
        lost += list((np.sum((method(gather) - gather.data) ** 2, axis=1, where=within) > energy / 4)[counted])
    return np.array(lost)


def shallow_figures(name, method=default):
    """For each shot of a near-surface line: dB removed and share kept behind the roll's front; first breaks' change."""
    (roll, breaks), rows = records.LINES[name], []
    for gather in records.shallow(name):
        filtered = method(gather)
        through = kept(gather, filtered, roll, method, vrefl=1500, frefl=70)
        rows.append((removed_db(gather, filtered, roll), through, change_in(gather, filtered, breaks)))
    return np.array(rows)


def semblance(data, traces, windows):
    """Of so many neighbours under a fast gain control, in so many windows a trace, but for the outermost traces."""
    ns = data.shape[1]
    seen = data * agc(data, 1, ns / 10)
    parts = (uniform_filter1d(seen, traces, axis=0) ** 2, uniform_filter1d(seen**2, traces, axis=0))
    stack, energy = (uniform_filter1d(part, ns // windows, axis=1) for part in parts)
    return (stack / (energy + 1e-9))[traces // 2 : -(traces // 2)]


def invented(case, seed, method=default):
    """On a near-surface shot without reflections: the share of 0.15 to 0.4 s whose `semblance` is over `LOOKS_REAL`."""
    flat = semblance(method(case.gather(seed)[0]), 25, 50) > LOOKS_REAL
    return flat[:, round(0.15 / case.dt) : round(0.4 / case.dt)].mean()


def painted(gather, filtered, zone, traces=13):
    """The share of a zone in which the filter raises the `semblance` from under 0.3 to over 0.5."""
    inside = zone._replace(end=np.inf).mask(gather)[traces // 2 : -(traces // 2)]
    before, after = (semblance(data, traces, 20) for data in (gather.data, filtered))
    return ((after > 0.5) & (before < 0.3))[inside].mean()


def raw_figures(name):
    """For each shot of one of the raw lines: dB removed from its roll, the filter's confidence, and `painted`."""
    zone, rows = records.RAW_LINES[name], []
    for one in records.shallow(name):
        result = filter_gather(one)
        rows.append((removed_db(one, result.data, zone), result.confidence, painted(one, result.data, zone)))
    return np.array(rows)


def jumps(removed):
    """How often one shot loses over twice the decibels of its neighbour."""
    low, high = np.sort([removed[1:], removed[:-1]], axis=0)
    return int(np.sum((high > 2 * low) & (high > MISSED)))


# The tables


def table(title, about, heads, rows):
    rows = [[f"{name} †" if name.split(",")[0] in records.SET_ASIDE else name, *cells] for name, *cells in rows]
    lines = [heads, ["---"] + ["---:"] * (len(heads) - 1), *rows]
    return f"## {title}\n\n{about}\n\n" + "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _percent(share, decimals=1):
    return f"{100 * share:.{decimals}f} %"


def generated_table():
    rows = []
    for name in GENERATED:
        figures = []
        for seed in SEEDS:
            gather, clean = generated(name, seed)
            answer, filtered = Answer(gather.data, clean), default(gather)
            ours, fans = answer.local_snr(filtered), tuned_fans(gather, clean, answer.local_snr)
            figures.append(
                [answer.local_snr(gather.data), *fans, ours, ours - max(fans), answer.error_elsewhere(filtered)]
            )
        *levels, lead, error = np.transpose(figures)
        means = [f"{level.mean():.1f}" for level in levels]
        rows.append([name, *means, f"{lead.mean():+.1f}", f"{lead.min():+.1f}", _percent(error.mean())])
    about = (
        f"SNR in dB over {len(SEEDS)} seeds: the mean of the windows with roll, {WINDOWS} a trace; muting gives 0.\n"
        "Each fan is tuned on the shot's answer, with a low cut where that helps. The lead is over the better one.\n"
        "The error elsewhere is a share of the clean energy in the other windows."
    )
    heads = ["shots", "input", "f-k", "f-k under AGC", "filter", "lead", "worst lead", "error elsewhere"]
    return table("Generated shots", about, heads, rows)


def real_table():
    figures = {}
    for number in records.WITHOUT_ROLL:
        gather, clean = with_modelled_roll(number)
        score, filtered = Answer(gather.data, clean).local_snr, default(gather)
        ours, fans = score(filtered), tuned_fans(gather, clean, score)
        figures[f"ozdata.{number}"] = [*fans, ours, ours - max(fans), snr(clean, filtered)]
    every = list(figures.values())
    figures |= {"mean": np.mean(every, axis=0), "worst": np.min(every, axis=0)}
    rows = [[name, *map(format, row, [".1f", ".1f", ".1f", "+.1f", ".1f"])] for name, row in figures.items()]
    about = (
        "The same SNR and fans, on each record's first three seconds, gained.\n"
        "The last column is the filter's SNR over the whole of them, where the input has -8 dB."
    )
    heads = ["record", "f-k", "f-k under AGC", "filter", "lead", "whole record"]
    return table("Modelled roll over real reflections", about, heads, rows)


def harm_table():
    changes = {}
    for number in records.WITHOUT_ROLL:
        for name, gather in (forms(whole := records.yilmaz(number)) | pieces(whole)).items():
            changes.setdefault(name, []).append(change(gather, default(gather)))
    rows = [
        [name, np.count_nonzero(shares), _percent(np.mean(shares), 2), _percent(max(shares), 2)]
        for name, shares in changes.items()
    ]
    about = f"The energy of the change to {len(records.WITHOUT_ROLL)} records as a share of theirs, under AGC."
    return table("Real records without roll", about, ["form", "records changed", "mean", "worst"], rows)


def field_table():
    figures = {
        f"ozdata.{number}": [
            *field_figures(number),
            *best_fan(partial(field_figures, number), records.YILMAZ[number].roll),
        ]
        for number in records.WITH_ROLL
    }
    every = list(figures.values())
    figures |= {"mean": np.mean(every, axis=0), "least": np.min(every, axis=0)}
    rows = [[name, f"{a:.1f}", _percent(b, 0), f"{c:.1f}", _percent(d, 0)] for name, (a, b, c, d) in figures.items()]
    about = (
        "In the model-labelled cone: dB removed from the median trace, and the amplitude kept of planted reflections.\n"
        "The fan is given that cone, and acts nowhere else.\n"
        f"With no answer to tune on, it is the one that removes most and keeps {_percent(FAN_KEEPS, 0)}."
    )
    return table("Real roll", about, ["record", "removed", "kept", "f-k: removed", "f-k: kept"], rows)


def dip_table():
    figures = {f"ozdata.{number}": dip_figures(number) for number in records.WITH_ROLL}
    every = list(figures.values())
    figures |= {"mean": np.mean(every, axis=0), "least": np.min(every, axis=0)}
    rows = [[name, *(_percent(share, 0) for share in row)] for name, row in figures.items()]
    about = (
        "Events of 16 Hz, at the first breaks' velocity, planted in records with real roll.\n"
        "The amplitude that is kept behind the roll's front, where they show in the input."
    )
    heads = ["record", *(f"{dip} degrees" if dip else "diffractions" for dip in DIPS)]
    return table("Dips and diffractions", about, heads, rows)


def breaks_table():
    rows = [[name, len(lost := lost_breaks(name)), _percent(lost.mean())] for name in records.PICKED]
    about = (
        "By the picks of the people who published the shots; only clear onsets count, from three stations out.\n"
        f"A first break is lost if the filter changes over a quarter of the energy of its first {1000 * BREAK:g} ms."
    )
    return table("First breaks", about, ["line", "first breaks", "lost"], rows)


def leak_table():
    shots = {
        "generated, with wrong `vnmo=` and slow reflections": [one for seed in SEEDS for one in harmed_shots(seed)],
        "random": [(gather, clean, {}) for gather, clean, roll in random_shots(600) if roll.any()],
    }
    for words, choices in [("", {}), (", with `vnmo=700`", {"vnmo": 700})] * bool(records.FIELD):
        shots["real reflections" + words] = [(*with_modelled_roll(one), choices) for one in records.WITHOUT_ROLL]
    rows = []
    for name, (loss, leak) in ((name, leaks(own)) for name, own in shots.items()):
        wrong = ~follows(loss, leak)
        rows.append(
            [name, len(loss), _percent(loss.max(), 0), np.sum(wrong & (leak < loss)), np.sum(wrong & (leak > loss))]
        )
    about = (
        "The true loss is 1 - sum(output x answer) / sum(answer squared) over the gather.\n"
        "The leak is too low or too high if it is off by over 0.03 and a third of that."
    )
    return table("The leak", about, ["shots", "number", "greatest loss", "too low", "too high"], rows)


def shallow_table():
    rows = []
    for name, line in records.LINES.items():
        fan = best_fan(partial(shallow_figures, name), line.roll)
        for label, shots in (("filter", shallow_figures(name)), ("f-k", fan)):
            removed, through, breaks = shots.T
            figures = [
                f"{np.median(removed):.1f}",
                f"{removed.min():.1f}",
                f"{np.sum(removed < MISSED)} of {len(removed)}",
            ]
            shares = [_percent(through.mean(), 0), _percent(breaks.mean()), _percent(breaks.max())]
            rows.append([f"{name}, {label}", *figures, *shares])
    about = (
        f"The same behind the roll's model-labelled front; a shot that loses under {MISSED:g} dB is missed.\n"
        "The change to the first breaks is a share of their energy."
    )
    heads = ["line", "removed, median", "least", "missed", "kept", "first breaks, mean", "worst"]
    return table("Near-surface lines", about, heads, rows)


def raw_table():
    rows = []
    for name in records.RAW_LINES:
        removed, confidence, flat = raw_figures(name).T
        figures = [f"{np.median(removed):.1f}", f"{removed.min():.1f}", f"{np.sum(removed < MISSED)} of {len(removed)}"]
        rows.append([name, *figures, jumps(removed), f"{confidence.min():.2f}", _percent(flat.mean(), 0)])
    about = (
        "Runs of neighbouring shots. The removal is measured behind the roll's model-labelled front, so it differs\n"
        "from the report's.\n"
        "A jump is a shot that loses over twice the decibels of the next or the last.\n"
        "Flat events are the share of the cone in which the semblance of 13 neighbours under AGC rises from under 0.3\n"
        "to over 0.5. They may be false, or reflections that the roll had hidden."
    )
    heads = ["line", "removed, median", "least", "missed", "jumps", "least confidence", "flat events"]
    return table("Near-surface lines as recorded", about, heads, rows)


def invented_table():
    rows = [
        [name, *(_percent(invented(case, seed), 0) for seed in SEEDS)] for name, case in cases.NO_REFLECTIONS.items()
    ]
    about = (
        "Generated hammer shots that have no reflections, under roll 35 dB or more above all else.\n"
        f"The share from 0.15 to 0.4 s in which 25 neighbours have a semblance over {LOOKS_REAL} under AGC."
    )
    return table("False events", about, ["shots", *(f"seed {seed}" for seed in SEEDS)], rows)


def random_table():
    figures = {True: [], False: []}
    for gather, clean, roll in random_shots(600):
        result = filter_gather(gather)
        wrong = not result.region.sides() if roll.any() else result.changed > 0.01
        figures[bool(roll.any())].append(
            (wrong, result.confidence < LEAST_CONFIDENCE, roll_gain(clean, roll, result.data))
        )
    rows = []
    for name, has_roll in (("with roll", True), ("without roll", False)):
        wrong, doubtful, gain = np.array(figures[has_roll]).T
        counts = [int(part.sum()) for part in (wrong, doubtful, wrong * doubtful)]
        rows.append([name, len(wrong), *counts, f"{np.nanmean(gain):.1f}" if has_roll else ""])
    about = (
        "From the simulator that the network learnt from, with another seed; so this flatters it.\n"
        "A wrong shot is one with roll that is skipped, or one without that changes by over 1 %.\n"
        "The gain is the fall of the error in dB, where the roll is the stronger part."
    )
    return table("Random shots", about, ["shots", "number", "wrong", "doubtful", "wrong and doubtful", "gain"], rows)


def advice_table():
    gains = followed_advice([shot for shot in random_shots(600)[:150] if shot[2].any()], (0.05, 1, 20))
    rows = [
        [words, len(gains[name]), int(np.sum(np.array(gains[name]) > 0)), f"{np.mean(gains[name]):+.1f}"]
        for name, words in (("remnant", "raise `strength=`"), ("leak", "lower `strength=`"))
    ]
    about = "Random shots, each filtered with strengths of 0.05, 1 and 20. Any advice is followed by a factor of 4."
    return table("Following the advice", about, ["advice", "runs", "better", "mean gain, dB"], rows)


def main():
    if records.FIELD and (absent := [n for n in records.YILMAZ if not records.path_of(n).exists()]):
        raise SystemExit(f"quality: {records.path_of(absent[0])} is not there; correct SUGROLL_FIELD, or unset it")
    tables = [real_table, field_table, dip_table, harm_table] * bool(records.FIELD)
    tables += [breaks_table, shallow_table, raw_table] * records.HAS_SHALLOW
    for one in [*tables, generated_table, invented_table, random_table, leak_table, advice_table]:
        print(one(), flush=True)
    if not records.HAS_SHALLOW:
        print(f"{records.SHALLOW} lacks the near-surface lines." if records.FIELD else f"{records.NO_FIELD}.")


if __name__ == "__main__":
    main()
