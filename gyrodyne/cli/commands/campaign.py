"""gyrodyne campaign"""

from pathlib import Path
from typing import Annotated

import typer

from astro.errors import InputError, RunError
from gyrodyne.cli.common import AllowCodeOption, JsonOption, app, fresh_log_name
from gyrodyne.cli.operating import printing_to_stderr


@app.command()
def campaign(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A campaign file.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write, or to resume.")],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    repeat: Annotated[
        int | None, typer.Option(metavar="RUN", help="Repeat this one run, with a full log.")
    ] = None,
    allow_code: AllowCodeOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario many times, dispersed or swept, and judge its requirements."""
    from gyrodyne.campaigns.conduct import conduct
    from gyrodyne.campaigns.folder import claim
    from gyrodyne.campaigns.plan import Plan
    from gyrodyne.cli.display import counted_runs, print_figures, print_run_summary, watched_run
    from gyrodyne.runner import RunOptions, run_with

    plan = Plan(file, allow_code)
    if repeat is not None:
        if not 1 <= repeat <= plan.total:
            raise InputError(f"--repeat {repeat}: the runs are numbered 1 to {plan.total}.")
        claim(out, plan.identity())
        scenario, _ = plan.trial(repeat).scenario()
        scenario["run.replayable"] = True
        log = fresh_log_name(str(out / scenario.name))
        with watched_run(scenario.name) as observer, printing_to_stderr():
            result = run_with(scenario, RunOptions(log=log, observer=observer, code=plan.code))
        print_run_summary({"scenario": scenario.name, **result.summary, "log": str(log)}, as_json)
        return
    with counted_runs(plan.name) as progress, printing_to_stderr():
        summary = conduct(plan, out, workers, scheduler, progress)
    print_figures(summary, as_json)
    if not summary["passed"]:
        failed = summary["runs"] - summary["passed_runs"]
        raise RunError(f"{failed} of {summary['runs']} runs failed. {summary['table']} says why.")
