"""Hardware in the loop: wheels, gimbals and torquers on real or virtual boards."""

from pathlib import Path

FIRMWARE = Path(__file__).resolve().parents[1] / "firmware"
