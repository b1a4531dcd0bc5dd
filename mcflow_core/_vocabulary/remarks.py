"""What there is to say about an input."""

from __future__ import annotations

import attrs


@attrs.frozen
class Remarks:
    #: How it was understood.
    notes: list[str] = attrs.Factory(list)
    #: What deserves a second look.
    warnings: list[str] = attrs.Factory(list)

    def add(self, others: Remarks, about: str) -> None:
        self.notes.extend(f"{about}: {text}" for text in others.notes)
        self.warnings.extend(f"{about}: {text}" for text in others.warnings)
