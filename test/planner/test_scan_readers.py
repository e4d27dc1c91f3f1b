import struct
import sys
from pathlib import Path

import laspy
import numpy as np
import pypcd4
import pytest

from benchmarks.headings import Heading
from sb60_core.errors import InputError
from sb60_planner.readers import read_plan, read_scan
from sb60_planner.readers.scans import meshes, source, text

HEADING = Heading(seed=1, count=3000)
POINTS = HEADING.points.round(3)
VERTICES, TRIANGLES = HEADING.mesh(0.8)
VERTICES = VERTICES.round(3)
SITE = np.array([478_449.24, 6_772_629.65, 358.7])
LEVEL = Path(__file__).parents[3] / "shared/scans/jinchuan_level.pcd"  # not ours to ship


def rows(form, values=POINTS):
    return "".join(form.format(*row, n=n) + "\n" for n, row in enumerate(values.tolist(), 1))


XYZ = rows("{:.3f} {:.3f} {:.3f}")


def ply(points, faces=(), form="binary_little_endian", kind="double"):
    header = (
        f"ply\nformat {form} 1.0\ncomment made up\nelement vertex {len(points)}\n"
        + "".join(f"property {kind} {axis}\n" for axis in "xyz")
        + f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    )
    if form == "ascii":
        listed = "".join(f"{len(face)} {' '.join(map(str, face))}\n" for face in faces)
        return (header + rows("{:.3f} {:.3f} {:.3f}", points) + listed).encode()
    order = ">" if "big" in form else "<"
    listed = b"".join(struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces)
    return header.encode() + points.astype(order + kind[0]).tobytes() + listed


def obj(points, faces):
    corners = "f {0}/1/1 {1}/1/1 {2}/1/1"
    start = "mtllib gone.mtl\no rock\nvt 0 0\nvn 0 0 1\nusemtl grey\n"
    return (start + rows("v {} {} {}", points) + rows(corners, np.array(faces) + 1)).encode()


def stl(points, faces):
    each = (struct.pack("<12fH", 0, 0, 0, *points[face].ravel(), 0) for face in faces)
    return b"solid, says a binary file".ljust(80) + struct.pack("<I", len(faces)) + b"".join(each)


def text_stl(points, faces):
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex {} {} {}\n" * 3 + "endloop\nendfacet"
    return f"solid rock\n{rows(facet, points[faces].reshape(-1, 9))}endsolid rock\n".encode()


def pcd(path, points, encoding, kind=np.float64):
    fields = np.column_stack([np.ones(len(points)), points])
    cloud = pypcd4.PointCloud.from_points(fields, ("intensity", *"xyz"), [kind] * 4)
    cloud.save(path, pypcd4.Encoding(encoding))


def las(path, points):
    file = laspy.create(point_format=6, file_version="1.4")
    file.header.offsets, file.header.scales = SITE.round(), [0.001] * 3
    file.x, file.y, file.z = points.T
    file.write(path)


CLOUDS = {
    "a.xyz": lambda path, points: path.write_text(rows("{:.3f} {:.3f} {:.3f}", points)),
    "a.pts": lambda path, points: path.write_text(f"{len(points)}\n{rows('{} {} {} 7', points)}"),
    "a.ply": lambda path, points: path.write_bytes(ply(points)),
    "big.PLY": lambda path, points: path.write_bytes(ply(points, form="binary_big_endian")),
    "text.ply": lambda path, points: path.write_bytes(ply(points, (), "ascii", "float")),
    "text.pcd": lambda path, points: pcd(path, points, "ascii"),
    "a.pcd": lambda path, points: pcd(path, points, "binary"),
    "packed.pcd": lambda path, points: pcd(path, points, "binary_compressed"),
    "a.las": las,
    "a.laz": las,
}
MESHES = {
    "a.ply": ply,
    "text.ply": lambda points, faces: ply(points, faces, "ascii", "float"),
    "a.obj": obj,
    "a.stl": stl,
    "text.stl": text_stl,
}
SAME_POINTS = {
    "windows": ("\ufeff" + XYZ.replace("\n", "\r\n")).encode(),
    "utf-16": ("X\tY\tZ\n" + XYZ.replace(" ", "\t")).encode("utf-16"),
    "no last line end": XYZ.strip(),
    "cloudcompare": "//X,Y,Z,R,G,B\n3000\n" + rows("{},{},{},9,9,9"),
    "decimal commas": rows("{};{};{}").replace(".", ","),
    "spaces and decimal commas": XYZ.replace(".", ","),
    "quoted decimal commas": rows('"{}","{}","{}"'.replace(",", "|"))
    .replace(".", ",")
    .replace("|", ","),
    "other order": "Höhe über NN\nno;Elevation;Northing;Easting\n".encode("cp1252")
    + rows("{n};{2};{1};{0}").encode(),
    "numbered": rows("{n},{},{},{},wall"),
    "named": rows("P{n} {} {} {}"),
    "millimetres declared": "x (mm) y (mm) z (mm)\n" + rows("{:.0f} {:.0f} {:.0f}", 1e3 * POINTS),
    "units row": "x,y,z\ncm,cm,cm\n" + rows("{:.1f},{:.1f},{:.1f}", 100 * POINTS),
    "joined files": "x,y,z\n"
    + rows("{},{},{}", POINTS[:99])
    + ",,\n# station 2\nx,y,z\n"
    + rows("{},{},{}", POINTS[99:]),
    "typeset minus": XYZ.replace("-", "−"),
}


@pytest.fixture(autouse=True)
def several_blocks(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 20_000)
    for module in meshes, source:
        monkeypatch.setattr(module, "PART", 1300)


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, name="scan.txt", plan=None):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_scan(tmp_path / name, plan)

    return save_and_read


@pytest.mark.parametrize("name", CLOUDS)
def test_a_cloud_keeps_its_site_coordinates_and_is_missed_when_cut_short(name, tmp_path, read):
    CLOUDS[name](tmp_path / name, POINTS + SITE)
    scan, whole = read_scan(tmp_path / name), (tmp_path / name).read_bytes()
    assert (scan.points.dtype, scan.triangles, scan.notes) == (np.float64, None, ())
    assert abs(scan.points - SITE - POINTS).max() < 1e-6
    for kept in (len(whole) // 2 + 9, len(whole) - 25, 45):
        with pytest.raises(InputError, match=f"{name}.*cut short: it ends"):
            read(whole[:kept], name)
    with pytest.raises(InputError, match=f"{name}: the scan is empty"):
        read(b"", name)


@pytest.mark.parametrize("name", MESHES)
def test_a_mesh_keeps_its_triangles_and_is_missed_when_cut_short(name, read):
    offset = SITE * (name != "a.stl")  # which has only single precision
    whole = MESHES[name](VERTICES + offset, TRIANGLES)
    scan = read(whole, name)
    assert abs(scan.points[scan.triangles] - offset - VERTICES[TRIANGLES]).max() < 1e-6
    assert len(scan.points) <= len(VERTICES)
    with pytest.raises(InputError, match=f"{name}.*cut short: it ends"):
        read(whole[:-19], name)


def test_a_header_may_have_comments_in_any_encoding(tmp_path, read):
    pcd(tmp_path / "a.pcd", POINTS, "binary")
    commented = {
        "a.pcd": b"# H\xf6he\n" + (tmp_path / "a.pcd").read_bytes(),
        "a.ply": ply(POINTS).replace(b"made up", b"H\xf6he"),
        "text.ply": ply(POINTS, TRIANGLES, "ascii").replace(b"made up", b"H\xf6he element"),
    }
    for name, content in commented.items():
        assert (read(content, name).points == POINTS).all()


def test_polygons_become_triangles_and_loose_vertices_stay(read):
    corners = np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0], [0, 0, 3], [7, 7, 7]], float)
    faces = [[0, 1, 2, 3], [0, 1, 4]]
    listed = rows("v {} {} {}", corners) + "g a\nf 1 2 3 4\ng b\nf -6 -5 -2\n"
    for scan in read(listed, "a.obj"), read(ply(corners, faces, "ascii"), "a.ply"):
        a, b, c = scan.points[scan.triangles].transpose(1, 0, 2)
        assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(2 + 3)
        assert scan.points.tolist() == corners.tolist()


@pytest.mark.parametrize("form", SAME_POINTS)
def test_text_as_people_save_it(form, read):
    assert abs(read(SAME_POINTS[form]).points - POINTS).max() < 1e-9


def test_points_that_are_not_finite_are_skipped_with_a_note(read):
    scan = read(
        "x,y,z\n1,2,3\nnan,0,0\n4,,6\n#DIV/0!,1,1\n0,-1.#IND,0\n0,0,3.4e38\n7,8,inf\n4,5,6\n"
    )
    assert scan.points.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert scan.notes == (
        "Skipped 6 of the 8 points of scan.txt as not finite; the first is point 2.",
    )
    holed = VERTICES.copy()
    holed[5] = np.nan
    scan = read(ply(holed, TRIANGLES), "a.ply")
    assert (scan.points[scan.triangles] == VERTICES[TRIANGLES[(TRIANGLES != 5).all(1)]]).all()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xyz", "x,y,z\n", "the scan is empty"),
        ("a.xyz", "nan nan nan\n" * 9, "the scan is empty: none of its 9 points"),
        ("a.ply", ply(POINTS[:0]), "the scan is empty"),
        ("a.xyz", XYZ + "1 2 3x\n", "line 3001: z must be a number, not '3x'"),
        ("a.xyz", "1.5 2.5\n" + XYZ, "line 1: expected x, y and z"),
        ("a.csv", "x,y,intensity\n1,2,3\n", "line 1: the header lacks z"),
        ("a.xyz", XYZ[:-3], "line 3000: the scan is cut short"),
        ("a.csv", rows("{},{},{}").replace(".", ","), "line 1: with decimal commas"),
        ("a.xyz", rows("{} {} {}", 1e3 * (POINTS + SITE)), "looks like millimetres"),
        ("a.stl", stl(1e3 * VERTICES, TRIANGLES), "looks like millimetres"),
        ("a.xyz", rows("{} {} {}", 100 * POINTS), "looks like centimetres"),
        ("a.e57", b"ASTM-E57\1\0\0\0", "neither text nor a known format"),
        ("a.las", XYZ, "no LAS file"),
        ("a.pcd", XYZ, "no PCD file"),
        ("a.ply", XYZ, "no PLY file"),
        ("a.ply", ply(VERTICES[:9], TRIANGLES), "a face names a vertex beyond the 9"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_refusals_say_which_and_where(name, content, cause, read):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(content, name)


def test_single_precision_is_told_once_it_costs_accuracy(read):
    assert read(ply(POINTS, kind="float"), "a.ply").notes == ()
    (note,) = read(ply(POINTS + np.array([0, 40_000, 0]), kind="float"), "a.ply").notes
    assert "single precision" in note
    assert "steps of 4 mm" in note
    rounded = (POINTS + SITE).astype(np.float32)
    for name, content in ("a.ply", ply(rounded)), ("a.xyz", rows("{:.3f} {:.3f} {:.3f}", rounded)):
        with pytest.raises(InputError, match=r"single precision, .* y .* steps of 500 mm"):
            read(content, name)


def test_the_limit_holds_for_stated_and_for_counted_points(read, monkeypatch):
    assert source.MAX_POINTS >= 20_000_000
    monkeypatch.setattr(source, "MAX_POINTS", 2999)
    for content in XYZ, ply(POINTS)[:999]:
        with pytest.raises(InputError, match="over the limit of 2,999 points"):
            read(content)


def test_a_missing_library_is_named_and_text_needs_none(read, monkeypatch):
    for library in "laspy", "pypcd4", "trimesh.exchange.obj":
        monkeypatch.setitem(sys.modules, library, None)
    for name in "a.laz", "a.pcd", "a.obj":
        with pytest.raises(InputError, match=r'needs \w+; .*pip install "sb60_bringup\[scans\]"'):
            read("anything", name)
    assert len(read(XYZ).points) == len(POINTS)


def on_site(points, left_handed):
    """With the drive 30° from east towards north."""
    x, y, z = points.T
    cos, sin = np.cos(np.pi / 6), np.sin(np.pi / 6)
    placed = np.column_stack([x * cos - y * sin, x * sin + y * cos, z]) + SITE
    return placed[:, [1, 0, 2]] if left_handed else placed


def site_plan(folder, left_handed):
    ends = np.array([(hole.collar, hole.end) for hole in HEADING.plan.holes]).reshape(-1, 3)
    listed = rows("{},{},{},{},{},{}", on_site(ends, left_handed).reshape(-1, 6))
    (folder / "plan.csv").write_text(f"x,y,z,end_x,end_y,end_z\n{listed}")
    origin = on_site(np.zeros((1, 3)), left_handed)[0]
    return read_plan(folder / "plan.csv", None, origin, "left" if left_handed else "right")


@pytest.mark.parametrize("left_handed", [False, True])
def test_a_scan_moves_as_its_plan_did(left_handed, tmp_path, read):
    plan, written = site_plan(tmp_path, left_handed), on_site(POINTS, left_handed)
    scan = read(ply(written), "a.ply", plan)
    assert abs(scan.points - POINTS).max() < 1e-6
    assert abs(plan.frame.to_file(scan.points) - written).max() < 1e-6


def test_a_scan_far_from_its_plan_is_refused(tmp_path, read):
    plan = site_plan(tmp_path, left_handed=False)
    with pytest.raises(InputError, match=r"far from the plan: it lies round \(-7.*round \(478449"):
        read(XYZ, plan=plan)
    with pytest.raises(InputError, match=r"far from the plan.*x and y look swapped"):
        read(ply(on_site(POINTS, True)), plan=plan)
    with pytest.raises(InputError, match=r"far from the plan.*feet"):
        read(ply(on_site(POINTS, False) / 0.3048), plan=plan)


def test_a_scan_with_easting_first_meets_a_plan_with_northing_first(tmp_path, read):
    scan = read(ply(on_site(POINTS, False)), plan=site_plan(tmp_path, left_handed=True))
    assert abs(scan.points - POINTS).max() < 1e-6
    assert "x and y swapped" in scan.notes[0]


def test_the_shipped_heading_needs_no_extra_and_has_rock_at_every_collar(monkeypatch):
    monkeypatch.setattr(source.Source, "library", None)
    plan = read_plan("rough_heading")
    scan = read_scan("rough_heading", plan)
    assert (len(plan.holes), scan.notes) == (56, ())
    assert max(np.linalg.norm(scan.points - h.collar, axis=1).min() for h in plan.holes) < 0.5


@pytest.mark.skipif(not LEVEL.is_file(), reason="needs the lidar of the Jinchuan mine")
def test_a_real_compressed_pcd():
    assert read_scan(LEVEL).points.shape == (176_758, 3)
