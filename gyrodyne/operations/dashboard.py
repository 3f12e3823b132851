"""What `gyrodyne watch` shows, from the flat maps of the live stream."""

import math
import re
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from rich.console import Group, RenderableType
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from fsw.modes import Mode
from telemetry.columns import label_of

SILENT_AFTER_S = 3.0
BAR_WIDTH = 10
_EVENTS_KEPT = 50
_MODES = {mode.value: label_of(mode.name) for mode in Mode}
_STYLES = {"warning": "yellow", "error": "bold red"}
_DEGREES = math.degrees(1)
# For each kind of actuator: the topic, the column's ending, and the unit shown with its size in SI.
_GAUGES = {
    "wheel": (
        ("truth", "speed_rad_s", "rpm", math.pi / 30),
        ("commands", "torque_nm", "mN m", 1e-3),
    ),
    "magnetorquer": (("commands", "dipole_a_m2", "A m^2", 1.0),),
    "gyrodyne": (
        ("truth", "angle_rad", "deg", 1 / _DEGREES),
        ("commands", "rate_rad_s", "deg/s", 1 / _DEGREES),
    ),
    "thruster": (("commands", "on_time_s", "ms", 1e-3),),
}


def printable(text: object) -> str:
    """One line, with nothing in it that a terminal would obey."""
    return "".join(each if each.isprintable() else " " for each in str(text))


class Dashboard:
    def __init__(self, address: str) -> None:
        self._address, self._heard_at = address, math.nan
        self._values: dict[str, Any] = {}
        self._events: deque[dict[str, Any]] = deque(maxlen=_EVENTS_KEPT)

    @property
    def status(self) -> str | None:
        status = self._values.get("run.status")
        return None if status is None else printable(status)

    @property
    def silence_s(self) -> float:
        """NaN until something has come."""
        return time.monotonic() - self._heard_at

    def take(self, message: dict[str, Any]) -> bool:
        """False for an event that has come before, as it does whenever another viewer joins."""
        self._heard_at = time.monotonic()
        if "event.text" not in message:
            self._values |= message
        elif message in self._events:
            return False
        else:
            self._events.append(message)
        return True

    def render(self, height: int) -> RenderableType:
        if not self._values:
            return Text(f"Waiting for a run on {self._address}. Start one with --live.")
        facts = Table.grid(padding=(0, 2))
        facts.add_column(style="bold", no_wrap=True)
        for label, text in self._facts():
            facts.add_row(label, text)
        parts: list[RenderableType] = [self._headline(), facts]
        room = height - facts.row_count - 4
        if rows := list(self._actuator_rows()):
            shown = rows[: max(1, room - 4)]
            more = f" (and {len(rows) - len(shown)} more)" if len(shown) < len(rows) else ""
            actuators = Table.grid(padding=(0, 1))
            for justify in ("left", "right", "left", "left", "right", "left", "left"):
                actuators.add_column(justify=justify, no_wrap=True)
            for row in shown:
                actuators.add_row(*row)
            parts += [Rule(f"Actuators{more}", align="left", style="dim"), actuators]
            room -= len(shown) + 1
        parts.append(Rule("Events", align="left", style="dim"))
        return Group(*parts, *map(event_line, list(self._events)[-max(1, room) :]))

    def _number(self, key: str) -> float:
        value = self._values.get(key)
        return value if isinstance(value, int | float) else math.nan

    def _headline(self) -> Text:
        name, status = printable(self._values.get("run.name", "")), self.status or "running"
        line = Text.assemble((name, "bold"), f"  {self._number('time_s'):.1f}")
        duration_s = self._number("run.duration_s")
        line.append(" s  " if math.isnan(duration_s) else f" of {duration_s:g} s  ")
        if status == "running" and self.silence_s > SILENT_AFTER_S:
            return line.append(f"silent for {self.silence_s:.0f} s", "bold red")
        return line.append(status, "green" if status in ("running", "completed") else "bold red")

    def _facts(self) -> Iterator[tuple[str, Text]]:
        if not math.isnan(mode := self._number("guidance.mode")):
            yield "Mode", Text(_MODES.get(mode, "custom"))  # type: ignore[call-overload]
        if "pointing.error_deg" in self._values:
            error = self._number("pointing.error_deg")
            yield "Pointing", Text("no target" if math.isnan(error) else f"{error:.4g} deg off")
        if not math.isnan(error := self._number("estimation.error_deg")):
            yield "Estimate", Text(f"{error:.4g} deg off")
        rate = [_DEGREES * self._number(f"truth.rate_{axis}_rad_s") for axis in "xyz"]
        if not math.isnan(size := math.hypot(*rate)):
            parts = "  ".join(f"{each:+.3f}" for each in rate)
            yield "Rate", Text(f"{size:.4g} deg/s   ({parts})")
        yield "Link", self._link_health()
        if not math.isnan(overruns := self._number("timing.overruns")):
            late_ms = 1e3 * self._number("timing.lateness_s")
            counted = (f"{overruns:.0f} overruns", "yellow" if overruns else "")
            yield "Timing", Text.assemble(f"{late_ms:.3f} ms late, ", counted)

    def _link_health(self) -> Text:
        parts = [Text(printable(self._values["link.name"]))] if "link.name" in self._values else []
        if self._number("timing.safe") > 0:
            parts.append(Text("no answer: actuators safe", "bold red"))
        elif (age := self._number("timing.command_age")) > 0:
            parts.append(Text(f"holding for {age:.0f} cycles", "yellow"))
        elif not math.isnan(round_trip_s := self._number("timing.round_trip_s")):
            parts.append(Text(f"round trip {1e3 * round_trip_s:.2f} ms"))
        for key in ("link.resends", "link.damaged_frames"):
            if (count := self._number(key)) > 0:
                parts.append(Text(f"{count:.0f} {key[5:].replace('_', ' ')}", "yellow"))
        return Text(", ").join(parts or [Text("none")])

    def _actuator_rows(self) -> Iterator[list[Text]]:
        for kind, gauges in _GAUGES.items():
            pattern = re.compile(rf"(?:truth|commands)\.{kind}_(\d{{1,3}})_")
            numbers = {int(found[1]) for key in self._values if (found := pattern.match(key))}
            for number in sorted(numbers):
                row = [Text(f"{kind} {number}")]
                for topic, ending, unit, size in gauges:
                    column = f"{kind}_{number}_{ending}"
                    is_applied = topic == "commands" and f"applied.{column}" in self._values
                    value = self._number(f"{'applied' if is_applied else topic}.{column}")
                    bar = _bar(value, self._number(f"limit.{column}"))
                    row += [
                        Text(f"{value / size:10.{1 if unit == 'rpm' else 3}f}"),
                        Text(unit),
                        bar,
                    ]
                yield row


def event_line(event: dict[str, Any]) -> Text:
    time_s = event.get("time_s")
    when = f"{time_s:10.1f} s" if isinstance(time_s, int | float) else ""
    style = _STYLES.get(str(event.get("event.severity")), "")
    text = f"{when}  {printable(event['event.text'])}"
    return Text(text, style, no_wrap=True, overflow="ellipsis")


def _bar(value: float, limit: float) -> Text:
    if not (limit > 0 and math.isfinite(share := abs(value) / limit)):
        return Text()
    filled = round(BAR_WIDTH * min(share, 1.0))
    style = "red" if share > 0.99 else "yellow" if share > 0.8 else "green"
    return Text.assemble(
        ("━" * filled, style), ("─" * (BAR_WIDTH - filled), "dim"), f" {share:4.0%}"
    )
