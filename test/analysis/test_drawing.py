from collections import defaultdict

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation
from scripted_runs import CLEAR, COLLIDING, ODD_NAMES, drill_round, tour

from sb60_analysis.bags.cdr import typestore
from sb60_analysis.markers import job
from sb60_analysis.markers.drawing import Drawing
from sb60_analysis.markers.palette import MARGIN_SCALE
from sb60_core.resources import config_dir
from sb60_core.ros import topics
from sb60_core.settings import load_settings
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Itinerary, Setup
from sb60_description.tunnel import Carrier, Tunnel
from sb60_planner.readers import read_plan


class Viewer:
    """Keeps markers as RViz does, and refuses what RViz flags."""

    def __init__(self):
        self.shown = defaultdict(dict)

    def take(self, data):
        markers = typestore().deserialize_cdr(data, topics.MARKERS.type).markers
        assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
        for marker in markers:
            if marker.action == marker.DELETEALL:
                self.shown.clear()
            elif marker.action == marker.DELETE:
                self.shown[marker.ns].pop(marker.id, None)
            else:
                self.check(marker)
                self.shown[marker.ns][marker.id] = marker
        return self

    def check(self, marker):
        assert marker.header.frame_id == "world" and marker.color.a > 0
        assert min(xyz(marker.scale)) > 0 and np.isfinite(points(marker)).all()
        assert np.linalg.norm(quaternion(marker)) == pytest.approx(1)
        assert len(marker.colors) in (0, len(marker.points))
        assert marker.type != marker.LINE_LIST or len(marker.points) % 2 == 0
        assert marker.type != marker.LINE_STRIP or len(marker.points) > 1
        assert marker.type != marker.TEXT_VIEW_FACING or marker.text


def xyz(value):
    return np.array([value.x, value.y, value.z])


def rgba(colour):
    return pytest.approx((colour.r, colour.g, colour.b, colour.a), abs=1e-6)


def points(marker):
    return np.array([xyz(point) for point in marker.points])


def quaternion(marker):
    return [*xyz(marker.pose.orientation), marker.pose.orientation.w]


def drawing_of(script, setup_index=0):
    scene = script.itinerary.scene(script.boom, script.settings, setup_index)
    return Drawing(scene, script.settings, script.itinerary, setup_index)


@pytest.mark.parametrize("q", [*CLEAR, np.array([0.3, -0.4, 1, 0.5, 0.2, 3.1, 1.2, 0.9])])
def test_capsules_stand_where_the_boom_is(scene, q):
    shown = Viewer().take(Drawing(scene, load_settings()).serialised(0, q)).shown["capsules"]
    assert len(shown) == 27
    for index, ends in enumerate(scene.boom.trace(q).ends[0]):
        tube, *balls = (shown[3 * index + part] for part in range(3))
        half = Rotation.from_quat(quaternion(tube)).apply([0, 0, tube.scale.z / 2])
        half *= np.sign(half @ (ends[1] - ends[0]))
        middle = xyz(tube.pose.position)
        np.testing.assert_allclose([middle - half, middle + half], ends, atol=1e-9)
        np.testing.assert_allclose([xyz(ball.pose.position) for ball in balls], ends)
        assert tube.scale.x == balls[0].scale.z == 2 * scene.boom.capsules[index].radius


def test_a_crossed_pair_is_red_and_active_pairs_show_their_distance(scene):
    drawing, viewer = Drawing(scene, load_settings()), Viewer()
    counts = []
    for time, q in [(0, COLLIDING[0]), (0.1, CLEAR[0])]:
        shown = viewer.take(drawing.serialised(time, q)).shown
        margins = scene.margins(q)[scene.pairs]
        assert shown["margin"][0].text == (
            f"least margin {1e3 * margins.min():.0f} mm: {scene.names[margins.argmin()]}"
        )
        red = {
            index // 3
            for index, marker in shown["capsules"].items()
            if (*MARGIN_SCALE[0, 1:], marker.color.a) == rgba(marker.color)
        }
        assert red == set(np.array(scene.boom.pairs)[margins < -0.001].ravel())
        active = np.argsort(margins, kind="stable")[: (margins + 0.22 < 0.45).sum()]
        assert [marker.text for marker in shown["distances"].values() if marker.text] == [
            f"{scene.names[pair]}\n{1e3 * margins[pair] + 220:.0f} mm apart" for pair in active[:3]
        ]
        lengths = np.linalg.norm(np.diff(points(shown["closest"][0]), axis=0)[::2], axis=1)
        np.testing.assert_allclose(lengths, abs(margins[active] + 0.22))
        counts.append((len(red), len(active)))
    assert counts[0][0] > counts[1][0] == 0 and counts[0][1] > counts[1][1] > 0


def test_targets_follow_the_status_and_a_late_viewer_catches_up(boom):
    script = tour(boom, [*CLEAR, boom.home])
    drawing, early, late = drawing_of(script), Viewer(), Viewer()
    hop = script.itinerary.setups[0].hops[1]
    early.take(drawing.serialised(0, boom.home))
    drawing.show_reference(hop.reference)
    status = Status(State.TRACKING, "", 2, 1)
    for step, q in enumerate(np.linspace(CLEAR[0], CLEAR[1], 400)):
        early.take(data := drawing.serialised(step / 150, q, status))
        if step > 280:
            late.take(data)
    for namespace, markers in early.shown.items():
        assert markers.keys() == late.shown[namespace].keys()
    shown = late.shown
    colours = [rgba(marker.color) for marker in shown["targets"].values()]
    assert colours == [job.REACHED, job.CURRENT, job.WAITING]
    assert [marker.text for marker in shown["names"].values()] == ["T1", "T2", "T3"]
    assert (len(shown["waypoints"][0].points), len(shown["detours"][0].points)) == (6, 3)
    np.testing.assert_allclose(points(shown["planned"][0])[-1], hop.target.position)
    trail = np.vstack([points(piece) for piece in shown["travelled"].values()])
    assert np.linalg.norm(trail[-1] - hop.target.position) < 0.02
    stuck = Status(State.STUCK, "", 2, 1)
    late.take(data := drawing.serialised(2.7, q, stuck))
    assert list(Viewer().take(data).shown["targets"]) == [1], "only what changed is sent"
    assert rgba(late.shown["targets"][1].color) == job.FAILED


def test_a_round_shows_its_tunnel_and_holes_in_world(boom):
    script = drill_round(boom)
    viewer = Viewer().take(drawing_of(tour(boom)).serialised(0, boom.home))
    status = Status(State.TRACKING, "", 1, 0)
    shown = viewer.take(drawing_of(script, 1).serialised(0, boom.home, status)).shown
    assert not shown["targets"], "the earlier job's markers are gone"
    holes, setup = dict(sorted(shown["holes"].items())), script.itinerary.setups[1]
    assert [rgba(hole.color) for hole in holes.values()] == [job.REACHED, job.CURRENT, job.FAILED]
    hole = script.itinerary.tunnel.holes[1]
    ends = [hole.collar, hole.collar + 0.6 * hole.axis]
    np.testing.assert_allclose(setup.carrier.to_tunnel(points(holes[1])), ends, atol=1e-9)
    assert [shown["names"][index].text for index in holes] == [*ODD_NAMES, "-far"]
    corners = setup.carrier.to_tunnel(points(shown["tunnel"][0]))[:, 1:].round(9)
    assert set(map(tuple, corners)) == set(map(tuple, script.itinerary.tunnel.outline))


@pytest.mark.parametrize(
    ("status", "lines"),
    [
        (None, ["no status from the controller"]),
        (Status(State.TRACKING, "following the reference", 2, 1), ["tracking: T2 (2 of 2)"]),
        (Status(State.TRACKING, "following the reference", 3, 2), ["tracking"]),
        (
            Status(State.HOLDING, "reached; refused: NaN", 1),
            ["holding: T1 (1 of 2)", "refused: NaN"],
        ),
        (Status(State.STUCK, "2° off", 2, 1), ["stuck", "2 deg off"]),
    ],
)
def test_the_caption_tells_the_controllers_state(boom, status, lines):
    drawing, viewer = drawing_of(tour(boom, CLEAR[:2])), Viewer()
    viewer.take(drawing.serialised(0, boom.home, Status(State.PAUSED, "an earlier reason")))
    shown = viewer.take(drawing.serialised(0.1, boom.home, status)).shown["state"]
    assert [marker.text for marker in shown.values()] == lines


def text_boxes(shown):
    """Each text's centre and half size, in pixels of the shipped view of 1020 by 760."""
    rviz = yaml.safe_load((config_dir() / "rviz" / "sb60.rviz").read_text())
    view = rviz["Visualization Manager"]["Views"]["Current"]
    camera = Rotation.from_euler("ZY", [view["Yaw"], -view["Pitch"]])  # its X points backwards
    eye = np.array([*view["Focal Point"].values()]) + camera.apply([view["Distance"], 0, 0])
    for marker in (m for markers in shown.values() for m in markers.values() if m.text):
        back, *across = camera.inv().apply(xyz(marker.pose.position) - eye)
        pixels, lines = 380 / np.tan(np.pi / 8) / -back, marker.text.split("\n")
        size = np.array([0.5 * max(map(len, lines)), 0.8 * len(lines)]) * marker.scale.z
        yield pixels * np.array(across), pixels * size / 2, pixels * marker.scale.z


@pytest.mark.parametrize("name", ["a round", "a tour that comes back"])
def test_every_text_is_legible_from_the_shipped_viewpoint(boom, name):
    script = tour(boom, [CLEAR[0], CLEAR[1], CLEAR[0]])
    itinerary, count = script.itinerary, 3
    if name == "a round":
        holes = read_plan("drift_5x4.6").holes
        setup = Setup((), Carrier(-7.4, 1.0))
        itinerary, count = Itinerary(name, (setup,), Tunnel.around(holes, 0.4)), len(holes)
    drawing = Drawing(itinerary.scene(boom, script.settings), script.settings, itinerary)
    status = Status(State.FAULT, "a long reason " * 20)
    shown = Viewer().take(drawing.serialised(0, COLLIDING[0], status)).shown
    centres, halves, heights = map(np.array, zip(*text_boxes(shown), strict=True))
    assert len(heights) == count + 6
    assert heights.min() > 12
    assert (abs(centres) + halves < (510, 380)).all()
    overlaps = (abs(centres - centres[:, None]) < halves + halves[:, None]).all(axis=2)
    assert overlaps.sum() == len(heights), "each text overlaps itself alone"


def test_the_rviz_configuration_listens_to_our_topics():
    manager = yaml.safe_load((config_dir() / "rviz" / "sb60.rviz").read_text())
    manager = manager["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == topics.WORLD_FRAME
    displays = {display["Class"].split("/")[1]: display for display in manager["Displays"]}
    assert displays["MarkerArray"]["Topic"]["Value"] == topics.MARKERS.name
    description = displays["RobotModel"]["Description Topic"]
    assert description["Value"] == topics.ROBOT_DESCRIPTION.name
    assert description["Durability Policy"] == "Transient Local"
