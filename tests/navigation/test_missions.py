import itertools

import numpy as np
import pytest

import gyrodyne
from tests.navigation.vehicles import alarms, changed
from tests.support import vectors

TUMBLES = [*itertools.product((10, -10), repeat=3), *(10 * np.eye(3)).tolist(), (0, 0, 0)]


@pytest.mark.parametrize(("seed", "rate_deg_s"), list(enumerate(TUMBLES)))
def test_from_any_tumble_the_cubesat_ends_at_nadir_within_a_tenth_of_a_degree(seed, rate_deg_s):
    changes = {
        "run.seed": seed,
        "run.replayable": False,
        "initial.rate_deg_s": list(rate_deg_s),
        "initial.quaternion": np.random.default_rng(seed).normal(size=4).tolist(),
    }
    log = gyrodyne.run(changed(gyrodyne.load("cubesat"), changes)).log
    modes = [event for event in log.events if event.kind == "mode"]
    assert [event.text for event in modes] == ["Mode detumble.", "Mode sun.", "Mode nadir."]
    settled = log["truth"]["time_s"] > modes[-1].time_s + 300
    worst_deg = log["pointing"]["error_deg"][settled].max()
    print(f"nadir at {modes[-1].time_s:.0f} s, then within {worst_deg:.3f} deg")
    assert (log["truth"]["sunlit_fraction"][settled] == 0).any()
    assert worst_deg < 0.1
    assert alarms(log) == []


def test_the_cubesat_unloads_its_wheels_while_at_nadir():
    log = gyrodyne.run(changed(gyrodyne.load("cubesat"), {"run.replayable": False})).log
    nadir_s = max(event.time_s for event in log.events if event.kind == "mode")
    began, ended = (
        [round(e.time_s) for e in log.events if e.kind == kind and e.time_s > nadir_s + 300]
        for kind in ("unloading-began", "unloading-ended")
    )
    stored = np.linalg.norm(vectors(log["control"], "stored_momentum", "nms"), axis=1)
    assert stored[next(time_s for time_s in ended if time_s > began[0])] < 0.5 * stored[began[0]]


def test_the_shipped_wheel_failure_is_found_and_pointing_recovers():
    log = gyrodyne.run("wheel-failure").log
    (alarm,) = alarms(log)
    assert (alarm.text, round(alarm.time_s)) == ("Wheel 2 has seized. It is switched off.", 300)
    errors_deg = log["pointing"]["error_deg"]
    assert errors_deg[300:330].max() > 1
    assert max(errors_deg[400:700].max(), errors_deg[1100:].max()) < 0.1
    assert not log["commands"]["wheel_2_torque_nm"][3010:].any()
