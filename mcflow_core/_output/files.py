"""Write output files safely.

A file is written under a temporary name and then renamed, so that a failure or an interrupt never
leaves it half written. Pipes, devices and paths such as /dev/stdout cannot be replaced in that way,
and are written directly. An ``OSError`` during a write is reported as an ``InputError``.
"""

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
# The longest chain of symbolic links to follow, in case they form a loop.
_MAX_SYMLINKS = 40


@contextmanager
def atomic_write(path: FilePath, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a temporary file that replaces ``path`` when the ``with`` block ends without an error.

    An existing file keeps its permissions, and a symbolic link is followed rather than replaced.
    Text is encoded as UTF-8, and newlines are not translated.
    """
    with _reporting_write_errors(path):
        target = Path(path)
        if is_stream(target):
            with open_directly(target, binary=binary) as file:
                yield file
            return
        with _temporary_file_beside(target, binary) as (temporary, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            file.close()
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(os.path.realpath(target))


def check_writable(path: FilePath, *, inputs: Iterable[FilePath | None] = ()) -> None:
    """Raise if ``path`` cannot be written or is one of ``inputs``. Call this before long work."""
    with _reporting_write_errors(path):
        target = Path(path)
        if is_stream(target):
            return
        check_not_an_input(path, inputs)
        with _temporary_file_beside(target, binary=True):
            pass  # Creating the file is the test.


def check_not_an_input(path: FilePath, inputs: Iterable[FilePath | None]) -> None:
    """Raise if writing ``path`` would replace one of ``inputs``."""
    if is_stream(path):
        return
    if any(file is not None and same_file(path, file) for file in inputs):
        raise InputError(f"cannot write {path}: it is one of the inputs")


def is_stream(path: FilePath) -> bool:
    """Return whether the path must be written to directly, and never replaced.

    That holds for devices and pipes. It also holds for a name of an open file descriptor, such as
    /dev/stdout, even if that has been redirected to an ordinary log file.
    """
    target = Path(path)
    is_special = target.exists() and not (target.is_file() or target.is_dir())
    return is_special or _descriptor_behind(target) is not None


def open_directly(path: FilePath, *, binary: bool = False) -> IO[Any]:
    """Open the path itself, without a temporary file, so that output can be read as it grows."""
    with _reporting_write_errors(path):
        descriptor = _descriptor_behind(Path(path))
        if descriptor is None:
            return _open(Path(path), "w", binary)
        sys.stdout.flush()  # Text that was already printed must come before the new output.
        # Reopening the file by name would truncate it, so duplicate the descriptor instead.
        return _open(os.dup(descriptor), "w", binary)


def same_file(first: FilePath, second: FilePath) -> bool:
    """Return whether two paths refer to the same file, which need not exist yet."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


@contextmanager
def _reporting_write_errors(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _descriptor_behind(path: Path) -> int | None:
    """Return the file descriptor that a path such as /dev/stdout leads to, or ``None``."""
    # Follow one link at a time, since resolving them all would pass the descriptor's own entry,
    # such as /proc/PID/fd/1, and end at the file that it has open.
    for _ in range(_MAX_SYMLINKS):
        folder = os.path.realpath(path.parent)
        if re.fullmatch(f"/dev/fd|/proc/{os.getpid()}/fd", folder) and path.name.isdecimal():
            return int(path.name)
        if not path.is_symlink():
            break
        path = folder / path.readlink()
    return None


@contextmanager
def _temporary_file_beside(target: Path, binary: bool) -> Iterator[tuple[Path, IO[Any]]]:
    """Create a temporary file in the target's folder, and yield its path and the open file.

    The file is deleted afterwards unless the caller has renamed it. Raise ``OSError`` if the target
    could not be replaced.
    """
    folder = Path(os.path.realpath(target)).parent
    if target.is_dir():
        raise OSError("it is a folder")
    if not folder.is_dir():
        raise OSError(f"there is no folder {target.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    temporary = folder / f".mcflow-{os.urandom(6).hex()}.tmp"
    try:
        with _open(temporary, "x", binary) as file:
            yield temporary, file
    finally:
        temporary.unlink(missing_ok=True)


def _open(path: Path | int, mode: str, binary: bool) -> IO[Any]:
    if binary:
        return open(path, mode + "b")  # noqa: PTH123
    return open(path, mode, encoding="utf-8", errors="backslashreplace", newline="")  # noqa: PTH123
