"""Puts a virtual board on a port that another program can open, and runs it by the wall clock."""

import contextlib
import os
import select
import socket
import sys
import threading
import time

from hil.boards.virtual.device import Device
from hil.ports import wire_time_s

_TICK_S = 0.02


if sys.platform != "win32":
    import termios
    import tty

    class Terminal:
        """A pseudo-terminal. Its far end is held open too, so that hosts may come and go."""

        def __init__(self) -> None:
            self._near, self._far = os.openpty()
            tty.setraw(self._far)
            os.set_blocking(self._near, False)
            self.name = os.ttyname(self._far)

        def read(self, timeout_s: float) -> bytes:
            ready, _, _ = select.select([self._near], [], [], timeout_s)
            return os.read(self._near, 4096) if ready else b""

        def write(self, data: bytes) -> None:
            with contextlib.suppress(BlockingIOError):  # Nobody is reading.
                os.write(self._near, data)

        def runs_at(self, baud: int) -> bool:
            wanted = getattr(termios, f"B{baud}", None)
            return wanted is None or bool(termios.tcgetattr(self._far)[4] == wanted)

        def close(self) -> None:
            os.close(self._near)
            os.close(self._far)


class Socket:
    """A TCP port on loopback, for systems with no pseudo-terminals. It serves one host at once."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._host or self._listener], [], [], timeout_s)[0]:
            return b""
        if self._host is None:
            self._host = self._listener.accept()[0]
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with contextlib.suppress(ConnectionError):
            if data := self._host.recv(4096):
                return data
        self._host.close()
        self._host = None
        return b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(ConnectionError):
            if self._host is not None:
                self._host.sendall(data)

    def runs_at(self, baud: int) -> bool:
        return True

    def close(self) -> None:
        self._listener.close()
        if self._host is not None:
            self._host.close()


class Server:
    def __init__(self, device: Device, over_tcp: bool = False) -> None:
        self.device = device
        self.stopping = threading.Event()
        if sys.platform == "win32":
            self._end = Socket()
        else:
            self._end: Socket | Terminal = Socket() if over_tcp else Terminal()
        self.port = self._end.name

    def serve(self) -> None:
        """Until `stopping` is set. The port then vanishes, as an unplugged one does."""
        device, end, moved_at = self.device, self._end, time.monotonic()
        with contextlib.closing(end):
            while not self.stopping.is_set():
                data = end.read(_TICK_S)
                now = time.monotonic()
                device.advance(now - moved_at)
                moved_at = now
                if data and not end.runs_at(device.baud):
                    end.write(b"\xf8\x80")  # What framing errors look like.
                elif reply := device.receive(data):
                    # Neither kind of port takes any time by itself.
                    time.sleep(wire_time_s(len(data) + len(reply), device.baud))
                    end.write(reply)
