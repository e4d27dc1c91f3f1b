"""Rounds for a rig: several booms share the holes of a face, and keep out of each other's way."""
