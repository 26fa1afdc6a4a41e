"""Runs the programs as a user does, and makes and reads their files without the product's own code."""

import io
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from sugroll.formats.common.lookahead import Input
from sugroll.formats.common.record import ReadOptions
from sugroll.formats.detect import open_reader
from sugroll.formats.side import picks
from sugroll.synthesis.shots import Model, shot

ROOT = Path(__file__).resolve().parent.parent
PATH = os.pathsep.join([str(ROOT / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]])
PATIENCE = 120  # seconds after which a test counts as hung
WORDS = {
    **{"tracl": (0, "i4"), "fldr": (8, "i4"), "tracf": (12, "i4"), "ep": (16, "i4"), "trid": (28, "i2")},
    **{"offset": (36, "i4"), "scalco": (70, "i2"), "sx": (72, "i4"), "sy": (76, "i4"), "gx": (80, "i4")},
    **{"gy": (84, "i4"), "counit": (88, "i2"), "delrt": (108, "i2"), "ns": (114, "u2"), "dt": (116, "u2")},
    **{"d1": (180, "f4"), "f1": (184, "f4"), "d2": (188, "f4"), "f2": (192, "f4"), "unass": (212, "i2")},
    **{"tracr": (4, "i4"), "sstat": (98, "i2"), "gstat": (100, "i2"), "tstat": (102, "i2"), "ntr": (204, "i4")},
}


STAND_INS = []  # the folder of tests/forked.py, while its server runs


def environment(*ahead):
    return {**os.environ, "PATH": os.pathsep.join([*ahead, PATH])}


def attempt(command, data=b"", **options):
    line, variables = ["bash", "-o", "pipefail", "-c", command], environment(*STAND_INS)
    return subprocess.run(line, input=data, capture_output=True, timeout=PATIENCE, env=variables, **options)


def run(command, data=b""):
    done = attempt(command, data)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def refused(command, data=b""):
    """The one line that a program fails with."""
    done = attempt(command, data)
    message = done.stderr.decode()
    assert done.returncode == 1, message
    assert message.count("\n") == 1 and message.startswith("su"), message
    assert ";" in message and "internal error" not in message, f"no cause and remedy in: {message}"
    return message


def start(command, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    return subprocess.Popen(command.split(), env=environment(), start_new_session=True, **(pipes | options))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "hung"
        time.sleep(0.02)


def trace_type(ns, order=">"):
    formats = [order + kind for _, kind in WORDS.values()] + [(order + "f4", (ns,))]
    offsets = [at for at, _ in WORDS.values()] + [240]
    return np.dtype({"names": [*WORDS, "data"], "formats": formats, "offsets": offsets, "itemsize": 240 + 4 * ns})


def su(data, order=">", **fields):
    count, ns = np.shape(data)
    raw = bytearray(count * (240 + 4 * ns))
    view = np.frombuffer(raw, trace_type(ns, order))
    usual = {"tracl": np.arange(count) + 1, "fldr": 1, "trid": 1, "dt": 4000, "ns": ns, "data": data}
    for name, value in (usual | fields).items():
        view[name] = value
    return bytes(raw)


def traces(raw, order=">"):
    """A structured view; it can be edited if ``raw`` is a bytearray."""
    return np.frombuffer(raw, trace_type(int(np.frombuffer(raw, order + "u2", 1, 114)[0]), order))


def header_bytes(raw, order=">"):
    return np.frombuffer(raw, np.uint8).reshape(len(traces(raw, order)), -1)[:, :240].tobytes()


def rsf(data, kind="native_float", **keys):
    """A packed RSF file; the axes of ``data`` are n1 last."""
    shape = {f"n{axis}": size for axis, size in enumerate(np.shape(data)[::-1], 1)}
    words = "".join(f"\t{key}={value}\n" for key, value in ({**shape, "data_format": f'"{kind}"'} | keys).items())
    dtype = {"native_float": "=f4", "xdr_float": ">f4", "native_int": "=i4"}[kind]
    return (
        f'4.2\tsfspike\tdir:\tuser@host\n\n{words}\tin="stdin"\n\n\f\f\x04'.encode() + np.asarray(data, dtype).tobytes()
    )


def from_rsf(raw):
    """The last value of each key, and the packed samples."""
    text, _, samples = raw.partition(b"\f\f\x04")
    keys = {k: v.strip('"') for k, _, v in (word.partition("=") for word in text.decode().split() if "=" in word)}
    return keys, np.frombuffer(samples, ">f4" if "xdr" in keys["data_format"] else "=f4")


class Trickle(io.RawIOBase):
    """A pipe that hands over a few bytes at a time."""

    def __init__(self, data, step):
        self.file, self.step = io.BytesIO(data), step

    def readinto(self, buffer):
        return self.file.readinto(memoryview(buffer)[: self.step])


def records(raw, step=10**9, **options):
    return open_reader(Input(Trickle(raw, step)), ReadOptions(**options), "stream", "program").records()


def modelled(offset=None, ns=500, dt=0.004, seed=1, **ground):
    """Clean data, roll and offsets."""
    offset = (np.arange(64) - 31.5) * 16 if offset is None else np.asarray(offset, float)
    return *shot(Model(**ground), offset, ns, dt, seed), offset


def ricker(time, peak):
    return (1 - 2 * (np.pi * peak * time) ** 2) * np.exp(-((np.pi * peak * time) ** 2))


def snr(clean, estimate):
    return 10 * np.log10(np.sum(clean**2) / np.sum((estimate - clean) ** 2))


def picked_region(text, gather):
    """The region that the bytes of a picks file give a gather that is as it was picked."""
    row = picks.PicksReader(io.BufferedReader(io.BytesIO(text)), "p").take(gather.label)
    return picks.applied(row, gather, {"tracf": gather.channel}, lambda *_: None)[1]
