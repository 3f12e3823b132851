"""Turns each type of line in a CCSDS attitude ephemeris into attitude and body rate."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from astro.epochs import Floats

WIDTHS = {
    "QUATERNION": 4,
    "QUATERNION/DERIVATIVE": 8,
    "QUATERNION/ANGVEL": 7,
    "QUATERNION/RATE": 7,
    "EULER_ANGLE": 3,
    "EULER_ANGLE/DERIVATIVE": 6,
    "EULER_ANGLE/ANGVEL": 6,
    "EULER_ANGLE/RATE": 6,
    "SPIN": 4,
    "SPIN/NUTATION": 7,
    "SPIN/NUTATION_MOM": 7,
}
"""How many numbers follow the date."""


@dataclass(frozen=True)
class Layout:
    kind: str
    scalar_first: bool = False
    sequence: str = ""
    from_body: bool = False
    """Whether the rotation starts from the body, and so must be inverted."""
    rate_in_body: bool = True


def euler_sequence(text: str) -> str:
    """Empty if it is none. Version 1 numbers the axes; version 2 names them."""
    axes = text.upper().translate(str.maketrans("123", "XYZ"))
    return axes if re.fullmatch(r"([XYZ])(?!\1)([XYZ])(?!\2)[XYZ]", axes) else ""


def states(
    layout: Layout, values: Floats, normalise: Callable[[Floats], Floats]
) -> tuple[Floats, Floats | None]:
    """Quaternions that turn body vectors into the outer frame, and rates in rad/s, body axes.

    A rotation from frame A to frame B has the quaternion that turns B's vectors into A.
    """
    family, _, detail = layout.kind.partition("/")
    rate: Floats | None = None  # Of the rotation's last frame against its first, in the last.
    if family == "QUATERNION":
        order = [0, 1, 2, 3] if layout.scalar_first else [3, 0, 1, 2]
        q = normalise(values[:, order])
        if detail == "DERIVATIVE":
            change = values[:, 4:][:, order]
            rate = 2 * (q[:, :1] * change[:, 1:] - change[:, :1] * q[:, 1:])
            rate -= 2 * np.cross(q[:, 1:], change[:, 1:])
    elif family == "EULER_ANGLE":
        angles = np.radians(values)
        q = Rotation.from_euler(layout.sequence, angles[:, :3]).as_quat(scalar_first=True)
        if detail == "DERIVATIVE":
            rate = _rate_from_euler(layout.sequence, angles[:, :3], angles[:, 3:])
    else:
        q, rate = _spin(detail, np.radians(values))
    if layout.from_body:
        rate = None if rate is None else -_turn(q, rate)
        q = q * [1, -1, -1, -1]
    if detail in ("ANGVEL", "RATE"):
        rate = np.radians(values[:, -3:]) * (-1 if layout.from_body else 1)
        rate = rate if layout.rate_in_body else _turn(q * [1, -1, -1, -1], rate)
    return q, rate


def _turn(q: Floats, vectors: Floats) -> Floats:
    twice = 2 * np.cross(q[:, 1:], vectors)
    turned: Floats = vectors + q[:, :1] * twice + np.cross(q[:, 1:], twice)
    return turned


def _rate_from_euler(sequence: str, angles: Floats, changes: Floats) -> Floats:
    rate = np.zeros_like(angles)
    for index, name in enumerate(sequence):
        axis = np.eye(3)["XYZ".index(name)]
        turn = Rotation.from_rotvec(np.outer(angles[:, index], axis))
        rate = turn.apply(rate, inverse=True) + np.outer(changes[:, index], axis)
    return rate


def _spin(detail: str, values: Floats) -> tuple[Floats, Floats | None]:
    """The z axis is at a right ascension and declination; the phase counts from the node."""
    ascension, declination, phase, spin = values.T[:4]
    angles = np.column_stack([ascension + np.pi / 2, np.pi / 2 - declination, phase])
    attitude = Rotation.from_euler("ZXZ", angles)
    rate = np.outer(spin, [0.0, 0.0, 1.0])
    if detail == "NUTATION_MOM":
        ascension, declination, coning = values.T[4:]
        across = np.cos(declination)
        momentum = [across * np.cos(ascension), across * np.sin(ascension), np.sin(declination)]
        rate += coning[:, None] * attitude.apply(np.column_stack(momentum), inverse=True)
    return attitude.as_quat(scalar_first=True), None if detail == "NUTATION" else rate
