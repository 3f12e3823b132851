"""The work of the `gyrodyne board` commands."""

import math
import shutil
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from astro.errors import InputError, RunError
from gyrodyne.scenario import Scenario, load_changed, settings_of, validate
from hil.boards import FIRMWARE
from hil.boards.adapters import ADAPTERS
from hil.boards.bench import Bench
from hil.boards.connection import USUAL_TIMEOUT_S, open_wire
from hil.boards.drives import Drive, Mode, drive_of
from hil.boards.settings import BoardSettings
from hil.boards.step_test import STEPS, WheelFit, fit_wheel, record_steps
from hil.boards.virtual import virtual_device
from hil.boards.virtual.server import Server


def chosen_drive(scenario: Scenario, number: int) -> Drive:
    settings = settings_of(scenario)
    if not 1 <= number <= len(settings.boards):
        raise InputError(
            f"{scenario.name}: there is no board {number}: the scenario has "
            f"{len(settings.boards)} [[boards]] tables, counted from 1. See docs/boards.md."
        )
    return drive_of(settings.boards[number - 1], settings)


def probe(port: str, protocol: str, baud: int, channel: str | None) -> dict[str, Any]:
    """It asks only, and arms nothing."""
    table: dict[str, Any] = {
        "device": "gyrodynes.1",
        "port": port,
        "protocol": protocol,
        "baud": baud,
    }
    table["channel"] = channel
    if protocol.strip().lower() == "vesc":
        table["pole_pairs"] = 1
    drives = [Drive(board := validate(BoardSettings, table, "probe"), Mode.SPEED, 0.0, 0.0)]
    with closing(open_wire(drives)) as wire:
        adapter = ADAPTERS[board.protocol](wire, drives, USUAL_TIMEOUT_S)
        firmware, readings = adapter.identify(), adapter.read_only()
    if readings is None:
        raise RunError(f"{port}: {firmware} gave its name but no reading. Check the cable.")
    speed, angle, current, _ = readings[0]
    shaft = "electrical_" * (board.protocol == "vesc")
    measured = {f"{shaft}speed_rad_s": speed, f"{shaft}angle_rad": angle, "current_a": current}
    finite = {name: value if math.isfinite(value) else None for name, value in measured.items()}
    return {"port": port, "protocol": board.protocol, "firmware": firmware, **finite}


def virtual_server(source: str, assignments: list[str], number: int, over_tcp: bool) -> Server:
    """It has a motor for each of the scenario's boards that share the chosen one's port."""
    scenario = load_changed(source, assignments)
    settings, chosen = settings_of(scenario), chosen_drive(scenario, number)
    board = chosen.board
    others = {
        each.address: drive_of(each, settings)
        for each in settings.boards
        if (each.port, each.protocol) == (board.port, board.protocol)
    }
    return Server(virtual_device(list((others | {board.address: chosen}).values())), over_tcp)


def step_test(
    scenario: Scenario, number: int, step_s: float, arm: bool, cancelled: Callable[[], bool]
) -> WheelFit | None:
    """None if it was cancelled."""
    drive = replace(chosen_drive(scenario, number), start_speed_rad_s=0.0)
    if drive.mode != Mode.TORQUE:
        raise InputError(
            f"{scenario.name}: board {number} drives {drive.board.device}, and the step test is "
            "for wheels. Choose another with --board."
        )
    period_s = 1 / settings_of(scenario).run.control_hz
    if not 5 * period_s <= step_s <= 600:
        raise InputError(
            f"--step-s must be at least five cycles, {5 * period_s:g} s, and at most 600 s. "
            "Change it, or raise run.control_hz."
        )
    with closing(Bench([drive], period_s, arm, knows_inertia=False)) as bench:
        if bench.connections[0].by_wall_clock:
            print(
                f"Stepping {drive.board.device} for up to {len(STEPS) * step_s:g} s.",
                file=sys.stderr,
            )
        samples = record_steps(bench, step_s, cancelled)
    return None if cancelled() else fit_wheel(samples, drive)


def copy_firmware(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder}: it exists already. Name a new or empty folder.")
    shutil.copytree(
        FIRMWARE,
        folder,
        ignore=shutil.ignore_patterns("build"),
        copy_function=shutil.copyfile,
        dirs_exist_ok=True,
    )


def fit_as_settings(fit: WheelFit, board: BoardSettings, number: int) -> str:
    return (
        f"# In the [[wheels]] table of {board.device}, to simulate this wheel with no board:\n"
        f"coulomb_friction_nm = {fit.coulomb_friction_nm:.3e}\n"
        f"viscous_friction_nms = {fit.viscous_friction_nms:.3e}\n"
        f"lag_s = {fit.lag_s:.4f}\n\n"
        f"# In the [[boards]] table of boards.{number}, to match the flight wheel:\n"
        f"torque_scale = {fit.torque_scale:.4g}\n\n"
        f"# The fit is within {fit.residual_rad_s:.2g} rad/s RMS. Speed alone shows only\n"
        "# torques per unit of inertia, so all this holds for the wheel's inertia_kg_m2 as given."
    )


@contextmanager
def stopping_signals(stop: Callable[[int], None]) -> Iterator[None]:
    numbers = [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
    ]
    before = {each: signal.signal(each, lambda number, _: stop(number)) for each in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
