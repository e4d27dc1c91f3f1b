"""Read a URDF. Whatever bears on motion or frames is obeyed, or refused by name."""
