"""However a run ends, the motor stops; and nothing moves unless it is armed."""

import errno
import math
import signal
import subprocess
from contextlib import closing, contextmanager

import pytest
import serial

import gyrodyne
from astro.errors import InputError, RunError
from hil.boards import connection
from hil.boards.adapters import ADAPTERS, base
from hil.boards.bench import Bench
from hil.boards.drives import Reading
from hil.boards.guard import Guard, Implausible
from hil.boards.virtual.device import VirtualWire
from tests.boards.rigs import (
    GIMBAL,
    PATIENT_S,
    PROTOCOLS,
    bench_scenario,
    board,
    device_for,
    drives_for,
    first_motor,
    served,
    wait_until,
)
from tests.support import cli, command_line, torquers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def is_safe(device):
    device.supervise(0.0)
    return first_motor(device).demand == 0


@pytest.fixture
def devices(monkeypatch):
    """The virtual boards that runs make."""
    made, open_wire = [], connection.open_wire

    def spy(drives):
        wire = open_wire(drives)
        made.append(wire.device)
        return wire

    monkeypatch.setattr(connection, "open_wire", spy)
    return made


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(base, "ANSWER_S", 0.25)
    for adapter in ADAPTERS.values():
        monkeypatch.setattr(adapter, "BOOT_S", 1.0)


def test_without_arming_a_real_port_is_not_even_opened(monkeypatch):
    monkeypatch.setattr(connection, "open_wire", lambda drives: pytest.fail("it was opened"))
    with pytest.raises(InputError, match=r"wheels.2 is bound to the board on COM9.*--arm"):
        gyrodyne.run(bench_scenario(board(), board(device="wheels.2", port="COM9")))


def test_a_scenario_from_an_armed_runs_log_is_not_armed():
    with served(device_for(board())) as server:
        scenario = bench_scenario(board(port=server.port, timeout_s=PATIENT_S), duration_s=0.1)
        log = gyrodyne.run(scenario, arm=True).log
        with pytest.raises(InputError, match="--arm"):
            gyrodyne.run(gyrodyne.Scenario(log.scenario))


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_motor_is_off_at_the_end(protocol, devices):
    gyrodyne.run(bench_scenario(board(protocol)))
    assert first_motor(devices[0]).speed_rad_s > 70
    assert is_safe(devices[0])


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_motor_is_off_after_an_exception(protocol, devices, monkeypatch):
    receive = connection.Connection.receive

    def fail_once_moving(port):
        if first_motor(devices[0]).speed_rad_s > 10:
            raise ZeroDivisionError
        receive(port)

    monkeypatch.setattr(connection.Connection, "receive", fail_once_moving)
    with pytest.raises(ZeroDivisionError):
        gyrodyne.run(bench_scenario(board(protocol)))
    assert is_safe(devices[0])


@contextmanager
def running_on(device, protocol, folder, *options, timeout_s=PATIENT_S):
    """A process whose wheel is under torque."""
    keys = {"protocol": protocol, "timeout_s": timeout_s, **PROTOCOLS[protocol]}
    with served(device) as server:
        changes = [
            f"boards.1.{key}={value}" for key, value in (keys | {"port": server.port}).items()
        ]
        changes += ["fsw.mode=manual", "commands=[{at_s=0, wheel_torques_nm=[0, 0, 2e-4]}]"]
        command = command_line(
            "run", "bench-wheel", "--arm", *options, *(f"--set={each}" for each in changes)
        )
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_until(lambda: first_motor(device).demand or process.poll() is not None, 300)
                assert process.poll() is None, process.stderr.read()
                yield process, server
            finally:
                process.kill()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [("SIGINT", []), ("SIGTSTP", []), ("SIGHUP", []), ("SIGTERM", ["--link", "zmq"])],
)
def test_a_signal_stops_a_motor_that_has_no_watchdog(name, options, tmp_path):
    device = device_for(board("simplefoc"))
    with running_on(device, "simplefoc", tmp_path, *options) as (process, _):
        process.send_signal(signal.Signals[name])
        assert process.wait(60) == 128 + signal.Signals[name.replace("TSTP", "INT")]
        assert "has no watchdog" in process.stderr.read()
    assert not device.units["M"].enabled
    assert device.units["M"].target == 0


@pytest.mark.slow
def test_after_sigkill_the_boards_watchdog_stops_the_motor(tmp_path):
    device = device_for(board("odrive"))
    with running_on(device, "odrive", tmp_path, timeout_s=3) as (process, _):
        process.kill()
        process.wait()
        assert device.axes[0].torque_nm == 2e-4
        wait_until(lambda: first_motor(device).demand == 0, 30)
    assert device.axes[0].properties["error"] == 0x800


def test_an_unplugged_cable_stops_the_other_boards_and_is_logged(tmp_path):
    one, other = device_for(board()), device_for(board("simplefoc", device="wheels.2"))
    commands = [{"at_s": 0, "wheel_torques_nm": [1e-4, 1e-4, 0]}]
    with served(one) as unplugged, served(other) as server:
        supervise = one.supervise

        def pull_once_both_move(step_s):
            supervise(step_s)
            if first_motor(other).demand:
                unplugged.stopping.set()

        one.supervise = pull_once_both_move
        scenario = bench_scenario(
            board(port=unplugged.port, timeout_s=PATIENT_S),
            board("simplefoc", device="wheels.2", port=server.port, timeout_s=PATIENT_S),
            duration_s=60,
            commands=commands,
        )
        with (
            pytest.warns(UserWarning, match=r"not confirmed that it stopped. Its watchdog"),
            pytest.raises(RunError, match=r"the port has gone.*Check the cable"),
        ):
            gyrodyne.run(scenario, arm=True, log=tmp_path / "a.tlm")
    assert not other.units["M"].enabled
    assert "board-fault" in [event.kind for event in gyrodyne.Log(tmp_path / "a.tlm").events]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_board_whose_replies_stop_is_still_told_to_stop(protocol, devices):
    with closing(Bench(drives_for(board(protocol)), 0.02, arm=False)) as bench:
        bench.start()
        bench.connections[0].wire.read = lambda timeout_s=0: b""
        for _ in range(25):
            bench.exchange([0.001])
        with pytest.raises(RunError, match=r"no reply for 0.52 s. Check the cable"):
            bench.exchange([0.001])
        assert not is_safe(devices[0])
    assert is_safe(devices[0])


def test_the_host_stands_in_for_a_missing_watchdog_while_its_loop_is_stuck():
    device = device_for(board("simplefoc"))
    with served(device) as server:
        drives = drives_for(board("simplefoc", port=server.port, timeout_s=3))
        with closing(Bench(drives, 0.02, arm=True)) as bench:
            bench.start()
            bench.exchange([1e-4])
            wait_until(lambda: device.units["M"].target, PATIENT_S)
            wait_until(lambda: not device.units["M"].enabled, PATIENT_S)
            with pytest.raises(RunError, match="the run stalled for over 3 s"):
                bench.exchange([1e-4])


def test_a_commander_that_restarts_in_its_sketchs_own_mode_is_stopped_at_once(devices):
    with closing(Bench(drives_for(board("simplefoc")), 0.02, arm=False)) as bench:
        bench.start()
        devices[0].verbosity = 2
        with pytest.raises(RunError, match="it has restarted"):
            bench.exchange([0.001])
    assert is_safe(devices[0])


def test_a_command_that_is_not_a_number_is_never_sent(devices):
    with closing(Bench(drives_for(board("odrive")), 0.02, arm=False)) as bench:
        bench.start()
        with pytest.raises(RunError, match="is nan, and was not sent"):
            bench.exchange([math.nan])
    assert devices[0].axes[0].torque_nm == 0


WHEEL = (board(),), {}
GYRODYNE = (board(device="gyrodynes.1"),), {"gyrodynes": [GIMBAL]}
TORQUER = (board(device="magnetorquers.1", coil_area_m2=10),), {"magnetorquers": torquers()}


@pytest.mark.parametrize(
    ("binding", "reading_at", "cause"),
    [
        (WHEEL, lambda t: Reading(math.nan, 0, 0), "not a number"),
        (WHEEL, lambda t: Reading(760, t, 0), "760 rad/s against a limit of 628"),
        (WHEEL, lambda t: Reading(500 * (t > 1), t, 0), "jumped from 0 to 500"),
        (WHEEL, lambda t: Reading(-80 * t, t, 0), "counts backwards"),
        (WHEEL, lambda t: Reading(0, 0, 0), "stays the same under torque"),
        (WHEEL, lambda t: Reading(40, 7, 0), "stays the same under torque"),
        (GYRODYNE, lambda t: Reading(0, 0, 0), "does not follow its rate"),
        (GYRODYNE, lambda t: Reading(-1, -t, 0), "does not follow its rate"),
        (GYRODYNE, lambda t: Reading(1, t + 6.28 * (t > 1), 0), "angle jumped"),
        (TORQUER, lambda t: Reading(0, 0, 0), "does not follow its demand"),
        (TORQUER, lambda t: Reading(0, 0, 1.3), "1.3 A against a limit of 1"),
    ],
)
def test_implausible_feedback_is_caught_within_two_seconds(binding, reading_at, cause):
    guard = Guard(*drives_for(*binding[0], **binding[1]), 0.02)
    guard.demand = guard.drive.limit

    def follow():
        for cycle in range(100):
            guard.believe(reading_at(0.02 * cycle), 0.02 * cycle)

    with pytest.raises(Implausible, match=cause):
        follow()
    assert math.isfinite(guard.reading.speed_rad_s)


def test_one_wild_reading_is_dropped_without_ending_the_run():
    guard = Guard(*drives_for(board()), 0.02)
    speeds = [1, 2, 500, 3, math.inf, 4]
    believed = [guard.believe(Reading(speed, n, 0), 0.02 * n) for n, speed in enumerate(speeds)]
    assert believed == [True, True, False, True, False, True]


def test_a_reversed_encoder_ends_the_run_with_the_motor_off(devices, monkeypatch):
    believe = Guard.believe

    def reversed_encoder(guard, reading, time_s):
        return believe(guard, reading._replace(speed_rad_s=-reading.speed_rad_s), time_s)

    monkeypatch.setattr(Guard, "believe", reversed_encoder)
    with pytest.raises(RunError, match=r"wheels.1 on virtual gives implausible feedback"):
        gyrodyne.run(bench_scenario(board("simplefoc"), duration_s=60))
    assert first_motor(devices[0]).speed_rad_s < 100
    assert is_safe(devices[0])


def open_bench(protocol="gyrodyne", **keys):
    Bench(drives_for(board(protocol, **keys)), 0.02, arm=True).close()


def test_a_missing_port_gets_its_remedy(tmp_path):
    with pytest.raises(InputError, match=r"no such port. Plug the device in"):
        open_bench(port=str(tmp_path / "ttyACM0"))


def test_denied_permission_gets_its_remedy(monkeypatch, tmp_path):
    def refuse(port):  # File modes would not stop root.
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(InputError, match=r"permission denied. Join the port's group"):
        open_bench(port=str(tmp_path / "ttyACM0"))


def test_a_baud_rate_too_low_for_the_cycle_is_refused_before_the_port_opens(tmp_path):
    with pytest.raises(InputError, match=r"9600 baud cannot carry 95 bytes.*Use 115200 baud"):
        open_bench("vesc", port=str(tmp_path / "none"), baud=9600)


def test_a_wrong_baud_rate_gets_its_remedy(impatient):
    with (
        served(device_for(board("odrive"))) as server,
        pytest.raises(InputError, match=r"runs? at 230400 baud"),
    ):
        open_bench("odrive", port=server.port, baud=230_400)


@pytest.mark.parametrize(
    ("expected", "actual"),
    [(one, other) for one in PROTOCOLS for other in PROTOCOLS if one != other],
)
def test_wrong_firmware_gets_its_remedy_and_moves_nothing(expected, actual):
    device = device_for(board(actual))
    adapter = ADAPTERS[expected](VirtualWire(device), drives_for(board(expected)), 0.5)
    with pytest.raises(InputError, match="firmware"):
        adapter.identify()
    assert is_safe(device)


def test_a_channel_that_the_board_lacks_is_named():
    adapter = ADAPTERS["gyrodyne"](
        VirtualWire(device_for(board())), drives_for(board(channel=2)), 1
    )
    with pytest.raises(InputError, match="no channel 2: the board has 1"):
        adapter.identify()


@pytest.mark.slow
def test_a_campaign_refuses_a_real_board(tmp_path):
    plan = 'scenario = "bench-wheel"\nruns = 2\n[set]\n"boards.1.port" = "COM9"\n'
    (tmp_path / "plan.toml").write_text(plan)
    ran = cli("campaign", "plan.toml", "--out", "out", cwd=tmp_path)
    assert ran.returncode == 2
    assert "a campaign drives no hardware" in ran.stderr
