import numpy as np
import openpyxl
import pytest

from sb60_bringup.cli import main
from sb60_core.errors import InputError
from sb60_core.resources import config_dir
from sb60_planner.readers import read_job, read_plan

SHIPPED = read_plan("drift_5x4.6")
XML = (config_dir() / "plans/drift_5x4.6.xml").read_text()
HEADER = ["id", "x", "y", "z", "end_x", "end_y", "end_z"]


def points(plan):
    return np.array([(hole.collar, hole.end) for hole in plan.holes])


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, **options):
        (tmp_path / "plan.txt").write_text(text)
        return read_plan(tmp_path / "plan.txt", **options)

    return save_and_read


def declaring(*kinds, xml=XML):
    stated = "".join(f"<Coordsystem><IR:CsysType>{k}</IR:CsysType></Coordsystem>" for k in kinds)
    position = f"<DrillPosPlan><PositionData>{stated}</PositionData></DrillPosPlan>"
    return xml.replace("<DrillPlan>", f"{position}<DrillPlan>")


def test_a_left_handed_plan_is_not_drilled_mirrored(read):
    swapped = XML.replace("PointX", "Q").replace("PointY", "PointX").replace("IR:Q", "IR:PointY")
    plan = read(declaring("L", xml=swapped))
    assert abs(points(plan) - points(SHIPPED)).max() < 1e-12
    assert "left-handed with Z up, as its CsysType L says" in plan.notes[0]
    assert plan.frame.to_file(plan.holes[0].collar).tolist() == [0, 2.5, 0]
    overridden = read(declaring("L", xml=swapped), handedness="right")
    assert abs(points(overridden) - points(SHIPPED) * [1, -1, 1]).max() < 1e-12
    assert "right-handed with Z up, as given" in overridden.notes[0]
    assert abs(points(read(declaring(" r "))) - points(SHIPPED)).max() < 1e-12


@pytest.mark.parametrize(("kinds", "cause"), [("X", "neither L nor R"), ("LR", "contradicts")])
def test_a_handedness_in_doubt_must_be_given(kinds, cause, read):
    with pytest.raises(InputError, match=f"line 6: CsysType .*{cause}.*--handedness"):
        read(declaring(*kinds))
    assert len(read(declaring(*kinds), handedness="right").holes) == 61


def test_the_command_line_passes_the_handedness_on(tmp_path, capsys):
    (tmp_path / "plan.xml").write_text(declaring("X"))
    for command in "round", "check":
        words = [command, str(tmp_path / "plan.xml"), "--outline", str(tmp_path / "gone.csv")]
        assert main(words) == main([*words, "--handedness", "left"]) == 2
        without, given = capsys.readouterr().err.split("sb60: ")[1:]
        assert "CsysType" in without
        assert "gone.csv" in given


def by_angles(titles, angles):
    """`angles` takes degrees to the left of +X and upwards."""
    lines = [f"id,x,y,z,{titles},length"]
    for hole in SHIPPED.holes:
        left, up = np.degrees([np.arctan2(hole.axis[1], hole.axis[0]), np.arcsin(hole.axis[2])])
        cells = [hole.id, *hole.collar, *angles(left, up), np.linalg.norm(hole.end - hole.collar)]
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("titles", "angles", "said"),
    [
        ("azimuth,dip", lambda left, up: (90 - left, -up), "dip points down"),
        ("Bearing (°),Dip (°)", lambda left, up: (90 - left, up), "dip points up, since"),
        ("azimuth,inclination", lambda left, up: (f"{90 - left}°", up), "from +Y towards +X"),
        ("yaw_deg,pitch_deg", lambda left, up: (left % 360, -up), "from +X towards +Y"),
        ("azimuth [gon],plunge [rad]", lambda a, b: (100 - a / 0.9, -np.radians(b)), "down"),
    ],
)
def test_a_collar_two_angles_and_a_length(titles, angles, said, read):
    plan = read(by_angles(titles, angles))
    assert abs(points(plan) - points(SHIPPED)).max() < 1e-9
    assert said in plan.notes[0]


def test_north_is_x_in_a_left_handed_frame(read):
    plan = read("x,y,z,azimuth,dip,length\n0,1,2,3,0,4", handedness="left")
    assert plan.holes[0].end == pytest.approx([3.9945, -1.2093, 2], abs=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (by_angles("azimuth,dip", lambda left, up: (left, -up)), "would run along the face"),
        ("x,y,z,azimuth,dip,length\n0,0,1,90,0,-4", "line 2: length is negative"),
        ("x,y,z,azimuth,dip,length\n0,0,1,90,93,4", "line 2: dip must be within 90°"),
        ("x,y,z,azimuth,length\n0,0,1,90,4", "line 1: the header lacks dip"),
        ("x,y,z,azimuth,dip (mm),length\n0,0,1,90,0,4", "line 1: dip cannot be in mm"),
    ],
    ids=range(5),
)
def test_angles_that_are_refused(text, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text)


def workbook(path, sheets, active=0):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.active = active
    book.save(path)
    return path


def test_a_workbook_gives_the_plan_of_its_fittest_sheet(tmp_path):
    rows = [[None, int(h.id), *map(float, 1e3 * np.r_[h.collar, h.end])] for h in SHIPPED.holes]
    titles = [None, "Hole", *(f"{title}\n(mm)" for title in HEADER[1:])]
    sheets = {"Cover": [["Round 7"]], "Holes": [['Site "A", 5 m'], [], titles, *rows]}
    plan = read_job(workbook(tmp_path / "plan.xlsx", sheets))
    assert abs(points(plan) - points(SHIPPED)).max() < 1e-9
    assert [hole.id for hole in plan.holes] == [hole.id for hole in SHIPPED.holes]
    assert plan.notes[0] == "Sheet 'Holes' of plan.xlsx was read."


def test_of_several_plans_in_a_workbook_the_open_one_is_read(tmp_path):
    sheets = {name: [HEADER, [name, 0, 0, 1, 4, 0, 1]] for name in ("Monday", "Tuesday")}
    plan = read_plan(workbook(tmp_path / "plan.xlsx", sheets, active=1))
    assert plan.holes[0].id == "Tuesday"
    assert "To read 'Monday'" in plan.notes[0]


def test_an_id_is_read_as_the_sheet_shows_it(tmp_path):
    book = openpyxl.Workbook()
    for row in HEADER, [7, 0, 0, 1, 4, 0, 1], [1.125, 0, 1, 1, 4, 1, 1]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "plan.xlsx")
    assert [hole.id for hole in read_plan(tmp_path / "plan.xlsx").holes] == ["007", "1.125"]


def test_a_workbook_is_refused_by_sheet_and_row(tmp_path):
    path = workbook(tmp_path / "plan.xlsx", {"Holes": [HEADER, [], [1, 0, "left", 1, 4, 0, 1]]})
    with pytest.raises(InputError, match="sheet 'Holes', row 3: y must be a number"):
        read_plan(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"plan\.xlsx: .*damaged"):
        read_plan(path)
