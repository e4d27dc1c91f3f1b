"""Every parameter of the suite, with its unit and bounds.

The same names serve `--params` files and ROS parameters. Values without a default come from the
parameter sets in `config/params`.
"""

import dataclasses
from dataclasses import dataclass

from sb60_core.errors import InputError
from sb60_core.field_boom import FIELD_PLANTS, FieldBoom
from sb60_core.identified import Exercising, Identified
from sb60_core.joints import DOF, JOINTS
from sb60_core.schema import parameter

Numbers = tuple[float, ...]
PROFILES = ("task1", "task2")


@dataclass(frozen=True, kw_only=True)
class Tracking:
    """The cost of the QP while it follows a reference."""

    position_gain: float = parameter("K_p", unit="1/s", low=0.01, high=30)
    orientation_gain: float = parameter("K_R", unit="1/s", low=0.01, high=30)
    position_weight: float = parameter("W_p", low=1e-6, high=1e3)
    orientation_weight: float = parameter("W_R", high=1e3)
    regularisation: float = parameter("λ, on joint speed", low=1e-9, high=1e3)
    smoothing: float = parameter("β, on the change of joint speed", high=1e3)
    max_linear_speed: float = parameter("clamp on the tip's speed; 0 for none", unit="m/s")
    max_angular_speed: float = parameter("clamp on the tool's turn rate; 0 for none", unit="°/s")
    posture_gains: Numbers = parameter("k_post", unit="1/s", high=30, length=DOF)
    posture_weights: Numbers = parameter("w_post", high=1e3, length=DOF)
    posture_pull: Numbers = parameter("clamp on the posture speed", unit="°/s, m/s", length=DOF)
    posture_share: Numbers = parameter("g_post: base, slow, barrier, cap", high=1e3, length=4)
    slow_linear_speed: float = parameter("below this, motion is slow", 0.003, "m/s")
    slow_angular_speed: float = parameter("below this, turning is slow", 0.2, "°/s")
    scheduled_joints: tuple[str, ...] = parameter("follow the posture exactly", choices=JOINTS)
    schedule_gain: float = parameter("feedback on scheduled joints", unit="1/s", high=30)
    lag_compensation: bool = parameter("feed back the state that sent commands will lead to")
    pace_weight: float = parameter("cost of slowing over that of straying", low=1e-3, high=1)
    wait_error: float = parameter("the reference stands at this error", unit="m", low=0.002)


@dataclass(frozen=True, kw_only=True)
class Safety:
    """The barriers."""

    safe_distance: float = parameter("d_safe, between capsule surfaces", 0.22, "m", high=2)
    activation_distance: float = parameter("d_on, of the paper's barrier", 0.45, "m", high=10)
    barrier_rate: float = parameter("α, of the paper's barrier", 10.0, "1/s", low=0.01, high=1e3)
    slack_weight: float = parameter("W_s, of the paper's barrier", 1e8, low=1, high=1e12)
    standoff: float = parameter("margin at which the boom rests", 0.002, "m", low=5e-4, high=0.1)
    approach_time: float = parameter("time constant of the creep", 0.025, "s", low=0.02, high=2)
    timing_error: float = parameter("bound on unmodelled delay", 0.005, "s", high=0.2)
    cover_references: bool = parameter(
        "ideal, hydraulic: leave room for the watchdog in hops too", False
    )
    boom_distance: float = parameter("between two booms of a rig", 0.1, "m", high=2)
    obstacle_distance: float = parameter("to carrier, floor and obstacles", 0.05, "m", high=2)


@dataclass(frozen=True, kw_only=True)
class Supervision:
    """When the controller counts a target as reached, and when it gives up."""

    position_tolerance: float = parameter("of a reached target", 0.0005, "m", low=1e-5, high=1)
    angle_tolerance: float = parameter("of a reached target", 0.03, "°", low=1e-3, high=90)
    dwell: float = parameter("within them, for a target to count as reached", 0.0, "s", high=2)
    state_timeout: float = parameter("silence of /joint_states", 0.1, "s", low=0.01, high=5)
    operator_timeout: float = parameter("dead-man time of a request", 0.2, "s", low=0.01, high=5)
    planner_timeout: float = parameter("silence of the planner node", 1.5, "s", low=0.5, high=60)
    stuck_time: float = parameter("time without progress", 5.0, "s", low=0.5, high=600)
    dead_zone: float = parameter("a request below this is none", 5e-4, "rad/s, m/s", high=0.1)
    rest_tolerance: float = parameter(
        "flicker of a joint at rest", 2e-3, "rad, m", low=1e-5, high=1
    )
    monitor: bool = parameter("stop a boom that does not behave as its model", True)


@dataclass(frozen=True, kw_only=True)
class Actuators:
    """The `ideal` and `hydraulic` plants. The controller is told all but the drawn gains."""

    filter_time: float = parameter("τ of the ideal plant", 0.005, "s", low=0.001, high=0.1)
    dead_time: float = parameter("of the hydraulic plant", 0.06, "s", high=0.3)
    bandwidth: float = parameter("of the hydraulic plant", 3.0, "Hz", low=1, high=100)
    damping: float = parameter("of the hydraulic plant", 0.7, low=0.4, high=2)
    gain_error: float = parameter("largest share, of the hydraulic plant", 0.1, high=0.3)
    watchdog: float = parameter("the plant brakes after this silence", 0.1, "s", low=0.01, high=5)


@dataclass(frozen=True, kw_only=True)
class Timing:
    """The paper's segment durations."""

    rule: str = parameter("what limits a segment", choices=("joint", "cartesian"))
    scale: float = parameter("ρ_pose", low=1, high=100)
    speed: float = parameter("v_xyz", 0.12, "m/s", low=1e-3)
    acceleration: float = parameter("a_xyz", 0.35, "m/s²", low=1e-3)
    jerk: float = parameter("j_xyz", 0.01, "m/s³", low=1e-4)
    angular_speed: float = parameter("ω_max", 8.0, "°/s", low=0.01)
    angular_acceleration: float = parameter("α_max", 20.0, "°/s²", low=0.01)
    angular_jerk: float = parameter("j_θ,max", 60.0, "°/s³", low=0.01)


@dataclass(frozen=True, kw_only=True)
class Detour:
    """The paper's detour planner."""

    samples: int = parameter("K_eval, a segment", 81, low=2, high=10_000)
    depth: int = parameter("of the recursion", 1, low=1, high=4)
    headroom: float = parameter("d_headroom", 0.02, "m", high=2)
    trigger_distance: float = parameter("d_trigger, of the fallback's audit", 0.22, "m", high=2)
    offset: float = parameter("of a candidate from its base point", 0.9, "m", high=5)
    cross_lift: float = parameter("Δz_cross", 0.6, "m", high=5)
    transit_lift: float = parameter("Δz_transit", 0.45, "m", high=5)


@dataclass(frozen=True, kw_only=True)
class Search:
    """The optimal planner."""

    clearance: float = parameter(
        "margin that paths keep if they can", 0.015, "m", low=0.003, high=1
    )
    speed_share: float = parameter("of the rate limits", 0.99, low=0.01, high=1)
    acceleration_share: float = parameter("of the acceleration limits", 0.95, low=0.01, high=1)
    tip_speed: float = parameter("limit on the tip's speed; 0 for none", 0.0, "m/s")
    effort: float = parameter("scales every search budget", 1.0, low=0.05, high=100)


@dataclass(frozen=True, kw_only=True)
class TunnelRules:
    """The rules of a round."""

    overbreak: float = parameter("default outline beyond the collars", 0.4, "m", high=10)
    wall_distance: float = parameter("least, from a capsule to rock", 0.05, "m", high=2)
    face_distance: float = parameter("depth of the zone before the face", 0.05, "m", high=0.5)
    axis_distance: float = parameter("from a hole's axis in that zone", 0.01, "m", low=0.003)
    collar_gap: float = parameter("at which the tip stops", 0.0003, "m", low=0.0002, high=0.2)
    bare_steel: float = parameter("of the rod, with no capsule in a scan", 0.45, "m", high=2)


@dataclass(frozen=True, kw_only=True)
class Drilling:
    """The stand at a hole, if `drill_rate` is set. Only the simulated drill knows the last two."""

    collaring: float = parameter("for collaring and retracting", 20.0, "s", high=3600)
    spread: float = parameter("most by which a hole's true time differs", 0.3, high=0.9)
    failures: float = parameter("share of the holes that fail", 0.0, high=1)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All parameters of a run. Make one with `sb60_core.settings.load_settings`."""

    planner: str = parameter(
        "ours, the paper's, or the paper's without detours",
        "optimal",
        choices=("optimal", "detour", "direct"),
    )
    barrier: str = parameter(
        "ours, the paper's, or none", "braking", choices=("braking", "paper", "off")
    )
    plant: str = parameter(
        "how joints answer a command", "ideal", choices=("ideal", "hydraulic", *FIELD_PLANTS)
    )
    solver: str = parameter("QP solver", "daqp", choices=("daqp", "osqp"))
    profile: str = parameter("the paper's parameter set", "task2", choices=PROFILES)
    hold: float = parameter("time at each target", 3.0, "s", high=3600)
    seed: int = parameter("of the search and the simulated boom", 0, high=2**31 - 1)
    period: float = parameter("of the controller, in whole ms", 0.005, "s", low=0.001, high=0.05)
    tracking: Tracking
    safety: Safety
    supervision: Supervision
    actuators: Actuators
    timing: Timing
    detour: Detour
    search: Search
    tunnel: TunnelRules
    identified: Identified = dataclasses.field(default_factory=Identified)
    field: FieldBoom = dataclasses.field(default_factory=FieldBoom)
    exercise: Exercising = dataclasses.field(default_factory=Exercising)
    booms: tuple[tuple[str, Identified], ...] = ()  # of a rig: `identified.LABEL.*`, by label
    drill_rate: float = parameter(
        "in place of `hold` at a hole; 0 for none", 0.0, "m/min", high=1e4
    )
    drilling: Drilling = dataclasses.field(default_factory=Drilling)

    @property
    def rate_profile(self) -> str:
        """Which of the URDF's rate limits apply."""
        return "task2" if self.planner == "optimal" else self.profile

    def of_boom(self, label: str) -> "Settings":
        """These settings with one boom's own `identified`, where a rig's booms each have one."""
        if not (own := dict(self.booms)):
            return self
        if label not in own:
            whom = f"the boom {label}" if label else "a rig of one boom"
            raise InputError(f"identified has sections for {', '.join(own)}, but none for {whom}")
        return dataclasses.replace(self, identified=own[label], booms=())
