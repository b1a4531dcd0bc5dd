import os
import signal
from pathlib import Path

import pytest

QUICK_SEEDS = 3


@pytest.fixture(scope="session")
def cases():
    """The folder of small inputs written for this project."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which the repository does not hold."""
    if not os.environ.get("MCFLOW_DATA"):
        pytest.skip("MCFLOW_DATA is not set")
    return Path(os.environ["MCFLOW_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def default_interrupts():
    """A shell's background job inherits an ignored SIGINT, and would pass that on to children."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests on the public networks are slow, and so is a property test past its first seeds.

    This runs first, so that ``-m`` sees the marks.
    """
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if "data" in item.fixturenames or parameters.get("seed", 0) >= QUICK_SEEDS:
            item.add_marker(pytest.mark.slow)
