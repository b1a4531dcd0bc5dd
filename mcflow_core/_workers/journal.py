"""A folder in which a sweep or a comparison saves each result at once, so that it can resume.

The folder holds a manifest, ``sweep.json`` or ``comparison.json``, and the file ``rows.jsonl``
with one line of JSON for each result. The manifest records the format version and a *fingerprint*:
hashes of the input, by which the caller can tell whether the rows belong to its own input.
"""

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
_ROWS_FILE = "rows.jsonl"


@attrs.frozen
class Journal:
    """The files of one such folder. Creating this object does not touch the disk."""

    path: Path = attrs.field(converter=Path)
    #: "sweep" or "comparison". The word is used in file names and in messages.
    kind: str
    #: The names of any further files that the caller keeps in the folder.
    extra_files: tuple[str, ...] = ()

    @property
    def files(self) -> list[Path]:
        extra_files = [self.path / name for name in self.extra_files]
        return [self._manifest, *extra_files, self._rows]

    @contextlib.contextmanager
    def reserved(self) -> Iterator[None]:
        """Create the folder if necessary, and lock it against other runs.

        The operating system releases the lock if this process is killed. A folder that was created
        here is removed on exit if it is still empty.
        """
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
        """Return the fingerprint that was passed to ``begin``, or None if the folder is unused.

        Raise ``InputError`` if the folder is not writable, if its manifest is damaged or too new,
        or if it has no manifest but has files that would be overwritten.
        """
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
        """Write the manifest, which marks the folder as used, and delete any old rows."""
        with atomic_write(self._manifest) as file:
            manifest = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint}
            file.write(json.dumps(manifest, indent=2) + "\n")
        self._rows.unlink(missing_ok=True)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the saved rows. A truncated or damaged line is skipped, so its work is redone."""
        if not self._rows.exists():
            return
        for line in self._rows.read_bytes().splitlines():
            with contextlib.suppress(ValueError):
                if isinstance(row := json.loads(line, object_hook=_decode_infinities), dict):
                    yield row

    def add(self, row: Mapping[str, Any]) -> None:
        """Append a row, on a line of its own even if a crash cut the previous line short."""
        line = json.dumps(_encode_infinities(row), allow_nan=False)
        try:
            with self._rows.open("a+b") as file:
                file.seek(max(0, file.tell() - 1))  # Go back to the last byte, if there is one.
                ends_mid_line = file.read(1) not in (b"", b"\n")
                separator = b"\n" if ends_mid_line else b""
                file.write(separator + line.encode() + b"\n")
        except OSError as error:
            raise InputError(f"cannot write {self._rows}: {error.strerror}") from error

    def discard(self) -> None:
        """Delete the journal's files, and the folder too if that leaves it empty."""
        # The manifest is deleted last, so that a partly deleted folder can still be opened.
        for file in reversed(self.files):
            file.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            self.path.rmdir()

    def refusal(self, cause: str) -> InputError:
        """Return the error that tells the user why the work cannot resume from this folder."""
        return InputError(
            f"cannot resume from {self.path}: {cause}; choose another folder, or delete this one"
        )

    @property
    def _manifest(self) -> Path:
        return self.path / f"{self.kind}.json"

    @property
    def _rows(self) -> Path:
        return self.path / _ROWS_FILE


def default_folder_for(output: Path | None, kind: str) -> Path | None:
    """Return the default folder for an output file, such as ``out.csv.sweep`` for ``out.csv``.

    Return None if there is no output file, or if it is a device or a pipe.
    """
    if output is None or is_stream(output):
        return None
    target = output.resolve() if output.is_symlink() else output
    return target.with_name(f"{target.name}.{kind}")


def _encode_infinities(value: object) -> object:
    """Replace infinity, which strict JSON cannot hold, by the text "inf" at any depth."""
    if isinstance(value, Mapping):
        return {name: _encode_infinities(cell) for name, cell in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_encode_infinities, value))
    return "inf" if value == math.inf else value


def _decode_infinities(cells: dict[str, Any]) -> dict[str, Any]:
    """Turn "inf" back into infinity among an object's values, but not among the items of a list."""
    return {name: math.inf if cell == "inf" else cell for name, cell in cells.items()}
