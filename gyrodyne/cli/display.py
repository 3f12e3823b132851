"""Progress on standard error, and figures on standard output."""

import json
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from astro.errors import RunError
from astro.units import split_unit, unit_symbol
from gyrodyne.execution import Interrupted, Observer
from telemetry.events import Event
from telemetry.schedule import Clock

MOST_EVENTS_SHOWN = 200


def _progress_bar() -> Progress:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        auto_refresh=False,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )


@contextmanager
def counted_runs(name: str) -> Iterator[Callable[[int, int], None]]:
    progress, drawn_at = _progress_bar(), 0.0
    task = progress.add_task(name)

    def count(done: int, total: int) -> None:
        nonlocal drawn_at
        if done == total or time.monotonic() - drawn_at > 0.1:
            progress.start()
            progress.update(task, completed=done, total=total, refresh=True)
            drawn_at = time.monotonic()

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield count
    except KeyboardInterrupt:
        print("Stopped. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGTERM, before)
        if progress.live.is_started:
            progress.stop()


@contextmanager
def watched_run(name: str) -> Iterator[Observer]:
    """Show a run's events as they come, over a progress bar if there is a terminal."""
    progress = _progress_bar()
    task, shown = progress.add_task(name), 0

    def observe(clock: Clock, events: list[Event]) -> None:
        nonlocal shown
        progress.start()
        for event in events:
            if event.severity != "error" and (shown := shown + 1) <= MOST_EVENTS_SHOWN:
                progress.console.print(f"{event.time_s:10.1f} s  {event.text}")
        progress.update(task, completed=clock.cycle, total=clock.last_cycle + 1, refresh=True)

    # The compiler swallows KeyboardInterrupt, and until the run begins there is nothing to tidy.
    before = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        try:
            yield observe
        finally:
            signal.signal(signal.SIGINT, before)
            if progress.live.is_started:
                progress.stop()
    except Interrupted as stop:
        print(f"{stop} The log holds the run so far.", file=sys.stderr)
        raise typer.Exit(128 + stop.signal_number) from None


def print_figures(figures: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(figures, indent=2, allow_nan=False))
        return
    rows = [
        (split_unit(key)[0].replace("_", " ").capitalize(), f"{_plain(value)} {unit_symbol(key)}")
        for key, value in figures.items()
        if value is not None
    ]
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        print(f"{label:<{width}}  {text}".rstrip())


def print_run_summary(summary: Mapping[str, Any], as_json: bool) -> None:
    """Raises RunError afterwards if a requirement was missed."""
    verdicts, judged = summary.get("requirements", []), ("requirements", "passed")
    print_figures({key: summary[key] for key in summary if as_json or key not in judged}, as_json)
    for verdict in [] if as_json else verdicts:
        value = "undefined" if verdict["value"] is None else _plain(verdict["value"])
        word = "Met   " if verdict["passed"] else "MISSED"
        print(f"{word}  {verdict['name']}: {value} (required {_plain(verdict['limit'])})")
    if missed := [verdict["name"] for verdict in verdicts if not verdict["passed"]]:
        raise RunError(f"Requirements missed: {'; '.join(missed)}.")


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    return str(value)
