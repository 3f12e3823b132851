"""What the plant and the flight software tell each other before the first cycle."""

import time
import warnings
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from astro.compiled import BoundStage
from astro.errors import InputError
from hil.channels import Channel
from hil.ports import LinkLost
from telemetry.codec import fill_message, take_message
from telemetry.executive import run_once, tick
from telemetry.recorder import record_row
from telemetry.schedule import Schedule
from telemetry.wire import Hello, Kind, WireError, unpack

PLANT, FSW = "plant", "fsw"
ADVICE_AFTER_S = 10.0
_SLICE_S = 0.25

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,99}$")]


class PlantTerms(BaseModel):
    control_hz: float = Field(gt=0, allow_inf_nan=False)
    cycles: int = Field(ge=0, lt=2**62)
    log_every: int = Field(1, ge=1, lt=2**62)
    telemetry_every: int = Field(1, ge=1)
    pace_s: float = Field(0.0, ge=0)
    run: int = 0


class FlightTerms(BaseModel):
    sensors: list[Name]
    commands: list[Name]
    telemetry: dict[Name, list[Name]] = {}
    float32: bool = False
    control_hz: float | None = None
    fingerprint: str | None = None


Terms = TypeVar("Terms", PlantTerms, FlightTerms)


def terms_of(hello: Hello, role: str, model: type[Terms], place: str) -> Terms:
    if reason := hello.why_not(role):
        raise InputError(f"{place}: {reason}")
    try:
        return model.model_validate(hello.details)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{place}: the other end's hello is wrong at {key!r}: {first['msg']}. "
            "See the protocol's page for what it must hold."
        ) from None


def check_same_vehicle(place: str, plant: Hello, flight: Hello) -> None:
    """The kinds of device that the flight software names must match, and so must its rate."""
    differences = [
        f"the plant has {plant.devices.get(kind, 0)} of {kind!r}, the flight software {count}"
        for kind, count in flight.devices.items()
        if plant.devices.get(kind, 0) != count
    ]
    rate, own_rate = plant.details["control_hz"], flight.details.get("control_hz")
    if own_rate not in (None, rate):
        differences.append(f"the plant runs at {rate} Hz, the flight software at {own_rate} Hz")
    if differences:
        raise InputError(f"{place}: {'; '.join(differences)}. Give both ends the same scenario.")


def compile_ahead(schedule: Schedule) -> None:
    """After the handshake, a pause to compile would be taken for death."""
    actions = (step.action for step in schedule.steps)
    stages = [action.stage for action in actions if isinstance(action, BoundStage)]
    for stage in (*stages, run_once, tick, record_row, fill_message, take_message):
        _ = stage.entry


def listen_for_hello(channel: Channel, patience_s: float) -> Hello | None:
    give_up = time.monotonic() + patience_s
    while (left_s := give_up - time.monotonic()) > 0:
        message = read_message(channel.receive(left_s))
        if message[:1] == [Kind.HELLO]:
            try:
                return Hello.decode(message)
            except WireError as error:
                raise InputError(
                    f"{channel.name}: the other end's hello is bad: {error}."
                ) from None
    return None


def read_message(payload: bytes | None) -> list[Any]:
    """Empty for what is no message."""
    try:
        return [] if payload is None else unpack(payload)
    except WireError:
        return []


def wait_for(
    whom: str, channel: Channel, wait_s: float, attempt: Callable[[float], Hello | None]
) -> Hello:
    began, advised = time.monotonic(), wait_s == float("inf")
    while (hello := attempt(_SLICE_S)) is None:
        waited_s = time.monotonic() - began
        silence = f"{channel.name}: nothing from {whom} in {min(waited_s, wait_s):.3g} s"
        if waited_s >= wait_s:
            raise LinkLost(f"{silence}. {channel.explain_silence()}")
        if waited_s >= ADVICE_AFTER_S and not advised:
            warnings.warn(f"{silence}; still waiting. {channel.explain_silence()}", stacklevel=1)
            advised = True
    return hello
