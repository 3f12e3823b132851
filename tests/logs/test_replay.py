import io
import json
import math

import numpy as np
import pytest

import gyrodyne
from gyrodyne import InputError, Log, logs
from gyrodyne.scenario import shipped_folder
from telemetry.reader import contents_of
from telemetry.writer import LogWriter
from tests.logs.making import blocks_of, flipped, made_log, saved, slew_bytes, slewing
from tests.support import cli

pytestmark = pytest.mark.filterwarnings("ignore:.*(cut short|damaged|missing)")
LAW = (
    "def law(inputs):\n    open({mark!r}, 'w').close()\n    return {{'torque_nm': [0, 0, 1e-3]}}\n"
)


def rewritten(edit=lambda topics: None, keep_event=lambda event: True):
    log, file = Log(slew_bytes()), io.BytesIO()
    topics, contents = {topic: log[topic] for topic in log}, contents_of(log)
    edit(topics)
    writer = LogWriter(file, contents.columns, contents.header)
    writer.write_events(list(filter(keep_event, log.events)))
    for topic, rows in topics.items():
        writer.write_rows(topic, rows)
    writer.write_end(log.summary)
    return Log(file.getvalue())


def test_a_replay_gives_every_command_again_bit_for_bit():
    summary = logs.replay(Log(slew_bytes())).summary
    assert (summary["matches"], summary["cycles_compared"]) == (True, 4001)


@pytest.mark.parametrize("name", sorted(p.stem for p in shipped_folder().glob("*.toml")))
@pytest.mark.slow
def test_every_shipped_scenario_replays(name):
    try:
        scenario = gyrodyne.load(name)
    except InputError:
        pytest.skip("not a scenario")
    scenario["run.duration_s"] = min(scenario["run.duration_s"], 3000 / scenario["run.control_hz"])
    scenario["run.replayable"], scenario["requirements"] = True, None
    summary = logs.replay(gyrodyne.run(scenario).log).summary
    assert summary["matches"], summary


def test_one_changed_bit_is_found_by_time_and_field():
    def nudge(topics):
        torques = topics["commands"]["wheel_3_torque_nm"]
        torques[2345] = math.nextafter(torques[2345], 1)

    summary = logs.replay(rewritten(nudge)).summary
    first = summary["first_difference"]
    assert (summary["matches"], summary["cycles_different"]) == (False, 1)
    assert (first["time_s"], first["field"]) == (234.5, "wheel_3_torque_nm")
    assert first["logged"] == math.nextafter(first["replayed"], 1)


def test_the_commands_come_from_the_logged_sensors():
    def jolt(topics):
        topics["sensors"]["gyro_1_rate_x_rad_s"][3000] += 1e-5

    assert logs.replay(rewritten(jolt)).summary["first_difference"]["cycle"] == 3000


def test_the_telecommands_come_from_the_log_and_not_from_its_scenario():
    without = rewritten(keep_event=lambda event: event.data.get("mode") != "nadir")
    assert logs.replay(without).summary["first_difference"]["time_s"] == 70


def test_a_what_if_keeps_the_inputs_and_logs_commands_that_replay_in_turn():
    old = Log(slew_bytes())
    new = logs.replay(old, {"fsw.control.damping_ratio": 0.5}).log
    for topic in ("sensors", "truth"):
        assert new[topic].tobytes() == old[topic].tobytes()
    assert new["commands"].tobytes() != old["commands"].tobytes()
    assert logs.replay(new).summary["matches"]


def test_a_users_controller_is_tried_on_the_recorded_data():
    result = logs.replay(Log(slew_bytes()), controller=lambda _: {"torque_nm": [0, 0, 1e-3]})
    assert not result.summary["matches"]
    np.testing.assert_allclose(result.log["control"]["torque_z_nm"], 1e-3)


def test_code_that_a_log_names_runs_only_when_allowed(tmp_path):
    mark = tmp_path / "ran"
    law = saved(tmp_path, LAW.format(mark=str(mark)), "law.py")
    made = slewing({"run.duration_s": 1, "algorithms.controller": f"{law}:law"})
    log = gyrodyne.run(made, allow_code=True).log
    mark.unlink()
    with pytest.raises(InputError, match="--allow-code"):
        logs.replay(log)
    with pytest.raises(InputError, match="also names Python code"):
        logs.replay(log, {"algorithms.estimator": "mine.py:f"}, allow_code=True)
    assert not mark.exists()
    assert logs.replay(log, allow_code=True).summary["matches"]


def test_a_log_cut_short_replays_as_far_as_it_goes():
    last = blocks_of(slew_bytes(), topic="commands")[1]
    summary = logs.replay(Log(slew_bytes()[: last.rows_at + last.rows_bytes + 9999])).summary
    assert summary["matches"]
    assert summary["cycles_compared"] == last.description["first_row"] + last.description["rows"]


@pytest.mark.parametrize("topic", ["sensors", "commands"])
@pytest.mark.parametrize(("index", "offset"), [(1, 0), (-1, -20)], ids=["rows", "last block"])
def test_damage_is_never_counted_as_a_match(topic, index, offset):
    block = blocks_of(slew_bytes(), topic=topic)[index]
    summary = logs.replay(Log(flipped(slew_bytes(), block.rows_at + offset))).summary
    told = block.description
    lost = 4001 - told["first_row"] if topic == "sensors" else told["rows"]
    assert (summary["matches"], summary["cycles_different"]) == (False, 0)
    assert summary["cycles_unchecked"] == lost


def test_what_cannot_be_replayed_is_refused_with_the_remedy():
    with pytest.raises(InputError, match="replayable = true"):
        logs.replay(gyrodyne.run(slewing({"run.replayable": False})).log)
    with pytest.raises(InputError, match="no plant"):
        logs.replay(Log(slew_bytes()), {"body.mass_kg": 3})
    with pytest.raises(InputError, match="damping_ratio"):
        logs.replay(Log(slew_bytes()), {"fsw.control.damping_rato": 3})


@pytest.mark.slow
def test_the_command_line_exits_by_the_match_and_overwrites_nothing(tmp_path):
    path, earlier = saved(tmp_path, slew_bytes()), saved(tmp_path, b"mine", "run-replay.tlm")
    same = cli("replay", path, "--json", cwd=tmp_path)
    assert (same.returncode, json.loads(same.stdout)["log"]) == (0, None)
    change = ("--set", "fsw.control.damping_ratio=0.5")
    other = cli("replay", path, *change, cwd=tmp_path)
    assert other.returncode == 1
    assert all(part in other.stdout for part in ("First at", "torque_nm", "open loop"))
    assert cli("replay", path, *change, "--log", path, "--overwrite").returncode == 2
    assert (path.read_bytes(), earlier.read_bytes()) == (slew_bytes(), b"mine")
    compared = cli("diff", path, tmp_path / "run-replay-2.tlm")
    assert compared.returncode == 1
    assert "fsw.control.damping_ratio: 1.0 -> 0.5" in compared.stdout
    assert cli("diff", path, path).returncode == 0


def test_diff_gives_the_first_time_the_largest_and_the_rms():
    times, step = np.arange(200_000.0), np.zeros(200_000)
    step[150_000:], step[180_000] = 3, -5
    pair = [Log(made_log({"t": {"time_s": times, "a": a, "b": times}})) for a in (0 * step, step)]
    (found,) = logs.diff(*pair)["columns"]
    assert (found["column"], found["first_s"]) == ("a", 150_000)
    assert (found["largest"], found["largest_at_s"]) == (5, 180_000)
    assert found["rms"] == pytest.approx(np.sqrt(np.mean(step**2)))
    assert logs.diff(*pair, tolerance=5)["same"]


def test_diff_tells_a_missing_value_and_a_shorter_log():
    def log(*values):
        return Log(made_log({"t": {"time_s": range(len(values)), "a": values}}))

    assert logs.diff(log(1, math.nan), log(1, math.nan))["same"]
    assert logs.diff(log(1, math.nan), log(1, 2))["columns"][0]["first_s"] == 1
    assert not logs.diff(log(1, 2), log(1, 2, 3))["same"]


def test_diff_compares_attitudes_as_angles_between_other_times_and_dates():
    def spin(times, phase_deg, sign, header):
        half = np.radians(3 * times + phase_deg) / 2
        parts = {"q_w": np.cos(half), "q_x": 0 * half, "q_y": 0 * half, "q_z": np.sin(half)}
        table = {"time_s": times} | {name: sign * part for name, part in parts.items()}
        return Log(made_log({"truth": table}, header=header))

    ours = spin(np.arange(100.0), 0, 1, {"epoch": "2026-01-01T00:00:00+00:00"})
    later = {"epoch": "2026-01-01T00:00:10+00:00", "imported": {"files": []}}
    (found,) = logs.diff(ours, spin(np.arange(0.3, 80, 2.5), 30.25, -1, later))["columns"]
    assert (found["column"], found["unit"], found["first_s"]) == ("q", "deg", pytest.approx(10.3))
    assert (found["largest"], found["rms"]) == pytest.approx((0.25, 0.25))


@pytest.mark.slow
@pytest.mark.parametrize(
    "how", [("--link", "zmq"), ("--speed", 4), ("--link", "zmq", "--speed", 4)], ids=str
)
def test_linked_and_real_time_runs_replay(tmp_path, how):
    order = "commands=[{at_s = 1.5, target_quaternion = [0.3, 0.1, -0.7, 0.64]}]"
    changes = ("--set", "run.duration_s=4", "--set", "run.replayable=true", "--set", order)
    done = cli("run", "benchmark", *changes, *how, "--log", tmp_path / "a.tlm")
    assert done.returncode == 0, done.stderr
    summary = logs.replay(tmp_path / "a.tlm").summary
    assert summary["matches"]
    assert summary["cycles_compared"] > 35


@pytest.mark.slow
def test_a_run_with_a_board_replays_without_its_port(monkeypatch):
    scenario = gyrodyne.load("bench-wheel")
    scenario["run.duration_s"] = 2
    contents = contents_of(log := gyrodyne.run(scenario).log)
    board = contents.header["scenario"]["boards"][0]
    board["port"] = "no-such-port"
    board.pop("virtual", None)
    monkeypatch.setattr("serial.Serial.open", lambda _: pytest.fail("a port was opened"))
    assert logs.replay(log).summary["matches"]
