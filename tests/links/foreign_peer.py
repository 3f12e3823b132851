"""Flight software written from docs/protocol.md alone: three wheels damp the body's rate.

python foreign_peer.py tcp://127.0.0.1:5750
python foreign_peer.py /dev/ttyUSB0
"""

import sys
import zlib

import msgpack
import serial
import zmq

GAIN_NMS = 2.0
SENSORS = [f"gyro_1_rate_{axis}_rad_s" for axis in "xyz"]
COMMANDS = [f"wheel_{number}_torque_nm" for number in (1, 2, 3)]
HELLO = [0, 1, "fsw", {"wheel": 3}, {"sensors": SENSORS, "commands": COMMANDS}]


def stuff(data):
    stuffed = b""
    for run in data.split(b"\0"):
        while len(run) >= 254:
            stuffed, run = stuffed + b"\xff" + run[:254], run[254:]
        stuffed += bytes([len(run) + 1]) + run
    return stuffed


def unstuff(stuffed):
    data = b""
    while stuffed:
        code = stuffed[0]
        data, stuffed = data + stuffed[1:code], stuffed[code:]
        data += b"\0" if stuffed and code < 255 else b""
    return data


class Serial:
    def __init__(self, name):
        self.port, self.sent, self.last = serial.serial_for_url(name, 115200), 0, None

    def send(self, payload):
        is_hello = msgpack.unpackb(payload)[0] == 0
        self.sent = 0 if is_hello else self.sent % 65535 + 1
        body = self.sent.to_bytes(2, "big") + payload
        self.port.write(b"\0" + stuff(body + zlib.crc32(body).to_bytes(4, "big")) + b"\0")

    def recv(self):
        while True:
            plain = unstuff(self.port.read_until(b"\0")[:-1])
            if len(plain) < 6 or zlib.crc32(plain[:-4]).to_bytes(4, "big") != plain[-4:]:
                continue
            number = int.from_bytes(plain[:2], "big")
            if number == 0 or self.last is None or 0 < (number - self.last) % 65536 < 32768:
                self.last = number
                return plain[2:-4]


def fly(link):
    answered, answer = -1, None
    while True:
        kind, *items = msgpack.unpackb(link.recv())
        if kind == 0:
            link.send(msgpack.packb(HELLO))
        elif kind == 1:
            link.send(msgpack.packb([1, ""]))
            return items[0]
        elif kind == 2:
            cycle, rates = items[:2]
            if cycle == answered + 1:
                answered, answer = cycle, [3, cycle, [GAIN_NMS * rate for rate in rates]]
            if cycle == answered:
                link.send(msgpack.packb(answer))


if __name__ == "__main__":
    place = sys.argv[1]
    if place.startswith(("tcp://", "ipc://")):
        with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
            socket.connect(place)
            sys.exit(fly(socket) or 0)
    sys.exit(fly(Serial(place)) or 0)
