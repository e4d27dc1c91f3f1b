"""Rigs beside the shipped ones."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import sb60
from sb60_description.boom import SHIPPED_URDF
from sb60_description.itinerary import Setup

_FOLDER = tempfile.TemporaryDirectory(prefix="sb60-rigs-")


@cache
def triple():
    """A xacro file of three booms, side by side on a wider plate."""
    file = Path(_FOLDER.name, "triple.xacro")
    file.write_text(f"""<robot name="triple" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="{SHIPPED_URDF.with_name("parts.xacro")}"/>
  <xacro:sb60_carrier plate_width="3.15"/>
  <xacro:sb60_boom prefix="left_" y="1.35" side="1"/>
  <xacro:sb60_boom prefix="middle_" y="0" side="1"/>
  <xacro:sb60_boom prefix="right_" y="-1.35" side="-1"/>
</robot>
""")
    return file


def crossing_job(chosen):
    """A tour in which the left boom swings out, and the right one takes the room that it left."""
    rig, settings, hops = sb60.Rig.load("sb60_twin"), sb60.load_settings(chosen), []
    for boom, swing in zip(rig, (0.25, 0.2), strict=True):
        goal = boom.home + np.eye(8)[0] * swing
        tour = sb60.Tour("crossing", "task2", (sb60.Target(boom.label, *boom.pose(goal)),))
        hops += sb60.plan_tour(tour, sb60.Scene(boom.alone(), settings), settings).setups[0].hops
    return sb60.Job(sb60.Itinerary("crossing", (Setup(tuple(hops)),)), rig[0], settings)
