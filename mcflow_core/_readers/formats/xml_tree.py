"""XML as a tree whose elements know their lines. Entities are refused, and nothing is fetched."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.parsers import expat

import attrs

from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED

_CUSTOM_ENTITY = re.compile(r"<!ENTITY|&(?!(?:amp|lt|gt|quot|apos);)[^\s#&;<]+;")


@attrs.frozen
class Element:
    #: Without its namespace prefix.
    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = attrs.Factory(list)
    pieces: list[str] = attrs.Factory(list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def all(self, *path: str) -> list[Element]:
        """The elements reached by following these tags down."""
        found = [self]
        for tag in path:
            found = [child for element in found for child in element.children if child.tag == tag]
        return found

    def text_at(self, *path: str) -> str:
        return next((element.text for element in self.all(*path)), "")

    def descendants(self, tag: str) -> Iterator[Element]:
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.descendants(tag)


def parse_xml(source: Source) -> Element:
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        check_limit(source.name, len(open_elements), "levels of nesting")
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entities(*_: object) -> None:
        # Without a DOCTYPE, expat refuses them itself. With one, it would expand or drop them.
        if entity := _CUSTOM_ENTITY.search(source.text):
            raise source.error("XML entities are not supported", source.line_at(entity.start()))

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].pieces.append(text)
    parser.StartDoctypeDeclHandler = refuse_entities
    # The text is decoded already, and expat allows nothing, even a blank line, above a declaration.
    text = re.sub(r"\A(\s*)<\?xml\s[^>\n]*>", r"\1", source.text)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        at_end = len(open_elements) > 1 and error.lineno > text.rstrip().count("\n")
        cause = f"not valid XML ({expat.ErrorString(error.code)}){TRUNCATED if at_end else ''}"
        raise source.error(cause, error.lineno) from error
    return open_elements[0].children[0]
