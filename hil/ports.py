"""Serial ports, by pyserial name or URL, with a remedy for each way they fail."""

import contextlib
import errno
import os
import select
import time
from typing import Any

import serial

from astro.errors import InputError, RunError

DEFAULT_BAUD = 115_200
BITS_PER_BYTE = 10  # 8N1: a start bit, eight data bits and a stop bit.
STANDARD_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600, 2_000_000)
USABLE_SHARE = 0.8
"""Of a cycle's time; the rest is left for the peer to think in."""

_POLL_S = 2e-4
_WRITE_TIMEOUT_S = 1.0


class LinkLost(RunError):
    """The cable is out, or the other end has gone."""


class PortFull(LinkLost):
    """Nothing takes the bytes away. A real wire always does; a virtual one may not."""


class Port:
    """Bytes in and out. Once open, it fails only with LinkLost."""

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        self.name, self.baud = name, baud
        self._serial = _open(name, baud)
        try:
            self._descriptor: int | None = self._serial.fileno()
        except (OSError, AttributeError):
            self._descriptor = None

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except serial.SerialTimeoutException:
            raise PortFull(f"{self.name}: the other end has stopped reading.") from None
        except OSError as error:
            raise self._lost(error) from None

    def read(self, timeout_s: float = 0.0) -> bytes:
        """What has arrived, as soon as there is any; nothing after `timeout_s`."""
        try:
            if self._descriptor is not None:
                ready, _, _ = select.select([self._descriptor], [], [], max(timeout_s, 0))
                return bytes(self._serial.read(4096)) if ready else b""
            deadline = time.monotonic() + timeout_s
            while not (data := self._serial.read(4096)) and time.monotonic() < deadline:
                time.sleep(_POLL_S)
            return bytes(data)
        except OSError as error:
            raise self._lost(error) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()

    def _lost(self, error: OSError) -> LinkLost:
        return LinkLost(f"{self.name}: the port has gone ({error}). Check the cable and the power.")


def _open(name: str, baud: int) -> Any:
    if baud <= 0:
        raise InputError(f"{name}: the baud rate must be above 0. A usual one is {DEFAULT_BAUD}.")
    try:
        return serial.serial_for_url(
            name, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
        )
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{name}: {error}. Give a port such as /dev/ttyACM0 or COM3, or a pyserial URL "
            "such as socket://127.0.0.1:7000, at a baud rate that it supports."
        ) from None
    except OSError as error:
        raise InputError(f"{name}: {_remedy(name, error)}") from None


def _remedy(name: str, error: OSError) -> str:
    cause = error.__context__
    number = error.errno or (cause.args[0] if cause is not None and cause.args else None)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return f"no such port. Plug the device in, or choose another: {_ports_present()}."
    if number in (errno.EACCES, errno.EPERM):
        group = _group_of(name)
        return (
            f"permission denied. Join the port's group with `sudo usermod -aG {group} $USER`, "
            "then log in again."
        )
    if number in (errno.EBUSY, errno.EAGAIN):
        return "another program has the port open. Close it; a serial monitor is the usual one."
    if number in (errno.ENOTTY, errno.EISDIR):
        return f"this is not a serial port. Choose another: {_ports_present()}."
    if number == errno.ECONNREFUSED:
        return "nothing is listening there. Start the emulator or the serial server first."
    return f"cannot be opened: {error}."


def _ports_present() -> str:
    from serial.tools.list_ports import comports

    names = sorted(port.device for port in comports())
    return f"this computer has {', '.join(names)}" if names else "this computer shows none now"


def _group_of(name: str) -> str:
    try:
        import grp

        group = os.stat(name).st_gid
        return grp.getgrgid(group).gr_name if group else "dialout"
    except (ImportError, KeyError, OSError):
        return "dialout"


def wire_time_s(byte_count: int, baud: int) -> float:
    return byte_count * BITS_PER_BYTE / baud


def check_baud(name: str, baud: int, bytes_per_cycle: int, cycles_per_s: float) -> None:
    """Refuse a rate too low for a request and its reply, one after the other, in every cycle."""
    needed = bytes_per_cycle * BITS_PER_BYTE * cycles_per_s / USABLE_SHARE
    if baud >= needed:
        return
    enough = next((rate for rate in STANDARD_BAUDS if rate >= needed), None)
    faster = f"Use {enough} baud" if enough else f"Use a link of {needed:.0f} baud or more"
    raise InputError(
        f"{name}: {baud} baud cannot carry {bytes_per_cycle} bytes a cycle at {cycles_per_s:g} Hz. "
        f"{faster}, or run at no more than {0.995 * cycles_per_s * baud / needed:.3g} Hz."
    )
