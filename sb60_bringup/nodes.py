"""The table of nodes, for `sb60 --ros` and the launch file.

It imports no third-party package, since `ros2 launch` may run under a Python that has none.
"""

import os
from dataclasses import dataclass
from pathlib import Path

from sb60_core.ros.coordination import PARENT_VARIABLE


@dataclass(frozen=True)
class NodeEntry:
    name: str
    module: str
    essential: bool = True  # a set-up is over once such a node has exited

    @property
    def node_name(self) -> str:
        return f"sb60_{self.name}"

    @property
    def executable(self) -> str:
        return f"{self.node_name}_node"


SIM = NodeEntry("sim", "sb60_sim.node")
CONTROLLER = NodeEntry("controller", "sb60_cbf_controller.node")
PLANNER = NodeEntry("planner", "sb60_planner.node")
RECORDER = NodeEntry("recorder", "sb60_analysis.recorder.node")
NODES = (
    SIM,
    CONTROLLER,
    PLANNER,
    RECORDER,
    NodeEntry("markers", "sb60_analysis.markers.node", essential=False),
)
EXERCISE = NodeEntry("exercise", "sb60_cbf_controller.exercise_node")  # only for `sb60 exercise`
STOP_PATIENCE = 15.0  # s that a node has to stop before it is killed


@dataclass(frozen=True)
class Stage:
    """The scratch folder through which a planned job reaches the nodes."""

    folder: Path

    @property
    def itinerary(self) -> Path:
        return self.folder / "itinerary.json"

    @property
    def settings(self) -> Path:
        return self.folder / "settings.yaml"

    @property
    def urdf(self) -> Path:
        return self.folder / "boom.urdf"

    @property
    def out_note(self) -> Path:
        """Holds the path of the run's folder."""
        return self.folder / "out.txt"

    @property
    def root_note(self) -> Path:
        """Holds the name of the frame that the boom is drawn in."""
        return self.folder / "root.txt"

    @property
    def viewer_parameters(self) -> Path:
        """For robot_state_publisher and RViz."""
        return self.folder / "viewers.yaml"

    def node_parameters(self, setup_index: int) -> Path:
        return self.folder / f"setup_{setup_index + 1}.yaml"


def nodes_of_run(sim: bool = True, record: bool = True) -> list[NodeEntry]:
    return [node for node in NODES if (sim or node is not SIM) and (record or node is not RECORDER)]


def node_environment() -> dict[str, str]:
    """What to add to the environment of a node that this process starts."""
    return {PARENT_VARIABLE: str(os.getpid()), "OPENBLAS_NUM_THREADS": "1"}


def describe_exit(node: NodeEntry, status: int, output: str) -> str:
    """Why a run ended with this node's exit, from its last words; empty if the job is done."""
    lines = [line for line in output.splitlines() if line.strip()]
    errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
    if errors:
        return errors[-1]
    if status < 0:
        return f"the {node.name} node was killed by signal {-status}"
    if status:
        return f"the {node.name} node failed: {lines[-1] if lines else f'exit status {status}'}"
    return "" if node in (PLANNER, EXERCISE) else f"the {node.name} node was stopped"
