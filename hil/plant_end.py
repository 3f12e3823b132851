"""The plant's end of a link. Frames go one at a time and in order, each until it is answered."""

import contextlib
import math
import secrets
import time
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn, Protocol, TypeVar

from astro.compiled import Record
from astro.errors import InputError
from hil.channels import Channel, SerialChannel, greet
from hil.framing import framed_size
from hil.handshake import (
    FSW,
    PLANT,
    FlightTerms,
    PlantTerms,
    check_same_vehicle,
    compile_ahead,
    read_message,
    terms_of,
    wait_for,
)
from hil.mirror import Mirror, choose
from hil.ports import LinkLost, check_baud, wire_time_s
from telemetry.codec import Rule, Template, cells_of, word_of
from telemetry.events import Event
from telemetry.messages import SensorFrame
from telemetry.schedule import Phase, Schedule
from telemetry.wire import Hello, Kind, WireError, pack, unpack

SLOWEST_RESEND_S = 0.25
THINKING_ALLOWANCE_S = 0.02
GOODBYE_S = 1.0


class TakesTelecommands(Protocol):
    @property
    def receive(self) -> Callable[[dict[str, Any]], None]: ...


Software = TypeVar("Software", bound=TakesTelecommands)


class PlantEnd:
    """`check_peer` may raise LinkLost when it knows, sooner than silence tells, of a death."""

    def __init__(self, channel: Channel, timeout_s: float) -> None:
        self.channel, self.timeout_s = channel, timeout_s
        self.check_peer: Callable[[], None] = lambda: None
        self.backlog: deque[bytes] = deque()
        self.on_answer: Callable[[float], None] = lambda round_trip_s: None
        self.resends = 0
        self._telecommands: list[dict[str, Any]] = []
        self._first_resend_s, self._is_open = SLOWEST_RESEND_S, False

    def mirror(self, schedule: Schedule, install: Callable[[Schedule], Software]) -> Software:
        """Install a copy of the flight software that never runs, for the link to fill."""
        clock = schedule.clock
        idle = Schedule(clock.control_hz, clock.last_cycle, schedule.log_every)
        idle.devices = schedule.devices
        software = install(idle)
        self._schedule, self._idle = schedule, idle
        self._mirror = Mirror(schedule, idle.topics)
        self._cycle, self._try_telecommand = word_of(clock, "cycle"), software.receive
        return software

    def forward(self, telecommand: dict[str, Any]) -> None:
        """It travels with the next frame. A bad one raises ValueError, and does not."""
        self._idle.take_events()
        try:
            self._try_telecommand(telecommand)
        except ValueError:
            for refusal in self._idle.take_events():
                self._schedule.report(replace(refusal, time_s=self._schedule.clock.time_s))
            raise
        self._telecommands.append(telecommand)

    def connect(
        self, frame: SensorFrame, command: Record, pace_s: float, wait_s: float
    ) -> FlightTerms:
        """Shake hands. Answers then go to `command`; `pace_s` is zero in lockstep."""
        channel, hello = self.channel, self._hello(pace_s)
        compile_ahead(self._schedule)

        def attempt(patience_s: float) -> Hello | None:
            self.check_peer()
            return greet(channel, hello, patience_s)

        answer = wait_for("the flight software", channel, wait_s, attempt)
        self._is_open = True
        self._schedule.cleanup.push(self._end)
        self._schedule.figures.append(self.troubles)
        terms = terms_of(answer, FSW, FlightTerms, channel.name)
        check_same_vehicle(channel.name, hello, answer)
        self._lay_out(terms, frame, command)
        if isinstance(channel, SerialChannel):
            self._fit_to_wire(channel.port.baud, pace_s)
        return terms

    def exchange(self) -> None:
        """A cycle in lockstep."""
        self._awaited[0] = self._cycle[0]
        request = self._encode()
        self.channel.send(request)
        payload = self.channel.receive(self._first_resend_s)
        if payload is None or not (self._short.read(payload) or self._long.read(payload)):
            self._exchange_with_trouble(request, payload)

    def post(self) -> None:
        """Queue this cycle's frame behind any that are still unanswered."""
        self.backlog.append(self._encode())
        if len(self.backlog) == 1:
            self._send_oldest(self._cycle[0])

    def collect(self, until: float) -> None:
        """Take answers, and send the frames behind them, until none is owed or the time comes."""
        while self.backlog:
            if (now := time.monotonic()) >= self._resend_at:
                # What came while we were away may make this needless.
                if self._take(self.channel.receive(0.0)):
                    continue
                self._resend(now)
            payload = self.channel.receive(min(until, self._resend_at) - now)
            if not self._take(payload) and time.monotonic() >= until:
                return

    def troubles(self) -> dict[str, Any]:
        counts = {"link_resends": self.resends}
        if isinstance(self.channel, SerialChannel):
            counts["link_damaged_frames"] = self.channel.decoder.counts.damaged
        return {name: count for name, count in counts.items() if count}

    def fail(self, cause: str) -> NoReturn:
        raise LinkLost(f"At {self._schedule.clock.time_s:.10g} s: {self.channel.name}: {cause}")

    def _hello(self, pace_s: float) -> Hello:
        schedule, clock = self._schedule, self._schedule.clock
        readers = [step.every for step in schedule.steps if step.phase == Phase.SAMPLE]
        readers += [topic.every for topic in self._mirror.topics]
        terms = PlantTerms(
            control_hz=clock.control_hz,
            cycles=clock.last_cycle,
            log_every=schedule.log_every,
            telemetry_every=math.gcd(schedule.log_every, *readers),
            pace_s=pace_s,
            run=secrets.randbits(32),
        )
        devices = {kind: count for kind, count in schedule.devices.items() if count}
        return Hello(PLANT, devices, terms.model_dump())

    def _lay_out(self, terms: FlightTerms, frame: SensorFrame, command: Record) -> None:
        devices, place = self._schedule.devices, self.channel.name
        sensors = choose(cells_of(frame, devices), terms.sensors, "sensors", place)
        request = Template([Kind.SENSORS, cells_of(self._schedule.clock, {})["cycle"], sensors])
        self._request, self._float32 = request, terms.float32
        cells = cells_of(command, devices, finite=True)
        cells.pop("time_s", None)
        awaited = replace(cells.pop("cycle"), rule=Rule.UNCHANGED)
        answer = [Kind.COMMAND, awaited, choose(cells, terms.commands, "commands", place)]
        telemetry = self._mirror.adopt(terms.telemetry, place)
        self._short = Template(answer)
        self._long = Template([*answer, {"telemetry": telemetry}]) if telemetry else self._short
        self._counts = len(terms.commands), len(telemetry)
        self._awaited = word_of(command, "cycle")

    def _fit_to_wire(self, baud: int, pace_s: float) -> None:
        size = self._request.size + self._long.size
        if self._float32:
            size -= 4 * (len(unpack(self._request.encode())[2]) + sum(self._counts))
        size = framed_size(size) + framed_size(0)
        self._first_resend_s = 1.5 * wire_time_s(size, baud) + THINKING_ALLOWANCE_S
        try:
            check_baud(self.channel.name, baud, size, 1 / (pace_s or self._schedule.clock.period_s))
        except InputError as error:
            if pace_s:
                raise
            warnings.warn(f"{error} In lockstep this only makes the run slow.", stacklevel=1)

    def _encode(self) -> bytes:
        request = self._request.encode()
        if not (self._telecommands or self._float32):
            return request
        kind, cycle, values = unpack(request)
        extras = [{"telecommands": self._telecommands}] if self._telecommands else []
        self._telecommands = []
        if self._float32:
            values = list(map(float, values))
        return pack(kind, cycle, values, *extras, single_floats=self._float32)

    def _exchange_with_trouble(self, request: bytes, payload: bytes | None) -> None:
        self.backlog.append(request)
        self._mark_sent()
        if payload is None:
            self._resend_at = self._sent_at
        self._take(payload)
        self.collect(math.inf)

    def _send_oldest(self, cycle: int) -> None:
        self._awaited[0] = cycle
        self._mark_sent()
        self.channel.send(self.backlog[0])

    def _mark_sent(self) -> None:
        self._sent_at, self._resend_s = time.monotonic(), self._first_resend_s
        self._resend_at = self._sent_at + self._resend_s

    def _resend(self, now: float) -> None:
        self.check_peer()
        if now - self._sent_at > self.timeout_s:
            self.fail(
                f"the flight software has not answered for {self.timeout_s:g} s. It has died, or "
                "the link is broken. If it is only slow, raise --timeout."
            )
        if self._schedule.clock.halted and now - self._sent_at > GOODBYE_S:
            self.fail("stopped while waiting for the flight software.")
        self.channel.send(self.backlog[0])
        self.resends += 1
        self._resend_s = min(2 * self._resend_s, max(SLOWEST_RESEND_S, self._first_resend_s))
        self._resend_at = now + self._resend_s

    def _take(self, payload: bytes | None) -> bool:
        """True if it answers the oldest frame."""
        if payload is None:
            return False
        if not (self._short.read(payload) or self._long.read(payload) or self._decode(payload)):
            return False
        self.backlog.popleft()
        self.on_answer(time.monotonic() - self._sent_at)
        if self.backlog:
            self._send_oldest(self._awaited[0] + 1)
        return True

    def _decode(self, payload: bytes) -> bool:
        try:
            match unpack(payload):
                case [Kind.COMMAND, int(cycle), *_] if cycle != self._awaited[0]:
                    pass
                case [Kind.COMMAND, int(cycle), list(values)]:
                    return self._load(cycle, values, {})
                case [Kind.COMMAND, int(cycle), list(values), dict(extras), *_]:
                    return self._load(cycle, values, extras)
                case [Kind.COMMAND, *_]:
                    raise WireError("it is not [3, cycle, [values], {extras}]")
                case [Kind.BYE, str(text), *_]:
                    self._is_open = False
                    self.fail(f"the flight software stopped: {text or 'it gave no cause.'}")
        except WireError as error:
            self.fail(f"the flight software's answer is refused: {error}. It was not applied.")
        return False

    def _load(self, cycle: int, values: list[Any], extras: dict[str, Any]) -> bool:
        commands, telemetry = self._counts
        if len(values) != commands:
            raise WireError(f"it has {len(values)} values for {commands} commands")
        self._mirror.take_news(extras)
        match extras.get("telemetry"):
            case None:
                self._short.load([cycle, *values])
            case list(more) if len(more) == telemetry:
                self._long.load([cycle, *values, *more])
            case _:
                raise WireError(f"its telemetry is not a list of {telemetry} values")
        return True

    def _end(self, _: object, error: BaseException | None, __: object) -> None:
        clock = self._schedule.clock
        if isinstance(error, LinkLost):
            cause = str(error).removeprefix(f"At {clock.time_s:.10g} s: ")
            self._schedule.report(Event(clock.time_s, "link", "link-lost", cause, "error"))
        if not self._is_open:
            return
        with contextlib.suppress(LinkLost, WireError):
            if error is not None:
                self.channel.send(pack(Kind.BYE, str(error) or type(error).__name__))
                return
            self.collect(time.monotonic() + GOODBYE_S)
            is_whole = clock.cycle > clock.last_cycle
            self._say_goodbye("" if is_whole else f"its run ended early, at {clock.time_s:g} s.")

    def _say_goodbye(self, text: str) -> None:
        """Its own goodbye brings its figures. A simple peer need not send one."""
        give_up = time.monotonic() + (self.timeout_s if self._counts[1] else GOODBYE_S / 2)
        while time.monotonic() < give_up:
            self.channel.send(pack(Kind.BYE, text))
            while (payload := self.channel.receive(SLOWEST_RESEND_S)) is not None:
                match read_message(payload):
                    case [Kind.BYE, _, dict(extras), *_]:
                        self._mirror.take_news(extras)
                        return
                    case [Kind.BYE, *_]:
                        return
                if time.monotonic() > give_up:
                    return
            self.check_peer()
