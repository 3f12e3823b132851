"""A campaign's folder: what was planned, and a journal that gains a line as each run ends."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from astro.errors import InputError
from gyrodyne.campaigns.trial import Outcome
from gyrodyne.scenario import Scenario

FORMAT_VERSION = 1


class Folder:
    """Opening one makes it, or finds which runs it already holds."""

    def __init__(self, path: Path, identity: dict[str, Any], total: int) -> None:
        self.path = path
        # Where each run's line begins, or -1.
        self._places = np.full(total + 1, -1, np.int64)
        claim(path, identity)
        self._journal = (path / "journal.jsonl").open("a+b")
        self._lock()
        self._index()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._journal.close()

    @property
    def done(self) -> int:
        return int(np.count_nonzero(self._places >= 0))

    def missing(self) -> Iterator[int]:
        return (number for number in range(1, len(self._places)) if self._places[number] < 0)

    def add(self, outcome: Outcome) -> None:
        place = self._journal.seek(0, os.SEEK_END)
        self._journal.write(json.dumps(outcome, separators=(",", ":")).encode() + b"\n")
        self._journal.flush()
        self._places[outcome["run"]] = place

    def outcomes(self) -> Iterator[Outcome]:
        """In the runs' order, one at a time."""
        for place in self._places[self._places >= 0]:
            self._journal.seek(int(place))
            yield json.loads(self._journal.readline())

    def _lock(self) -> None:
        if hasattr(os, "lockf"):
            try:
                self._journal.seek(0)
                os.lockf(self._journal.fileno(), os.F_TLOCK, 0)
            except (BlockingIOError, PermissionError):
                self._journal.close()
                raise InputError(f"{self.path}: another campaign is running in it.") from None
            except OSError:
                pass  # Some network file systems have no locks.

    def _index(self) -> None:
        """A line that a kill cut short, or that is damaged, is a run still to do."""
        self._journal.seek(0)
        place, line = 0, b"\n"
        for line in self._journal:
            try:
                number = json.loads(line)["run"]
                if 0 < number < len(self._places):
                    self._places[number] = place
            except (ValueError, KeyError, TypeError):
                pass
            place += len(line)
        if not line.endswith(b"\n"):
            self._journal.write(b"\n")


def claim(path: Path, identity: dict[str, Any]) -> None:
    """Make the folder this campaign's, or confirm that it is."""
    record, draft = path / "campaign.json", path / ".campaign.part"
    if record.exists():
        _check_same(record, identity)
        return
    for name in ("runs.csv", "report.html", "journal.jsonl"):
        if (path / name).exists():
            raise InputError(f"{path}: holds a {name} of no campaign. Choose another --out.")
    try:
        path.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps({"format": FORMAT_VERSION, "plan": identity}, indent=1))
        draft.replace(record)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}.") from None


def _check_same(record: Path, identity: dict[str, Any]) -> None:
    try:
        stored = json.loads(record.read_bytes())
        if (version := stored["format"]) <= FORMAT_VERSION:
            plan = stored["plan"]
            # Resolved again, since a later version may have more keys.
            plan["scenario"] = Scenario(plan["scenario"]).to_dict()
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{record}: is not a campaign's record. Choose another --out.") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{record}: has format {version}, which needs a newer gyrodyne.")
    if differing := [key for key, value in identity.items() if plan.get(key) != value]:
        raise InputError(
            f"{record.parent}: holds the runs of a campaign with another {differing[0]}. "
            "Choose another --out."
        )
