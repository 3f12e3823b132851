import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import gyrodyne
from astro.errors import InputError
from telemetry.schedule import Phase
from tests.sim.rig import amplitude, bare_plant, commanded, finish
from tests.support import attitudes, scenario, simulate, vectors

UNIT = {
    "gimbal_axis": [0, 0, 1],
    "spin_axis": [1, 0, 0],
    "momentum_nms": 0.2,
    "max_rate_rad_s": 0.5,
}
PASSIVE = {"passive": True, "max_rate_rad_s": None, "damping_nms": 0.5}


def one(run=None, initial=None, **keys):
    unit = {key: value for key, value in (UNIT | keys).items() if value is not None}
    run = {"duration_s": 10, "log_hz": 10} | (run or {})
    return scenario(run=run, initial=initial or {}, gyrodynes=[unit])


def swing(demand, **keys):
    truth = commanded(one(**keys), gyrodyne_rate_rad_s=[demand])
    return truth["time_s"], truth["gyrodyne_1_angle_rad"], truth


def preset(name, **keys):
    return scenario(gyrodynes={"preset": name, "momentum_nms": 1, "max_rate_deg_s": 30, **keys})


@pytest.mark.parametrize("sign", [1, -1])
def test_the_rate_is_limited_and_the_body_takes_up_the_change_of_momentum(sign):
    time, angle, truth = swing(sign * 3)
    assert angle == pytest.approx(sign * 0.5 * time, abs=1e-12)
    held = 0.2 * np.c_[np.cos(angle), np.sin(angle), 0 * angle]
    assert vectors(truth, "gyrodyne_momentum", "nms") == pytest.approx(held, abs=1e-12)
    total = attitudes(truth).apply(vectors(truth, "rate", "rad_s") * [12, 10, 7] + held)
    assert np.abs(total - [0.2, 0, 0]).max() < 1e-9


@pytest.mark.parametrize("control_hz", [1, 10])
@pytest.mark.parametrize(("lag", "limit"), [(0, 0.13), (0.7, None), (1e-4, None), (0.45, 0.13)])
def test_the_servo_ramps_at_its_acceleration_limit_and_then_lags(lag, limit, control_hz):
    time, angle, truth = swing(
        0.4, lag_s=lag, max_acceleration_rad_s2=limit, run={"control_hz": control_hz}
    )
    gap = 0.4 if limit is None else limit * lag
    ramp_s = 0 if limit is None else (0.4 - gap) / limit
    ramping, after = np.minimum(time, ramp_s), np.maximum(time - ramp_s, 0)
    settled = -np.expm1(-after / max(lag, 1e-300))
    rate = (limit or 0) * ramping + gap * settled
    assert truth["gyrodyne_1_rate_rad_s"] == pytest.approx(rate, abs=1e-12)
    turned = (limit or 0) * ramping**2 / 2 + 0.4 * after - gap * lag * settled
    assert angle == pytest.approx(turned, abs=1e-12)


@pytest.mark.parametrize(("demand", "stop"), [(0.3, 1.0), (-0.3, -0.5)])
def test_a_gimbal_halts_on_its_stop(demand, stop):
    time, angle, truth = swing(demand, min_angle_rad=-0.5, max_angle_rad=1)
    assert angle == pytest.approx(np.clip(demand * time, -0.5, 1), abs=1e-12)
    assert (angle[-1], truth["gyrodyne_1_rate_rad_s"][-1]) == (stop, 0)


def test_a_gimbal_can_leave_its_stop():
    time, angle, _ = swing(-0.1, angle_rad=1, max_angle_rad=1)
    assert angle == pytest.approx(1 - 0.1 * time)


def test_ripple_in_time_is_the_set_share_of_the_rate():
    time, angle, truth = swing(0.2, ripple=0.05, ripple_frequency_hz=3.3)
    frequency = math.tau * 3.3
    assert angle == pytest.approx(
        0.2 * (time + 0.05 * np.sin(frequency * time) / frequency), abs=1e-8
    )
    assert amplitude(time[1:], truth["gyrodyne_1_rate_rad_s"][1:], frequency) == pytest.approx(0.01)


def test_cogging_follows_the_angle():
    time, angle, _ = swing(0.4, ripple=0.2, ripple_per_turn=48)
    exact = solve_ivp(
        lambda _, b: 0.4 * (1 + 0.2 * np.cos(48 * b)),
        (0, 10),
        [0],
        t_eval=time,
        rtol=1e-11,
        atol=1e-12,
    )
    assert angle == pytest.approx(exact.y[0], abs=1e-5)


def test_a_forced_gimbal_reaches_its_angle_by_the_end_of_each_cycle():
    made = one(max_angle_rad=0.1)
    schedule, plant, command = bare_plant(made)
    command.gyrodyne_rate_rad_s[0] = -0.5

    def force():
        unit = plant.gyrodynes.units[0]
        unit.forced, unit.forced_angle_rad = 1, math.sin(schedule.clock.time_s + 0.1)

    schedule.add(Phase.ACTUATE, force)
    truth = finish(schedule, made)
    assert truth["gyrodyne_1_angle_rad"] == pytest.approx(np.sin(truth["time_s"]), abs=1e-12)
    assert np.ptp(vectors(truth, "momentum", "nms"), axis=0).max() < 1e-9


@pytest.mark.parametrize("decay", [0.4, 60])
def test_a_passive_gimbal_creeps_to_its_rest_angle_and_ignores_commands(decay):
    time, angle, _ = swing(
        1, **PASSIVE, momentum_nms=1e-9, stiffness_nm=0.5 * decay, rest_angle_rad=0.3
    )
    assert angle == pytest.approx(-0.3 * np.expm1(-decay * time), abs=1e-5)


def test_a_passive_gimbal_loses_the_energy_that_its_damper_takes():
    keys = {"run": {"control_hz": 200, "log_hz": 200}, "initial": {"rate_rad_s": [0.1, 0.3, -0.2]}}
    time, _, truth = swing(0, **PASSIVE, momentum_nms=2, stiffness_nm=0.3, **keys)
    taken = np.trapezoid(0.5 * truth["gyrodyne_1_rate_rad_s"] ** 2, time)
    assert taken > 0.05
    assert truth["energy_j"][0] - truth["energy_j"][-1] == pytest.approx(taken, rel=1e-4)


def test_a_passive_gimbal_respects_its_stops():
    _, angle, _ = swing(0, **PASSIVE, stiffness_nm=1, rest_angle_rad=1, max_angle_rad=0.4)
    assert angle.max() == angle[-1] == 0.4


def test_the_flight_software_sees_the_gimbal_angles():
    log = simulate(gyrodynes=[UNIT], commands=[{"at_s": 0, "gyrodyne_rates_rad_s": [0.1]}]).log
    assert log["sensors"]["gyrodyne_1_angle_rad"] == pytest.approx(0.1 * log["sensors"]["time_s"])


@pytest.mark.parametrize(
    ("name", "count"), [("two-pair", 4), ("pyramid", 4), ("pyramid", 6), ("parallel", 3)]
)
def test_a_preset_starts_with_no_momentum_and_resolves_to_plain_units(name, count):
    resolved = preset(name, count=count).to_dict()
    assert len(resolved["gyrodynes"]) == count
    assert gyrodyne.Scenario(resolved).to_dict() == resolved
    assert np.abs(vectors(commanded(preset(name, count=count)), "momentum", "nms")).max() < 1e-14


def test_the_pyramid_has_its_inner_singularity_where_the_literature_puts_it():
    truth = commanded(preset("pyramid", angles_deg=[-90, 0, 90, 0]))
    assert vectors(truth, "gyrodyne_momentum", "nms")[0] == pytest.approx(
        [1.154701, 0, 0], abs=1e-6
    )


def test_one_unit_of_a_preset_can_be_changed():
    made = preset("two-pair")
    made["gyrodynes.2.angle_deg"] = 10
    assert [made[f"gyrodynes.{k}.angle_deg"] for k in (1, 2)] == pytest.approx([45, 10])


def test_axes_rounded_to_three_decimals_are_made_perpendicular():
    resolved = one(gimbal_axis=[0.816, 0, 0.577], spin_axis=[-0.577, 0, 0.817]).to_dict()
    unit = resolved["gyrodynes"][0]
    assert abs(np.dot(unit["gimbal_axis"], unit["spin_axis"])) < 1e-15
    assert gyrodyne.Scenario(resolved).to_dict() == resolved


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (one(spin_axis=[1, 0, 1]), "gyrodynes.1.spin_axis: is not perpendicular.*45 deg"),
        (one(max_rate_rad_s=None), "max_rate_rad_s: missing"),
        (one(ripple=0.1), "ripple: needs one of"),
        (one(damping_nms=1), "damping_nms: has no effect.*passive = true"),
        (one(**PASSIVE, lag_s=1), "lag_s: has no effect"),
        (one(min_angle_deg=10, max_angle_deg=-10), "max_angle_deg: must be greater"),
        (one(angle_deg=100, max_angle_deg=90), "angle_deg: is past a stop"),
        (preset("roof"), "gyrodynes.preset: must be 'two-pair'"),
        (preset("two-pair", count=6), "gyrodynes.count: two pairs are 4"),
        (preset("pyramid", angles_deg=[0]), "angles_deg: has 1 values for 4"),
        (preset("pyramid", **{"5": {}}), "gyrodynes.5: must be a table for one of units 1 to 4"),
        (scenario(gyrodynes=UNIT), r"gyrodynes: needs preset.*\[\[gyrodynes\]\]"),
    ],
)
def test_a_bad_gyrodyne_is_refused_with_its_cause(made, words):
    with pytest.raises(InputError, match=words):
        made.to_dict()
