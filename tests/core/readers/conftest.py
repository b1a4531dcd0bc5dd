from pathlib import Path

import pytest

import mcflow_core as mc


@pytest.fixture(scope="session")
def samples():
    """Return the folder of samples, which has one network of four towns in every format."""
    return Path(__file__).parent / "samples"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Return a function that writes into the working folder, so messages show bare file names."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        path = Path(name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write_file


@pytest.fixture
def read(write):
    """Return a function that reads a problem from the contents of its files.

    The files are called "net" and "trips", so that no extension hints at a format.
    """

    def read_contents(network, demands=None, **options):
        trips = None if demands is None else write("trips", demands)
        return mc.read(write("net", network), trips, **options)

    return read_contents


@pytest.fixture
def refusal(read):
    """Return a function like ``read`` that expects an ``InputError`` and returns its message."""

    def message(*contents, **options):
        with pytest.raises(mc.InputError) as error:
            read(*contents, **options)
        return str(error.value)

    return message
