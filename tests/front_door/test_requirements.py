import json

import numpy as np
import pytest

import gyrodyne
from tests.support import cli, simulate, wheels

PEAK_RPM = 0.1 * 3 / (0.01 * 11.99 / 12) * 30 / np.pi


def judged(*requirements):
    """A wheel runs up for 3 s and back, all between two samples of the log."""
    torques = {0: 0.1, 3: -0.1, 6: 0}
    return simulate(
        run={"duration_s": 20, "log_hz": 0.1},
        wheels=wheels(),
        commands=[{"at_s": t, "wheel_torques_nm": [-each, 0, 0]} for t, each in torques.items()],
        requirements=list(requirements),
    ).summary


@pytest.mark.parametrize(
    ("requirement", "value", "passed"),
    [
        ({"max_wheel_speed_rpm": 280}, PEAK_RPM, False),
        ({"max_wheel_speed_rpm": 290}, PEAK_RPM, True),
        ({"max_wheel_speed_rpm": 280, "after_s": 5}, PEAK_RPM / 3, True),
        ({"max_wheel_speed_rpm": 280, "before_s": 0.3}, PEAK_RPM / 10, True),
        ({"max_rate_deg_s": 1}, np.degrees(0.3 / 11.99), False),
        ({"column": "truth.wheel_*_torque_nm", "at_least": -0.05}, -0.1, False),
        ({"column": "commands.cycle", "at_most": 200}, 200, True),
        ({"max_pointing_error_deg": 180}, None, False),
        ({"final_mode": "nadir"}, "manual", False),
    ],
)
def test_requirements_are_judged_in_every_cycle_of_their_window(requirement, value, passed):
    summary = judged(requirement)
    assert summary["requirements"][0]["value"] == pytest.approx(value)
    assert summary["passed"] is passed
    assert summary["peak_wheel_speed_rpm"] == pytest.approx(PEAK_RPM)


@pytest.mark.parametrize(
    ("requirement", "cause"),
    [
        ({"after_s": 3}, "states no limit"),
        ({"at_most": 3}, "goes with at_most"),
        ({"column": "truth.energy", "at_most": 3}, "Did you mean truth.energy_j"),
    ],
)
def test_a_requirement_that_cannot_be_judged_is_refused(requirement, cause):
    with pytest.raises(gyrodyne.InputError, match=f"requirements.1.*{cause}"):
        judged(requirement)


@pytest.mark.parametrize(("after_s", "code"), [(2000, 0), (10, 1)])
def test_requirements_set_the_exit_code(after_s, code, tmp_path):
    stated = f"requirements=[{{max_pointing_error_deg=0.1, after_s={after_s}}}]"
    done = cli(
        "run", "benchmark", "--set", "run.duration_s=3000", "--set", stated, "--json", cwd=tmp_path
    )
    assert (done.returncode, json.loads(done.stdout)["passed"]) == (code, code == 0)
