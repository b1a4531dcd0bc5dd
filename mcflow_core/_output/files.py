"""Writing files without harming any."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mcflow_core._errors import InputError

FilePath = str | os.PathLike[str]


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
