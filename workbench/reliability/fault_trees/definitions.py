"""The definitions in a set of Open-PSA files, and what each name refers to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from workbench.core.errors import Fault, nearest
from workbench.core.files import XmlNode

FORMAT = 1
# The attributes in which a saved file keeps its format, and a name that Open-PSA does not allow.
FORMAT_ATTRIBUTE, NAME_ATTRIBUTE = "workbench-format", "workbench-name"

EVENT_KINDS = ("gate", "basic-event", "house-event")
_KINDS = {f"define-{kind}": kind for kind in (*EVENT_KINDS, "parameter", "CCF-group")}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_NOTES = ("label", "attributes")
_SUGGESTIONS = 20


@dataclass(eq=False)
class Definition:
    """A named gate, event, parameter or group. `scope` is the path of the containers around it."""

    kind: str
    name: str
    scope: tuple[str, ...]
    node: XmlNode
    group: "Definition | None" = None
    # The definitions that this one refers to, each with the element that does.
    uses: dict["Definition", XmlNode] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Its description, on one line."""
        label = self.node.find("label")
        return " ".join(label.text.split()) if label else ""

    @property
    def shown_name(self) -> str:
        """The name it had before it was saved."""
        in_group = self.group and attribute(self.group.node, f"{NAME_ATTRIBUTE}-{self.name}")
        return in_group or attribute(self.node, NAME_ATTRIBUTE) or self.name


def body(node: XmlNode) -> list[XmlNode]:
    """An element's children, but for its label and attributes."""
    return [child for child in node.children if child.tag not in _NOTES]


def attribute(node: XmlNode, name: str) -> str | None:
    """The value of one of an element's Open-PSA attributes."""
    listed = node.find("attributes")
    found = (
        each for each in (listed.children if listed else ()) if each.attrib.get("name") == name
    )
    return next((each.attrib.get("value") for each in found), None)


def unsupported(node: XmlNode, known: Iterable[str]) -> Fault:
    """The refusal of an element, with the one meant if it looks misspelt."""
    # Many real elements are named much like a supported one, so only a slip earns a suggestion.
    close = get_close_matches(node.tag[:80], list(known), n=1, cutoff=0.85)
    remedy = nearest(node.tag, close) if close else "Remove it, or express it with gates and events"
    return node.fault(f"The element <{node.tag}> is not supported here", remedy)


class Definitions:
    """Everything that some files define. What is wrong with them gathers in `faults`."""

    def __init__(self, roots: Iterable[XmlNode]) -> None:
        self.faults: list[Fault] = []
        self.all: list[Definition] = []
        # Both are keyed by "event", "parameter" or "CCF-group" first: each has its own names.
        self._public: dict[tuple[str, str], Definition] = {}
        self._by_path: dict[tuple[str, str], Definition] = {}
        self._groups: list[tuple[Definition, bool]] = []
        for root in roots:
            self._read_file(root)
        for group, private in self._groups:
            self._define_members(group, private)

    def resolve(self, reference: XmlNode, scope: tuple[str, ...]) -> Definition | None:
        """What a reference means: a neighbour, else a public name, else a path."""
        name = reference.attrib.get("name", "").strip()
        kind = reference.attrib.get("type", "event") if reference.tag == "event" else reference.tag
        space = "parameter" if kind == "parameter" else "event"
        paths = (".".join([*scope[:depth], name]) for depth in range(len(scope), -1, -1))
        nearby = [self._by_path.get((space, path)) for path in paths]
        found = [each for each in (nearby[0], self._public.get((space, name)), *nearby) if each]
        for definition in found:
            if kind in ("event", definition.kind):
                return definition
        if found:
            problem = f"'{name}' is used as a {kind} but is defined as a {found[0].kind}"
            self.faults.append(reference.fault(problem, f"Write <{found[0].kind}> here"))
        else:
            problem = f"The {kind.replace('-', ' ')} '{name}' is not defined"
            self.faults.append(reference.fault(problem, self._suggestion(space, name)))
        return None

    def _suggestion(self, space: str, name: str) -> str:
        remedy = "Define it, or load the file that does together with this one."
        if len(self.faults) >= _SUGGESTIONS:
            return remedy
        hint = nearest(name, (each.name for key, each in self._by_path.items() if key[0] == space))
        return f"{remedy} {hint}" if hint.startswith("Did") else remedy

    def _read_file(self, root: XmlNode) -> None:
        if root.tag not in ("opsa-mef", "open-psa"):
            problem = f"This is not an Open-PSA model: it starts with <{root.tag}>"
            self.faults.append(root.fault(problem, "Give a file that starts with <opsa-mef>"))
            return
        if attribute(root, FORMAT_ATTRIBUTE) not in (None, str(FORMAT)):
            self.faults.append(root.fault("A later workbench saved this", "Upgrade the workbench"))
        stack: list[tuple[XmlNode, tuple[str, ...], bool]] = [(root, (), False)]
        while stack:
            node, scope, private = stack.pop()
            role = node.attrib.get("role", "private" if private else "public")
            name = node.attrib.get("name", "").strip()
            if role not in ("public", "private"):
                self.faults.append(node.fault(f"'{role}' is no role", "Write public or private"))
            if node is not root and node.tag not in (*_CONTAINERS, *_KINDS):
                self.faults.append(unsupported(node, [*_CONTAINERS, *_KINDS]))
            elif node.tag.startswith("define-") and not name:
                self.faults.append(node.fault(f"<{node.tag}> has no name", 'Add name="..."'))
            elif node.tag in _KINDS:
                self._define(Definition(_KINDS[node.tag], name, scope, node), role == "private")
            else:
                inner = (*scope, name) if node.tag.startswith("define-") else scope
                stack += [(child, inner, role == "private") for child in reversed(body(node))]

    def _define(self, definition: Definition, private: bool) -> None:
        space = "event" if definition.kind in EVENT_KINDS else definition.kind
        name, path = definition.name, ".".join([*definition.scope, definition.name])
        earlier = self._by_path.get((space, path)) or (
            not private and self._public.get((space, name))
        )
        if earlier:
            only_declared = earlier.kind == "basic-event" and not (
                earlier.group or body(earlier.node)
            )
            if definition.group and only_declared:
                earlier.group = definition.group
                return
            place = f"{earlier.node.file}, line {earlier.node.line}"
            problem = f"'{name}' is defined twice, here and in {place}"
            self.faults.append(definition.node.fault(problem, "Remove or rename one of them"))
            return
        self._by_path[space, path] = definition
        if private:
            definition.name = path
        else:
            self._public[space, name] = definition
        self.all.append(definition)
        if definition.kind == "CCF-group":
            self._groups.append((definition, private))

    def _define_members(self, group: Definition, private: bool) -> None:
        members = group.node.find("members")
        for node in members.children if members else ():
            if node.tag != "basic-event" or not (name := node.attrib.get("name", "").strip()):
                self.faults.append(node.fault("A member must be a <basic-event> with a name"))
            else:
                self._define(Definition("basic-event", name, group.scope, node, group), private)
