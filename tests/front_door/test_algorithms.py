import json

import numpy as np
import pytest

import gyrodyne
from tests.support import attitudes, cli, scenario, vectors, wheels

TURNED = {"quaternion": [np.cos(0.01), np.sin(0.01), 0, 0]}
HOLD = {"mode": "inertial"}


def test_a_users_spring_swings_the_body_at_its_frequency_and_logs():
    def spring(state):
        state.log(stiffness_nm=state.parameters["k"], is_inertial=state.mode == "inertial")
        return -state.parameters["k"] * state.error_rad

    swinging = scenario(
        run={"control_hz": 200, "duration_s": 20},
        initial=TURNED,
        wheels=wheels(),
        fsw=HOLD,
        algorithms={"parameters": {"k": 0.48}},
    )
    log = gyrodyne.run(swinging, controller=spring).log
    angle = attitudes(log["truth"]).as_rotvec()[:, 0]
    assert angle == pytest.approx(0.02 * np.cos(np.sqrt(0.48 / 11.99) * np.arange(21)), abs=3e-5)
    assert log["controller"].tolist() == [(time, 0.48, 1) for time in range(21)]
    assert log.scenario["algorithms"]["controller"].endswith("spring")


def test_the_controller_flies_by_a_users_estimate():
    class Biased:
        def __call__(self, frame):
            seen = attitudes(
                dict(zip(("q_w", "q_x", "q_y", "q_z"), frame.star_tracker_q.T, strict=True))
            )
            return (seen * seen.from_rotvec([0, 0, 0.01]))[0].as_quat(scalar_first=True)

    truth = gyrodyne.run(scenario(wheels=wheels(), fsw=HOLD), estimator=Biased).log["truth"]
    assert attitudes(truth)[-1].as_rotvec() == pytest.approx([0, 0, -0.01], abs=1e-7)


def test_a_users_flight_software_gets_telecommands_and_is_held_to_the_limits():
    class Relay:
        torques = (0, 0, 0)

        def __call__(self, frame):
            for order in frame.telecommands:
                self.torques = order["wheel_torques_nm"]
            return {"wheel_torque_nm": self.torques, "target_q": [1, 0, 0, 0]}

    orders = [{"at_s": 1, "wheel_torques_nm": [7, 0, 0]}]
    flown = scenario(run={"duration_s": 3}, wheels=wheels(), commands=orders)
    result = gyrodyne.run(flown, flight_software=Relay)
    assert result.log["commands"]["wheel_1_torque_nm"].tolist() == [0] * 10 + [0.1] * 21
    assert result.summary["final_pointing_error_deg"] == pytest.approx(np.degrees(0.2 / 11.99))


def test_a_users_disturbance_adds_its_impulse():
    truth = gyrodyne.run(scenario(), disturbance=lambda state: [0, 1e-3 * (state.time_s < 40), 0])
    assert vectors(truth.log["truth"], "momentum", "nms")[-1] == pytest.approx([0, 0.04, 0])


@pytest.mark.parametrize("role", ["controller", "estimator", "flight_software", "disturbance"])
def test_an_exception_ends_the_run_with_traceback_time_and_zeroed_actuators(role, tmp_path):
    def faulty(state):
        if state.time_s >= 2:
            return 1 / 0
        return [0.01, 0, 0] if role == "flight_software" else None

    path = tmp_path / "run.tlm"
    with pytest.raises(gyrodyne.RunError, match=r"(?s)At 2 s.*in faulty.*1 / 0.*ZeroDiv") as stop:
        gyrodyne.run(
            scenario(initial=TURNED, wheels=wheels(), fsw=HOLD), log=path, **{role: faulty}
        )
    assert "steps.py" not in str(stop.value)
    sent = gyrodyne.Log(path)["commands"]
    assert sent["time_s"][-1] == 2
    assert sent["wheel_1_torque_nm"][-1] == 0 != sent["wheel_1_torque_nm"][-2]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ([1, 2], "3 numbers"),
        ([10**400, 0, 0], "too large"),
        ([0, np.nan, 0], "finite"),
        ({"torque": 0}, "Did you mean torque_nm"),
    ],
)
def test_a_bad_answer_is_named(answer, cause):
    with pytest.raises(gyrodyne.RunError, match=f"controller gave a bad answer: .*{cause}"):
        gyrodyne.run(scenario(wheels=wheels(), fsw=HOLD), controller=lambda _: answer)


def test_code_named_in_a_scenario_runs_only_when_allowed(tmp_path):
    (tmp_path / "law.py").write_text("open('ran', 'w').close()\ndef law(state): return [0, 0, 0]\n")
    arguments = ["run", "benchmark", "--set", "run.duration_s=1"]
    arguments += ["--set", "algorithms.controller=law.py:law"]
    refused = cli(*arguments, cwd=tmp_path)
    assert refused.returncode == 2
    assert "--allow-code" in refused.stderr
    assert not (tmp_path / "ran").exists()
    assert cli(*arguments, "--allow-code", cwd=tmp_path).returncode == 0
    assert (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("source", "cause"),
    [("", "defines no law"), ("law = 3", "must be a function"), ("def law(:", "SyntaxError")],
)
def test_code_that_cannot_start_is_refused(source, cause, tmp_path):
    (tmp_path / "own.py").write_text(source)
    named = scenario(algorithms={"disturbance": f"{tmp_path / 'own.py'}:law"})
    with pytest.raises(gyrodyne.InputError, match=f"(?s)algorithms.disturbance: .*{cause}"):
        gyrodyne.run(named, allow_code=True)


def test_a_logged_list_becomes_a_column_for_each_number():
    def tell(state):
        state.log(bias_rad_s=np.array([1, 2, 3]), gains=[4, 5], on=True)

    rows = gyrodyne.run(scenario(run={"duration_s": 1}), disturbance=tell).log["disturbance"]
    assert rows.dtype.names[1:] == (*(f"bias_{k}_rad_s" for k in "xyz"), "gains_1", "gains_2", "on")
    assert rows[-1].tolist() == (1, 1, 2, 3, 4, 5, 1)
    with pytest.raises(gyrodyne.RunError, match="log: mood must be a number"):
        gyrodyne.run(scenario(), disturbance=lambda state: state.log(mood="calm"))


def test_a_run_that_a_disturbance_ended_replays(tmp_path):
    made, path = scenario(initial=TURNED, wheels=wheels(), fsw=HOLD), tmp_path / "run.tlm"
    with pytest.raises(gyrodyne.RunError, match="At 2 s"):
        gyrodyne.run(made, log=path, disturbance=lambda state: [0, 0, 0 / (state.time_s - 2)])
    summary = gyrodyne.logs.replay(path).summary
    assert (summary["matches"], summary["cycles_compared"]) == (True, 20)


@pytest.mark.parametrize("flags", [[], ["--link", "zmq"]])
@pytest.mark.slow
def test_what_a_controller_prints_stays_out_of_the_json(flags, tmp_path):
    (tmp_path / "law.py").write_text("def law(state): print('thinking')\n")
    arguments = ["--set", "run.duration_s=0.1", "--set", "algorithms.controller=law.py:law"]
    done = cli("run", "benchmark", *arguments, *flags, "--allow-code", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["cycles"] == 1
    assert done.stderr.count("thinking") == 2


def test_runs_started_together_get_a_log_each(tmp_path):
    """The user's file is loaded after the command began and before its log is opened."""
    (tmp_path / "own.py").write_text("open('benchmark.tlm', 'x').close()\ndef act(state): pass\n")
    arguments = ["--set", "run.duration_s=0.1", "--set", "algorithms.disturbance=own.py:act"]
    done = cli("run", "benchmark", *arguments, "--allow-code", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["log"] == "benchmark-2.tlm"
    assert (tmp_path / "benchmark.tlm").read_bytes() == b""
