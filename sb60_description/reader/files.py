"""A description on disk: xacro, and the packages and meshes that it names."""

import os
import re
from pathlib import Path
from unittest.mock import patch
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError, unknown
from sb60_core.joints import Array
from sb60_core.text_file import MEGABYTE, read_text
from sb60_description.reader.document import parse

_LARGEST_FILE = 10 * MEGABYTE
_COLLADA_UNIT = re.compile(rb"""<unit\s[^>]*meter\s*=\s*["']([^"']*)""")
_ARGUMENT = re.compile(r"\s+([\w.-]+):=")


class _Arguments(dict[str, str]):
    """Notes which names a file asks for, since xacro passes over a misspelt one."""

    def __init__(self, given: dict[str, str]) -> None:
        super().__init__(given)
        self.asked = set[str]()

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)


def split_arguments(given: Path | str) -> tuple[Path, dict[str, str]]:
    """A file may be followed by xacro's `name:=value`, as on xacro's command line."""
    file, *rest = _ARGUMENT.split(str(given))
    if os.path.isfile(given):  # noqa: PTH113, since Path raises on a name that is too long
        return Path(given), {}
    return Path(file), dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))


def read_description(file: Path, arguments: dict[str, str] | None = None) -> str:
    """A URDF's text. A xacro file is expanded, with `arguments` over its own defaults."""
    text = read_text(file, _LARGEST_FILE).text
    robot = parse(text, str(file))
    has_macros = any(tag.tag.startswith("xacro:") for tag in robot.iter())
    tags = (tag for joint in robot.findall("joint") for tag in joint.iter())
    has_sums = any("${" in value for tag in tags for value in tag.attrib.values())
    if has_macros or has_sums or file.suffix == ".xacro" or arguments:
        given = _Arguments(arguments or {})
        text = _expand(tostring(robot, encoding="unicode"), file, given)
        for name in sorted(given.keys() - given.asked):
            cause = unknown("argument", name, sorted(given.asked))
            raise InputError(f"{file}: {cause if given.asked else 'it takes no xacro argument'}")
    return text


def find_package(name: str, near: Path) -> Path:
    """A source tree round or beside the folder `near`, or else an installed package."""
    for folder in (near.resolve(), *near.resolve().parents):
        if folder.name == name or _package_name(folder) == name:
            return folder
        if _package_name(folder / name) == name:
            return folder / name
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (share := Path(prefix, "share", name)).is_dir():
            return share
    raise InputError(f"the package '{name}' is neither round the file nor in a sourced workspace")


def mesh_bounds(address: str, folder: Path) -> Array:
    """The least and the greatest corner (2, 3) of a mesh, in metres if it states its unit."""
    if address.startswith("package://"):
        package, _, rest = address.removeprefix("package://").partition("/")
        file = find_package(package, folder) / rest
    else:
        file = folder / (unquote(address[7:]) if address.startswith("file://") else address)
    if not os.path.isfile(file):  # noqa: PTH113, since Path raises on a name that is too long
        raise InputError(f"there is no file {file}")
    robot = Element("robot", name="mesh")
    shape = SubElement(SubElement(SubElement(robot, "link", name="mesh"), "collision"), "geometry")
    SubElement(shape, "mesh", filename=str(file.resolve()))
    text = tostring(robot, encoding="unicode")
    try:
        model = pin.buildModelFromXML(text)
        shapes = pin.buildGeomFromUrdfString(model, text, pin.GeometryType.COLLISION)
        points = np.array(shapes.geometryObjects[0].geometry.vertices())
        if file.suffix.lower() == ".dae" and (unit := _COLLADA_UNIT.search(file.read_bytes())):
            points *= float(unit[1])  # RViz and Gazebo obey it, and Pinocchio does not
        return np.array([points.min(axis=0), points.max(axis=0)])
    except (ValueError, RuntimeError, IndexError):
        raise InputError(f"{file} is not a mesh that can be read") from None


def _package_name(folder: Path) -> str | None:
    try:
        return parse((folder / "package.xml").read_bytes(), "").findtext("name", "").strip()
    except (OSError, InputError):
        return None


def _expand(text: str, file: Path, arguments: dict[str, str]) -> str:
    import xacro  # only such files need it

    def find(package: str) -> str:
        return str(find_package(package, file.parent))

    xacro.init_stacks(str(file.absolute()))
    try:
        # Its own $(find) knows only installed packages.
        with patch("xacro.substitution_args._eval_find", find):
            document = xacro.parse(text)
            xacro.process_doc(document, mappings=arguments)
        return str(document.toxml())
    except Exception as error:  # an expression in the file may raise anything
        cause: BaseException = error
        while getattr(cause, "exc", None) and not isinstance(cause, InputError):
            cause = cause.exc  # type: ignore[attr-defined]
        told = " ".join(str(cause if isinstance(cause, InputError) else error).split())
        if isinstance(cause, RecursionError):
            told = "a file includes itself, or a macro calls itself"
        if missing := re.match(r"Undefined substitution argument (\S+)", told):
            told += f"; give it after the file, as '{file.name} {missing[1]}:=VALUE'"
        inner = [f"in {name}" for name in xacro.filestack[1:][-1:]]
        inner += [f"in the macro {m.body.getAttribute('name')}" for m in xacro.macrostack[-1:]]
        raise InputError(f"{', '.join([str(file), *inner])}: xacro fails: {told}") from None
