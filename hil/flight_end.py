"""The flight software's end of a link: it runs one cycle for each sensor frame, in order."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from astro.errors import RunError
from hil.channels import Channel, SerialChannel
from hil.handshake import FSW, PlantTerms, compile_ahead, read_message
from hil.ports import LinkLost
from telemetry.codec import Rule, Template, cells_of, word_of
from telemetry.devices import DEVICE_KINDS
from telemetry.executive import Executive
from telemetry.messages import ActuatorCommand, SensorFrame
from telemetry.schedule import Phase, Schedule
from telemetry.wire import Hello, Kind, WireError, pack, unpack

_LISTEN_S = 0.25


class _Goodbye(Exception):
    """The plant has ended the run. Its text is empty if all went well."""


class FlightEnd:
    """`schedule` holds the flight software alone, and `receive` takes its telecommands."""

    def __init__(
        self,
        schedule: Schedule,
        frame: SensorFrame,
        command: ActuatorCommand,
        receive: Callable[[dict[str, Any]], None],
        fingerprint: str,
    ) -> None:
        self.schedule, self._receive_telecommand = schedule, receive
        devices, clock = schedule.devices, schedule.clock
        sensors, commands = cells_of(frame, devices), cells_of(command, devices)
        del commands["cycle"]
        topics = {
            topic.name: cells_of(topic.record, devices)
            for topic in schedule.topics
            if topic.record is not frame and topic.record is not command
        }
        self.hello = Hello(
            FSW,
            {kind.name: devices.get(kind.name, 0) for kind in DEVICE_KINDS},
            {
                "sensors": list(sensors),
                "commands": list(commands),
                "telemetry": {name: list(cells) for name, cells in topics.items()},
                "control_hz": clock.control_hz,
                "fingerprint": fingerprint,
            },
        )
        cycle = replace(cells_of(clock, {})["cycle"], rule=Rule.UNCHANGED)
        self._request = Template([Kind.SENSORS, cycle, list(sensors.values())])
        self._sensor_count = len(sensors)
        answer = [Kind.COMMAND, cycle, list(commands.values())]
        telemetry = [cell for cells in topics.values() for cell in cells.values()]
        self._short, self._long = Template(answer), Template([*answer, {"telemetry": telemetry}])
        self._cycle, self._last_cycle = word_of(clock, "cycle"), clock.last_cycle
        self._news = [word_of(source.queue, "count") for source in schedule.sources]
        self._news.append(word_of(clock, "halted"))
        self._last_answer, self._failure = b"", ""
        schedule.add(Phase.WAIT, self._take_frame)
        schedule.add(Phase.RECORD, self._answer)
        compile_ahead(schedule)

    def serve(
        self, channel: Channel, plant: PlantTerms, timeout_s: float, wait_s: float
    ) -> dict[str, Any]:
        """Answer the plant to the end of its run. Raises RunError if that ends early.

        The first frame may take `wait_s`: the plant may be bringing real wheels up to speed.
        """
        self._channel, self._plant = channel, plant
        self._timeout_s, self._wait_s = timeout_s + plant.pace_s, max(wait_s, timeout_s)
        self._telemetry_every = plant.telemetry_every
        self.schedule.steps = [
            replace(step, every=plant.telemetry_every) if step.phase == Phase.SAMPLE else step
            for step in self.schedule.steps
        ]
        self._executive = Executive(self.schedule)
        try:
            with self.schedule.cleanup:
                self._executive.run(self._last_cycle + 1)
                self._wait_for_frame(None)
        except _Goodbye as goodbye:
            figures = self._say_goodbye()
            if cause := self._failure or (str(goodbye) and f"The plant stopped: {goodbye}"):
                raise RunError(cause) from None
        except BaseException as error:
            with contextlib.suppress(LinkLost):
                channel.send(pack(Kind.BYE, str(error) or type(error).__name__))
            raise
        return {"status": "completed", "cycles": max(self._cycle[0] - 1, 0), **figures}

    def _take_frame(self) -> None:
        payload = self._channel.receive(_LISTEN_S)
        if payload is None or not self._request.read(payload):
            self._wait_for_frame(payload)

    def _wait_for_frame(self, payload: bytes | None) -> None:
        heard_at, timeout_s = time.monotonic(), self._timeout_s if self._cycle[0] else self._wait_s
        while not self._handle(message := read_message(payload)):
            if message:
                heard_at = time.monotonic()
            elif time.monotonic() - heard_at > timeout_s:
                raise LinkLost(
                    f"{self._channel.name}: the plant has been silent for {timeout_s:g} s, "
                    f"at {self.schedule.clock.time_s:g} s. It has died, or the link is broken."
                )
            payload = self._channel.receive(_LISTEN_S)

    def _handle(self, message: list[Any]) -> bool:
        """True if it is the frame that is due."""
        match message:
            case [Kind.SENSORS, int(cycle), list(values), *rest]:
                if cycle == self._cycle[0] and not self._executive.finished:
                    self._load(cycle, values, rest[0] if rest else {})
                    return True
                if cycle == self._cycle[0] - 1 and self._last_answer:
                    self._channel.send(self._last_answer)
            case [Kind.HELLO, _, _, _, dict(details), *_]:
                if details.get("run", 0) != self._plant.run:
                    raise RunError("The plant has started again. Start the flight software anew.")
                self._channel.send(self.hello.encode(), opening=True)
            case [Kind.BYE, str(text), *_]:
                raise _Goodbye(text)
        return False

    def _load(self, cycle: int, values: list[Any], extras: Any) -> None:
        try:
            if len(values) != self._sensor_count or not isinstance(extras, dict):
                raise WireError(f"it should hold {self._sensor_count} values, then at most a map")
            self._request.load([cycle, *values])
            for telecommand in extras.get("telecommands", ()):
                with contextlib.suppress(ValueError):  # It has reported the refusal itself.
                    self._receive_telecommand(telecommand)
        except (ValueError, TypeError) as error:
            raise RunError(f"The plant's frame of cycle {cycle} is refused: {error}.") from None

    def _answer(self) -> None:
        cycle = self._cycle[0]
        if cycle % self._telemetry_every == 0 or cycle == self._last_cycle:
            answer = self._long.encode()
        else:
            answer = self._short.encode()
        if self._has_news(cycle) and (news := self._take_news()):
            kind, _, values, *extras = unpack(answer)
            answer = pack(kind, cycle, values, news | (extras[0] if extras else {}))
        self._channel.send(answer)
        self._last_answer = answer

    def _has_news(self, cycle: int) -> bool:
        """A quick look. What Python steps report can wait for one of the regular, full ones."""
        for count in self._news:
            if count[0]:
                return True
        return cycle % 16 == 0 or cycle == self._last_cycle or bool(self.schedule.open_topics)

    def _take_news(self) -> dict[str, Any]:
        events = self.schedule.take_events()
        for event in events:
            if event.severity == "error":
                self._failure = self._failure or f"At {event.time_s:.10g} s: {event.text}"
        rows = {
            topic.name: [dict(zip(taken.dtype.names or (), row, strict=True)) for row in listed]
            for topic in self.schedule.open_topics
            if (listed := (taken := topic.take_rows()).tolist())
        }
        news = {"events": [asdict(event) for event in events], "rows": rows}
        return {key: value for key, value in news.items() if value}

    def _say_goodbye(self) -> dict[str, Any]:
        figures = {key: value for each in self.schedule.figures for key, value in each().items()}
        goodbye = pack(Kind.BYE, "", {"figures": figures, **self._take_news()})
        with contextlib.suppress(LinkLost):
            self._channel.send(goodbye)
            # On a wire that loses frames, the plant asks again.
            while isinstance(self._channel, SerialChannel) and self._channel.receive(0.6):
                self._channel.send(goodbye)
        return figures
