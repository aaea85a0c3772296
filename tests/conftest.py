import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

# The matrices are small, and test workers already share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["PYTHONIOENCODING"] = "utf-8"  # of the commands that tests read; a Windows pipe would get the code page

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def usual_units():
    """A command that runs in this process leaves its rig file's units chosen."""
    from hydrorig.core.units import choose_shown

    yield
    choose_shown({})


def pytest_configure():
    """Under nohup or "&" some signals are ignored, and children would inherit that. They inherit no handler."""
    gc.set_threshold(50_000)  # with every library loaded, frequent collections take a good part of the time
    for name in ("SIGHUP", "SIGINT", "SIGQUIT"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda *_: None)
