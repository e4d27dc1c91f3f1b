"""`sb60 exercise`: in one process or on the nodes, into a run's folder."""

import shlex
from argparse import Namespace
from pathlib import Path

from tqdm import tqdm

from sb60_analysis.bags.playback import digest_setups
from sb60_analysis.metrics.digest import Digest
from sb60_analysis.metrics.summary import Run, bag_name
from sb60_analysis.recorder.recording import Recording
from sb60_analysis.report.run_folder import REPORT, run_text, write_run
from sb60_bringup.exercising import ExerciseLoop
from sb60_bringup.loop import Progress
from sb60_bringup.out_folder import check_folder, claim_folder
from sb60_bringup.pacing import caught_signals, record
from sb60_bringup.request import chosen_parameters, print_notes
from sb60_core.errors import InputError
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_description.boom import Boom
from sb60_description.rig import Rig
from sb60_description.scene import Scene

_FULL_COMMAND = "No barrier filters the exercise. At full command, a joint may pass its rate limit."


def exercise(arguments: Namespace) -> int:
    if on_ros := arguments.ros or not arguments.sim:
        from sb60_bringup.launcher import exercise_on_ros, require_ros
        from sb60_bringup.staging import check_pace

        require_ros()
        check_pace(arguments.speed or 1.0, arguments.sim)
    check_folder(arguments.out, arguments.overwrite)
    # A drawn boom is exercised as it is to be identified: before its oil has warmed.
    settings = load_settings({"field.warmed": False} | chosen_parameters(arguments))
    scene = Scene(Rig.load(arguments.urdf)[0], settings)
    print_notes(scene.boom.notes)
    # This refuses a missing extra, and compiles the kernels, before a folder or a node is made.
    loop = ExerciseLoop(scene, settings if arguments.sim else load_settings(), whole_rig=True)
    out = claim_folder(arguments.out, arguments.overwrite, "exercise")
    bag, shape = out / bag_name(None, 0), "exercise {percentage:3.0f}%|{bar}| [{elapsed}]"
    with tqdm(total=100, bar_format=shape, disable=None) as bar:

        def progress(percent: float) -> None:
            bar.update(percent - bar.n)

        if on_ros:
            speed, sim = arguments.speed or 1.0, arguments.sim
            interruption = exercise_on_ros(scene, settings, bag, speed, progress, sim)
            digests = _recorded(bag, scene.boom, settings)
        else:
            recording = Recording(bag, scene, settings)
            interruption = _run_in_process(loop, recording, arguments.speed, progress)
            digests = recording.digests
    if status := _conclude(out, settings, digests, interruption):
        return status
    urdf = ["--urdf", str(arguments.urdf)] if arguments.urdf else []
    print("Next:", shlex.join(["sb60", "identify", str(out), *urdf, "--out", "boom.yaml"]))
    return 0


def _run_in_process(
    loop: ExerciseLoop, recording: Recording, speed: float | None, progress: Progress
) -> str:
    with caught_signals() as signals:
        error = record(loop, recording, speed, signals, lambda: progress(100 * loop.exercise.done))
    status = loop.exercise.status
    return error or (status.reason if status.state.is_failure else "")


def _recorded(bag: Path, boom: Boom, settings: Settings) -> list[Digest]:
    try:
        return digest_setups(bag, boom, settings)
    except InputError:  # the run ended before its first state
        return []


def _conclude(out: Path, settings: Settings, digests: list[Digest], interruption: str) -> int:
    digests = [digest for digest in digests if digest.counts["samples"]]
    for digest in digests:
        digest.notes.append(_FULL_COMMAND)
        if digest.status and digest.status.state is State.IDLE and digest.status.reason:
            digest.notes.append(f"Near its limits, {digest.status.reason}.")
    run = Run("exercise", None, settings, digests, interruption)
    write_run(out, run)
    print(run_text(run, out / REPORT))
    return 0 if run.succeeded else 1
