"""Feeds and reads a program while it runs."""

import contextlib
import select
import threading

from support import PATIENCE


def read_exactly(stream, count):
    data = b""
    while len(data) < count:
        assert select.select([stream], [], [], PATIENCE)[0], "hung"
        chunk = stream.read(count - len(data))
        assert chunk, "ended early"
        data += chunk
    return data


def drain(stream):
    while True:
        assert select.select([stream], [], [], PATIENCE)[0], "hung"
        if not stream.read(2**20):
            return


def feed(process, data, close=False):
    def write():
        with contextlib.suppress(OSError, ValueError):
            left = memoryview(data)
            while left:
                left = left[process.stdin.write(left) :]
            if close:
                process.stdin.close()

    threading.Thread(target=write, daemon=True).start()
