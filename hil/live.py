"""The live stream: flat msgpack maps out, telecommands in. Nothing here ever waits for a viewer."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import msgpack
import zmq

from astro.errors import InputError, RunError
from hil.sockets import Endpoint, Sockets
from telemetry.events import Event

EVENTS_KEPT = 50
MOST_REQUESTS_A_TURN = 4
_QUEUED_FOR_A_VIEWER = 1000
_LARGEST_REQUEST = 2**14


class Station:
    """A viewer that joins late is sent the recent events, the last sample and the last status.

    One that falls too far behind misses messages.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        commands = endpoint.next_door()
        with contextlib.ExitStack() as stack:
            self._sockets = sockets = stack.enter_context(Sockets())
            options = {zmq.XPUB_VERBOSE: 1, zmq.SNDHWM: _QUEUED_FOR_A_VIEWER, zmq.LINGER: 200}
            self._stream = sockets.bind(zmq.XPUB, endpoint, options)
            options = {zmq.MAXMSGSIZE: _LARGEST_REQUEST, zmq.LINGER: 200}
            self._desk = sockets.bind(zmq.ROUTER, commands, options)
            stack.pop_all()
        self._events: deque[bytes] = deque(maxlen=EVENTS_KEPT)
        self._event_count, self._sample, self._status = 0, b"", b""
        self.has_had_viewer = False

    def send_sample(self, payload: bytes) -> None:
        self._sample = payload
        self._stream.send(payload)

    def send_status(self, status: Mapping[str, Any]) -> None:
        self._status = msgpack.packb(status)
        self._stream.send(self._status)

    def send_event(self, event: Event) -> None:
        self._event_count += 1
        fields = {"number": self._event_count, "source": event.source, "kind": event.kind}
        fields |= {"severity": event.severity, "text": event.text}
        flat = {"time_s": event.time_s} | {f"event.{key}": value for key, value in fields.items()}
        self._events.append(msgpack.packb(flat, unicode_errors="replace"))
        self._stream.send(self._events[-1])

    def serve(self, obey: Callable[[dict[str, Any]], float]) -> None:
        """`obey` returns the time at which a telecommand acts, or raises InputError."""
        if any(notice[0][:1] == b"\x01" for notice in _waiting(self._stream)):
            self.has_had_viewer = True
            for payload in filter(None, (*self._events, self._sample, self._status)):
                self._stream.send(payload)
        for *envelope, request in _waiting(self._desk):
            self._desk.send_multipart([*envelope, msgpack.packb(_answer(request, obey))])

    def close(self) -> None:
        self._sockets.close()


def _waiting(socket: "zmq.Socket[bytes]") -> list[list[bytes]]:
    messages: list[list[bytes]] = []
    while len(messages) < MOST_REQUESTS_A_TURN and int(socket.get(zmq.EVENTS)) & zmq.POLLIN:
        messages.append(socket.recv_multipart())
    return messages


def flat_map(payload: bytes) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError, TypeError, msgpack.UnpackException):
        found = msgpack.unpackb(payload)
        if isinstance(found, dict) and all(isinstance(key, str) for key in found):
            return found
    return None


def _answer(request: bytes, obey: Callable[[dict[str, Any]], float]) -> dict[str, Any]:
    if (telecommand := flat_map(request)) is None:
        return {"accepted": False, "reason": "A telecommand is one msgpack map."}
    try:
        return {"accepted": True, "time_s": obey(telecommand)}
    except InputError as error:
        return {"accepted": False, "reason": str(error)}


class Viewer:
    def __init__(self, endpoint: Endpoint, sockets: Sockets) -> None:
        self._socket = sockets.connect(zmq.SUB, endpoint)
        self._socket.subscribe(b"")

    def take(self, timeout_s: float) -> list[dict[str, Any]]:
        """What has come, as soon as there is any."""
        messages, deadline = list[dict[str, Any]](), time.monotonic() + timeout_s
        while self._socket.poll(0 if messages else int(1000 * timeout_s)):
            if (message := flat_map(self._socket.recv())) is not None:
                messages.append(message)
            if time.monotonic() > deadline:
                break
        return messages


def send_telecommand(endpoint: Endpoint, telecommand: dict[str, Any], timeout_s: float) -> float:
    """Returns the time in the run at which it acts."""
    with Sockets() as sockets:
        socket = sockets.connect(zmq.REQ, endpoint.next_door())

        def ask(request: dict[str, Any], if_silent: str) -> dict[str, Any]:
            socket.send(msgpack.packb(request))
            if not socket.poll(int(min(1000 * timeout_s, 2**30))):
                raise RunError(f"{endpoint.address}: no answer in {timeout_s:g} s. {if_silent}")
            return flat_map(socket.recv()) or {}

        # An empty one first: a real one, left in the queue of a run that is still starting,
        # would act after we had reported failure.
        ask({}, "Nothing was sent. Start the run with --live, and give the same address and keys.")
        match ask(telecommand, "It may yet act: look at the run's events."):
            case {"accepted": True, "time_s": float(time_s)}:
                return time_s
            case answer:
                raise InputError(str(answer.get("reason", f"{endpoint.address}: is not a run.")))
