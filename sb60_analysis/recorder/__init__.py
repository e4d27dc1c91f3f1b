"""Record a run as it goes on, in one process or as a node."""
