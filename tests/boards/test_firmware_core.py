"""The C core, under the address and undefined-behaviour sanitizers, against the Python one."""

import math
import os
import re
import struct
import subprocess
from pathlib import Path

import msgpack
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hil.boards import FIRMWARE
from hil.boards.adapters.native import LARGEST_PAYLOAD, BoardKind, Status
from hil.framing import FrameDecoder, encode_frame
from telemetry.wire import pack, unpack
from tests.boards.rigs import board, device_for
from tests.support import ROOT

SOURCES = [*FIRMWARE.glob("core/*.c"), FIRMWARE / "emulation/motor_model.c"]
ARM, DRIVE = BoardKind.ARM, BoardKind.DRIVE
TORQUE, SPEED, CURRENT = 1, 2, 3


class Core:
    def __init__(self, process):
        self._process = process

    def ask(self, letter, data=b"", number=0):
        print(letter, number, len(data), data.hex(), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer.endswith("\n"), self._process.stderr.read()
        return answer.strip()

    def feed(self, data, ticks=0):
        """The board's replies, and then each channel's status and demand."""
        replies, *channels = self.ask("f", data, ticks).split(";")
        states = [(int(status), float.fromhex(value)) for status, value in map(str.split, channels)]
        return bytes.fromhex(replies), states

    def tell(self, *messages, ticks=0):
        return self.feed(b"".join(encode_frame(0, pack(*each)) for each in messages), ticks)[1][0]


@pytest.fixture(scope="module")
def core(need_tools, tmp_path_factory):
    need_tools("cc")
    program = tmp_path_factory.mktemp("core") / "harness"
    flags = "-std=c99 -pedantic -Wall -Wextra -Werror -g -DCHANNELS=3 -fno-sanitize-recover=all"
    flags += ' -fsanitize=address,undefined,float-cast-overflow -DPORT_NAME="stm32f405"'
    harness = Path(__file__).with_name("harness.c")
    subprocess.run(
        ["cc", *flags.split(), "-I", FIRMWARE / "core", "-o", program, harness, *SOURCES],
        check=True,
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    with subprocess.Popen([program], text=True, env=environment, **pipes) as process:
        yield Core(process)


sequences = st.sampled_from([0, 1, 2, 3, 0x7FFF, 0x8000, 0x8001, 0xFFFF]) | st.integers(0, 0xFFFF)
long_runs = st.builds(
    lambda count, tail: b"\x55" * count + tail, st.integers(244, 258), st.binary(max_size=4)
)
payloads = st.binary(max_size=40) | long_runs


@st.composite
def noisy_streams(draw, payloads=payloads):
    stream = bytearray()
    for _ in range(draw(st.integers(1, 8))):
        frame = bytearray(encode_frame(draw(sequences), draw(payloads)))
        place = draw(st.integers(0, len(frame) - 1))
        match draw(
            st.sampled_from(["whole"] * 4 + ["flip", "cut", "drop", "noise", "twice", "flood"])
        ):
            case "flip":
                frame[place] ^= draw(st.integers(1, 255))
            case "cut":
                del frame[place:]
            case "drop":
                del frame[place]
            case "noise":
                frame[place:place] = draw(st.binary(max_size=8))
            case "twice":
                frame *= 2
            case "flood":
                frame[place:place] = b"\xff" * 600
        stream += frame
    return bytes(stream)


@settings(max_examples=300)
@given(noisy_streams() | st.binary(max_size=600), st.integers(1, 64))
def test_both_decoders_take_the_same_frames_from_any_stream(core, stream, piece):
    decoder = FrameDecoder(LARGEST_PAYLOAD)
    pieces = [stream[start : start + piece] for start in range(0, len(stream), piece)]
    in_python = [payload.hex() for each in pieces for payload in decoder.feed(each)]
    assert core.ask("d", stream).split(",")[:-1] == in_python


@settings(max_examples=200)
@given(sequences, payloads)
@example(0x0101, b"\x55" * 248)
def test_both_encoders_make_the_same_bytes(core, sequence, payload):
    assert core.ask("e", payload, sequence) == encode_frame(sequence, payload).hex()


@st.composite
def numbers_of_any_width(draw):
    tag, form = draw(st.sampled_from(list(zip(range(0xCA, 0xD4), "fdBHIQbhiq", strict=True))))
    size = struct.calcsize(form)
    small = st.integers(-200, 200).map(lambda n: n.to_bytes(8, signed=True)[-size:])
    return bytes([tag]) + draw(st.binary(min_size=size, max_size=size) | small)


@settings(max_examples=400)
@given(
    numbers_of_any_width() | st.floats().map(msgpack.packb) | st.binary(max_size=9),
    st.integers(0, 12),
)
def test_the_core_reads_numbers_as_msgpack_does(core, data, length):
    number, count, _ = core.ask("v", data[:length]).split()
    unpacker = msgpack.Unpacker(strict_map_key=False)
    unpacker.feed(data[:length])
    try:
        value = unpacker.unpack()
    except (ValueError, TypeError, msgpack.UnpackException):
        value = None
    assert count == (str(value) if type(value) is int and 0 <= value < 2**32 else "-")
    if type(value) in (int, float) and abs(value) < 2.0**128 - 2.0**103:
        assert float.fromhex(number) == pytest.approx(value, rel=2e-7, abs=2e-38)
    else:
        assert number == "-"


odd_values = st.sampled_from(
    [None, "1", True, -1, 0, 4, 70_000, 2**40, [], math.nan, math.inf, 1e300]
)
demands = st.floats(-1, 1, width=32, allow_subnormal=False)


@st.composite
def messages(draw):
    arm = st.tuples(
        st.just(16),
        st.integers(0, 2),
        st.integers(1, 3),
        st.just(2**-6),
        st.just(500),
        st.just(500),
    )
    drive = st.tuples(st.just(17), st.just(0), st.lists(demands | demands | odd_values, max_size=4))
    message = list(draw(arm | drive | drive | st.sampled_from([(1, ""), (0, 1), (99, 0)])))
    if draw(st.integers(0, 3)) == 0:
        message[draw(st.integers(1, len(message) - 1))] = draw(
            odd_values.filter(lambda value: value not in (4, 70_000) or message[0] != 16)
        )
    return msgpack.packb(message[: draw(st.sampled_from([9, 9, 9, 2]))], use_single_float=False)


@pytest.mark.slow
@settings(max_examples=150)
@given(noisy_streams(messages()))
def test_the_firmware_and_the_virtual_board_obey_the_same_commands(core, stream):
    virtual = device_for(board(channel=2))
    armed = b"".join(encode_frame(0, pack(ARM, n, TORQUE, 2**-7, 500, 500)) for n in (0, 1))
    core.ask("r")
    replies, states = core.feed(armed + stream)
    expected = virtual.receive(armed + stream)
    assert states == [(each.status, each.demand) for each in virtual.channels]
    kinds = [
        [unpack(each)[:2] for each in FrameDecoder().feed(data)] for data in (replies, expected)
    ]
    assert kinds[0] == kinds[1]


@settings(max_examples=200)
@given(
    st.sampled_from([b"", b"\x96\x10", b"\x93\x11", b"\x93\x11\x00\x93"]), st.binary(max_size=30)
)
def test_no_payload_takes_a_demand_past_the_boards_own_limit(core, start, rest):
    core.ask("r")
    core.tell((ARM, 0, TORQUE, 1e9, 1e9, 500))
    _, states = core.feed(encode_frame(1, start + rest))
    assert abs(states[0][1]) <= 0.03


def test_the_lower_of_the_hosts_limit_and_the_boards_own_holds(core):
    core.ask("r")
    assert core.tell((DRIVE, 0, [0.01])) == (Status.OFF, 0)
    assert core.tell((ARM, 0, TORQUE, 2**-8, 500, 500), (DRIVE, 0, [-5])) == (Status.ON, -(2**-8))
    assert core.tell((ARM, 0, CURRENT, 100, 500, 500), (DRIVE, 0, [5])) == (Status.ON, 1.5)


def test_the_watchdog_expires_on_time_and_only_arming_undoes_it(core):
    core.ask("r")
    assert core.tell((ARM, 0, SPEED, 9, 50, 200), (DRIVE, 0, [1]), ticks=200) == (Status.ON, 1)
    assert core.tell((DRIVE, 0, [math.nan]), ticks=1) == (Status.WATCHDOG, 0)
    assert core.tell((DRIVE, 0, [1])) == (Status.WATCHDOG, 0)
    assert core.tell((ARM, 0, SPEED, 9, 50, 200)) == (Status.ON, 0)


def test_the_board_stops_a_wheel_at_its_trip_speed(core):
    core.ask("r")
    # 0.01 N m on 5e-5 kg m^2 reaches 50 rad/s in about a quarter of a second.
    start = (ARM, 0, TORQUE, 0.01, 50, 500), (DRIVE, 0, [0.01])
    assert core.tell(*start, (DRIVE, 230, [0.01]))[0] == Status.ON
    assert core.tell((DRIVE, 300, [0.01])) == (Status.OVERSPEED, 0)


def test_the_documented_conversation_is_the_firmwares_own(core):
    page = (ROOT / "docs/firmware.md").read_text()
    turns = re.findall(r"^(host|board) +(\[.*\])\n((?: +[0-9a-f ]+\n)+)", page, re.MULTILINE)
    said = {
        who: b"".join(bytes.fromhex(each[2]) for each in turns if each[0] == who)
        for who in ("host", "board")
    }
    core.ask("r")
    assert len(turns) >= 6
    assert core.feed(said["host"])[0] == said["board"]
