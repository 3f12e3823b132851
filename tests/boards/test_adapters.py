"""Each vendor's bytes and traps. The vectors were checked against the vendors' own parsers."""

import math
import time
from contextlib import closing

import pytest

from astro.errors import InputError, RunError
from hil.boards.adapters import ADAPTERS, odrive, simplefoc, vesc
from hil.boards.bench import Bench
from hil.boards.virtual.device import VirtualWire
from hil.ports import Port
from tests.boards.rigs import (
    GIMBAL,
    PATIENT_S,
    PROTOCOLS,
    board,
    device_for,
    drives_for,
    first_motor,
    served,
    wait_until,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def adapter_for(*boards, **tables):
    drives, wire = drives_for(*boards, **tables), VirtualWire(device_for(*boards, **tables))
    return ADAPTERS[drives[0].board.protocol](wire, drives, 0.5), wire.device


def started(*boards, **tables):
    adapter, device = adapter_for(*boards, **tables)
    adapter.identify(), adapter.prepare(), adapter.enable()
    return adapter, device


def converse(device, sent, expected):
    """Over a pseudo-terminal."""
    with served(device) as server, closing(Port(server.port)) as port:
        port.write(sent)
        heard, give_up = b"", time.monotonic() + PATIENT_S
        while len(heard) < len(expected) and time.monotonic() < give_up:
            heard += port.read(0.1)
    assert heard == expected


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("c 0 0.01", b"c 0 0.01*76\n"),
        ("v 0 10 0", b"v 0 10 0*87\n"),
        ("u 0", b"u 0*101\n"),
        ("f 0", b"f 0*118\n"),
    ],
)
def test_odrive_lines_match_the_vectors(text, line):
    assert odrive.encode_line(text) == line


def test_an_odrive_reply_is_read_in_turns_and_only_with_its_checksum():
    adapter, _ = adapter_for(board("odrive"))
    assert adapter.digest(b"1.250000 -10.500000*62\r\n8*56\r\n") is None
    assert adapter.digest(b"1.250000 -10.500000\r\n8*56\r\n") is None
    (reading,) = adapter.digest(b"1.250000 -10.500000*63\r\n8*56\r\n")
    assert (reading.angle_rad, reading.speed_rad_s) == (1.25 * math.tau, -10.5 * math.tau)


def test_two_odrive_axes_are_never_mistaken_for_each_other():
    adapter, _ = adapter_for(
        board("odrive", port="a"), board("odrive", port="a", device="wheels.2", channel=1)
    )
    lines = [odrive.encode_line(text) for text in ("0 1", "0 2", "8", "8")]
    for lost in range(4):
        stream = lines[:lost] + lines[lost + 1 :] + lines * 2
        groups = list(filter(None, map(adapter.digest, stream)))
        assert groups
        assert all(
            [each.speed_rad_s for each in group] == [math.tau, 2 * math.tau] for group in groups
        )


def test_the_virtual_odrive_shows_the_traps():
    device = device_for(board("odrive"))
    device.motors[0].angle_rad, device.motors[0].speed_rad_s = 1.25 * math.tau, -10.5 * math.tau
    device.advance = lambda duration_s: None
    converse(
        device,
        b"c 0 0.01*76\nv 0 10\nc 0 9*1\nf 0*118\nr axis0.config.enable_watchdog\r\nc 5 0\n",
        b"1.250000 -10.500000*63\r\n0\r\nunknown command\r\ninvalid motor 5\r\n",
    )
    assert device.axes[0].torque_nm == 0.01
    device.receive(b"c 0 nan\n")
    assert math.isnan(device.axes[0].torque_nm)


def test_the_odrive_adapter_avoids_the_traps():
    adapter, device = started(board("odrive", device="gyrodynes.1"), gyrodynes=[GIMBAL])
    device.receive(b"c 0 0.01\n")
    replies = device.receive(adapter.request([math.tau / 8], 0))
    assert (device.axes[0].turns_per_s, device.axes[0].torque_nm) == (0.125, 0)
    assert b"unknown" not in replies
    with pytest.raises(ValueError, match="not a number"):
        adapter.request([math.nan], 0)


def test_the_odrive_watchdog_is_turned_on_and_readings_do_not_feed_it():
    adapter, device = started(board("odrive"))
    for _ in range(4):
        device.advance(0.12)
        assert not adapter.read_only()[0].fault
    device.advance(0.05)
    assert "watchdog" in adapter.read_only()[0].fault
    adapter.enable()  # The next run clears the error.
    assert not adapter.read_only()[0].fault


def test_odrive_limits_are_lowered_for_the_run_and_never_raised():
    adapter, device = adapter_for(board("odrive"))
    own = device.axes[0].properties
    own["controller.config.vel_limit"] = 2.0
    before = dict(own)
    adapter.prepare()
    assert (own["controller.config.vel_limit"], own["motor.config.torque_lim"]) == (2.0, 0.004)
    assert "vel_limit is 2, below the 100" in adapter.cautions[0]
    adapter.restore()
    assert own == before


def test_an_odrive_that_would_take_newton_metres_for_amperes_is_refused():
    adapter, device = adapter_for(board("odrive"))
    device.properties["fw_version_minor"] = 4
    with pytest.raises(InputError, match=r"amperes.*Update"):
        adapter.identify()


def test_an_uncalibrated_odrive_gets_its_remedy():
    adapter, device = adapter_for(board("odrive"))
    device.axes[0].calibrated = False
    with pytest.raises(RunError, match=r"error 0x1\). Calibrate"):
        adapter.enable()


def test_the_virtual_commander_matches_the_vectors_and_shows_the_traps():
    device = device_for(
        board("simplefoc", device="gyrodynes.1", torque_constant_nm_a=None), gyrodynes=[GIMBAL]
    )
    first_motor(device).speed_rad_s = 10.5
    assert device.receive(b"@3\nMMG5\n@2\n").split()[1] == b"MMG10.500"
    turns = [
        (b"M10.5\n", b"Target: 10.500\r\n"),
        (b"M1\r\n", b"Warn: \\r detected! \r\nTarget: 1.000\r\n"),
        (b"@1\nM10.5\n", b"on!\r\n10.500\r\n"),
        (b"@3\n", b"@machine\r\n"),
        (b"M10.5\n", b"M10.500\r\n"),
        (b"MZ\n", b"MZerr\r\n"),
        (b"X1\n", b""),
        (b"M2." + b"0" * 17 + b"\n", b""),
        (b"M3." + b"0" * 16 + b"\n", b"M3.000\r\n"),
        (b"M-x\n", b"M0.000\r\n"),
    ]
    converse(device, *map(b"".join, zip(*turns, strict=True)))


def test_the_commander_is_sent_short_lines_in_amperes_or_volts():
    adapter, _ = started(board("simplefoc"))
    assert adapter.request([0.021], 0) == b"M10.5\nMMG7\n"
    assert adapter.request([-1e-12], 0) == b"M-0\nMMG7\n"
    adapter, _ = started(board("simplefoc", resistance_ohm=3))
    assert adapter.request([0.002], 0) == b"M3\nMMG7\n"
    with pytest.raises(ValueError, match="too long"):
        simplefoc.encode_line("M" + "1" * 19)


def test_a_commander_in_volts_needs_its_resistance_and_its_own_letter():
    adapter, device = adapter_for(board("simplefoc"))
    device.units["M"].torque_type = 0
    with pytest.raises(InputError, match="resistance_ohm"):
        adapter.identify()
    device.units["A"] = device.units.pop("M")
    with pytest.raises(InputError, match=r"letter M. Set channel"):
        adapter.identify()


def test_a_target_that_the_commander_misheard_is_put_right_in_the_same_cycle():
    adapter, device = started(board("simplefoc"))
    adapter.wire.write(adapter.request([0.003], 0).replace(b"M1.5", b"M1.9"))
    assert device.units["M"].target == 1.9
    adapter.digest(adapter.wire.read())
    assert device.units["M"].target == 1.5


def test_vesc_packets_match_the_vectors():
    read_values = bytes.fromhex("02 01 04 40 84 03")
    wheel, _ = adapter_for(board("vesc"))
    assert wheel.request([0.002], 0) == bytes.fromhex("02 05 06 00 00 03 e8 e4 f0 03") + read_values
    assert wheel.request([-0.003], 0).startswith(bytes.fromhex("02 05 06 ff ff fa 24 d1 a9 03"))
    gimbal, _ = adapter_for(
        board("vesc", device="gyrodynes.1", torque_constant_nm_a=None), gyrodynes=[GIMBAL]
    )
    rate = 3000 / 7 * math.tau / 60
    assert gimbal.request([rate], 0).startswith(bytes.fromhex("02 05 08 00 00 0b b8 f8 04 03"))


def test_vesc_values_are_read_from_the_documented_offsets_past_a_false_start():
    adapter, device = started(board("vesc"))
    assert len(device.receive(adapter.request(None, 0))) == 74 + 5
    payload = bytearray(b"\x04" + b"\x7f" * 72 + b"\0")
    for offset, value in ((17, -150), (23, -4200), (45, 21)):
        payload[offset : offset + 4] = value.to_bytes(4, signed=True)
    payload[53] = payload[58] = 0
    (reading,) = adapter.digest(b"\x02\xff" + vesc.encode_packet(bytes(payload)))
    assert reading == (pytest.approx(-10 * math.tau), pytest.approx(math.pi), -1.5, "")


def test_a_stray_start_stalls_the_virtual_vesc_for_26_commands():
    device = device_for(board("vesc"))
    device.receive(b"\x02\xff")
    for count in range(1, 27):
        assert device.controllers[None].setpoint == 0
        device.receive(vesc.encode_packet(vesc.encode_setpoint(vesc.Command.SET_CURRENT, count)))
    assert device.controllers[None].setpoint == 0.026


@pytest.mark.parametrize("stray", [b"\x02\xff", b"\x03\x02\x00"])
def test_a_stalled_vesc_is_freed_and_can_still_be_stopped(stray):
    device = device_for(board("vesc"))
    with served(device) as server:
        with closing(
            Bench(drives_for(board("vesc", port=server.port, timeout_s=PATIENT_S)), 0.02, True)
        ) as bench:
            bench.start()
            wire = bench.connections[0].wire
            wire.write(stray)
            for _ in range(4):
                bench.exchange([0.002])
            wait_until(lambda: device.controllers[None].setpoint == 1, PATIENT_S)
            wire.write(stray)
        assert device.controllers[None].setpoint == 0


def test_a_vesc_timeout_that_is_off_is_turned_on():
    adapter, device = adapter_for(board("vesc"))
    device.controllers[None].timeout_ms = 0
    adapter.identify(), adapter.prepare()
    assert (device.controllers[None].timeout_ms, adapter.watchdog_s) == (500, 0.5)
    assert device.controllers[None].limits[2:4] == pytest.approx((-50_400, 50_400))
    adapter.wire.write(adapter.request([0.002], 0))
    for demand in (0.002, 0.002, 0.0):
        device.advance(0.2)
        adapter.read_only()
        assert first_motor(device).demand == demand


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_two_motors_on_one_pseudo_terminal_each_follow_their_own_torque(protocol):
    second = {"gyrodyne": 1, "odrive": 1, "simplefoc": "B", "vesc": 12}[protocol]

    def boards(port):
        shared = {"port": port, "timeout_s": PATIENT_S}
        return board(protocol, **shared), board(
            protocol, device="wheels.2", channel=second, **shared
        )

    device = device_for(*boards("a"))
    with served(device) as server:
        with closing(Bench(drives_for(*boards(server.port)), 0.025, arm=True)) as bench:
            bench.start()

            def has_sped_up():
                bench.exchange([0.002, -0.001])
                return bench.guards[0].reading.speed_rad_s > 10

            wait_until(has_sped_up)
            one, other = (guard.reading.speed_rad_s for guard in bench.guards)
            assert other / one == pytest.approx(-0.5, rel=0.05)
        wait_until(lambda: not any(motor.demand for motor in device.motors.values()), 5)
