"""Modules that have left their released place."""

import importlib
import subprocess
import sys

import pytest


def test_both_names_give_one_module():
    from sb60_analysis import digest
    from sb60_analysis.metrics import digest as moved

    assert digest is moved is importlib.import_module("sb60_analysis.digest")
    assert moved.__spec__.name == moved.__name__ == "sb60_analysis.metrics.digest"


def test_a_node_starts_by_its_released_name(tmp_path, monkeypatch):
    """It gets as far as ROS, which refuses the argument before it makes a node."""
    pytest.importorskip("rclpy")
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_DOMAIN_ID", "99")
    command = [sys.executable, "-m", "sb60_analysis.recorder_node", "--ros-args", "--nonsense"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=300)
    assert result.returncode == 2 and "ROS cannot start with these arguments" in result.stderr
