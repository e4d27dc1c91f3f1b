import numpy as np
import pytest
from field_rig import SensedRig
from rig import Rig, only

from sb60_cbf_controller import monitor
from sb60_cbf_controller.estimator import LEAK, POSITION, Estimate
from sb60_cbf_controller.noise import Noise
from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_core.joints import FEED_TILT, LIFT, ROLL, SWING
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_sim.faults import SENSOR_FAULTS, VALVE_FAULTS, Fault
from sb60_sim.plant import Plant

PLANTS = pytest.mark.parametrize("plant", ["ideal", "hydraulic", "field"])
INTO_THE_BOOM = only(FEED_TILT, -1)


@PLANTS
@pytest.mark.parametrize("kind", SENSOR_FAULTS + VALVE_FAULTS)
def test_a_fault_stops_the_boom_names_the_joint_and_stays(boom, plant, kind):
    rig = SensedRig(boom, boom.home + only(FEED_TILT, 0.15), plant=plant)
    rig.run(1.5, jog=INTO_THE_BOOM).plant.inject(Fault(kind, FEED_TILT, other=SWING))
    # A valve that stays open or is late shows only once the command changes.
    jog = -INTO_THE_BOOM if kind in ("stuck_open", "lag") else INTO_THE_BOOM
    # On the field boom that takes 0.3 s, the time in which a sound joint begins to answer.
    late = 0.3 if plant == "field" and kind in ("stuck_open", "lag") else 0.0
    assert rig.run(0.5 + late, jog=jog).status.state is State.FAULT
    assert "feed_tilt" in rig.status.reason
    assert ("boom_swing" in rig.status.reason) == (kind == "swap")
    assert ("not wrap the angle" in rig.status.reason) == (kind == "wrap")
    rig.plant.mend()
    rig.run(0.5).move_to(boom.home, 3).run(2, jog=jog)
    assert rig.status.state is State.FAULT
    assert not rig.commands[-100:].any()
    assert rig.margins.min() > 0
    rig.controller.resume()
    assert rig.run(1.5, jog=only(SWING, 1)).status.state is State.JOGGING
    assert rig.plant.velocities[SWING] > 0.1


@PLANTS
@pytest.mark.parametrize("kind", ["freeze", "reverse"])
@pytest.mark.parametrize("seconds", [1.2, 1.6, 2.0, 3.0])
def test_a_reading_that_fails_near_a_margin_costs_under_25_mm(boom, plant, kind, seconds):
    rig = SensedRig(boom, plant=plant).run(seconds, jog=INTO_THE_BOOM)
    rig.plant.inject(Fault(kind, FEED_TILT))
    assert rig.run(2, jog=INTO_THE_BOOM).margins.min() > -0.025


@PLANTS
@pytest.mark.parametrize("wild", [np.nan, 0.003, -1.0])
def test_one_wild_reading_changes_nothing(boom, plant, wild):
    rigs = [SensedRig(boom, plant=plant) for _ in range(2)]
    for rig, size in zip(rigs, (0.0, wild), strict=True):
        for _ in range(4):
            rig.run(0.5, jog=INTO_THE_BOOM)
            rig.run(0.005, jog=INTO_THE_BOOM, spoil=np.where(INTO_THE_BOOM, size, 0))
    assert rigs[1].alarm_time is None
    assert rigs[1].plant.positions == pytest.approx(rigs[0].plant.positions, abs=2e-4)


@PLANTS
def test_a_wild_first_reading_is_no_fault(boom, plant):
    rig = SensedRig(boom, plant=plant).run(0.005, spoil=only(ROLL, 0.7)).run(1, jog=only(LIFT, 1))
    assert rig.alarm_time is None


@PLANTS
@pytest.mark.parametrize("seconds", [0.15, 0.4, 3])
def test_a_silence_at_speed_is_no_fault_once_it_is_over(boom, plant, seconds):
    rig = SensedRig(boom, plant=plant).run(1, jog=only(SWING, 1))
    Rig.run(rig, seconds, jog=only(SWING, 1), state_every=0)
    assert rig.status.state is State.FAULT
    assert rig.run(1.5, jog=only(SWING, 1)).status.state is State.JOGGING


def test_commands_may_be_late_on_a_real_clock(boom):
    """One uneven tick tells the controller so."""
    rig = SensedRig(boom).run(0.1)
    rig.plant.advance(2)
    rig.plant.inject(Fault("lag", SWING, 0.08))
    assert rig.run(1, jog=only(SWING, 1)).run(1, jog=only(SWING, -1)).alarm_time is None


def test_the_filter_brakes_for_a_frozen_reading_until_it_is_resumed(boom):
    safety, plant = SafetyFilter(), Plant(boom, load_settings())

    def run(ticks):
        for _ in range(ticks):
            plant.command(command := safety.filter(plant.read(), only(SWING, 1)))
            plant.advance(5)
        return command

    assert run(100).any()
    plant.inject(Fault("freeze", SWING))
    assert not run(100).any()
    assert safety.fault.startswith("boom_swing does not answer")
    plant.mend()
    assert not run(100).any()
    safety.resume()
    assert run(100).any()
    assert safety.fault is None


@pytest.mark.parametrize("every", [1, 4])
def test_the_filter_takes_a_bare_integrator_and_repeated_readings(boom, every):
    safety, q = SafetyFilter(), boom.home.copy()
    for tick in range(600):
        reading = q.copy() if tick % every == 0 else reading  # noqa: F821
        q += 0.005 * safety.filter(reading, only(SWING, 1 if tick % 300 < 150 else -1))
    assert safety.fault is None


@pytest.mark.parametrize(("activity", "fault"), [(0.0, monitor.STILL), (0.3, monitor.SOUND)])
def test_a_creep_that_was_lost_in_shaking_raises_no_alarm_once_the_boom_is_calm(activity, fault):
    watch, estimate, noise = monitor.Watch.new(), Estimate.new(), Noise.new()
    watch.stray, watch.lag, noise.level, estimate.travel[LEAK] = 0.006, 0.05, 1e-4, 0.005
    watch.low, watch.high = -1, 1
    for tick in range(600):  # the model creeps by 3 mrad, and the reading only flickers
        estimate.travel[POSITION] = moved = 5e-6
        monitor.follow_model(watch, estimate, moved, 0.002)
        flicker = 1e-4 * (-1) ** tick
        monitor.believes(watch, estimate, noise, flicker, 2 * flicker, activity * (tick < 300))
    assert watch.fault == fault
