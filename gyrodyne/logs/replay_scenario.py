"""The scenario that a replay runs: a log's own, or the one given for imported data."""

from typing import Any

from astro.constants import DAY_S
from astro.epochs import seconds_between
from astro.errors import InputError
from gyrodyne.algorithms.loading import UserCode
from gyrodyne.algorithms.settings import FLIGHT_ROLES
from gyrodyne.scenario import Scenario, settings_of
from telemetry.imports.frames import sample_rates_hz
from telemetry.reader import Log, contents_of

_CHANGEABLE = ("fsw", "algorithms")
_SENSOR_TABLES = {
    "gyro": "gyros",
    "magnetometer": "magnetometers",
    "sun_sensor": "sun_sensors",
    "star_tracker": "star_trackers",
    "gnss": "gnss",
}


def logged_scenario(
    log: Log, given: Scenario | None, changes: dict[str, Any], code: UserCode
) -> Scenario:
    contents = contents_of(log)
    if given is not None:
        raise InputError(f"{contents.name}: has a scenario of its own. Change it with --set fsw...")
    if "sensors" not in log or "commands" not in log:
        raise InputError(
            f"{contents.name}: holds no sensor frames, so it cannot be replayed. "
            "Run the scenario again with run.replayable = true."
        )
    if not (contents.row_count("sensors") and contents.row_count("commands")):
        raise InputError(
            f"{contents.name}: ends before its first cycle. There is nothing to replay."
        )
    for key in changes:
        if key.split(".")[0] not in _CHANGEABLE or key == "algorithms.disturbance":
            raise InputError(
                f"--set {key}: a replay has no plant, so only fsw.* and the flight software's "
                "algorithms.* can change. For what it believes of the vehicle, set fsw.vehicle.*."
            )
    named = log.scenario.get("algorithms", {})
    restated = {role for role in FLIGHT_ROLES if f"algorithms.{role}" in changes}
    for role in (named.keys() & set(FLIGHT_ROLES)) - restated - set(code.given):
        if restated:  # Then --allow-code was meant for the user's code, and not for this.
            raise InputError(
                f"{contents.name}: also names Python code for algorithms.{role}, {named[role]}. "
                f"If you trust it, name it too with --set algorithms.{role}=..."
            )
    scenario = Scenario(log.scenario, str(contents.header.get("name", "scenario")))
    return _changed(scenario, changes)


def imported_scenario(
    log: Log, given: Scenario | None, changes: dict[str, Any]
) -> tuple[Scenario, float]:
    """The given scenario over the log's span, and the log's time zero within it."""
    contents = contents_of(log)
    if "sensors" not in log:
        raise InputError(
            f"{contents.name}: was imported without sensor columns, so there is nothing for the "
            "estimator to read. Map columns such as gyro_1_rate_x_deg_s, and import it again."
        )
    if given is None:
        raise InputError(
            f"{contents.name}: was imported, so it does not describe its vehicle. "
            "Pass --scenario with the orbit and the [sensors]."
        )
    # Our commands never reached this vehicle, so its actuators would all seem to have failed.
    idle = {"fsw.mode": "manual", "fsw.sequence": [], "fsw.fault_detection.enabled": False}
    unused = dict.fromkeys(("commands", "faults", "requirements"))
    settings = settings_of(scenario := _changed(given.copy(), idle | unused | changes))
    own_estimator = settings.algorithms.estimator or settings.algorithms.flight_software
    if settings.sensors is None and not own_estimator:
        raise InputError(
            f"{given.name}: has no [sensors], so no filter would run. Describe the sensors' noise."
        )
    start_s, end_s = contents.span_s("sensors") or (0.0, 0.0)
    offset_s = 0.0
    if log.epoch is not None and (settings.run.epoch is None or settings.orbit.element_set):
        scenario["run.epoch"] = log.epoch
    elif log.epoch is not None:  # The orbit is given for the scenario's own epoch.
        offset_s = seconds_between(settings.epoch, log.epoch)
    if not (end_s + offset_s > 0 and start_s + offset_s <= DAY_S):
        raise InputError(
            f"{given.name}: run.epoch: the data begins {start_s + offset_s:.10g} s after it. "
            "Give the orbit for the start of the data, or as a TLE."
        )
    scenario["run.duration_s"], scenario["run.replayable"] = end_s + offset_s, True
    if settings.sensors is not None:
        _fit_sensors(scenario, sample_rates_hz(log))
    return scenario, offset_s


def _fit_sensors(scenario: Scenario, rates_hz: dict[str, float | None]) -> None:
    """Let the filter expect only the sensors that have data, at the rate at which it came."""
    settings, described = settings_of(scenario), scenario["sensors"]
    for kind, key in _SENSOR_TABLES.items():
        units = described[key]
        while units and f"{kind}_{len(units)}" not in rates_hz:
            units.pop()
        for number, unit in enumerate(units, 1):
            if rate_hz := rates_hz.get(f"{kind}_{number}"):
                unit["sample_hz"] = min(rate_hz, settings.run.control_hz)
        scenario[f"sensors.{key}"] = units
    known = settings.fsw.vehicle.sensors
    if not described["gnss"] and not (known and known.orbit):
        position, velocity = settings.orbit.state_at(settings.epoch)
        scenario["fsw.vehicle.sensors.orbit"] = {"position_m": position, "velocity_m_s": velocity}


def _changed(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    for key, value in changes.items():
        scenario[key] = value
    return scenario
