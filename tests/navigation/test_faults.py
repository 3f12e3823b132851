import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gyrodyne
from tests.navigation.fault_table import CASES, delay_s, fly, table
from tests.navigation.vehicles import GYRO, TRACKER, alarms, cubesat, slewing, with_thrusters
from tests.support import ROOT, attitudes, scenario, vectors, wheels

CARRIERS = {"tachometer": "wheel", "gimbal-encoder": "gyrodyne"}
ACTUATORS = ("wheel", "gyrodyne", "magnetorquer", "thruster")


def fault(device, kind, at_s=100, **keys):
    return {"device": device, "kind": kind, "at_s": at_s, **keys}


def run(*faults, vehicle=cubesat, duration_s=400, changes=None):
    return gyrodyne.run(vehicle(duration_s, {"faults": list(faults)} | (changes or {})))


def story(result, kinds=("readmitted",)):
    """Each alarm, and each event of these kinds, with the device that its text begins with."""
    events = [e for e in result.log.events if e in alarms(result.log) or e.kind in kinds]
    return [
        (e.kind, e.text[: e.text.index(" ", e.text.index(str(e.data["subject"] % 100)))])
        for e in events
    ]


def switched_off(log):
    last = log["health"][-1]
    return [
        name.removesuffix("_failed") for name in last.dtype.names if "failed" in name and last[name]
    ]


@pytest.mark.parametrize("ideal", [False, True], ids=["noisy", "ideal"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_each_fault_is_found_once_and_blamed_on_its_device_and_the_vehicle_flies_on(case, ideal):
    result, carrier = fly(case, ideal), CARRIERS.get(case.device, case.device)
    (alarm,) = alarms(result.log)
    names = (f"{name} {case.fault(ideal)['number']} " for name in (case.device, carrier))
    text = alarm.text.lower()
    assert any(text.startswith(name.replace("-", " ")) for name in names) or "frames" in text
    assert ideal or (alarm.kind == case.found_as and case.device.replace("-", " ") in text)
    # A noiseless sensor that sticks in steady flight goes on telling the truth for a while.
    assert 0 <= delay_s(case, ideal) < (120 if ideal and case.kind == "stick" else 10)
    assert switched_off(result.log) == ([f"{carrier}_1"] if carrier in ACTUATORS else [])
    if case.device == "magnetorquer":
        rates = np.linalg.norm(vectors(result.log["truth"], "rate", "rad_s"), axis=1)
        assert rates[-1] < 0.95 * rates[case.at_s]
    else:
        assert result.summary["final_mode"] in ("nadir", "inertial")
        assert result.summary["final_pointing_error_deg"] < 0.1


def test_the_published_table_is_what_the_tests_find():
    page = (ROOT / "docs" / "faults.md").read_text(encoding="utf-8")
    assert table() in page, "Paste in the output of: python -m tests.navigation.fault_table"


def test_sensor_faults_alter_the_frame_as_described_and_for_as_long():
    faults = [
        fault("gyro", "stick", 2, duration_s=1),
        fault("gyro", "jump", 4, duration_s=1, jump_rad_s=0.5, axis=[0, 1, 0]),
        fault("gyro", "drop-out", 6, duration_s=1),
        fault("gyro", "nan", 8, duration_s=1),
        fault("star-tracker", "jump", 9, jump_deg=7, axis=[1, 0, 0]),
    ]
    start, run_table = {"rate_deg_s": [2, -1, 3]}, {"duration_s": 10, "log_hz": 10}
    log = gyrodyne.run(scenario(run=run_table, initial=start, faults=faults)).log
    frames, expected = log["sensors"], log["truth"]["rate_y_rad_s"].copy()
    expected[20:30], expected[60:70], expected[80:90] = expected[20], 0, np.nan
    expected[40:50] += 0.5
    np.testing.assert_array_equal(frames["gyro_1_rate_y_rad_s"], expected)
    assert np.flatnonzero(frames["gyro_1_valid"] == 0).tolist() == list(range(60, 70))
    turn = attitudes(log["truth"][-1:]).inv() * attitudes(frames[-1:], "star_tracker_1_q")
    np.testing.assert_allclose(turn.as_rotvec(degrees=True)[0], [7, 0, 0], atol=1e-9)
    assert [e.time_s for e in log.events if e.kind == "fault-begins"] == [2, 4, 6, 8, 9]


def test_frames_are_lost_with_the_chance_given():
    log = gyrodyne.run(scenario(faults=[fault("frames", "drop-out", 0, probability=0.2)])).log
    lost = log["sensors"]["valid"] == 0
    assert lost.mean() == pytest.approx(0.2, abs=4 * (0.2 * 0.8 / 1000) ** 0.5)
    assert not log["sensors"]["star_tracker_1_q_w"][lost].any()
    np.testing.assert_array_equal(log["sensors"]["cycle"], np.arange(1001))


def test_unwatched_wheels_fail_as_described_and_momentum_is_kept():
    faults = [
        fault("wheel", kind, 10, number=k) for k, kind in enumerate(("die", "seize", "run-away"), 1)
    ]
    orders = [{"at_s": 0, "wheel_torques_nm": [0.01, 0.01, 0.01]}]
    off = {"fsw.fault_detection.enabled": False, "run.duration_s": 20}
    log = gyrodyne.run(scenario(off, wheels=wheels(), faults=faults, commands=orders)).log
    speeds = [log["truth"][f"wheel_{k}_speed_rad_s"][-1] for k in (1, 2, 3)]
    assert speeds == pytest.approx([10, 0, 110], abs=0.3)
    assert abs(vectors(log["truth"], "momentum", "nms")).max() < 1e-8
    assert alarms(log) == []


@pytest.mark.parametrize(
    ("device", "kind", "keys", "name"),
    [
        ("gyro", "stick", {}, "Gyro 1"),
        ("gyro", "nan", {}, "Gyro 1"),
        ("star-tracker", "jump", {"jump_deg": 170}, "Star tracker 1"),
        ("star-tracker", "drop-out", {}, "Star tracker 1"),
        ("magnetometer", "jump", {"jump_nt": 3000}, "Magnetometer 1"),
        ("gnss", "jump", {"jump_km": 5}, "GNSS 1"),
    ],
)
def test_a_sensor_is_readmitted_after_its_fault_ends_and_not_before(device, kind, keys, name):
    result = run(fault(device, kind, duration_s=100, **keys))
    assert [who for _, who in story(result)] == [name, name]
    assert 200 < next(e.time_s for e in result.log.events if e.kind == "readmitted") < 232
    assert result.summary["final_pointing_error_deg"] < 0.05


@pytest.mark.parametrize("number", [1, 2])
def test_of_two_gyros_the_one_that_jumps_is_isolated(number):
    jump = fault("gyro", "jump", number=number, jump_deg_s=0.1)
    result = run(jump, changes={"sensors.gyros": [GYRO, GYRO]})
    assert story(result) == [("jumped", f"Gyro {number}")]
    assert result.log["estimate"]["active_gyro"][-1] == 3 - number


def test_a_second_tracker_takes_over_without_loss():
    jump = fault("star-tracker", "jump", jump_deg=0.5)
    result = run(jump, changes={"sensors.star_trackers": [TRACKER, TRACKER]})
    assert story(result) == [("jumped", "Star tracker 1")]
    assert result.log["estimation"]["error_deg"][50:].max() < 0.03


def test_the_sun_and_the_field_outvote_a_tracker_that_is_wrong_from_the_start():
    result = run(fault("star-tracker", "jump", 0, jump_deg=10))
    assert story(result)[-1] == ("disagrees", "Star tracker 1")
    assert result.summary["final_pointing_error_deg"] < 0.2


def test_a_gyros_jump_is_found_in_eclipse_with_only_the_field():
    dark = {"sensors.star_trackers": []}
    result = run(fault("gyro", "jump", 2300, jump_deg_s=0.5), duration_s=2800, changes=dark)
    assert not result.log["truth"]["sunlit_fraction"][2300:].any()
    assert story(result) == [("bias-jumped", "Gyro 1")]
    assert result.log["pointing"]["error_deg"][2300:].max() < 3


def test_a_wheel_that_dies_as_it_starts_to_turn_is_found():
    far = {"altitude_km": 30000, "inclination_deg": 60}
    parts = {"wheels": wheels(coulomb_friction_nm=1e-3), "faults": [fault("wheel", "die", 1)]}
    result = gyrodyne.run(scenario(orbit=far, fsw={"mode": "nadir"}, **parts))
    assert story(result) == [("unresponsive", "Wheel 1")]


def test_one_wild_reading_costs_no_wheel():
    assert alarms(run(fault("tachometer", "jump", jump_rpm=2000, duration_s=0.1)).log) == []


@pytest.mark.parametrize("control_hz", [1, 50])
def test_a_seizure_is_found_at_any_control_rate(control_hz):
    result = run(fault("wheel", "seize", number=3), changes={"run.control_hz": control_hz})
    assert story(result) == [("seized", "Wheel 3")]


def test_with_two_wheels_lost_the_vehicle_falls_to_the_safe_mode():
    result = run(fault("wheel", "die"), fault("wheel", "run-away", 200, number=2), duration_s=1200)
    assert switched_off(result.log) == ["wheel_1", "wheel_2"]
    assert result.summary["final_mode"] == "sun"
    assert result.summary["final_pointing_error_deg"] < 10


def test_a_long_loss_of_frames_calls_for_the_safe_mode_until_they_are_back():
    log = fly(CASES[-1], False).log
    times_s = {e.kind: e.time_s for e in log.events}
    assert times_s["safe-mode"] == pytest.approx(105, abs=0.2)
    assert 160 < times_s["resumed"] < 180


@pytest.mark.parametrize(("kind", "number"), [("die", 2), ("run-away", 4)])
def test_of_a_couple_only_the_failed_thruster_stays_off(kind, number):
    result = run(fault("thruster", kind, 20, number=number), vehicle=with_thrusters)
    assert switched_off(result.log) == [f"thruster_{number}"]
    burned_s = result.log["thrusters"][f"thruster_{number}_burn_s"]
    assert burned_s[-1] == burned_s[30]


JUMP_KEYS = {
    "gyro": "jump_rad_s",
    "magnetometer": "jump_nt",
    "sun-sensor": "jump_rad",
    "star-tracker": "jump_rad",
    "gnss": "jump_m",
    "tachometer": "jump_rad_s",
}


@st.composite
def any_fault(draw):
    device = draw(st.sampled_from([*JUMP_KEYS, "wheel", "magnetorquer", "frames"]))
    kinds = (
        ["stick", "jump", "drop-out", "nan"]
        if device in JUMP_KEYS
        else ["die", "seize", "run-away"]
    )
    kind = "drop-out" if device == "frames" else draw(st.sampled_from(kinds))
    keys = {"duration_s": draw(st.sampled_from([0.1, 3, 40, 1e9]))}
    if kind == "jump":
        keys[JUMP_KEYS[device]] = draw(st.sampled_from([1e-3, -1.0, 300.0, 1e6, -1e12, 1e300]))
    return fault(device, kind, draw(st.sampled_from([0, 0.3, 20, 101, 103])), **keys)


@settings(max_examples=60)
@given(st.lists(any_fault(), min_size=1, max_size=6), st.booleans(), st.booleans())
def test_no_mix_of_faults_draws_a_non_finite_estimate_or_a_command_past_its_limit(
    faults, ideal, watch
):
    changes = {"faults": faults, "run.replayable": True, "fsw.fault_detection.enabled": watch}
    log = gyrodyne.run(slewing(310, changes, ideal)).log
    for name in log["commands"].dtype.names:
        limit = 0.004 if name.endswith("_nm") else 0.8 if name.endswith("_a_m2") else np.inf
        assert abs(log["commands"][name]).max() <= limit
    assert all(np.isfinite(log["estimate"][name]).all() for name in log["estimate"].dtype.names)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (fault("wheel", "stick"), "faults.1.kind: stick is not a fault of wheel. Choose die"),
        (fault("wheel", "die", number=4), "faults.1.number: there is no wheel 4"),
        (fault("thruster", "die"), "faults.1.device: the vehicle has no thruster"),
        (fault("gyro", "jump"), "a jump needs a size. Give jump_deg_s"),
        (fault("gyro", "jump", jump_deg=1), "does not apply to this gyro fault"),
        (fault("gyro", "nan", probability=0.5), "applies only to frames"),
    ],
)
def test_a_fault_that_cannot_happen_is_refused(table, message):
    with pytest.raises(gyrodyne.InputError, match=message):
        gyrodyne.run(scenario(wheels=wheels(), faults=[table]))
