"""A plain f-k fan filter from stdin to stdout, for the benchmark to time beside suklfilter.

It takes big-endian SU shots of one size: plain_fk.py TRACES SPACING.
"""

import sys

import numpy as np
from scipy import fft

REJECTED, PASSED = 900.0, 1300.0  # apparent velocities, between which the fan is tapered


def main(count, spacing):
    ns, dt = np.frombuffer(sys.stdin.buffer.peek(240), ">u2", 2, 114).tolist()
    shape = fft.next_fast_len(count), fft.next_fast_len(ns, real=True)
    wavenumber, frequency = np.abs(fft.fftfreq(shape[0], spacing))[:, None], fft.rfftfreq(shape[1], dt / 1e6)
    fan = np.interp(frequency / np.maximum(wavenumber, 1e-9), [REJECTED, PASSED], [0, 1]).astype("f4")
    while raw := bytearray(sys.stdin.buffer.read(count * (240 + 4 * ns))):
        samples = np.frombuffer(raw, ">f4").reshape(count, -1)[:, 60:]
        samples[:] = fft.irfft2(fan * fft.rfft2(samples.astype("f4"), shape), shape)[:count, :ns]
        sys.stdout.buffer.write(raw)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
