"""PLY, OBJ and STL through trimesh. Textures and materials are never opened."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from sb60_core.joints import Array
from sb60_core.text_file import MEGABYTE, read_text
from sb60_planner.readers.scans.source import PART, Source, Uncommented, in_parts
from sb60_planner.readers.scans.text import read_body

MAX_TEXT_BYTES = 200 * MEGABYTE  # of a mesh, which trimesh holds many times over
_PLY_BYTES = {"char": 1, "short": 2, "int": 4, "float": 4, "double": 8}
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes

Elements = dict[str, tuple[int, list[list[str]]]]  # each one's count, and its properties' words


def read_ply(source: Source) -> Iterator[Array]:
    if not re.match(rb"(\xef\xbb\xbf)?ply\s", source.head):
        source.refuse("this is no PLY file: it does not start with 'ply' in ASCII")
    if not (end := re.search(rb"end_header *(\r?\n|\r)", source.head)):
        source.cut_short("inside its header")
    header = re.sub("\r\n?", "\n", source.head[: end.end()].decode("latin-1"))
    with source.parsing("PLY"):
        elements = _ply_elements(header)
        count, properties = elements.get("vertex", (0, []))
        names = [words[-1] for words in properties]
    source.check_count(count)
    if not count:
        return
    if not set("xyz") <= set(names):
        source.refuse(f"its vertices need x, y and z, and have {', '.join(names)}")
    is_text = "format ascii" in header
    is_cloud = next(iter(elements)) == "vertex" and not elements.get("face", (0,))[0]
    if is_text and is_cloud:
        yield from read_body(source, header.count("\n"), names, count)
        return
    load = partial(
        source.library("trimesh.exchange.ply").load_ply, fix_texture=False, skip_materials=True
    )
    with source.parsing("PLY"):
        if not is_text:
            _check_ply_bytes(source, elements, source.size - end.end())
        if is_cloud:
            parts = _ply_parts(source, header, end.end(), count, properties)
            yield from (load(part)["vertices"] for part in parts)
        else:
            with _ply_text(source, elements) if is_text else Uncommented(source.path) as file:
                yield from _parts(source, [load(file)])


def read_obj(source: Source) -> Iterator[Array]:
    obj = source.library("trimesh.exchange.obj")
    text = read_text(source.path, MAX_TEXT_BYTES).text
    if re.fullmatch(r"[vf]( +\S+){0,2} *", text[text.rfind("\n") + 1 :]):
        source.cut_short("inside this line", text.count("\n") + 1)
    # With normals, textures or groups, trimesh would drop the vertices that no face uses.
    text = re.sub(r"/\S*|#.*", "", text.replace("\\\n", " ").replace("\t", " "))
    text = "\n".join(re.findall(r"^ *([vf] .*)", text, re.M))
    if not text:
        return
    with source.parsing("OBJ"):
        loaded = obj.load_obj(io.StringIO(text), skip_materials=True, maintain_order=True)
        parts = _parts(source, _meshes(loaded))
    yield from parts


def read_stl(source: Source) -> Iterator[Array]:
    stl = source.library("trimesh.exchange.stl")
    # Binary files may start with 'solid' too, but their count of triangles holds a zero byte.
    is_text = b"\0" not in source.head[:1000] and re.match(rb"\W*solid", source.head, re.I)
    if not (is_text or source.head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))):
        if source.size < _STL_HEADER:
            source.cut_short("inside its header")
        count = int.from_bytes(source.head[_STL_HEADER - 4 : _STL_HEADER], "little")
        source.check_whole((source.size - _STL_HEADER) // _STL_TRIANGLE, count, "triangles")
        source.check_count(3 * count)
        with source.parsing("STL"), source.path.open("rb") as file:
            loaded = stl.load_stl_binary(file)
    else:
        text = read_text(source.path, MAX_TEXT_BYTES).text.rstrip()
        if "endsolid" not in text[text.rfind("\n") + 1 :].lower():
            source.cut_short("without 'endsolid'", text.count("\n") + 1)
        with source.parsing("STL"):
            loaded = stl.load_stl_ascii(io.BytesIO(text.encode()))
    yield from _parts(source, [_welded(mesh["vertices"]) for mesh in _meshes(loaded)])


def _ply_elements(header: str) -> Elements:
    elements: Elements = {}
    for keyword, *words in filter(None, map(str.split, header.split("\n"))):
        if keyword == "element":
            elements[words[0]] = int(words[1]), []
        elif keyword == "property":
            elements[next(reversed(elements))][1].append(words)
    return elements


def _ply_size(properties: list[list[str]], items: int = 0) -> int:
    """The bytes of an element that has so many `items` in each list."""

    def size(kind: str) -> int:
        bits = re.search(r"\d+", kind)
        return int(bits[0]) // 8 if bits else _PLY_BYTES[kind.removeprefix("u")]

    return sum(
        size(words[1]) + items * size(words[2]) if words[0] == "list" else size(words[0])
        for words in properties
    )


def _check_ply_bytes(source: Source, elements: Elements, stored: int) -> None:
    for name, (count, properties) in elements.items():
        if count:
            each = _ply_size(properties, 3 * (name == "face"))
            source.check_whole(stored // each, count, "points" if name == "vertex" else f"{name}s")
            stored -= count * each


def _ply_parts(
    source: Source, header: str, start: int, count: int, properties: list[list[str]]
) -> Iterator[io.BytesIO]:
    """A binary cloud as many small files, since trimesh holds a file three times over."""
    listed = [f"property {' '.join(words)}" for words in properties]
    form = re.findall(r"(?m)^format .*", header)[0]
    with source.path.open("rb") as file:
        file.seek(start)
        for size in np.diff([*range(0, count, PART), count]):
            lines = ["ply", form, f"element vertex {size}", *listed, "end_header\n"]
            yield io.BytesIO("\n".join(lines).encode() + file.read(size * _ply_size(properties)))


def _ply_text(source: Source, elements: Elements) -> io.BytesIO:
    """Text has all its digits, even where the header says 'float'."""
    header, _, body = read_text(source.path, MAX_TEXT_BYTES).text.partition("end_header")
    rows = [row for row in body.split("\n") if row.strip()]
    source.check_whole(len(rows), sum(count for count, _ in elements.values()), "rows")
    if next(reversed(elements)) == "face" and len(rows[-1].split()) < 4:
        source.cut_short("inside its last face")
    header = re.sub(r"(?m)^(comment|obj_info).*\n", "", header)
    header = re.sub(r"property +float(32)? ", "property double ", header)
    return io.BytesIO("\n".join([f"{header}end_header", *rows, ""]).encode())


def _meshes(loaded: dict[str, Any]) -> list[dict[str, Any]]:
    return list(loaded["geometry"].values()) if "geometry" in loaded else [loaded]


def _welded(corners: Array) -> dict[str, Any]:
    """STL repeats a vertex for each triangle that has it."""
    rows = np.ascontiguousarray(corners).view(f"V{3 * corners.itemsize}").ravel()
    _, firsts, faces = np.unique(rows, return_index=True, return_inverse=True)
    return {"vertices": corners[firsts], "faces": faces.reshape(-1, 3)}


def _parts(source: Source, meshes: list[dict[str, Any]]) -> list[Array]:
    """The vertices of all meshes. Their triangles go to `source`."""
    triangulate = source.library("trimesh.geometry").triangulate_quads
    parts: list[Array] = []
    triangles, first = [], 0
    for mesh in meshes:
        vertices, faces = mesh["vertices"], mesh.get("faces")
        if vertices.shape[1:] != (3,):
            source.refuse("a vertex lacks one of x, y and z")
        if faces is not None and len(faces):
            faces = np.asarray(triangulate(faces), np.int64)
            if faces.max() >= len(vertices) or faces.min() < -len(vertices):
                source.refuse(f"a face names a vertex beyond the {len(vertices):,} that there are")
            triangles.append(faces % len(vertices) + first)
        parts += in_parts(vertices)
        first += len(vertices)
    source.triangles = np.concatenate(triangles) if triangles else None
    return parts
