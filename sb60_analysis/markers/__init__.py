"""The boom, its margins and its job as RViz markers."""
