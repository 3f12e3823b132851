"""gyrodyne run"""

from typing import Annotated

import typer

from gyrodyne.cli import operating
from gyrodyne.cli.arming import ArmOption, armed_speed
from gyrodyne.cli.common import (
    AllowCodeOption,
    JsonOption,
    LogOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    app,
    fresh_log_name,
)


@app.command()
def run(
    source: ScenarioArgument,
    log: LogOption = None,
    assignments: SetOption = None,
    overwrite: OverwriteOption = False,
    report: Annotated[
        bool, typer.Option("--report", help="Also write the log's HTML report, beside it.")
    ] = False,
    allow_code: AllowCodeOption = False,
    link: operating.LinkOption = None,
    realtime: operating.RealtimeOption = False,
    speed: operating.SpeedOption = None,
    timeout_s: operating.TimeoutOption = operating.TIMEOUT_S,
    arm: ArmOption = False,
    hold_cycles: operating.HoldOption = operating.HOLD_CYCLES,
    live: operating.LiveOption = False,
    live_address: operating.LiveAddressOption = None,
    keys: operating.KeysOption = None,
    insecure: operating.InsecureOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and write its telemetry log."""
    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.cli.display import print_run_summary, watched_run
    from gyrodyne.runner import RunOptions, run_with
    from gyrodyne.scenario import load_changed

    operation = operating.Operation(
        speed=armed_speed(arm, operating.speed_of(realtime, speed)),
        link=operating.Link(timeout_s=timeout_s, hold_cycles=hold_cycles) if link else None,
        live=operating.live_endpoint(live, live_address, keys, insecure),
    )
    scenario = load_changed(source, assignments or [])
    log = log or fresh_log_name(scenario.name)
    with watched_run(scenario.name) as observer:
        options = RunOptions(
            log=log,
            overwrite=overwrite,
            observer=observer,
            code=UserCode(allow_code),
            operation=operation,
            arm=arm,
        )
        result = run_with(scenario, options)
    summary = {"scenario": scenario.name, **result.summary, "log": str(log)}
    if report:
        from gyrodyne import logs

        summary["report"] = str(log.with_name(f"{log.name.removesuffix('.tlm')}.html"))
        logs.report(log, summary["report"])
    print_run_summary(summary, as_json)
