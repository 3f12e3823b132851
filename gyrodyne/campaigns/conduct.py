"""Runs a campaign from its file to its folder."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from astro.errors import InputError, RunError
from gyrodyne.assembly import Simulation
from gyrodyne.campaigns.folder import Folder
from gyrodyne.campaigns.plan import Plan
from gyrodyne.campaigns.table import write_table
from gyrodyne.campaigns.trial import trace_instead_of_logging
from gyrodyne.campaigns.workers import run_locally, run_on_cluster, usable_cores
from telemetry.executive import Executive

Progress = Callable[[int, int], None]
"""Told how many runs are done, and of how many."""


def campaign(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_code: bool = False,
) -> dict[str, Any]:
    """Run a campaign file into the folder `out`, or resume it there.

    It uses `workers` local processes, by default one a core, or the Dask cluster at `scheduler`.
    Returns the figures that `gyrodyne campaign --json` prints.
    """
    return conduct(Plan(Path(file), allow_code), Path(out), workers, scheduler)


def conduct(
    plan: Plan,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    progress: Progress = lambda done, total: None,
) -> dict[str, Any]:
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local processes. Leave it out with --scheduler.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers: must be at least 1, not {workers}.")
    with _naming_folder(out), Folder(out, plan.identity(), plan.total) as folder:
        resumed = folder.done
        if resumed < plan.total:
            trials = map(plan.trial, folder.missing())
            if scheduler is None:
                _compile_once(plan.sample)
                outcomes = run_locally(trials, min(workers or usable_cores(), plan.total - resumed))
            else:
                outcomes = run_on_cluster(trials, scheduler)
            with closing(outcomes):
                for done, outcome in enumerate(outcomes, resumed + 1):
                    folder.add(outcome)
                    progress(done, plan.total)
        return _conclude(plan, folder) | {"resumed_runs": resumed}


@contextmanager
def _naming_folder(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{error.filename or out}: {error.strerror or error}. The finished runs are kept: "
            "mend that, and run the same command again to resume."
        ) from None


def _compile_once(sample: Simulation) -> None:
    """Here, rather than in every worker."""
    trace_instead_of_logging(sample)
    Executive(sample.schedule)


def _conclude(plan: Plan, folder: Folder) -> dict[str, Any]:
    # Imported only now, so that SciPy is not forked into every worker.
    from gyrodyne.campaigns.report import campaign_page
    from gyrodyne.campaigns.statistics import Tally, pass_rate_interval

    write_table(folder)
    tally = Tally(folder.outcomes(), plan.total)
    summary = {
        "runs": tally.runs,
        "passed_runs": tally.passes,
        "pass_rate": tally.passes / tally.runs,
        "pass_rate_interval": list(pass_rate_interval(tally.passes, tally.runs)),
        "passed": tally.passes / tally.runs >= plan.settings.least_pass_rate,
        "table": str(folder.path / "runs.csv"),
        "report": str(folder.path / "report.html"),
    }
    campaign_page(plan, tally, summary).write(folder.path / "report.html")
    return summary
