"""ZeroMQ sockets that stay on this computer unless they are encrypted, or told not to be."""

import ipaddress
import os
import re
import select
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import zmq
import zmq.auth

from astro.errors import InputError

LARGEST_MESSAGE = 2**24
SERVER, CLIENT = "server", "client"

_TCP = re.compile(r"tcp://(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]+):(?P<port>\d{1,5}|\*)", re.ASCII)
_LONG_WAIT_S = 0.05


@dataclass(frozen=True)
class Endpoint:
    """Making one checks it, and opens nothing."""

    address: str
    keys: Path | None = None
    insecure: bool = False

    def __post_init__(self) -> None:
        if self.address.startswith("ipc://") and len(self.address) > len("ipc://"):
            return
        parts = _TCP.fullmatch(self.address)
        if parts is None or (parts["port"] != "*" and not 0 < int(parts["port"]) < 2**16):
            raise InputError(
                f"{self.address}: not an address. Write tcp://HOST:PORT, such as "
                "tcp://127.0.0.1:5750, or ipc://PATH."
            )
        if not (_is_loopback(parts["host"]) or self.keys or self.insecure):
            raise InputError(
                f"{self.address}: other computers could read and command this link. Make keys "
                "with `gyrodyne keys FOLDER` and pass --keys FOLDER at both ends, or pass "
                "--insecure on a network that you trust."
            )

    def next_door(self) -> "Endpoint":
        """The same place, one port up."""
        stem, _, port = self.address.rpartition(":")
        is_numbered = self.address.startswith("tcp://") and port.isdigit()
        address = f"{stem}:{int(port) + 1}" if is_numbered else f"{self.address}-commands"
        return Endpoint(address, self.keys, self.insecure)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def make_keys(folder: Path) -> list[Path]:
    """One key pair for the end that binds, and one for the end that connects."""
    names = [f"{role}.key{ending}" for role in (SERVER, CLIENT) for ending in ("", "_secret")]
    if found := [name for name in names if (folder / name).exists()]:
        raise InputError(f"{folder}: already holds {found[0]}. Choose another folder.")
    mask = os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for role in (SERVER, CLIENT):
            zmq.auth.create_certificates(folder, role)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
    finally:
        os.umask(mask)
    return [folder / name for name in names]


def _load_key(path: Path) -> tuple[bytes, bytes]:
    """The public key, and the secret one if the file is for it."""
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError):
        public = secret = b""
    wanted = [public, secret] if path.suffix == ".key_secret" else [public]
    if not all(key and re.fullmatch(rb"[!-~]{40}", key) for key in wanted):
        raise InputError(
            f"{path}: missing, or not a key. Copy it from the folder that `gyrodyne keys` made."
        )
    return public, secret or b""


class Sockets:
    """A ZeroMQ context. Closing it closes every socket that it made."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._stack.callback(self._context.term)
        self._checks_clients = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def _new(self, kind: int) -> "zmq.Socket[bytes]":
        socket = self._context.socket(kind)
        self._stack.callback(socket.close)
        socket.linger, socket.maxmsgsize = 0, LARGEST_MESSAGE
        return socket

    def bind(
        self, kind: int, endpoint: Endpoint, options: Mapping[Any, int] = {}
    ) -> "zmq.Socket[bytes]":
        path = Path(endpoint.address.removeprefix("ipc://"))
        is_file = endpoint.address.startswith("ipc://")
        if is_file and os.path.exists(path) and not path.is_socket():
            # ZeroMQ would delete it.
            raise InputError(f"{endpoint.address}: a file has that name. Choose another.")
        if endpoint.keys is not None:
            public, secret = _load_key(endpoint.keys / f"{SERVER}.key_secret")
            self._admit_only(endpoint.keys)
        socket = self._new(kind)
        for option, value in options.items():
            socket.set(option, value)
        if endpoint.keys is not None:
            socket.curve_publickey, socket.curve_secretkey = public, secret
            socket.curve_server = True
        try:
            socket.bind(_prepare(socket, endpoint))
        except zmq.ZMQError as error:
            remedy = "End the run that has it" if error.errno == zmq.EADDRINUSE else "Correct it"
            raise InputError(
                f"{endpoint.address}: cannot listen there: {zmq.strerror(error.errno or 0)}. "
                f"{remedy}, or choose another address of this computer."
            ) from None
        if is_file:
            self._stack.callback(path.absolute().unlink, missing_ok=True)
        return socket

    def connect(self, kind: int, endpoint: Endpoint) -> "zmq.Socket[bytes]":
        socket = self._new(kind)
        if endpoint.keys is not None:
            socket.curve_serverkey, _ = _load_key(endpoint.keys / f"{SERVER}.key")
            pair = _load_key(endpoint.keys / f"{CLIENT}.key_secret")
            socket.curve_publickey, socket.curve_secretkey = pair
        try:
            socket.connect(_prepare(socket, endpoint))
        except zmq.ZMQError as error:
            raise InputError(
                f"{endpoint.address}: cannot connect there: {zmq.strerror(error.errno or 0)}. "
                "Give the other computer's own address and port."
            ) from None
        return socket

    def _admit_only(self, folder: Path) -> None:
        from zmq.auth.thread import ThreadAuthenticator

        _load_key(folder / f"{CLIENT}.key")
        if not self._checks_clients:
            authenticator = ThreadAuthenticator(self._context)
            authenticator.start()
            self._stack.callback(authenticator.stop)
            authenticator.configure_curve(location=folder)
            self._checks_clients = True


def _prepare(socket: "zmq.Socket[bytes]", endpoint: Endpoint) -> str:
    socket.ipv6 = "[" in endpoint.address
    return endpoint.address.replace("tcp://localhost:", "tcp://127.0.0.1:")


class SocketChannel:
    """One PAIR socket: a second program that connects is not heard."""

    def __init__(self, endpoint: Endpoint, listens: bool) -> None:
        self._sockets, self._endpoint = Sockets(), endpoint
        try:
            opener = self._sockets.bind if listens else self._sockets.connect
            self._socket = socket = opener(zmq.PAIR, endpoint)
        except InputError:
            self._sockets.close()
            raise
        self.name = socket.getsockopt_string(zmq.LAST_ENDPOINT) if listens else endpoint.address
        self._descriptor, self._blocking_s = int(socket.fd), -1.0
        socket.sndtimeo, socket.linger = 0, 250

    def send(self, payload: bytes, opening: bool = False) -> None:
        try:  # noqa: SIM105
            self._socket.send(payload)
        except zmq.Again:  # Nobody is there; the wait for an answer deals with that.
            pass

    def receive(self, timeout_s: float) -> bytes | None:
        if timeout_s != self._blocking_s:
            if timeout_s < _LONG_WAIT_S:
                return self._socket.recv() if self._is_ready_within(timeout_s) else None
            self._blocking_s, self._socket.rcvtimeo = timeout_s, int(1000 * timeout_s)
        try:
            return self._socket.recv()
        except zmq.Again:
            return None

    def _is_ready_within(self, timeout_s: float) -> bool:
        """ZeroMQ's own timeouts are whole milliseconds, too coarse for a fast cycle."""
        deadline = time.monotonic() + timeout_s
        while not int(self._socket.get(zmq.EVENTS)) & zmq.POLLIN:
            if (left_s := deadline - time.monotonic()) <= 0:
                return False
            select.select([self._descriptor], [], [], left_s)
        return True

    def explain_silence(self) -> str:
        keys = "the same keys" if self._endpoint.keys else "no keys, like this end"
        return f"Start the other end with the same address, and check that it has {keys}."

    def close(self) -> None:
        self._sockets.close()
