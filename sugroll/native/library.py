"""Finds the compiled kernels: built by pip in an installation, built on first use in a checkout."""

from __future__ import annotations

import ctypes
import functools
import os
import zlib
from pathlib import Path

from ..errors import SugrollError

HERE = Path(__file__).parent
SOURCE = HERE / "kernels.c"  # not installed, so its presence marks a checkout
FLAGS = ("-O3", "-fno-math-errno", "-fno-trapping-math")  # as in pyproject.toml


@functools.cache
def load() -> ctypes.CDLL:
    """The kernel library."""
    if SOURCE.exists():
        return ctypes.CDLL(str(_built_from_source()))
    for path in HERE.glob("_kernels*.so"):
        return ctypes.CDLL(str(path))
    raise SugrollError("the compiled kernels are missing; install sugroll again with pip")


def _built_from_source() -> Path:
    # The name holds the source's checksum, so an edit never meets a stale build.
    text = b"".join(path.read_bytes() for path in (SOURCE, *sorted(HERE.glob("kernels/*.h"))))
    name = f"kernels-{os.uname().machine}-{zlib.crc32(text + repr(FLAGS).encode()):08x}.so"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "sugroll"
    places = [HERE / name, cache / name]
    for path in places:
        if path.exists():
            return path
    for path in places:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            return _compile(path)
        except OSError:
            continue
    raise SugrollError(f"neither {HERE} nor {cache} can take the compiled kernels; install sugroll with pip")


def _compile(target: Path) -> Path:
    import shlex
    import subprocess
    import tempfile

    compiler = shlex.split(os.environ.get("CC") or "cc")
    # Built aside and renamed, so that first runs at the same moment never load half a file.
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".build") as folder:
        built = Path(folder) / target.name
        command = [*compiler, *FLAGS, "-shared", "-fPIC", str(SOURCE), "-o", str(built), "-lm"]
        try:
            subprocess.run(command, check=True, capture_output=True, stdin=subprocess.DEVNULL)
        except (OSError, subprocess.CalledProcessError):
            raise SugrollError(f"{compiler[0]} cannot compile {SOURCE}; set CC to GCC or Clang, or run make") from None
        built.replace(target)
    return target
