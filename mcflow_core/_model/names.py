"""Look up nodes and links by the names that a user's table gives them.

Tables of class rules, supplies and scenarios refer to a network that has already been read. Their
names may be spelled differently: the node 7 can appear as "7", or as "7.0" if it went through a
spreadsheet. ``canonical_integer_name`` turns the last spelling back into "7".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property

import attrs

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Ints, Rows
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._vocabulary.spelling import canonical_integer_name


@attrs.frozen(slots=False)
class NameIndex:
    """An index from node labels and link ids to their positions in a network."""

    nodes: Sequence[Hashable]
    edge_ids: Sequence[str]
    tails: Ints
    heads: Ints
    #: The name of each link that has one beside its id, keyed by that id.
    link_names: Mapping[str, str] = attrs.Factory(dict)

    @classmethod
    def of(cls, problem: ProblemData) -> NameIndex:
        return cls(problem.nodes, problem.edge_ids, problem.tails, problem.heads, problem._circuits)

    def node(self, label: Hashable) -> int:
        """Return the node's position, matching the label itself or else its text."""
        for key in (label, str(label), canonical_integer_name(str(label))):
            if isinstance(key, Hashable) and key in self._node_positions:
                return self._node_positions[key]
        raise InputError(f"unknown node {label!r}{did_you_mean(label, self.nodes)}")

    def links_with_id(self, name: str) -> list[int]:
        """Return the position of the link with this id, or else of all links with this name."""
        spellings = name, canonical_integer_name(name)
        for spelling in spellings:
            if spelling in self.ids:
                return [self.ids[spelling]]
        return self._links_by_name.get(spellings[0]) or self._links_by_name.get(spellings[1], [])

    def between(self, source: Hashable, target: Hashable, *, either_way: bool) -> list[int]:
        """Return the links from source to target, and with ``either_way`` also the links back."""
        tail, head = self.node(source), self.node(target)
        links = list(self._links_by_ends.get((tail, head), ()))
        if either_way and tail != head:
            links += self._links_by_ends.get((head, tail), ())
        return links

    def unknown_link_error(self, link: str | Sequence[Hashable]) -> InputError:
        """Return the error to raise for an id or a (source, target) pair that matches no link."""
        if not isinstance(link, str):
            return InputError(f"no link leads from {link[0]!r} to {link[1]!r}")
        hint = did_you_mean(link, [*self.ids, *self._links_by_name])
        if isinstance(self.edge_ids, Rows) and not self.link_names:  # The ids were generated.
            column = keyword("columns", {"id": "HEADER"})
            hint += f"; the links are e0, e1, ... unless {column} names their ids"
        return InputError(f"unknown link {link!r}{hint}")

    @cached_property
    def ids(self) -> dict[str, int]:
        """The position of each link, keyed by its id."""
        return {name: position for position, name in enumerate(self.edge_ids)}

    @cached_property
    def _links_by_name(self) -> dict[str, list[int]]:
        links: dict[str, list[int]] = {}
        for position, link_id in enumerate(self.edge_ids if self.link_names else ()):
            if link_id in self.link_names:
                links.setdefault(self.link_names[link_id], []).append(position)
        return links

    @cached_property
    def _node_positions(self) -> dict[Hashable, int]:
        """The position of each node, under all its spellings. An exact label takes precedence."""
        by_label = {node: position for position, node in enumerate(self.nodes)}
        by_text = {str(node): position for node, position in by_label.items()}
        by_integer_name = {
            canonical_integer_name(text): position for text, position in by_text.items()
        }
        return by_integer_name | by_text | by_label

    @cached_property
    def _links_by_ends(self) -> dict[tuple[int, int], list[int]]:
        links = defaultdict(list)
        for position, ends in enumerate(zip(self.tails.tolist(), self.heads.tolist(), strict=True)):
            links[ends].append(position)
        return links
