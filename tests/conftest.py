import faulthandler
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from tests import toy

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# Importing Vivarium sets this, so all our code has to work under it.
np.seterr(all="raise", under="ignore")

CRASHES = Path(__file__).parents[1] / "build" / "crashes"
EARLIER = {path: path.stat().st_size for path in CRASHES.glob("*.log")}


def pytest_configure(config):
    """Keep the trace of a fatal signal in a file, since a worker's screen is lost with it.

    The file stays open to the very end, as native threads can also crash an interpreter that is exiting.
    """
    CRASHES.mkdir(parents=True, exist_ok=True)
    path = CRASHES / f"{os.environ.get('PYTEST_XDIST_WORKER', 'main')}.log"
    faulthandler.enable(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644))


def new_traces():
    traces = {path: path.read_bytes()[EARLIER.get(path, 0) :] for path in sorted(CRASHES.glob("*.log"))}
    return {path: trace.decode() for path, trace in traces.items() if trace}


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session):
    """A worker that crashes as it exits has passed all its tests, but must not go unnoticed."""
    if new_traces():
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    for path, trace in new_traces().items():
        terminalreporter.section(f"fatal signal, kept in {path}", red=True)
        terminalreporter.write(trace)


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds nz/ and world/. These data belong to others and are not in the repository."""
    folder = os.environ.get("VIVARIUM_BLAME_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    stop("VIVARIUM_BLAME_DATA does not name the folder that holds the real data (nz/ and world/)")


@pytest.fixture(scope="session")
def toy_model(tmp_path_factory):
    """Three chronic diseases and an acute one, all independent."""
    return toy.build(tmp_path_factory.mktemp("toy"), toy.tables())


@pytest.fixture(scope="session")
def smoking_model(tmp_path_factory):
    """The same, with a risk that acts on all but dementia."""
    return toy.build(tmp_path_factory.mktemp("smoking"), toy.tables(smoking=True))
