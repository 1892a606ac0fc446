"""XML with line numbers, a limit on nesting, and no entities."""

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from workbench.core import settings
from workbench.core.errors import Fault, InputError, LimitError
from workbench.core.files.disk import PathLike, check_count, read_bytes
from workbench.core.files.encodings import decode

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
# A DTD is never opened. While one is named, the parser drops `&x;` from an attribute in silence.
_OUTSIDE_DTD = re.compile(
    r"""(<!DOCTYPE\s+[^\s>\[]+)(\s+(?:SYSTEM|PUBLIC)(?:\s*(?:"[^"]*"|'[^']*')){1,2})"""
)


@dataclass(slots=True, eq=False)
class XmlNode:
    """An element. Its tag has no namespace, and its text no surrounding space."""

    tag: str
    attrib: dict[str, str]
    file: str
    line: int
    text: str = ""
    children: list["XmlNode"] = field(default_factory=list, repr=False)

    def find(self, tag: str) -> "XmlNode | None":
        """The first child with the tag."""
        return next((child for child in self.children if child.tag == tag), None)

    def findall(self, tag: str) -> list["XmlNode"]:
        """Every child with the tag."""
        return [child for child in self.children if child.tag == tag]

    def fault(self, problem: str, remedy: str = "") -> Fault:
        """A fault at this element's place."""
        return Fault(problem, remedy, file=self.file, line=self.line)


class _Builder:
    """The parser's target, which grows the tree."""

    def __init__(self, file: str, lines_skipped: int) -> None:
        self.open = [XmlNode("", {}, file, 0)]
        self.texts: list[list[str]] = [[]]
        self.lines_skipped = lines_skipped
        self.max_depth = settings.current().max_depth
        self.expat: Any = None

    def start(self, tag: str, attrib: dict[str, str]) -> None:
        parent = self.open[-1]
        line = self.expat.CurrentLineNumber + self.lines_skipped
        if len(self.open) > self.max_depth:
            raise LimitError(
                f"{parent.file}, line {line}: elements are nested more than {self.max_depth} "
                "deep. Raise max_depth with workbench.reading or --max-depth."
            )
        node = XmlNode(tag.rpartition("}")[2], attrib, parent.file, line)
        parent.children.append(node)
        self.open.append(node)
        self.texts.append([])

    def data(self, text: str) -> None:
        self.texts[-1].append(text)

    def end(self, _tag: str) -> None:
        self.open.pop().text = "".join(self.texts.pop()).strip()

    def close(self) -> XmlNode:
        return self.open[0].children[0]


def read_xml(path: PathLike) -> XmlNode:
    """The root element of an XML file in any encoding."""
    content, file = read_bytes(path), str(path)
    declared = _DECLARED.match(content)
    text = decode(content, file, declared[1].decode() if declared else None)
    check_count(file, text.count("<") - text.count("</"), "elements")
    text = _OUTSIDE_DTD.sub(lambda found: found[1] + re.sub(r"[^\r\n]", "", found[2]), text)
    body = text.lstrip()
    builder = _Builder(file, text[: len(text) - len(body)].count("\n"))
    parser = DefusedXMLParser(target=builder, encoding="utf-8")
    builder.expat = parser.parser
    try:
        parser.feed(body.encode("utf-8", "replace"))
        return parser.close()
    except DefusedXmlException:
        problem = "It declares XML entities, which are never expanded"
        raise InputError(Fault(problem, "Write their text out in full.", file)) from None
    except ParseError as error:
        problem = f"This is not well-formed XML: {ErrorString(error.code)}"
        line = error.position[0] + builder.lines_skipped
        remedy = "Mend it, or export it again."
        if "invalid token" in problem or "entity" in problem:
            remedy += " In text, & is written &amp; and < is written &lt;."
        raise InputError(Fault(problem, remedy, file, line=line)) from None
