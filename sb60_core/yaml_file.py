"""Read a YAML file, and say where in it a value stands.

The values are built from the parser's events, not by `safe_load`. That keeps lines and spellings,
notices a repeated key, reads 010 as ten, and counts what aliases expand to before anyone walks it.
A composer would spare little of this, and fails on deep nesting with no line to name.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import yaml

from sb60_core.errors import InputError
from sb60_core.text_file import MEGABYTE, TextFile, may_be_thousands, parse_number, read_text

MAX_BYTES = 4 * MEGABYTE
MAX_DEPTH = 32
MAX_VALUES = 300_000  # with aliases expanded

_WORDS = (
    dict.fromkeys(["true", "yes", "on"], True)
    | dict.fromkeys(["false", "no", "off"], False)
    | dict.fromkeys(["", "~", "null"], None)
)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass
class _Node:
    value: Any
    line: int
    children: dict[Any, "_Node"]
    text: str | None = None  # a scalar as it was typed
    size: int = 1
    height: int = 0


@dataclass(frozen=True)
class YamlFile:
    """`data` holds dicts with text keys, lists, numbers, booleans, text and None."""

    path: Path
    data: Any
    notes: tuple[str, ...]
    _root: _Node

    def place(self, *keys: Any) -> str:
        """The file and the line of the value that `keys` lead to, as far as they do."""
        return f"{self.path}, line {self.line(*keys)}"

    def line(self, *keys: Any) -> int:
        return self._find(keys).line

    def text(self, *keys: Any) -> str | None:
        """A scalar as it was typed, so that `007` and `no` can be names."""
        return self._find(keys).text

    def _find(self, keys: tuple) -> _Node:
        node = self._root
        for key in keys:
            if key not in node.children:
                break
            node = node.children[key]
        return node


def read_yaml(path: Path) -> YamlFile:
    return parse_yaml(read_text(path, MAX_BYTES))


def parse_yaml(file: TextFile) -> YamlFile:
    if len(file.text) > MAX_BYTES:
        raise InputError(f"{file.path}: the file is over the limit of {MAX_BYTES // MEGABYTE} MB")
    try:
        root = _Builder(file).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(file, error)) from None
    except yaml.YAMLError as error:
        raise InputError(f"{file.path}: not valid YAML: {str(error).splitlines()[0]}") from None
    return YamlFile(file.path, root.value, file.notes, root)


def _syntax_message(file: TextFile, error: yaml.MarkedYAMLError) -> str:
    index = error.problem_mark.line if error.problem_mark else 0
    cause = str(error.problem)
    if re.match(r"[ -]*\t", "".join(file.text.split("\n")[index : index + 1])):
        cause = "tabs and spaces are mixed in the indentation; use spaces"
    elif error.context_mark and error.context_mark.line != index:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return f"{file.place(index + 1)}: not valid YAML: {cause}"


def _without_tabs(text: str) -> str:
    """YAML forbids tabs as indentation, but their meaning is clear unless spaces are used too."""
    if re.search(r"^ +[^ #\n]", text, re.MULTILINE):
        return text
    return re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = parse_number(text)
    if number is None or ("," in text and may_be_thousands(text)):
        return text
    return int(text) if re.fullmatch(r"[+-]?\d+", text) else number


class _Builder:
    def __init__(self, file: TextFile) -> None:
        self.file = file
        self.events: Iterator[Any] = yaml.parse(_without_tabs(file.text), _LOADER)
        self.anchors: dict[str, _Node] = {}
        self.count = 0

    def document(self) -> _Node:
        root = _Node(None, 1, {})
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self.node(event, 0)
                if node.value is not None and root.value is not None:
                    self.refuse(node.line, "a second document starts here; keep one in a file")
                root = root if node.value is None else node
        return root

    def node(self, event: Any, depth: int) -> _Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), line, depth)
        if event.tag and not re.search(r":(str|int|float|bool|null|seq|map)$", event.tag):
            self.refuse(line, f"the tag {event.tag} is not supported")
        self.admit(1, depth, line)
        before = self.count
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.style or (event.tag or "").endswith(":str")
            node = _Node(event.value if is_text else _scalar(event.value), line, {}, event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = list(self.members(depth))
            node = _Node([item.value for item in items], line, dict(enumerate(items)))
        else:
            entries = self.entries(depth)
            node = _Node({key: entry.value for key, entry in entries.items()}, line, entries)
        node.size += self.count - before
        node.height = max((child.height + 1 for child in node.children.values()), default=0)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def alias(self, anchor: str, line: int, depth: int) -> _Node:
        if anchor not in self.anchors:
            self.refuse(line, f"*{anchor} names no anchor that is complete by this line")
        node = self.anchors[anchor]
        self.admit(node.size, depth + node.height, line)
        return _Node(node.value, line, node.children, node.text, node.size, node.height)

    def members(self, depth: int) -> Iterator[_Node]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def entries(self, depth: int) -> dict[str, _Node]:
        own: dict[str, _Node] = {}
        merged: dict[str, _Node] = {}
        lines: dict[str, int] = {}
        members = self.members(depth)
        for key in members:
            entry = next(members)
            if key.text is None:
                self.refuse(key.line, "a key must be plain text")
            name = key.text.strip()
            # Every reader ignores letter case, so keys that differ only by it clash too.
            if name.lower() in lines:
                self.refuse(key.line, f"'{name}' is already given on line {lines[name.lower()]}")
            lines[name.lower()] = entry.line = key.line
            if name == "<<":
                merged = self.merged(entry)
            else:
                own[name] = entry
        return {name: entry for name, entry in merged.items() if name.lower() not in lines} | own

    def merged(self, entry: _Node) -> dict[str, _Node]:
        sources = list(entry.children.values()) if isinstance(entry.value, list) else [entry]
        if not all(isinstance(source.value, dict) for source in sources):
            self.refuse(entry.line, "'<<' takes a mapping or a list of mappings")
        return {name: node for source in sources[::-1] for name, node in source.children.items()}

    def admit(self, values: int, depth: int, line: int) -> None:
        self.count += values
        if depth > MAX_DEPTH:
            self.refuse(line, f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self.count > MAX_VALUES:
            self.refuse(line, f"over the limit of {MAX_VALUES:,} values, with aliases expanded")

    def refuse(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.file.place(line)}: {cause}")
