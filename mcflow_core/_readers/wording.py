"""Helpers for the error messages, notes and warnings of the file readers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import attrs

from mcflow_core._model.problem_data import ProblemData
from mcflow_core._vocabulary.remarks import Remarks

#: The ending of an error message about a file that stops too early.
TRUNCATED = ": is the file truncated?"


def with_remarks(problem: ProblemData, remarks: Remarks) -> ProblemData:
    """Return the problem with these notes and warnings after its own."""
    notes, warnings = (*problem.notes, *remarks.notes), (*problem.warnings, *remarks.warnings)
    return attrs.evolve(problem, notes=notes, warnings=warnings)


def one_line_for_each_table(warnings: Sequence[str], paths: Sequence[str]) -> list[str]:
    """Join the warnings that start with the same file or sheet, at the place of the first one."""
    files = "|".join(map(re.escape, sorted(paths, key=len, reverse=True)))
    start = re.compile(rf"""((?:{files})(?:, sheet (?:'[^']*'|"[^"]*"))?)(?:, |: )""")
    lines: dict[str, str] = {}
    for warning in dict.fromkeys(warnings):
        match = start.match(warning)
        if match and match[1] in lines:
            lines[match[1]] += f". Also, {warning[match.end() :]}"
        else:
            lines[match[1] if match else warning] = warning
    return list(lines.values())


def without_folders(remark: str, *paths: str) -> str:
    """Return a note or a warning in which each of these paths is shortened to its file name.

    Notes and warnings end up in results and reports, which users pass on to other people. Error
    messages do not, so they keep the whole path.
    """
    # Replace the longest path first, because one path may be the end of another.
    for path in sorted(paths, key=len, reverse=True):
        remark = remark.replace(path, Path(path).name)
    return remark
