"""PCD through pypcd4, and LAS and LAZ through laspy."""

import re
from collections.abc import Iterator

import numpy as np

from sb60_core.joints import Array
from sb60_planner.readers.scans.source import PART, Source, Uncommented, in_parts
from sb60_planner.readers.scans.text import read_body

_LAS_HEADER = 227  # bytes, of the shortest


def read_pcd(source: Source) -> Iterator[Array]:
    pypcd4 = source.library("pypcd4")
    if not (end := re.search(rb"[\r\n]DATA [^\r\n]*(\r?\n|\r)", source.head)):
        if re.search(rb"^(# \.PCD|VERSION|FIELDS)", source.head, re.M):
            source.cut_short("inside its header")
        source.refuse("this is no PCD file: it has no header in ASCII")
    header = [line.decode("utf-8-sig", "replace") for line in source.head[: end.end()].splitlines()]
    with source.parsing("PCD"):
        stated = pypcd4.MetaData.parse_header(header)
        record = stated.build_dtype()
    source.check_count(stated.points)
    if not set("xyz") <= set(record.names):
        source.refuse(f"the scan needs the fields x, y and z, and has {', '.join(stated.fields)}")
    if stated.data == "ascii":
        yield from read_body(source, len(header), record.names, stated.points)
        return
    stored = source.size - end.end()
    if stated.data == "binary":
        source.check_whole(stored // record.itemsize, stated.points)
    elif stated.points:
        packed = int.from_bytes(source.head[end.end() :][:4], "little")
        source.check_whole(stored, packed + 8, "bytes of compressed points")
    with source.parsing("PCD"), Uncommented(source.path) as file:
        rows = pypcd4.PointCloud.from_fileobj(file).pc_data
    for part in in_parts(rows):
        yield np.column_stack([part[axis] for axis in "xyz"])


def read_las(source: Source) -> Iterator[Array]:
    laspy = source.library("laspy")
    first_point = int.from_bytes(source.head[96:100], "little")
    if source.head.startswith(b"LASF") and source.size < max(first_point, _LAS_HEADER):
        source.cut_short("inside its header")
    with source.parsing("LAS"), laspy.open(source.path, read_evlrs=False) as file:
        header = file.header
        source.check_count(header.point_count)
        if header.are_points_compressed:
            source.library("lazrs")
            _check_laz(source, first_point)
        else:
            stored = (source.size - first_point) // header.point_format.size
            source.check_whole(stored, header.point_count)
        for part in file.chunk_iterator(PART):
            yield np.column_stack([part.x, part.y, part.z])


def _check_laz(source: Source, first_point: int) -> None:
    """The points start with the place of a table that follows them."""
    with source.path.open("rb") as file:
        file.seek(first_point)
        table = int.from_bytes(file.read(8), "little", signed=True)
    source.check_whole(source.size, max(table, first_point) + 8, "bytes")
