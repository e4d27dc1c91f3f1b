"""The records that the controller's kernels share. Joint values are in SI units."""

from sb60_cbf_controller.observer import Observer
from sb60_cbf_controller.spread import Spread
from sb60_core.joints import DOF, Array
from sb60_core.records import Integers, Record, Records, array
from sb60_core.reference import KNOT_SIZE
from sb60_core.telemetry import Telemetry
from sb60_description.margins.contacts import Contacts
from sb60_description.records import MAX_MARGINS, MAX_POINTS, Placement

OFF, PAPER, BRAKING = 0, 1, 2
MAX_ROWS = 40
MAX_VARIABLES = DOF + MAX_ROWS
HISTORY = 8192  # ms of the model's motion; covers the longest dead time and state timeout
MAX_SAMPLES = 8192
SAMPLE_STEPS = 5  # ms, at most, between samples of the stopping path
RANGE_STANDOFF, RANGE_FLOOR = 3e-5, 1e-5  # rad or m


class Gains(Record):
    """`Tracking`, in SI units."""

    twist_gains: Array = array(2)  # linear, then angular
    twist_weights: Array = array(2)
    twist_clamps: Array = array(2)
    slow_speeds: Array = array(2)
    regularisation: float
    smoothing: float
    posture_gains: Array = array(DOF)
    posture_weights: Array = array(DOF)
    posture_pull: Array = array(DOF)
    posture_share: Array = array(4)
    scheduled: Integers = array(DOF)
    schedule_gain: float
    lead: float  # s by which commands run ahead of the reference; 0 for no compensation
    pace_weight: float
    wait_error: float  # m


class Guards(Record):
    """How the barrier treats each margin of the scene's table, in metres."""

    pair_count: int  # the paper's pairs, which come first
    guarded: Integers = array(MAX_MARGINS)  # 1 if this barrier makes rows for it
    standoffs: Array = array(MAX_MARGINS)  # at which the boom rests
    least_floors: Array = array(MAX_MARGINS)
    floors: Array = array(MAX_MARGINS)  # what the recheck holds it above, for now
    firm: Integers = array(MAX_MARGINS)  # 1 while a floor must not be lowered
    range_floors: Array = array(2, DOF)  # the same for the lower and upper ends of the ranges
    sinking: Integers = array(DOF)  # 1 where a leak takes the boom into a standoff
    held_at: Array = array(DOF)  # where such a joint was when that began
    lift: Array = array(DOF)  # the speed that takes it back there in this tick


class Predictor(Record):
    """The estimate of the motion that is still to come."""

    delay: int  # ms
    gain_error: float
    timing_error: float  # s by which braking may start late, in this tick
    timing_errors: Array = array(2)  # the same while following a reference, and an operator
    plant_step: Array = array(2, 3)
    sample_step: Array = array(2, 3)
    period_step: Array = array(2, 3)
    substeps: int  # samples a period
    stride: int  # periods a sample
    still: float  # rad or m of motion left, below which the path has ended
    frequency: float  # rad/s
    now: int  # ms
    anchor: int  # the ms of `history` that the measured state shows
    integral: Array = array(DOF)
    shortfall: Array = array(DOF)
    velocity: Array = array(DOF)
    drift: Array = array(DOF)  # what the commands sent so far will add to the measured state
    future_shortfall: Array = array(DOF)  # along the stopping path
    future_velocity: Array = array(DOF)
    sample_count: int
    path: Array = array(MAX_SAMPLES, DOF)  # the stopping path, from the measured state
    spreads: Array = array(MAX_SAMPLES, DOF)  # how far the true boom may be from that
    history: Array = array(HISTORY, DOF)  # the model's positions, before the dead time


class SeenGains(Record):
    """Each joint's motion against the model's, over about the last half second."""

    errors: Array = array(DOF)  # the gain, less one
    time: int  # ms, of the last look
    offsets: Array = array(DOF)  # from the model's position to the measured one, at that look
    positions: Array = array(DOF)  # the model's
    travel: Array = array(DOF)  # of the model
    excess: Array = array(DOF)  # of the measured travel over that


class Hold(Record):
    """What a twist does not ask to move. Twists and errors are linear, then angular."""

    is_set: bool
    position: Array = array(3)
    orientation: Array = array(4)
    heading: Array = array(6)  # of unit length, or zero
    error: Array = array(6)  # across the heading
    twist: Array = array(6)  # scratch
    gains: SeenGains


class ActiveSet(Record):
    """The constraints that bound the last command, and room to solve with them."""

    sides: Integers = array(DOF)  # 1 for a joint at its upper bound, -1 at its lower
    count: int
    rows: Integers = array(DOF)  # in rising order
    multipliers: Array = array(DOF)
    responses: Array = array(DOF, DOF)  # of the command to each multiplier
    schur: Array = array(DOF, DOF)


class Problem(Record):
    """Minimise |u − wish|² in the metric `hessian`; lower ≤ u ≤ upper and rows · u ≤ bounds."""

    hessian: Array = array(DOF, DOF)
    wish: Array = array(DOF)  # the command that nothing hinders
    yields: Integers = array(DOF)  # 1 where a joint may do less than its wish, but nothing else
    pace: Array = array(DOF)  # pace · u is the share of the reference's speed that u achieves
    lower: Array = array(DOF)
    upper: Array = array(DOF)
    row_count: int
    rows: Array = array(MAX_ROWS, DOF)
    bounds: Array = array(MAX_ROWS)  # m/s
    row_margins: Integers = array(MAX_ROWS)  # which margin each row guards
    active: ActiveSet
    # The same with slack variables, packed for a solver.
    variable_count: int
    packed_hessian: Array = array(MAX_VARIABLES**2)
    packed_linear: Array = array(MAX_VARIABLES)
    packed_rows: Array = array(MAX_ROWS * MAX_VARIABLES)
    packed_lower: Array = array(DOF + MAX_ROWS)
    packed_upper: Array = array(DOF + MAX_ROWS)
    solution: Array = array(MAX_VARIABLES)


class Scratch(Record):
    """Nothing here outlasts the stage of a tick that filled it."""

    q: Array = array(DOF)  # a configuration that is about to be placed
    factor: Array = array(DOF, DOF)  # of the Hessian
    probe: Placement  # where the commands lead to, and then where the boom would rest
    # The objective
    knot: Array = array(KNOT_SIZE)
    jacobian: Array = array(6, DOF)
    # The rows
    rest_radii: Array = array(MAX_POINTS, DOF)
    rest_spread: Array = array(DOF)  # how far the resting place may be off
    rest_reach: Array = array(DOF)  # how far any next command can move it
    horizon: Array = array(DOF)  # how far from the measured state a margin can need a row
    least_spread: Array = array(DOF)  # the first of these, with nothing in reserve
    probe_spread: Array = array(DOF)
    costs: Array = array(DOF)  # of each joint's speed, to a budget
    contacts: Contacts
    unclipped: Array = array(DOF)  # a jog's command, before its bounds
    multipliers: Array = array(MAX_ROWS)  # of its rows
    feasible_stop: Array = array(DOF)
    steered_stop: Array = array(DOF)
    # The recheck
    lowest: Array = array(DOF)  # of the stopping path
    highest: Array = array(DOF)
    excursion: Array = array(DOF)  # how far each joint can get from the measured state
    open_count: int
    open_margins: Integers = array(MAX_MARGINS)  # those that the excursion could break
    ends: Records[Placement] = array(2)  # of a piece of the stopping path, in turns
    end_radii: Array = array(2, MAX_POINTS, DOF)
    start_spread: Array = array(DOF)  # how far the true path may be from the piece
    end_spread: Array = array(DOF)
    arcs: Array = array(MAX_SAMPLES)  # m along the stopping path
    # The valves
    motion: Array = array(3, DOF)  # velocity, acceleration and jerk over the next period


class Workspace(Record):
    """All that a tick needs beside the scene."""

    barrier: int  # OFF, PAPER or BRAKING
    reuses_active_set: bool
    period: float  # s
    rate: Array = array(DOF)  # limits on commands, which leave room for the actuators' overshoot
    acceleration: Array = array(DOF)
    pump: float  # the largest sum of commands, each over its valve's full one
    activation: float  # m, as a margin
    barrier_rate: float  # 1/s
    slack_scale: float
    approach_time: float  # s
    gains: Gains
    guards: Guards
    # Inputs and outputs of a tick
    measured: Array = array(DOF)  # the observer's steadied state
    at: Placement  # the measured state
    request: Array = array(DOF)  # joint velocities, or a twist in the first six
    command: Array = array(DOF)  # velocities for the model; the observer's output is sent
    stop: Array = array(DOF)  # the command that brakes
    telemetry: Telemetry
    blocker: int  # what held the boom back: a margin, a joint after those, or -1
    step: float  # s since the last tick
    pace: float  # how fast the reference's clock may run, 0 to 1
    errors: Array = array(3)  # measured distance and angle to the reference; their sum fed back
    # Memory
    waits: bool  # while the reference slows down for the boom
    ahead: float  # s of the reference by which commands lead its clock
    observer: Observer
    spread: Spread
    behind: float  # s by which a reference of joints has fallen behind its times
    hold: Hold
    predictor: Predictor
    problem: Problem
    scratch: Scratch
