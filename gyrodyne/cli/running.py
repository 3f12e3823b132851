"""What `run` and `plant` have in common."""

import os
from dataclasses import dataclass, replace
from typing import IO, Any

from astro.errors import InputError
from gyrodyne.cli import operating
from gyrodyne.cli.arming import ArmOption, armed_speed
from gyrodyne.cli.common import (
    AllowCodeOption,
    LogOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    fresh_log_name,
)
from gyrodyne.operations.options import HOLD_CYCLES, LIVE_ADDRESS, TIMEOUT_S, Link, Operation


@dataclass(frozen=True)
class RunFlags:
    source: ScenarioArgument
    log: LogOption = None
    assignments: SetOption = None
    overwrite: OverwriteOption = False
    allow_code: AllowCodeOption = False
    timeout_s: operating.TimeoutOption = TIMEOUT_S
    realtime: operating.RealtimeOption = False
    speed: operating.SpeedOption = None
    arm: ArmOption = False
    hold_cycles: operating.HoldOption = HOLD_CYCLES
    live: operating.LiveOption = False
    live_address: operating.LiveAddressOption = None
    keys: operating.KeysOption = None
    insecure: operating.InsecureOption = False

    def operation(self, link: Link | None) -> Operation:
        speed = 1.0 if self.realtime and self.speed is None else self.speed
        operation = Operation(
            armed_speed(self.arm, speed), link and replace(link, hold_cycles=self.hold_cycles)
        )
        if not self.live and self.live_address is None:
            return operation
        from hil.sockets import Endpoint

        live = Endpoint(self.live_address or LIVE_ADDRESS, self.keys, self.insecure)
        return replace(operation, live=live)


def run_to_log(flags: RunFlags, link: Link | None) -> dict[str, Any]:
    """Returns the summary, with the names of the scenario and the log."""
    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.cli.display import watched_run
    from gyrodyne.runner import RunOptions, run_into
    from gyrodyne.scenario import load_changed
    from telemetry.writer import create_file

    operation, log = flags.operation(link), flags.log
    scenario = load_changed(flags.source, flags.assignments or [])
    if log and (not os.path.isdir(log.parent) or (os.path.exists(log) and not flags.overwrite)):
        create_file(log)  # It refuses now, not after compiling or the wait for the other end.

    def open_log() -> IO[bytes]:
        nonlocal log
        if log is not None:
            return create_file(log, flags.overwrite)
        while True:
            log = fresh_log_name(scenario.name)
            try:
                return create_file(log)
            except InputError:
                if not os.path.exists(log):  # Else another run has just taken that name.
                    raise

    if link is not None and not link.starts_peer:
        operating.say_waiting("the flight software", link)
    with watched_run(scenario.name) as observer, operating.printing_to_stderr():
        code = UserCode(flags.allow_code)
        options = RunOptions(observer=observer, code=code, operation=operation, arm=flags.arm)
        summary = run_into(open_log, scenario, options)
    return {"scenario": scenario.name, **summary, "log": str(log)}
