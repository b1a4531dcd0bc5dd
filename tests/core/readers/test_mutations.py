"""However a file is damaged, reading it gives either a problem or a one-line ``InputError``."""

import os
import random
import re
import shutil
from pathlib import Path

import pytest

import mcflow_core as mc

pytestmark = pytest.mark.slow

SAMPLES = Path(__file__).parent / "samples"
FILES = sorted(p.relative_to(SAMPLES).as_posix() for p in SAMPLES.rglob("*") if p.is_file())
DEMANDS_ALONE = ("demands.csv", "matrix.csv", "trips.tntp", "repetita.demands")
ROUNDS = int(os.environ.get("MCFLOW_MUTATIONS", 200))
SURPRISES = [
    *(bytes([mark]) for mark in b"\n\t \"',;:#~<>()[]{}&\\-.\0\xff"),
    *(b"", b"0", b"-1", b"nan", b"inf", b"1e999", b"1e308", b"1e-999", b"9" * 30, b"9" * 5000),
    *(b"null", b"true", b"[]", b"{}", b"1,000", b"Total", b"Origin", b"source", b"\\ud800"),
    *(text.encode() for text in ("²", "٣", "İ", "\u2028", "\xa0")),
]


def mutated(content, rng):
    """Delete, repeat, swap or replace one byte, word or line, or cut the file there."""
    unit = rng.choice([rb"(?s).", rb"[\w.]+|\W", rb"[\w.]+|\W", rb".*\n|.+"])
    parts = re.findall(unit, content) or [b""]
    at = rng.randrange(len(parts))
    change = rng.choice([b"", parts[at] * 2, rng.choice(parts), *rng.sample(SURPRISES, 4), None])
    return b"".join(parts[:at] if change is None else [*parts[:at], change, *parts[at + 1 :]])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_problem_or_our_error(name, tmp_path):
    folder = shutil.copytree(SAMPLES, tmp_path / "samples")
    original, refused = (folder / name).read_bytes(), 0
    if name in DEMANDS_ALONE:
        arguments = ["links.csv", name]
    elif name.startswith("mnetgen"):
        arguments = [name]
    elif name.startswith(("chain", "gmns", "sndlib", "commalab", "net.json")):
        arguments = [name.partition("/")[0]]
    else:
        arguments = [name, "demands.csv"]
    for seed in range(ROUNDS):
        rng, content = random.Random(f"{name} {seed}"), original
        for _ in range(rng.randint(1, 3)):
            content = mutated(content, rng)
        (folder / name).write_bytes(content)
        try:
            mc.read(*(folder / argument for argument in arguments))
        except mc.InputError as error:
            refused += 1
            assert str(error).startswith(str(folder)), content
            assert "\n" not in str(error), content
    assert 0 < refused < ROUNDS
