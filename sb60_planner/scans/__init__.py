"""Scans: from points to the rock, to the collars on it, and to places on its floor."""
