"""A kernel that loads in a tick delays it, and by seconds if it has to compile."""

import subprocess
import sys
from pathlib import Path

SCRIPT = """
import sb60
from benchmarks.episodes import Adversary
from sb60_cbf_controller import solvers
from sb60_core.kernel_cache import KernelCache

job = sb60.plan("crossing")
scene = sb60.Scene(job.boom, job.settings)
controller, plant = sb60.Controller(scene, job.settings), sb60.Plant(job.boom, job.settings)
adversary, solved, solve = Adversary(scene, 0), [], solvers.Daqp.solve
solvers.Daqp.solve = lambda solver: solved.append(1) or solve(solver)
plant.advance(5)
adversary.ask(sb60.Controller(scene, job.settings), plant.time, plant.positions)
loaded, load = [], KernelCache.load_overload
KernelCache.load_overload = lambda cache, *key: loaded.append(cache._function) or load(cache, *key)
controller.follow(job.itinerary.setups[0].hops[0].reference)
for count in range(2000):
    controller.measure(plant.time, plant.positions)
    if count > 500 and count % 20 == 0:
        adversary.ask(controller, plant.time, plant.positions)
    plant.command(controller.step(plant.time))
    plant.advance(5)
assert solved and not loaded, loaded
"""


def test_a_new_controller_has_loaded_all_that_a_tick_needs():
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(__file__).parents[2], check=True)
