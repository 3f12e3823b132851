"""runs.csv: one row a run, in order."""

import csv
from collections.abc import Iterator
from typing import Any

from gyrodyne.campaigns.folder import Folder
from gyrodyne.campaigns.trial import Outcome
from telemetry.exports.table import inert


def flatten(values: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A list's numbers go under `key.1`, `key.2` and so on, as scenario keys count them."""
    if not isinstance(values, dict | list):
        yield prefix, values
        return
    for key, value in values.items() if isinstance(values, dict) else enumerate(values, 1):
        yield from flatten(value, f"{prefix}.{key}" if prefix else str(key))


def figures_of(outcome: Outcome) -> dict[str, Any]:
    summary = dict(outcome.get("summary", {"status": "failed"}))
    summary.pop("passed", None)
    judged = {each["name"]: each["value"] for each in summary.pop("requirements", [])}
    return dict(flatten(summary)) | {name: judged[name] for name in judged if name not in summary}


def missed_by(outcome: Outcome) -> list[str]:
    verdicts = outcome.get("summary", {}).get("requirements", [])
    return [each["name"] for each in verdicts if not each["passed"]]


def write_table(folder: Folder) -> None:
    draws: dict[str, Any] = {}
    figures: dict[str, Any] = {}
    for outcome in folder.outcomes():
        draws.update(flatten(outcome["draws"]))
        figures.update(figures_of(outcome))
    columns = ["run", *draws, *figures, "passed", "cause"]
    draft = folder.path / ".runs.part"
    with draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        for outcome in folder.outcomes():
            cause = outcome.get("error") or "; ".join(missed_by(outcome))
            row = dict(flatten(outcome["draws"])) | figures_of(outcome)
            row |= {"run": outcome["run"], "passed": outcome["passed"], "cause": cause}
            writer.writerow(_cell(row.get(column)) for column in columns)
    draft.replace(folder.path / "runs.csv")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return inert(" ".join(value.splitlines())) if isinstance(value, str) else value
