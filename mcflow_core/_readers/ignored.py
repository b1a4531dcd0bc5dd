"""The columns, sheets and files that the option ``ignore`` leaves out of the input."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import attrs

from mcflow_core._vocabulary.quantities import without_brackets
from mcflow_core._vocabulary.spelling import normalized_name


@attrs.frozen(eq=False)
class Ignored:
    """The names that the user gave. It remembers which of them were found in the input."""

    names: tuple[str, ...] = ()
    _found: set[str] = attrs.field(factory=set, init=False)

    @classmethod
    def of(cls, names: Ignored | str | Iterable[object] | None) -> Ignored:
        if isinstance(names, Ignored):
            return names
        return cls(tuple(map(str, [names] if isinstance(names, str) else names or ())))

    def covers(self, title: str) -> bool:
        """Return whether a header or a sheet's title is ignored. Its unit may be left off."""
        return bool(self.names) and self._match(title, without_brackets(title))

    def covers_file(self, path: Path) -> bool:
        return self._match(path.name, path.name.partition(".")[0], str(path))

    @property
    def not_found(self) -> list[str]:
        return [name for name in self.names if name not in self._found]

    def _match(self, *spellings: str) -> bool:
        folded = {normalized_name(spelling).casefold() for spelling in spellings} - {""}
        matches = [name for name in self.names if normalized_name(name).casefold() in folded]
        self._found.update(matches)
        return bool(matches)
