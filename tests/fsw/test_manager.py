import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.install import FlightSoftware
from fsw.modes import Mode, ModeName, Regime
from gyrodyne.assembly import add_plant, new_bus, new_schedule
from gyrodyne.scenario import settings_of
from telemetry.executive import Executive
from telemetry.schedule import Phase
from tests.fsw.vehicles import PYRAMID, cluster, errors, events, settling_s, turn
from tests.support import AXES, scenario, simulate, torquers, vectors, wheels

FIELD = {"magnetic_field": "direct-dipole"}


class Bench:
    """A closed loop at 10 Hz in which a test can overwrite the estimate and the health."""

    def __init__(self, controller=None, **tables):
        self.settings = settings_of(scenario(run={"duration_s": 1e4}, **tables))
        self.schedule, self.overwritten = new_schedule(self.settings), {}
        self.bus = new_bus(self.schedule, self.settings)
        self.plant, _ = add_plant(self.schedule, self.settings, self.bus)
        self.software = FlightSoftware(
            self.schedule, self.settings.fsw, self.bus, estimator=self._edit, controller=controller
        )
        self._executive, self.spoil = None, lambda words: None

    def _edit(self):
        for name, value in self.overwritten.items():
            setattr(self.bus.estimate, name, value)
        self.spoil(self.bus.estimate.words)

    def run(self, duration_s):
        """Returns the kinds and times of the events."""
        self._executive = self._executive or Executive(self.schedule)
        self._executive.run(round(10 * duration_s))
        return [(event.kind, round(event.time_s, 1)) for event in self.schedule.take_events()]

    def fail_wheel(self, index):
        self.bus.health.wheel_failed[index] = 1
        self.bus.health.changes += 1

    @property
    def mode(self):
        return self.software.guidance.mode


def mode_times(result):
    return [(event.text, event.time_s) for event in events(result, "mode")]


def test_a_sequence_steps_on_time_and_on_error_held_for_a_while():
    steps = [
        {"mode": "inertial", "after_s": 5, "target_quaternion": turn([0, 0, 1], 30)},
        {"mode": "nadir", "error_below_deg": 1, "for_s": 7},
    ]
    result = simulate(run={"log_hz": 10}, wheels=wheels(), fsw={"sequence": steps})
    time_s, error = errors(result)
    near_s = time_s[np.argmax(error < 1)]
    assert mode_times(result) == [
        ("Mode manual.", 0),
        ("Mode inertial.", 5),
        ("Mode nadir.", pytest.approx(near_s + 7.1)),
    ]


def test_a_sequence_steps_in_the_first_cycle_with_the_rate_below_its_bound():
    result = simulate(
        run={"log_hz": 10},
        wheels=wheels(),
        initial={"rate_deg_s": [0, 5, 0]},
        fsw={"mode": "inertial", "sequence": [{"mode": "sun", "rate_below_deg_s": 1}]},
    )
    truth = result.log["truth"]
    slow = np.linalg.norm(vectors(truth, "rate", "rad_s"), axis=1) < np.radians(1)
    assert mode_times(result)[1] == ("Mode sun.", truth["time_s"][np.argmax(slow)])


def test_a_commanded_mode_ends_the_sequence():
    result = simulate(
        wheels=wheels(),
        fsw={"sequence": [{"mode": "nadir", "after_s": 20}]},
        commands=[{"at_s": 10, "mode": "sun"}],
    )
    assert mode_times(result) == [("Mode manual.", 0), ("Mode sun.", 10)]


def test_a_lost_attitude_leads_to_safe_mode_and_back():
    bench = Bench(wheels=wheels(), fsw={"mode": "nadir"})
    bench.run(10)
    bench.overwritten = {"attitude_valid": 0}
    assert bench.run(29) == []
    assert math.hypot(*bench.plant.rate_rad_s) < 1e-4
    assert bench.run(11) == [("safe-mode", 39.9), ("mode", 39.9)]
    assert bench.mode == Mode.SUN
    bench.overwritten = {}
    assert bench.run(20) == [("resumed", 59.9), ("mode", 59.9)]
    assert bench.mode == Mode.NADIR


def test_magnetic_damping_falls_back_to_b_dot_and_keeps_its_bias():
    fitted = {"wheels": wheels(AXES[1:2], speed_rpm=100), "magnetorquers": torquers()}
    bench = Bench(environment=FIELD, fsw={"mode": "magnetic-damping"}, **fitted)
    bench.overwritten = {"orbit_valid": 0}
    bench.run(40)
    assert bench.mode == Mode.DETUMBLE
    assert bench.bus.command.wheel_torque_nm[0] == 0


def test_without_resume_safe_mode_lasts_until_the_ground_ends_it():
    bench = Bench(wheels=wheels(), fsw={"mode": "inertial", "safety": {"resume": False}})
    bench.bus.health.wants_safe_mode = 1
    bench.run(1)
    bench.bus.health.wants_safe_mode = 0
    bench.run(30)
    assert bench.mode == Mode.SUN
    bench.software.receive({"mode": "inertial"})
    bench.run(0.1)
    assert bench.mode == Mode.INERTIAL


def test_one_failed_wheel_of_four_is_flown_around_and_a_second_means_safe_mode():
    bench = Bench(wheels=wheels(PYRAMID), fsw={"mode": "nadir"})
    bench.run(5)
    bench.fail_wheel(1)
    assert bench.run(100) == []
    assert bench.bus.command.wheel_torque_nm[1] == 0
    assert bench.software.guidance.remaining_rad < 1e-6
    bench.fail_wheel(0)
    assert bench.run(1) == [("safe-mode", 105), ("mode", 105)]
    bench.software.receive({"mode": "inertial", "target_quaternion": [0, 1, 0, 0]})
    assert bench.run(1) == [("refused", 106)]
    assert (bench.mode, bench.software.goal.q) == (Mode.SUN, (1, 0, 0, 0))


def test_a_wheel_that_dies_on_a_vehicle_with_three_leaves_it_facing_the_sun():
    result = simulate(
        run={"duration_s": 1500},
        orbit={"altitude_km": 30000, "inclination_deg": 60},
        wheels=wheels(coulomb_friction_nm=1e-3, speed_rpm=100),
        fsw={"mode": "nadir"},
        faults=[{"device": "wheel", "number": 1, "kind": "die", "at_s": 1}],
    )
    assert result.summary["final_mode"] == "sun"
    assert settling_s(result, 0.5) < 1000


def test_without_a_rate_the_safe_mode_is_b_dot():
    bench = Bench(
        environment=FIELD,
        wheels=wheels(),
        magnetorquers=torquers(),
        initial={"rate_deg_s": [3, 0, 0]},
        fsw={"mode": "sun"},
    )
    bench.overwritten = {"rate_valid": 0}
    bench.run(2)
    torque = np.cross(bench.software.demand.dipole_a_m2, bench.bus.estimate.field_t)
    assert bench.software.guidance.regime == Regime.TORQUERS
    assert torque[0] < 0
    assert not any(bench.bus.command.wheel_torque_nm)


def test_all_commands_are_zero_once_frames_have_been_missing_for_two_seconds():
    result = simulate(
        run={"duration_s": 200},
        wheels=wheels(),
        initial={"quaternion": turn([1, 0, 0], 90)},
        fsw={"mode": "inertial"},
        faults=[{"device": "frames", "kind": "drop-out", "at_s": 1, "duration_s": 3}],
    )
    torque = result.log["commands"]["wheel_1_torque_nm"]
    assert torque[:29].all()
    assert not torque[30:40].any()
    assert len(events(result, "coasting")) == 1
    assert settling_s(result, 0.01) < 150


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ({"mode": "warp"}, "mode: "),
        ({"mod": "sun"}, "Did you mean mode"),
        ({"mode": "detumble"}, "needs torquers"),
        ({"mode": "ground-target"}, "needs a site"),
        ({"mode": "sun", "wheel_torques_nm": [math.nan, 0, 0]}, "finite"),
        ({"mode": "sun", "target_quaternion": [0, 0, 0, 0]}, "no direction"),
    ],
)
def test_a_bad_telecommand_is_an_event_and_changes_nothing(message, words):
    bench = Bench(wheels=wheels())
    bench.run(1)
    with pytest.raises(ValueError, match=words):
        bench.software.receive(message)
    assert bench.run(1) == [("refused", 1)]
    assert bench.mode == Mode.MANUAL


def test_a_users_law_still_goes_through_the_drivers_limits():
    def make(estimate, guidance, demand):
        return lambda: setattr(demand, "torque_nm", (10.0, -5.0, 0.0))

    bench = Bench(make, wheels=wheels(), fsw={"mode": "inertial"})
    bench.run(0.1)
    assert list(bench.bus.command.wheel_torque_nm)[:3] == pytest.approx([-0.1, 0.05, 0])


POISONS = [math.nan, math.inf, -math.inf, 1.7e308, -1e200, 5e-324, 0.0]
EVERYTHING = {
    "environment": FIELD,
    "wheels": wheels(PYRAMID, coulomb_friction_nm=1e-3, viscous_friction_nms=1e-6),
    "magnetorquers": torquers(),
    "gyrodynes": cluster(),
    "thrusters": [{"position_m": [0, 0, 1], "direction": axis, "thrust_n": 1} for axis in AXES],
    "fsw": {
        "ground_target": {"latitude_deg": 0, "longitude_deg": 0},
        "slew": {"profile": "smooth"},
        "control": {"notches": [{"frequency_hz": 2}]},
    },
}
LIMITS = {
    "wheel_torque_nm": (-0.1, 0.1),
    "magnetorquer_dipole_a_m2": (-10, 10),
    "gyrodyne_rate_rad_s": (-math.radians(30), math.radians(30)),
    "thruster_on_time_s": (0, 0.1),
}


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), mode=st.sampled_from(ModeName.__args__))
def test_no_input_gives_a_bad_command_or_lasting_harm(seed, mode):
    random, hostile = np.random.default_rng(seed), [True]

    def poison(words):
        for index in np.flatnonzero(random.random(len(words)) < 0.1 * hostile[0]):
            words[index] = random.choice(
                [*POISONS, random.normal() * 10.0 ** random.integers(-9, 9)]
            )

    def make(estimate, guidance, demand):
        return lambda: poison(demand.words[:6])

    def check():
        for name, (least, greatest) in LIMITS.items():
            values = getattr(bench.bus.command, name).words
            assert np.all((least <= values) & (values <= greatest)), name

    bench = Bench(make, **EVERYTHING)
    bench.spoil = poison
    bench.schedule.add(Phase.SAMPLE, check)
    bench.software.receive({"mode": mode, "wheel_speeds_rad_s": [1e300, 0, -5, 5]})
    bench.run(8)
    hostile[0] = False
    bench.software.receive({"mode": "inertial"})
    bench.run(0.5)
    assert np.isfinite(bench.software.demand.words).all()
    assert any(bench.software.demand.given_torque_nm)


@pytest.mark.parametrize("momentum_nms", [4, 12])
def test_a_warning_says_when_the_wheels_cannot_store_the_vehicle_s_momentum(momentum_nms):
    initial = {"quaternion": turn([1, 0, 0], 90), "rate_rad_s": [momentum_nms / 12, 0, 0]}
    result = simulate(
        run={"duration_s": 400}, wheels=wheels(), initial=initial, fsw={"mode": "inertial"}
    )
    fill = momentum_nms / (0.01 * 6000 * math.tau / 60)
    told = [event.data["value"] for event in events(result, "rotors-full")]
    assert bool(told) == (fill > 1) == (result.summary["final_pointing_error_deg"] > 1)
    assert told == pytest.approx([fill] * (fill > 1), rel=1e-3)
