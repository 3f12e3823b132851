"""The `[[boards]]` tables of a scenario."""

import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from astro.settings import NonNegative, Positive, SettingError, Settings
from sim.settings import PlantSettings

VIRTUAL = "virtual"
LONGEST_TIMEOUT_S = 60.0

ProtocolName = Literal["gyrodyne", "odrive", "simplefoc", "vesc"]

_DEVICE = re.compile(r"(wheel|gyrodyne|magnetorquer)s?[._ ]([0-9]{1,6})")
_CHANNELS = {"gyrodyne": range(8), "odrive": range(2), "vesc": range(255)}
_USUAL_CHANNELS: dict[str, int | str] = {"gyrodyne": 0, "odrive": 0, "simplefoc": "M"}
# The keys that mean something only for some devices, or only for some protocols.
_DEVICE_KEYS = {
    "torque_scale": ["wheels"],
    "max_torque_nm": ["wheels"],
    "torque_constant_nm_a": ["wheels"],
    "resistance_ohm": ["wheels"],
    "speed_scale": ["wheels", "gyrodynes"],
    "max_speed_rad_s": ["wheels", "gyrodynes"],
    "coil_area_m2": ["magnetorquers"],
    "max_current_a": ["magnetorquers"],
}
_PROTOCOL_KEYS = {
    "torque_constant_nm_a": ["simplefoc", "vesc"],
    "resistance_ohm": ["simplefoc"],
    "pole_pairs": ["vesc"],
}


class VirtualMotorSettings(Settings):
    inertia_kg_m2: Positive | None = Field(
        None, ge=1e-12, description="Of the rotor; by default the one that the scale factors suit."
    )
    coulomb_friction_nm: NonNegative = Field(0.0, description="Dry friction of the rotor.")
    viscous_friction_nms: NonNegative = Field(0.0, description="Friction torque per rad/s.")
    lag_s: NonNegative = Field(0.0, description="Time constant of the torque, rate or current.")


class BoardSettings(Settings):
    device: str = Field(description="What it stands for: wheels.1, gyrodynes.2, magnetorquers.3.")
    port: str = Field(
        min_length=1, description='A pyserial name or URL, or "virtual" for a built-in model.'
    )
    protocol: ProtocolName = Field("gyrodyne", description="What the board's firmware speaks.")
    baud: int = Field(115_200, gt=0, le=10**8, description="The port's baud rate.")
    channel: int | str | None = Field(
        None,
        description="Which motor of the board: a gyrodyne channel or ODrive axis (0 by default), "
        'a SimpleFOC letter ("M"), or the CAN id of a VESC behind the one on the port.',
    )
    timeout_s: Positive | None = Field(
        None,
        le=LONGEST_TIMEOUT_S,
        description="The silence after which host or board stops the motor; by default 0.5 s, "
        "or three cycles if that is longer.",
    )
    torque_scale: Positive | None = Field(
        None, description="Bench torque per unit of flight torque; 1 by default."
    )
    speed_scale: Positive | None = Field(
        None, description="Bench speed per unit of flight speed, as of a gear; 1 by default."
    )
    coil_area_m2: Positive | None = Field(
        None, description="Flight dipole per ampere in the bench coil. A torquer needs it."
    )
    max_torque_nm: Positive | None = Field(
        None, description="A bench torque limit, if below the wheel's own once scaled."
    )
    max_speed_rad_s: Positive | None = Field(
        None, description="A bench speed limit, if below the device's own once scaled."
    )
    max_current_a: Positive | None = Field(
        None, description="A coil current limit, if below the torquer's own once scaled."
    )
    torque_constant_nm_a: Positive | None = Field(
        None, description="N m per ampere. A wheel on SimpleFOC or a VESC needs it."
    )
    resistance_ohm: Positive | None = Field(
        None, le=1000, description="Of a phase. A wheel on SimpleFOC in voltage mode needs it."
    )
    pole_pairs: int | None = Field(
        None, ge=1, le=1000, description="Electrical turns per turn. A VESC needs it."
    )
    virtual: VirtualMotorSettings = Field(
        default_factory=VirtualMotorSettings, description="The motor of a virtual board."
    )

    @property
    def kind(self) -> str:
        return self.device.partition(".")[0]

    @property
    def index(self) -> int:
        return int(self.device.partition(".")[2]) - 1

    @property
    def address(self) -> int | str | None:
        """The channel, with the protocol's default filled in."""
        return _USUAL_CHANNELS.get(self.protocol) if self.channel is None else self.channel

    @field_validator("device")
    @classmethod
    def _name_a_device(cls, text: str) -> str:
        if (match := _DEVICE.fullmatch(text.strip().lower())) is None:
            raise ValueError('must be like "wheels.1", "gyrodynes.2" or "magnetorquers.3".')
        return f"{match[1]}s.{int(match[2])}"

    @field_validator("channel", mode="before")
    @classmethod
    def _name_a_channel(cls, value: object) -> object:
        if isinstance(value, str) and value.strip().isdecimal():
            return int(value)
        if isinstance(value, float) and value.is_integer():
            return int(value)
        if value is not None and type(value) not in (int, str):
            raise ValueError('must be a whole number, or a letter in quotes such as "M".')
        return value

    @field_validator("port")
    @classmethod
    def _tidy_port(cls, text: str) -> str:
        return VIRTUAL if text.strip().lower() == VIRTUAL else text.strip()

    @model_validator(mode="after")
    def _check_keys_suit(self) -> Self:
        if self.kind == "magnetorquers" and self.protocol != "gyrodyne":
            raise SettingError(
                "protocol", 'a motor controller cannot drive a coil. Use protocol = "gyrodyne".'
            )
        for keys, mine in ((_DEVICE_KEYS, self.kind), (_PROTOCOL_KEYS, self.protocol)):
            for key, users in keys.items():
                if getattr(self, key) is not None and mine not in users:
                    raise SettingError(key, f"is only for {' and '.join(users)}. Remove it.")
        takes_amperes = self.kind == "wheels" and self.protocol in ("simplefoc", "vesc")
        needs = {
            "coil_area_m2": (self.kind == "magnetorquers", "the dipole that one ampere stands for"),
            "torque_constant_nm_a": (takes_amperes, "the motor's, about 8.27 / its KV rating"),
            "pole_pairs": (self.protocol == "vesc", "half the number of the rotor's magnets"),
        }
        for key, (needed, what) in needs.items():
            if needed and getattr(self, key) is None:
                raise SettingError(key, f"is missing. Give {what}.")
        self._check_channel()
        return self

    def _check_channel(self) -> None:
        if self.channel is None:
            return
        if self.protocol == "simplefoc":
            if not re.fullmatch("[A-Za-z]", str(self.channel)):
                raise SettingError("channel", 'must be the letter in the sketch, such as "M".')
        elif self.channel not in (numbers := _CHANNELS[self.protocol]):
            raise SettingError("channel", f"must be a whole number from 0 to {numbers[-1]}.")


class BenchSettings(PlantSettings):
    """The plant, and the boards that stand in for some of its actuators."""

    boards: list[BoardSettings] = Field(
        [], max_length=64, description="Actuators that are real, or on virtual boards."
    )

    @model_validator(mode="after")
    def _check_bindings(self) -> Self:
        for number, board in enumerate(self.boards, 1):
            count = len(getattr(self, board.kind))
            if not 0 <= board.index < count:
                raise SettingError(
                    f"boards.{number}.device",
                    f"there is no {board.device}: the vehicle has {count}, counted from 1.",
                )
            if board.kind == "gyrodynes" and self.gyrodynes[board.index].passive:
                raise SettingError(
                    f"boards.{number}.device", "a passive gimbal has no motor. Bind a driven one."
                )
            for earlier, other in enumerate(self.boards[: number - 1], 1):
                if clash := _clash(board, other):
                    key, cause = clash
                    raise SettingError(f"boards.{number}.{key}", cause.format(f"boards.{earlier}"))
        return self


def _clash(board: BoardSettings, other: BoardSettings) -> tuple[str, str] | None:
    if board.device == other.device:
        return "device", "is bound by {} already. Remove one of the two."
    if board.port != other.port or board.port == VIRTUAL:
        return None
    for key in ("protocol", "baud", "timeout_s"):
        if getattr(board, key) != getattr(other, key):
            return key, "differs from that of {}, on the same port. Make them agree."
    if board.address == other.address:
        return "channel", "is that of {}, on the same port. Give each motor its own."
    return None
