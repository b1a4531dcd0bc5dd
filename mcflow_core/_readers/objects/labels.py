"""Give each node label a distinct name, since the readers work with text, and change it back."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from mcflow_core._output import listed
from mcflow_core._vocabulary.spelling import (
    SHEET_ERROR,
    canonical_integer_name,
    normalized_name,
    similar_names,
)


class NodeNames:
    """The names of a network's nodes, whose labels may be any hashable values.

    A name is normally the label as text. If two labels have the same text, as 1 and "1" do, the
    later one is numbered.
    """

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self._name_of: dict[Hashable, str] = {}
        self._label_of: dict[str, Hashable] = {}
        self._has_numbered_names = False
        for label in dict.fromkeys(labels):
            text = name = _as_text(label) or repr(label)
            count = 1
            while name in self._label_of:
                count += 1
                name, self._has_numbered_names = f"{text} ({count})", True
            self._name_of[label], self._label_of[name] = name, label

    def name(self, label: object) -> str:
        """Return a node's name. Any other value gives its text, and a blank gives ""."""
        try:
            return self._name_of[label]
        except (KeyError, TypeError):  # A list is not hashable, and so is not a node.
            return "" if label is None else _as_text(label)

    def has(self, label: object) -> bool:
        return isinstance(label, Hashable) and label in self._name_of

    def labels(self, names: Sequence[Hashable]) -> list[Hashable]:
        return [self._label_of.get(str(name), name) for name in names]

    def warnings(self) -> list[str]:
        """Warn of the labels that a file's reader would have merged or refused."""
        warnings = [similar_names(self._name_of)] if self._has_numbered_names else []
        if errors := list(filter(SHEET_ERROR.fullmatch, self._label_of)):
            warnings.append(
                "some node names look like spreadsheet errors, but are read as ordinary nodes:"
                f" {listed(errors)}"
            )
        return list(filter(None, warnings))


def _as_text(label: object) -> str:
    name = normalized_name(label)
    return name if isinstance(label, str) else canonical_integer_name(name)
