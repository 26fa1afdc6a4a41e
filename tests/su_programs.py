"""What SU's programs do to a big-endian stream, imitated for machines without SU. Each takes and gives bytes.

They change the header words that the programs' sources do.
"""

import numpy as np
from scipy.signal import resample_poly
from support import traces

# Runs of header words as (first byte, last byte + 1, width).
NAMED_WORDS = [(0, 28, 4), (28, 36, 2), (36, 68, 4), (68, 72, 2), (72, 88, 4), (88, 180, 2)]
SU_WORDS = [(180, 208, 4), (208, 212, 2)]
UNASSIGNED = [(212, 240, 2)]


def rows(raw, order=">"):
    return np.frombuffer(raw, np.uint8).reshape(len(traces(raw, order)), -1).copy()


def swapped(table, runs):
    table = table.copy()
    for start, stop, width in runs:
        table[:, start:stop] = table[:, start:stop].reshape(len(table), -1, width)[..., ::-1].reshape(len(table), -1)
    return table


def suswapbytes(raw):
    """It leaves the unassigned words as they are."""
    table = rows(raw)
    return swapped(table, [*NAMED_WORDS, *SU_WORDS, (240, table.shape[1], 4)]).tobytes()


def from_xdr(raw):
    """An XDR build's reader swaps every word."""
    return swapped(rows(suswapbytes(raw), "<"), UNASSIGNED).tobytes()


def sushw(raw, **words):
    raw = bytearray(raw)
    for name, value in words.items():
        traces(raw)[name] = value(traces(raw)) if callable(value) else value
    return bytes(raw)


def suwind(raw, accept):
    return sushw(rows(raw)[accept(traces(raw))].tobytes(), ntr=0)


def sukill(raw, first, count=1):
    table = rows(raw)
    table[first - 1 : first - 1 + count, 240:] = 0
    return table.tobytes()


def susort(raw, *keys):
    """A key that begins with - sorts downwards. The traces are numbered anew."""
    columns = [traces(raw)[key.lstrip("-")] * (-1 if key[0] == "-" else 1) for key in keys]
    number = np.arange(len(columns[0])) + 1
    return sushw(rows(raw)[np.lexsort(columns[::-1])].tobytes(), tracl=number, tracr=number)


def segyclean(raw):
    """It clears SU's own words from d1 to mark, and not the unassigned ones."""
    table = rows(raw)
    table[:, 180:210] = 0
    return table.tobytes()


def through_segy(raw):
    """segywrite and then segyread, as little-endian XDR builds: only the first swaps the last 60 bytes."""
    return sushw(swapped(rows(raw), [*SU_WORDS, *UNASSIGNED]).tobytes(), tracr=np.arange(len(traces(raw))) + 1)


def _with_samples(raw, data, **words):
    table = np.hstack([rows(raw)[:, :240], np.ascontiguousarray(data, ">f4").view(np.uint8)])
    table[:, 114:116] = list(data.shape[1].to_bytes(2, "big"))
    return sushw(table.tobytes(), **words)


def suwind_time(raw, first, last):
    given = traces(raw)
    delrt = given["delrt"] + round(first * int(given["dt"][0]) / 1000)
    return _with_samples(raw, given["data"][:, first:last], delrt=delrt, ntr=0)


def suresamp(raw, up, down, nt=None):
    """With dt= alone, the program keeps the number of samples, so give ``nt`` to pad or cut."""
    data = resample_poly(traces(raw)["data"].astype(float), up, down, axis=1)
    data = np.pad(data, ((0, 0), (0, nt)))[:, :nt] if nt else data
    return _with_samples(raw, data, dt=int(traces(raw)["dt"][0]) * down // up)


def sustatic(raw):
    """Shifts of up to two samples, which it notes in the headers."""
    shift = traces(raw)["tracf"] % 3
    data = np.array([np.roll(trace, -by) for trace, by in zip(traces(raw)["data"], shift, strict=True)])
    return _with_samples(raw, data, sstat=2 * shift, gstat=2 * shift, tstat=4 * shift)


def suazimuth(raw):
    """It puts the azimuth into otrav, in whole degrees."""
    return with_bytes(raw, 178, np.where(traces(raw)["offset"] < 0, 270, 90).astype(">i2"))


def with_bytes(raw, at, values):
    table = rows(raw)
    table[:, at : at + values.itemsize] = values.view(np.uint8).reshape(len(table), -1)
    return table.tobytes()


def sufft_suifft(raw, ns):
    """The transform pads to a handy length, and the way back leaves rounding noise there."""
    data = traces(raw)["data"]
    return _with_samples(raw, np.pad(data, ((0, 0), (0, ns - data.shape[1])), constant_values=1e-9))


def plotted_axes(raw):
    """The first value and the step of both axes as suximage finds them. It takes a zero for an unset word."""
    first = traces(raw)[0]
    d1, f1 = first["d1"] or first["dt"] / 1e6, first["f1"] or first["delrt"] / 1000
    return f1, d1, first["f2"] or first["tracr"] or first["tracl"] or 1, first["d2"] or 1
