"""Fit the actuators and sensors of a boom to a log of its commands and states."""
