"""Times a command in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

GYRODYNE = (sys.executable, "-m", "gyrodyne")


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak resident size of the process, or of a child of its that grew larger."""


def cost_of(*command: object, folder: Path, **environment: str) -> Cost:
    began = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024)
