"""The folder in which a sweep saves its work, and from which it resumes."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_type_hints

import attrs

from mcflow_core._enums import Status
from mcflow_core._errors import InputError, NewerFormat, VerificationError, check_version
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, atomic_write, check_writable
from mcflow_core._solution import Solution, load
from mcflow_core._sweep.table import SweepRow
from mcflow_core._verify.verify import verify

FORMAT_VERSION = 1
FILES = _MANIFEST, _BASELINE, _ROWS = "sweep.json", "baseline.json", "rows.jsonl"
_LOCK = "sweep.lock"
# Rows that 1.0 saved lack these.
_LATER_COLUMNS = {"demand": None, "unserved": None}
_COLUMN_TYPES = get_type_hints(SweepRow)


@contextlib.contextmanager
def reserved(path: Path) -> Iterator[None]:
    """Keep other sweeps out of a folder. The system lifts the lock if this process is killed."""
    import filelock

    is_new = not path.exists()
    if not (is_new or path.is_dir()):
        raise InputError(f"cannot save the sweep in {path}: it is not a folder")
    check_writable(path if is_new else path / _LOCK)
    lock = filelock.FileLock(path / _LOCK, timeout=0)
    try:
        path.mkdir(exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"another sweep is using {path}; wait for it to end, or choose another folder"
        ) from None
    except OSError as error:
        raise InputError(f"cannot lock {path}: {error.strerror or error}") from error
    try:
        yield
    finally:
        # First, so that it is never another sweep's lock that goes.
        with contextlib.suppress(OSError):
            (path / _LOCK).unlink()
        lock.release()
        if is_new:
            with contextlib.suppress(OSError):
                path.rmdir()


class Folder:
    """Opening it checks that it is writable, and either unused or used for the same input."""

    def __init__(
        self, path: FilePath, fingerprint: Mapping[str, str], names: Sequence[str], *, duplex: bool
    ) -> None:
        self._path, self._fingerprint, self._names = Path(path), fingerprint, names
        self._positions = {name: position for position, name in enumerate(names)}
        if (self._path / _MANIFEST).exists():
            self._check_manifest(duplex)
        elif any((self._path / name).exists() for name in FILES):
            raise self._refusal(f"it has no {_MANIFEST}, and files that a sweep would replace")
        check_writable(self._path / _ROWS)

    def baseline(self, problem: Problem) -> Solution | None:
        """The saved baseline, about the caller's problem: the file has node labels only as text."""
        if not (self._path / _BASELINE).exists():
            return None
        try:
            stored = load(self._path / _BASELINE)
            limited = attrs.evolve(problem, max_hops=stored.problem.max_hops)
            baseline = attrs.evolve(stored, problem=limited)
            verify(baseline)
        except (ValueError, VerificationError) as error:
            raise self._refusal(f"its baseline cannot be used ({error})") from error
        return baseline

    def begin(self, baseline: Solution) -> None:
        """Only a solved baseline claims the folder: a mistyped option must not."""
        with atomic_write(self._path / _MANIFEST) as file:
            manifest = {"format_version": FORMAT_VERSION, "fingerprint": self._fingerprint}
            file.write(json.dumps(manifest, indent=2) + "\n")
        # Rows mean nothing without the baseline that they were compared with.
        (self._path / _ROWS).unlink(missing_ok=True)
        baseline.save(self._path / _BASELINE)

    def rows(self) -> list[SweepRow]:
        """The saved rows. A line that is cut off or damaged only means solving once more."""
        path = self._path / _ROWS
        rows = map(self._parse, path.read_bytes().splitlines() if path.exists() else [])
        return list({row.scenario: row for row in rows if row}.values())

    def add(self, row: SweepRow) -> None:
        """Errors are not saved: what caused one may be mended before the next run."""
        if row.status == Status.ERROR:
            return
        cells = {
            name: "inf" if cell == math.inf else cell for name, cell in attrs.asdict(row).items()
        }
        line = json.dumps(cells | {"scenario": self._positions[row.scenario]}, allow_nan=False)
        try:
            with (self._path / _ROWS).open("a+b") as file:
                file.seek(max(0, file.tell() - 1))
                is_cut_off = file.read(1) not in (b"", b"\n")
                file.write(b"\n" * is_cut_off + line.encode() + b"\n")
        except OSError as error:
            raise InputError(f"cannot write {self._path / _ROWS}: {error.strerror}") from error

    def _parse(self, line: bytes) -> SweepRow | None:
        try:
            cells: dict[str, Any] = _LATER_COLUMNS | {
                name: math.inf if cell == "inf" else cell for name, cell in json.loads(line).items()
            }
            cells["scenario"] = self._names[cells["scenario"]]
            cells["status"] = Status(cells["status"])
        except (ValueError, LookupError, TypeError, AttributeError):
            return None
        is_whole = cells.keys() == _COLUMN_TYPES.keys() and all(
            isinstance(cells[name], kind) for name, kind in _COLUMN_TYPES.items()
        )
        return SweepRow(**cells) if is_whole else None

    def _check_manifest(self, duplex: bool) -> None:
        try:
            manifest = json.loads((self._path / _MANIFEST).read_bytes())
            check_version(manifest["format_version"], FORMAT_VERSION)
            saved = dict(manifest["fingerprint"])
        except NewerFormat as error:
            raise InputError(f"cannot resume from {self._path}: {error}") from None
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise self._refusal(f"its {_MANIFEST} cannot be read") from error
        differing = [
            part for part, digest in self._fingerprint.items() if saved.get(part) != digest
        ]
        if differing:
            cause = f"it holds a sweep with different {' and '.join(differing)}"
            if duplex and differing == ["scenarios"]:
                cause += f" (if mcflow 1.0 began it, give {keyword('one_direction', True)})"
            raise self._refusal(cause)

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"cannot resume from {self._path}: {cause}; choose another folder, or delete this one"
        )


def discard(path: Path) -> None:
    """Delete a sweep's own files, and its folder if that leaves it empty."""
    # The manifest goes last, so that a folder which is half gone still opens.
    for name in reversed(FILES):
        (path / name).unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        path.rmdir()
