"""A collector for the notes and warnings that end up in ``Problem.notes`` and ``warnings``."""

from __future__ import annotations

from collections.abc import Sequence

import attrs

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword


@attrs.frozen
class Remarks:
    """Messages for the user about an input. Functions append to the two lists in place."""

    #: Statements of how the input was understood.
    notes: list[str] = attrs.Factory(list)
    #: Things that the user should check, because they may change the answer.
    warnings: list[str] = attrs.Factory(list)

    def add(self, others: Remarks, about: str) -> None:
        """Append the other remarks, each prefixed with ``about``: the name of a file or table."""
        self.notes.extend(f"{about}: {text}" for text in others.notes)
        self.warnings.extend(f"{about}: {text}" for text in others.warnings)


def refuse_warnings(warnings: Sequence[str]) -> None:
    """Raise the warnings about an input as one error, as the option ``strict`` asks."""
    if warnings:
        option = keyword("strict", True)
        raise InputError(f"{option} allows no warning, but there is this: {' | '.join(warnings)}")
