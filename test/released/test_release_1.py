"""What d1110cf released stays: its API, its commands to the boom, and what users stored with it.

The fixtures were written by that release.
"""

import importlib
import inspect
import json
import shutil
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

import sb60
from sb60_analysis.bags.playback import digest_bag
from sb60_analysis.metrics.summary import Run
from sb60_bringup.cli import main
from sb60_core.ros.messages import read_margins
from sb60_core.settings import dotted

RELEASE = Path(__file__).parent / "d1110cf"
API = json.loads((RELEASE / "api.json").read_text())
COMMANDS = np.load(RELEASE / "commands.npz")  # of every 200th tick


def assert_takes(function, released):
    """`released` lists the parameters: * marks a keyword, and = one with a default."""
    signature, words = inspect.signature(getattr(function, "py_func", function)), released.split()
    names = [word.strip("*=") for word in words]
    positional = [name for name, word in zip(names, words, strict=True) if word[0] != "*"]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **dict.fromkeys(names[len(positional) :]))
    required = [word for word in words if word[-1] != "="]
    keywords = [word[1:] for word in required if word[0] == "*"]
    signature.bind(*required[: len(required) - len(keywords)], **dict.fromkeys(keywords))


@pytest.mark.parametrize("module", API)
def test_every_released_name_takes_its_released_arguments(module):
    if module.endswith("node"):
        pytest.importorskip("rclpy")
    for name, parameters in API[module].items():
        found = reduce(getattr, name.split("."), importlib.import_module(module))
        if parameters is not None:
            assert_takes(found, parameters)


def test_every_released_parameter_keeps_its_default():
    now = json.loads(json.dumps(dotted(sb60.load_settings())))
    released = json.loads((RELEASE / "parameters.json").read_text())
    assert {name: now[name] for name in released} == released


@pytest.mark.parametrize("case", sorted({key.rpartition(" ")[0] for key in COMMANDS}))
def test_the_shipped_jobs_give_the_released_commands(case, boom, bare_boom):
    """The released round knew no carrier, and some of its poses touch it."""
    name, *method = case.split()
    settings = sb60.load_settings(dict(zip(("planner", "barrier", "plant"), method, strict=True)))
    job = sb60.plan(name, bare_boom if name.startswith("drift") else boom, settings)
    for index, setup in enumerate(job.itinerary.setups):
        scene = job.itinerary.scene(job.boom, settings, index)
        commands = sb60.ClosedLoop(scene, settings, setup.hops).run(120_000).commands
        assert commands[::200] == pytest.approx(COMMANDS[f"{case} {index}"], abs=1e-7)


@pytest.mark.parametrize(("folder", "bag"), [("tour", "bag"), ("round", "setup_1/bag")])
def test_a_released_run_gives_its_own_summary_again(folder, bag, tmp_path):
    stored = json.loads((RELEASE / folder / "summary.json").read_text())
    digest = digest_bag(RELEASE / folder / bag)
    summary = Run(stored["name"], digest.itinerary, digest.settings, [digest]).summary
    assert_holds(json.loads(json.dumps(summary)), stored | {"notes": None})
    assert set(stored["notes"]) <= set(summary["notes"])
    copy = shutil.copytree(RELEASE / folder, tmp_path / "run")
    assert main(["report", str(copy)]) == 0
    assert (copy / "report.html").stat().st_size > 1e6


def assert_holds(found, stored):
    """New keys may have come. A value that is None in `stored` is not compared."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value)
    elif isinstance(stored, list):
        for pair in zip(found, stored, strict=True):
            assert_holds(*pair)
    elif stored is not None:
        assert found == pytest.approx(stored, abs=2e-6)


@pytest.mark.parametrize("bag", ["tour/bag", "round/setup_1/bag"])
def test_released_margins_keep_their_places(bag):
    with AnyReader([RELEASE / bag]) as reader:
        wanted = [each for each in reader.connections if each.topic == "/sb60/margins"]
        connection, _, data = next(reader.messages(wanted))
        released = read_margins(reader.deserialize(data, connection.msgtype))
    scene = digest_bag(RELEASE / bag).scene
    assert scene.names[: len(released)] == list(released)
    assert scene.margins(scene.boom.home)[: len(released)] == pytest.approx([*released.values()])


@pytest.mark.parametrize(
    "job", [("tour", "tour.yaml"), ("round", "plan.csv", "--outline", "outline.csv")]
)
def test_released_files_still_run(job, tmp_path, monkeypatch):
    monkeypatch.chdir(RELEASE)
    own = "--urdf", "sb60.urdf", "--params", "params.yaml"
    assert main([*job, *own, "--hold", "0.2", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["settings"]["actuators.dead_time"] == 0.1
    assert {row["status"] for row in summary["targets"]} == {"reached"}
