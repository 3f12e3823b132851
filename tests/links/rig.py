"""Both ends of a link in one process, a wire that misbehaves, and a peer that follows a script."""

import json
import os
import random
import select
import socket
import subprocess
import threading
import time
import tty
from concurrent.futures import Future
from contextlib import contextmanager

import msgpack
import zmq

from gyrodyne.algorithms.loading import NO_CODE
from gyrodyne.operations.linking import fly
from gyrodyne.operations.options import Link, Operation
from gyrodyne.runner import RunOptions, run_with
from tests.support import command_line, scenario, torquers, wheels

PATIENCE_S = 120


def slewing(duration_s=10, **tables):
    """Wheels, torquers, a mode change and a new target: something in every kind of message."""
    return scenario(
        run={"duration_s": duration_s},
        environment={"magnetic_field": "direct-dipole"},
        initial={"rate_deg_s": [1, -2, 0.5]},
        wheels=wheels(),
        magnetorquers=torquers(),
        fsw={"mode": "detumble"},
        commands=[
            {"at_s": 0.3, "mode": "inertial"},
            {"at_s": 2, "target_quaternion": [0.8, 0.2, -0.4, 0.4]},
        ],
        **tables,
    )


def saved(made, path):
    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(toml, value)) + "]"
        return json.dumps(value)

    path.write_text("\n".join(f"{key} = {toml(item)}" for key, item in made.to_dict().items()))
    return path


def free_address():
    """On loopback, with the next port free too."""
    while True:
        with socket.socket() as first, socket.socket() as second:
            first.bind(("127.0.0.1", 0))
            port = first.getsockname()[1]
            try:
                second.bind(("127.0.0.1", port + 1))
            except (OSError, OverflowError):
                continue
            return f"tcp://127.0.0.1:{port}"


def in_thread(function, *arguments, **keywords):
    future = Future()

    def work():
        try:
            future.set_result(function(*arguments, **keywords))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def link(endpoint=None, **keys):
    return Link(endpoint, **{"timeout_s": 60, "wait_s": PATIENCE_S, "baud": 2_000_000, **keys})


def operate(made, log=None, observer=None, **operation):
    options = RunOptions(log=log, observer=observer, operation=Operation(**operation))
    return run_with(made, options)


def start_fsw(made, its_link):
    return in_thread(fly, made, its_link, NO_CODE)


def assert_same_run(found, expected):
    assert found.topics == expected.topics
    for topic in expected.topics:
        assert found[topic].dtype == expected[topic].dtype
        assert found[topic].tobytes() == expected[topic].tobytes(), topic
    assert sorted(found.events, key=repr) == sorted(expected.events, key=repr)


def wait_until(condition):
    give_up = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


@contextmanager
def started(*arguments, **keywords):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command_line(*arguments), **pipes, **keywords) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(stream, text):
    assert any(text in line for line in stream), f"{text!r} never came"


class Cable:
    """Joins two pseudo-terminals. `spoil` turns each frame into the pieces that arrive."""

    def __init__(self, spoil=lambda frame: [frame]):
        self._pairs, self._spoil, self._stop = [os.openpty(), os.openpty()], spoil, False
        for far, near in self._pairs:
            tty.setraw(near)
            os.set_blocking(far, False)
        self.ends = [os.ttyname(near) for _, near in self._pairs]

    def __enter__(self):
        self._relay = in_thread(self._carry)
        return self

    def __exit__(self, *_):
        self.unplug()

    def unplug(self):
        if not self._stop:
            self._stop = True
            self._relay.result()
            for descriptor in sum(self._pairs, ()):
                os.close(descriptor)

    def _carry(self):
        (one, _), (other, _) = self._pairs
        partial, across = {one: b"", other: b""}, {one: other, other: one}
        while not self._stop:
            for end in select.select([one, other], [], [], 0.02)[0]:
                *frames, partial[end] = (partial[end] + os.read(end, 65536)).split(b"\0")
                for frame in filter(None, frames):
                    for piece in self._spoil(b"\0" + frame + b"\0"):
                        while piece and select.select([], [across[end]], [], 0.2)[1]:
                            piece = piece[os.write(across[end], piece) :]


class Gremlin:
    """Spoils a share of the frames, in each of the ways that a wire can."""

    WAYS = ("split", "corrupted", "duplicated", "delayed", "lost", "noise")

    def __init__(self, ways=WAYS, share=0.2):
        self._ways, self._share, self._random = ways, share, random.Random(5)
        self._held, self.done = [], []

    def __call__(self, frame):
        chance = self._random
        self._held = [(wait - 1, held) for wait, held in self._held if wait > 0]
        overdue = [held for wait, held in self._held if wait == 0]
        if chance.random() > self._share:
            return [frame, *overdue]
        self.done.append(way := chance.choice(self._ways))
        place = chance.randrange(1, len(frame) - 1)
        if way == "delayed":
            self._held.append((chance.randrange(2, 9), frame))
        flipped = bytes([frame[place] ^ 1 << chance.randrange(8)])
        return {
            "split": [frame[:1], frame[1:place], frame[place:]],
            "corrupted": [frame[:place] + flipped + frame[place + 1 :]],
            "duplicated": [frame, frame],
            "delayed": [],
            "lost": [],
            "noise": [chance.randbytes(40), frame],
        }[way] + overdue


def scripted_peer(address, answer, hello=None, heard=None):
    """`answer(cycle, values)` gives the messages to send back, as bytes or lists."""
    details = {"sensors": ["time_s"], "commands": ["wheel_1_torque_nm"]}
    with zmq.Context() as context, context.socket(zmq.PAIR) as peer:
        peer.linger, peer.rcvtimeo = 200, 1000 * PATIENCE_S
        peer.connect(address)
        while True:
            payload = peer.recv()
            if heard is not None:
                heard.append(payload)
            kind, *items = msgpack.unpackb(payload)
            if kind == 1:
                peer.send(msgpack.packb([1, ""]))
                return items[0]
            replies = answer(*items[:2]) if kind else [hello or [0, 1, "fsw", {}, details]]
            for reply in replies:
                peer.send(reply if isinstance(reply, bytes) else msgpack.packb(reply))
