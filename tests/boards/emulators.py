"""Builds the firmware, and runs its images in QEMU and simavr."""

import re
import subprocess
from contextlib import contextmanager

from hil.boards import FIRMWARE

TOOLS = {
    "stm32f405": ("make", "arm-none-eabi-gcc", "qemu-system-arm"),
    "uno": ("make", "avr-gcc", "cc"),
}
QEMU = "qemu-system-arm -M netduinoplus2 -display none -monitor none -nic none -serial pty -kernel"


def build(folder, *targets):
    command = ["make", "-s", "-f", FIRMWARE / "Makefile", "EXTRA_FLAGS=-Werror", *targets]
    made = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert made.returncode == 0, made.stderr
    return folder / "build"


@contextmanager
def emulated(image):
    """Gives the name of the pseudo-terminal that the emulator makes."""
    command = [image.with_name("simavr-uno")] if image.name.startswith("uno") else QEMU.split()
    with subprocess.Popen(
        [*command, image], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as emulator:
        try:
            names = (re.search(r"/dev/\S+", line) for line in emulator.stdout)
            yield next(filter(None, names))[0]
        finally:
            emulator.kill()
