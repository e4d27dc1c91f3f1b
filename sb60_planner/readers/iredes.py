"""Read the holes of an IREDES DRPPlan."""

from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from sb60_core.errors import InputError
from sb60_core.text_file import TextFile, parse_number, quoted
from sb60_description.records import MAX_HOLES
from sb60_planner.readers.holes import RIGHT_BY_DEFAULT, Handedness, WrittenHole

MAX_DEPTH = 32
MAX_ELEMENTS = 500_000
_SIDES = {"l": "left", "r": "right"}


def read_iredes(file: TextFile) -> tuple[list[WrittenHole], list[str]]:
    """The holes in the file's local frame, and notes on what was assumed."""
    tree = _Tree(file)
    root = tree.parse()
    if root.tag != "drpplan":
        raise InputError(f"{file.path}: expected an IREDES DRPPlan, not <{tree.root_name}>")
    elements = root.findall("drillplan/hole")
    if len(elements) < tree.holes:
        stray = min(set(root.iter("hole")) - set(elements), key=tree.lines.__getitem__)
        raise InputError(f"{tree.place(stray)}: this <Hole> is not directly inside <DrillPlan>")
    if not elements:
        raise InputError(f"{file.path}: the plan has no DrillPlan/Hole")
    holes = [_hole(tree, element) for element in elements]
    stated = root.findtext("drillplan/numberofholes", "").strip()
    notes = []
    if stated and parse_number(stated) != len(holes):
        notes.append(f"NumberOfHoles says {quoted(stated)}, but {len(holes)} holes are listed.")
    return holes, notes


def stated_handedness(file: TextFile) -> Handedness:
    """What the plan's CsysType says, if it has one."""
    tree = _Tree(file)
    elements = tree.parse().iter("csystype") if "csystype" in file.text.lower() else ()
    stated = {text.lower(): e for e in elements if (text := (e.text or "").strip())}
    if not stated:
        return RIGHT_BY_DEFAULT
    letter, element = stated.popitem()
    if stated or letter not in _SIDES:
        cause = "contradicts an earlier one" if stated else "is neither L nor R"
        raise InputError(
            f"{tree.place(element)}: CsysType {quoted(element.text)} {cause}; "
            "say which hand the frame has with --handedness"
        )
    words = f"as its CsysType {letter.upper()} says (override with --handedness)"
    return Handedness(letter == "l", f"{_SIDES[letter]}-handed with Z up, {words}")


def _hole(tree: "_Tree", hole: Element) -> WrittenHole:
    def label(tag: str) -> str:
        return hole.findtext(tag, "").strip()

    def point(name: str) -> tuple[float, ...]:
        return tuple(tree.number(tree.only(tree.only(hole, name), f"Point{a}")) for a in "XYZ")

    kind = "" if label("typeofhole").lower() == "undefined" else label("typeofhole")
    name = label("holeid") or label("holename")
    return WrittenHole(tree.lines[hole], name, kind, point("StartPoint"), point("EndPoint"))


class _Tree(TreeBuilder):
    """Builds elements with lower-case local names, keeps their lines and enforces the limits."""

    def __init__(self, file: TextFile) -> None:
        super().__init__()
        self.file = file
        self.parser = DefusedXMLParser(target=self)
        self.expat = self.parser.parser
        self.lines: dict[Element, int] = {}
        self.root_name = ""
        self.depth = self.holes = 0
        # Editors leave blank lines before the declaration, where XML allows none.
        self.source = file.text.lstrip()
        self.skipped = file.text.count("\n", 0, len(file.text) - len(self.source))

    def parse(self) -> Element:
        try:
            # Expat runs to the end of what it was fed, even after a limit has been hit.
            for start in range(0, len(self.source), 2**18):
                self.parser.feed(self.source[start : start + 2**18])
            return self.parser.close()
        except DefusedXmlException:
            cause = "XML entities are not expanded; write the values out"
        except ParseError as error:
            cause = f"not valid XML: {str(error).rpartition(': line')[0]}"
        raise InputError(f"{self.file.place(self.line)}: {cause}")

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber + self.skipped

    def start(self, tag: Any, attributes: Any, /) -> Element:
        name = tag.rpartition("}")[2]
        self.root_name = self.root_name or name
        element = super().start(name.lower(), {})
        self.lines[element] = self.line
        self.depth += 1
        self.holes += element.tag == "hole"
        for count, limit, what in (
            (self.depth, MAX_DEPTH, "levels of nesting"),
            (self.holes, MAX_HOLES, "holes"),
            (len(self.lines), MAX_ELEMENTS, "elements"),
        ):
            if count > limit:
                raise InputError(f"{self.place(element)}: over the limit of {limit:,} {what}")
        return element

    def end(self, tag: Any, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2].lower())

    def place(self, element: Element) -> str:
        return self.file.place(self.lines[element])

    def only(self, parent: Element, name: str) -> Element:
        found = parent.findall(name.lower())
        if len(found) != 1:
            raise InputError(f"{self.place(parent)}: expected one <{name}>, found {len(found)}")
        return found[0]

    def number(self, element: Element) -> float:
        text = (element.text or "").strip()
        if (number := parse_number(text)) is None:
            raise InputError(f"{self.place(element)}: expected a number, not {quoted(text)}")
        return number
