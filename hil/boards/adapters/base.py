"""What every adapter does, in the order that a run does it."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from astro.errors import InputError
from hil.boards.drives import Drive, Reading

T = TypeVar("T")

ANSWER_S = 0.5
TRIES = 3
_QUIET_S = 0.05
_LONGEST_LINE = 256


class Wire(Protocol):
    name: str
    baud: int

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float = 0.0) -> bytes: ...

    def close(self) -> None: ...


class Adapter(ABC):
    """Speaks to all the drives on one port. Nothing can move before `enable`."""

    TITLE: str
    BOOT_S = 3.0
    """How long the board may take to answer, since opening its port can reset it."""

    def __init__(self, wire: Wire, drives: Sequence[Drive], timeout_s: float) -> None:
        self.wire, self.drives, self.timeout_s = wire, drives, timeout_s
        self.watchdog_s: float | None = timeout_s
        self.lockstep = False
        """True for a motor model that moves by the host's time, not the wall clock's."""
        self.cautions: list[str] = []
        self._bytes_seen = 0

    @classmethod
    @abstractmethod
    def bytes_per_cycle(cls, drives: Sequence[Drive]) -> int:
        """Of a request and its reply."""

    @abstractmethod
    def identify(self) -> str:
        """The firmware's name. Raises InputError if the board is not what the drives need."""

    def prepare(self) -> None:  # noqa: B027
        """Set limits and watchdog. This may be slow, so it is done for all boards first."""

    @abstractmethod
    def enable(self) -> None:
        """Switch the outputs on at zero demand. Raises RunError if the board will not."""

    @abstractmethod
    def request(self, demands: Sequence[float] | None, time_s: float) -> bytes:
        """Asks for readings, and sets finite demands unless there are none."""

    @abstractmethod
    def digest(self, data: bytes) -> list[Reading] | None:
        """The latest whole set of readings that `data` completes."""

    def recover(self) -> bytes:
        """What to send first after a reply has gone missing."""
        return b""

    @abstractmethod
    def halt(self) -> bytes:
        """Switches every output off, whatever state the board's parser is in."""

    @abstractmethod
    def confirm_halt(self) -> bool: ...

    def restore(self) -> None:  # noqa: B027
        """Undo `prepare`, once the outputs are known to be off."""

    def listen(self, digest: Callable[[bytes], T | None], timeout_s: float) -> T | None:
        deadline = time.monotonic() + timeout_s
        while data := self.wire.read(deadline - time.monotonic()):
            self._bytes_seen += len(data)
            if (found := digest(data)) is not None:
                return found
            if time.monotonic() > deadline:
                break
        return None

    def ask(
        self, question: bytes, digest: Callable[[bytes], T | None], tries: int = TRIES
    ) -> T | None:
        digest(self.wire.read())
        for attempt in range(tries):
            self.wire.write(self.recover() + question if attempt else question)
            if (answer := self.listen(digest, ANSWER_S)) is not None:
                if attempt:  # The earlier tries may be answered yet.
                    self.listen(lambda data: digest(data) and None, _QUIET_S)
                return answer
        return None

    def greet(self, question: bytes, digest: Callable[[bytes], T | None]) -> T:
        tries = round(max(self.BOOT_S, self.timeout_s) / ANSWER_S)
        if (answer := self.ask(question, digest, tries)) is not None:
            return answer
        baud = self.wire.baud
        if self._bytes_seen:
            raise self.refusal(
                f"{self._bytes_seen} bytes came, but no answer of {self.TITLE}. Either the board "
                f"does not run at {baud} baud, or it runs other firmware. Set baud and protocol "
                "to match it, or flash the right firmware."
            )
        raise self.refusal(
            f"no answer. Check that the board is powered, that TX and RX are crossed, that it "
            f"runs at {baud} baud, and that its firmware speaks {self.TITLE}."
        )

    def read_only(self, time_s: float = 0.0) -> list[Reading] | None:
        return self.ask(self.request(None, time_s), self.digest)

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.wire.name}: {cause}")

    def note_lower_limit(self, name: str, own: float, wanted: float) -> None:
        if own < wanted * (1 - 1e-3):
            self.cautions.append(
                f"its own {name} is {own:.4g}, below the {wanted:.4g} that the scenario allows, "
                "and it will hold. Raise it on the board if that is safe."
            )


class Lines:
    """Splits a byte stream into lines of text."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[str]:
        *lines, partial = (self._partial + data).split(b"\n")
        self._partial = partial[:_LONGEST_LINE]
        return [line.removesuffix(b"\r").decode("latin-1") for line in lines]


def numbers_in(text: str, separator: str | None = None) -> list[float]:
    """Empty unless the text is nothing but numbers."""
    try:
        return [float(word) for word in text.split(separator)]
    except ValueError:
        return []
