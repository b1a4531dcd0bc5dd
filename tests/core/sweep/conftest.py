import pytest

import mcflow_core as mc

LINKS = """id,source,target,capacity,cost
ab,a,b,4,1
ba,b,a,4,1
bc,b,c,6,1
ac,a,c,3,5
cd,c,d,9,1
"""
DEMANDS = """source,target,demand
a,c,5
b,c,1
"""


@pytest.fixture
def files(tmp_path):
    """From a to c, 4 fit by way of b and 3 directly. Links ba and cd carry nothing."""
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "demands.csv").write_text(DEMANDS)
    return [str(tmp_path / "links.csv"), str(tmp_path / "demands.csv")]


@pytest.fixture
def small(files):
    return mc.read(*files)
