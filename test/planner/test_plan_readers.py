import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sb60_core.errors import InputError
from sb60_core.resources import config_dir
from sb60_core.text_file import read_text
from sb60_planner.readers import MAX_BYTES, read_holes, read_outline, read_plan

CSV = (config_dir() / "plans/drift_5x4.6.csv").read_text()
XML = (config_dir() / "plans/drift_5x4.6.xml").read_text()
HEADER, *ROWS = CSV.splitlines()
BENCH = Path(__file__).parents[3] / "shared/iredes/S5_346_514.xml"  # not ours to ship
SHIPPED = read_plan("drift_5x4.6")


def points(plan):
    return np.array([(hole.collar, hole.end) for hole in plan.holes])


def as_csv(holes, header="id,x,y,z,end_x,end_y,end_z"):
    rows = (",".join(map(str, [i, *hole.ravel().round(4)])) for i, hole in enumerate(holes, 1))
    return "\n".join([header, *rows])


def each_line(change):
    return "\n".join(",".join(change(line.split(","))) for line in CSV.splitlines())


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, encoding="utf-8", reader=read_plan, **options):
        (tmp_path / "plan.txt").write_text(text, encoding)
        return reader(tmp_path / "plan.txt", **options)

    return save_and_read


SAME_PLAN = {
    "xml": XML,
    "xml after a blank line": "\n" + XML,
    "xml with other prefixes": XML.replace("IR:", "q:").replace("xmlns:IR", "xmlns:q"),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(lambda cells: [f'"{c.replace(".", ",")}"' for c in cells]),
    "tabs": CSV.replace(",", "\t"),
    "aligned by spaces": CSV.replace(",", "   "),
    "title": f'sep=,\nRound 7; x, y and z in m,,,\n"Site ""A"""\n,,,\n{CSV}',
    "empty rows and comments": "\n,,,,,,,\n\n# checked\n".join(CSV.splitlines()),
    "upper case": CSV.upper(),
    "reversed columns": each_line(reversed),
    "extra columns": each_line(lambda cells: ["", *cells, "remark", ""]),
    "other titles": CSV.replace(HEADER, "Hole ID,Kind,Collar X,y (m),z [m],Toe X,y_end,EndZ"),
    "units row": CSV.replace(HEADER, f"{HEADER}\n,,m,m,m,m,m,m"),
    "millimetres declared": as_csv(
        1000 * points(SHIPPED), "id,x_mm,y_mm,z_mm,end_x_mm,end_y_mm,end_z_mm"
    ),
    "repeated header": CSV.replace(ROWS[9], f"{HEADER}\n{ROWS[9]}"),
    "totals": f"{CSV.strip()}\nTotal,,0,0,130,262,0,131",
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("variant", SAME_PLAN)
def test_a_plan_reads_the_same_however_it_is_saved(read, variant, encoding):
    plan = read(SAME_PLAN[variant], encoding)
    assert [hole.id for hole in plan.holes] == [str(number) for number in range(1, 62)]
    np.testing.assert_allclose(points(plan), points(SHIPPED), rtol=0, atol=1e-12)


def test_the_shipped_plan_keeps_its_values():
    assert points(SHIPPED)[0].tolist() == [[0, -2.5, 0], [4.294, -2.658, -0.158]]
    assert SHIPPED.holes[0].kind == "floor"


def test_ids_stay_text_and_every_assumption_is_noted(read):
    text = CSV.replace("\n1,", "\n007,").replace("\n2,", "\nÄ2,")
    plan = read(text, "cp1252")
    assert [hole.id for hole in plan.holes[:2]] == ["007", "Ä2"]
    assert "Windows-1252" in plan.notes[0]
    assert "numbered from 1" in read(each_line(lambda cells: cells[1:])).notes[0]
    assert "says '60', but 61" in read(XML.replace(">61</Num", ">60</Num")).notes[0]
    assert "along +Y of the file, taken from the holes" in read(XML).notes[0]


@pytest.mark.parametrize("heading", [-90, 180, 5, 37, -140])
def test_the_drive_direction_comes_from_the_holes(read, heading):
    turned = points(SHIPPED) @ Rotation.from_euler("z", heading, degrees=True).as_matrix().T
    np.testing.assert_allclose(points(read(as_csv(turned))), points(SHIPPED), atol=5e-4)


def test_a_face_in_site_coordinates_moves_to_the_origin_unless_the_user_places_it(read):
    site = np.array([478_000.0, 6_772_000.0, -350.0])
    text = as_csv(points(SHIPPED) + site)
    plan = read(text)
    np.testing.assert_allclose(points(plan), points(SHIPPED), atol=1e-6)
    assert "(478000.0, 6772000.0, -350.0), as assumed" in plan.notes[-1]
    placed = read(text, origin=site - [0, 0, 0.2])
    np.testing.assert_allclose(points(placed), points(SHIPPED) + np.array([0, 0, 0.2]), atol=1e-6)


def test_the_user_can_override_the_drive(read):
    plan = read(XML, drive="88")
    assert "88.00° from +X towards +Y of the file, as given" in plan.notes[0]
    assert plan.holes[-1].axis[1] == pytest.approx(np.sin(np.radians(2)))
    for drive, cause in [("-y", "check the drive direction"), ("north", "valid choices")]:
        with pytest.raises(InputError, match=cause):
            read(XML, drive=drive)


def with_row(row):
    return f"{HEADER}\n{ROWS[0]}\n{row}\n{ROWS[2]}\n"


ENTITY = '<!DOCTYPE DRPPlan [<!ENTITY one "1">]>\n<DRPPlan '
MILLIMETRES = "id,x (mm),y (mm),z (mm),end x (mm),end y (mm),end z (mm)\n"
REFUSED = {
    "line 1: a row of numbers stands above the header": f"{ROWS[0]}\n{HEADER}\n{ROWS[1]}",
    "line 1: some lengths are in ft, but no unit is given for y, z": CSV.replace(",x,", ",x ft,"),
    "line 3: the hole id '1' is a duplicate; line 2": with_row(ROWS[0]),
    "line 3: the hole id is empty": with_row(",,0,1,1,4,1,1"),
    "line 3: hole 'a' has zero length": with_row("a,,0,1,1,0,1,1"),
    "line 3: hole 'a' does not point into the face": with_row("a,,4,1,1,0,1,1"),
    "line 3: y must be a number, not 'NaN'": with_row("a,,0,NaN,1,4,1,1"),
    "line 3: end_z is empty": with_row("a,,0,1,1,4,1"),
    "line 3: 14 cells under 8 titles; with decimal commas": with_row(ROWS[1].replace(".", ",")),
    "line 3: a quote opens here": with_row('a,"floor,0,1,1,4,1,1'),
    "line 3: a row of numbers starts with '#'": with_row(f"#{ROWS[1]}"),
    "hole 'a' lies farthest out; its values look like mill": with_row("a,,0,900,1,4,900,1"),
    "the values look like millimetres": as_csv(1000 * points(SHIPPED)),
    "could mark decimals or thousands": f"{MILLIMETRES}1,0,0,900,4.300,0,900",
    "line 1: the header lacks end_z": each_line(lambda cells: cells[:-1]),
    "columns 3 ('x') and 9 ('x') both give x": each_line(lambda cells: [*cells, cells[2]]),
    "no header with the columns": "\n".join(ROWS),
    "no rows below the header": HEADER,
    "the file is empty": "\n",
    "more rows than the limit of 10,000": "\n".join([HEADER, *ROWS * 165]),
    "its 61 holes point 90° below the horizontal": as_csv(points(SHIPPED)[..., ::-1] * [1, 1, -1]),
    "line 3: XML entities are not expanded": XML.replace("<DRPPlan ", ENTITY),
    "not valid XML": XML[:5000],
    "expected an IREDES DRPPlan, not <robot>": "<robot/>",
    "line 8: expected one <EndPoint>, found 0": XML.replace("EndPoint", "Toe", 2),
    "line 10: expected a number, not 'left'": XML.replace("2.500", "left", 1),
    "not directly inside <DrillPlan>": XML.replace("</DrillPlan>", "</DrillPlan><Hole/>"),
    "over the limit of 32 levels": "<a>" * 100_000,
    "over the limit of 10,000 holes": "<DRPPlan><DrillPlan>" + "<Hole/>" * 10_001,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_faulty_plan_is_refused_with_its_cause(read, cause):
    with pytest.raises(InputError, match=f"plan.txt.*{re.escape(cause)}"):
        read(REFUSED[cause])


def test_an_outline_gets_the_same_care(read):
    text = "Survey 12\nPoint;Z;Y\na;-0,4;-3\nb;-0,4;3\nc;5,1;0\n"
    assert read(text, reader=read_outline).tolist() == [[-3, -0.4], [3, -0.4], [0, 5.1]]
    for row, cause in [("3000,400", "looks like millimetres"), ("#N/A,4", "must be a number")]:
        with pytest.raises(InputError, match=f"line 3: .*{cause}"):
            read(f"y,z\n0,0\n{row}\n", reader=read_outline)


@pytest.mark.skipif(not BENCH.is_file(), reason="needs a bench plan from Epiroc Surface Manager")
def test_a_real_bench_plan_parses_and_is_then_refused():
    holes, _ = read_holes(read_text(BENCH, MAX_BYTES))
    assert (len(holes), holes[0].start) == (612, (6772629.65, 478449.24, 358.7))
    with pytest.raises(InputError, match="no tunnel face: its 612 holes"):
        read_plan(BENCH)


def test_a_last_row_is_a_total_only_without_an_id_of_its_own_and_never_in_silence(read):
    graded = "\n".join([f"rock,{HEADER}", *(f"average,{row}" for row in ROWS)])
    assert len(read(graded).holes) == 61
    plan = read(f"{CSV.strip()}\nSum,,0,1,1,4,1,1")
    assert len(plan.holes) == 61
    assert "Line 63" in plan.notes[0]


def test_a_face_high_above_the_floor_earns_a_note(read):
    plan = read(as_csv(points(SHIPPED) + np.array([0, 0, 5])))
    assert "5.0 m above the floor" in plan.notes[-1]


def test_an_outline_may_have_dents_but_must_have_an_area(read):
    assert len(read("y,z\n-3,0\n0,1\n3,0\n0,5\n", reader=read_outline)) == 4
    with pytest.raises(InputError, match=r"\.\w+: an outline needs three points that are not in"):
        read("y,z\n-3,0\n3,0\n0,0\n", reader=read_outline)
