"""gyrodyne run"""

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
    allow_code: AllowCodeOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and write its telemetry log."""
    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.cli.display import print_run_summary, watched_run
    from gyrodyne.runner import RunOptions, run_with
    from gyrodyne.scenario import load_changed

    scenario = load_changed(source, assignments or [])
    log = log or fresh_log_name(scenario.name)
    with watched_run(scenario.name) as observer:
        options = RunOptions(
            log=log, overwrite=overwrite, observer=observer, code=UserCode(allow_code)
        )
        result = run_with(scenario, options)
    print_run_summary({"scenario": scenario.name, **result.summary, "log": str(log)}, as_json)
