"""The flight software's process in `run --link zmq`. It cannot outlive the plant's."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from typing import TYPE_CHECKING, Self

from astro.errors import InputError, RunError

if TYPE_CHECKING:
    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.scenario import Scenario


class SecondProcess:
    """It gets its orders on standard input, and ends when that closes, as on SIGKILL here."""

    def __init__(self, scenario: "Scenario", address: str, code: "UserCode") -> None:
        order = {
            "scenario": scenario.to_dict(),
            "address": address,
            "allowed": code.allowed,
            "sources": dict(code.sources),
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the plant, which then ends the run in order.
        )
        assert self._process.stdin is not None
        self._lifeline = self._process.stdin
        with contextlib.suppress(BrokenPipeError):
            self._lifeline.write(json.dumps(order).encode() + b"\n")
            self._lifeline.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(BrokenPipeError):
            self._lifeline.close()
        try:
            self._process.wait(1.0)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def check(self) -> None:
        from hil.ports import LinkLost

        if (status := self._process.poll()) is None:
            return
        if status == 2:
            raise InputError("So the flight software's process could not start.")
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        raise LinkLost(f"The flight software's process has ended, {how}.")


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    with contextlib.suppress(OSError, ValueError):
        sys.stderr.flush()
    os._exit(0)


def _main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A service manager sends it to both processes.
    if not (line := sys.stdin.readline()).endswith("\n"):
        return
    sys.stdout = sys.stderr  # The plant's results share this output.
    watcher = threading.Thread(target=_end_with_parent, daemon=True)
    watcher.start()
    from gyrodyne.operations.linking import fly_for_parent

    try:
        with contextlib.suppress(RunError):  # The plant knows of it, and tells the user.
            fly_for_parent(json.loads(line))
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from None
    watcher.join()


if __name__ == "__main__":
    _main()
