"""Helpers for the error messages, notes and warnings of the file readers."""

from __future__ import annotations

from pathlib import Path

import attrs

from mcflow_core._model.problem import Problem
from mcflow_core._vocabulary.remarks import Remarks

#: The ending of an error message about a file that stops too early.
TRUNCATED = ": is the file truncated?"


def with_remarks(problem: Problem, remarks: Remarks) -> Problem:
    """Return the problem with these notes and warnings after its own."""
    notes, warnings = (*problem.notes, *remarks.notes), (*problem.warnings, *remarks.warnings)
    return attrs.evolve(problem, notes=notes, warnings=warnings)


def without_folders(remark: str, *paths: str) -> str:
    """Return a note or a warning in which each of these paths is shortened to its file name.

    Notes and warnings end up in results and reports, which users pass on to other people. Error
    messages do not, so they keep the whole path.
    """
    # Replace the longest path first, because one path may be the end of another.
    for path in sorted(paths, key=len, reverse=True):
        remark = remark.replace(path, Path(path).name)
    return remark
