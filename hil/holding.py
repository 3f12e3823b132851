"""A link in real time: the plant never waits out a cycle, but holds a command, then goes safe."""

import math
import time

from astro.compiled.records import WORD
from hil.mirror import record_kind
from hil.plant_end import PlantEnd
from hil.ports import USABLE_SHARE
from hil.realtime import Pacer, Spread
from telemetry.columns import columns_of
from telemetry.events import Event
from telemetry.messages import ActuatorCommand
from telemetry.recorder import OnDemand
from telemetry.schedule import Phase, Schedule, Step, Topic

Answer = record_kind("Answer", {"time_s": float, **ActuatorCommand.__annotations__})


class Holder:
    """Applies the newest answer while its frame is at most `hold_cycles` old, and else zeros.

    The topic `commands` keeps every answer as it was sent, however late, so that the log replays.
    What the actuators were given is in `applied`. Connect the link with `answer` as its command.
    """

    def __init__(
        self,
        schedule: Schedule,
        link: PlantEnd,
        pacer: Pacer,
        command: ActuatorCommand,
        hold_cycles: int,
    ) -> None:
        self._schedule, self._link, self._hold_cycles = schedule, link, hold_cycles
        self._timing, self._pace_s = pacer.timing, pacer.pace_s
        self.answer = Answer()
        self._answer_words, self._command_words = self.answer.words, command.words
        self._command, self._newest = command, command.words.copy()
        self._answered, self._is_fresh, self._was_safe = -1, False, False
        self._round_trips, self._held, self._safe = Spread(), 0, 0
        self._control_hz, self._last_cycle = schedule.clock.control_hz, schedule.clock.last_cycle
        self._cycle = -1
        # Whole numbers are switches, such as a failed wheel's power: safety leaves them alone.
        self._demands = [
            offset // WORD
            for column, offset in columns_of(ActuatorCommand, schedule.devices)
            if column.type == "float64"
        ]
        link.on_answer = self._take_answer
        schedule.steps.insert(0, Step(Phase.THINK, self._exchange, 1))
        schedule.figures.append(self._figures)

    def split_topic(self) -> None:
        """Call it once the link is connected."""
        topics, command = self._schedule.topics, self._command
        place = next(index for index, topic in enumerate(topics) if topic.record is command)
        name, self._log_every = topics[place].name, topics[place].every
        self._sent = OnDemand(name, self.answer)
        topics[place : place + 1] = self._sent, Topic("applied", command, self._log_every)

    def _take_answer(self, round_trip_s: float) -> None:
        self._answered = cycle = self._answered + 1
        self._answer_words[0] = cycle / self._control_hz
        if cycle % self._log_every == 0 or cycle == self._last_cycle:
            self._sent.take()
        self._newest[:], self._is_fresh = self._answer_words[1:], True
        self._timing.round_trip_s = round_trip_s
        self._round_trips.add(round_trip_s)

    def _exchange(self) -> None:
        link, timing, until = self._link, self._timing, time.monotonic()
        self._cycle += 1
        timing.round_trip_s, self._is_fresh = math.nan, False
        link.post()
        link.collect(until + USABLE_SHARE * self._pace_s)
        timing.command_age = age = self._cycle - self._answered
        timing.safe = is_safe = age > self._hold_cycles
        if is_safe:
            self._safe += 1
            self._command_words[self._demands] = 0.0
        else:
            self._held += age > 0
            self._command_words[:] = self._newest
            if not self._is_fresh:  # A pulse is ordered once, so it is fired once.
                self._command.thruster_on_time_s.words[:] = 0.0
        if is_safe != self._was_safe:
            self._announce(is_safe)
        if self._is_fresh and is_safe and age * self._pace_s > link.timeout_s:
            link.fail(
                f"the flight software has fallen {age} cycles behind. "
                "Lower --speed or run.control_hz, or use a faster link."
            )

    def _announce(self, is_safe: bool) -> None:
        self._was_safe, time_s = is_safe, self._schedule.clock.time_s
        if is_safe:
            text = "The flight software's answer is too late to hold on for: actuators are safe."
            self._schedule.report(Event(time_s, "link", "link-safe", text, "warning"))
        else:
            text = "The flight software has caught up, and has the actuators again."
            self._schedule.report(Event(time_s, "link", "link-restored", text))

    def _figures(self) -> dict[str, float | None]:
        return {
            "round_trip_median_s": self._round_trips.quantile(0.5),
            "round_trip_p99_s": self._round_trips.quantile(0.99),
            "held_cycles": self._held,
            "safe_cycles": self._safe,
        }
