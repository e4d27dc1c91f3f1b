"""Simulated booms."""
