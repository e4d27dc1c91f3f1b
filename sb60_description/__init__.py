"""The boom and its surroundings: URDF, kinematics, capsules and the tunnel."""
