"""The flags of `sb60` that set the parameter of the same name."""

METHOD_CHOICES = {
    "planner": (("optimal", "detour", "direct"), "ours, the paper's, or that without detours"),
    "barrier": (("braking", "paper", "off"), "ours, the paper's, or none"),
    "plant": (("ideal", "hydraulic", "field", "mujoco"), "the simulated boom"),
    "solver": (("daqp", "osqp"), "the QP solver"),
}
PARAMETER_FLAGS = (*METHOD_CHOICES, "hold", "seed", "drill_rate")
