"""Atomic file writes, number formatting, and the escaping of users' text in CSV and terminals."""

import csv
import math
import os

import pytest

from mcflow_core import InputError
from mcflow_core._output import (
    atomic_write,
    check_writable,
    format_number,
    format_share,
    printable,
    text_cell,
    unescape_formulas,
)


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "file"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(target) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_a_write_follows_links_and_keeps_permissions(tmp_path):
    target, link = tmp_path / "file", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    with atomic_write(link) as file:
        file.write("né\n")
    assert link.is_symlink()
    assert target.read_bytes() == "né\n".encode()
    assert target.stat().st_mode & 0o777 == 0o600


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with atomic_write(tmp_path / "pipe", binary=True) as file:
        file.write(b"data")
    assert os.read(reader, 10) == b"data"
    os.close(reader)


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
def test_a_log_that_is_open_is_appended_to(tmp_path):
    (tmp_path / "log").write_text("before\n")
    with (tmp_path / "log").open("a") as log:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{log.fileno()}")
        with atomic_write(tmp_path / "stdout") as file:
            file.write("result\n")
        log.write("after\n")
    assert (tmp_path / "log").read_text() == "before\nresult\nafter\n"


def test_checking_a_path_leaves_no_file(tmp_path):
    check_writable(tmp_path / "new")
    with pytest.raises(InputError, match="cannot write"):
        check_writable(tmp_path / ("long" * 100))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (144625.6, "144,625.6"),
        (1.4999999999, "1.5"),
        (-0.0, "0"),
        (999999.99, "1,000,000"),
        (12345678901.2, "12,345,678,901"),
        (1.5e-7, "1.5e-07"),
        (1e18, "1e+18"),
        (math.inf, "inf"),
    ],
)
def test_numbers(number, text):
    assert format_number(number) == text


def test_only_everything_reads_as_100_percent():
    shares = [format_share(share) for share in (1, 0.99996, 0.691, 1e-5, 0)]
    assert shares == ["100%", "99.996%", "69.1%", "0.001%", "0%"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "  =1", "'=1"])
def test_no_name_becomes_a_formula(text):
    assert text_cell(text) == "'" + text
    assert unescape_formulas(text_cell(text)) == text


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("text", ["x;=1+1;", 'x;"=1+1";', "x,=1+1,", "x\t=1+1\t", "x\n=1+1"])
def test_no_part_of_a_name_becomes_a_formula_however_it_is_split(text, delimiter):
    (cells,) = csv.reader(f"e0,{text_cell(text)},5".splitlines(), delimiter=delimiter)
    assert [cell for cell in cells if cell.startswith("=")] == []


def test_ordinary_text_is_left_alone():
    assert text_cell(printable("Zürich-Süd = 東京")) == "Zürich-Süd = 東京"
    assert printable("a\n\x1b\x9b\u202e\ud800") == r"a\n\x1b\x9b\u202e\ud800"
