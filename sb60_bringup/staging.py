"""Store a planned job for the nodes, and read back what they recorded."""

import json
from pathlib import Path
from typing import Any

import yaml

from sb60_analysis.bags.playback import digest_setups
from sb60_analysis.markers.drawing import Drawing
from sb60_analysis.metrics.digest import Digest
from sb60_analysis.metrics.summary import bag_name
from sb60_analysis.recorder.recording import load_kernels
from sb60_bringup.loop import ClosedLoop
from sb60_bringup.nodes import NodeEntry, Stage
from sb60_bringup.request import Prepared
from sb60_core.algebra import rotate, rotation_between
from sb60_core.errors import InputError, Sb60Error, UnreachableError
from sb60_core.parameters import Settings
from sb60_core.settings import dotted, load_settings
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig
from sb60_description.scene import Scene
from sb60_planner.homing import way_home
from sb60_sim.plant import Plant


def check_pace(speed: float, sim: bool) -> None:
    if speed != 1 and not sim:
        raise InputError(f"speed {speed:g} needs the sim: somebody else's boom keeps its own time")


def store_job(
    stage: Stage,
    job: Prepared,
    inherited: dict[NodeEntry, dict[str, Any]] | None = None,
    sim: bool = True,
    **options: Any,
) -> None:
    """`options` are parameters of every node, and win over those that each has `inherited`."""
    if not sim:
        options |= {"await_resume": True, "return_home": job.itinerary.kind == "round"}
    if options.get("return_home"):
        _check_ways_home(job)
    viewers: dict[str, Any] = {"robot_description": job.boom.urdf}
    if options.get("speed", 1) != 1:
        viewers["use_sim_time"] = True
    files = {
        stage.itinerary: job.itinerary.to_json(),
        stage.urdf: job.boom.urdf,
        stage.settings: yaml.safe_dump(dotted(job.settings)),
        stage.out_note: str(job.out),
        stage.root_note: job.boom.names.root,
        stage.viewer_parameters: _parameter_file({"/**": viewers}),
    }
    paths = {"itinerary": stage.itinerary, "urdf": stage.urdf, "params": stage.settings}
    paths["run_folder"] = job.out
    for index in range(len(job.itinerary.setups)):
        paths["bag"] = job.out / bag_name(job.itinerary, index)
        values = {name: str(path.absolute()) for name, path in paths.items()}
        sections = {"/**": (shared := values | options | {"setup": index + 1})}
        for node, own in (inherited or {}).items():
            sections[f"/**/{node.node_name}"] = {k: v for k, v in own.items() if k not in shared}
        files[stage.node_parameters(index)] = _parameter_file(sections)
    _write(stage, files)
    _compile_kernels(job)


def store_exercise(
    stage: Stage, scene: Scene, settings: Settings, bag: Path, **options: Any
) -> None:
    """As `store_job`, with no plan."""
    paths = {"urdf": stage.urdf, "params": stage.settings, "bag": bag}
    values = {name: str(path.absolute()) for name, path in paths.items()}
    files = {
        stage.urdf: scene.boom.urdf,
        stage.settings: yaml.safe_dump(dotted(settings)),
        stage.node_parameters(0): _parameter_file({"/**": values | options}),
    }
    _write(stage, files)
    load_kernels(scene, settings)


def stored_job(stage: Stage) -> Prepared:
    return Prepared(
        Itinerary.from_json(stage.itinerary.read_text(encoding="utf-8")),
        Rig.load(stage.urdf)[0],
        load_settings(file=stage.settings),
        Path(stage.out_note.read_text(encoding="utf-8")),
    )


def recorded_digests(job: Prepared) -> list[Digest]:
    """One for each boom of each set-up that ran."""
    digests = []
    for index in range(len(job.itinerary.setups)):
        try:
            bag = job.out / bag_name(job.itinerary, index)
            digests += digest_setups(bag, job.boom, job.settings)
        except InputError:  # the run ended before this set-up's first sample
            break
    return digests


def _write(stage: Stage, files: dict[Path, str]) -> None:
    try:
        for path, text in files.items():
            path.write_text(text, encoding="utf-8")
    except OSError as cause:
        raise Sb60Error(f"cannot store the plan in {stage.folder}: {cause.strerror}") from None


def _parameter_file(sections: dict[str, dict[str, Any]]) -> str:
    tree = {nodes: {"ros__parameters": values} for nodes, values in sections.items() if values}
    return yaml.safe_dump(json.loads(json.dumps(tree)))  # ROS refuses the aliases of shared lists


def _check_ways_home(job: Prepared) -> None:
    """Before the first set-up, so that no later one is refused with the round half drilled."""
    for index, setup in enumerate(job.itinerary.setups):
        for boom, last in {hop.boom: hop for hop in setup.hops}.items():
            scene = job.itinerary.scene(job.boom.booms[boom].alone(), job.settings, index)
            try:
                way_home(last.reference.postures[-1], scene, job.settings)
            except Sb60Error:
                raise UnreachableError(
                    f"no clear path leads home from hole {last.target.name}; another --seed or a "
                    "larger search.effort may find one"
                ) from None


def _compile_kernels(job: Prepared) -> None:
    """Once, here, where the user sees the notice. The nodes then load them from the cache."""
    scene, hops = job.itinerary.scene(job.boom, job.settings), job.itinerary.setups[0].hops
    load_kernels(scene, job.settings)
    Drawing(scene, job.settings).show_reference(hops[0].reference)
    Plant(job.boom, job.settings)
    level = 0.0, 0.0, 0.0, 1.0
    rotate(level, rotation_between(level, level))  # as the nodes call them, from Python
    ClosedLoop(scene, job.settings, hops).run(1)  # last, since the second core is at work on it
