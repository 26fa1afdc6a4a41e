import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("SUGROLL_ENDIAN", None)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or a fresh program compiles its modules at each start

import forked
import pytest
from hypothesis import HealthCheck, settings
from support import ROOT, STAND_INS, run

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A script's background jobs ignore SIGINT, and the programs would inherit that. A handler is not inherited.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)


def pytest_collection_modifyitems(items):
    """The longest test goes first, so that no core is left waiting for it at the end."""
    items.sort(key=lambda item: "clean_installation" not in item.name)


@pytest.fixture(scope="session", autouse=True)
def quick_starts():
    """SUGROLL_FRESH=1 starts every program as a user does."""
    if os.environ.get("SUGROLL_FRESH"):
        yield
        return
    with forked.stand_ins(ROOT) as folder:
        STAND_INS.append(folder)
        yield


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DATAPATH", raising=False)


@pytest.fixture(scope="session")
def survey():
    """Three small split-spread shots, as SU bytes."""
    return run("suklsynth nshot=3 ntr=48 ns=400 dt=0.004 dx=15")


@pytest.fixture(scope="session")
def filtered(survey):
    return run("suklfilter jobs=1", survey)
