"""References and operator requests in, filtered joint velocities out."""
