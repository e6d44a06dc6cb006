import os
import sys
import time
from pathlib import Path

import pytest


@pytest.fixture(params=["standalone", "runtime"])
def backend(request):
    return request.param


@pytest.fixture(scope="session", autouse=True)
def build_cache(tmp_path_factory):
    """Tests share one cache of builds, which is the user's only if they name one."""
    if "BRIANREACH_CACHE" not in os.environ:
        os.environ["BRIANREACH_CACHE"] = str(tmp_path_factory.getbasetemp().parent / "builds")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public monkey recordings, which are not ours to redistribute."""
    if not os.environ.get("BRIANREACH_DATA"):
        pytest.skip("set BRIANREACH_DATA to the folder of real recordings; see docs/development.md")
    return Path(os.environ["BRIANREACH_DATA"])


@pytest.fixture(scope="session")
def probe_script():
    return str(Path(__file__).parent / "scripts" / "probe_protocol.py")


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "what the test waited for never happened"
            time.sleep(0.02)

    return wait


@pytest.fixture
def two_processes(monkeypatch):
    """Fork in spite of the test runner's own idle threads."""
    if sys.platform != "linux":
        pytest.skip("only Linux forks")
    monkeypatch.setattr("brianreach.forking._cores_to_fork_for", lambda: 2)
