"""Node labels as files hold them: as text."""

from __future__ import annotations

from collections.abc import Hashable, Sequence


def node_names(nodes: Sequence[Hashable]) -> list[str]:
    """A distinct string for each label.

    A label that is a string keeps itself. Any other is its ``str``, numbered if that is taken:
    ``"1"`` and ``1`` become ``1`` and ``1 (2)``.
    """
    taken = {node for node in nodes if isinstance(node, str)}
    names = []
    for node in nodes:
        name, count = str(node), 1
        while not isinstance(node, str) and name in taken:
            count += 1
            name = f"{node} ({count})"
        taken.add(name)
        names.append(name)
    return names
