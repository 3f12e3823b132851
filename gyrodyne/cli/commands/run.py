"""gyrodyne run"""

from gyrodyne.cli.common import (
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
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and write its telemetry log."""
    from gyrodyne.cli.display import print_figures, watched_run
    from gyrodyne.runner import RunOptions, run_with
    from gyrodyne.scenario import load_changed

    scenario = load_changed(source, assignments or [])
    log = log or fresh_log_name(scenario.name)
    with watched_run(scenario.name) as observer:
        result = run_with(scenario, RunOptions(log=log, overwrite=overwrite, observer=observer))
    print_figures({"scenario": scenario.name, **result.summary, "log": str(log)}, as_json)
