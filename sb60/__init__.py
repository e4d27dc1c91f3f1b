"""Plan and run the motion of a tunnel-drilling boom. This is the public API.

import sb60

job = sb60.plan("task2", settings=sb60.load_settings({"plant": "hydraulic"}))
run = sb60.run(job, "runs/first")
print(run.summary["verdict"], run.summary["min_margin_mm"])
"""

from sb60_analysis.metrics.summary import Run
from sb60_analysis.report.run_folder import write_report
from sb60_bringup.jobs import Job, plan, run
from sb60_bringup.loop import ClosedLoop
from sb60_cbf_controller.controller import Controller
from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_core.errors import InputError, Sb60Error, UnreachableError
from sb60_core.joints import JOINTS
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.settings import load_settings
from sb60_core.telemetry import Samples, State, Status
from sb60_description.boom import Boom
from sb60_description.itinerary import Hop, Itinerary, Target
from sb60_description.rig import Rig
from sb60_description.scene import Scene
from sb60_description.solids import Solid
from sb60_description.tunnel import Carrier, Hole, Tunnel
from sb60_planner.jobs import DrillPlan, Scan, Tour
from sb60_planner.readers import read_outline, read_plan, read_scan, read_tour
from sb60_planner.rounds import plan_round
from sb60_planner.tours import plan_tour
from sb60_sim.faults import Fault
from sb60_sim.plant import Plant

__all__ = [
    "JOINTS",
    "Boom",
    "Carrier",
    "ClosedLoop",
    "Controller",
    "DrillPlan",
    "Fault",
    "Hole",
    "Hop",
    "InputError",
    "Itinerary",
    "Job",
    "Plant",
    "Reference",
    "Rig",
    "Run",
    "SafetyFilter",
    "Samples",
    "Sb60Error",
    "Scan",
    "Scene",
    "Settings",
    "Solid",
    "State",
    "Status",
    "Target",
    "Tour",
    "Tunnel",
    "UnreachableError",
    "load_settings",
    "plan",
    "plan_round",
    "plan_tour",
    "read_outline",
    "read_plan",
    "read_scan",
    "read_tour",
    "run",
    "write_report",
]
