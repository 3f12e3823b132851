from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gyrodyne import InputError, Log, logs
from tests.logs.making import saved, slew_bytes
from tests.support import attitudes, reference_file, vectors

START, RATE_DEG_S = Rotation.from_rotvec([0.3, -0.5, 0.8]), np.array([2.0, -1.0, 3.0])
META = {
    "OBJECT_NAME": "SAT",
    "REF_FRAME_A": "EME2000",
    "REF_FRAME_B": "SC_BODY_1",
    "TIME_SYSTEM": "UTC",
    "ATTITUDE_TYPE": "QUATERNION",
}


def aem(numbers=(0, 0, 0, 1), version="2.0", **keywords):
    meta = "".join(f"{key} = {value}\n" for key, value in (META | keywords).items())
    line = " ".join(map(str, numbers))
    return (
        f"CCSDS_AEM_VERS = {version}\nMETA_START\n{meta}META_STOP\n"
        f"DATA_START\n2024-03-01T00:00:00 {line}\nDATA_STOP\n"
    )


def turning(time_s):
    return START * Rotation.from_rotvec(RATE_DEG_S * time_s, degrees=True)


def with_derivative(function):
    return [*function(0.0), *(function(1e-5) - function(-1e-5)) / 2e-5]


def spin_angles(time_s):
    node, tilt, phase = turning(time_s).as_euler("ZXZ", degrees=True)
    return np.array([node - 90, 90 - tilt, phase])


REVERSED = {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "EME2000"}
ONE_MOTION = {
    "derivative": aem(
        with_derivative(lambda t: turning(t).as_quat()), ATTITUDE_TYPE="QUATERNION/DERIVATIVE"
    ),
    "body first": aem(
        with_derivative(lambda t: turning(t).inv().as_quat()),
        ATTITUDE_TYPE="QUATERNION/DERIVATIVE",
        **REVERSED,
    ),
    "version 1, B2A, scalar first": aem(
        with_derivative(lambda t: turning(t).inv().as_quat(scalar_first=True)),
        "1.0",
        ATTITUDE_TYPE="QUATERNION/DERIVATIVE",
        ATTITUDE_DIR="B2A",
        QUATERNION_TYPE="FIRST",
    ),
    "rate in the outer frame": aem(
        [*START.as_quat(), *START.apply(RATE_DEG_S)],
        ATTITUDE_TYPE="QUATERNION/ANGVEL",
        ANGVEL_FRAME="REF_FRAME_A",
    ),
    "Euler derivative": aem(
        with_derivative(lambda t: turning(t).as_euler("ZYX", degrees=True)),
        ATTITUDE_TYPE="EULER_ANGLE/DERIVATIVE",
        EULER_ROT_SEQ="ZYX",
    ),
    "version 1, Euler rate": aem(
        [*START.as_euler("ZXY", degrees=True), *RATE_DEG_S],
        "1.0",
        ATTITUDE_TYPE="EULER_ANGLE/RATE",
        ATTITUDE_DIR="A2B",
        EULER_ROT_SEQ="312",
        RATE_FRAME="REF_FRAME_B",
    ),
    "spin about z, coning about the pole and the node": aem(
        [
            *spin_angles(0),
            0,
            *np.degrees([np.arctan2(*(w := START.apply(RATE_DEG_S))[1::-1])]),
            np.degrees(np.arcsin(w[2] / np.linalg.norm(w))),
            np.linalg.norm(w),
        ],
        ATTITUDE_TYPE="SPIN/NUTATION_MOM",
    ),
}


@pytest.mark.parametrize("form", ONE_MOTION)
def test_each_way_of_writing_one_motion_gives_that_motion(tmp_path, form):
    truth = logs.import_telemetry(saved(tmp_path, ONE_MOTION[form], "a.txt"))["truth"]
    assert (attitudes(truth) * START.inv()).magnitude() < 1e-12
    np.testing.assert_allclose(np.degrees(vectors(truth, "rate", "rad_s")), [RATE_DEG_S], 1e-7)


@pytest.mark.parametrize(("system", "behind_s"), [("TAI", 37), ("GPS", 18), ("TT", 69.184)])
def test_other_time_systems_become_utc(tmp_path, system, behind_s):
    log = logs.import_telemetry(saved(tmp_path, aem(TIME_SYSTEM=system), "a.aem"))
    assert (datetime(2024, 3, 1, tzinfo=UTC) - log.epoch).total_seconds() == behind_s


def test_an_exported_aem_imports_to_the_same_attitudes(tmp_path):
    logs.export(run := Log(slew_bytes()), tmp_path / "a.aem")
    found = logs.diff(run, logs.import_telemetry(tmp_path / "a.aem"), tolerance=1e-12)
    assert (found["same"], found["values_compared"]) == (True, 4 * 401)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (aem(version="1.0", ATTITUDE_DIR="A2B"), "line 2: the segment lacks QUATERNION_TYPE"),
        (aem((0, 0, 1)), "line 10: has 3 numbers, but QUATERNION needs 4"),
        (aem((0, 0, "nan", 1)), "line 10: 'nan' is not a number"),
        (aem((0, 0, 1, 1)), "line 10: the quaternion's length is 1.414"),
        (aem(TIME_SYSTEM="MET"), "line 6: TIME_SYSTEM = MET is not one of UTC"),
        (aem().replace("03-01", "02-30"), "line 10: .* is not in the calendar"),
        (aem().replace("DATA_STOP", ""), "ends before DATA_STOP"),
        (aem().replace("META_STOP", ""), "line 9: expected META_STOP"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_aem_is_refused_by_line_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        logs.import_telemetry(saved(tmp_path, text, "a.aem"), tmp_path / "a.tlm")
    assert not (tmp_path / "a.tlm").exists()


def test_the_standards_segments_in_turn_are_joined():
    truth = logs.import_telemetry(reference_file("ccsds/AEMExample01.txt"))["truth"]
    assert len(truth) == 8
    assert truth["time_s"][1] == pytest.approx(38 * 60 + 56.3)
    assert (truth["q_w"][0], truth["q_x"][0]) == pytest.approx((0.68427, 0.56748), abs=1e-5)


def test_the_standards_spinner_turns_at_its_stated_rate_about_its_stated_axis():
    truth = logs.import_telemetry(reference_file("ccsds/AEMExample03.txt"))["truth"]
    turns = attitudes(truth)
    x, y, z = turns[0].apply([0, 0, 1])
    assert np.degrees([np.arctan2(y, x), np.arcsin(z)]) == pytest.approx(
        [268.62511 - 360, 68.448486]
    )
    seen = (turns[:-1].inv() * turns[1:]).as_rotvec()[:, 2] / np.diff(truth["time_s"])
    np.testing.assert_allclose(seen, truth["rate_z_rad_s"][1:], rtol=1e-3)


def test_the_standards_overlapping_segments_are_all_kept_and_agree():
    path = reference_file("ccsds/AEMExample14.txt")
    with pytest.warns(UserWarning, match="segment_2, segment_3, segment_5"):
        log = logs.import_telemetry(path)
    quaternions, euler = logs.import_telemetry(path, segment=4)["truth"], log["segment_5"]
    assert np.all((attitudes(quaternions) * attitudes(euler).inv()).magnitude() < 3e-6)
