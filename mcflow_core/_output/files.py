"""Writing files without harming any."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mcflow_core._errors import InputError

FilePath = str | os.PathLike[str]
_MOST_LINKS = 40


@contextmanager
def atomic_write(path: FilePath, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that replaces ``path`` only once it is complete. Text is UTF-8, newlines as given."""
    with _write_errors(path):
        target = Path(path)
        if is_stream(target):
            with open_directly(target, binary=binary) as file:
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
        if is_stream(target):
            return
        check_no_input(path, inputs)
        with _draft_of(target, binary=True):
            pass


def check_no_input(path: FilePath, inputs: Iterable[FilePath | None]) -> None:
    """Raise if writing ``path`` would replace one of ``inputs``."""
    if not is_stream(path) and any(one is not None and same_file(path, one) for one in inputs):
        raise InputError(f"cannot write {path}: it is one of the inputs")


def is_stream(path: FilePath) -> bool:
    """A device, a pipe, or the log that stdout is appended to, is written to and never replaced."""
    target = Path(path)
    is_special = target.exists() and not (target.is_file() or target.is_dir())
    return is_special or _descriptor(target) is not None


def open_directly(path: FilePath, *, binary: bool = False) -> IO[Any]:
    """The file itself and no draft, so that what is written to it is there at once."""
    with _write_errors(path):
        descriptor = _descriptor(Path(path))
        if descriptor is None:
            return _open(Path(path), "w", binary)
        sys.stdout.flush()
        # Opened again by its name, the file would be emptied.
        return _open(os.dup(descriptor), "w", binary)


def same_file(one: FilePath, other: FilePath) -> bool:
    """Whether two paths name one file, which need not exist yet."""
    try:
        return Path(one).samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


@contextmanager
def _write_errors(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _descriptor(path: Path) -> int | None:
    """The open file of this process that a path such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(path.parent)
        if re.fullmatch(f"/dev/fd|/proc/{os.getpid()}/fd", folder) and path.name.isdecimal():
            return int(path.name)
        if not path.is_symlink():
            break
        path = folder / path.readlink()
    return None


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


def _open(path: Path | int, mode: str, binary: bool) -> IO[Any]:
    if binary:
        return open(path, mode + "b")  # noqa: PTH123
    return open(path, mode, encoding="utf-8", errors="backslashreplace", newline="")  # noqa: PTH123
