"""The option without which nothing real moves."""

from typing import Annotated

import typer

from astro.errors import InputError

ArmOption = Annotated[
    bool, typer.Option("--arm", help="Let real motors move. It implies real time.")
]


def armed_speed(arm: bool, speed: float | None) -> float | None:
    if arm and speed not in (None, 1.0):
        raise InputError("--speed: a real motor keeps real time. Leave it out with --arm.")
    return 1.0 if arm else speed
