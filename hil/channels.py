"""What carries whole messages between two programs, and its serial form."""

import time
from collections import deque
from typing import Protocol

from hil.framing import FrameDecoder, FrameEncoder
from hil.ports import Port, PortFull
from telemetry.wire import Hello, Kind, WireError, unpack

HELLO_EVERY_S = 0.25


class Channel(Protocol):
    """A message arrives whole or not at all. Sending and receiving may raise LinkLost."""

    name: str

    def send(self, payload: bytes, opening: bool = False) -> None:
        """`opening` marks a hello."""

    def receive(self, timeout_s: float) -> bytes | None: ...

    def explain_silence(self) -> str:
        """What to try when no hello has come."""

    def close(self) -> None: ...


class SerialChannel:
    def __init__(self, port: Port) -> None:
        self.port, self.name = port, port.name
        self.decoder, self._encoder = FrameDecoder(), FrameEncoder()
        self._arrived: deque[bytes] = deque()

    def send(self, payload: bytes, opening: bool = False) -> None:
        try:
            self.port.write(self._encoder.encode(payload, opening))
        except PortFull:
            if not opening:
                raise

    def receive(self, timeout_s: float) -> bytes | None:
        deadline = time.monotonic() + timeout_s
        while not self._arrived:
            self._arrived.extend(self.decoder.feed(self.port.read(timeout_s)))
            if (timeout_s := deadline - time.monotonic()) <= 0:
                break
        return self._arrived.popleft() if self._arrived else None

    def explain_silence(self) -> str:
        if self.decoder.bytes_seen and not self.decoder.counts.accepted:
            return (
                f"{self.decoder.bytes_seen} bytes came, but no frame of this protocol. Either the "
                f"other end does not run at {self.port.baud} baud, or it runs other firmware."
            )
        return (
            "Check that the other end is powered and running, that TX and RX are crossed, "
            f"and that it runs at {self.port.baud} baud."
        )

    def close(self) -> None:
        self.port.close()


def greet(channel: Channel, hello: Hello, patience_s: float) -> Hello | None:
    """Say hello until the other end answers with its own; None if it never does.

    A board may be rebooting, as an Arduino does whenever its port is opened.
    """
    give_up = time.monotonic() + patience_s
    while (now := time.monotonic()) < give_up:
        channel.send(hello.encode(), opening=True)
        again = min(now + HELLO_EVERY_S, give_up)
        while (payload := channel.receive(again - time.monotonic())) is not None:
            try:
                if (message := unpack(payload))[0] == Kind.HELLO:
                    return Hello.decode(message)
            except WireError:
                pass
            if time.monotonic() > again:
                break
    return None
