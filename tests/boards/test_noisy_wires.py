"""Split, corrupted, duplicated, delayed and lost frames, in both directions."""

import random
from contextlib import closing

import numpy as np
import pytest

from hil.boards import connection
from hil.boards.adapters import ADAPTERS
from hil.boards.bench import Bench
from hil.boards.virtual import virtual_device
from hil.boards.virtual.device import VirtualWire
from tests.boards.rigs import PROTOCOLS, board, drives_for, first_motor

TROUBLES = ["split", "corrupted", "duplicated", "delayed", "lost"]
CYCLES = 300


class Line:
    """One direction. It spoils a fifth of what it carries."""

    def __init__(self, seed):
        self.trouble, self.spoilt = None, 0
        self._random, self._held = random.Random(seed), b""

    def carry(self, data):
        held, self._held = self._held, b""
        if not data or self.trouble is None or self._random.random() > 0.2:
            return held + data
        self.spoilt += 1
        place = self._random.randrange(len(data))
        if self.trouble == "corrupted":
            damaged = data[place] ^ self._random.randrange(1, 256)
            return data[:place] + bytes([damaged]) + data[place + 1 :]
        if self.trouble in ("split", "delayed"):
            place *= self.trouble == "split"
            self._held = data[place:]
            return held + data[:place]
        return data * 2 if self.trouble == "duplicated" else b""


class NoisyWire(VirtualWire):
    def __init__(self, device):
        super().__init__(device)
        self.out, self.back, self.applied = Line(1), Line(2), [0.0]

    def write(self, data):
        for byte in self.out.carry(data):
            super().write(bytes([byte]))
            self.device.supervise(0.0)
            if (demand := first_motor(self.device).demand) != self.applied[-1]:
                self.applied.append(demand)

    def read(self, timeout_s=0.0):
        return self.back.carry(super().read())


def drive_through(trouble, protocol, monkeypatch):
    """What was sent, what the motor was given, and the worst error of a believed speed."""
    monkeypatch.setattr(connection, "open_wire", lambda drives: NoisyWire(virtual_device(drives)))
    sizes = np.random.default_rng(0).permutation(np.arange(100, 100 + CYCLES)) * 1e-5
    sent = (sizes * (-1) ** np.arange(CYCLES)).tolist()
    with closing(Bench(drives_for(board(protocol)), 0.02, arm=False)) as bench:
        bench.start()
        wire, errors = bench.connections[0].wire, []
        wire.out.trouble = wire.back.trouble = trouble
        for demand in sent:
            bench.exchange([demand])
            errors.append(
                bench.guards[0].reading.speed_rad_s - first_motor(wire.device).speed_rad_s
            )
        wire.out.trouble = wire.back.trouble = None
    assert min(wire.out.spoilt, wire.back.spoilt) > 20
    assert wire.applied[-1] == 0
    return sent, [each for each in wire.applied if each], np.abs(errors).max()


def places_among(sent, applied):
    known = {round(demand * 1e9): place for place, demand in enumerate(sent)}
    return [known.get(round(demand * 1e9)) for demand in applied]


@pytest.mark.parametrize(
    ("protocol", "trouble"),
    [
        (protocol, trouble)
        for protocol in PROTOCOLS
        for trouble in TROUBLES
        if trouble != "corrupted" or protocol in ("gyrodyne", "vesc")
    ],
)
def test_only_commands_that_were_sent_are_applied_and_in_their_order(
    protocol, trouble, monkeypatch
):
    sent, applied, speed_error = drive_through(trouble, protocol, monkeypatch)
    places = places_among(sent, applied)
    assert None not in places
    assert places == sorted(places)
    assert len(places) > 0.6 * CYCLES
    assert speed_error < 10


def test_corruption_can_only_cut_digits_off_an_odrive_command(monkeypatch):
    """Its checksum is optional, so a byte that turns into a line's end escapes it."""
    sent, applied, speed_error = drive_through("corrupted", "odrive", monkeypatch)
    texts = [f"{demand:.7f}" for demand in sent]
    assert all(
        any(text.startswith(f"{each:.7f}".rstrip("0")) for text in texts) for each in applied
    )
    assert places_among(sent, applied).count(None) <= 3
    assert speed_error < 10


def test_no_single_damaged_byte_enlarges_an_odrive_command():
    (drive,) = drives_for(board("odrive"))
    line = ADAPTERS["odrive"](None, [drive], 1).request([0.0012345], 0).partition(b"\n")[0]
    device = virtual_device([drive])
    for place in range(len(line)):
        for byte in (b"", *(bytes([value]) for value in range(256))):
            device.axes[0].torque_nm = 0
            device.receive(line[:place] + byte + line[place + 1 :] + b"\n")
            assert 0 <= device.axes[0].torque_nm <= 0.0012345


def test_without_a_checksum_corruption_stays_within_the_boards_limit(monkeypatch):
    _, applied, speed_error = drive_through("corrupted", "simplefoc", monkeypatch)
    assert np.abs(applied).max() <= 0.004
    assert speed_error < 80


def test_our_own_board_drops_a_command_that_a_later_one_overtook():
    drives = drives_for(board())
    device = virtual_device(drives)
    adapter = ADAPTERS["gyrodyne"](VirtualWire(device), drives, 0.5)
    adapter.identify(), adapter.enable()
    earlier, later = adapter.request([2**-9], 0.02), adapter.request([2**-10], 0.04)
    device.receive(later + earlier)
    assert device.channels[0].demand == 2**-10
