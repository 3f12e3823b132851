"""No test here depends on the machine's speed: time is faked, or the peer's silence is scripted."""

import errno
import gc
import io
import math
import threading
import time

import numpy as np
import pytest

import gyrodyne
from astro.errors import InputError, RunError
from gyrodyne.algorithms.loading import user_code
from gyrodyne.operations.options import Operation
from gyrodyne.runner import RunOptions, run_with
from hil import realtime
from hil.sockets import Endpoint
from telemetry.executive import Executive
from telemetry.schedule import Phase, Schedule
from tests.links.rig import (
    PATIENCE_S,
    Cable,
    Gremlin,
    free_address,
    in_thread,
    link,
    operate,
    read_until,
    saved,
    scripted_peer,
    slewing,
    start_fsw,
    started,
)
from tests.support import scenario, wheels


class FakeTime:
    """Each look at the clock takes a microsecond, and each sleep 100 more than it should."""

    now, oversleep_s = 50.0, 1e-4

    def perf_counter(self):
        self.now += 1e-6
        return self.now

    def sleep(self, duration_s):
        self.now += duration_s + self.oversleep_s


def paced(monkeypatch, control_hz, cycles, speed, work_s):
    monkeypatch.setattr(realtime, "time", fake := FakeTime())
    schedule, starts, lateness = Schedule(control_hz, cycles), [], []
    pacer = realtime.Pacer(schedule, speed)

    def work():
        starts.append(fake.now)
        lateness.append(pacer.timing.lateness_s)
        fake.now += work_s(schedule.clock.cycle)

    schedule.add(Phase.THINK, work)
    Executive(schedule).run(cycles + 1)
    return np.array(starts) - starts[0], np.array(lateness), schedule.figures[0]()


@pytest.mark.parametrize(("control_hz", "speed"), [(1000, 1), (10, 25), (10, 0.5)])
def test_deadlines_are_absolute_so_oversleeping_never_adds_up(monkeypatch, control_hz, speed):
    starts, _, figures = paced(monkeypatch, control_hz, 500, speed, lambda _: 2e-4)
    assert starts == pytest.approx(np.arange(501) / control_hz / speed, abs=3e-6)
    assert figures["overruns"] == 0


def test_where_sleep_overshoots_by_milliseconds_only_the_first_cycle_is_late(monkeypatch):
    monkeypatch.setattr(FakeTime, "oversleep_s", 2e-3)
    _, lateness, _ = paced(monkeypatch, 100, 100, 1, lambda _: 2e-4)
    assert np.flatnonzero(lateness > 1e-5).tolist() == [1]


def test_after_a_stall_no_cycle_is_skipped_and_the_old_deadlines_return(monkeypatch):
    # A 4.5 ms cycle, then 0.2 ms ones: each wins back 0.8 ms of the 3.5 ms lost.
    starts, lateness, figures = paced(
        monkeypatch, 1000, 30, 1, lambda n: 4.5e-3 if n == 10 else 2e-4
    )
    assert lateness[11:17] == pytest.approx([3.5e-3, 2.7e-3, 1.9e-3, 1.1e-3, 0.3e-3, 0], abs=2e-5)
    assert starts[16:] == pytest.approx(np.arange(16, 31) / 1000, abs=3e-6)
    assert (figures["overruns"], figures["lateness_max_s"]) == (5, lateness.max())


def test_quantiles_are_good_to_a_percent():
    durations, spread = np.random.default_rng(1).lognormal(-9, 2, 5000), realtime.Spread()
    for duration in durations:
        spread.add(duration)
    for share in (0.5, 0.99):
        exact = np.quantile(durations, share, method="inverted_cdf")
        assert spread.quantile(share) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("speed", [0, -1, math.nan, math.inf])
def test_a_speed_must_be_a_positive_number(speed):
    with pytest.raises(InputError, match="--speed"):
        Operation(speed=speed)


def test_real_time_changes_no_bit_and_takes_no_less_than_its_time():
    made = gyrodyne.load("cubesat")
    made["run.duration_s"] = 20
    expected, began = gyrodyne.run(made).log, time.monotonic()
    result = operate(made, speed=40)
    assert time.monotonic() - began >= 0.5
    for topic in expected.topics:
        assert result.log[topic].tobytes() == expected[topic].tobytes()
    timing = result.log["timing"]
    assert len(timing) == 201
    assert result.summary["overruns"] == timing["overruns"][-1]
    assert result.summary["lateness_max_s"] == timing["lateness_s"].max()
    assert gc.isenabled()


def test_the_loop_runs_on_while_the_disk_and_the_display_hang(monkeypatch):
    """Both are released only by the run's last cycle, so a loop that waited would never end."""
    at_end, collecting = threading.Event(), []

    class HangingFile(io.BytesIO):
        def writelines(self, pieces):
            if b"first_row" in pieces[0]:
                assert at_end.wait(PATIENCE_S)
            super().writelines(pieces)

    def controller(inputs):
        collecting.append(gc.isenabled())
        if inputs.time_s == 10:
            at_end.set()
        return {"torque_nm": [0, 0, 0]}

    monkeypatch.setattr("gyrodyne.runner.create_file", lambda *_: HangingFile())
    options = RunOptions(
        log="unused",
        observer=lambda *_: at_end.wait(PATIENCE_S) or pytest.fail("the display was waited for"),
        code=user_code(False, controller=controller),
        operation=Operation(speed=20),
    )
    assert run_with(slewing(), options).summary["status"] == "completed"
    assert collecting == [False] * 101


@pytest.mark.parametrize("duration_s", [0.5, 300])
def test_a_full_disk_ends_a_real_time_run(monkeypatch, duration_s):
    class FillingFile(io.BytesIO):
        def writelines(self, pieces):
            if b"first_row" in pieces[0]:
                raise OSError(errno.ENOSPC, "No space left on device")
            super().writelines(pieces)

    monkeypatch.setattr("gyrodyne.runner.create_file", lambda *_: FillingFile())
    with pytest.raises(RunError, match="cannot be written: No space left on device"):
        operate(slewing(duration_s), log="unused", speed=10)


@pytest.mark.filterwarnings("ignore:.*(cut short|no end|damaged)")
@pytest.mark.slow
def test_sigkill_costs_at_most_the_last_second(tmp_path):
    made = slewing(1000)
    made["commands"] = [{"at_s": 2.4, "mode": "inertial"}]
    with started("run", saved(made, tmp_path / "killed.toml"), "--realtime", cwd=tmp_path) as run:
        read_until(run.stderr, "Mode inertial")
    assert gyrodyne.Log(tmp_path / "killed.tlm")["commands"]["time_s"][-1] >= 1.4


def test_a_silent_peer_gets_a_hold_then_the_safe_state_and_then_control_again():
    address, hold, woken = free_address(), 3, threading.Event()
    thruster = {"position_m": [0, 1, 0], "direction": [1, 0, 0], "thrust_n": 0.1}
    made = scenario(run={"duration_s": 4, "log_hz": 10}, wheels=wheels(), thrusters=[thruster])
    details = {"sensors": [], "commands": ["wheel_1_torque_nm", "thruster_1_on_time_s"]}

    def answer(cycle, _):
        assert cycle != 10 or woken.wait(PATIENCE_S)
        return [[3, cycle, [0.001 * (cycle + 1), 0.05]]]

    def wake_when_safe(clock, events):
        if clock.cycle > 10 + hold:
            woken.set()

    in_thread(scripted_peer, address, answer, hello=[0, 1, "fsw", {}, details])
    result = operate(
        made, observer=wake_when_safe, speed=3, link=link(Endpoint(address), hold_cycles=hold)
    )
    applied, timing = result.log["applied"], result.log["timing"]
    ages, answered = timing["command_age"], np.arange(41) - timing["command_age"]
    assert answered[13] <= 9
    assert timing["safe"].tolist() == (ages > hold).tolist()
    expected = np.where(ages > hold, 0, 0.001 * (answered + 1))
    assert applied["wheel_1_torque_nm"].tolist() == expected.tolist()
    assert result.log["truth"]["wheel_1_torque_nm"][1:].tolist() == expected[:-1].tolist()
    is_new = np.diff(answered, prepend=-1) > 0
    assert applied["thruster_1_on_time_s"].tolist() == (0.05 * (is_new & (ages <= hold))).tolist()
    assert np.isfinite(timing["round_trip_s"]).tolist() == is_new.tolist()
    assert result.summary["safe_cycles"] == timing["safe"].sum() > 0
    assert result.summary["held_cycles"] == np.sum((ages > 0) & (ages <= hold)) > 0
    assert "link-restored" in [event.kind for event in result.log.events]
    sent = result.log["commands"]["wheel_1_torque_nm"]
    assert sent.tolist() == [0.001 * (cycle + 1) for cycle in range(41)]


def test_a_peer_that_never_returns_fails_the_run_with_the_actuators_safe(tmp_path):
    address = free_address()
    in_thread(scripted_peer, address, lambda cycle, _: [[3, cycle, [0.01]]] * (cycle < 5))
    with pytest.raises(RunError, match="has not answered for 1 s"):
        operate(slewing(1e4), tmp_path / "log", speed=10, link=link(Endpoint(address), timeout_s=1))
    assert gyrodyne.Log(tmp_path / "log")["applied"]["wheel_1_torque_nm"][-1] == 0


def test_a_real_time_run_on_a_bad_wire_applies_only_what_was_sent_and_replays_exactly():
    with Cable(Gremlin(share=0.1)) as cable:
        fsw = start_fsw(slewing(6), link(port=cable.ends[1]))
        result = operate(slewing(6), speed=5, link=link(port=cable.ends[0]))
        fsw.result(PATIENCE_S)
    applied, sent, timing = (result.log[topic] for topic in ("applied", "commands", "timing"))
    assert result.summary["held_cycles"] > 0
    for name in ("wheel_1_torque_nm", "magnetorquer_2_dipole_a_m2"):
        has_answer = np.arange(61) >= timing["command_age"]
        expected = np.where(has_answer & (timing["safe"] == 0), sent[name][applied["cycle"]], 0)
        assert applied[name].tolist() == expected.tolist()
    assert gyrodyne.logs.replay(result.log).summary["matches"]
