"""Exercise a simulated boom in one process, and identify it from that."""

from dataclasses import replace

import numpy as np

from sb60_analysis.identify.log import Log
from sb60_analysis.identify.result import Identification
from sb60_analysis.recorder.recording import Recording
from sb60_bringup.pacing import BLOCK
from sb60_bringup.rig_loop import logged
from sb60_cbf_controller.exercise import blank_tick
from sb60_cbf_controller.rig_exercise import RigExercise
from sb60_core.actuator import PLANT_STEP
from sb60_core.errors import Sb60Error
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.telemetry import Samples
from sb60_description.boom import Boom
from sb60_description.rig import scenes_of
from sb60_description.scene import Scene
from sb60_sim.draw import Draw
from sb60_sim.rig_plant import RigPlant


class ExerciseLoop:
    """The exercise and the plant, as a ClosedLoop has the controller and the plant.

    It is for the scene's boom alone, unless the `whole_rig` is asked for.
    """

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        start: Array | None = None,
        draw: Draw | None = None,
        whole_rig: bool = False,
    ) -> None:
        scenes = scenes_of(scene) if whole_rig else [scene]
        starts = [start if each is scene else None for each in scenes]
        self.exercise = RigExercise(scenes, settings)
        self.plants = RigPlant([each.boom for each in scenes], settings, starts, draw)
        self.plant = self.plants.plants[0]
        self._period_steps = round(settings.period / PLANT_STEP)

    @property
    def ended(self) -> bool:
        return self.exercise.ended

    def abort(self, reason: str) -> None:
        self.exercise.abort(reason)

    def run(self, most_ticks: int, recording: Recording | None = None) -> Samples:
        """Run on for up to `most_ticks`. `recording` gets the statuses."""
        return self.run_booms(most_ticks, recording)[0]

    def run_booms(self, most_ticks: int, recording: Recording | None = None) -> list[Samples]:
        exercise, plants = self.exercise, self.plants
        shape = most_ticks, len(exercise.booms)
        states, readings = np.empty((*shape, 2 * DOF)), np.full((*shape, DOF), np.nan)
        ticks = np.full(shape, blank_tick())
        times, kinds, commands = ticks["time"], ticks["state"], ticks["command"]
        status, count, codes = exercise.status, 0, [one.state for one in exercise.statuses]
        while count < most_ticks and not exercise.ended:
            now = round(plants.time, 9)  # as a message's stamp has it
            if measured := plants.read():
                readings[count] = measured
                exercise.measure(now, readings[count])
            commands[count] = exercise.step(now)
            if exercise.status is not status:
                status, codes = exercise.status, [one.state for one in exercise.statuses]
                if recording:
                    recording.add_status(now, *exercise.statuses)
            times[count], kinds[count] = now, codes
            for boom, plant in enumerate(plants.plants):
                plant.command(commands[count, boom])
                states[count, boom] = plant.state
                plant.advance(self._period_steps)
            count += 1
        booms = (part[:count].swapaxes(0, 1) for part in (ticks, states, readings))
        return [
            logged(own_ticks, own_states, None if plants.exact else sensed)
            for own_ticks, own_states, sensed in zip(*booms, strict=True)
        ]


def before_warming(settings: Settings) -> Settings:
    return replace(settings, field=replace(settings.field, warmed=False))


def identify_simulated(
    scene: Scene, settings: Settings, draw: Draw | None = None
) -> Identification:
    """Exercise the boom that `settings` draws, before it has warmed, and fit it. No file is made.

    `load_settings(chosen | identify_simulated(scene, settings).parameters)` can then drive it.
    """
    loop, blocks = ExerciseLoop(scene, before_warming(settings), draw=draw), []
    while not loop.ended:
        blocks.append(loop.run(BLOCK))
    if (status := loop.exercise.status).state.is_failure:
        raise Sb60Error(f"the exercise of the simulated boom stopped: {status.reason}")
    return identify_samples(blocks, scene.boom)


def identify_samples(blocks: list[Samples], boom: Boom) -> Identification:
    """The blocks are consecutive, and have commands."""
    seen = [block.readings or block for block in blocks]
    log = Log(
        np.concatenate([block.times for block in blocks]),
        np.vstack([block.commands for block in blocks if block.commands is not None]),
        np.concatenate([block.times for block in seen]),
        np.vstack([block.positions for block in seen]),
    )
    return Identification.of(log, boom)
