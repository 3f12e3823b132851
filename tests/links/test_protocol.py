import ast
import json
import math
import re
import subprocess
import sys

import msgpack
import numpy as np
import pytest

import gyrodyne
from astro.errors import InputError, RunError
from hil.framing import encode_frame
from hil.sockets import Endpoint
from telemetry.columns import columns_of
from telemetry.devices import DEVICE_KINDS
from telemetry.messages import ActuatorCommand, SensorFrame
from tests.links import foreign_peer
from tests.links.rig import (
    PATIENCE_S,
    Cable,
    Gremlin,
    free_address,
    in_thread,
    link,
    operate,
    scripted_peer,
)
from tests.support import ROOT, scenario, wheels

PAGE = (ROOT / "docs" / "protocol.md").read_text()
CONVERSATION = [
    (sender, json.loads(message), bytes.fromhex(digits))
    for sender, message, digits in re.findall(
        r"^(plant|fsw): (.*)\n((?:[0-9a-f ]+\n)+)", PAGE, re.M
    )
]


def one_wheel(duration_s=1.0, **tables):
    return scenario(run={"duration_s": duration_s}, wheels=wheels()[:1], **tables)


def against(answer, made=None, log=None, **script):
    address = free_address()
    peer = in_thread(scripted_peer, address, answer, **script)
    try:
        return operate(made or one_wheel(), log, link=link(Endpoint(address)))
    finally:
        peer.result(PATIENCE_S)


def test_the_plant_holds_the_documented_conversation_byte_for_byte(monkeypatch):
    assert len(CONVERSATION) == 8
    for _, message, payload in CONVERSATION:
        assert msgpack.unpackb(payload) == message
    monkeypatch.setattr("secrets.randbits", lambda _: 7)
    said = {who: [each[2] for each in CONVERSATION if each[0] == who] for who in ("plant", "fsw")}
    made, heard = one_wheel(0.1, commands=[{"at_s": 0.1, "mode": "manual"}]), []
    log = against(
        lambda cycle, _: [said["fsw"][1 + cycle]], made, hello=said["fsw"][0], heard=heard
    )
    assert list(dict.fromkeys(heard)) == said["plant"]
    assert log.log["commands"]["wheel_1_torque_nm"].tolist() == [0.0625, 0.0]


def test_the_documented_frame_is_what_both_implementations_make():
    body, wire = (bytes.fromhex(re.search(rf"{name}: (.*)", PAGE)[1]) for name in ("body", "wire"))
    assert encode_frame(1, CONVERSATION[3][2]) == wire == b"\0" + foreign_peer.stuff(body) + b"\0"
    long = encode_frame(1, bytes(range(1, 256)) * 3)
    assert foreign_peer.unstuff(long[1:-1])[2:-4] == bytes(range(1, 256)) * 3


def test_the_page_names_every_column():
    devices = {kind.name: 1 for kind in DEVICE_KINDS}
    for record in (SensorFrame, ActuatorCommand):
        for column, _ in columns_of(record, devices):
            name = re.sub(r"_[xyz](?=_|$)", "_?", column.name.replace("_1_", "_N_"))
            name = re.sub(r"^(?!thruster).*(?=_N_(valid|time_s))", "KIND", name)
            assert f"`{name}`" in PAGE


def test_the_foreign_peer_imports_nothing_of_ours():
    tree = ast.parse((ROOT / "tests" / "links" / "foreign_peer.py").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {node.names[0].name for node in imports} == {"sys", "zlib", "msgpack", "serial", "zmq"}


@pytest.mark.parametrize("wire", ["zmq", "serial"])
def test_a_peer_written_from_the_page_damps_the_rate_as_theory_says(wire):
    made = scenario(run={"duration_s": 5}, wheels=wheels(), initial={"rate_rad_s": [0, 0, 0.01]})
    address = free_address()
    with Cable(Gremlin(share=0.1)) as cable:
        ours = link(Endpoint(address)) if wire == "zmq" else link(port=cable.ends[0])
        place = address if wire == "zmq" else cable.ends[1]
        with subprocess.Popen([sys.executable, "-I", foreign_peer.__file__, place]) as peer:
            try:
                result = operate(made, link=ours)
            finally:
                peer.kill()
    # The torque is held over each cycle, on a body whose rotor is free.
    per_cycle = 1 - foreign_peer.GAIN_NMS * 0.1 / (7 - 0.01)
    rates = result.log["truth"]["rate_z_rad_s"]
    assert rates == pytest.approx(0.01 * per_cycle ** np.arange(0, 51, 10), rel=1e-12)
    assert result.summary["final_mode"] == "custom"
    assert "guidance" not in result.log


def test_answers_to_other_cycles_and_unknown_kinds_are_never_applied():
    def answer(cycle, _):
        wrong = [[3, cycle - 1, [0.09]], [3, cycle + 1, [0.09]], [9, cycle, [0.09]]]
        return [*wrong, [3, cycle, [0.001 * cycle], {"future": 1}, "more"], [3, cycle, [0.09]]]

    torques = against(answer).log["commands"]["wheel_1_torque_nm"]
    assert torques.tolist() == [0.001 * cycle for cycle in range(11)]


@pytest.mark.parametrize(
    ("bad", "complaint"),
    [
        ([3, 4, [math.nan]], "wheel_1_torque_nm is nan"),
        (b"\x93\x03\xd3" + (4).to_bytes(8) + b"\x91\xcb\x7f\xf0" + bytes(6), "is inf"),
        ([3, 4, [0.09, 0.09]], "2 values for 1 commands"),
        ([3, 4, ["0.09"]], "not a number"),
        ([3, 4, 0.09], "it is not"),
        ([3, 4, [0.09], {"telemetry": [1]}], "its telemetry"),
        ([3, 4, [0.09], {"events": [{"text": 1}]}], "its events"),
        (b"\x93\x03\x04\x91\xcb\x3f", "not one msgpack value"),
    ],
)
def test_a_malformed_answer_fails_the_run_and_is_never_applied(tmp_path, bad, complaint):
    with pytest.raises(RunError, match=f"At 0.4 s: .*{complaint}"):
        against(lambda cycle, _: [bad if cycle == 4 else [3, cycle, [0.01]]], log=tmp_path / "log")
    assert gyrodyne.Log(tmp_path / "log")["commands"]["wheel_1_torque_nm"].tolist() == [0.01] * 4


@pytest.mark.parametrize(
    ("hello", "complaint"),
    [
        ([0, 2, "anything"], "speaks protocol version 2"),
        ([0, 1, "board", {}, {}], "is a 'board'"),
        ([0, 1, "fsw", {}, {"sensors": []}], "wrong at 'commands'"),
        ([0, 1, "fsw", {}, {"sensors": ["gyro_2_valid"], "commands": []}], "names 'gyro_2_valid'"),
        (
            [0, 1, "fsw", {}, {"sensors": [], "commands": [], "telemetry": {"truth": ["q_w"]}}],
            "'truth' is the plant's",
        ),
    ],
)
def test_a_hello_that_does_not_fit_is_refused_with_its_cause(hello, complaint):
    with pytest.raises(InputError, match=complaint):
        against(None, hello=hello)


def test_a_peer_can_have_single_floats_and_log_topics_and_events_of_its_own():
    details = {"sensors": ["time_s", "valid"], "commands": [], "float32": True}
    hello = [0, 1, "fsw", {}, details | {"telemetry": {"cpu": ["busy_s"]}}]
    event = {"time_s": 0.3, "source": "mcu", "kind": "note", "text": "Hello."}

    def answer(cycle, _):
        return [[3, cycle, [], {"telemetry": [cycle / 8], "events": [event] * (cycle == 3)}]]

    heard = []
    log = against(answer, hello=hello, heard=heard).log
    assert b"\x93\x02\x05\x92\xca\x3f\x00\x00\x00\xca\x3f\x80\x00\x00" in heard
    assert log["cpu"].tolist() == [(0.0, 0.0), (1.0, 1.25)]
    assert [(each.time_s, each.text) for each in log.events] == [(0.3, "Hello.")]


def test_a_requirement_on_telemetry_that_never_comes_is_missed():
    made = one_wheel(requirements=[{"column": "estimate.rate_x_rad_s", "at_most": 1}])
    assert against(lambda cycle, _: [[3, cycle, [0]]], made).summary["passed"] is False
