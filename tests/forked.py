"""Starts the programs from a process that has imported them, since importing is most of a test's time.

A folder of stand-ins goes ahead of bin/ on PATH. Each hands its words, files, folder, variables and limits to a
server, which forks the real program with them, and ends as that program did. Signals do not reach the program, so
tests that send any, or look at processes, use `support.start`, which runs bin/ itself.
"""

import contextlib
import gc
import importlib
import marshal
import os
import pkgutil
import resource
import select
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

LIBRARIES = ("distributed", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "obspy", "segyio")
LIBRARIES += ("scipy.linalg", "scipy.optimize", "obspy.core.util.base")
MOST_FILES = 64
STAND_IN = """#!{python} -SI
import _signal, _socket, marshal, posix, resource, sys

def is_open(number):
    try:
        return bool(posix.fstat(number))
    except OSError:
        return False

files, mask = list(filter(is_open, map(int, posix.listdir("/dev/fd")))), posix.umask(0)
facts = sys.argv, files, posix.getcwd(), dict(posix.environ), mask, resource.getrlimit(resource.RLIMIT_FSIZE)
server = _socket.socket(_socket.AF_UNIX)
server.connect({address!r})
rights = b"".join(number.to_bytes(4, sys.byteorder) for number in files)
server.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, rights)])
server.sendall(marshal.dumps(facts))
status = int(server.recv(16))
if status < 0:
    if -status != _signal.SIGKILL:
        _signal.signal(-status, _signal.SIG_DFL)
    posix.kill(posix.getpid(), -status)
posix._exit(status)
"""


@contextlib.contextmanager
def stand_ins(root):
    """The folder of the stand-ins for the programs of this checkout, for as long as their server runs."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := f"{folder}/server")
        listener.listen(MOST_FILES)
        for program in (root / "bin").iterdir():
            Path(folder, program.name).write_text(STAND_IN.format(python=sys.executable, address=address))
            Path(folder, program.name).chmod(0o700)
        line, variables = [sys.executable, __file__, str(listener.fileno())], {**os.environ, "PYTHONPATH": str(root)}
        with subprocess.Popen(line, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=variables):
            listener.close()  # so that a stand-in fails, and does not wait, if the server has died
            yield folder


def _become_program(connection):
    from sugroll.programs.cli.main import main

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    received = socket.recv_fds(connection, 1, MOST_FILES)[1]
    with connection.makefile("rb") as message:
        sys.argv, numbers, folder, variables, mask, limit = marshal.load(message)
    spare = max(*numbers, *received) + 1
    held = [os.dup2(file, spare + at) for at, file in enumerate(received)]
    os.closerange(0, spare)
    for file, number in zip(held, numbers, strict=True):
        os.dup2(file, number)
    os.closerange(spare, spare + 4 * MOST_FILES)
    os.chdir(folder)
    os.environ.clear()
    os.environb.update(variables)
    os.umask(mask)
    resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    main(os.path.basename(sys.argv[0]))


def _serve(listener):
    """Until stdin closes."""
    import sugroll

    for name in (*(module.name for module in pkgutil.walk_packages(sugroll.__path__, "sugroll.")), *LIBRARIES):
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    gc.freeze()  # or every child's collector would copy all pages
    waiting = {}

    def answer(*_):
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                with waiting.pop(ended[0]) as connection, contextlib.suppress(OSError):
                    connection.send(b"%d" % os.waitstatus_to_exitcode(ended[1]))

    signal.signal(signal.SIGCHLD, answer)
    while sys.stdin not in (ready := select.select([listener, sys.stdin], [], [], 0.05)[0]):
        if ready:
            connection = listener.accept()[0]
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
            if not (child := os.fork()):
                try:
                    _become_program(connection)
                except BaseException:
                    traceback.print_exc()
                os._exit(1)
            waiting[child] = connection
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGCHLD])
    for child in list(waiting):  # of a test that hung
        os.kill(child, signal.SIGKILL)
    os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
