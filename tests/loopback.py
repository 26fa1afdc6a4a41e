"""A Dask scheduler and its workers on 127.0.0.1, for the tests and the benchmark."""

import json
import subprocess
import sys
from pathlib import Path

from support import PATIENCE, ROOT, environment, wait_until

LIFETIME = "900s"  # after which every process ends by itself, should its parent have been killed


class Loopback:
    def __init__(self, folder, source=ROOT):
        self.source = source  # the folder that holds the package
        self.folder, self.scheduler, self.workers, self.client = Path(folder), None, [], None

    def _start(self, *words):
        local = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            "s.json",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        variables = environment() | {"PYTHONPATH": str(self.source), "OPENBLAS_NUM_THREADS": "2"}
        return subprocess.Popen([sys.executable, "-m", "dask", *words, *local], cwd=self.folder, env=variables, **quiet)

    def restore(self, workers=2, threads=1):
        """Start whatever is not running, and wait until all is idle."""
        from distributed import Client

        if not self.scheduler or self.scheduler.poll() is not None:
            self.close()
            file = self.folder / "s.json"
            file.unlink(missing_ok=True)
            self.scheduler = self._start("scheduler", "--port", "0", "--idle-timeout", LIFETIME)
            wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
            self.address = json.loads(file.read_text())["address"]
            self.client = Client(self.address, timeout=PATIENCE, set_as_default=False)
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        words = f"worker --no-nanny --nthreads {threads} --local-directory . --lifetime {LIFETIME} --death-timeout 60"
        self.workers += [self._start(*words.split()) for _ in range(workers - len(self.workers))]
        wait_until(lambda: len(self.client.nthreads()) == workers)
        # A run that failed may have left a task behind.
        wait_until(lambda: not any(self.client.run(lambda dask_worker: len(dask_worker.active_threads)).values()))
        return self

    def close(self):
        if self.client:
            self.client.close()
        for process in filter(None, [*self.workers, self.scheduler]):
            process.kill()
            process.wait()
        self.scheduler, self.workers, self.client = None, [], None
