import os
from pathlib import Path

import pytest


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
