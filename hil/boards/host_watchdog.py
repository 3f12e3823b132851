"""What the host can do for a board that has no watchdog: stop it if the loop stalls."""

import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack


class HostWatchdog:
    """It covers a stuck algorithm and Ctrl-Z. Nothing on the host can cover SIGKILL."""

    def __init__(self, timeout_s: float, halt: Callable[[], None]) -> None:
        self._timeout_s, self._halt = timeout_s, halt
        self._fed_at, self._has_expired = time.monotonic(), False
        self._closing, self._undo = threading.Event(), ExitStack()
        thread = threading.Thread(target=self._watch, name="board watchdog", daemon=True)
        thread.start()
        self._undo.callback(thread.join)
        self._undo.callback(self._closing.set)
        if hasattr(signal, "SIGTSTP") and threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTSTP, lambda *_: signal.raise_signal(signal.SIGINT))
            self._undo.callback(signal.signal, signal.SIGTSTP, before)

    def feed(self) -> bool:
        """False if it is too late."""
        self._fed_at = time.monotonic()
        return not self._has_expired

    def close(self) -> None:
        self._undo.close()

    def _watch(self) -> None:
        while not self._closing.wait(self._timeout_s / 4):
            if time.monotonic() - self._fed_at > self._timeout_s:
                self._has_expired = True
                self._halt()
                return
