import io
import json
import math
import time

import msgpack
import pytest
import zmq
from rich.console import Console

import gyrodyne
from astro.errors import InputError, RunError
from gyrodyne.operations.dashboard import Dashboard
from gyrodyne.operations.playback import Player
from hil.live import Station, Viewer, send_telecommand
from hil.sockets import Endpoint, Sockets, make_keys
from telemetry.events import Event
from tests.links.rig import (
    PATIENCE_S,
    free_address,
    in_thread,
    operate,
    read_until,
    saved,
    slewing,
    started,
    wait_until,
)
from tests.support import cli


def listen(endpoint):
    """Every message up to the end of the run."""
    messages, give_up = [], time.monotonic() + PATIENCE_S
    with Sockets() as sockets:
        viewer = Viewer(endpoint, sockets)
        while not messages or messages[-1].get("run.status", "running") == "running":
            assert time.monotonic() < give_up
            messages += viewer.take(0.1)
    return messages


def samples_of(messages, key):
    return {each["time_s"]: each[key] for each in messages if key in each}


def shown(dashboard, height=40):
    console = Console(file=io.StringIO(), width=80)
    console.print(dashboard.render(height))
    return console.file.getvalue()


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    path = tmp_path_factory.mktemp("logged") / "slew.tlm"
    gyrodyne.run(slewing(), log=path)
    return path


def test_the_stream_is_flat_maps_of_the_logs_own_samples(tmp_path, monkeypatch):
    def station_with_a_viewer(endpoint):
        station = Station(endpoint)
        wait_until(lambda: station.serve(None) or station.has_had_viewer)
        return station

    monkeypatch.setattr("gyrodyne.operations.broadcast.Station", station_with_a_viewer)
    make_keys(tmp_path)
    endpoint = Endpoint(free_address(), keys=tmp_path)
    viewer = in_thread(listen, endpoint)
    log = operate(slewing(), speed=8, live=endpoint).log
    messages = viewer.result(PATIENCE_S)
    assert all(isinstance(value, int | float | str) for each in messages for value in each.values())
    samples, truth = samples_of(messages, "truth.q_x"), log["truth"]
    assert samples == dict(zip(truth["time_s"], truth["q_x"], strict=True))
    texts = {each["event.number"]: each["event.text"] for each in messages if "event.text" in each}
    assert list(texts.values()) == [event.text for event in log.events]
    assert messages[-1]["run.status"] == "completed"


@pytest.mark.parametrize("linked", [[], ["--link", "zmq"]], ids=["one process", "two"])
@pytest.mark.slow
def test_a_telecommand_is_checked_answered_logged_and_replayed(tmp_path, linked):
    address, path = free_address(), saved(slewing(1e4), tmp_path / "live.toml")
    arguments = ("run", path, "--speed", 10, "--live-address", address, *linked)
    with started(*arguments, cwd=tmp_path) as run:
        read_until(run.stderr, "target_quaternion")
        with pytest.raises(InputError, match="has 1 values for 3 wheels"):
            send_telecommand(Endpoint(address), {"wheel_torques_nm": [0.1]}, PATIENCE_S)
        order = ("mode=manual", "wheel_torques_nm=[0.01, 0, 0]", "--wait", PATIENCE_S)
        order += ("ground_target.latitude_deg=0", "ground_target.longitude_deg=90")
        sent = cli("command", *order, "--address", address, "--json")
        read_until(run.stderr, "Mode manual")
        run.terminate()
        run.wait(PATIENCE_S)
    log, time_s = gyrodyne.Log(tmp_path / "live.tlm"), json.loads(sent.stdout)["time_s"]
    last = [event for event in log.events if event.kind == "telecommand"][-1]
    assert (last.time_s, last.data["mode"]) == (time_s, "manual")
    assert last.data["ground_target"]["longitude_deg"] == 90
    assert [event.kind for event in log.events].count("refused") == 1
    torques = log.read("commands", time_s - 0.15, time_s)["wheel_1_torque_nm"]
    assert torques[0] != torques[1] == 0.01
    assert gyrodyne.logs.replay(log).summary["matches"]


def test_a_telecommand_to_a_run_that_is_not_yet_serving_never_acts():
    endpoint, obeyed = Endpoint(free_address()), []
    station = Station(endpoint)
    with pytest.raises(RunError, match="Nothing was sent"):
        send_telecommand(endpoint, {"mode": "nadir"}, 0.3)
    station.serve(lambda order: obeyed.append(order) or 0.0)
    station.close()
    assert not any(obeyed)


def test_a_request_that_is_no_map_is_answered_with_a_refusal():
    endpoint = Endpoint(free_address())
    station = Station(endpoint)
    with Sockets() as sockets:
        client = sockets.connect(zmq.REQ, endpoint.next_door())
        for request in (b"\xc1", msgpack.packb([1]), msgpack.packb({b"mode": 1})):
            client.send(request)
            wait_until(lambda: station.serve(None) or client.poll(0))
            assert msgpack.unpackb(client.recv())["accepted"] is False
    station.close()


def test_a_viewer_that_never_reads_costs_it_messages_and_the_run_nothing():
    endpoint, sent = Endpoint(free_address()), 30_000
    station = Station(endpoint)
    with Sockets() as sockets:
        viewer = Viewer(endpoint, sockets)
        wait_until(lambda: station.serve(None) or station.has_had_viewer)
        payload = msgpack.packb({"padding": "x" * 5000})
        in_thread(lambda: [station.send_sample(payload) for _ in range(sent)]).result(PATIENCE_S)
        received = sum(map(len, iter(lambda: viewer.take(0.3), [])))
    station.close()
    assert 0 < received < sent


def test_a_late_viewer_is_told_of_earlier_events():
    endpoint = Endpoint(free_address())
    station = Station(endpoint)
    station.send_event(Event(1.0, "fsw", "mode", "Mode nadir."))
    station.send_status({"run.status": "completed"})
    viewer = in_thread(listen, endpoint)
    wait_until(lambda: station.serve(None) or viewer.done())
    station.close()
    assert viewer.result()[0]["event.text"] == "Mode nadir."


def played(log, span_s, speed):
    endpoint = Endpoint(free_address())
    station, viewer = Station(endpoint), in_thread(listen, endpoint)
    player = Player(log, station, span_s, speed)
    player.wait_for_viewer()
    began = time.monotonic()
    player.play()
    assert time.monotonic() - began >= (span_s[1] - span_s[0]) / speed
    messages = viewer.result(PATIENCE_S)
    station.close()
    return messages


def test_playback_gives_every_row_of_a_span_at_its_pace(logged):
    log = gyrodyne.Log(logged)
    rows, messages = log.read("commands", 1.5, 6), played(log, (1.5, 6), speed=10)
    expected = dict(zip(rows["time_s"], rows["wheel_1_torque_nm"], strict=True))
    assert samples_of(messages, "commands.wheel_1_torque_nm") == expected
    assert list(samples_of(messages, "event.kind").items()) == [(2.0, "telecommand")]


def test_a_very_fast_playback_skips_rows_but_neither_events_nor_the_end(logged):
    log = gyrodyne.Log(logged)
    messages = played(log, (0, 10), speed=1e6)
    assert list(samples_of(messages, "commands.cycle").values()) == [0, 100]
    assert sum("event.text" in each for each in messages) == len(log.events)


@pytest.mark.slow
def test_watch_shows_mode_pointing_actuators_link_and_events(logged):
    address, log = free_address(), gyrodyne.Log(logged)
    with started("playback", logged, "--speed", 100, "--address", address):
        text = cli("watch", "--address", address, "--wait", PATIENCE_S).stdout
    rpm = log["truth"]["wheel_2_speed_rad_s"][-1] * 30 / math.pi
    error = log.summary["final_pointing_error_deg"]
    for part in ("completed", "Mode      inertial", f"{error:.4g} deg", f"{rpm:.1f} rpm", "Link"):
        assert part in text
    assert "Mode detumble." in text


def test_the_dashboard_keeps_text_as_text_and_fits_a_small_terminal():
    dashboard = Dashboard("here")
    wheels = {f"truth.wheel_{number}_speed_rad_s": 1.0 for number in range(1, 33)}
    dashboard.take({"run.name": "[red]x\x1b[2J", "timing.safe": 1, "guidance.mode": "?", **wheels})
    event = {"time_s": 1.0, "event.number": 1, "event.text": "[/bold]\x1b]0;title\x07"}
    assert [dashboard.take(event), dashboard.take(event)] == [True, False]
    text = shown(dashboard, height=24)
    assert ("[red]x" in text, "[/bold]" in text, "\x1b" in text) == (True, True, False)
    assert "actuators safe" in text
    assert len(text.splitlines()) <= 24


def test_a_logs_commands_drive_a_board_as_they_did_in_the_run(tmp_path):
    made = gyrodyne.load("bench-wheel")
    made["run.duration_s"] = 4
    original = gyrodyne.run(made, log=tmp_path / "run.tlm").log["board_1"]
    done = cli("playback", "run.tlm", "--boards", "bench-wheel", "--speed", 50, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    speeds = gyrodyne.Log(tmp_path / "run-playback.tlm")["board_1"]["measured_speed_rad_s"]
    assert abs(speeds).max() > 10
    assert speeds.tolist() == original["measured_speed_rad_s"].tolist()


@pytest.mark.slow
def test_playback_moves_nothing_real_unarmed_and_needs_every_cycles_command(logged, tmp_path):
    real = (
        "--boards",
        "bench-wheel",
        "--set",
        f"boards.1.port={json.dumps(str(tmp_path / 'tty'))}",
    )
    refused = cli("playback", logged, *real, cwd=tmp_path)
    assert (refused.returncode, "add --arm" in refused.stderr) == (2, True)
    sparse = slewing()
    sparse["run.replayable"] = False
    gyrodyne.run(sparse, log=tmp_path / "sparse.tlm")
    refused = cli("playback", "sparse.tlm", "--boards", "bench-wheel", cwd=tmp_path)
    assert (refused.returncode, "command of every cycle" in refused.stderr) == (2, True)
