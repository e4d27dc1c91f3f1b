"""Bags, metrics, markers and the report."""
