import io
import json
import os
import signal
import time

import pytest

import gyrodyne
from astro.errors import InputError, RunError
from fsw.telecommands import TimedCommand
from gyrodyne.algorithms.loading import NO_CODE
from gyrodyne.assembly import assemble
from gyrodyne.operations.conductor import Conductor
from gyrodyne.operations.options import Operation
from gyrodyne.scenario import settings_of
from hil.sockets import Endpoint
from tests.links.rig import (
    PATIENCE_S,
    Cable,
    Gremlin,
    assert_same_run,
    free_address,
    in_thread,
    link,
    operate,
    read_until,
    saved,
    slewing,
    start_fsw,
    started,
    wait_until,
)
from tests.support import cli, wheels

LAW = """
import os
def law(inputs):
    inputs.log(spin_rad_s=inputs.rate_rad_s[2])
    if inputs.time_s == 0:
        with open(inputs.parameters["pid_file"], "w") as file:
            print(os.getpid(), file=file)
    if inputs.time_s > inputs.parameters["fail_after_s"]:
        raise ArithmeticError("on purpose")
    return {"torque_nm": -2 * inputs.rate_rad_s}
"""


@pytest.fixture(scope="module")
def in_process():
    return gyrodyne.run(slewing())


def with_own_law(folder, duration_s, fail_after_s=1e9):
    (folder / "law.py").write_text(LAW)
    parameters = {"pid_file": str(folder / "pid"), "fail_after_s": fail_after_s}
    algorithms = {"controller": f"{folder / 'law.py'}:law", "parameters": parameters}
    return saved(slewing(duration_s, algorithms=algorithms), folder / "own.toml")


def fsw_pid(folder):
    wait_until(lambda: (folder / "pid").exists() and (folder / "pid").read_text().endswith("\n"))
    return int((folder / "pid").read_text())


@pytest.mark.slow
def test_a_second_process_gives_the_bits_events_and_summary_of_one(tmp_path):
    made = gyrodyne.load("cubesat")
    made["run.duration_s"] = 60.25
    made["commands"] = [{"at_s": 20, "mode": "nadir"}]
    made["requirements"] = [{"column": "estimate.rate_x_rad_s", "at_most": 1}]
    path = saved(made, tmp_path / "linked.toml")
    expected = gyrodyne.run(path)
    done = cli("run", path, "--link", "zmq", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        "scenario": "linked",
        **expected.summary,
        "log": "linked.tlm",
    }
    assert_same_run(gyrodyne.Log(tmp_path / "linked.tlm"), expected.log)


@pytest.mark.slow
def test_a_users_controller_runs_in_the_second_process_and_logs_as_in_the_first(tmp_path):
    path = with_own_law(tmp_path, 5)
    refused = cli("run", path, "--link", "zmq", cwd=tmp_path)
    assert (refused.returncode, "--allow-code" in refused.stderr) == (2, True)
    with started("run", path, "--link", "zmq", "--allow-code", cwd=tmp_path) as plant:
        assert plant.wait(PATIENCE_S) == 0
        assert fsw_pid(tmp_path) != plant.pid
    expected = gyrodyne.run(path, allow_code=True).log
    assert len(expected["controller"]) == 6
    assert_same_run(gyrodyne.Log(tmp_path / "own.tlm"), expected)


@pytest.mark.slow
def test_an_exception_in_the_second_process_is_reported_once_by_the_first(tmp_path):
    path = with_own_law(tmp_path, 5, fail_after_s=1)
    done = cli("run", path, "--link", "zmq", "--allow-code", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("ArithmeticError: on purpose")) == (1, 1)
    assert gyrodyne.Log(tmp_path / "own.tlm").summary["status"] == "failed"


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_the_second_process_never_outlives_the_first(tmp_path, number):
    path = with_own_law(tmp_path, 1e6)
    with started("run", path, "--link", "zmq", "--allow-code", cwd=tmp_path) as plant:
        fsw_pid(tmp_path)
        plant.send_signal(number)
        # The second process shares these pipes, so they close only when it has gone too.
        _, errors = plant.communicate(timeout=PATIENCE_S)
    assert "Traceback" not in errors
    assert plant.returncode == (-number if number == signal.SIGKILL else 128 + number)


@pytest.mark.slow
def test_the_death_of_the_second_process_ends_the_run_with_a_log_that_says_so(tmp_path):
    path = with_own_law(tmp_path, 1e6)
    with started("run", path, "--link", "zmq", "--allow-code", cwd=tmp_path) as plant:
        os.kill(fsw_pid(tmp_path), signal.SIGKILL)
        read_until(plant.stderr, "process has ended, by signal 9")
        assert plant.wait(PATIENCE_S) == 1
    log = gyrodyne.Log(tmp_path / "own.tlm")
    assert (log.summary["status"], log.events[-1].kind) == ("failed", "link-lost")


@pytest.mark.parametrize("first", ["plant", "fsw"])
def test_either_end_may_start_first(in_process, first):
    both = link(Endpoint(free_address()))
    starters = {
        "plant": lambda: in_thread(operate, slewing(), link=both),
        "fsw": lambda: start_fsw(slewing(duration_s=3), both),
    }
    ends = {first: starters.pop(first)()}
    time.sleep(0.4)
    ends |= {name: start() for name, start in starters.items()}
    assert_same_run(ends["plant"].result(PATIENCE_S).log, in_process.log)
    assert ends["fsw"].result(PATIENCE_S)["cycles"] == 100


@pytest.mark.parametrize(
    ("victim", "complaint"), [("plant", "plant has been silent"), ("fsw", "has not answered")]
)
@pytest.mark.slow
def test_each_end_notices_the_others_death(tmp_path, victim, complaint):
    path, address = saved(slewing(1e6), tmp_path / "long.toml"), free_address()
    common = (path, "--address", address, "--timeout", 2)
    with started("plant", *common, cwd=tmp_path) as plant, started("fsw", *common) as fsw:
        read_until(plant.stderr, "Mode inertial")
        dying, survivor = (plant, fsw) if victim == "plant" else (fsw, plant)
        dying.kill()
        read_until(survivor.stderr, complaint)
        assert survivor.wait(PATIENCE_S) == 1


@pytest.mark.parametrize(
    ("key", "value", "complaint"),
    [
        ("wheels", wheels() + wheels()[:1], "plant has 3 of 'wheel', the flight software 4"),
        ("run.control_hz", 20, "plant runs at 10.0 Hz, the flight software at 20.0 Hz"),
    ],
)
def test_both_ends_refuse_different_vehicles(key, value, complaint):
    other, both = slewing(), link(Endpoint(free_address()))
    other[key] = value
    fsw = start_fsw(other, both)
    with pytest.raises(InputError, match=complaint):
        operate(slewing(), link=both)
    with pytest.raises(InputError, match=complaint):
        fsw.result(PATIENCE_S)


def test_different_flight_settings_bring_a_warning_about_replay():
    other, both = slewing(), link(Endpoint(free_address()))
    other["fsw.mode"] = "inertial"
    start_fsw(other, both)
    with pytest.warns(UserWarning, match="replay will differ"):
        operate(slewing(), link=both)


@pytest.mark.parametrize("ways", [*([way] for way in Gremlin.WAYS), Gremlin.WAYS], ids="+".join)
def test_a_serial_link_gives_the_same_bits_whatever_befalls_its_frames(in_process, ways):
    gremlin = Gremlin(ways, share=0.2 if len(ways) > 1 else 0.05)
    with Cable(gremlin) as cable:
        fsw = start_fsw(slewing(), link(port=cable.ends[1]))
        found = operate(slewing(), link=link(port=cable.ends[0]))
        fsw.result(PATIENCE_S)
    assert set(gremlin.done) == set(ways)
    assert_same_run(found.log, in_process.log)
    assert in_process.summary.items() <= found.summary.items()
    if "corrupted" in ways:
        assert found.summary["link_resends"] >= found.summary["link_damaged_frames"] > 0


def test_an_unplugged_cable_ends_both_programs():
    def unplug(clock, events):
        if clock.cycle > 20:
            cable.unplug()

    with Cable() as cable:
        fsw = start_fsw(slewing(1e4), link(port=cable.ends[1]))
        with pytest.raises(RunError, match="Check the cable"):
            operate(slewing(1e4), observer=unplug, link=link(port=cable.ends[0]))
        with pytest.raises(RunError, match="Check the cable"):
            fsw.result(PATIENCE_S)


def test_a_slow_wire_is_refused_in_real_time_and_warned_of_in_lockstep():
    with Cable() as cable:
        plant, flight = (link(port=end, baud=9600) for end in cable.ends)
        fsw = start_fsw(slewing(1), flight)
        with pytest.raises(InputError, match=r"9600 baud cannot carry .* Use \d+ baud"):
            operate(slewing(1), link=plant, speed=1)
        with pytest.raises(RunError, match="9600 baud cannot carry"):
            fsw.result(PATIENCE_S)
        fsw = start_fsw(slewing(1), flight)
        with pytest.warns(UserWarning, match="only makes the run slow"):
            operate(slewing(1), link=plant)
        fsw.result(PATIENCE_S)


def test_garbage_in_place_of_a_hello_points_to_the_baud_rate():
    far, near = os.openpty()
    plant = in_thread(operate, slewing(), link=link(port=os.ttyname(near), wait_s=1))
    while not plant.done():
        os.write(far, b"\xf8\x80\x00\x78")
        time.sleep(0.05)
    os.close(far)
    os.close(near)
    with pytest.raises(RunError, match="does not run at 2000000 baud, or it runs other firmware"):
        plant.result()


def test_a_site_that_the_plant_has_not_yet_heard_of_serves_a_telecommand():
    made, both = slewing(duration_s=2), link(Endpoint(free_address()))
    site = {"latitude_deg": 5, "longitude_deg": 9}
    made["commands"] = []
    made["fsw.sequence"] = [{"mode": "nadir", "after_s": 0.2, "ground_target": site}]
    start_fsw(made, both)
    with Conductor(made, Operation(link=both), NO_CODE) as conductor:
        run = assemble(settings_of(made), conductor.code, conductor.remote)
        run.uplink.plan([TimedCommand(at_s=0.5, mode="ground-target")])
        summary = conductor.execute(run, io.BytesIO, {}, stepped=False, observer=None)
    assert summary["final_mode"] == "ground-target"
