import math
import struct

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from telemetry.codec import Template, cells_of
from telemetry.messages import ActuatorCommand
from telemetry.wire import WireError

DEVICES = {"wheel": 2}
NAMES = ("cycle", "wheel_1_torque_nm", "wheel_2_torque_nm")


def template(finite=False):
    command = ActuatorCommand()
    cycle, *torques = map(cells_of(command, DEVICES, finite).get, NAMES)
    return command, Template([3, cycle, {"torques": torques}])


@given(st.integers(-(2**63), 2**63 - 1), st.floats(), st.floats())
def test_a_template_is_plain_msgpack_and_keeps_every_bit(cycle, first, second):
    (sent, encoder), (received, decoder) = template(), template()
    sent.cycle, sent.wheel_torque_nm = cycle, [first, second]
    payload = encoder.encode()
    kind, found, rest = msgpack.unpackb(payload)
    assert (kind, found) == (3, cycle)
    assert struct.pack("2d", *rest["torques"]) == struct.pack("2d", first, second)
    assert decoder.read(payload)
    assert received.words.tobytes() == sent.words.tobytes()


def test_a_message_of_another_layout_changes_nothing():
    (sent, encoder), (received, decoder) = template(), template()
    empty = encoder.encode()
    sent.words[:] = -1 / 3
    payload = encoder.encode()
    fixed = [place for place in range(len(payload)) if payload[place] == empty[place]]
    assert len(fixed) == len(payload) - 3 * 8
    for place in fixed:
        assert not decoder.read(
            payload[:place] + bytes([payload[place] ^ 1]) + payload[place + 1 :]
        )
    assert not decoder.read(payload[:-1])
    assert not received.words.any()


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_one_number_that_is_not_finite_spoils_the_whole_command(bad):
    (sent, encoder), (received, decoder) = template(), template(finite=True)
    sent.wheel_torque_nm = [0.5, bad]
    assert not decoder.read(encoder.encode())
    assert not received.words.any()


def test_numbers_of_any_width_load_and_other_things_do_not():
    command, decoder = template(finite=True)
    for values in ([1.5, 0, 0], [2**63, 0, 0], [1, "x", 0], [1, 1, None], [1, 1, math.nan]):
        with pytest.raises(WireError):
            decoder.load(values)
    assert not command.words.any()
    decoder.load([7.0, 1, -0.25])
    assert (command.cycle, *list(command.wheel_torque_nm)[:2]) == (7, 1.0, -0.25)
