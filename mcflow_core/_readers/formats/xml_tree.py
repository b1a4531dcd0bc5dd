"""Parse XML into a small element tree, for the GraphML and SNDlib readers.

Unlike in ``xml.etree``, each element knows its line number, which error messages need. Entities
other than the five standard ones are refused, and no external resource is ever fetched.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.parsers import expat

import attrs

from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED

# This matches the declaration of an entity, or a reference to one that is not standard. Numeric
# references, such as &#233;, do not match.
_CUSTOM_ENTITY = re.compile(r"<!ENTITY|&(?!(?:amp|lt|gt|quot|apos);)[^\s#&;<]+;")


@attrs.frozen
class XmlElement:
    #: The tag without its namespace prefix.
    tag: str
    attributes: dict[str, str]
    line: int
    children: list[XmlElement] = attrs.Factory(list)
    #: The text directly inside the element, in the chunks in which the parser delivered it.
    text_chunks: list[str] = attrs.Factory(list)

    @property
    def text(self) -> str:
        return "".join(self.text_chunks).strip()

    def find_all(self, *path: str) -> list[XmlElement]:
        """Return the elements at a path of tags: ``("a", "b")`` finds each b in a child a."""
        level = [self]
        for tag in path:
            level = [child for element in level for child in element.children if child.tag == tag]
        return level

    def text_at(self, *path: str) -> str:
        """Return the text of the first element at a path of tags, or "" if there is none."""
        return next((element.text for element in self.find_all(*path)), "")

    def descendants(self, tag: str) -> Iterator[XmlElement]:
        """Yield the elements with this tag at any depth below this one, in document order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.descendants(tag)


def parse_xml(source: Source) -> XmlElement:
    """Return the root element of the file, or raise ``InputError`` if it is not valid XML."""
    parser = expat.ParserCreate()
    document = XmlElement("", {}, 0)  # A placeholder, whose only child will be the root.
    open_elements = [document]

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        check_limit(source.name, len(open_elements), "levels of nesting")
        element = XmlElement(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entities(*_: object) -> None:
        # Without a DOCTYPE, expat refuses custom entities itself. With one, it would expand them
        # or silently drop them.
        if entity := _CUSTOM_ENTITY.search(source.text):
            raise source.error("XML entities are not supported", source.line_at(entity.start()))

    parser.buffer_text = True
    parser.StartElementHandler = start_element
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda text: open_elements[-1].text_chunks.append(text)
    parser.StartDoctypeDeclHandler = refuse_entities
    # Remove the <?xml ...?> declaration, because expat rejects even a blank line above it. The
    # encoding that it names is not needed, since the text is already decoded.
    text = re.sub(r"\A(\s*)<\?xml\s[^>\n]*>", r"\1", source.text)
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        # The file seems truncated if an element is still open and the error is at the last line.
        is_cut_off = len(open_elements) > 1 and error.lineno > text.rstrip().count("\n")
        cause = f"not valid XML ({expat.ErrorString(error.code)}){TRUNCATED if is_cut_off else ''}"
        raise source.error(cause, error.lineno) from error
    return document.children[0]
