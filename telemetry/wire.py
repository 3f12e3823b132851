"""The messages of every link: msgpack arrays that begin with their kind. See docs/protocol.md."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Self

import msgpack

PROTOCOL_VERSION = 1


class Kind(IntEnum):
    """Kinds from 16 up belong to motor boards."""

    HELLO = 0
    BYE = 1
    SENSORS = 2
    COMMAND = 3


class WireError(ValueError):
    """A message that is not what the protocol asks for."""


def pack(kind: int, *items: Any, single_floats: bool = False) -> bytes:
    return bytes(msgpack.packb([int(kind), *items], use_single_float=single_floats))


def unpack(payload: bytes) -> list[Any]:
    try:
        message = msgpack.unpackb(payload)
    except (ValueError, TypeError, msgpack.UnpackException):
        raise WireError("it is not one msgpack value") from None
    if not isinstance(message, list) or not message or type(message[0]) is not int:
        raise WireError("it is not an array that begins with its kind")
    return message


@dataclass(frozen=True)
class Hello:
    """`[0, version, role, devices, details]`. Only the first two items hold for every version."""

    role: str
    devices: dict[str, int]
    details: dict[str, Any] = field(default_factory=dict)
    version: int = PROTOCOL_VERSION

    def encode(self) -> bytes:
        return pack(Kind.HELLO, self.version, self.role, self.devices, self.details)

    @classmethod
    def decode(cls, message: list[Any]) -> Self:
        match message:
            case [Kind.HELLO, int(version), *_] if version != PROTOCOL_VERSION:
                return cls("", {}, {}, version)
            case [Kind.HELLO, _, str(role), dict(devices), dict(details), *_] if all(
                isinstance(kind, str) and type(count) is int for kind, count in devices.items()
            ):
                return cls(role, devices, details)
        raise WireError("a hello is [0, version, role, {kind: count}, {details}]")

    def why_not(self, role: str) -> str | None:
        """Why its sender cannot be the `role` that we expect, with the remedy; None if it can."""
        if self.version != PROTOCOL_VERSION:
            return (
                f"the other end speaks protocol version {self.version}, and this end version "
                f"{PROTOCOL_VERSION}. Update the older one."
            )
        if self.role != role:
            return (
                f"the other end is a {self.role!r}, where a {role!r} should be. "
                "Check the address, and which program or firmware runs there."
            )
        return None
