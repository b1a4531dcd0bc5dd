"""A folder in which answers are saved as they come, and from which the work resumes."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from mcflow_core._errors import InputError, NewerFormat, check_version
from mcflow_core._output import atomic_write, check_writable, is_stream

FORMAT_VERSION = 1
_ROWS = "rows.jsonl"


@attrs.frozen
class Journal:
    path: Path = attrs.field(converter=Path)
    #: What is saved there, for its files' names and for messages.
    kind: str
    #: The names of any more files that belong to it.
    others: tuple[str, ...] = ()

    @property
    def files(self) -> list[Path]:
        return [self._manifest, *(self.path / name for name in self.others), self._rows]

    @contextlib.contextmanager
    def reserved(self) -> Iterator[None]:
        """Keep others out of the folder. The system lifts the lock if this process is killed."""
        import filelock

        path, lock_file = self.path, self.path / f"{self.kind}.lock"
        is_new = not path.exists()
        if not (is_new or path.is_dir()):
            raise InputError(f"cannot save the {self.kind} in {path}: it is not a folder")
        check_writable(path if is_new else lock_file)
        lock = filelock.FileLock(lock_file, timeout=0)
        try:
            path.mkdir(exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"another {self.kind} is using {path}; wait for it to end, or choose another folder"
            ) from None
        except OSError as error:
            raise InputError(f"cannot lock {path}: {error.strerror or error}") from error
        try:
            yield
        finally:
            # The file is deleted while it is still locked, so it cannot be another process's lock.
            # A process that had already opened it is refused by filelock, which sees the deletion.
            with contextlib.suppress(OSError):
                lock_file.unlink()
            lock.release()
            if is_new:
                with contextlib.suppress(OSError):
                    path.rmdir()

    def fingerprint(self) -> dict[str, str] | None:
        """What it was begun with; ``None`` if it is unused. Raises if it cannot be used."""
        check_writable(self._rows)
        if not self._manifest.exists():
            if any(file.exists() for file in self.files):
                cause = (
                    f"it has no {self._manifest.name}, and files that a {self.kind} would replace"
                )
                raise self.refusal(cause)
            return None
        try:
            manifest = json.loads(self._manifest.read_bytes())
            check_version(manifest["format_version"], FORMAT_VERSION)
            return dict(manifest["fingerprint"])
        except NewerFormat as error:
            raise InputError(f"cannot resume from {self.path}: {error}") from None
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise self.refusal(f"its {self._manifest.name} cannot be read") from error

    def begin(self, fingerprint: Mapping[str, str]) -> None:
        """Claim the folder, without any rows."""
        with atomic_write(self._manifest) as file:
            manifest = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint}
            file.write(json.dumps(manifest, indent=2) + "\n")
        self._rows.unlink(missing_ok=True)

    def rows(self) -> Iterator[dict[str, Any]]:
        """A line that is cut off or damaged only means solving once more."""
        for line in self._rows.read_bytes().splitlines() if self._rows.exists() else []:
            with contextlib.suppress(ValueError):
                if isinstance(row := json.loads(line, object_hook=_with_infinities), dict):
                    yield row

    def add(self, row: Mapping[str, Any]) -> None:
        line = json.dumps(_without_infinities(row), allow_nan=False)
        try:
            with self._rows.open("a+b") as file:
                file.seek(max(0, file.tell() - 1))
                is_cut_off = file.read(1) not in (b"", b"\n")
                file.write(b"\n" * is_cut_off + line.encode() + b"\n")
        except OSError as error:
            raise InputError(f"cannot write {self._rows}: {error.strerror}") from error

    def discard(self) -> None:
        """Delete its own files, and the folder if that leaves it empty."""
        # The manifest goes last, so that a folder which is half gone still opens.
        for file in reversed(self.files):
            file.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self.path.rmdir()

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"cannot resume from {self.path}: {cause}; choose another folder, or delete this one"
        )

    @property
    def _manifest(self) -> Path:
        return self.path / f"{self.kind}.json"

    @property
    def _rows(self) -> Path:
        return self.path / _ROWS


def folder_beside(output: Path | None, kind: str) -> Path | None:
    """Where to save until a table is done. A device or a pipe has nothing beside it."""
    if output is None or is_stream(output):
        return None
    target = output.resolve() if output.is_symlink() else output
    return target.with_name(f"{target.name}.{kind}")


def _without_infinities(value: object) -> object:
    if isinstance(value, Mapping):
        return {name: _without_infinities(cell) for name, cell in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_infinities, value))
    return "inf" if value == math.inf else value


def _with_infinities(cells: dict[str, Any]) -> dict[str, Any]:
    return {name: math.inf if cell == "inf" else cell for name, cell in cells.items()}
