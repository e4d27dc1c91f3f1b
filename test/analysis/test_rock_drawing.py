from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from scripted_runs import drill_round
from test_report_page import driver, page  # noqa: F401

from benchmarks.headings import Heading
from sb60_analysis.markers.job import JobMarkers
from sb60_analysis.markers.rock_drawing import MOST_TRIANGLES, thinned
from sb60_analysis.markers.shapes import serialise_markers
from sb60_description.surface import Surface

CABLE = np.linspace([-14, 3, 6], [-2, 3, 6], 4000)
ROCK = "document.getElementById('stage').data?.find((trace) => trace.name === 'rock')"


@pytest.fixture(scope="module")
def rock():
    vertices, triangles = Heading(width=8, height=7, lifters=0).mesh(0.12)
    loose = len(vertices) + np.arange(len(CABLE))[:, None].repeat(3, axis=1)
    every = np.vstack([triangles[:, ::-1], loose])
    return Surface(np.vstack([vertices, CABLE]), every, np.zeros(len(every)), len(triangles))


@pytest.fixture(scope="module")
def script(boom, rock):
    """The first hole was planned 0.3 m further left."""
    script = drill_round(boom)
    first, *others = script.itinerary.tunnel.holes
    holes = replace(first, planned=first.collar + np.array([0, 0.3, 0])), *others
    tunnel = replace(script.itinerary.tunnel, holes=holes, rock=rock)
    return replace(script, itinerary=replace(script.itinerary, tunnel=tunnel))


def test_thinned_rock_lies_on_the_rock_and_covers_it(rock):
    thin = thinned(rock)
    assert MOST_TRIANGLES / 2 < len(thin.triangles) <= MOST_TRIANGLES < rock.shell / 5
    drawn = np.vstack([thin.vertices, thin.dots])
    assert KDTree(drawn).query(rock.vertices)[0].max() < 0.5
    assert KDTree(rock.vertices).query(np.vstack([drawn, *thin.rings(0)]))[0].max() < 0.2
    assert len(thin.dots) < len(CABLE) / 2
    inwards = [-8, 0, 3.5] - thin.vertices[thin.triangles[:, 0]]
    assert ((thin.facing() * inwards).sum(axis=1) > 0).all()


def test_markers_hold_the_rock_and_the_shift_as_the_carrier_sees_them(script, rock):
    carrier, hole = script.itinerary.setups[1].carrier, script.itinerary.tunnel.holes[0]
    markers = JobMarkers(script.itinerary, 1).markers(None, whole=True)
    drawn = {(marker.namespace, marker.id): marker for marker in markers}
    corners = carrier.to_tunnel(drawn["rock", 0].points)
    assert len(corners) == len(drawn["rock", 0].colours) > 3000
    gaps = KDTree(rock.vertices).query(corners)[0]
    assert np.median(gaps) < 0.08
    assert gaps.max() < 0.4  # where a cell rounds an edge
    assert np.allclose(carrier.to_tunnel(drawn["shifts", 0].points), [hole.planned, hole.collar])
    assert len(serialise_markers(markers)) < 500_000


@pytest.mark.slow
def test_the_report_opens_the_rock_to_the_eye_and_shows_the_shift(page, script, tmp_path):  # noqa: F811
    script.run(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 7e6
    page.open(tmp_path / "report.html")
    page.until(ROCK)
    walls = (
        f"((rock) => rock.i.map((i) => rock.y[i]).filter((_, n) => rock.x[rock.i[n]] < -2))({ROCK})"
    )
    left, right = (f"{walls}.filter((y) => {side} * y > 4).length" for side in (1, -1))
    assert page.value(left) > 10 * page.value(right)  # from the right
    camera = "{'scene.camera.eye': {x: 0, y: 2, z: 0.2}}"
    page.value(f"void Plotly.relayout('stage', {camera})")
    page.until(f"{right} > 10 * {left}")
    line = page.value("document.getElementById('face').data.find((t) => t.name === 'shifts').x")
    hole = script.itinerary.tunnel.holes[0]
    assert line == [hole.planned[1], hole.collar[1], None]
