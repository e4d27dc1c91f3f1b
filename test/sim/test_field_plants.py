import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from scipy.linalg import eigh
from urdf_variants import Variant

from sb60 import Fault
from sb60_core.errors import InputError
from sb60_core.joints import BOLTING_TILT, FEED_TILT, LIFT, SWING, TO_SI, ZOOM
from sb60_core.settings import load_settings
from sb60_sim.draw import Draw
from sb60_sim.plant import Plant
from sb60_sim.rigid_model import build_model, mass_matrix
from sb60_sim.truth import true_parameters

NO_LEAK = {"field.leak": [0] * 8}


@pytest.fixture(params=["field", "mujoco"])
def name(request):
    if request.param == "mujoco":
        pytest.importorskip("mujoco")
    return request.param


def middle(boom):
    return (boom.lower + boom.upper) / 2


def drive(plant, command, seconds):
    """The true state every 5 ms."""
    rows = []
    for _ in range(round(200 * seconds)):
        if command is not None:
            plant.command(command)
        plant.advance(5)
        rows.append(plant.state.copy())
    return np.array(rows)


def one(boom, joint, share):
    return np.eye(8)[joint] * share * boom.rates("task2")[0]


def steady_flow(draw, joint, share):
    side = int(share > 0)
    opening = (min(abs(share), 1) - draw.deadband[side, joint]) / (1 - draw.deadband[side, joint])
    return np.sign(share) * draw.speed[side, joint] * max(opening, 0) ** draw.exponent[joint]


def test_the_draws_fill_their_ranges_and_warm_within_the_drift():
    cold, warm = (
        [Draw.of(load_settings({"seed": seed, "field.warmed": warmed})) for seed in range(40)]
        for warmed in (False, True)
    )

    def values(draws, name):
        return np.array([getattr(draw, name) for draw in draws])

    for drawn, low, high in [
        (values(cold, "deadband"), 0.05, 0.2),
        (values(cold, "speed"), 0.9, 1.3),
        (values(cold, "exponent"), 1, 1.5),
        (values(cold, "dead_time"), 0.04, 0.15),
        (values(cold, "frequency"), 1.2, 3),
        (values(cold, "damping"), 0.2, 0.7),
        (values(warm, "speed") / values(cold, "speed"), 0.9, 1.1),
        (values(warm, "deadband") - values(cold, "deadband"), -0.01, 0.01),
    ]:
        near = 0.03 * (high - low)
        assert low <= drawn.min() < low + near
        assert high - near < drawn.max() <= high
    assert (values(cold, "frequency") == values(warm, "frequency")).all()


@pytest.mark.parametrize("share", [-3, -0.4, 0.03, 0.6])
def test_a_step_of_the_field_boom_follows_its_valve_and_transfer_function(boom, share):
    settings = load_settings({"plant": "field", "seed": 3} | NO_LEAK)
    draw, times = Draw.of(settings), np.arange(2001) / 1000
    for joint in (SWING, ZOOM):
        moved = drive(Plant(boom, settings), one(boom, joint, share), 2)[:, :8] - boom.home
        natural, damping = 2 * np.pi * draw.frequency[joint], draw.damping[joint]
        step = signal.step(([natural**2], [1, 2 * damping * natural, natural**2, 0]), T=times)[1]
        late = np.interp(times[5::5] - draw.dead_time[joint], times, step)
        expected = np.outer(late, one(boom, joint, steady_flow(draw, joint, share)))
        assert moved == pytest.approx(expected, abs=1e-6)


def test_the_pump_scales_all_flows_down_to_four(boom, name):
    settings = load_settings({"plant": name, "field.damping": [0.7, 0.7]} | NO_LEAK)
    rate = boom.rates("task2")[0]
    flows = drive(Plant(boom, settings, middle(boom)), rate, 4)[-100:, 8:].mean(axis=0) / rate
    speeds = Draw.of(settings).speed[1]
    assert flows == pytest.approx(4 * speeds / speeds.sum(), rel=0.002 if name == "field" else 0.06)


def test_the_lift_sinks_half_a_degree_a_minute(boom, name):
    moved = drive(Plant(boom, load_settings({"plant": name})), np.zeros(8), 6)[:, :8] / TO_SI
    assert 20 * (moved[-1] - moved[599]) == pytest.approx(-0.5 * np.eye(8)[LIFT], abs=0.005)


def test_a_lift_that_counts_downwards_sinks_too(name):
    mine, settings = Variant().recount("boom_lift", -1, 0).boom(), load_settings({"plant": name})
    end = drive(Plant(mine, settings), np.zeros(8), 3)[-1, :8]
    assert mine.pose(end)[0][2] - mine.pose(mine.home)[0][2] == pytest.approx(-0.003, abs=0.001)
    assert true_parameters(settings, boom=mine)["identified.leak"][LIFT] == pytest.approx(0.5 / 60)


def test_only_a_joint_that_is_driven_into_a_stop_is_out_of_range(boom, name):
    plant = Plant(boom, load_settings({"plant": name}))
    shaken = drive(plant, one(boom, SWING, 1) + one(boom, LIFT, -1), 2)
    assert shaken[:, BOLTING_TILT].min() == 0
    assert not plant.overrun.any()
    pressed = drive(plant, one(boom, BOLTING_TILT, -0.5), 2)
    assert pressed[:, BOLTING_TILT].min() == pytest.approx(-0.001)
    assert plant.overrun == pytest.approx(0.001 * np.eye(8)[BOLTING_TILT])
    assert drive(plant, one(boom, BOLTING_TILT, 0.8), 1.5)[-1, BOLTING_TILT] > 0.03


@pytest.mark.parametrize("silence", [None, np.full(8, np.nan)])
def test_the_watchdog_closes_the_valves(boom, name, silence):
    plant = Plant(boom, load_settings({"plant": name, "field.damping": [0.7, 0.7]} | NO_LEAK))
    speed = drive(plant, one(boom, SWING, 1), 2)[-1, 8]
    velocities = drive(plant, silence, 3)[:, 8]
    assert velocities[26] == pytest.approx(speed, rel=0.01)
    assert abs(velocities[-1]) < 1e-3 * speed


def test_the_sensors_are_noisy_quantised_wild_and_lossy(boom):
    plant = Plant(boom, load_settings({"plant": "field"}))
    readings = [plant.read() for _ in range(20_000)]
    kept = np.array([reading for reading in readings if reading is not None])
    assert 150 < len(readings) - len(kept) < 250
    steps = np.array([2 * np.pi / 65536, 1e-5])
    counts = kept[:, [SWING, ZOOM]] / steps
    assert counts == pytest.approx(counts.round(), abs=1e-6)
    wild = abs(kept - boom.home) > 0.001
    assert 3 <= wild.sum() == wild.any(axis=1).sum() <= 20
    spread = kept[~wild.any(axis=1)].std(axis=0)[[SWING, ZOOM]]
    assert spread == pytest.approx(np.hypot([np.radians(0.005), 5e-5], steps / 12**0.5), rel=0.03)


def test_a_reading_is_up_to_two_milliseconds_old(boom):
    quiet = {"field.encoder_noise": 0, "field.encoder_bits": 40, "field.loss": 0, "field.wild": 0}
    plant = Plant(boom, load_settings({"plant": "field"} | quiet))
    drive(plant, one(boom, SWING, 1), 1)
    ages = [(plant.positions - plant.read())[SWING] / plant.velocities[SWING] for _ in range(500)]
    assert (min(ages), max(ages)) == pytest.approx((0, 0.002), abs=5e-5)


@pytest.mark.parametrize("plant_name", ["ideal", "field"])
@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("freeze", lambda before, now: before[FEED_TILT]),
        ("slip", lambda before, now: now[FEED_TILT] + 0.2),
        ("wrap", lambda before, now: now[FEED_TILT] - 2 * np.pi),
        ("reverse", lambda before, now: 2 * before[FEED_TILT] - now[FEED_TILT]),
        ("swap", lambda before, now: now[ZOOM]),
    ],
)
def test_a_sensor_fault_spoils_the_reading_and_not_the_boom(boom, plant_name, kind, expected):
    settings = load_settings({"plant": plant_name, "field.loss": 0})
    plant, sound = Plant(boom, settings), Plant(boom, settings)
    before = plant.read().copy()
    plant.inject(Fault(kind, FEED_TILT, other=ZOOM))
    command = one(boom, FEED_TILT, 0.7)
    assert (drive(plant, command, 1) == drive(sound, command, 1)).all()
    assert not plant.exact
    assert plant.read()[FEED_TILT] == pytest.approx(expected(before, plant.positions), abs=1e-3)
    plant.mend()
    assert plant.read() == pytest.approx(plant.positions, abs=1e-3)


@pytest.mark.parametrize("plant_name", ["hydraulic", "field"])
@pytest.mark.parametrize(
    ("kind", "script"),
    [
        ("stuck_shut", [(0, 2)]),
        ("stuck_open", [(0.5, 2)]),
        ("lag", [(0.5, 0.6), (-0.5, 1.4)]),
    ],
)
def test_a_valve_fault_acts_as_these_commands_would(boom, plant_name, kind, script):
    plant, sound = (Plant(boom, load_settings({"plant": plant_name})) for _ in range(2))
    for each in (plant, sound):
        drive(each, one(boom, SWING, 0.5), 1)
    plant.inject(Fault(kind, SWING))
    expected = np.vstack([drive(sound, one(boom, SWING, share), time) for share, time in script])
    assert (drive(plant, one(boom, SWING, -0.5), 2) == expected).all()


def test_the_true_parameters_are_those_before_the_oil_warmed():
    settings = load_settings({"plant": "field", "seed": 5})
    cold = Draw.of(replace(settings, field=replace(settings.field, warmed=False)))
    identified = load_settings(true_parameters(settings)).identified
    assert identified.speed_negative == tuple(cold.speed[0])
    assert not identified.missing


def test_mujocos_boom_is_the_urdfs(boom):
    mujoco = pytest.importorskip("mujoco")
    settings = load_settings()
    model = build_model(boom, settings.field.masses, Draw.of(settings))
    data = mujoco.MjData(model)
    data.qpos[:] = q = np.random.default_rng(0).uniform(boom.lower, boom.upper)
    mujoco.mj_forward(model, data)
    tip = data.xpos[-1] + data.xmat[-1].reshape(3, 3) @ boom.pose(boom.home)[0]
    assert tip == pytest.approx(boom.pose(q)[0], abs=1e-9)
    assert model.body_mass.sum() == 2700


@pytest.mark.parametrize("seed", range(3))
def test_mujocos_boom_rings_at_its_lowest_mode(boom, seed):
    pytest.importorskip("mujoco")
    chosen = {"plant": "mujoco", "seed": seed, "field.damping": [0.02, 0.02]}
    settings = load_settings(chosen | NO_LEAK)
    model = build_model(boom, settings.field.masses, Draw.of(settings))
    stiffness, inertia = np.diag(model.actuator_gainprm[:, 0]), mass_matrix(model, boom.home)
    joint = abs(np.sqrt(stiffness) @ eigh(stiffness, inertia)[1][:, 0]).argmax()
    plant = Plant(boom, settings, boom.home + 0.02 * np.eye(8)[BOLTING_TILT])
    drive(plant, one(boom, joint, 0.5), 0.25)
    spectrum = abs(np.fft.rfft(drive(plant, np.zeros(8), 8)[100:, 8 + joint], 40_000))
    assert spectrum.argmax() / 200 == pytest.approx(Draw.of(settings).lowest_mode, abs=0.03)
    assert 1.5 <= Draw.of(settings).lowest_mode <= 2


@pytest.mark.parametrize("joint", [8, -1, "boom_lift"])
def test_a_fault_needs_the_index_of_a_joint(joint):
    with pytest.raises(InputError, match="a joint's index, 0 to 7"):
        Fault("freeze", joint)


def test_a_missing_mujoco_is_named_with_its_extra(boom, monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match=r'pip install "sb60_bringup\[mujoco\]"'):
        Plant(boom, load_settings({"plant": "mujoco"}))
