"""Writing files without harming any, and showing users' text as nothing but text."""

from __future__ import annotations

import math
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mcflow_core._errors import InputError

FilePath = str | os.PathLike[str]

# Control characters, line separators, overrides of text direction, and what no encoding can hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


@contextmanager
def atomic_write(path: FilePath, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that replaces ``path`` only once it is complete. Text is UTF-8, newlines as given."""
    with _write_errors(path):
        target = Path(path)
        if _is_stream(target):
            with _open(target, "w", binary) as file:
                yield file
            return
        with _draft_of(target, binary) as (draft, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            file.close()
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(os.path.realpath(target))


def check_writable(path: FilePath, *, inputs: Iterable[FilePath | None] = ()) -> None:
    """Raise now, before any long work, if ``path`` cannot be written or is one of ``inputs``."""
    with _write_errors(path):
        target = Path(path)
        if _is_stream(target):
            return
        if any(other is not None and same_file(target, other) for other in inputs):
            raise InputError(f"cannot write {path}: it is one of the inputs")
        with _draft_of(target, binary=True):
            pass


def same_file(one: FilePath, other: FilePath) -> bool:
    """Whether two paths name one file, which need not exist yet."""
    try:
        return Path(one).samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def spreadsheet_text(text: str) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return "'" + text if _FORMULA.match(text) else text


def printable(text: object) -> str:
    """One line that cannot steer a terminal: control characters become escapes such as ``\\n``."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def format_number(number: float, digits: int = 7) -> str:
    """A figure for a person: ``144,625.6``, ``0.25``, ``1.5e-07``. Whole digits are all kept."""
    if math.isnan(number):
        return "n/a"
    if 10 ** (digits - 1) <= abs(number) < 1e15 or abs(number) == 0:
        return f"{round(number):,}"
    # Rounding first keeps 999.7 at three digits from turning into 1e+03.
    return f"{float(f'{number:.{digits}g}'):,.15g}"


def format_share(share: float) -> str:
    """A percentage. Only all reads as 100%, and only nothing as 0%."""
    if not math.isfinite(share):
        return "n/a"
    digits = 3
    while format_number(100 * share, digits) == "100" and abs(share - 1) > 1e-6:
        digits += 1
    return f"{format_number(100 * share, digits)}%"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """``1 link``, ``2,950 links``."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


@contextmanager
def _write_errors(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _is_stream(target: Path) -> bool:
    """A device or a pipe is written to, never replaced."""
    return target.exists() and not (target.is_file() or target.is_dir())


@contextmanager
def _draft_of(target: Path, binary: bool) -> Iterator[tuple[Path, IO[Any]]]:
    """A new file beside the target. It is removed afterwards, unless it has been renamed."""
    folder = Path(os.path.realpath(target)).parent
    if target.is_dir():
        raise OSError("it is a folder")
    if not folder.is_dir():
        raise OSError(f"there is no folder {target.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    draft = folder / f".mcflow-{os.urandom(6).hex()}.tmp"
    try:
        with _open(draft, "x", binary) as file:
            yield draft, file
    finally:
        draft.unlink(missing_ok=True)


def _open(path: Path, mode: str, binary: bool) -> IO[Any]:
    if binary:
        return path.open(mode + "b")
    return path.open(mode, encoding="utf-8", errors="backslashreplace", newline="")
