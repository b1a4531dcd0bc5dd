from pathlib import Path

import pytest

import mcflow_core as mc


@pytest.fixture(scope="session")
def samples():
    """One network of four towns, with two demands, in every format."""
    return Path(__file__).parent / "samples"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Write text or bytes into the working folder, so that messages hold the bare name."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        path = Path(name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write_file


@pytest.fixture
def read(write):
    """Read the contents given, from files called "net" and "trips": no name hints at a format."""

    def read_contents(network, demands=None, **options):
        trips = None if demands is None else write("trips", demands)
        return mc.read(write("net", network), trips, **options)

    return read_contents


@pytest.fixture
def refusal(read):
    """The message with which ``read`` refuses its arguments."""

    def message(*contents, **options):
        with pytest.raises(mc.InputError) as error:
            read(*contents, **options)
        return str(error.value)

    return message
