"""Exercise a simulated boom in one process, and identify it from that."""

from dataclasses import replace

import numpy as np

from sb60_analysis.identify.log import Log
from sb60_analysis.identify.result import Identification
from sb60_analysis.recording import Recording
from sb60_bringup.rig_loop import received
from sb60_cbf_controller.exercise import Exercise, blank_tick
from sb60_core.actuator import PLANT_STEP
from sb60_core.errors import Sb60Error
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.telemetry import Samples
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_sim.draw import Draw
from sb60_sim.plant import Plant

_BLOCK = 2000  # ticks


class ExerciseLoop:
    """The exercise and the plant, as a ClosedLoop has the controller and the plant."""

    def __init__(
        self, scene: Scene, settings: Settings, start: Array | None = None, draw: Draw | None = None
    ) -> None:
        self.exercise, self.plant = (
            Exercise(scene, settings),
            Plant(scene.boom, settings, start, draw),
        )
        self._period_steps = round(settings.period / PLANT_STEP)

    def run(self, most_ticks: int, recording: Recording | None = None) -> Samples:
        """Run on for up to `most_ticks`. `recording` gets the statuses."""
        exercise, plant = self.exercise, self.plant
        states, readings = np.empty((most_ticks, 2 * DOF)), np.full((most_ticks, DOF), np.nan)
        ticks = np.full(most_ticks, blank_tick())
        times, kinds, commands = ticks["time"], ticks["state"], ticks["command"]
        status, count = exercise.status, 0
        while count < most_ticks and not exercise.ended:
            now = round(plant.time, 9)  # as a message's stamp has it
            if (measured := plant.read()) is not None:
                exercise.measure(now, measured)
                readings[count] = measured
            plant.command(command := exercise.step(now))
            if exercise.status is not status:
                status = exercise.status
                if recording:
                    recording.add_status(now, status)
            times[count], kinds[count], commands[count] = now, status.state, command
            states[count] = plant.state
            count += 1
            plant.advance(self._period_steps)
        ticks, positions, velocities = ticks[:count], states[:count, :DOF], states[:count, DOF:]
        sensed = None if plant.exact else received(ticks["time"], readings[:count])
        return Samples(ticks["time"], positions, velocities, ticks["command"], None, ticks, sensed)


def before_warming(settings: Settings) -> Settings:
    return replace(settings, field=replace(settings.field, warmed=False))


def identify_simulated(
    scene: Scene, settings: Settings, draw: Draw | None = None
) -> Identification:
    """Exercise the boom that `settings` draws, before it has warmed, and fit it. No file is made.

    `load_settings(chosen | identify_simulated(scene, settings).parameters)` can then drive it.
    """
    loop, blocks = ExerciseLoop(scene, before_warming(settings), draw=draw), []
    while not loop.exercise.ended:
        blocks.append(loop.run(_BLOCK))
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
